import io
import itertools

import numpy as np
import pandas as pd
import pytest
from extended_items import KNOWN, Cap, Overtime, Tax, Trucks

import hybridlot as hl
from hybridlot.extensions import PriceBreaks, RandomDemand
from support import by_the_book, frame_of

EXAMPLE = hl.PAPER_EXAMPLE


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series, pd.Index, iter])
def test_values_keep_their_order_in_any_container(form):
    swept = hl.sweep(EXAMPLE, {"failure_rate": form([2, 1, 0])}, shipments=3, outsourced_share=0.4)
    assert swept["failure_rate"].tolist() == [2, 1, 0]
    assert swept["cost"][1] == pytest.approx(12295.06, abs=0.005)  # the paper's example


def test_each_point_of_three_inputs_is_the_item_solved_alone():
    vary = {"failure_rate": [0, 5], "shipments": range(1, 3), "max_load": [1, 0.3]}
    swept = hl.sweep(EXAMPLE, vary, cost_model="full")
    points = list(itertools.product(*vary.values()))
    assert list(swept.iloc[:, :3].itertuples(index=False, name=None)) == points
    alone = [
        hl.solve(EXAMPLE.replace(failure_rate=rate), n, max_load=load, cost_model="full").cost
        for rate, n, load in points
    ]
    assert swept["cost"].tolist() == pytest.approx(alone, rel=1e-9)


def test_a_given_policy_is_only_costed():
    lots = np.array([500.0, 2000.0])
    swept = hl.sweep(EXAMPLE, {"lot_size": lots}, shipments=2, outsourced_share=0.25)
    assert swept["cost"].tolist() == pytest.approx(by_the_book(EXAMPLE, lots, 2, 0.25))


def test_a_field_that_was_left_out_follows_the_one_it_copies():
    item = hl.Item(demand_rate=800, production_rate=np.inf, setup_cost=25, holding_cost=1)
    swept = hl.sweep(item, {"holding_cost": [1, 4]})
    assert swept["lot_size"].tolist() == pytest.approx([200, 100])  # the textbook EOQ


def test_none_leaves_a_field_out_and_an_infeasible_point_is_a_row():
    swept = hl.sweep(EXAMPLE.replace(demand_rate=20_000), {"outsourced_unit_cost": [None, 2.8]})
    assert swept["status"].tolist() == ["infeasible", "optimal"]
    assert swept["reason"].map(bool).tolist() == swept["cost"].isna().tolist() == [True, False]


def test_a_row_of_a_table_brings_its_cost_model():
    items = frame_of([EXAMPLE]).assign(cost_model="full")
    expected = hl.solve(EXAMPLE, cost_model="full").cost
    for row in (items, items.iloc[0]):
        assert hl.sweep(row, {"failure_rate": [1]})["cost"][0] == pytest.approx(expected)


def test_the_command_gives_the_same_table(cli):
    printed = cli("sweep", "--vary", "failure_rate=0:2:3", "--shipments", 2, "--format", "csv")
    theirs = pd.read_csv(io.StringIO(printed.out))
    ours = hl.sweep(EXAMPLE, {"failure_rate": [0, 1, 2]}, shipments=2)
    assert list(theirs) == list(ours)
    assert theirs["cost"].tolist() == pytest.approx(ours["cost"].tolist(), rel=1e-12)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "vary is empty"),
        ("failure_rate", "vary is a str"),
        ({"failure_rat": [1]}, "did you mean failure_rate"),
        ({3: [1]}, "not one of"),
        ({"failure_rate": 1}, "must be a list"),
        ({"failure_rate": "12"}, "must be a list"),
        ({"failure_rate": np.ones((2, 2))}, "one dimension"),
        ({"failure_rate": []}, "no values"),
        ({"failure_rate": [1, -1]}, "failure_rate is -1"),
        ({"failure_rate": [np.nan]}, "failure_rate is nan"),
        ({"demand_rate": [None]}, "demand_rate is missing"),
        ({"shipments": [1.5]}, "whole number"),
        ({"failure_rate": itertools.count()}, "too many values"),
        ({"failure_rate": range(600), "repair_cost": range(600)}, "360,000 points"),
    ],
)
def test_bad_inputs_are_named(vary, message):
    with pytest.raises(hl.InputError, match=message):
        hl.sweep(EXAMPLE, vary)


def test_the_item_is_checked():
    with pytest.raises(hl.InputError, match="one item, and there are 2"):
        hl.sweep([EXAMPLE, EXAMPLE], {"failure_rate": [1]})
    misspelt = frame_of([EXAMPLE]).rename(columns={"repair_cost": "repair_costs"})
    with pytest.raises(hl.InputError, match="looks like repair_cost"):
        hl.sweep(misspelt, {"failure_rate": [1]})


def test_an_axis_sets_a_parameter_and_own_results_are_columns():
    swept = hl.sweep(EXAMPLE, {"price": [0, 150], "size": [500, 1e4]}, extensions=[Trucks(price=1)])
    assert list(swept)[:2] == ["price", "size"]
    # With free trucks of any size, the extension changes nothing.
    assert swept["cost"][[1, 2]].tolist() == pytest.approx([11438.283727, KNOWN["trucks"][2]])
    assert (swept["trucks"][2], swept["limit_truck_load_used"][2]) == (2, pytest.approx(1000))
    assert swept["breakdown_trucks"][2] == pytest.approx(300 / swept["cycle_time"][2])


def test_a_given_lot_is_costed_with_the_extensions():
    swept = hl.sweep(EXAMPLE, {"lot_size": [1000, 5000]}, shipments=1, extensions=[Trucks()])
    assert swept["cost"][0] == pytest.approx(KNOWN["trucks"][2])
    assert swept["status"][1] == "infeasible"  # eight trucks hold 4,000
    assert "truck_load" in swept["reason"][1]


def test_an_axis_may_hold_a_parameter_that_is_no_number():
    prices = [{2000: 2.5, 5000: 2.2}, "2000: 2.5; 5000: 2.2", "cheap"]
    swept = hl.sweep(EXAMPLE, {"prices": prices}, extensions=[PriceBreaks()])
    assert swept["cost"][:2].tolist() == pytest.approx([10_820, 10_820])
    assert swept["status"][2] == "invalid"


@pytest.mark.parametrize(
    ("vary", "extensions", "message"),
    [
        ({"tax": [1]}, [], "'tax' is not"),
        ({"premum": [1]}, [Overtime()], "did you mean premium"),
        ({"speed": [1]}, [Overtime()], "'speed' is not"),
        ({"cap": ["high"]}, [Cap(), Tax()], "cap is 'high'"),
        ({"service_level": [95]}, [RandomDemand()], "service_level is 95"),
    ],
)
def test_a_bad_parameter_is_named(vary, extensions, message):
    with pytest.raises(hl.InputError, match=message):
        hl.sweep(EXAMPLE, vary, extensions=extensions)
