"""What a study says of its solvers, on rows and items whose answers are plain to see."""

import re

import numpy as np
import pandas as pd
import pytest

import hybridlot as hl
from benchmarks import studies
from hybridlot.formulations.wording import TextTable
from hybridlot.harness import suites
from hybridlot.harness.runs import COLUMNS
from hybridlot.harness.study import advice, kinds, misses, report, summary
from hybridlot.harness.study.figures import solver_styles
from hybridlot.harness.suites import suite_items
from hybridlot.solvers.methods.registry import SOLVERS
from hybridlot.writers.charts import Picture, figure_of

EXAMPLE = hl.PAPER_EXAMPLE


def row(solver, item, gap=0.0, status="optimal", bound=None, **more):
    """The optimum costs 100, and half of that is controllable."""
    gaps = {"gap": gap, "controllable_gap": gap and 2 * gap, "lot_error": gap}
    bounds = {"lower_bound": bound, "bound_valid": bound and bound <= 100, "reference_cost": 100}
    run = {"solver": solver, "item": item, "status": status, "decision": "joint", "repeat": 0}
    usual = {"scope": "whole", "seconds": 0.01, "evaluations": 50}
    return dict.fromkeys(COLUMNS) | gaps | bounds | run | usual | more


ROWS = [
    *(row("quick", item, bound=100, scope="lot", seconds=0.001) for item in "pqrs"),
    *(row("frugal", item, scope="lot", seconds=0.0015, evaluations=5) for item in "pqrs"),
    *(row("local", item, gap, "locally_optimal") for item, gap in [("p", 0), ("q", 0.02)]),
    row("local", "r", 0.06, "locally_optimal"),
    row("local", "s", 0.5, "feasible"),
    *(row("global", item, bound=100, seconds=2, evaluations=None) for item in "pqr"),
    row("global", "s", status="time_limit", bound=90, seconds=9, evaluations=None),
    *(row("rash", item, bound=100, seconds=0.5) for item in "pqr"),
    row("rash", "s", bound=103, seconds=0.5),
]


def cells(solver, *headers):
    (stats,) = summary.solver_stats([each for each in ROWS if each["solver"] == solver])
    return stats.cells(headers)


def test_each_job_goes_to_the_solver_that_the_rows_favour():
    assert advice.advice(ROWS) == [
        ["Choose Q, n and π", "quick", "lot", "100%", "50", "1.0", "frugal"],
        ["Choose without hybridlot's search", "rash", "whole", "100%", "50", "500", ""],
        ["Prove the optimum", "quick", "lot", "100%", "50", "1.0", ""],
        ["Prove it without hybridlot's search", "global", "whole", "75%", "", "2,000", ""],
        ["Spend the fewest evaluations", "frugal", "lot", "100%", "5", "1.5", ""],
    ]
    assert advice.advice([row("bad", "p", None, "failed")])[0][:2] == ["Choose Q, n and π", "none"]


def test_only_a_claim_can_be_a_wrong_claim():
    assert cells("local", *summary.CLAIMED[3:]) == ["4", "3", "2", "4%", "6%", "50"]
    assert cells("global", *summary.CLAIMED[3:]) == ["4", "3", "0", "", "", ""]


def test_a_claim_within_the_tolerance_that_the_solver_was_given_is_not_wrong():
    (stats,) = summary.solver_stats([row("near", "p", 9e-7), row("near", "q", 1.1e-6)])
    assert stats.cells(["Solved", "Claimed success", "Wrong claims"]) == ["0%", "2", "1"]


def test_bounds_are_held_against_the_reference():
    assert cells("rash", *summary.BOUNDS[4:]) == ["4", "1", "3%", "<1e-15", "75%", "50"]
    assert cells("global", "Bounds wrong", "Proved", "Median evaluations") == ["0", "75%", ""]
    no_policy = row("rash", "p", None, "infeasible", bound_valid=False)
    assert summary.solver_stats([no_policy])[0].cells(["Worst overshoot"]) == ["infinity"]


def test_cautions_name_the_solver_and_the_size_of_its_fault():
    assert list(advice.cautions(ROWS)) == [
        "local claimed success in 3 runs and was wrong in 2, by up to 6% of the cost.",
        "global ran out of time in 1 run, which never counts as solved, although in 1 it had "
        "reached the optimum.",
        "rash gave 4 lower bounds, with 1 above the optimum by up to 3%.",
    ]


def test_a_failure_stays_in_the_scores():
    assert cells("global", "Runs", "Solved", "Failed", "Worst gap") == ["4", "75%", "1", "failed"]


@pytest.mark.parametrize(
    ("missed", "said"),
    [
        ("abe", "first (2 of 3)"),
        ("abcdef", "first (3 of 3)"),
        ("abdefg", "no kind stands out"),
        ("abcdefghi", "no kind stands out"),
        ("a", "one item only: first, every"),
    ],
)
def test_a_kind_defeats_a_solver_only_if_it_stands_out(missed, said):
    rows = [row("A", item, 0.1 * (item in missed)) for item in "abcdefghi"]
    members = {"first": set("abc"), "every": set("abcdefghi")}
    assert kinds.defeats(summary.solver_stats(rows)[0], members) == said


