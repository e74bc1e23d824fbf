"""No certificate is given for a stale plan, a broken number or a host that gains from a block."""

import math

import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, exact, host, solve
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, solve_milp, true_cost

pytestmark = pytest.mark.plugin


def small(item=ITEM):
    return host(item, tolerance=0.02)


def by_appsi(m):
    solver = appsi.solvers.Highs()
    solver.config.load_solution = False
    return solver.solve(m)


WITHOUT_LOADING = {
    "legacy": lambda m: pyo.SolverFactory("highs").solve(m, load_solutions=False),
    "appsi": by_appsi,
    "new": lambda m: SolverFactory("highs").solve(
        m, load_solutions=False, raise_exception_on_nonoptimal_result=False
    ),
}


@pytest.mark.parametrize("interface", WITHOUT_LOADING)
def test_results_that_are_not_of_the_loaded_plan(interface):
    m = small()
    m.limit = 0.1
    solve(m)
    m.limit = 1  # the loaded plan still fits, and a better one exists
    with pytest.raises(hl.InputError, match="Load the results' solution"):
        true_cost(m, WITHOUT_LOADING[interface](m))
    m.demand = 7000
    with pytest.raises(hl.InputError, match=r"ended as \w*[iI]nfeasible"):
        true_cost(m, WITHOUT_LOADING[interface](m))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.limit.set_value(0.1), "breaks machine by"),
        (lambda m: m.demand.set_value(3990), "breaks sold by 10"),
        (lambda m: m.sales.setub(3000), "sales is 4000, which its bounds"),
        (lambda m: m.lot.makes.fix(0), r"breaks lot\."),
        (lambda m: m.total.set_value(m.lot.cost + 5), "the loaded plan's is"),
        (lambda m: m.sales.set_value(math.nan, skip_validation=True), "sales has no value"),
    ],
)
def test_a_model_that_changed_after_its_solve(change, message):
    results = solve(m := small())
    change(m)
    with pytest.raises(hl.InputError, match=message):
        true_cost(m, results)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("price", "coefficient of sales in total"),
        ("rent", "constant in total"),
        ("weight", "coefficient of sales in dock"),
        ("tare", "constant in dock"),
        ("least", "dock"),
        ("floor", "bound of sales"),
    ],
)
def test_a_number_that_is_not_finite_is_named(bad, place, message):
    m = small()
    sound = {"price": 0.1, "rent": 5, "weight": 2, "tare": 1, "least": 0, "floor": 0}
    m.given = pyo.Param(list(sound), initialize=sound, mutable=True)
    m.total.expr += m.given["price"] * m.sales + m.given["rent"]
    m.dock = pyo.Constraint(
        expr=(m.given["least"], m.given["weight"] * m.sales + m.given["tare"], None)
    )
    m.sales.setlb(m.given["floor"])
    results = solve(m)
    m.given[place] = bad
    for call in (lambda: true_cost(m, results), lambda: solve_milp(m)):
        with pytest.raises(hl.InputError, match=message):
            call()


def test_an_infinite_limit_is_no_limit_and_a_huge_coefficient_is_named():
    m = small()
    m.limit = math.inf
    assert solve_milp(m, 0.03).cost == pytest.approx(exact(4000), rel=0.02)
    m.open = pyo.Var(within=pyo.Binary)
    m.if_open = pyo.Constraint(expr=m.sales <= 1e20 * m.open)
    with pytest.raises(hl.InputError, match="coefficient of open in if_open"):
        solve_milp(m)


def test_what_solve_milp_cannot_express_is_not_ignored():
    m = small()
    m.either = Disjunction(expr=[[m.sales <= 1], [m.sales >= 5000]])
    with pytest.raises(hl.InputError, match=r"either\S* is a Disjunct"):
        solve_milp(m)


def markets(demands, shares=None):
    m, plants = pyo.ConcreteModel(), range(3)
    m.share = pyo.Var(plants, range(len(demands)), bounds=(0, 1))
    flows = {(p, j): demands[j] * share for (p, j), share in m.share.items()}
    served = {p: sum(flows[p, j] for j in range(len(demands))) for p in plants}
    m.lots = LinearLotSizingBlock(plants, item=ITEM, demand_rate=served, tolerance=0.02)
    m.met = pyo.Constraint(
        range(len(demands)), rule=lambda m, j: sum(flows[p, j] for p in plants) == demands[j]
    )
    m.total = pyo.Objective(expr=sum(m.lots[:].cost))
    for p, share in enumerate(shares or ()):
        m.share[p, 0].fix(share)
    return m


