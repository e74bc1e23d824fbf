"""Extensions' parameters as columns: their names, their units, histories and price breaks."""

import json
import math
import statistics
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

import hybridlot as hl
from hybridlot.extensions import PriceBreaks, RandomDemand

COSTS = {"Ordering cost": 8, "Holding cost": 0.225}
RISK = {"Annual demand": 1300, "demand_std": 150, "lead_time": 0.1, "service_level": 0.9}
RANDOM = {"extensions": [RandomDemand], "days_per_year": 250}


def text(*rows):
    return pd.DataFrame([COSTS | row for row in rows], dtype=object).to_csv(index=False)


def without(*names):
    return {name: value for name, value in RISK.items() if name not in names}


def notes(frame):
    return "\n".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Lead time (weeks)", 4, "lead_time", 4 / 52),
        ("Lead_Time_Days", 10, "lead_time", 0.04),
        ("LT (calendar days)", 73, "lead_time", 0.2),
        ("Lead time", "2 months", "lead_time", 1 / 6),
        ("Supplier lead time (working days)", 25, "outsourced_lead_time", 0.1),
        ("Lead time std dev (days)", 5, "lead_time_std", 0.02),
        ("Service level", 95, "service_level", 0.95),
        ("service_level", 95, "service_level", 0.95),
        ("Target service level %", 0.95, "service_level", 0.95),
        ("CSL", "97.5%", "service_level", 0.975),
        ("Stockout cost ($/unit)", 7.5, "shortage_cost", 7.5),
        ("Std dev of weekly demand", 10, "demand_std", 10 * math.sqrt(52)),
        ("Daily demand SD", 2, "demand_std", 2 * math.sqrt(250)),
        ("std_daily_demand", 2, "demand_std", 2 * math.sqrt(250)),
        ("Demand std (per 4 weeks)", 30, "demand_std", 30 * math.sqrt(13)),
        ("σ (thousands per month)", 0.05, "demand_std", 50 * math.sqrt(12)),
        ("Standard deviation", "40 per month", "demand_std", 40 * math.sqrt(12)),
        ("Standard deviation", 150, "demand_std", 150),
    ],
)
def test_what_planners_call_the_parameters(load, header, cell, name, value):
    frame = load(
        text(without(name, name.replace("shortage_cost", "service_level")) | {header: cell}),
        **RANDOM,
    )
    assert frame[name][0] == pytest.approx(value)


@pytest.mark.parametrize("header", ["Std dev", "demand_std"])
def test_a_deviation_takes_the_period_of_each_items_demand(load, header):
    rest = without("Annual demand", "demand_std") | {header: 10, "Demand": 100}
    frame = load(
        text(rest | {"Demand period": "week"}, rest | {"Demand period": "month"}), **RANDOM
    )
    assert frame["demand_std"].tolist() == pytest.approx([10 * 52**0.5, 10 * 12**0.5])


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"Demand": 1300, "Std dev": 150}, r"Std dev=demand_std \(UNIT\).*per day, per week"),
        ({"Monthly demand (000s)": 2, "Std dev": 150}, "settles what period"),
        ({"Annual demand": 1300, "Std dev": 4}, r"Std dev=demand_std \(per day\)"),
        ({"Daily demand": 5, "Std dev": 400}, r"Std dev=demand_std \(per year\)"),
        ({"Annual demand": 1300, "Std dev (days)": 2}, "not a length of time"),
        ({"Annual demand": 1300}, "no column for demand_std"),
    ],
)
def test_a_period_that_is_not_settled_is_asked_for(load, columns, advice):
    with pytest.raises(hl.InputError, match=advice):
        load(text(without("Annual demand", "demand_std") | columns), **RANDOM)


def test_a_lead_time_with_no_unit_is_asked_for_and_can_be_told(load):
    table = text(without("lead_time", "service_level") | {"Lead time": 14})
    with pytest.raises(hl.InputError, match=r'--column "Lead time=lead_time \(days\)"'):
        load(table, **RANDOM)
    told = {"columns": {"Lead time": "lead_time (days)"}, "defaults": {"service_level": "95%"}}
    frame = load(table, **told, **RANDOM)
    assert frame.loc[0, ["lead_time", "service_level"]].tolist() == pytest.approx([0.056, 0.95])


def test_an_instance_needs_no_column_for_what_it_has(load):
    frame = load(text(without("service_level")), extensions=[RandomDemand(service_level=0.9)])
    assert "service_level" not in frame