def test_all_the_solvers_and_two_more_differ_in_colour():
    names = [*SOLVERS, "mine", "pyomo:baron"]
    assert len({style["color"] for style in solver_styles(names).values()}) == len(names)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Runs a study, and returns its record, its rows and its cases."""
    reported = []
    monkeypatch.setattr(report, "write_report", lambda folder, *study: reported.append(study))

    def run(items, solvers, decision="joint", **options):
        hl.compare(items, solvers=solvers, decisions=[decision], repeats=1, out=tmp_path, **options)
        return reported[-1]

    return run


def test_kinds_come_from_the_items_and_not_from_their_names(study):
    hard = suite_items("hard").set_index("name")
    built_as = ["interior share", "binding load", "near tie", "many shipments", "extreme scale"]
    items = hard.loc[[f"{kind} 4" for kind in built_as]].reset_index(drop=True)
    own = [
        {"outsourced_unit_cost": 1.0, "min_order": 5_000},
        {"run_multiple": 100, "max_load": 0.3, "order_multiple": 7},
        {"outsourced_unit_cost": None, "failure_rate": 100},
        {"production_rate": float("inf")},
    ]
    fields = [vars(EXAMPLE) | {"name": None} | change for change in own]
    _, rows, cases = study(pd.concat([items, pd.DataFrame(fields)], ignore_index=True), ["newton"])
    found = kinds.items_by_kind(kinds.posed_items(cases, rows))
    numbers = {kind: {int(name.split()[1]) for name in names} for kind, names in found.items()}
    assert [numbers[kind] for kind in built_as[:3]] == [{1}, {2, 7}, {3}]
    assert (4 in numbers["many shipments"], numbers["extreme scale"]) == (True, {5})
    assert (6 in numbers["buying best"], numbers["binding size"]) == (True, {6})
    assert (numbers["multiples"], 8 in numbers["frequent failures"]) == ({7}, True)


@pytest.mark.parametrize(
    ("answer", "axis", "solver_at", "best_at"),
    [
        ((1969, 3, 0.4), "bought share π", 0.4, 0),
        ((1500, 3, 0), "shipments n", 3, 1),
        ((900, 1, 0), "lot size Q", 900, 1147),
    ],
)
def test_the_picture_follows_the_decision_that_is_wrong(study, answer, axis, solver_at, best_at):
    _, rows, cases = study(EXAMPLE, {"mine": lambda problem: answer})
    (axes,) = figure_of(misses.misses_picture(rows, kinds.posed_items(cases, rows))).axes
    drawn = {line.get_label(): line.get_xydata() for line in axes.lines}
    gap = hl.annual_cost(EXAMPLE, *answer) / 11438.28 - 1
    assert axes.get_xlabel() == axis
    assert drawn["optimum"][0] == pytest.approx([best_at, 0], abs=0.5)
    assert drawn["solver's answer"][0] == pytest.approx([solver_at, gap], abs=1e-6)
    x, y = drawn["true cost"].T
    assert y.min() > -1e-9
    assert np.interp(drawn["optimum"][0, 0], x, y) == pytest.approx(0, abs=1e-9)
    assert y[abs(x - solver_at).argmin()] == pytest.approx(gap, rel=0.1)


def test_a_wrong_n_is_not_blamed_for_a_lot_that_is_far_off(study):
    _, rows, cases = study(EXAMPLE, {"mine": lambda problem: (200, 2, 0)})
    (axes,) = figure_of(misses.misses_picture(rows, kinds.posed_items(cases, rows))).axes
    assert axes.get_xlabel() == "lot size Q"


@pytest.mark.parametrize(
    ("solvers", "pictured"),
    [
        (["newton"], False),
        ({"mine": lambda p: 1 / 0}, False),
        ({"mine": lambda p: (9, 3, 0.4)}, True),
    ],
)
@pytest.mark.parametrize("decision", ["uptime", "joint"])
def test_a_lone_solver_is_reported_with_its_scope_and_effort_in_every_table(
    study, solvers, pictured, decision
):
    parts = list(report.parts_of(*study(EXAMPLE, solvers, decision)))
    for headers in (part.headers for part in parts if isinstance(part, TextTable)):
        assert "Scope" in headers
        assert re.search("[Ee]valuations|Solved in", " ".join(headers))
    assert parts[1].headers == advice.ADVICE
    assert any(isinstance(part, Picture) and part.name == "misses" for part in parts) == pictured


def test_the_optimum_lies_on_the_curve_under_two_multiples(study):
    item = EXAMPLE.replace(run_multiple=70, order_multiple=110, outsourced_unit_cost=6)
    _, rows, cases = study(item, {"mine": lambda problem: (1800, 2, 11 / 18)}, max_load=0.3)
    (axes,) = figure_of(misses.misses_picture(rows, kinds.posed_items(cases, rows))).axes
    drawn = {line.get_label(): line.get_xydata() for line in axes.lines}
    x, y = drawn["true cost"].T
    assert 0 < drawn["optimum"][0, 0] < 11 / 18
    assert np.interp(drawn["optimum"][0, 0], x, y) == pytest.approx(0, abs=1e-9) == y.min()


@pytest.mark.usefixtures("no_report")
def test_results_state_their_settings_and_gather_a_headline(tmp_path, monkeypatch):
    settings = studies.Settings(1, solvers="optuna:random", time_limit=7)
    monkeypatch.setitem(studies.STUDIES, "paper", settings)
    monkeypatch.setattr(studies, "_IN_HEADLINE", ("paper", "hard"))
    monkeypatch.setattr(suites, "PLAIN_SUITES", {"paper": lambda: [vars(EXAMPLE)]})
    monkeypatch.setattr(studies.environment, "cores", lambda: 1)
    studies.write_study(tmp_path, "paper", lambda done, total: None)
    studies.write_headline(tmp_path)
    page = (tmp_path / "study-paper" / "README.md").read_text()
    assert "--repeats 1 --time-limit 7" in page
    headline = (tmp_path / "solvers.md").read_text()
    assert re.search(r"\| `optuna:random` \| whole \| 0% \| no claims \|  \| 400 \| \d", headline)
    assert re.search(r"\| `optuna:random` \| 400 \| 0% \| \de-\d \|", headline)
    assert all("1/100 to 100 times the textbook lot" in text for text in (page, headline))