def test_a_market_with_no_demand_changes_nothing():
    m = markets([900, 700, 0])
    assert solve_milp(m, 0.03).cost == pytest.approx(exact(1600), rel=1e-3)
    assert sorted(pyo.value(m.lots[:].demand_rate)) == pytest.approx([0, 0, 1600], abs=1e-3)


def test_fixed_shares_may_miss_by_rounding_and_by_no_more():
    found = solve_milp(markets([1], (0.6, 0.3, 0.1)), 0.03)
    assert found.cost == pytest.approx(exact(0.6) + exact(0.3) + exact(0.1), rel=1e-3)
    with pytest.raises(hl.InputError, match=r"met\[0\] has no free Var, and is broken by 0\.001"):
        solve_milp(markets([1], (0.6, 0.299, 0.1)))


def with_rows(rows, extra_cost):
    m = small(ITEM.replace(outsourced_unit_cost=1.5))
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, None))
    m.rule = pyo.ConstraintList()
    for row in rows(m, m.lot.machine_load):
        m.rule.add(row)
    m.total.expr += extra_cost(m, m.lot.machine_load)
    return m


@pytest.mark.parametrize(
    ("rows", "extra_cost", "culprit"),
    [
        (lambda m, load: [4000 - load / 1.2e-4 <= 2000], lambda m, load: 0, "rule"),
        (lambda m, load: [load == 0.3], lambda m, load: 0, "rule"),
        (lambda m, load: [], lambda m, load: -100 * load, "total"),
        (lambda m, load: [m.x == load, m.x >= 0.2], lambda m, load: 0, "rule"),
        (lambda m, load: [load + m.x == 1], lambda m, load: 5000 * m.x, "rule"),
        (lambda m, load: [m.y == 2 * m.x, m.x == load], lambda m, load: -m.y, "rule"),
        (lambda m, load: [], lambda m, load: (load - 0.5) ** 2, "total"),
    ],
)
def test_a_gain_from_load_is_refused(rows, extra_cost, culprit):
    m = with_rows(rows, extra_cost)
    message = f"through {culprit}.*machine_load of lot.*flows=True"
    for call in (lambda: true_cost(m, 0), lambda: solve_milp(m)):
        with pytest.raises(hl.InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("rows", "extra_cost"),
    [
        (lambda m, load: [pyo.inequality(0, load, 0.8)], lambda m, load: 100 * load),
        (lambda m, load: [m.x == load, m.y == 2000 * m.x], lambda m, load: m.y),
        (lambda m, load: [load + m.x == 1], lambda m, load: 0),
        (lambda m, load: [load - 0.3 == m.y - m.x], lambda m, load: 900 * m.y),
    ],
)
def test_a_load_that_is_added_up_limited_or_priced_is_no_gain(rows, extra_cost):
    buying = 4000 * 1.51 + math.sqrt(2 * 4000 * 150 * 1.6)
    assert solve_milp(with_rows(rows, extra_cost), 0.03).cost == pytest.approx(buying)


def test_a_nonlinear_charge_on_load_is_no_gain():
    solve(m := small())
    m.total.expr += 100 * m.lot.machine_load**2
    expected = exact(4000) + 100 * pyo.value(m.lot.machine_load) ** 2
    assert true_cost(m, 0).cost == pytest.approx(expected, rel=1e-3)


def test_a_load_that_is_another_blocks_demand_is_refused():
    m = small()
    m.part = LinearLotSizingBlock(item=ITEM, demand_rate=8000 * m.lot.machine_load, tolerance=0.1)
    m.total.expr += m.part.cost
    with pytest.raises(hl.InputError, match=r"through part\..*machine_load of lot.*flows=True"):
        solve_milp(m)


def test_a_gain_from_cost_is_refused():
    m = small()
    m.spend = pyo.Constraint(expr=m.lot.cost >= 12_000)
    with pytest.raises(hl.InputError, match=r"through spend.*higher cost of lot"):
        solve_milp(m)
