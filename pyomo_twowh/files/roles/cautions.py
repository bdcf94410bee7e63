"""What the user must know of a reading that was not in doubt enough for a question."""

import re
from collections.abc import Iterator

from ...instance import suggestion
from ..cells import as_word, is_blank, says_no
from ..formats.coded import combined, varying_share
from ..labels.dates import names_a_period
from ..labels.kinds import FIGURES, FORECAST, HISTORY, OF_ITEMS, PLACES, RECORDS, SERIES
from ..labels.lexicon import words_of
from ..labels.statuses import is_a_bare_status
from ..labels.words import Weight
from ..options import listing
from .evidence import FORTNIGHT, MOST, Evidence
from .findings import is_reference, is_serial_number, repeats_dates
from .item_columns import shares_dates, without_sales
from .questions import splitting_columns
from .roles import Column, Roles

_UNREAD = {
    "quantity": '{label!r} may be the stock on hand, and was not used: if so, give --column "opening_stock={label}".',
    "arrivals": "{label!r} was not used, as it has no date: add a column Due Date, or list the orders with --on-order.",
    "reserved": '{label!r} may be stock that cannot be sold. It was not taken off: do so, or give --ignore "{label}".',
    "undone": '{label!r} may call off some of the quantities. It was not taken off: do so, or give --ignore "{label}".',
    "pack": "The quantities beside {label!r} were taken as single units. If they count packs, state that with --unit.",
}
_ROUND_MONEY = 50  # Prices in a currency without cents are multiples of this, and few counts of units are.
_FEW = 12  # distinct values, as a status has
_NOT_UNITS = re.compile(r"\b(?:cases|cartons|packs|boxes|pallets|thousands?|000s?)\b|\bper day\b", re.IGNORECASE)


def caution(roles: Roles, evidence: Evidence) -> None:
    """Add the warnings and the `unread` columns to the roles. The reading gets a line on how each column was read."""
    table, reading = roles.table, evidence.reading
    unused = [at for at in roles.unused() if at in evidence.labels]
    for at in unused:
        role = evidence.claim(at).role
        if role in _UNREAD and (roles.kind in OF_ITEMS or role not in ("quantity", "arrivals")):
            roles.unread.append(unread(Column(role, at, table.label(at))))
    if roles.kind in OF_ITEMS:
        return
    source = table.grid.source
    read = {column.position: column.label for column in roles.columns.values()}
    roles.warnings += table.grid.hidden_warning(read | {at: table.label(at) for at in roles.demands})
    roles.warnings += [
        each.reason for each in roles.unread if any(map(says_something, table.texts(each.position).cells))
    ]
    roles.warnings += _of_series(roles, evidence, unused) if roles.kind in SERIES else _of_records(roles, evidence)
    if renamed := [
        f"{column.label} as {'date' if role == 'time' else role}"
        for role, column in roles.columns.items()
        if column.label and as_word(column.label) != role and not _goes_without_saying(evidence, role)
    ]:
        reading.remarks.append(f"{source}: read {listing(renamed)}.")
    if labels := [table.label(at) for at in unused if not _is_a_time_word(evidence, at)]:
        lacking = {*FIGURES} - roles.columns.keys() if roles.kind is FORECAST and not roles.periods else set()
        hints = "".join(dict.fromkeys(suggestion(as_word(label), lacking) for label in labels))
        reading.notes.append(f"{source}: these columns were not used: {listing(labels)}.{hints}")


def unread(column: Column) -> Column:
    return column._replace(reason=_UNREAD[column.name].format(label=column.label))


def says_something(text: str) -> bool:
    return bool(text.strip("0.,-")) and not (is_blank(text) or says_no(text))


def _is_a_time_word(evidence: Evidence, at: int) -> bool:
    return evidence.claim(at).role == "time" and evidence.claim(at).weight == Weight.ENOUGH


def _goes_without_saying(evidence: Evidence, role: str) -> bool:
    claim = evidence.claim(evidence.found[role])
    is_plain = role in ("name", "time", "uom") and claim.role == role and claim.weight >= Weight.ENOUGH
    return is_plain or (evidence.kind in RECORDS and words_of(evidence.labels[evidence.found[role]]) == role)


def _differs_within_an_item(roles: Roles, evidence: Evidence, at: int) -> bool:
    keys = [*roles.keys.values(), *([evidence.found["name"]] if "name" in roles.columns else [])]
    return varying_share(evidence.codes(at), combined([*map(evidence.codes, keys)], len(roles.table))) > 0


def _of_records(roles: Roles, evidence: Evidence) -> Iterator[str]:
    for at in roles.unused():
        if evidence.claim(at).role in PLACES[:2] and _differs_within_an_item(roles, evidence, at):
            place = f"{roles.table.grid.source}: the rows of each {evidence.labels[at]}"
            yield f"{place} were added up, as the items are not told apart so."


