"""Files as shops keep them. The hinge's lot is sqrt(2·12000·300/(2·1.2)), its EOQ with a load."""

import io
import json
import random
import re
import shlex
from datetime import time, timedelta

import numpy as np
import openpyxl
import pytest

import hybridlot as hl
from support import run_python

HINGE = {
    "name": "hinge",
    "demand_rate": 12000,
    "production_rate": 60000,
    "setup_cost": 300,
    "holding_cost": 2,
    "unit_cost": 8,
}
LOT = 3_000_000**0.5
COST = 96_000 + 2 * 12000 * 300 / LOT
HOURS = {"hours_per_year": 2000}


def rows_with(header, *cells, without=""):
    kept = {name: value for name, value in HINGE.items() if name != without}
    return [[*kept, header], *([*kept.values(), cell] for cell in cells)]


def text_of(rows):
    return "".join("\t".join("" if c is None else str(c) for c in row) + "\n" for row in rows)


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    return book


def notes_of(frame):
    return " ".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Run rate (minutes/piece)", 2, "production_rate", 60000),
        ("Run rate (sec per part)", 120, "production_rate", 60000),
        ("Production rate (hrs/1000 pcs)", 40, "production_rate", 50000),
        ("Production rate (pcs/min)", 0.5, "production_rate", 60000),
        ("Production rate (per 8 hours)", 240, "production_rate", 60000),
        ("Cycle time (s)", 120, "production_rate", 60000),
        ("Cycle Time, min", 2, "production_rate", 60000),
        ("Cycle time", "2 min", "production_rate", 60000),
        ("Cycle time (mm:ss)", "2:00", "production_rate", 60000),
        ("Run time (min/pc)", 2, "production_rate", 60000),
        ("Seconds per piece", 120, "production_rate", 60000),
        ("pcs/h", 30, "production_rate", 60000),
        ("Units/hr", 30, "production_rate", 60000),
        ("production_rate", "2 min/pc", "production_rate", 60000),
        ("Yield", "98%", "defect_rate", 0.02),
        ("Yield", 0.98, "defect_rate", 0.02),
        ("Yield", 98, "defect_rate", 0.02),
        ("First pass yield (%)", 98, "defect_rate", 0.02),
        ("Yield %", 0.98, "defect_rate", 0.02),
        ("MTTR (min)", 240, "repair_time", 0.002),
        ("MTTR", "4h", "repair_time", 0.002),
        ("MTTR", "04:00:00", "repair_time", 0.002),
        ("MTBF (h)", 500, "failure_rate", 4),
        ("Failures per 1000 hours", 2, "failure_rate", 4),
        ("Holding cost %", 0.25, "holding_cost", 2),
        ("Holding cost %", 25, "holding_cost", 2),
        ("Holding cost (% per month)", 0.5, "holding_cost", 0.48),
        ("Holding cost rate", 0.25, "holding_cost", 2),
        ("Carrying rate", 25, "holding_cost", 2),
        ("Carrying rate", "$2", "holding_cost", 2),
        ("Holding cost (H)", 2, "holding_cost", 2),
        ("Demand (D)", 12000, "demand_rate", 12000),
        ("Demand (000s)", 12, "demand_rate", 12000),
        ("Demand (k units/month)", 1, "demand_rate", 12000),
        ("Setup cost (S)", 300, "setup_cost", 300),
        ("Supplier price per 100", 900, "outsourced_unit_cost", 9),
    ],
)
def test_forms_that_shops_use(load, header, cell, field, value):
    frame = load(text_of(rows_with(header, cell, without=field)), **HOURS)
    assert frame[field][0] == pytest.approx(value)
    assert header in notes_of(frame)


@pytest.mark.parametrize("cell", [time(4), timedelta(hours=4)])
def test_a_time_cell_is_a_length_whatever_its_header_says(load, cell):
    frame = load(book_of(rows_with("Repair time (min)", cell)), **HOURS)
    assert frame["repair_time"][0] == pytest.approx(0.002)


