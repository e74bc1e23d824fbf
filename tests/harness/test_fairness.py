"""The samplers get the same problem, and are also judged at the same effort."""

import math

import pytest

import hybridlot as hl
from hybridlot.harness.study.budgets import at_equal_budgets

# The classic EOQ, with a lot of 200.
EOQ = hl.Item(demand_rate=800, production_rate=math.inf, setup_cost=25, holding_cost=1)


@pytest.mark.parametrize("solver", ["optuna", "optuna:cmaes", "optuna:random", "scipy-de"])
def test_every_sampler_starts_anywhere_in_the_stated_range(solver):
    lots = [hl.solve(EOQ, 1, 0, solver=solver, budget=1, seed=seed).lot_size for seed in range(30)]
    assert 2 <= min(lots) < 10
    assert 4000 < max(lots) <= 20_000


def test_an_own_solver_is_told_that_range():
    runs = hl.compare(EOQ, solvers=lambda problem: (problem.lot_range[1], 1, 0), decisions="joint")
    assert runs["lot_size"][0] == pytest.approx(20_000)


def test_optuna_is_tpe_and_its_other_samplers_are_not():
    names = ["optuna", "optuna:tpe", "optuna:cmaes", "optuna:random"]
    lots = [hl.solve(EOQ, 1, 0, solver=name, budget=30).lot_size for name in names]
    assert lots[0] == lots[1]
    assert len(set(lots)) == 3


def test_a_score_at_a_budget_is_that_of_a_run_with_that_budget():
    options = {"solvers": ["optuna:random", "scipy-de"], "decisions": "joint", "repeats": 1}
    early = [each for each in _scores(budget=100, **options) if each["budget"] == 25]
    stopped = hl.compare(budget=25, **options)["controllable_gap"]
    assert [each["median_gap"] for each in early] == pytest.approx(stopped.tolist())


def _scores(**options):
    return hl.compare(**options).attrs["equal_budgets"]


def test_the_last_budget_is_the_least_at_which_a_sampler_was_stopped():
    def run(solver, status, *convergence):
        spent = {"evaluations": convergence[-1][0], "convergence": convergence}
        return {"solver": solver, "decision": "joint", "status": status, **spent}

    scores = at_equal_budgets(
        [
            run("optuna", "budget_exhausted", (30, 0.5), (120, 1e-7)),
            run("scipy-de", "locally_optimal", (1, 0.9), (121, 0.0)),
            run("newton", "optimal", (9, 0.0)),
        ]
    )
    assert [(each["budget"], each["solved"], each["median_gap"]) for each in scores] == [
        *((25, 0, math.inf), (100, 0, 0.5), (120, 1, 1e-7)),
        *((25, 0, 0.9), (100, 0, 0.9), (120, 0, 0.9)),
    ]
    late = [run("optuna", "time_limit", (70, 0.5)), run("optuna:random", "time_limit", (500, 0.1))]
    assert {each["budget"] for each in at_equal_budgets(late)} == {25, 70}


def test_either_of_two_tied_optima_has_no_error_in_its_lot():
    # Making and buying both cost 1,000 a year, with lots of 200 and of 400.
    item = EOQ.replace(unit_cost=1, outsourced_unit_cost=0.75, outsourced_setup_cost=100)
    solvers = {"makes": lambda _: (200, 1, 0), "buys": lambda _: (400, 1, 1)}
    runs = hl.compare(item, solvers=solvers, decisions="joint")
    assert runs["cost"].tolist() == pytest.approx([1000, 1000])
    assert runs["lot_error"].max() < 1e-6


def test_an_answer_that_came_too_late_for_the_budget_says_so():
    (run,) = hl.compare(solvers="ipopt-relaxed", decisions="uptime", budget=2).itertuples()
    assert run.status == "budget_exhausted"
    assert "does not count within a budget of 2 evaluations" in run.message
