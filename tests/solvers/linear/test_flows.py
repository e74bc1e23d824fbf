"""Made and bought units, and sources that the host forces, against `solve` at a given split."""

import numpy as np
import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, NO_SUPPLIER, assert_just_under, exact, host, is_infeasible, solve

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock

pytestmark = pytest.mark.plugin

RANGE = {"least": 3800, "most": 4200}


@pytest.mark.parametrize("bought", [0, 1, 1300, 3999, 4000])
@pytest.mark.parametrize("item", [ITEM, ITEM.replace(setup_time=0.02)], ids=["plain", "setups"])
def test_the_cost_and_the_policy_follow_the_split(item, bought):
    m = host(item, flows=True, tolerance=3e-3, **RANGE)
    m.split = pyo.Constraint(expr=m.lot.bought == bought)
    solve(m)
    true, policy = exact(4000, item, outsourced_share=bought / 4000), m.lot.solution()
    assert pyo.value(m.lot.made) == pytest.approx(4000 - bought, abs=1e-5)
    assert_just_under(m.lot.cost, true, 3e-3)
    assert policy.outsourced_share == pytest.approx(bought / 4000, abs=1e-8)
    assert true * (1 - 1e-7) <= policy.cost <= true / (1 - 3e-3)


def test_a_price_on_bought_units_is_a_dearer_supplier():
    item = ITEM.replace(failure_rate=0)  # repairs would lengthen the year that the price is for
    m = host(item.replace(outsourced_unit_cost=1.5), flows=True, **RANGE)
    m.limit = 0.3
    m.total.expr += 2 * m.lot.bought
    solve(m)
    best = hl.solve(item.replace(outsourced_unit_cost=3.5), max_load=0.3)
    assert 0 < best.outsourced_share < 1
    assert_just_under(m.total, best.cost)
    assert m.lot.solution().outsourced_share == pytest.approx(best.outsourced_share, abs=1e-6)


@pytest.mark.parametrize("flows", [True, False])
@pytest.mark.parametrize(("makes", "buys"), [(1, 0), (0, 1), (1, 1)])
def test_a_forced_source_keeps_the_bound(makes, buys, flows):
    """Buying beats every hybrid here, and the best one makes next to nothing."""
    item = ITEM.replace(outsourced_unit_cost=1.5)
    m = host(item, flows=flows, **RANGE)
    m.lot.makes.fix(makes)
    m.lot.buys.fix(buys)
    solve(m)
    true = exact(4000, item, outsourced_share=1 - 1e-9 if makes and buys else buys)
    assert_just_under(m.lot.cost, true, 1e-3 if flows else 1)
    policy = m.lot.solution()
    assert (policy.outsourced_share < 1, policy.outsourced_share > 0) == (makes, buys)
    assert policy.cost >= true * (1 - 1e-7)


def test_made_units_can_be_another_blocks_demand():
    part = NO_SUPPLIER.replace(
        unit_cost=0.05, setup_cost=50, production_rate=50_000, defect_rate=0, defect_spread=0
    )
    parent = ITEM.replace(outsourced_unit_cost=5)
    m = pyo.ConcreteModel()
    m.parent = LinearLotSizingBlock(item=parent, flows=True)
    m.part = LinearLotSizingBlock(item=part, demand_rate=2 * m.parent.made)
    m.parts_are_scarce = pyo.Constraint(expr=m.part.demand_rate <= 6000)
    m.total = pyo.Objective(expr=m.parent.cost + m.part.cost)
    solve(m)
    costs = [
        exact(4000, parent, outsourced_share=1 - made / 4000) + exact(2 * made, part)
        for made in np.linspace(300, 3000, 10)
    ]
    assert_just_under(m.total, min(*costs, exact(4000, parent, outsourced_share=1)))
    assert m.parent.solution().outsourced_share == pytest.approx(0.25)
    assert m.part.solution().cost == pytest.approx(exact(6000, part))


def test_with_no_supplier_nothing_can_be_bought():
    m = host(NO_SUPPLIER, flows=True, **RANGE)
    m.some = pyo.Constraint(expr=m.lot.bought >= 1)
    assert is_infeasible(m)


@pytest.mark.parametrize("name", ["made", "bought"])
def test_without_flows_the_error_says_how_to_get_them(name):
    with pytest.raises(AttributeError, match="flows=True"):
        getattr(host().lot, name)


def test_a_piece_that_is_not_chosen_takes_no_load():
    """With instant production, the load's own bound is the same as the machine's."""
    item = ITEM.replace(production_rate=np.inf, rework_rate=np.inf, setup_time=0.01)
    m = host(item, tolerance=0.05, **RANGE)
    m.lot.makes.fix(0)
    m.total.expr = -m.lot.machine_load
    solve(m)
    assert pyo.value(m.lot.machine_load) == pytest.approx(0, abs=1e-9)
