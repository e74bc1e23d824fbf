import dataclasses
import math
import pickle
import re

import pytest

import hybridlot as hl
from hybridlot.formulations.item import FIELDS, NUMERIC_FIELDS
from hybridlot.formulations.parameters import Parameters

REQUIRED = {"demand_rate": 100, "production_rate": 500, "setup_cost": 20, "holding_cost": 1.5}


def test_fields_left_out_take_their_defaults():
    item = hl.Item(**REQUIRED, unit_cost=3)
    assert (item.rework_rate, item.safety_unit_cost, item.failure_rate) == (500, 3, 0)
    assert item.buyer_holding_cost == item.rework_holding_cost == item.safety_holding_cost == 1.5
    assert item.outsourced_unit_cost is None


def test_a_default_follows_the_field_that_it_copies_and_a_given_value_does_not():
    item = hl.Item(**REQUIRED, safety_holding_cost=1.5).replace(holding_cost=2)
    assert (item.buyer_holding_cost, item.safety_holding_cost) == (2, 1.5)


def test_an_item_is_frozen_and_pickles():
    with pytest.raises(dataclasses.FrozenInstanceError):
        hl.PAPER_EXAMPLE.demand_rate = 1
    assert pickle.loads(pickle.dumps(hl.PAPER_EXAMPLE)) == hl.PAPER_EXAMPLE


@pytest.mark.parametrize("name", FIELDS)
def test_a_bad_value_is_named_with_its_field_and_what_is_allowed(name):
    for value in (math.nan, -1, "many", True, [1], -math.inf):
        with pytest.raises(hl.InputError, match=f"^{name} is .*; it must be") as raised:
            hl.PAPER_EXAMPLE.replace(**{name: value})
        assert str(value) in str(raised.value)
        assert isinstance(raised.value, ValueError)
        assert isinstance(raised.value, hl.HybridLotError)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"demand_rate": None}, "demand_rate is missing"),
        ({"demand_rate": math.inf}, "demand_rate is inf"),
        ({"outsourced_unit_cost": 3}, "unit_cost is missing"),
        ({"defect_rate": 0.1, "defect_spread": 0.2}, "defect_spread is 0.2 and defect_rate is 0.1"),
        ({"defect_rate": 0.6, "defect_spread": 0.4}, "below 1"),
        ({"failure_rat": 1}, "did you mean failure_rate"),
    ],
)
def test_an_incomplete_or_inconsistent_item_is_refused(changes, complaint):
    with pytest.raises(hl.InputError, match=complaint):
        hl.Item(**REQUIRED | changes)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("repair_tme", "repair_time"),
        ("setupcost", "setup_cost"),
        ("Holding Cost", "holding_cost"),
        ("prod_rate", "production_rate"),
        ("cost_setup", "setup_cost"),
        ("demand", "demand_rate"),
        ("lead_time", None),
        ("cap", None),
        ("cycle_time", None),
        ("shortage_cost", None),
        ("interest_rate", None),
        ("demand_std", None),
        ("safety_stock", None),
        ("reorder_cost", None),
    ],
)
def test_a_hint_names_only_a_field_that_was_misspelt(typed, meant):
    with pytest.raises(hl.InputError) as refusal:
        hl.PAPER_EXAMPLE.replace(**{typed: 1})
    assert re.findall(r"did you mean (\w+)", str(refusal.value)) == [meant] * bool(meant)


def test_the_parameters_are_the_numeric_fields():
    names = [field.name for field in dataclasses.fields(Parameters)]
    assert names == [*NUMERIC_FIELDS, "has_supplier", "continuous"]
