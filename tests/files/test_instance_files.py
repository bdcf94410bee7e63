"""The files in which Pyomo users keep instances, and the tables of formulas in every format."""

import json

import pandas as pd
import pytest
from pytest import approx

import pyomo_twowh as tw
from pyomo_twowh.files.examples import EXAMPLES, template
from pyomo_twowh.files.writing.result_files import write_table

EOQ = tw.Instance(demand=1000, order_cost=100, owned_holding_cost=0.5)
TWO = [EOQ.replace(name="first"), EOQ.replace(name="second", demand=4000)]
FRAME = pd.DataFrame([item.given() for item in TWO])
PRICED = EOQ.replace(
    objective="profit", constants={"a": 2500.5}, decide={"price": (1.5, 24)}, link={"demand": "a - 100*price"}
)


@pytest.fixture
def file(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_an_instance_is_written_and_read_back(tmp_path, suffix):
    odd = EOQ.replace(
        name='0"7\\ é',
        impatience=float("inf"),
        unit_cost=2,
        unit_cost_breaks={400: 1.5},
        fill_owned=False,
        constants={"θ": -1e-20},
    )
    for item in [odd, PRICED, *map(tw.read_instance, EXAMPLES)]:
        tw.write_instance(item, tmp_path / f"mine.{suffix}")
        assert tw.read_instance(tmp_path / f"mine.{suffix}").given() == item.given()
    with pytest.raises(tw.InputError, match="give a formula"):
        tw.write_instance(EOQ.replace(demand_curve=lambda t: t), tmp_path / f"mine.{suffix}")


def test_a_template_keeps_its_parameters_above_its_tables(file):
    text = template("pricing_and_adverts").replace("# decay_cost =", "decay_cost = 3")
    assert tw.read_instance(file("mine.toml", text)).decay_cost == 3


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.dat",
            "# EOQ\ndata;\nparam demand := 1e3; /* a ; b */\n"
            "param order_cost:=100 ;param owned_holding_cost = .5;\nend;",
        ),
        ("a.yaml", "---\ndemand: 1e3 # a year\norder_cost: '100'\nowned_holding_cost: .5\nprice:\n"),
        ("a.json", pd.Series(EOQ.given()).to_json()),
    ],
)
def test_one_instance(file, name, text):
    assert tw.read_instance(file(name, text)) == EOQ


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((f"{orient}.json", FRAME.to_json(orient=orient)) for orient in ("columns", "index", "split", "records")),
        ("named.json", FRAME.set_index("name").to_json()),
        ("turned.json", FRAME.set_index("name").T.to_json()),
        ("turned.csv", FRAME.set_index("name").T.to_csv()),
        ("bare.csv", FRAME.T.to_csv(header=False)),
        (
            "paper.csv",
            "Table 1\nSymbol;Parameter;Unit;first;second\nD;demand;;1.000;4.000\nA;order_cost;;100;100\n"
            "h;owned_holding_cost;;0,5;0,5",
        ),
        (
            "many.yml",
            "- &a {name: first, demand: 1000, order_cost: 100, owned_holding_cost: 0.5}\n"
            "- {<<: *a, name: second, demand: 4000}",
        ),
    ],
)
def test_several_instances(file, name, text):
    assert tw.read_instances(file(name, text)) == TWO
    assert list(tw.solve_batch(file(name, text))) == list(tw.solve_batch(TWO))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dat", "param demand := 1;\ninclude other.dat;", "line 2: include is not allowed"),
        ("a.dat", "load data.csv : demand;", "load is not allowed"),
        ("a.dat", "set I := 1 2;", "Only scalar parameters"),
        ("a.dat", "param demand := 1 5 2 6;", "must have one value"),
        ("a.dat", "param demand := 1; param demand := 2;", "twice"),
        ("a.dat", "param demand := 1; param order_cost := 10", "cut short"),
        ("a.yaml", "demand: 1\ndemand: 2", "line 2: demand is given twice"),
        ("a.yaml", "demand: !!python/object/apply:os.getcwd []", "cannot be read"),
        ("a.yaml", "demand: [1", "not valid YAML"),
        ("a.yaml", "demand: &a [*a]", "nested"),
        ("a.toml", "demand = 1\norder_cost = 1\nowned_holding_cost = 1\nlink = 5", "link must be a table"),
    ],
)
def test_a_bad_file_is_refused(file, name, text, message):
    with pytest.raises(tw.InputError, match=message):
        tw.read_instance(file(name, text))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.csv",
            "objective,order_cost,owned_holding_cost,constants.a,decide.price,link.demand\n"
            'profit,100,0.5,2500.5,"[1.5, 24]",a - 100*price',
        ),
        (
            "a.csv",
            "objective;order_cost;owned_holding_cost;Constants.a;Decide.price;Link.demand\n"
            "profit;100;0,5;2.500,5;1,5 to 24;a - 100*price",
        ),
        (
            "a.csv",
            "parameter,value\nname,\nobjective,profit\norder_cost,100\nowned_holding_cost,0.5\n"
            "constants.a,2500.5\ndecide.price,1.5..24\nlink.demand,a - 100*price",
        ),
        ("a.jsonl", json.dumps(PRICED.given())),
        (
            "a.yaml",
            "objective: profit\norder_cost: 100\nowned_holding_cost: 0.5\nconstants: {a: 2500.5}\ndecide:\n"
            "  price: [1.5, 24]\nlink:\n  demand: a - 100*price",
        ),
        (
            "a.dat",
            "param objective := profit; param order_cost := 100; param owned_holding_cost := 0.5; "
            "param constants := a 2500.5; param decide.price := '1.5 24'; param link.demand := \"a - 100*price\";",
        ),
    ],
)
def test_the_tables_in_each_format(file, name, text):
    assert tw.read_instance(file(name, text)).replace(name=None) == PRICED


