"""What a row says of a solver's scope, claims and effort, and which solvers get rows."""

import json
import math

import pandas as pd
import pyomo.environ as pyo
import pytest

import hybridlot as hl
from hybridlot.formulations.solution import Status
from hybridlot.harness import entrants, runs
from hybridlot.solvers.search.meter import Answer, Policy

# The classic EOQ: a lot of 200 costs 4,800 for the goods and 200 more.
EOQ = hl.Item(demand_rate=800, production_rate=math.inf, setup_cost=25, holding_cost=1, unit_cost=6)
BEST = Policy(200, 1, 0)


@pytest.fixture
def row_of(monkeypatch):
    def run(answer, counted=True):
        def solver(problem, meter, seed):
            meter.counted = counted
            return answer

        monkeypatch.setattr(runs, "load_solver", lambda name: solver)
        monkeypatch.setattr(runs, "_WARM", set())
        return hl.compare(EOQ, solvers="optuna", decisions="joint").iloc[0]

    return run


def test_the_default_five_and_an_own_solver_have_their_scopes():
    table = hl.compare(decisions="uptime", budget=30)
    assert list(table["solver"]) == ["newton", "bracketing", "scipy", "ipopt", "optuna"]
    assert list(table["scope"]) == ["lot"] * 4 + ["whole"]
    assert table["lower_bound"][0] == pytest.approx(12295.06, abs=0.005)
    (own,) = hl.compare(solvers=lambda problem: (1000, 3, 0.4), decisions="uptime").itertuples()
    assert (own.scope, own.bound_valid) == ("whole", pd.NA)


@pytest.mark.parametrize(
    ("bound", "valid"),
    [(4000, True), (5000.004, True), (5000.006, False), (math.inf, False)]
    + [(none, pd.NA) for none in (math.nan, -math.inf)],
)
def test_a_bound_is_checked_against_the_reference(row_of, bound, valid):
    row = row_of(Answer(BEST, Status.OPTIMAL, bound))
    assert str(row["bound_valid"]) == str(valid)
    assert row["lower_bound"] == bound if math.isfinite(bound) else math.isnan(row["lower_bound"])


def test_a_local_solver_that_cannot_count_keeps_its_status_and_time(row_of):
    row = row_of(Answer(Policy(400, 1, 0), Status.LOCALLY_OPTIMAL), counted=False)
    assert (row["status"], row["cost"]) == ("locally_optimal", pytest.approx(5050))
    assert row["evaluations"] is pd.NA
    assert row["seconds"] > 0


def test_a_solver_that_cannot_take_a_rule_says_so(row_of):
    row = row_of(Answer(None, Status.FAILED, message="it cannot take run_multiple"))
    assert (row["status"], row["message"]) == ("failed", "it cannot take run_multiple")


def test_all_runs_what_is_installed_and_says_what_it_left_out(cli, monkeypatch):
    missing = {name: f"no {name} here" for name in entrants.SOLVERS if name != "newton"}
    monkeypatch.setattr(entrants, "why_unavailable", lambda name: missing.get(name, ""))
    table = hl.compare(solvers="all", decisions="uptime")
    assert list(table["solver"]) == ["newton"]
    assert table.attrs["notes"] == [f"{name} is left out: no {name} here" for name in missing]
    assert "note: bracketing is left out" in cli("compare", "--solvers", "all").err
    with pytest.raises(hl.InputError, match="scip cannot run: no scip here"):
        hl.compare(solvers="scip")


@pytest.mark.usefixtures("no_report")
def test_a_solver_registered_with_pyomo_reaches_its_worker_and_is_recorded(tmp_path):
    class Mine:
        def available(self, exception_flag):
            return True

        def solve(self, model, options, **more):
            raise ValueError(f"it got {options}")

    pyo.SolverFactory.register("mine")(Mine)
    try:
        table = hl.compare(solvers="pyomo:mine tol=0.5", decisions="uptime", out=tmp_path)
        with pytest.raises(hl.InputError, match=r"tol=0\.5'\] there"):
            hl.compare(solvers="pyomo:mine tol=0.1", decisions="uptime", out=tmp_path)
    finally:
        pyo.SolverFactory.unregister("mine")
    assert "it got {'tol': 0.5}" in table["message"][0]
    record = json.loads((tmp_path / "study.json").read_text())
    assert record["settings"]["solvers"] == ["pyomo:mine tol=0.5"]
