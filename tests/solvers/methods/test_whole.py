"""The solvers that get the whole problem."""

import math
import sys

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults, TerminationCondition

import hybridlot as hl
from hybridlot.harness.suites import suite_items
from hybridlot.solvers.methods.registry import load_solver, scope_of, why_unavailable
from hybridlot.solvers.search.meter import Meter
from hybridlot.solvers.search.problem import problem_of
from hybridlot.solvers.single import attempt

EXAMPLE = hl.PAPER_EXAMPLE
RELAXED = "pyomo:hybridlot_ipopt relax_integrality=True"
SCIP_IN_PYOMO = "pyomo:scip_direct limits/gap="
LOCAL = ("ipopt-relaxed", "bonmin", "scipy-de", RELAXED)
GLOBAL = ("scip", "maingo")
WHOLE = (*LOCAL, "scipy-direct", *GLOBAL)
EOQ = hl.Item(demand_rate=800, production_rate=math.inf, setup_cost=25, holding_cost=1)
PLANT = EXAMPLE.replace(
    scrap_share=0.2,
    scrap_cost=0.3,
    setup_time=0.01,
    min_run=500,
    max_run=1500,
    run_multiple=50,
    min_order=300,
    order_multiple=144,
)


def solve(item, solver, *decisions, **options):
    if reason := why_unavailable(solver):
        pytest.skip(reason)
    return hl.solve(item, *decisions, solver=solver, **options)


@pytest.mark.parametrize("solver", WHOLE)
def test_the_papers_example(solver):
    best = solve(EXAMPLE, solver, 3, 0.4)
    assert (best.shipments, best.outsourced_share, scope_of(solver)) == (3, 0.4, "whole")
    assert best.cost == pytest.approx(12295.06, abs=0.015)
    assert (best.evaluations is None) == (solver in (*GLOBAL, RELAXED))
    if solver in GLOBAL:
        assert best.status == "optimal"
        assert best.lower_bound == pytest.approx(12295.06, abs=0.02)
    else:
        assert best.lower_bound is None
        spent = ["budget_exhausted"] * (solver == "scipy-direct")
        assert best.status in ("locally_optimal", *spent)


@pytest.mark.parametrize("solver", WHOLE)
@pytest.mark.parametrize("model", ["paper", "corrected", "full"])
def test_each_cost_model_is_the_one_minimised(solver, model):
    item = EXAMPLE.replace(failure_rate=8, safety_holding_cost=9)
    exact = hl.solve(item, 2, 0, cost_model=model)
    assert solve(item, solver, 2, 0, cost_model=model).cost == pytest.approx(exact.cost, rel=1e-6)


@pytest.mark.parametrize("solver", WHOLE)
@pytest.mark.parametrize("limits", [{}, {"max_load": 0.3, "max_shipments": 1}])
def test_all_three_decisions_obey_a_plants_rules(solver, limits):
    item = PLANT.replace(outsourced_unit_cost=4, shipment_cost=5)
    best = solve(item, solver, cost_model="full", **limits)
    assert best.run_size in range(500, 1501, 50)
    assert best.order_size in (0, *range(432, 10**5, 144))
    assert best.machine_load <= limits.get("max_load", 1)
    assert best.shipments <= limits.get("max_shipments", 100)
    exact = hl.solve(item, cost_model="full", **limits)
    assert 1 - 1e-9 <= best.cost / exact.cost < (1 + 1e-6 if solver in GLOBAL else 1.05)


@pytest.mark.parametrize("solver", WHOLE)
def test_a_fixed_share_keeps_both_multiples(solver):
    best = solve(EXAMPLE.replace(run_multiple=60, order_multiple=100), solver, 3, 0.4)
    assert (best.run_size, best.order_size) == (1200, 800)  # lots are multiples of 500


@pytest.mark.parametrize("solver", WHOLE)
@pytest.mark.parametrize(("goods", "money"), [(1e7, 1e9), (1e-3, 1e-9)])
def test_the_textbook_eoq_in_any_units(solver, goods, money):
    item = EOQ.replace(
        demand_rate=800 * goods,
        setup_cost=25 * money,
        holding_cost=money / goods,
        delivery="continuous",
    )
    best = solve(item, solver)
    assert best.cost == pytest.approx(200 * money, rel=1e-6, abs=0)
    assert best.lot_size == pytest.approx(200 * goods, rel=2e-3)


def test_optimal_needs_a_bound_that_closes_the_gap():
    loose, tight = (solve(EXAMPLE, SCIP_IN_PYOMO + gap, 3, 0.4) for gap in ("0.05", "5e-7"))
    assert (loose.status, tight.status) == ("feasible", "optimal")
    assert loose.lower_bound < tight.lower_bound < 12295.07