@pytest.mark.parametrize(
    "top",
    [
        [["name", "Demand", "Production rate", "Setup cost"], ["", "per month", "(000s)", "$"]],
        [["name", "Demand", "Production rate", "Setup cost"], ["", "monthly", "'000", ""]],
        [["", "Monthly", "in thousands", ""], ["name", "Demand", "Production rate", "Setup cost"]],
        [["Part", "Monthly", "Production", "Setup"], ["name", "demand", "rate (000s)", "cost"]],
    ],
)
def test_a_period_or_scale_in_a_second_row(load, top):
    frame = load(text_of([*top, ["hinge", 1000, 60, 300]]), defaults={"holding_cost": 2})
    assert hl.solve_many(frame)["lot_size"].tolist() == [pytest.approx(LOT)]


def test_a_column_of_periods_applies_to_its_field(load):
    rows = rows_with("Demand period", "year", "month")
    rows[2][1] = 1000
    assert load(text_of(rows))["demand_rate"].tolist() == [12000, 12000]


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("MTTR", 4, "repair_time", 0.002),
        ("Run rate", 30, "production_rate", 60000),
        ("MTBF", 500, "failure_rate", 4),
        ("Defect rate", 2, "defect_rate", 0.02),
        ("Carrying cost", 25, "holding_cost", 2),
        ("Carrying cost", 0.05, "holding_cost", 0.4),
        ("failure_rat", 4, "failure_rate", 4),
    ],
)
def test_the_first_flag_that_a_refusal_shows_gets_past_it(
    cli, tmp_path, header, cell, field, value
):
    (tmp_path / "in.tsv").write_text(text_of(rows_with(header, cell, without=field)))
    command = ["solve", "in.tsv", "--hours-per-year", 2000, "--format", "json"]
    refused = cli(*command)
    assert (refused.code, "The headers are 'name', 'demand_rate'" in refused.err) == (2, True)
    advised = shlex.split(re.search(r'--column ("[^"]*"|[\w=]+)', refused.err)[0])
    assert cli(*command, *advised).json()[0][field] == pytest.approx(value)


@pytest.mark.parametrize(
    ("header", "cell", "field"),
    [
        ("Run rate (min)", 2, "production_rate"),
        ("Cycle time", 2, "production_rate"),
        ("Cycle time", "2:00", "production_rate"),
        ("Demand per shift", 50, "demand_rate"),
        ("Demand (M)", 1, "demand_rate"),
        ("Annual setup cost", 2078, "setup_cost"),
        ("Repair time (hours per year)", 40, "repair_time"),
    ],
)
def test_a_unit_that_could_be_misread_is_asked_for(load, header, cell, field):
    with pytest.raises(hl.InputError, match=rf"{re.escape(header)}=\w+ \(UNIT\)"):
        load(text_of(rows_with(header, cell, without=field)), **HOURS)


def test_a_units_row_that_is_not_understood_is_no_item(load):
    text = text_of([HINGE, ["", "Stück/Monat"], HINGE.values()])
    with pytest.raises(hl.InputError, match="'Stück/Monat' is not understood"):
        load(text)
    assert (
        load(text, columns={"demand_rate": "demand_rate (per month)"})["demand_rate"][0] == 144000
    )


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("production_rate", 30, "units per year"),
        ("repair_time", 4, "years"),
        ("outsourced_unit_cost", 0, "charges nothing"),
        ("holding_cost", 0.016, "under 1% of the unit cost"),
    ],
)
def test_our_own_name_is_read_as_written_with_a_warning(load, field, value, words):
    frame = load(text_of(rows_with(field, value, without=field)))
    assert (frame[field][0], words in notes_of(frame)) == (value, True)


@pytest.mark.parametrize("cell", [0, "-", "n/a", "#N/A", "$ -"])
def test_no_supplier(load, cell):
    rows = [
        [*row, extra]
        for row, extra in zip(rows_with("Purchase price", cell), ("Order cost", cell), strict=True)
    ]
    frame = load(text_of(rows))
    assert hl.solve_many(frame)["cost"][0] == pytest.approx(COST)
    assert "no supplier" in notes_of(frame)


