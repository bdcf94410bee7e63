"""Which items must be planned together, and whether they can be."""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose

from ..errors import InputError
from ..files.cells import as_label, as_word
from ..files.options import listing
from ..files.units import HOURS
from ..instance import suggestion
from .catalogue import Catalogue, Item
from .model.ageing import Ageing
from .model.formulation import grouped
from .model.opening import Opening
from .problem import Problem, Sharing, check_size
from .tasks import Task

_MOST_ERRORS = 20


def joint_tasks(catalogue: Catalogue, sharing: Sharing, by: str | None) -> dict[tuple[int, ...], Task]:
    """By the items' positions: one task if they share space, and otherwise one for each group."""
    items = catalogue.items
    if errors := [item.error for item in items if item.error]:
        more = [f"... and {len(errors) - _MOST_ERRORS:,} more items."] * (len(errors) > _MOST_ERRORS)
        raise errors[0] if len(errors) == 1 else InputError([e.one_line() for e in errors[:_MOST_ERRORS]] + more)
    problems = [item.problem for item in items if item.problem]
    groups = [""] * len(items) if by is None else _groups(items, by)
    for item, problem in zip(items, problems, strict=True):
        if unlike := _unlike(problem, problems[0], items[0].name):
            raise InputError(unlike, item.row.place)
    if sharing.space is not None:
        problems = _with_opening_room(problems, sharing.space)
    parts = grouped(range(len(items)), lambda at: groups[at] if sharing.space is None else "")
    check_size(max(map(len, parts.values())), len(problems[0].periods), are_sharing=True)
    return {
        tuple(part): Task([problems[at] for at in part], sharing._replace(groups=[groups[at] for at in part]))
        for part in parts.values()
    }


def _groups(items: Sequence[Item], by: str) -> list[str]:
    labels, groups = {label for item in items for label in _columns(item)}, []
    if as_word(by) not in map(as_word, labels):
        raise InputError(
            f"There is no column {by!r} to group by.{suggestion(by, labels)} There are: {listing(sorted(labels))}."
        )
    for item in items:
        cells = [item.row.cell(at) for label, at in _columns(item).items() if as_word(label) == as_word(by)]
        if not (cells and as_label(cells[0])):
            raise InputError(f"{by} is empty, and the joint order cost goes by it: fill it in.", item.row.place)
        groups.append(as_label(cells[0]).casefold())
    return groups


def _columns(item: Item) -> dict[str, int]:
    return item.row.header.carried | item.row.header.parameters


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