def test_a_users_own_columns_are_still_carried():
    own = {"Link": "a/b", "Constraints": "fragile", "link.url": "c", "constants.k": 2, "owned_decay_curve": "k*age"}
    frame = tw.solve_batch(FRAME.assign(**own))
    assert frame[list(own)].iloc[0].tolist() == list(own.values())
    assert (frame["units_decayed"] > 0).all()


def test_overrides_name_constants_and_fix_decisions():
    assert tw.read_instances([PRICED, EOQ], overrides={"a": "3000", "price": 10}) == [
        PRICED.replace(a=3000, price=10),
        EOQ.replace(price=10),
    ]
    with pytest.raises(tw.InputError, match="b is not a parameter"):
        tw.solve_batch([PRICED], overrides={"b": 1})


def test_a_folder_with_its_inputs(file, tmp_path):
    tw.write_instance(PRICED, tmp_path / "a.toml")
    file("b.yaml", "demand: 1000\norder_cost: 100\nowned_holding_cost: 0.5\nprice: 3\nhorizon: 2\ncycles: 4")
    file("settings.yaml", "theme: dark")
    frame = tw.solve_batch(tmp_path, with_inputs=True).set_index("name")
    assert frame["source_file"].str[-6:].tolist() == ["a.toml", "b.yaml"]
    assert frame.loc["b", ["demand", "price", "input_cycles", "objective"]].tolist() == [1000, 3, 4, "cost"]
    assert frame.loc["a", ["constants.a", "decide.price", "price"]].tolist() == [
        2500.5,
        "1.5 to 24",
        approx(12.55, abs=0.05),
    ]


def test_read_instances_lists_every_bad_row():
    with pytest.raises(tw.InputError, match=r"(?s)row 1: .*row 2: "):
        tw.read_instances(FRAME.assign(demand=-1))


def test_a_table_for_latex(tmp_path):
    frame = pd.DataFrame({"a_b": ["[1] 5% & $x_1$ \\input{θ}", None], "x": [-1234.56789, 2e-9], "ok": [True, False]})
    write_table(frame, tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text().splitlines() == [
        r"\begin{tabular}{lrl}",
        r"\hline",
        r"a\_b & x & ok \\",
        r"\hline",
        r"{[}1] 5\% \& \$x\_1\$ \textbackslash{}input\{$\theta$\} & $-$1234.57 & yes \\",
        r" & $2 \times 10^{-9}$ & no \\",
        r"\hline",
        r"\end{tabular}",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "demand,order_cost,owned_holding_cost,constraint.most\n1000,100,1,order_quantity <= 5",
            "call it constraints.most",
        ),
        ("demand,order_cost,owned_holding_cost,constants.a,a\n1000,100,1,2,3", "call it constants.a"),
        (
            "Parameter,Unit,x\ndemand,,1000\norder_cost,,100\nowned_holding_cost,,1\nconstants.a,%,5",
            "its unit was not applied",
        ),
        (
            "demand;order_cost;owned_holding_cost;constraints.most\n1.000;100;0,5;order_quantity <= 1.200",
            "1.200 in constraints.most was read as 1.2",
        ),
    ],
)
def test_a_doubtful_formula_column_gets_a_warning(file, text, message):
    assert message in tw.solve_batch(file("a.csv", text))["message"][0]


def test_a_plain_number_in_a_formula_column_follows_the_decimal_mark(file):
    text = "demand;order_cost;owned_holding_cost;extra_costs.freight\n1.000;100;0,5;1.500"
    assert tw.read_instance(file("a.csv", text)) == EOQ.replace(extra_costs={"freight": 1500})


def test_an_item_adds_to_a_shared_table(file):
    text = json.dumps(EOQ.given() | {"extra_costs": {"a": "1"}, "items": [{"extra_costs": {"b": "2"}}]})
    assert tw.read_instance(file("a.json", text)).extra_costs == {"a": "1", "b": "2"}