def test_column_set_and_ignore(load):
    text = "Teil;Monthly Bedarf;h;Rüsten;Kosten\nhinge;1000;7;300;8\ncap;1000;7;;8\n"
    with pytest.raises(hl.InputError, match=r"--column.*'Teil', 'Monthly Bedarf'"):
        load(text)
    frame = load(
        text,
        columns={"teil": "name", "Monthly Bedarf": "demand_rate", "Rüsten": "K", "column E": "C"},
        defaults={"production_rate": "30/h", "holding_cost": "25%", "setup_cost": 1200},
        ignore=["h"],
        **HOURS,
    )
    assert hl.solve_many(frame)["lot_size"].tolist() == pytest.approx([LOT, 2 * LOT])
    assert (list(frame["name"]), list(frame["ignored_h"])) == (["hinge", "cap"], ["7", "7"])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"columns": {"Bedarf": "demand_rate"}}, "'Bedarf', which is not a header"),
        ({"ignore": ["Bedarf"]}, "'Bedarf', which is not a header"),
        ({"columns": {"name": "demand_rat"}}, "did you mean demand_rate"),
        ({"columns": {"name": "demand_rate (UNIT)"}}, "unit is not understood"),
        ({"defaults": {"repair_cost": -1}}, "repair_cost is -1"),
        ({"defaults": {"repair_cost": "much"}}, "repair_cost is 'much'"),
        ({"defaults": {"repair_time": "4 h"}}, "--hours-per-year"),
        ({"defaults": ["repair_time"]}, "must map fields to values"),
    ],
)
def test_a_bad_instruction_is_named(load, options, complaint):
    with pytest.raises(hl.InputError, match=complaint):
        load(text_of([HINGE, HINGE.values()]), **options)


def test_a_row_without_an_order_cost_shows_the_flag_that_mends_it(cli, tmp_path):
    (tmp_path / "in.tsv").write_text(text_of(rows_with("Supplier price", 7)))
    for command in (["solve"], ["plan", "--capacity", 1], ["compare"], ["simulate"]):
        assert "--set outsourced_setup_cost=VALUE" in cli(*command, "in.tsv").err
    (row,) = cli("solve", "in.tsv", "--set", "outsourced_setup_cost=40", "--format", "json").json()
    assert row["cost"] == pytest.approx(84000 + (2 * 12000 * 40 * 2) ** 0.5)


def test_a_merged_cell_reaches_every_row_and_a_hidden_row_is_noted(load):
    book = book_of(rows_with("Supplier price", 7, None, None))
    book.active.merge_cells("G2:G4")
    book.active.row_dimensions[3].hidden = True
    frame = load(book)
    assert list(frame["outsourced_unit_cost"]) == [7, 7, 7]
    assert "row 3: hidden" in notes_of(frame)


@pytest.mark.parametrize("label", ["Fittings Total", "Subtotal fittings", "Total: fittings", ""])
def test_a_subtotal_is_no_item_but_an_item_named_total_is(load, label):
    rest = list(HINGE.values())[2:]
    rows = [HINGE, ["a", 100, *rest], ["b", 200, *rest], [label, 300, *rest]]
    rows += [["Bolts"], ["Colgate Total", 700, *rest], ["c", 50, *rest]]
    assert list(load(text_of(rows))["name"]) == ["a", "b", "Colgate Total", "c"]


EOQ_SHEET = [["Annual demand", 4000], ["Ordering cost", 90], ["Unit price", 40]]


@pytest.mark.parametrize(
    "rows",
    [
        [["Inventory carrying cost", "20%"], ["Inventory holding cost", 1200]],
        [["Holding rate", 0.2], ["Holding cost", 8]],
        [
            ["Holding cost", 8],
            ["Results"],
            ["Cycle time (days)", 27],
            ["Annual ordering cost", 1200],
        ],
        [["Holding cost", 8, None, "Total cost", 2400]],
    ],
)
def test_a_result_is_not_taken_for_an_input(load, rows):
    lots = hl.solve_many(load(text_of(EOQ_SHEET + rows)))["lot_size"]
    assert lots.tolist() == [pytest.approx(300)]


