"""Comparing solvers on items with extensions."""

import json
import threading
from dataclasses import dataclass

import pandas as pd
import pytest
from extended_items import KNOWN, Cap, Overtime, Trucks

import hybridlot as hl
from hybridlot.harness import scoring
from hybridlot.harness.reference import Optimum, precise_cost
from hybridlot.harness.suites import suite_extensions, suite_items
from hybridlot.solvers.search.meter import Policy
from support import ROOT, frame_of

EXAMPLE = hl.PAPER_EXAMPLE
JOINT = {"decisions": "joint", "repeats": 1}
WITH_TRUCKS = KNOWN["trucks"][2]


def two_trucks(problem):
    return 1000, 1, 0, {"trucks": 2}


@pytest.mark.parametrize("name", KNOWN)
def test_the_reference_reaches_the_known_optima(name):
    extensions, model, cost, *_ = KNOWN[name]
    runs = hl.compare(solvers=lambda _: 1 / 0, extensions=extensions, cost_model=model, **JOINT)
    assert runs["reference_cost"][0] == pytest.approx(cost, abs=2e-5)


@pytest.mark.parametrize(
    "solver", ["optuna:tpe", "optuna:cmaes", "optuna:random", "scipy-de", "scipy-direct"]
)
def test_a_sampler_keeps_to_a_limit_that_binds(solver):
    best = hl.solve(EXAMPLE, solver=solver, extensions=[Cap()], budget=60)
    used = best.limits["emissions"].used
    assert (used <= 11_000, best.evaluations, best.status) == (True, 60, "budget_exhausted")
    assert best.cost >= KNOWN["cap"][2]


def test_differential_evolution_reaches_an_optimum_that_lies_on_a_limit():
    best = hl.solve(EXAMPLE, solver="scipy-de", extensions=[Cap()])
    assert best.cost == pytest.approx(KNOWN["cap"][2], rel=1e-8)


def test_an_own_solver_sees_the_extended_problem_and_pays_once_for_a_policy():
    seen = {}

    def mine(problem):
        seen.update(problem.decisions, cost=problem.cost(1000, 1, 0, trucks=2))
        seen.update(problem.limits(1000, 1, 0, trucks=2))
        return two_trucks(problem)

    (run,) = hl.compare(solvers=mine, extensions=[Trucks()], **JOINT).itertuples()
    cost = pytest.approx(WITH_TRUCKS)
    assert seen == {"trucks": hl.Integer(1, 8), "cost": cost, "truck_load": (1000, 1000)}
    assert (run.cost, run.trucks, run.evaluations) == (cost, 2, 1)


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        ((1000, 1, 0, {"trucks": 1}), "infeasible", "truck_load"),
        ((1000, 1, 0, {"trucks": 2.5}), "infeasible", "a whole number from 1 to 8"),
        ((1000, 1, 0, {"lorries": 2}), "failed", "given are lorries; the extensions have trucks"),
        ((1000, 1, 0), "failed", "{'trucks': ...}"),
    ],
)
def test_a_bad_answer_earns_nothing_and_is_told_why(answer, status, words):
    (run,) = hl.compare(solvers=lambda _: answer, extensions=[Trucks()], **JOINT).itertuples()
    assert (run.status, words in run.message, pd.isna(run.cost)) == (status, True, True)


def test_a_solver_of_the_lot_alone_is_refused():
    with pytest.raises(hl.InputError, match=r"newton cannot run.*use interval"):
        hl.compare(solvers="newton", extensions=[Trucks()])


def test_a_run_that_beats_the_reference_takes_its_place(monkeypatch):
    poor = Policy(900, 1, 0, (2,))
    monkeypatch.setattr(
        scoring, "reference_optimum", lambda problem: Optimum(poor, precise_cost(problem, poor))
    )
    solvers = {"poor": lambda _: (900, 1, 0, {"trucks": 2}), "best": two_trucks}
    runs = hl.compare(solvers=solvers, extensions=[Trucks()], **JOINT)
    assert runs["reference_cost"].tolist() == pytest.approx([WITH_TRUCKS] * 2)
    assert runs["gap"].tolist() == pytest.approx([runs["cost"][0] / WITH_TRUCKS - 1, 0], abs=1e-9)
    assert "a run beat the reference" in runs.attrs["notes"][0]


def test_a_study_runs_in_workers_takes_columns_and_resumes(tmp_path):
    def study(**more):
        items = frame_of([EXAMPLE, EXAMPLE]).assign(size=[500, 1000])
        solvers, extensions = ["interval", two_trucks], [Trucks()]
        return hl.compare(items, solvers=solvers, extensions=extensions, **JOINT, **more)

    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(out=tmp_path, progress=stop)
    first = pd.read_csv(tmp_path / "runs.csv")
    runs = study(out=tmp_path, workers=2)
    assert runs["seconds"][:2].tolist() == pytest.approx(first["seconds"].tolist())
    assert runs["trucks"].tolist() == pd.read_csv(tmp_path / "runs.csv")["trucks"].tolist()
    assert runs["trucks"].tolist() == [2, 2, 1, 2]
    assert (runs["gap"] < 1e-9).tolist() == [True, True, True, False]
    record = json.loads((tmp_path / "study.json").read_text())
    assert record["extensions"][1]["extensions"] == ["Trucks(size=1000, price=150)"]


@pytest.mark.usefixtures("no_report")
def test_a_study_does_not_resume_with_other_extensions(tmp_path):
    fee = 1

    @dataclass(frozen=True)
    class Fee(hl.Extension):
        times: float = 1

        def costs(self, item, policy):
            return {"fee": fee * self.times * policy.shipments}

    options = {"solvers": lambda _: (1000, 1, 0), "out": tmp_path, **JOINT}
    assert hl.compare(extensions=[Fee()], **options).equals(
        hl.compare(extensions=[Fee()], **options)
    )
    for others, words in [([], "and none here"), ([Fee(2)], r"Fee\(times=2\) here")]:
        with pytest.raises(hl.InputError, match=words):
            hl.compare(extensions=others, **options)
    fee = 2
    with pytest.raises(hl.InputError, match="give other numbers"):
        hl.compare(extensions=[Fee()], **options)


def test_an_extension_that_cannot_reach_a_worker_is_named():
    locking = type("Locking", (Overtime,), {"lock": threading.Lock()})
    with pytest.raises(hl.InputError, match="extension Locking cannot be sent"):
        hl.compare(extensions=[locking()], workers=2)


def test_the_command_takes_an_extension_from_a_file(cli):
    trucks = ("--with", f"{ROOT / 'examples' / 'trucks.py'}:Trucks", "--decisions", "joint")
    command = ("compare", *trucks, "--solvers", "interval,scipy-de", "--budget", "9999")
    proved, sampled = cli(*command, "--format", "json").json()
    assert (proved["status"], proved["trucks"], proved["bound_valid"]) == ("optimal", 2, True)
    assert (proved["cost"], sampled["cost"]) == pytest.approx((WITH_TRUCKS,) * 2)
    shown = cli(*command, "--set", "price=0").words
    assert all(text in shown for text in (" trucks ", "11,438.28"))  # the cost with no trucks


def test_items_of_the_suite_have_proved_optima_that_their_extensions_change():
    items = suite_items("extended")
    for at in range(0, len(items), 5):  # each place within a family, in turn
        item = items.iloc[[at]]
        plain, best = (
            hl.solve_many(item, extensions=each).iloc[0]
            for each in ((), suite_extensions("extended")[at])
        )
        assert best["status"] == "optimal"
        assert best["cost"] != pytest.approx(plain["cost"], rel=1e-5), item["name"]
