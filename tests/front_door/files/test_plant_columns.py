"""Minimums, multiples, setup time, scrap and delivery, as files and tables state them."""

import json
import warnings

import pandas as pd
import pytest

import hybridlot as hl

pytestmark = pytest.mark.filterwarnings("ignore::hybridlot.ReadingNote")

MADE = {"demand_rate": 12000, "production_rate": 60000, "setup_cost": 300, "holding_cost": 2}
BOTH = MADE | {"unit_cost": 8, "Supplier price": 9}
EOQ = {"Demand": 1200, "Ordering cost": 75, "Holding cost": 2}
HOURS = {"hours_per_year": 2000}


def text(*rows):
    return pd.DataFrame(rows, dtype=object).to_csv(index=False)


def notes(frame):
    return "\n".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("row", "fields"),
    [
        (MADE | {"MOQ": 5000, "Pack size": 144}, {"min_run": 5000, "run_multiple": 144}),
        (BOTH | {"MOQ": 5000, "Pack size": 144}, {"min_order": 5000, "order_multiple": 144}),
        (BOTH | {"Min. lot size": 50, "Maximum batch": "2k"}, {"min_run": 50, "max_run": 2000}),
        (BOTH | {"Max order qty": 900, "SETUP_TIME": "1h 30m"}, {"max_order": 900}),
        (MADE | {"Order multiple": 12, "Rounding value": 50}, {"run_multiple": 300}),
        (MADE | {"MOQ": 500, "Minimum lot size": 800}, {"min_run": 800}),
        (MADE | {"Setup time (min)": 45}, {"setup_time": 0.75 / 2000}),
        (MADE | {"Setup hours": 4}, {"setup_time": 0.002}),
        (MADE | {"Changeover time (min/batch)": 120}, {"setup_time": 0.001}),
        (MADE | {"Changeover": "4 h"}, {"setup_time": 0.002}),
        (MADE | {"Scrap %": 3}, {"defect_rate": 0.03, "scrap_share": 1}),
        (MADE | {"Scrap rate": "3%", "Yield": "97%"}, {"defect_rate": 0.03, "scrap_share": 1}),
        (MADE | {"θ1": 0.5, "Disposal cost ($)": 2}, {"scrap_share": 0.5, "scrap_cost": 2}),
        (MADE | {"Delivery": " After Lot"}, {"delivery": "after_lot"}),
        (MADE | {"delivery": "CONTINUOUS"}, {"delivery": "continuous"}),
    ],
)
def test_usual_headers(load, row, fields):
    frame = load(text(row), **HOURS)
    assert frame.loc[0, list(fields)].to_dict() == pytest.approx(fields)
    assert "passed through" not in notes(frame)


def test_a_rule_binds_the_one_source_that_a_row_has(load):
    rules = {"MOQ": 5000, "Batch multiple": 144}
    bought = {"demand_rate": 12000, "holding_cost": 2, "Supplier price": 9, "Order cost": 50}
    solved = hl.solve_many(load(text(MADE | rules, bought | rules)))
    assert solved["run_size"].tolist() == pytest.approx([5040, 0])
    assert solved["order_size"].tolist() == pytest.approx([0, 5040])


@pytest.mark.parametrize("header", ["MOQ", "min_order", "min_run", "Minimum lot size"])
@pytest.mark.parametrize("price", [{}, {"Supplier price": 3}])
def test_any_minimum_binds_an_eoq(load, header, price):
    frame = load(text(EOQ | price | {header: 500}))  # the free lot is 300
    assert hl.solve_many(frame)["lot_size"].tolist() == pytest.approx([500])


def test_our_own_name_keeps_its_source_and_warns_if_that_is_absent(load):
    frame = load(text(MADE), defaults={"min_order": 500})
    assert "min_run" not in frame
    assert "--set min_run=VALUE" in notes(frame)


@pytest.mark.parametrize("header", ["Max lot size", "max_run", "Pack size", "MOQ"])
@pytest.mark.parametrize("cell", [0, "", "-", "#N/A"])
def test_no_rule(load, header, cell):
    frame = load(text(MADE | {header: cell}, MADE | {header: 100}))
    free = hl.solve(hl.Item(**MADE)).cost
    assert hl.solve_many(frame)["cost"][0] == pytest.approx(free)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"Setup time": 30}, '--column "Setup time=setup_time (UNIT)"'),
        ({"SETUP_TIME": 0.05}, '--column "SETUP_TIME=setup_time (UNIT)"'),
        ({"Setup time (min)": 30}, "--hours-per-year"),
        ({"Delivery": "Monday"}, "--set delivery=continuous"),
        ({"delivery": "Monday"}, "--set delivery=continuous"),
        ({"MOQ": "1 pallet"}, "--column MOQ=min_order"),
        ({"MOQ": 5, "MOQ unit": "cases"}, "'5 cases'"),
        ({"MOQ": -1}, "--column MOQ=min_order"),
        ({"MOQ": "5.000"}, "--decimal"),
        ({"Pack size (kg)": 25}, "--column"),
        ({"Scrap": 30}, '--column "Scrap=scrap_rate (%)"'),
        ({"Scrap %": 2}, '--column "Scrap %=scrap_share"'),
        ({"Min ordr": 500}, '--column "Min ordr=min_order"'),
    ],
)
def test_a_doubtful_column_passes_through_with_a_warning(load, columns, advice):
    item = MADE | {"defect_rate": 0.05}
    frame = load(text(item | columns))
    assert frame.iloc[0].to_dict() == item | {key: str(cell) for key, cell in columns.items()}
    assert advice in notes(frame)
    assert hl.solve_many(frame)["cost"][0] == pytest.approx(hl.solve(hl.Item(**item)).cost)


