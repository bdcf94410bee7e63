"""From the members of an indexed block and `supplied_by` to a network of sites."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import pandas as pd
import pyomo.core as pyo

from ...algebra import total
from ...display.numbers import figure
from ...errors import InputError
from ...hosts import from_rule
from ...instance import suggestion
from ..model.ageing import Ageing
from ..model.assembly import complete_hosted
from ..model.links import HostLinks
from ..model.network import NetworkPosition, Site
from ..model.opening_stock import listed
from ..problem import Problem

_SECONDS = 60  # for the question of what the suppliers' opening stock can reach, which usually takes a moment


def suppliers_in(whole: Any, supplied_by: Any) -> dict[Any, Any]:
    """From a mapping, a Series, a `Param` or a rule. A blank is no supplier."""
    if callable(supplied_by) and not hasattr(supplied_by, "items"):
        supplied_by = {site: from_rule(supplied_by, block) for site, block in whole.items()}
    if not hasattr(supplied_by, "items"):
        raise InputError(f"supplied_by must map each site to the one that supplies it, not {supplied_by!r:.60}.")
    stated = {site: getattr(supplier, "value", supplier) for site, supplier in supplied_by.items()}
    return {site: supplier for site, supplier in stated.items() if pd.isna(supplier) is not True and supplier != ""}


def checked_order(sites: list[Any], supplied_by: Mapping[Any, Any]) -> list[Any]:
    """The sites, each after its supplier."""
    names = [str(site) for site in sites]
    unknown = [site for pair in supplied_by.items() for site in pair if site not in sites]
    if unknown:
        raise InputError(
            [
                f"supplied_by names {site!r}, which is not a site of this block.{suggestion(str(site), names)}"
                for site in unknown[:10]
            ]
        )
    suppliers = {site: [supplied_by[site]] if site in supplied_by else [] for site in sites}
    try:
        return list(TopologicalSorter(suppliers).static_order())
    except CycleError as error:
        circle = " supplies ".join(map(str, error.args[1]))
        raise InputError(f"supplied_by has a circle, as {circle}: let one of them buy from outside.") from None


def add_network(
    blocks: Mapping[Any, Any],
    problems: Mapping[Any, Problem],
    hosts: Mapping[Any, HostLinks],
    supplied_by: Mapping[Any, Any],
    *,
    is_full: bool,
) -> dict[Any, Site]:
    """Each mapping has the sites after their suppliers."""
    problems, places = _placed(problems, supplied_by)
    sites = _built(blocks, problems, hosts, places, is_full=is_full)
    _warn_of_repeated_costs(sites)
    for first in (site for name, site in sites.items() if name not in supplied_by):
        tree = [site for site, _ in first.downstream()]
        names = [name for name, site in sites.items() if site in tree]
        if any(site.stranded for site in tree):
            _limit_losses({name: sites[name] for name in names}, places)
    return sites


def _built(
    blocks: Mapping[Any, Any],
    problems: Mapping[Any, Problem],
    hosts: Mapping[Any, HostLinks],
    places: Mapping[Any, NetworkPosition],
    *,
    is_full: bool,
) -> dict[Any, Site]:
    sites: dict[Any, Site] = {}
    for name in reversed(list(problems)):
        receivers = [site for site in sites.values() if site.place.supplier == name]
        passing = sum(
            site.problem.passing + sum(now.demand for now in site.problem.periods.values()) for site in receivers
        )
        blocks[name].periods = pyo.RangeSet(len(problems[name].periods))
        place = places[name]._replace(receivers=receivers)
        sites[name] = Site(blocks[name], replace(problems[name], passing=passing), hosts[name], place, is_full=is_full)
        complete_hosted(sites[name])
    return {name: sites[name] for name in problems}


def _placed(
    problems: Mapping[Any, Problem], supplied_by: Mapping[Any, Any]
) -> tuple[dict[Any, Problem], dict[Any, NetworkPosition]]:
    """Each problem with the network's numbers for its lots and with what can reach it, and each site's place."""
    ages = sorted({lot.age for problem in problems.values() for lot in problem.lots.values()}, reverse=True)
    numbers = {age: number for number, age in enumerate(ages, start=1 - len(ages))}
    # The cohorts that a site may hold in each period: of any stock, and of goods that are yet to be ordered.
    held: dict[Any, dict[int, set[int]]] = {}
    ordered: dict[Any, dict[int, set[int]]] = {}
    placed: dict[Any, Problem] = {}
    places = {}
    for name, problem in problems.items():
        supplier = supplied_by.get(name)
        place = NetworkPosition(supplier, None, {number: age for age, number in numbers.items()})
        problem = replace(problem, lots={numbers[lot.age]: lot for lot in problem.lots.values()})
        incoming, fresh = (_incoming(problem, place, cohorts.get(supplier)) for cohorts in (held, ordered))
        own = {t: {t} if now.arrivals else set() for t, now in problem.periods.items()}
        own[1] |= set(problem.lots)
        held[name] = _held(problem, place, {t: incoming[t] | own[t] for t in own})
        ordered[name] = _held(problem, place, fresh)
        if supplier is not None:
            periods = {t: now._replace(can_deliver=float(bool(incoming[t]))) for t, now in problem.periods.items()}
            problem = replace(
                problem,
                periods=periods,
                freshest={t: max(each) for t, each in fresh.items() if each},
                draws_on_stock=incoming != fresh or _has_stock(placed[supplier]),
            )
            place = place._replace(incoming={t: sorted(cohorts) for t, cohorts in incoming.items()})
        placed[name], places[name] = problem, place
    return placed, places


def _has_stock(problem: Problem) -> bool:
    return bool(problem.draws_on_stock or problem.lots or any(now.arrivals for now in problem.periods.values()))


def _incoming(
    problem: Problem, place: NetworkPosition, at_supplier: Mapping[int, set[int]] | None
) -> dict[int, set[int]]:
    ageing = Ageing(problem)
    offered = {t: {t} if at_supplier is None else at_supplier[t - ageing.lead_periods] for t in ageing.open_periods}
    return {t: _in_date(ageing, place, offered.get(t, set()), t) for t in problem.periods}


def _held(problem: Problem, place: NetworkPosition, incoming: Mapping[int, set[int]]) -> dict[int, set[int]]:
    ageing, held = Ageing(problem), {0: set[int]()}
    for t in problem.periods:
        held[t] = _in_date(ageing, place, held[t - 1] | incoming[t], t)
    return held


def _in_date(ageing: Ageing, place: NetworkPosition, cohorts: set[int], t: int) -> set[int]:
    return {cohort for cohort in cohorts if ageing.is_in_date(place.age(cohort, t, ageing.length))}


def _warn_of_repeated_costs(sites: Mapping[Any, Site]) -> None:
    for site in sites.values():
        supplier = site.place.supplier
        if supplier is not None and 0 < site.item.unit_cost == sites[supplier].item.unit_cost:
            site.warnings.append(
                f"Its unit_cost of {figure(site.item.unit_cost)} is that of its supplier {supplier}, so the purchase "
                "may be counted twice: give only what a shipped unit costs this site, such as the freight."
            )


def _limit_losses(sites: Mapping[Any, Site], places: Mapping[Any, NetworkPosition]) -> None:
    """Bound the lost sales.

    Before new goods can get there, demand depends on stock that the sites share. No more is lost than must be.

    How much that is comes from a copy of the network without the host, in which nothing else counts.
    """
    import highspy  # Both are slow to load.
    import pyomo.environ as environ

    copy = pyo.ConcreteModel()
    copy.site = pyo.Block(range(len(sites)))
    problems = {name: site.expected_problem() for name, site in sites.items()}
    hosts = dict.fromkeys(sites, HostLinks(None, {}, {}, {}, {}))
    twins = _built(dict(zip(sites, copy.site.values(), strict=True)), problems, hosts, places, is_full=False)
    copy.lost = pyo.Objective(expr=total(twin.unreached() for twin in twins.values()))
    outcome = environ.SolverFactory("highs").solve(copy, load_solutions=False, timelimit=_SECONDS)
    highspy.Highs.resetGlobalScheduler(True)  # It would otherwise refuse the user's own number of threads.
    least = 0.0  # If the copy has no plan, the host has none either.
    if len(outcome.solution):
        copy.solutions.load_from(outcome)
        least = pyo.value(copy.lost)
    first = next(iter(sites.values()))
    least = least if least > first.problem.negligible else 0.0
    first.block.unavoidable_loss = pyo.Constraint(expr=total(site.unreached() for site in sites.values()) <= least)
    if least:
        names = ", ".join(str(name) for name, site in sites.items() if site.stranded)
        early = sorted({t for site in sites.values() for t in site.stranded})
        first.warnings.append(
            f"Neither the network's stock nor any delivery can reach {figure(least)} units of the demand that must "
            f"be met at {names} in {listed(early)}. They are reported as lost, or against the fill rate."
        )
