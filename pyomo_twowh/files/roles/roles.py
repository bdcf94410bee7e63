"""What each column of a table is."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..labels.kinds import Kind
from ..layout.table import Table
from ..units import NO_UNIT, Unit


class Column(NamedTuple):
    """A column with the role `name`, for the `reason` given.

    An item's column that `is_extra` may be in the file for another purpose, so a bad cell costs only a warning.
    `unit_position` is that of a column with each row's unit.
    """

    name: str
    position: int
    label: str
    unit: Unit = NO_UNIT
    is_extra: bool = False
    unit_position: int | None = None
    reason: str = ""


@dataclass
class Roles:
    """The roles of a table's columns.

    `columns` has the one that is read for each role, and `rivals` those that qualified too.

    The demand of a series is in its own column, or under the `periods`, or under the labels of the `items`, or else
    each row is one unit. `keys` are the columns that say with the name which item is meant, by the items' own label
    for each. The `unread` columns would change the answer if they were understood, and
    the reason of each is its warning.
    """

    table: Table = field(repr=False)
    kind: Kind = field(repr=False)
    columns: dict[str, Column] = field(default_factory=dict)
    rivals: list[Column] = field(default_factory=list)
    periods: list[int] = field(default_factory=list)
    items: list[int] = field(default_factory=list)
    keys: dict[str, int] = field(default_factory=dict)
    drivers: dict[str, int] = field(default_factory=dict)
    unread: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def at(self, role: str) -> int | None:
        return self.columns[role].position if role in self.columns else None

    @property
    def demands(self) -> list[int]:
        return self.periods or self.items or [each.position for each in self.columns.values() if each.name == "demand"]

    def unused(self) -> list[int]:
        taken = {*self.demands, *self.keys.values(), *self.drivers.values()}
        taken.update(column.position for column in self.columns.values())
        return [at for at in range(len(self.table.labels)) if at not in taken and self.table.label(at)]