@pytest.mark.parametrize(
    "header", ["Lot size", "Order quantity", "Scrap qty", "Cs", "Delivery days"]
)
def test_a_header_about_something_else_is_not_read(load, header):
    frame = load(text(MADE | {header: 0.2}))
    assert list(frame) == [*MADE, header]
    assert "min_" not in notes(frame)


@pytest.mark.parametrize(("field", "share"), [("scrap_rate", 0.4), ("scrap_share", 0.02)])
def test_scrap_beside_defects_is_read_as_told(load, field, share):
    frame = load(text(MADE | {"Defects %": 5, "Scrap %": 2}), columns={"Scrap %": field})
    assert frame.loc[0, ["defect_rate", "scrap_share"]].tolist() == pytest.approx([0.05, share])


def test_instructions(load):
    frame = load(
        text(BOTH | {"delivery": "Monday", "Rüstzeit": 30}),
        columns={"Rüstzeit": "setup_time (minutes)"},
        defaults={"delivery": "Continuous", "min_order": 500},
        **HOURS,
    )
    fields = {"setup_time": 0.00025, "min_order": 500, "delivery": "continuous"}
    assert frame.loc[0, list(fields)].to_dict() == pytest.approx(fields)
    assert frame["ignored_delivery"][0] == "Monday"
    for options in ({"defaults": {"delivery": "daily"}}, {"columns": {"Day": "delivery"}}):
        with pytest.raises(hl.InputError, match="after_lot"):
            load(text(MADE | {"Day": "Monday"}), **options)


def test_a_wrong_word_under_our_own_name_fails_only_its_row(load):
    frame = load(text(MADE | {"delivery": "continuous"}, MADE | {"delivery": "continous"}))
    assert hl.solve_many(frame)["status"].tolist() == ["optimal", "invalid"]


def test_a_setup_of_years_under_our_own_name_is_read_with_a_warning(load):
    frame = load(text(MADE | {"setup_time": 4}))
    assert frame["setup_time"][0] == 4
    assert "a setup of over five weeks" in notes(frame)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "json"])
def test_output_reads_back_to_the_same_answer(cli, tmp_path, suffix):
    hybrid = BOTH | {"max_load": 0.13, "Pack size": 144, "Batch multiple": 35, "Scrap %": 3}
    stocked = MADE | {"MOQ": 5000, "Delivery": "continuous", "Changeover (h)": 4, "Setup time": 2}
    source, output = tmp_path / "items.csv", tmp_path / f"solved.{suffix}"
    source.write_text(text(hybrid, stocked))
    assert cli("solve", source, "--hours-per-year", 2000, "-o", output).code == 0
    first, again = (hl.solve_many(hl.read_items(path, **HOURS)) for path in (source, output))
    assert first["sourcing"].tolist() == ["hybrid", "make"]
    assert list(again.columns) == list(first.columns)
    for name in ("cost", "run_size", "order_size", "breakdown_scrap"):
        assert again[name].tolist() == pytest.approx(first[name].tolist(), rel=1e-9)


def test_no_lower_bound_is_null_in_json(cli, tmp_path):
    (path := tmp_path / "items.csv").write_text(text(MADE, MADE | {"holding_cost": -1}))
    rows = json.loads(cli("solve", path, "--format", "json").out, parse_constant=pytest.fail)
    assert rows[1]["lower_bound"] is None


@pytest.mark.parametrize(
    "column",
    [
        {"MOQ": 5000},
        {"Setup time": 3},
        {"Scrap %": 2},
        {"delivery": "Mon"},
        {"Delivery": "continuous"},
    ],
)
def test_a_callers_own_table_warns_of_a_near_miss(column):
    with pytest.warns(hl.ReadingNote, match="passed through unread"):
        solved = hl.solve_many(pd.DataFrame([MADE | column]))
    assert solved["cost"][0] == pytest.approx(hl.solve(hl.Item(**MADE)).cost)


def test_what_the_reader_warned_of_is_not_repeated(load):
    frame = load(text(MADE | {"Setup time": 30, "delivery": "Monday"}))
    with warnings.catch_warnings(action="error"):
        assert hl.solve_many(frame)["status"][0] == "optimal"