def test_without_the_extension_its_columns_pass_through_with_one_note(load):
    columns = {"Lead time (days)": "14", "Service level": "95%", "Price breaks": "400: 0.7"}
    frame = load(text({"Annual demand": 1300} | columns))
    assert frame.loc[0, list(columns)].to_dict() == columns
    assert notes(frame).count("--with random-demand --with price-breaks") == 1
    assert "--with" not in notes(load(text({"Annual demand": 1300, "Bin": 4})))
    with pytest.raises(hl.InputError, match="only under --with random-demand"):
        load(text({"Annual demand": 1300}), defaults={"service_level": 0.9})


PAST = [90, 110, 70, 130]


@pytest.mark.lowest
@pytest.mark.parametrize(
    ("headers", "in_a_year"),
    [
        (["Nov", "Dec", "Jan", "Feb"], 12),
        (["Sales Jan-24", "Sales Feb-24", "Sales Mar-24", "Sales Apr-24"], 12),
        (["Januar", "Februar", "März", "April"], 12),
        (["2024-01", "2024-02", "2024-03", "2024-04"], 12),
        (["01/02/2024", "01/03/2024", "01/04/2024", "01/05/2024"], 12),
        (["Month 1", "Month 2", "Month 3", "Month 4"], 12),
        (["W1", "W2", "W3", "W4"], 52),
        (["demand_week_1", "demand_week_2", "demand_week_3", "demand_week_4"], 52),
        ([datetime(2024, 1, 22) + timedelta(7 * week) for week in range(4)], 52),
        (["Q1", "Q2", "Q3", "Q4"], 4),
    ],
)
def test_a_history_gives_the_demand_and_its_deviation(load, headers, in_a_year):
    book, rest = openpyxl.Workbook(), COSTS | without("Annual demand", "demand_std")
    book.active.append(["Item", *headers, *rest])
    book.active.append(["bolt", *PAST, *rest.values()])
    frame = load(book, **RANDOM)
    assert frame["demand_rate"][0] == pytest.approx(100 * in_a_year)
    assert frame["demand_std"][0] == pytest.approx(statistics.stdev(PAST) * in_a_year**0.5)
    assert "the standard deviation of 4" in notes(frame)


@pytest.mark.parametrize(
    "headers",
    [["Jan 7", "Jan 14", "Jan 21"], ["Price Jan", "Price Feb", "Price Mar"], ["Jan", "Feb"]],
)
def test_what_only_looks_like_a_history_is_not_read(load, headers):
    with pytest.raises(hl.InputError, match="no column for demand_rate"):
        load(text(dict.fromkeys(headers, 5)))


def test_gaps_dashes_words_and_totals_in_a_history(load):
    rows = [("a", 30, "", 60), ("b", 30, "-", 60), ("c", 30, "many", 60), ("Total", 90, "", 180)]
    frame = load(
        text(*(dict(zip(["Item", "Jan", "Feb", "Mar"], row, strict=True)) for row in rows))
    )
    assert frame["demand_rate"].tolist() == [540, 360, "many"]
    assert "row 2, row 4: a month with no number is left out" in notes(frame)


def test_a_stated_demand_goes_before_a_history(load):
    frame = load(text(without("demand_std") | {"Jan": 90, "Feb": 100, "Mar": 110}), **RANDOM)
    assert frame.loc[0, ["demand_rate", "demand_std"]].tolist() == pytest.approx([1300, 1200**0.5])


BOUGHT = {"Annual demand": 1300, "Ordering cost": 8, "Holding rate": "30%"}
BREAKS = {"extensions": [PriceBreaks]}
STATED = {"outsourced_unit_cost": 0.75, "holding_cost": 0.225, "holding_rate": 0.3}


@pytest.mark.parametrize(
    "columns",
    [
        {"Price": 0.75, "Price breaks": "400: 0.72; 800: 0.68"},
        {"Supplier price": "0,75", "Quantity discounts": "400: 0,72; 800: 0,68"},
        {"Unit cost": 0.75, "prices": "400+ @ $0.72 | 800 = $0.68"},
        {"Unit cost": 75, "Price unit": 100, "Price breaks": "400: 72, 800: 68"},
        {"Supplier price": 0.75, "Price breaks": {"400": 0.72, "800": 0.68}},
        {"Supplier price": 0.75, "Price breaks": [[400, 0.72], [800, 0.68]]},
    ],
)
def test_price_breaks_in_one_cell(load, columns):
    frame = load(json.dumps(BOUGHT | columns), ".json", **BREAKS)
    assert frame["prices"][0] == "400: 0.72; 800: 0.68"
    assert frame.loc[0, list(STATED)].to_dict() == pytest.approx(STATED)


