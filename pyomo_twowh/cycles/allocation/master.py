"""The master problem: one range for each item, such that the best of their Lagrangian bounds is least.

    minimise z  subject to  z ≥ base[k] + Σ reduced[r, k]·y[r]  for each price k,  and Σ y[r] = 1 for each item

It is a multiple-choice knapsack problem with a row for each price. Money is counted from the incumbent's cost, in
units of the gap, so that only z from −1 to 0 is of interest.
"""

from collections.abc import Sequence

import numpy as np

_MOST_NODES = 500  # A problem that needs more still gives a bound, and a choice to try.


def choose_ranges(
    item: np.ndarray, base: np.ndarray, reduced: np.ndarray, excluded: Sequence[np.ndarray]
) -> tuple[np.ndarray | None, float]:
    """Whether each range is chosen, or None if no choice was found, and a lower bound on z.

    Each of the `excluded` masks is a choice that must not be repeated.
    """
    import highspy  # Both are slow to load, and most allocations have nothing to choose.
    from scipy import sparse

    # With z beside them, the terms of a prohibitive price would be too far apart for the solver.
    size = np.maximum(-base, 1)
    cuts, limits = np.column_stack([(reduced / size).T, -1 / size]), -base / size
    _, member = np.unique(item, return_inverse=True)
    count, items = len(item), member.max() + 1
    one_each = sparse.csr_array((np.ones(count), (member, np.arange(count))), shape=(items, count + 1))
    repeats = np.reshape([np.append(mask, 0) for mask in excluded], (-1, count + 1))
    rows = sparse.vstack([one_each, sparse.csr_array(cuts), sparse.csr_array(repeats)], format="csr")
    upper = np.concatenate([np.ones(items), limits, repeats.sum(axis=1) - 1])
    lower = np.where(np.arange(len(upper)) < items, 1, -np.inf)

    solver = highspy.Highs()
    options = {"output_flag": False, "mip_max_nodes": _MOST_NODES, "mip_feasibility_tolerance": 1e-9}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.addVars(count + 1, np.append(np.zeros(count), -1), np.append(np.ones(count), 0))
    solver.changeColCost(count, 1)
    solver.changeColsIntegrality(count, np.arange(count), np.ones(count, dtype=np.uint8))
    solver.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, 0.0
    solution = solver.getSolution()
    chosen = np.array(solution.col_value[:count]) > 0.5 if solution.value_valid else None
    return chosen, max(solver.getInfo().mip_dual_bound, -1.0)
