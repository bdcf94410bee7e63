"""The columns of an item file that are no parameters, but speak of stock, open orders or the supplier."""

from collections.abc import Sequence
from dataclasses import replace

from ..cells import as_label, read_stated
from ..formats.grids import is_number
from ..frames.items.header import Column, Header
from ..frames.items.rows import Row
from ..labels.parameters import unit_in
from ..labels.records import ITEM_WORDS, looks_like_stock, role_in
from ..options import Reading
from ..units import Quantity, misfit

OF_A_LOT = ("lot", "expiry", "time_left", "age", "received")


def by_header(rows: Sequence[Row]) -> dict[Header, list[Row]]:
    groups: dict[Header, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.header, []).append(row)
    return groups


def with_claims(rows: Sequence[Row], reading: Reading) -> list[Row]:
    """The rows under headers of their own, in which such columns are `claimed`. They are carried as before."""
    headers = {header: _claiming(header, own, reading) for header, own in by_header(rows).items()}
    claimed = []
    for row in rows:
        header = headers[row.header]
        padding = [None] * (header.parameters.get("opening_stock", -1) + 1 - len(row.cells))
        claimed.append(row._replace(header=header, cells=[*row.cells, *padding] if padding else row.cells))
    return claimed


def _claiming(header: Header, rows: Sequence[Row], reading: Reading) -> Header:
    header = replace(
        header, columns=[*header.columns], parameters={**header.parameters}, carried={**header.carried}, claimed={}
    )
    roles = {role for role, _ in ITEM_WORDS}
    claims = []
    for label in header.unused():
        chosen = [(-1, role) for role in reading.named_by_user(label) if role in roles]
        if claim := chosen[0] if chosen else role_in(ITEM_WORDS, label):
            claims.append((*claim, label))
    labels: dict[str, str] = {}
    for _, role, label in sorted(claims):
        if role != "quantity":
            labels.setdefault(role, label)
        elif "opening_stock" not in header.parameters:
            _read_as_stock(header, label, rows)
    has_stock = "opening_stock" in header.parameters or "opening_stock" in reading.overrides
    is_used = {
        **dict.fromkeys(OF_A_LOT, has_stock),
        "received": has_stock and "lot" in labels,  # Without lots, it is only the date of the last delivery.
        **dict.fromkeys(("arrivals", "date"), "arrivals" in labels and "date" in labels),
    }
    for role, label in labels.items():
        if is_used.get(role, True):
            header.claimed[role] = header.carried[label]
            reading.remarks.append(f"Read {label} as {'the date of arrival' if role == 'date' else role}.")
    stock = header.parameters.get("opening_stock")
    if hidden := [
        label for label, at in header.carried.items() if at in header.hidden & {stock, *header.claimed.values()}
    ]:
        reading.notes.append(f"{header.source}: these columns are hidden, and were read: {', '.join(hidden)}.")
    return header


def _read_as_stock(header: Header, label: str, rows: Sequence[Row]) -> None:
    """Unless it holds words, or only 0 and 1, as a column that says whether there is stock does."""
    at = header.carried[label]
    cells = [cell for row in rows if as_label(cell := row.cell(at))]
    numbers = [cell for cell in cells if is_number(cell) and not isinstance(cell, bool)]
    unit = unit_in(label, "opening_stock")
    is_flag = {*map(as_label, numbers)} in ({"0", "1"}, {"1"}) and not any(
        word in label.lower() for word in ("q", "unit")
    )
    if unit and not misfit("opening_stock", unit) and 2 * len(numbers) > len(cells) and not is_flag:
        header.add(Column("opening_stock", at, label, unit, is_extra=True))


def unread_columns(header: Header) -> tuple[list[str], list[str]]:
    """The labels of the unused columns that look like stock on hand, and like stock on order."""
    on_hand: list[str] = []
    on_order: list[str] = []
    for label in header.unused():
        _, role = role_in(ITEM_WORDS, label) or (0, "")
        if role == "arrivals":
            on_order.append(label)
        elif role == "quantity" or looks_like_stock(label):
            is_coming = any(word in label.lower() for word in ("order", "inbound", "transit", "open"))
            (on_order if is_coming else on_hand).append(label)
    return ([] if "opening_stock" in header.parameters else on_hand), on_order


def unread_warnings(row: Row, on_hand: Sequence[str], on_order: Sequence[str]) -> list[str]:
    """To pass over such a column in silence would buy the same goods again."""

    def filled(labels: Sequence[str]) -> list[str]:
        return [label for label in labels if as_label(row.cell(row.header.carried[label])).strip("0.-")]

    return [
        f'{label!r} may be the stock on hand, and was not used: if so, give --column "opening_stock={label}".'
        for label in filled(on_hand)
    ] + [
        f"{label!r} was not used, as it has no date: add a column Due Date, or list the orders with --on-order."
        for label in filled(on_order)
    ]


def min_order_value_in(row: Row, warnings: list[str]) -> float | None:
    cell = row.cell(row.header.claimed.get("min_order_value"))
    try:
        value = read_stated("order_cost", cell, row.header.decimal)  # It is money too.
        value = value.value if isinstance(value, Quantity) else value
        if value is None or (not isinstance(value, bool) and 0 <= float(value) < float("inf")):
            return None if value is None else float(value)
    except (TypeError, ValueError):
        pass
    warnings.append(f"min_order_value was not used: it must be a number at least 0, not {as_label(cell)!r:.60}.")
    return None