def test_a_yearly_total_alone_is_refused(load):
    with pytest.raises(hl.InputError, match="perhaps a yearly total"):
        load(text_of([*EOQ_SHEET[:2], ["EOQ", 300], ["Annual holding cost", 1200]]))


def test_the_eoq_needs_no_machine_unless_a_header_hints_at_one(load):
    frame = load("Part,Annual demand,Ordering cost,Holding cost\nhinge,1500,60,2\n")
    assert (hl.solve_many(frame)["lot_size"][0], "EOQ" in notes_of(frame)) == (300, True)
    text = "Annual demand,Setup cost,Holding cost,Machine capacity\n1500,60,2,9000\n"
    with pytest.raises(hl.InputError, match="--set production_rate=VALUE"):
        load(text)
    assert load(text, ignore=["Machine capacity"])["production_rate"][0] == np.inf


MASTER = [
    [*HINGE, "outsourced_unit_cost", "outsourced_setup_cost"],
    [*HINGE.values(), "n/a", "n/a"],
    ["bolt", 9000, None, None, 2, None, 9, 40],
    ["nut", 9000, 0, "-", 2, 9, None, 40],
    ["dormant", 0],
]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_an_item_master_is_solved_planned_and_read_back(cli, tmp_path, suffix):
    (tmp_path / "in.tsv").write_text(text_of(MASTER))
    costs = pytest.approx([COST, 82200, 82200, 0])
    assert cli("solve", "in.tsv", "--output", f"out{suffix}").code == 0
    for name in ("in.tsv", f"out{suffix}"):
        rows = cli("solve", name, "--format", "json").json()
        assert [row["sourcing"] for row in rows] == ["make", "buy", "buy", "idle"]
        assert [row["cost"] for row in rows] == costs
        planned = cli("plan", name, "--capacity", "50%", "--format", "json").json()
        assert [row["cost"] for row in planned["items"]] == costs


def test_an_item_master_in_every_command(cli, tmp_path):
    (tmp_path / "in.tsv").write_text(text_of(MASTER))
    assert "Idle: 1" in cli("solve", "in.tsv").words
    assert "only bought" in cli("solve", "in.tsv", "--item", "bolt", "--report", "b.html").words
    assert "idle" in cli("solve", "in.tsv", "--item", "dormant").words
    assert cli("plan", "in.tsv", "--capacity", 1, "--report", "p.html").code == 0
    assert cli("simulate", "in.tsv", "--item", "dormant").code == 2
    flags = ("--solvers", "newton,ipopt", "--decision", "joint", "--format", "json")
    runs = cli("compare", "in.tsv", *flags).json()
    assert [run["cost"] for run in runs] == pytest.approx([COST] * 2 + [82200] * 4)


def test_repeated_names_and_an_overloaded_machine_are_pointed_out(cli, tmp_path):
    rows = rows_with("bin", 1, 2)
    rows[2][1] = 57000
    (tmp_path / "in.tsv").write_text(text_of(rows))
    ran = cli("solve", "in.tsv")
    assert ('--item "row 3"' in ran.err, "115.0%" in ran.err, "plan" in ran.err) == (True,) * 3
    picked = cli("solve", "in.tsv", "--item", "row 3", "--format", "json").json()
    assert [row["demand_rate"] for row in picked] == [57000]


DOCUMENTS = {
    ".tsv": text_of([HINGE, HINGE.values()]),
    ".json": json.dumps([HINGE]),
    ".toml": "[[items]]\n" + "".join(f"{name} = {value!r}\n" for name, value in HINGE.items()),
}


@pytest.mark.parametrize("suffix", DOCUMENTS)
def test_standard_input(cli, monkeypatch, suffix):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(DOCUMENTS[suffix].encode())))
    assert cli("solve", "-", "--format", "json").json()[0]["cost"] == pytest.approx(COST)


