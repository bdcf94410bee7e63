"""Files as people save them."""

import csv
import datetime
import json
import pydoc
from math import inf
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pyomo_twowh as tw

VALUES = {
    "name": "Crème",
    "demand": 1300,
    "order_cost": 8.5,
    "owned_holding_cost": 0.25,
    "owned_decay_rate": 0.05,
}
HEADER, ROW = ",".join(VALUES), "Crème,1300,8.5,0.25,0.05"
CLEAN = f"{HEADER}\n{ROW}\n"
SEMICOLONS = HEADER.replace(",", ";")


def saved(tmp_path, content, name="items.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.filterwarnings("ignore:.*(Windows-1252|is a total)")
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("1300", "１３００"),
        f"```csv\n{CLEAN}```",
        f"{CLEAN}Total,1300,8.5,0.25,0.05",
        f"{SEMICOLONS}\nCrème;1.300;8,5;0,25;5 %",
        f"sep=;\n{SEMICOLONS}\nCrème;1\u00a0300;8,50 €;1/4;0,05",
        f'{HEADER}\nCrème,"1,300",$8.50,0.25,5%',
        "Stock list, 2026\n\n Name , DEMAND,Order Cost,ownedHoldingCost,owned-decay-rate,,\n"
        ',,,,\n "Crème" , 1300 ,8.5,.25,5e-2,,\n\n',
        f"{HEADER},fill_owned,shortages,owned_capacity,objective\n{ROW},yes,FALSE,∞,Cost",
    ],
)
def test_a_table_reads_as_the_clean_one(tmp_path, content):
    assert tw.read_instance(saved(tmp_path, content)).model_dump() == tw.Instance(**VALUES).model_dump()


@pytest.mark.parametrize("suffix", ["toml", "json", "list.json", "items.toml", "jsonl", "xlsx", "parquet"])
def test_every_format_reads_the_same(tmp_path, suffix):
    path, toml = (
        tmp_path / f"item.{suffix}",
        "\n".join(f"{name} = {value!r}" for name, value in VALUES.items()),
    )
    texts = {"toml": toml, "items.toml": f"[[items]]\n{toml}", "list.json": json.dumps([VALUES])}
    if suffix in ("xlsx", "parquet"):
        getattr(pd.DataFrame([VALUES]), "to_excel" if suffix == "xlsx" else "to_parquet")(path, index=False)
    else:
        path.write_text(texts.get(suffix, json.dumps(VALUES)), encoding="utf-8-sig")
    assert tw.read_instance(path) == tw.Instance(**VALUES)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.csv",
            f'{HEADER}\nx,"1,300",8,1,0',
            "a.csv, row 2: demand is '1,300', which may have a decimal mark",
        ),
        ("a.csv", f"{SEMICOLONS}\nx;1.300;8;1;0", "thousands separator"),
        ("a.csv", f"{HEADER}\nx,1300,8,5%,0", "owned_holding_cost is '5%', but is not a rate"),
        ("a.csv", f"{HEADER}\nx,N/A,-8,1,NaN", "3 problems"),
        ("a.csv", f"{HEADER}\nx,1,300,8,1,0", "6 cells and the header 5"),
        ("a.csv", f"{HEADER}\nx,1300,8,1", "4 cells"),
        ("a.csv", f"{HEADER},Demand\n{ROW},5", "demand is given twice"),
        ("a.csv", f"{HEADER},owned_capcity\n{ROW},5", "Did you mean owned_capacity"),
        ("a.csv", f"{HEADER},discont rate (%)\n{ROW},5", "Did you mean discount_rate.*--column.*--ignore"),
        ("a.csv", f"{HEADER}\n{ROW}\n{ROW}", "pick one by its name"),
        ("a.csv", "1,2\n3,4", "No header"),
        ("a.csv", HEADER, "no instances"),
        ("a.csv", "", "empty"),
        ("a.csv", bytes(range(256)), "not a text file"),
        ("a.xlsx", "text", "cannot be read"),
        ("a.parquet", "text", "damaged"),
        ("a.xls", "text", "cannot be read"),
        ("a.doc", "text", "type is unknown"),
        ("a.toml", "demand = 5/12", "line 1.*quotes"),
        ("a.toml", "supplier = 'x'", "supplier is not a parameter"),
        ("a.toml", "demand = '__import__(\"os\")'", "must be a number"),
        ("a.json", '{"demand": 1, "demand": 2}', "demand is given twice"),
        ("a.json", '{"demand": [1]}', "demand must be a number"),
        ("a.json", "5", "Expected parameter names"),
        pytest.param("a.json", "[" * 100_000, "nested", id="deep-json"),
        pytest.param("a.toml", "a = " + "[" * 30 + "]" * 30, "nested", id="deep-toml"),
        pytest.param("a.toml", "a." * 50_000 + "b = 1", "nested", id="dotted-toml"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, name, content, message):
    with pytest.raises(tw.InputError, match=message) as caught:
        tw.read_instance(saved(tmp_path, content, name))
    assert name in str(caught.value)


