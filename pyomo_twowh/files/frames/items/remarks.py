"""A few lines on how the columns were read."""

from collections.abc import Mapping, Sequence

from ....parameters import options
from ...cells import as_word
from ...labels.lexicon import parameter_named
from ...options import Reading, listing
from ...roles.roles import Column
from ...units import EACH, period_name, time_power
from .header import hints
from .rows import Row


def summarise(rows: Sequence[Row], reading: Reading, *, carries: bool) -> None:
    """Add them to the reading's remarks and notes. A column under a parameter's own name needs no word."""
    headers = dict.fromkeys(row.header for row in rows)
    columns = [column for header in headers for column in header.columns if column.name not in reading.overrides]
    if read := dict.fromkeys(filter(None, map(_as_read, columns))):
        reading.remarks.append(f"Read {listing(read)}.")
    periods = {period_name(column.unit.hours) for column in columns if column.name == "demand"}
    is_stated = any("time_unit" in header.given(reading) for header in headers)
    if len(periods) == 1 and not is_stated and (period := periods.pop()) in options("time_unit"):
        reading.remarks.append(f"Results are in {period}s, as demand is. --set time_unit chooses another unit.")
    tables = {key for row in rows for key, at in row.header.formulas.items() if isinstance(row.cell(at), Mapping)}
    if unused := dict.fromkeys(
        label for header in headers for label in header.unused() if as_word(label) not in tables
    ):
        fate = "are carried to the output" if carries else "were not used"
        reading.notes.append(f"These columns are not parameters, and {fate}: {', '.join(unused)}.")
    if vague := {label: names for header in headers for label, names in hints(header, reading).items()}:
        guesses = "; ".join(f"{label} may be {names}" for label, names in vague.items())
        reading.notes.append(f"{guesses}. If so, say it with --column NAME=LABEL.")


def _as_read(column: Column) -> str:
    unit = column.unit
    period = period_name(unit.hours)
    words = [column.label] if column.label == column.name else [column.label, f"as {column.name}"]
    stated = []
    if unit.is_percent:
        stated.append("in %")
    if unit.measure not in ("", EACH):
        stated.append(f"by the {unit.measure}")
    if unit.hours:
        stated.append(f"in {period}s" if time_power(column.name) > 0 else f"per {period}")
    is_plain = column.name in (parameter_named(column.label), column.label) and not (stated or column.is_extra)
    return "" if is_plain else " ".join(words + stated)
