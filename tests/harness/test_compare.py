import signal
import time

import numpy as np
import pytest

import hybridlot as hl
from hybridlot.harness.reference import reference_optimum
from hybridlot.harness.suites import suite_items
from hybridlot.solvers.methods import newton
from hybridlot.solvers.search.problem import problem_of
from support import OPTIMA, by_the_book, frame_of, item_of

EXAMPLE = hl.PAPER_EXAMPLE


@pytest.mark.parametrize("row", OPTIMA, ids=lambda row: f"{row['name']}, {row['cost_model']}")
def test_the_reference_gives_the_known_optima(row):
    problem = problem_of(
        item_of(row), max_load=float(row["max_load"]), cost_model=row["cost_model"]
    )
    assert float(reference_optimum(problem).cost) == pytest.approx(
        float(row["best_cost"]), abs=1e-6
    )


def test_a_solver_cannot_mark_its_own_work(monkeypatch):
    honest = newton.best_lots

    def too_large(task):
        lots, converged = honest(task)
        return 2 * lots, converged

    monkeypatch.setattr(newton, "best_lots", too_large)
    (run,) = hl.compare(solvers=["newton"], decisions=["uptime"]).itertuples()
    assert run.reference_cost == pytest.approx(12295.06, abs=0.005)
    assert run.gap == pytest.approx(by_the_book(EXAMPLE, run.lot_size, 3, 0.4) / 12295.064249 - 1)
    assert run.lot_error == pytest.approx(1)


def test_the_controllable_gap_leaves_out_the_goods():
    item = hl.Item(
        demand_rate=800, production_rate=np.inf, setup_cost=25, holding_cost=1, unit_cost=6
    )
    (run,) = hl.compare(
        item, solvers=lambda problem: (400, 1, 0), decisions="shipments"
    ).itertuples()
    assert (run.cost, run.gap, run.controllable_gap) == pytest.approx((5050, 50 / 5000, 50 / 200))


def test_a_wrong_n_is_marked_and_a_tie_is_not():
    # Bought, the example costs the same in one shipment as in two: 150 × 1.6 = 240 × 1.0.
    solvers = {str(n): lambda problem, n=n: (1000, n, 1) for n in (1, 2, 3)}
    runs = hl.compare(solvers=solvers, decisions=["shipments"], outsourced_share=1)
    assert list(runs["shipments_right"]) == [True, True, False]
    assert not hl.compare(solvers=solvers, decisions=["joint"])["sourcing_right"].any()


@pytest.fixture
def free_timer():
    """`compare` leaves the timer alone if it is in use, as a test runner's time limit has it."""
    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.setitimer(signal.ITIMER_REAL, 0)
    yield
    signal.setitimer(signal.ITIMER_REAL, *before)


def test_failures_become_rows_and_do_not_stop_the_others(free_timer):
    def greedy(problem):
        for lot in range(1000, 9000, 100):
            problem.cost(lot, 3, 0.4)

    solvers = {
        "crashes": lambda problem: 1 / 0,
        "hangs": lambda problem: time.sleep(60),
        "cheats": lambda problem: (1000, 1, 0),
        "rambles": lambda problem: (np.nan, 3, 0.4),
        "greedy": greedy,
        "newton": "newton",
    }
    runs = hl.compare(solvers=solvers, decisions=["uptime"], time_limit=2, budget=30)
    statuses = ["failed", "time_limit", "infeasible", "infeasible", "budget_exhausted", "optimal"]
    assert list(runs["status"]) == statuses
    assert "ZeroDivisionError" in runs["message"][0]
    assert runs["cost"][:4].isna().all()
    assert (runs["lot_size"][4], runs["evaluations"][4]) == (2000, 30)


def test_the_default_share_moves_to_the_nearest_feasible_one_and_a_given_one_does_not():
    items = [EXAMPLE.replace(outsourced_unit_cost=None), EXAMPLE.replace(demand_rate=1e5 / 3.5)]
    runs = hl.compare(items, solvers=["newton"], decisions=["uptime"])
    assert runs["outsourced_share"].tolist() == pytest.approx([0, 0.75])
    assert runs["message"].str.contains("nearest feasible").all()
    with pytest.raises(hl.InputError, match="no supplier"):
        hl.compare(items, solvers=["newton"], outsourced_share=0.4)


def test_a_rows_own_decisions_are_used_only_where_they_are_given():
    frame = frame_of([EXAMPLE]).assign(shipments=5, outsourced_share=0.4)
    runs = hl.compare(frame, solvers=["scipy"])
    assert list(runs["shipments"]) == [5, 2, 1]
    assert list(runs["outsourced_share"]) == [0.4, 0.4, 0]


def test_a_suite_gives_optuna_five_seeds():
    runs = hl.compare(suite="paper", solvers=["optuna", "newton"], decisions="uptime", budget=2)
    assert runs["solver"].value_counts().to_dict() == {"optuna": 50, "newton": 10}
    assert runs["seed"].dropna().is_unique


def test_the_suites_are_what_they_claim():
    typical, hard = suite_items("typical"), suite_items("hard")
    assert len(typical) >= 100
    assert typical.equals(suite_items("typical"))
    assert set(hl.solve_many(typical)["sourcing"]) >= {"make", "buy"}
    best = hl.solve_many(hard).set_index(hard["name"].str[:-2])
    assert (best["status"] == "optimal").all()
    assert best.loc["interior share", "outsourced_share"].between(0.1, 0.9).all()
    assert (best.loc["binding load", "sourcing"] == "hybrid").all()
    assert best.loc["many shipments", "shipments"].min() > 10
    ties = hard[hard["name"].str.startswith("near tie")]
    make, buy = (hl.solve_many(ties, outsourced_share=share)["cost"] for share in (0, 1))
    assert (make / buy - 1).abs().max() < 1.01e-3
