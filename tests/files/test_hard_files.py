"""Small files that unpack to a great size, and files with one bad cell."""

import datetime
import tracemalloc
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pyomo_twowh as tw
from pyomo_twowh.files.formats import parquet, workbooks
from tests import DATA

LABELS = ["name", "demand", "order_cost", "owned_holding_cost"]
MILK = ["milk", 100, 50, 1]  # Its economic order quantity is 100.
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text", "style")
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cell(text="", attributes=""):
    return f"<table:table-cell {attributes}>{text and f'<text:p>{text}</text:p>'}</table:table-cell>"


def row(*cells, repeats=1):
    cells = "".join(each if str(each).startswith("<") else cell(str(each)) for each in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods(*rows, before=""):
    with zipfile.ZipFile("a.ods", "w") as file:
        table = f'<table:table table:name="S">{"".join(rows)}</table:table>'
        file.writestr("content.xml", f"<office:document-content {SPACES}>{before}{table}</office:document-content>")
    return "a.ods"


def stray_in_ods():
    gap = cell(attributes='table:number-columns-repeated="900"')
    return ods(row(*LABELS), row(*MILK), row(cell(), repeats=20_000), row(gap, "note"))


def stray_in_xlsx():
    book = openpyxl.Workbook()
    book.active.append(LABELS)
    book.active.append(MILK)
    book.active.cell(20_003, 901, "note")
    book.save("a.xlsx")
    return "a.xlsx"


@pytest.mark.parametrize("save", [stray_in_ods, stray_in_xlsx])
def test_a_stray_cell_takes_no_room_for_the_gap_before_it(save):
    path = save()
    tracemalloc.start()
    with pytest.warns(UserWarning, match="column_901"):
        milk = tw.read_instance(path, name="milk")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert milk.demand == 100
    assert peak < 20_000 * 900  # a byte for each cell of the gap


@pytest.mark.parametrize(
    ("rows", "limit"),
    [
        ([row(cell("x", 'table:number-columns-repeated="999"'), repeats=900_000)], "unpacked"),
        ([row("x" * 30_000, repeats=900_000)], "unpacked"),
        (
            [row(cell("x", 'table:number-columns-spanned="999" table:number-rows-spanned="9"'), repeats=99)],
            "unpacked",
        ),
        ([row(cell(), repeats=10**12), row("x")], "rows"),
    ],
)
def test_repeats_and_merges_meet_the_limits(rows, limit, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(tw.InputError, match=f"{limit}, which is the limit"):
        tw.solve_batch(ods(row(*LABELS), *rows))


@pytest.mark.parametrize(
    ("stored", "value"),
    [
        (cell("4 Jan", 'office:date-value="2027-01-04"'), datetime.date(2027, 1, 4)),
        (cell("###", 'office:date-value="57397-08-01"'), "###"),
        (cell("noon", 'office:time-value="PT12H30M00S"'), datetime.time(12, 30)),
        (cell("36:00", 'office:time-value="PT36H00M00S"'), datetime.timedelta(hours=36)),
        (cell("many", 'office:value="many"'), "many"),
        (cell("WAHR", 'office:boolean-value="true"'), True),
        (cell('a<text:s text:c="2"/><text:span>b</text:span>c'), "a  bc"),
    ],
)
def test_the_cells_of_an_ods_file(stored, value):
    frame = tw.solve_batch(ods(row(*LABELS, "counted"), row(*MILK, stored)))
    assert (frame["status"][0], frame["counted"][0]) == ("optimal", value)


def test_a_hidden_sheet_of_an_ods_file_is_not_read():
    style = '<style:style style:name="h"><style:table-properties table:display="false"/></style:style>'
    old = f'<table:table table:name="Old" table:style-name="h">{row(*LABELS)}{row(*MILK)}</table:table>'
    assert len(tw.solve_batch(ods(row(*LABELS), row(*MILK), before=style + old))) == 1


def save_parquet(notes, **options):
    columns = {label: [value] * len(notes) for label, value in zip(LABELS, MILK, strict=True)}
    pq.write_table(pa.table(columns | {"notes": notes}), "a.parquet", store_schema=False, **options)
    return "a.parquet"


@pytest.mark.parametrize(
    ("note", "kind", "options"),
    [
        ("x" * 9000, None, {}),
        ("x" * 9000, None, {"use_dictionary": False, "column_encoding": {"notes": "DELTA_BYTE_ARRAY"}}),
        (b"x" * 9000, pa.binary(9000), {}),
        (["x" * 900] * 10, None, {}),
        ({"text": "x" * 9000, "count": 1}, None, {}),
        ([("key", "x" * 9000)], pa.map_(pa.string(), pa.string()), {}),
        ([0] * 2000, None, {}),
    ],
    ids=["dictionary", "prefixes", "fixed length", "list of texts", "record", "map", "run of numbers"],
)
def test_a_parquet_file_is_measured_as_it_unpacks(note, kind, options, monkeypatch):
    monkeypatch.setattr(parquet, "MAX_UNPACKED_BYTES", 10**6)
    assert tw.solve_batch(save_parquet(pa.array([note] * 2, kind), **options))["status"].tolist() == ["optimal"] * 2
    with pytest.raises(tw.InputError, match="bytes unpacked"):
        tw.solve_batch(save_parquet(pa.array([note] * 200, kind), **options))


def test_numbers_that_are_formatted_as_dates_and_a_stray_cell_in_xls():
    frame = tw.solve_batch(DATA / "bad_cells.xls")
    assert frame["order_quantity"].tolist() == pytest.approx([100] * 4)
    assert frame["counted"].tolist() == [20270104, -1e9, 1e300, datetime.datetime(2027, 1, 4)]


@pytest.mark.parametrize(
    ("notes", "sound"),
    [
        (pa.array([0, 20270104], pa.date32()), "1970-01-01"),
        (pa.array([0, 2**60], pa.timestamp("us")), "1970-01-01 00:00:00"),
        (pa.array([b"fine", b"\xff"]).view(pa.string()), "fine"),
    ],
)
def test_a_bad_cell_in_parquet_costs_only_itself(notes, sound):
    frame = tw.solve_batch(save_parquet(notes))
    assert (frame["status"].tolist(), frame["notes"].tolist()) == (["optimal"] * 2, [sound, "#VALUE!"])