@pytest.mark.parametrize("solver", ["scipy-de", "scipy-direct"])
def test_a_sampler_stops_at_its_budget_with_the_best_policy_seen(solver):
    best = solve(PLANT, solver, budget=70)
    assert (best.status, best.evaluations) == ("budget_exhausted", 70)
    assert best.run_size % 50 == best.order_size % 144 == 0


@pytest.mark.parametrize("solver", ["ipopt-relaxed", "bonmin"])
def test_an_answer_beyond_the_budget_does_not_count(solver):
    needed = solve(EXAMPLE, solver).evaluations
    assert solve(EXAMPLE, solver, budget=needed).status == "locally_optimal"
    with pytest.raises(hl.SolverError, match=f"budget of {needed - 1} "):
        solve(EXAMPLE, solver, budget=needed - 1)


def test_a_solver_that_cannot_count_says_that_it_has_no_budget():
    assert any("budget" in each for each in solve(EOQ, RELAXED, budget=5).warnings)


@pytest.mark.parametrize("solver", WHOLE)
def test_the_time_limit(solver):
    if reason := why_unavailable(solver):
        pytest.skip(reason)
    result = attempt(load_solver(solver), problem_of(EXAMPLE), Meter(time_limit=1e-6), 0)
    assert result.status == "time_limit"


def test_the_seed_decides_differential_evolution():
    lots = [solve(EXAMPLE, "scipy-de", seed=seed, budget=99).lot_size for seed in (1, 1, 2)]
    assert lots[0] == lots[1] != lots[2]


@pytest.mark.parametrize("solver", ["ipopt-relaxed", "scipy-de", RELAXED, "scipy"])
def test_a_table(solver):
    frame = pd.DataFrame({"demand_rate": [800, -1, 0, 800]}).assign(
        production_rate=[math.inf] * 3 + [None],
        setup_cost=[25] * 3 + [None],
        holding_cost=1,
        buyer_holding_cost=1,
        outsourced_unit_cost=[None] * 3 + [2],
        outsourced_setup_cost=100,
    )
    found = hl.solve_many(frame, solver=solver)
    assert found["cost"].fillna(-1).tolist() == pytest.approx([200, -1, 0, 2000])
    assert str(found["evaluations"].dtype) == ("int64" if solver == "scipy" else "Int64")
    assert pd.isna(found["evaluations"][0]) == (solver == RELAXED)


@pytest.mark.parametrize(
    ("solver", "error", "complaint"),
    [
        ("pyomo:", hl.InputError, "one of newton.*pyomo:NAME"),
        ("pyomo:ipopt tol", hl.InputError, "'tol' of pyomo:ipopt must be KEY=VALUE"),
        ("pyomo:ipopt tol='1", hl.InputError, "no closing quotation"),
        ("pyomo:no_such_solver", hl.SolverError, "no solver named 'no_such_solver'"),
        ("pyomo:ipopt executable=no/such", hl.SolverError, "no/such is not an executable"),
        (f"{RELAXED} no_such=1", hl.SolverError, "no option 'no_such'"),
        ("pyomo:highs", hl.SolverError, "pyomo:highs failed"),
    ],
)
def test_a_solver_that_cannot_run_says_why(solver, error, complaint):
    with pytest.raises(error, match=complaint):
        hl.solve(EXAMPLE, solver=solver)


@pytest.mark.parametrize(("solver", "library"), [("scip", "pyscipopt"), ("maingo", "maingopy")])
def test_a_missing_extra_is_named(monkeypatch, solver, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(hl.SolverError, match=rf"\[{solver}\]"):
        hl.solve_many([EXAMPLE], solver=solver)


def test_options_reach_the_solver_and_an_empty_success_is_no_policy():
    seen = {}

    class Empty:
        def available(self, exception_flag):
            return True

        def solve(self, model, options, **settings):
            seen.update(options)
            results = SolverResults()
            results.solver.termination_condition = TerminationCondition.optimal
            return results

    pyo.SolverFactory.register("empty")(Empty)
    try:
        with pytest.raises(hl.SolverError, match="found no feasible policy"):
            hl.solve(EXAMPLE, solver=r"pyomo:empty a=1 b=1e-3 c=yes d='C:\my files' e=False")
    finally:
        pyo.SolverFactory.unregister("empty")
    assert seen == {"a": 1, "b": 1e-3, "c": "yes", "d": r"C:\my files", "e": False}


def test_relaxing_and_rounding_stops_paying_for_a_source_that_it_empties():
    hard = suite_items("hard")
    tie = hard[hard["name"] == "near tie 1"]
    rounded, best = (hl.solve_many(tie, solver=name) for name in ("ipopt-relaxed", "scipy"))
    assert list(rounded["cost"]) == pytest.approx(list(best["cost"]), rel=1e-9)