def test_options_settle_what_a_file_leaves_open(tmp_path):
    path = saved(tmp_path, f"{SEMICOLONS}\nżurek;1.300;8;1;0".encode("cp1250"))
    item = tw.read_instance(path, decimal=",", encoding="cp1250")
    assert (item.name, item.demand) == ("żurek", 1300)


def test_limits_on_size(tmp_path):
    for name, content in {"a.csv": CLEAN + "a\n" * 2 * 10**6, "a.jsonl": "{}\n" * (2 * 10**6 + 1)}.items():
        with pytest.raises(tw.InputError, match="more than 2,000,000 lines"):
            tw.solve_batch(saved(tmp_path, content, name))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(tw.InputError, match="bytes, which is the limit"):
        tw.solve_batch(tmp_path / "huge.csv")


def test_a_bad_line_costs_only_itself(tmp_path):
    table = saved(tmp_path, f'{CLEAN}"open,1,1,1,0\n{ROW}\n"a, b",1,1,1,0\n')
    lines = saved(tmp_path, "\n".join([json.dumps(VALUES), "{oops", json.dumps(VALUES)]), "items.jsonl")
    frame = tw.solve_batch([table, tmp_path / "gone.csv", lines])
    assert "".join(status[0] for status in frame["status"]) == "oiooioio"
    refusals = frame.loc[frame["status"] == "invalid", "message"]
    assert [text.split(":")[0].removeprefix(f"{tmp_path}/") for text in refusals] == [
        "items.csv, row 3",
        "gone.csv",
        "items.jsonl, line 2",
    ]


def test_a_workbook_as_people_keep_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("items")
    for row in (["Stock list"], [], [*VALUES, "owned_fresh_time"], [7, 1300, 8, 1], ["f", "=1+1", 8, 1]):
        sheet.append(row)
    sheet.append(["d", 1300, 8, 1, 0, datetime.datetime(2026, 5, 12)])
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "items.xlsx")
    frame = tw.solve_batch(tmp_path / "items.xlsx")
    assert (frame["name"].tolist(), frame["status"][0]) == (["007", "f", "d"], "optimal")
    assert "sheet items, row 5: The formula in B5 has no saved value" in frame["message"][1]
    assert "owned_fresh_time holds the date" in frame["message"][2]


def test_merged_cells_share_their_value(tmp_path):
    book = openpyxl.Workbook()
    for row in ([*VALUES], ["a", 1300, 8, 1, 0.05], ["Total", 900, 8, 1]):
        book.active.append(row)
    book.active.merge_cells("E2:E3")
    book.save(tmp_path / "items.xlsx")
    assert tw.read_instance(tmp_path / "items.xlsx", name="Total").owned_decay_rate == 0.05


