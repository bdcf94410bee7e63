"""One period of value iteration, backwards, and of a policy's distribution of states, forwards."""

import numpy as np

from ....runtime.compiling import compiled
from .process import Graph

CALL = 30_000  # multiplications that take as long as starting a sweep


@compiled
def expect(graph: Graph, stock_cost: np.ndarray, later: np.ndarray, outcomes: np.ndarray) -> None:
    """Fill in the expected cost from each outcome, given that from the `later` starts."""
    for block in range(len(graph.outcome_blocks) - 1):
        ahead = later[graph.next_start_blocks[block] :]
        first = graph.outcome_blocks[block]
        for stock in range(graph.outcome_blocks[block + 1] - first):
            expected = stock_cost[stock]
            for at in range(graph.chance_starts[stock], graph.chance_starts[stock + 1]):
                expected += graph.chances[at] * ahead[graph.chance_ends[at]]
            outcomes[first + stock] = expected


@compiled
def choose(
    graph: Graph,
    delivery_cost: np.ndarray,
    order_cost: np.ndarray,
    outcomes: np.ndarray,
    tie: float,
    best: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Fill in each decision's `best` cost and its `chosen` choice.

    A larger order is chosen only if it gains more than `tie`.
    """
    for decision in range(len(best)):
        best[decision] = np.inf
    for choice in range(len(graph.choice_decision)):
        cost = outcomes[graph.choice_outcome[choice]] + order_cost[graph.choice_order[choice]]
        cost += delivery_cost[graph.choice_delivery[choice]]
        decision = graph.choice_decision[choice]
        if cost < best[decision] - tie:
            best[decision] = cost
            chosen[decision] = choice


@compiled
def deliver(graph: Graph, delivery_cost: np.ndarray, best: np.ndarray, values: np.ndarray) -> None:
    """Fill in the `values` of the starts, given the `best` cost from each decision."""
    for start in range(len(values)):
        values[start] = best[graph.start_decision[start]] + delivery_cost[graph.start_delivery[start]]


@compiled
def spread(graph: Graph, shares: np.ndarray, block: np.ndarray, stock: np.ndarray, later: np.ndarray) -> None:
    """Add each decision's share of time to the `later` starts. It leads to a `stock` in a `block` of outcomes."""
    for decision in range(len(shares)):
        if shares[decision]:
            first = graph.next_start_blocks[block[decision]]
            for at in range(graph.chance_starts[stock[decision]], graph.chance_starts[stock[decision] + 1]):
                later[first + graph.chance_ends[at]] += shares[decision] * graph.chances[at]
