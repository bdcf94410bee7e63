"""Filling the page's template. Jinja escapes every text, and the page's policy lets only our own script run."""

from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ....calendars.calendar import Calendar
from ....files.writing.outputs import PAGE_SUFFIXES, check_output, replacing
from ....files.writing.result_files import plain
from ..cell_texts import as_text, heading_of
from .charts import HEIGHT, WIDTH, Chart, shapes_of

_FOLDER = Path(__file__).parent


class Page(NamedTuple):
    """The content of an HTML report.

    `rows` has the item's label in its first column. `charts` go by the position of the `rows`.
    """

    title: str
    totals: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    rows: pd.DataFrame
    charts: Mapping[int, Chart]
    calendar: Calendar | None
    waste_label: str
    message: str
    alerts: Sequence[str] = ()

    def description(self, index: int) -> str:
        """Where the items have one, it stands between the label and the first figure."""
        column = self.rows.columns[1]
        return "" if column in ("date", "period", "avoidable_cost") else as_text(column, plain(self.rows.iat[index, 1]))


class _Cell(NamedTuple):
    text: str
    number: float | None


def write_page(page: Page, path: str | PathLike[str]) -> None:
    check_output(Path(path), [], PAGE_SUFFIXES)
    script = (_FOLDER / "page.js").read_text(encoding="utf-8")
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    parts = environment.get_template("page.html").generate(
        page=page,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        heading_of=heading_of,
        cells_of=_cells_of,
        shapes_of=shapes_of,
        width=WIDTH,
        height=HEIGHT,
    )
    with replacing(Path(path)) as file:
        file.writelines(part.encode(errors="replace") for part in parts)


def _cells_of(table: pd.DataFrame) -> Iterator[tuple[Any, list[_Cell]]]:
    for index, *values in table.astype(object).itertuples():
        cells = zip(table.columns, map(plain, values), strict=True)
        yield index, [_Cell(as_text(column, value), _number(value)) for column, value in cells]


def _number(value: Any) -> float | None:
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None
