"""The same promise with extensions, and the refusal of those that cannot be bounded."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from extended_items import KNOWN, Cap, Shelf, Tax, extension
from linear_checks import check
from linear_hosts import ITEM, assert_just_under, exact, host, is_infeasible, solve

import hybridlot as hl
from hybridlot.extensions import RandomDemand
from hybridlot.plugin import LinearLotSizingBlock
from hybridlot.solvers.linear import approximation, component

pytestmark = pytest.mark.plugin

POOLED = RandomDemand(variance_to_mean=500, lead_time=0.04, service_level=0.95)


def fixed_demand(extensions, item=ITEM, **options):
    m = pyo.ConcreteModel()
    m.lot = LinearLotSizingBlock(item=item, extensions=extensions, **options)
    m.total = pyo.Objective(expr=m.lot.cost)
    return m


@pytest.mark.parametrize("name", ["cap", "trucks", "overtime", "shortages", "breaks"])
def test_the_known_optima(name):
    extensions, cost_model, cost, _, _, _, own = KNOWN[name]
    tolerance = 0.01 if name in ("cap", "overtime") else 1e-3
    solve(m := fixed_demand(extensions, cost_model=cost_model, tolerance=tolerance))
    assert_just_under(m.lot.cost, cost, tolerance)
    policy = m.lot.solution()
    assert cost * (1 - 1e-6) <= policy.cost <= cost / (1 - tolerance)
    assert own.keys() <= policy.extras.keys()


@pytest.mark.parametrize("demand", [1000, 2345, 6000])
def test_pooled_risk_costs_the_square_root_of_the_demand(demand):
    solve(m := host(demand=demand, least=1000, extensions=(POOLED,)))
    buffer = 1.6448536269514722 * math.sqrt(500 * demand * 0.04)
    true = exact(demand) + ITEM.buyer_holding_cost * buffer
    assert_just_under(m.lot.cost, true)
    policy = m.lot.solution()
    assert (policy.cost, policy.extras["buffer_stock"]) == pytest.approx((true, buffer), rel=1e-5)


@pytest.mark.parametrize(
    ("extensions", "flows"), [([POOLED, Tax()], True), ([Shelf()], False)], ids=["costs", "limit"]
)
def test_the_promise_at_random_demands_splits_and_loads(extensions, flows):
    assert check(ITEM, 6000, 0.01, 3000, flows, points=12, extensions=extensions) <= 0.01


def test_a_limit_rules_out_the_splits_and_demands_that_break_it():
    supplier = extension(limits=lambda item, policy: {"supplier": (policy.bought, 1000)})
    plant = extension(limits=lambda item, policy: {"plant": (policy.made, 3200)})
    m = host(least=3000, extensions=(supplier, plant), flows=True, tolerance=0.01)
    solve(m)
    assert_just_under(m.lot.cost, exact(4000, outsourced_share=0.2), 0.01)
    assert m.lot.solution().outsourced_share == pytest.approx(0.2, abs=0.003)
    m.demand = 4201
    assert is_infeasible(m)
    assert is_infeasible(fixed_demand([Cap(1000)]))


def test_a_rebate_may_make_the_cost_negative():
    rebate = extension(costs=lambda item, policy: {"rebate": -5 * item.demand_rate})
    solve(m := host(least=3000, extensions=(rebate,), tolerance=0.01))
    true = exact(4000) - 20_000
    assert true * 1.01 <= pyo.value(m.lot.cost) <= true < 0


def test_identical_items_share_the_work(monkeypatch):
    built = []
    monkeypatch.setattr(
        component, "approximate", lambda *x: built.append(x) or approximation.approximate(*x)
    )
    m = pyo.ConcreteModel()
    items = {name: ITEM.replace(name=name) for name in "abc"}
    extensions = {"a": [Tax()], "b": [Tax()], "c": [Tax(0.1)]}
    m.taxed = LinearLotSizingBlock(list(items), item=items, extensions=extensions, tolerance=0.05)
    assert len(built) == 2
    m.plain, m.other = (LinearLotSizingBlock(item=items[name]) for name in "ab")
    assert m.plain._pieces is m.other._pieces


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"costs": lambda item, _: {"c": max(item.demand_rate, 3500)}}, "costs: it branches on"),
        ({"costs": lambda item, _: {"c": 9 * (item.demand_rate == 3500)}}, "costs: it branches on"),
        ({"costs": lambda item, _: {"c": np.sqrt(item.demand_rate)}}, "hybridlot.math"),
        ({"costs": lambda _, policy: {"c": 1 if policy.bought else 0}}, "costs: it branches on"),
        ({"costs": lambda _, policy: {"c": -policy.lot_size}}, "no lower bound"),
        ({"decisions": lambda item: {"x": hl.Real(0, item.demand_rate)}}, "it uses the demand"),
        (
            {"decisions": lambda item: {"x": hl.Real(0, min(item.demand_rate, 1))}},
            "uses the demand",
        ),
        ({"decisions": lambda _: {f"x{i}": hl.Real(0, 1) for i in range(7)}}, "at most 6"),
        ({"fields": lambda item, _: {"demand_rate": 2 * item.demand_rate}}, "changes demand_rate"),
        ({"fields": lambda *_: {"max_run": 900}}, "changes max_run"),
    ],
)
def test_what_cannot_be_bounded_is_refused(methods, message):
    with pytest.raises(hl.InputError, match=f"lot: .*{message}"):
        fixed_demand([extension(**methods)], tolerance=0.05)
