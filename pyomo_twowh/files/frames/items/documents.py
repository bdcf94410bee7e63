"""TOML, JSON, JSON Lines, YAML and `.dat`: one instance, or a list of them."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ....errors import InputError
from ....instance import Instance
from ....parameters import TABLES
from ...formats.data_commands import parsed_dat
from ...formats.decoding import MAX_COLUMNS, MAX_ROWS, check_size
from ...formats.grids import Grid, Line
from ...formats.toml_and_json import parsed_json, parsed_toml
from ...formats.yaml_documents import parsed_yaml
from ...labels.kinds import ITEMS
from ...labels.lexicon import parameter_named
from ...layout.labelled_lines import Labelled
from ...layout.table import Table
from ...options import Reading
from .header import Header
from .rows import Row
from .sheets import settle_decimal


def read_toml(text: str, source: str, reading: Reading) -> list[Row]:
    return _read_document(parsed_toml(text, source), source, reading)


def read_yaml(text: str, source: str, reading: Reading) -> list[Row]:
    reading.has_new_layout = True
    return _read_document(parsed_yaml(text, source), source, reading)


def read_dat(text: str, source: str, reading: Reading) -> list[Row]:
    reading.has_new_layout = True
    return _read_document(parsed_dat(text, source), source, reading)


def read_json(text: str, source: str, reading: Reading) -> list[Row]:
    if re.match(r"\s*\{.*\}[ \t\r]*\n\s*\{", text):
        return read_json_lines(text, source, reading)
    return _read_document(parsed_json(text, source), source, reading)


def read_json_lines(text: str, source: str, reading: Reading) -> list[Row]:
    if text.lstrip().startswith("[") and text.rstrip().endswith("]"):
        return read_json(text, source, reading)
    lines = re.split(r"\r\n?|\n", text)
    check_size(len(lines), 2 * MAX_ROWS, "lines", source)

    def record(line: str) -> Any:
        try:
            return parsed_json(line, source)
        except InputError as error:
            return error

    numbered = ((number, record(line)) for number, line in enumerate(lines, 1) if re.match(r"\s*[^\s#/]", line))
    return read_records(numbered, source, "line", reading)


def read_records(records: Iterable[tuple[int, Any]], source: str, counts: str, reading: Reading) -> list[Row]:
    """Like a table's rows, these may carry keys that are no parameters."""
    alike: dict[tuple[Any, ...], list[Line]] = {}
    rows, nameless = [], Header(source, counts)
    for count, (number, record) in enumerate(records, start=1):
        check_size(count, MAX_ROWS, "rows", source)
        if isinstance(record, Instance):
            alike.setdefault((Instance, *(given := record.given())), []).append(Line(number, [*given.values()]))
        elif isinstance(record, Mapping):
            alike.setdefault(tuple(record), []).append(Line(number, [*record.values()]))
        else:
            error = record if isinstance(record, InputError) else InputError("Expected parameter names with values.")
            rows.append(Row.unreadable(error, nameless, number))
    for labels, lines in alike.items():
        try:
            if labels[:1] == (Instance,):
                header = Header.exact(labels[1:], counts)
            else:
                check_size(len(labels), MAX_COLUMNS, "keys", source)
                header = Header.of(Table(Grid(source, []), labels, lines), counts, reading)
            rows += (Row(header, line.number, line.cells) for line in lines)
        except InputError as error:
            rows += (Row.unreadable(error, nameless, line.number) for line in lines)
    rows.sort(key=lambda row: row.number)
    settle_decimal(rows, reading)
    return rows


def _read_document(document: Any, source: str, reading: Reading) -> list[Row]:
    if isinstance(document, list):
        return read_records(enumerate(document, start=1), source, "item", reading)
    if not isinstance(document, dict):
        raise InputError("Expected parameter names with values, or a list of such.", source)
    if (records := _frame_in(document, reading)) is not None:
        reading.has_new_layout = True
        return _read_document(records, source, reading)
    lists = [
        key
        for key, value in document.items()
        if not parameter_named(key) and isinstance(value, list) and any(isinstance(item, dict) for item in value)
    ]
    if len(lists) == 1:  # The other keys hold for every item.
        items = document.pop(lists[0])
        return _read_document(
            [_merged(document, item) if isinstance(item, dict) else item for item in items], source, reading
        )
    check_size(len(document), MAX_COLUMNS, "keys", source)
    line = Line(1, list(document.values()))
    rows = [Row(Header.of(Table(Grid(source, []), list(document), [line]), "", reading), 1, line.cells)]
    settle_decimal(rows, reading)
    return rows


def _frame_in(document: dict[str, Any], reading: Reading) -> list[dict[str, Any]] | None:
    """The records of a frame as pandas writes it: by columns, which is its default, by index, or split."""
    if {"columns", "data"} <= document.keys() <= {"columns", "index", "data"}:
        with suppress(TypeError, ValueError):
            return [dict(zip(document["columns"], row, strict=True)) for row in document["data"]]
    if not (document and all(isinstance(value, dict) for value in document.values())):
        return None
    inner = list(dict.fromkeys(key for value in document.values() for key in value))

    def named(labels: list[str]) -> dict[str, int]:
        return Labelled(labels, ITEMS, reading).roles

    if not named(list(document)) and (len(named(inner)) < 2 or not document.keys().isdisjoint(TABLES)):
        return None
    if len(named(list(document))) >= len(named(inner)):
        document = {key: {label: cells.get(key) for label, cells in document.items()} for key in inner}
    is_numbered = list(document) == [str(number) for number in range(len(document))]
    return [
        record if is_numbered or "name" in named(list(record)) else {"name": key} | record
        for key, record in document.items()
    ]


def _merged(shared: dict[str, Any], item: dict[str, Any]) -> dict[str, Any]:
    """An item adds to a table that all have."""
    both = [table for table in TABLES if isinstance(shared.get(table), dict) and isinstance(item.get(table), dict)]
    return shared | item | {table: shared[table] | item[table] for table in both}
