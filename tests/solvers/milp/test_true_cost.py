"""The true cost and the gap of a solved model, and the examples that use them."""

import math
import runpy

import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, exact, host, solve
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, LotSizingBlock, true_cost
from support import ROOT, run_python

pytestmark = pytest.mark.plugin

INTERFACES = {
    "legacy": lambda: pyo.SolverFactory("highs"),
    "appsi": appsi.solvers.Highs,
    "new": lambda: SolverFactory("highs"),
}


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def assert_proves(found, best, gap=1.2e-3):
    assert found.bound <= best <= found.cost * (1 + 1e-7)
    assert found.gap == pytest.approx(1 - found.bound / found.cost)
    assert found.gap <= gap


@pytest.mark.parametrize("interface", INTERFACES)
def test_every_kind_of_results_in_both_senses(interface):
    m = host()
    found = true_cost(m, INTERFACES[interface]().solve(m))
    assert_proves(found, exact(4000))
    assert pyo.value(m.total) < found.cost  # the model is left as it was

    m.total.deactivate()
    m.profit = pyo.Objective(expr=4 * m.sales - m.lot.cost, sense=pyo.maximize)
    found = true_cost(m, INTERFACES[interface]().solve(m))
    assert found.cost == pytest.approx(16_000 - exact(4000))
    assert 0 < found.bound - found.cost <= 1.1e-3 * exact(4000)
    assert found.gap == pytest.approx(found.bound / found.cost - 1)


def test_costs_keep_their_weights_and_a_deactivated_block_is_left_out():
    m = pyo.ConcreteModel()
    m.lots = LinearLotSizingBlock([1000, 3000, 5000], item=ITEM, demand_rate=lambda m, d: d)
    m.lots[5000].deactivate()
    m.total = pyo.Objective(expr=0.3 * m.lots[1000].cost + 0.7 * m.lots[3000].cost)
    assert true_cost(m, solve(m)).cost == pytest.approx(0.3 * exact(1000) + 0.7 * exact(3000))


def test_one_shared_plant_is_a_plan_and_a_solve_that_stops_early_has_a_true_bound():
    script = example("shared_plants")
    m, best = script["build_model"](plants=1), script["one_plant_by_plan"]()
    results = pyo.SolverFactory("highs").solve(m, options={"mip_max_improving_sols": 1})
    assert not pyo.check_optimal_termination(results)
    assert_proves(true_cost(m, results), best, math.inf)
    assert_proves(true_cost(m, solve(m)), best)


def test_a_time_limit_with_no_bound_proves_nothing():
    solve(m := host())
    results = pyo.SolverFactory("highs").solve(m, timelimit=0, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    found = true_cost(m, results)
    assert (found.cost, found.gap) == (pytest.approx(exact(4000)), math.inf)


def test_a_nonlinear_block_counts_at_its_own_values():
    m = host()
    solve(m)
    m.exact = LotSizingBlock(item=ITEM)
    m.exact.fix_policy(lot_size=1000, shipments=2, outsourced_share=0)
    m.total.expr += m.exact.cost
    expected = exact(4000) + hl.annual_cost(ITEM, 1000, 2, 0)
    found = true_cost(m, 0.5 * expected)
    assert (found.cost, found.gap) == pytest.approx((expected, 0.5))


def test_importing_the_plugin_does_not_load_pandas():
    assert (
        run_python("-c", "import sys, hybridlot.plugin; print('pandas' in sys.modules)").stdout
        == "False\n"
    )


def test_what_it_refuses():
    m = host()
    with pytest.raises(hl.InputError, match="no solution yet"):
        true_cost(m, 0)
    results = solve(m)
    with pytest.raises(hl.InputError, match="must be what the solver's solve returned"):
        true_cost(m, "optimal")
    with pytest.raises(hl.InputError, match="better than the solver's bound"):
        true_cost(m, 12_000)

    cost = pyo.value(m.lot.cost)
    m.budget = pyo.Constraint(expr=2 * m.lot.cost <= 2 * cost)
    with pytest.raises(hl.InputError, match="budget is broken"):
        true_cost(m, results)
    assert pyo.value(m.lot.cost) == cost
    m.total.deactivate()
    with pytest.raises(hl.InputError, match="0 active objectives"):
        true_cost(m, results)


@pytest.mark.parametrize(
    ("name", "size"), [("plant_location", (2, 5, 0)), ("two_stage", (2, 3, 2, 0))]
)
def test_an_example_against_enumeration(name, size):
    script = example(name)
    m = script["build_model"](*size)
    assert_proves(true_cost(m, solve(m)), script["by_enumeration"](*size))


def test_shared_plants_fit_their_machines():
    script = example("shared_plants")
    m = script["build_model"](2, 2, 10, tolerance=0.01)
    assert true_cost(m, solve(m)).gap <= 0.01
    loads = [sum(lot.solution().machine_load for lot in m.lots[p, :]) for p in m.plants]
    assert max(loads) == pytest.approx(script["CAPACITY"])