def test_a_stray_byte_spoils_only_its_own_cell(tmp_path):
    frame = tw.solve_batch(saved(tmp_path, CLEAN.encode() + b"x\xff,1,1,1,0\ny,1\x000,1,1,0\n"))
    assert frame["name"].tolist() == ["Crème", "x\ufffd", "y"]
    assert frame["status"].tolist() == ["optimal", "optimal", "invalid"]


def test_half_an_emoji_and_a_column_for_the_present_plan(twowh):
    Path("a.jsonl").write_text(json.dumps(VALUES | {"name": "a\ud800", "order_quantity": "\ud800"}))
    assert twowh("batch", "a.jsonl").out.splitlines()[1].startswith("a\ufffd,optimal")


def test_json_and_json_lines_under_each_others_names(tmp_path):
    lines = saved(tmp_path, f"{json.dumps(VALUES)}\n" * 2, "a.json")
    array = saved(tmp_path, json.dumps([VALUES] * 2, indent=1), "a.jsonl")
    assert tw.solve_batch([lines, array])["status"].tolist() == ["optimal"] * 4


@pytest.mark.filterwarnings("ignore:.*were not read")
def test_folders_patterns_and_discounts(tmp_path):
    saved(tmp_path, f"{SEMICOLONS};unit_cost;unit_cost_breaks\nb;5;8;1;0;1;400 = 0,72  1.000=0,68", "b.csv")
    saved(tmp_path, "demand = 5\norder_cost = 1\nowned_holding_cost = 1\nhorizon = inf", "a.toml")
    saved(tmp_path, "not an item", "notes.md")
    for source in (tmp_path, f"{tmp_path}/?.*"):
        first, second = tw.read_instances(source)
        assert (first.name, first.horizon, second.unit_cost_breaks) == ("a", inf, ((400, 0.72), (1000, 0.68)))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "jsonl"])
def test_names_and_other_columns_come_out_as_typed(twowh, suffix):
    names = ["007", "NA", "=1+1", "-5", "@x", 'a "b", c']
    items = pd.DataFrame(VALUES | {"name": names, "supplier": "=cmd", "status": "0012"})
    items.to_csv("items.csv", index=False)
    ran = twowh("batch", "items.csv", "-o", output := Path(f"out.{suffix}"))
    assert (ran.code, ran.err.count("supplier")) == (0, 1)
    formula = "=cmd"
    if suffix == "csv":
        rows = list(csv.DictReader(output.read_text().splitlines()))
        names, formula = [f"'{name}" if name[0] in "=-@" else name for name in names], "'=cmd"
    elif suffix == "xlsx":
        header, *cells = openpyxl.load_workbook(output).active.iter_rows()
        assert all(cell.data_type != "f" for row in cells for cell in row)
        rows = [{label.value: cell.value for label, cell in zip(header, row, strict=True)} for row in cells]
    elif suffix == "jsonl":
        rows = list(map(json.loads, output.read_text().splitlines()))
    else:
        rows = pd.read_parquet(output).to_dict("records")
    assert [row["name"] for row in rows] == names
    assert {(row["supplier"], row["status"], row["input_status"]) for row in rows} == {(formula, "optimal", "0012")}
    assert float(rows[0]["objective_value"]) == pytest.approx(
        tw.solve(tw.Instance(**VALUES)).summary["objective_value"]
    )


@pytest.mark.parametrize(
    ("function", "arguments"), [(tw.read_instance, []), (tw.solve_batch, []), (tw.allocate, [1]), (tw.schedule, [[1]])]
)
def test_the_reading_keywords_show_in_help_and_a_slip_is_refused(function, arguments):
    shown = pydoc.render_doc(function)
    assert all(
        f"{name}: " in shown for name in ("overrides", "decimal", "encoding", "columns", "units", "ignore", "sheets")
    )
    with pytest.raises(TypeError, match=r"unexpected keyword argument 'sheet'\. Did you mean sheets"):
        function("dye_ouyang_hsieh", *arguments, sheet="Items")
