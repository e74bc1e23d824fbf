"""The linear block's promise, through real solves."""

import numpy as np
import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, NO_SUPPLIER, assert_just_under, exact, host, is_infeasible, solve

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock
from support import COST_MODELS

pytestmark = pytest.mark.plugin

ITEMS = {
    "plain": ITEM,
    "no supplier": NO_SUPPLIER,
    "setups and scrap": ITEM.replace(
        setup_time=0.01, scrap_share=0.2, rework_scrap_share=0.1, scrap_cost=0.5
    ),
    "limits": ITEM.replace(min_run=900, max_run=2500, min_order=400, max_order=3000),
    "continuous": ITEM.replace(delivery="continuous"),
}


def assert_is_exact_policy(lot, item, cost_model="paper"):
    policy, item = lot.solution(), item.replace(demand_rate=pyo.value(lot.demand_rate))
    decisions = policy.lot_size, policy.shipments, policy.outsourced_share
    assert policy.cost == pytest.approx(hl.annual_cost(item, *decisions, cost_model=cost_model))
    assert policy.machine_load <= pyo.value(lot.machine_load) + 1e-7
    assert policy.outsourced_share == 1 or lot.makes.value > 0.5
    assert policy.outsourced_share == 0 or lot.buys.value > 0.5
    return policy


@pytest.mark.parametrize(
    ("name", "cost_model"),
    [*zip(ITEMS, COST_MODELS * 2, strict=False)],
)
def test_the_least_cost_is_just_under_the_true_one(name, cost_model):
    item, rng = ITEMS[name], np.random.default_rng([len(name), len(cost_model)])
    least = 5500 if item.setup_time else 70  # a setup time takes long to build
    m = host(item, least=least * (least > 70), most=7000, cost_model=cost_model)
    assert 0 < m.lot.error <= 1e-3
    for _ in range(3):
        demand = least * (7000 / least) ** rng.random() ** 0.5
        limit = min(demand / 8000 * rng.uniform(1 if item is NO_SUPPLIER else 0.3, 1.3), 1)
        m.demand, m.limit = demand, limit
        solve(m)
        true = exact(demand, item, max_load=limit, cost_model=cost_model)
        assert_just_under(m.lot.cost, true)
        policy = assert_is_exact_policy(m.lot, item, cost_model)
        assert true * (1 - 1e-7) <= policy.cost <= true / (1 - 1e-3)


def test_the_tolerance_is_reached_where_max_load_binds():
    item = ITEM.replace(unit_cost=1.9)
    solve(m := host(item, least=2000, most=4000, max_load=0.4))
    assert_just_under(m.lot.cost, exact(4000, item, max_load=0.4))
    assert m.lot.error <= 1e-3


def test_a_fine_tolerance_and_the_blocks_own_limits():
    options = {"max_load": 0.4, "max_shipments": 1}
    m = host(least=3900, most=4100, tolerance=1e-5, **options)
    solve(m)
    assert_just_under(m.lot.cost, exact(4000, **options), 1e-5)
    assert assert_is_exact_policy(m.lot, ITEM).shipments == 1


@pytest.mark.parametrize("demand", [0.5, 12, 59])
def test_a_small_demand_has_a_stated_error(demand):
    m = host(demand=demand)
    solve(m)
    assert 0 <= exact(demand) - pyo.value(m.lot.cost) <= m.lot.small_demand_error
    assert m.lot.solution().cost >= exact(demand) * (1 - 1e-9)


def test_coarse_packs_keep_the_bound_and_report_their_error():
    item = ITEM.replace(run_multiple=100, order_multiple=144)
    with pytest.warns(UserWarning, match="lot reaches an error of"):
        m = host(item, least=3000, most=4100)
    m.limit = 0.3
    solve(m)
    assert m.lot.error > 1e-3
    assert_just_under(m.lot.cost, exact(4000, item, max_load=0.3), m.lot.error)
    assert_is_exact_policy(m.lot, item)


@pytest.mark.parametrize("item", [ITEM, NO_SUPPLIER, ITEMS["limits"]])
def test_no_demand_costs_nothing(item):
    m = host(item, demand=0, tolerance=0.05)
    m.lot.active.fix(0)
    solve(m)
    found = m.lot.cost, m.lot.machine_load, m.lot.makes, m.lot.buys
    assert [pyo.value(each) for each in found] == pytest.approx([0] * 4, abs=1e-9)
    policy = m.lot.solution()
    assert (policy.sourcing, policy.cost, policy.machine_load) == ("idle", 0, 0)


