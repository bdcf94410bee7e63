"""A workbook of orders has a further sheet for each supplier."""

from pathlib import Path

import pandas as pd

from ..files.writing.result_files import is_workbook
from ..files.writing.splitting import column_named, sheet_for_each
from ..schedules.reports.text import orders_to_send, own_columns
from .output import tell


def supplier_sheets(orders: pd.DataFrame, by: list[str] | None, output: Path | None) -> dict[str, pd.DataFrame]:
    """The further sheets of a workbook of orders."""
    if not (by and output and is_workbook(output)):
        return {}
    columns = []
    for label in by:
        if (column := column_named(label, ["name", *own_columns(orders)])) is None:
            tell(f"Warning: the orders have no column {label!r} of the items' own, so the workbook has only one sheet.")
            return {}
        columns.append(column)
    return sheet_for_each(orders_to_send(orders, columns), *columns)