def _of_series(roles: Roles, evidence: Evidence, unused: list[int]) -> Iterator[str]:
    table, what = roles.table, roles.kind.what
    for title in (label for line in table.above for label in line.labels() if _NOT_UNITS.search(label)):
        yield f"The {what}'s title says {title!r:.60}, but its figures were read as units in each period."
    if {"yhat", "trend"} <= {*evidence.labels.values()} and "actual" not in roles.columns:
        evidence.reading.notes.append(f"{table.grid.source}: if Prophet's forecast begins with the past, give --start.")
    if roles.kind is HISTORY and not roles.periods and "time" not in roles.columns and unused:
        yield (
            "The history has no column of dates, so each row of an item was taken as its next period. "
            "--column date=LABEL names one."
        )
    if roles.periods:
        yield from annotated_periods([table.label(at) for at in unused])
    if roles.items:
        yield from _of_item_columns(roles, evidence, unused)
    yield from _of_close_rivals(roles, evidence)
    if roles.kind is HISTORY and (time := roles.at("time")) is not None and not evidence.values(time).are_dates:
        for at in unused:
            if _is_a_time_word(evidence, at) and repeats_dates(evidence) and evidence.varies(at, within=time) > MOST:
                yield (
                    f"The rows of one {table.label(time)} differ in {evidence.shown(at)}, and were added up: "
                    f"give each row its date."
                )
    shared = {*map(as_word, evidence.items.columns)}
    splitting = (
        splitting_columns(roles, evidence, of_items="name" not in roles.columns) if roles.kind is HISTORY else []
    )
    for at in unused:
        claim = evidence.claim(at)
        is_shared = as_word(table.label(at)) in shared and not claim.weight
        if roles.kind is HISTORY and claim.role != "uom" and not claim.weight and (void := _calling_off(evidence, at)):
            yield (
                f"The rows whose {table.label(at)} is {void!r} were counted. If they are no sales, give "
                f'--column "status={table.label(at)}".'
            )
        is_shared |= (
            claim.role == "name"
            and not claim.trait
            and evidence.values(at).are_whole
            and not is_reference(evidence, at)
        )
        may_be_a_place = claim.trait == "place" and not roles.keys and not evidence.values(at).have_cents
        if at in splitting or ((is_shared or may_be_a_place) and _differs_within_an_item(roles, evidence, at)):
            yield (
                f"The rows of one item differ in {evidence.shown(at)}, and were taken together. If it says which item "
                "is meant, name each identifying column with --key."
            )


def _of_item_columns(roles: Roles, evidence: Evidence, unused: list[int]) -> Iterator[str]:
    """Warnings on a table with a column for each item.

    Only a list of the items can confirm that layout. Rows that share a date speak against it.
    """
    labels = [evidence.labels[at] for at in roles.items]
    if others := [at for at in unused if evidence.values(at).are_numbers and not _is_a_time_word(evidence, at)]:
        left_out = listing(evidence.labels[at] for at in others)
        yield f"These columns were not taken as items: {left_out}. If one is, list the items."
    if len(labels) > 1 and not evidence.items.count_among(labels):
        text = (
            f"{roles.table.grid.source}: each of the columns {listing(labels, 10)} was read as an item. "
            "If only one of them holds the demand, give --column demand=LABEL."
        )
        if odd := without_sales(roles, evidence):
            yield f"{text} These seem to be money or row numbers: {listing(evidence.labels[at] for at in odd)}."
        elif shares_dates(roles, evidence):
            yield text
        else:
            evidence.reading.notes.append(text)


def _calling_off(evidence: Evidence, at: int) -> str:
    texts = (
        evidence.table.texts(at).cells
        if not evidence.values(at).are_numbers and evidence.values(at).distinct < _FEW
        else ()
    )
    return next((text for text in texts if is_a_bare_status(text, HISTORY)), "")


def _of_close_rivals(roles: Roles, evidence: Evidence) -> Iterator[str]:
    """Where the label that won says no more than another column's does."""
    for rival in roles.rivals:
        role, at = rival.name, evidence.found[rival.name]
        own, theirs = evidence.claim(at), evidence.claim(rival.position)
        is_sure = own.role == role and own.weight >= Weight.ENOUGH and not own.trait
        if is_sure or own.weight == Weight.NAMED or evidence.values(at).texts == evidence.values(rival.position).texts:
            continue
        is_close = {
            "demand": theirs.role != "actual"
            and theirs.trait != "past"
            and (theirs.trait != "money" or own.trait == "money"),
            "time": own.weight < Weight.ENOUGH and evidence.values(rival.position).are_dates,
            "name": not (roles.periods or evidence.items.names) and evidence.varies(rival.position, within=at) > 0,
        }
        if is_close.get(role):
            role = "date" if role == "time" else role
            yield (
                f"{evidence.shown(at)} was read as the {role}. If that is {evidence.shown(rival.position)}, "
                f'give --column "{role}={rival.label}".'
            )
    if demand := roles.columns.get("demand"):
        at, claim = demand.position, evidence.claim(demand.position)
        if claim.trait == "money" and roles.kind is HISTORY and _may_be_money(roles, evidence, at):
            yield (
                f"{evidence.shown(at)} was read as units, but may be money. If it is units, give --column "
                f'"demand={demand.label}".'
            )
        if (
            claim.weight == Weight.NAMED
            and roles.kind is HISTORY
            and is_serial_number(evidence, at)
            and "name" in roles.columns
        ):
            yield (
                f"{evidence.shown(at)} never falls, as a receipt's number would not. If each row is one unit, "
                f"give --count-rows."
            )


def _may_be_money(roles: Roles, evidence: Evidence, at: int) -> bool:
    """Whether a column has cents or round figures, or is a whole multiple of the price or of a count of units."""
    values = evidence.values(at)
    for other in (*(each for each in roles.unused() if evidence.claim(each).role == "demand"), roles.at("price")):
        factors = values.numbers * 0 if other is None else evidence.values(other).numbers
        is_sale = (values.numbers > 0) & (factors > 0)
        if (factors[is_sale] > 1).any() and not (values.numbers[is_sale] % factors[is_sale]).any():
            return True
    is_round = values.distinct > FORTNIGHT and not (values.known_numbers % _ROUND_MONEY).any()
    return values.have_cents or is_round


def annotated_periods(labels: list[str]) -> list[str]:
    """A warning for each unused label such as "W4 (promo)"."""
    return [
        f"The column {label!r} may be a period, and was not read: label it like the others, or --ignore it."
        for label in labels
        if names_a_period(re.sub(r"[(\[].*", "", label))
    ]
