"""Which items must be planned together, and whether they can be."""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose

from ..errors import InputError
from ..files.join.groups import groups_of
from ..parameters import HOURS
from .model.ageing import Ageing
from .model.formulation import grouped
from .model.opening_stock import Opening
from .problem import Problem, Sharing, check_size
from .problem_catalogue import Item, ProblemCatalogue
from .tasks import Task

_MOST_ERRORS = 20


def joint_tasks(
    catalogue: ProblemCatalogue, sharing: Sharing, by: str | Sequence[str] | None
) -> dict[tuple[int, ...], Task]:
    """The tasks, by the items' positions: one task if they share space, one for each group with a joint order cost or a
    minimum order value, and one for each other item that has no error.
    """
    items = catalogue.items
    groups, minimums = groups_of(items, by, all_need_one=sharing.is_any)
    is_joint = [sharing.is_any or minimums[group] > 0 for group in groups]
    together = [at for at in range(len(items)) if is_joint[at]]
    _require_alike([items[at] for at in together])

    problems = {at: item.problem for at, item in enumerate(items) if item.problem and not item.error}
    if sharing.space is not None:
        problems = dict(enumerate(_with_opening_room(list(problems.values()), sharing.space)))
    tasks: dict[tuple[int, ...], Task] = {
        (at,): Task([problem], Sharing()) for at, problem in problems.items() if not is_joint[at]
    }
    for part in grouped(together, lambda at: groups[at] if sharing.space is None else "").values():
        check_size(len(part), len(problems[part[0]].periods), are_sharing=True)
        labels = [groups[at] for at in part]
        shared = sharing._replace(groups=labels, min_order_values=[minimums[label] for label in labels])
        tasks[tuple(part)] = Task([problems[at] for at in part], shared)
    return tasks


def _require_alike(items: Sequence[Item]) -> None:
    """Items that are planned together stand or fall together, and need the same periods."""
    errors = [item.error for item in items if item.error]
    if len(errors) == 1:
        raise errors[0]
    if errors:
        lines = [error.one_line() for error in errors[:_MOST_ERRORS]]
        if len(errors) > _MOST_ERRORS:
            lines.append(f"... and {len(errors) - _MOST_ERRORS:,} more items.")
        raise InputError(lines)
    problems = [item.problem for item in items if item.problem]
    for item, problem in zip(items, problems, strict=True):
        if unlike := _unlike(problem, problems[0], items[0].name):
            raise InputError(unlike, item.row.place)


def _unlike(problem: Problem, first: Problem, name: str) -> str:
    if len(problem.periods) != len(first.periods):
        return (
            f"The forecast has {len(problem.periods)} periods, but {len(first.periods)} for {name}: items that are "
            "planned together need the same periods."
        )
    hours = [each.length * HOURS.get(each.item.time_unit or "", 0) for each in (problem, first)]
    if all(hours) and not isclose(*hours):
        return (
            f"time_unit is {problem.item.time_unit}, but {first.item.time_unit} for {name}, so their periods differ: "
            "give the period as a word, such as week."
        )
    return ""


def _with_opening_room(problems: list[Problem], space: float) -> list[Problem]:
    """If the opening stock overfills the space, the items that cannot rent come first, and the rest share alike."""
    fitted, can_rent = list(problems), ["rented" in Ageing(p).warehouses(space_is_shared=True) for p in problems]
    for renting in (False, True):
        stock = {at: _owned_opening(problem) for at, problem in enumerate(problems) if can_rent[at] == renting}
        wanted = sum(problems[at].item.unit_space * units for at, units in stock.items())
        if wanted > space:
            for at, units in stock.items():
                fitted[at] = replace(problems[at], opening_room=units * space / wanted)
        space = max(0.0, space - wanted)
    return fitted


def _owned_opening(problem: Problem) -> float:
    demand = {t: now.demand for t, now in problem.periods.items()}
    return Opening(problem, Ageing(problem), ("owned",), demand).stock["owned"]