def test_a_real_pipe():
    ran = run_python("-m", "hybridlot", "solve", "-", "--format", "json", input=DOCUMENTS[".tsv"])
    assert json.loads(ran.stdout)[0]["cost"] == pytest.approx(COST)


def test_text_named_xls(load):
    cells = ("".join(f"<td>{cell}</td>" for cell in row) for row in (HINGE, HINGE.values()))
    page = f"<html><table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table></html>"
    for content in (DOCUMENTS[".tsv"].encode("utf-16"), page):
        assert load(content, ".xls").to_dict("records") == [HINGE]


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (f"[{'a.' * 40}a]", ".toml"),
        (f"[{'a.' * 50_000}a]", ".toml"),
        (f"a = {'[' * 5000}{']' * 5000}", ".toml"),
        (f"{'[' * 33}{']' * 33}", ".json"),
    ],
    ids=range(4),
)
def test_the_limit_of_nesting(load, text, suffix):
    with pytest.raises(hl.InputError, match="limit of 32 levels"):
        load(text, suffix)


def test_a_template_with_no_rows_does_not_read_its_help(cli, tmp_path, load):
    cli("template", "start.xlsx")
    book = openpyxl.load_workbook(tmp_path / "start.xlsx")
    book["items"].delete_rows(2)
    with pytest.raises(hl.InputError, match="no items"):
        load(book)


ODD_CELLS = [*"-%/#\"'\n\t\0,;", "", "0", "1e999", "9" * 400, "inf", "Total", "(000s)", "1:30"]
ODD_CELLS += ["per 0", "²", "٣", "Yield", "x", "name", "MTBF", "Cycle time (s)", "$", "1,234", "[{"]


@pytest.mark.parametrize("kind", [*DOCUMENTS, "master", "down"])
def test_a_damaged_file_gives_items_or_an_input_error(load, kind):
    texts = DOCUMENTS | {"master": text_of(MASTER), "down": text_of(HINGE.items())}
    rng, outcomes = random.Random(kind), set()
    for _ in range(30):
        parts = re.split(r'([\t\n"])', texts[kind])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(parts))
            parts[at : at + rng.randint(0, 2)] = [rng.choice([*ODD_CELLS, *parts])]
        data = "".join(parts).encode()
        if rng.random() < 0.2:
            at = rng.randrange(len(data))
            data = data[:at] + rng.randbytes(2) + data[at : rng.choice([None, 2 * at])]
        try:
            hl.solve_many(load(data, kind if kind in DOCUMENTS else ".csv", **HOURS))
            outcomes.add("items")
        except hl.InputError:
            outcomes.add("refused")
    assert outcomes == {"items", "refused"}


@pytest.mark.parametrize(
    ("header", "cell", "told", "field", "value"),
    [
        ("Usage last 6 months", 6000, None, "demand_rate", 12000),
        ("Demand (3 mo)", 3000, None, "demand_rate", 12000),
        ("Shipped in past 26 weeks", 6000, "demand_rate", "demand_rate", 12000),
        ("Mthly sales", 1000, "demand_rate", "demand_rate", 12000),
        ("Sales (dozens)", 1000, "demand_rate", "demand_rate", 12000),
        ("Holding cost (fraction)", 0.25, None, "holding_cost", 2),
        ("Holding cost (% of value)", 25, None, "holding_cost", 2),
        ("Carrying %", 25, None, "holding_cost", 2),
        ("Interest rate", 0.25, "holding_cost", "holding_cost", 2),
        ("Holding cost rate", 0.25, "holding_cost", "holding_cost", 2),
        ("Yield", 0.98, "defect_rate", "defect_rate", 0.02),
        ("CT (s)", 120, None, "production_rate", 60000),
        ("Cycle time", "1m 30s", None, "production_rate", 80000),
        ("MTTR", "1h 30m", None, "repair_time", 1.5 / 2000),
        ("MTTR", "30m", None, "repair_time", 0.5 / 2000),
    ],
)
def test_a_header_keeps_its_sense(load, header, cell, told, field, value):
    text = text_of(rows_with(header, cell, without=field))
    frame = load(text, columns={header: told} if told else None, **HOURS)
    assert frame[field][0] == pytest.approx(value)