def test_a_break_at_one_unit_is_the_suppliers_price(load):
    frame = load(json.dumps(BOUGHT | {"Price breaks": "1: 0.75; 400: 0.72"}), ".json", **BREAKS)
    assert frame.loc[0, list(STATED)].to_dict() == pytest.approx(STATED)


@pytest.mark.parametrize("cell", ["400", "400: 5%", "400: 0.7; 400: 0.6", "ask"])
def test_bad_price_breaks_fail_only_their_row(load, cell):
    rows = [{"Demand": 1300, "Price": 0.75, "Price breaks": each} for each in (cell, "", "9: 0.7")]
    results = hl.solve_many(load(text(*rows), **BREAKS), **BREAKS)
    assert results["status"].tolist() == ["invalid", "optimal", "optimal"]
    assert "400: 0.72; 800: 0.68" in results["reason"][0]


@dataclass(frozen=True)
class Oven(hl.Extension):
    trays: float
    price: float = 2
    loss: float = 0
    warm_up: float = field(default=0, metadata={"unit": "years", "range": (0, 1)})
    is_gas: bool = False


def test_a_users_own_parameters(load):
    row = {"Demand": 100, "Trays": "2k", "price": "$3", "Loss": "5%", "is_gas": "TRUE"}
    options = {"extensions": [Oven], "hours_per_year": 2000}
    frame = load(text(row), defaults={"warm_up": "4 h"}, **options)
    names = ["trays", "price", "loss", "warm_up", "is_gas"]
    assert frame.loc[0, names].tolist() == [2000, 3, 0.05, 0.002, True]
    assert "unit_cost" not in frame
    with pytest.raises(hl.InputError, match="warm_up is 3; it must be a number from 0 to 1"):
        load(text(row), defaults={"warm_up": 3}, **options)
    with pytest.raises(hl.InputError, match="no column for trays"):
        load(text({"Demand": 100}), **options)


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        ("Demand M1,Demand M2,Demand M3", {}),
        ("Jan,Feb,Mrz", {}),
        ("P1,P2,P3", {"P1..P3": "demand_rate (per month)"}),
        ("Period 08,Period 09,Period 10", {"Period 08..Period 10": "demand_rate (per month)"}),
        ("1,2,3", {"1..3": "demand_rate (per month)"}),
        ("Sty,Lut,Marzec", dict.fromkeys(("Sty", "Lut", "Marzec"), "demand_rate (per month)")),
    ],
)
def test_any_columns_can_be_a_history(load, headers, columns):
    text = f"{headers},Order cost,Holding cost,lead_time,service_level\n70,100,130,8,1,0.1,0.9"
    row = load(text, columns=columns, **RANDOM).iloc[0]
    assert [row["demand_rate"], row["demand_std"]] == pytest.approx([1200, 30 * math.sqrt(12)])


def test_one_wrong_service_level_fails_only_its_row(load):
    rows = [without("service_level") | {"Service level": cell} for cell in (95, 0.9, 950, 98)]
    results = hl.solve_many(load(text(*rows), **RANDOM), extensions=[RandomDemand])
    assert list(results["service_level"]) == pytest.approx([0.95, 0.9, 950, 0.98])
    assert list(results["reason"] != "") == [False, False, True, False]


@pytest.mark.parametrize(
    "cell",
    [
        "400-799: 0.72; 800+: 0.68",
        ">=400: 0.72; ≥ 800: 0.68",
        "400 @ 0.72, 800 @ 0.68",
        "400: 72 per 100; 800: 68 per 100",
    ],
)
def test_price_breaks_as_price_lists_write_them(load, cell):
    row = {"Annual demand": 1300, "Supplier price": 0.75, "Price breaks": cell}
    assert load(text(row), extensions=[PriceBreaks])["prices"][0] == "400: 0.72; 800: 0.68"


@pytest.mark.parametrize(("demand", "level"), [(100, 0.3), (0.1, 95)])
def test_one_odd_item_gets_a_warning_and_stops_no_other(load, demand, level):
    head = "Weekly demand,SD,Service level,lead_time,Order cost,Holding cost"
    frame = load(f"{head}\n100,20,95,0.1,8,1\n{demand},20,{level},0.1,8,1", **RANDOM)
    assert list(frame["demand_std"]) == pytest.approx([20 * math.sqrt(52)] * 2)
    assert "It is solved as written" in notes(frame)


def test_months_may_stand_under_a_heading_of_demand(load):
    table = "Item,{},,,,Order cost,Holding cost\n,Jan,Feb,Mar,Apr,,\na,70,100,110,120,8,1"
    assert list(load(table.format("Sales"))["demand_rate"]) == [1200]
    with pytest.raises(hl.InputError, match="no column for demand_rate"):
        load(table.format("Stock"))