def test_demand_that_cannot_be_made_is_infeasible():
    most = 1 / (
        1 / ITEM.production_rate + (ITEM.defect_rate + ITEM.defect_spread) / ITEM.rework_rate
    )
    m = host(NO_SUPPLIER, demand=most * 1.001, most=20_000)
    assert is_infeasible(m)
    m.demand = most * 0.999
    solve(m)
    assert_just_under(m.lot.cost, exact(most * 0.999, NO_SUPPLIER))
    m.limit = 0.5
    assert is_infeasible(m)


def fixed_demand(item, demand):
    m = pyo.ConcreteModel()
    m.lot = LinearLotSizingBlock(item=item, demand_rate=demand)
    m.total = pyo.Objective(expr=m.lot.cost)
    return m


def test_a_demand_that_is_a_number():
    m = fixed_demand(ITEM, np.int64(2500))
    m.machine = pyo.Constraint(expr=m.lot.machine_load <= 0.25)
    solve(m)
    assert_just_under(m.lot.cost, exact(2500, max_load=0.25))
    assert_is_exact_policy(m.lot, ITEM)


def test_a_demand_of_zero():
    solve(m := fixed_demand(ITEM, 0))
    assert (pyo.value(m.total), m.lot.active.value, m.lot.solution().sourcing) == (0, 0, "idle")


def test_an_item_with_no_feasible_piece():
    assert is_infeasible(fixed_demand(NO_SUPPLIER, 50_000))
    m = host(NO_SUPPLIER.replace(setup_time=0.5, max_run=10), demand=0, most=6000, max_load=1e-9)
    solve(m)
    assert m.lot.solution().sourcing == "idle"
    m.demand = 100
    assert is_infeasible(m)


@pytest.mark.parametrize("hair", [-1e-7, 1e-7])
@pytest.mark.parametrize(
    ("item", "max_load"),
    [
        (NO_SUPPLIER, 1),
        (NO_SUPPLIER, 0.5),
        (ITEM, 0.5),
        (NO_SUPPLIER.replace(setup_time=0.01, max_run=3000), 0.6),
    ],
)
def test_values_a_hair_outside_still_give_a_policy(item, max_load, hair):
    m = host(item, least=3000, most=9000, max_load=max_load)
    m.sold.deactivate()
    m.total.expr = m.lot.cost - 1000 * m.sales
    solve(m)
    cost, load = m.lot.solution().cost, m.lot.total_load.value
    m.sales.set_value(m.sales.value * (1 + hair), skip_validation=True)
    for chosen in m.lot.chosen.values():
        chosen.set_value(chosen.value - abs(hair), skip_validation=True)
    for change in (hair, -hair):
        m.lot.total_load.set_value(load + change, skip_validation=True)
        policy = m.lot.solution()
        assert policy.cost == pytest.approx(cost, rel=1e-5)
        assert policy.machine_load <= max_load + 1e-7


@pytest.mark.parametrize("how", ["fix", "bound", "constraint", "own constraint", "objective"])
def test_the_policy_follows_a_sourcing_that_the_model_cares_about(how):
    m = host(ITEM.replace(outsourced_unit_cost=4), least=3000)
    if how == "fix":
        m.lot.makes.fix(0)
    elif how == "bound":
        m.lot.makes.setub(0)
    elif how == "objective":
        m.total.expr += 1e5 * m.lot.makes
    else:
        (m if how == "constraint" else m.lot).closed = pyo.Constraint(expr=m.lot.makes <= 0)
    solve(m)
    policy = assert_is_exact_policy(m.lot, ITEM.replace(outsourced_unit_cost=4))
    assert policy.sourcing == "buy"
    assert pyo.value(m.lot.cost) <= policy.cost


def test_a_model_that_is_not_solved_says_so():
    m = host()
    with pytest.raises(hl.InputError, match="lot has no solution yet; solve"):
        m.lot.solution()
    solve(m)
    m.sales.value = 100
    with pytest.raises(hl.InputError, match="solve the model again"):
        m.lot.solution()