def test_a_period_in_another_language_is_asked_for(load):
    text = text_of(rows_with("Bedarf pro Monat", 1000, without="demand_rate"))
    with pytest.raises(hl.InputError, match="unit is not understood"):
        load(text, columns={"Bedarf pro Monat": "demand_rate"})


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Std hours per unit", 0.03), ("Rate/hr", 30), ("Build rate", 60000), ("Speed", "30/h")],
)
def test_an_unknown_speed_does_not_make_the_eoq(load, header, cell):
    text = text_of(rows_with(header, cell, without="production_rate"))
    with pytest.raises(hl.InputError, match="--set production_rate=inf"):
        load(text)
    assert load(text, defaults={"production_rate": "inf"})["production_rate"][0] == np.inf


@pytest.mark.parametrize("down", [False, True])
@pytest.mark.parametrize(
    ("given", "result"),
    [(("Cost per order", 60), "Holding cost"), (("Holding cost", 2), "Ordering cost")],
)
def test_a_cost_between_a_lot_and_a_total_is_no_input(load, given, result, down):
    rows = [("Demand", 1500), given, ("Order quantity", 300), (result, 300), ("Total cost", 600)]
    with pytest.raises(hl.InputError, match="own results"):
        load(text_of(rows if down else zip(*rows, strict=True)))


EOQ_HEADER = "Part,Demand,Setup cost,Holding cost\n"


@pytest.mark.parametrize(
    "rows", [",1000 pcs,,\na,1.5,60,2\nb,2,60,2", "a,1500,60,2\nb,2000,60,2\nAll parts,3500,120,4"]
)
def test_a_lone_scale_or_a_sum_of_all_parts_is_no_item(load, rows):
    assert load(EOQ_HEADER + rows)["demand_rate"].tolist() == [1500, 2000]


@pytest.mark.parametrize(
    "text", ["Monthly figures\n{}a,125,60,2", "{}a,125,60,2\nNote: demand is in thousands"]
)
def test_a_unit_in_a_title_or_footnote_is_pointed_out(load, text):
    assert "not applied to any column" in notes_of(load(text.format(EOQ_HEADER)))


def test_a_table_of_defaults_is_no_item(load):
    document = {"defaults": {"setup_cost": 300, "holding_cost": 9}, "items": [dict(HINGE)]}
    del document["items"][0]["setup_cost"]
    assert load(json.dumps(document), ".json").to_dict("records") == [HINGE]


def test_a_bad_setting_is_named_whichever_row_it_fails_in(load):
    rows = [list(HINGE), list(HINGE.values()), [*list(HINGE.values())[:-1], ""]]
    with pytest.raises(hl.InputError, match="--set beta2=inf"):
        load(text_of(rows), defaults={"beta2": "inf"})


def test_a_huge_number_is_passed_through(load):
    frame = load(json.dumps([HINGE | {"Price": 10**400}, HINGE | {"Price": 3}]), ".json")
    assert hl.solve_many(frame)["cost"].tolist() == pytest.approx([COST, COST])


@pytest.mark.parametrize(
    "odd_line", ["", "\n", '"a, b", 7,1,2,"3.5"\n', "short,7,1\n", 'x,"7,5",1,2,3\r\n']
)
def test_a_long_file_reads_as_its_parts_do(load, odd_line):
    header = "name,demand_rate,production_rate,setup_cost,holding_cost\n"
    lines = [f"p{at},{at + 1},inf,{at / 8 + 1},0.5\n" for at in range(500)]
    lines[5] += odd_line
    whole, part = (load(header + "".join(each), decimal=".") for each in (lines, lines[:50]))
    assert whole.head(len(part)).equals(part)
    assert whole.iloc[-1].tolist() == ["p499", 500, np.inf, 63.375, 0.5]
