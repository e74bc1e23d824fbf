"""The solvers that take the problem as equations: their bounds, and extended items."""

import os
from dataclasses import dataclass

import pytest
from extended_items import KNOWN, Shelf

import hybridlot as hl
from benchmarks import proofs
from hybridlot.harness.suites import suite_extensions, suite_items
from hybridlot.math import maximum
from hybridlot.solvers.methods.registry import load_solver, why_unavailable
from hybridlot.solvers.search.meter import Meter
from hybridlot.solvers.search.problem import problem_of
from support import run_python

EXAMPLE = hl.PAPER_EXAMPLE
NAMED = "pyomo:hybridlot_bonmin"


def answer(solver, item=EXAMPLE, *decisions, seconds=60, **options):
    if reason := why_unavailable(solver):
        pytest.skip(reason)
    problem = problem_of(item, *decisions, **options)
    return load_solver(solver)(problem, Meter(time_limit=seconds), 0)


# At the block's largest lot, exp(-2u/3) or exp(-u) is near 1e-300; or failures all but vanish.
@pytest.mark.parametrize("rate", [0.77, 0.5707, 1e-8, 1e-15])
def test_scips_bound_is_true(rate):
    item = EXAMPLE.replace(failure_rate=rate)
    best = hl.solve(item).cost
    assert answer("scip", item).lower_bound == pytest.approx(best, rel=1e-6)
    assert proofs.bound_on_block(item) <= best * (1 + 1e-6)


def test_the_page_of_bounds_counts_a_false_one(monkeypatch):
    def too_high(item, max_load, cost_model):
        return hl.solve(item, max_load=max_load, cost_model=cost_model).cost * 1.01

    monkeypatch.setattr(proofs, "_ROUTES", {"high": too_high})
    table, *_ = proofs.parts(size=2)
    assert all(count == false != "0" for _, _, count, false, *_ in table.rows)


def test_maingo_keeps_the_one_lot_that_the_rules_allow():
    row = suite_items("plant").set_index("name").loc["short runs 10"].dropna()
    item = hl.Item(**row)
    assert answer("maingo", item).lower_bound == pytest.approx(hl.solve(item).cost, rel=1e-6)


def test_maingo_is_quiet_and_leaves_no_file(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert answer("maingo", max_load=0.3).status == "optimal"
    assert (os.listdir(), capfd.readouterr()) == ([], ("", ""))


def test_a_log_longer_than_a_pipe_does_not_hang_a_named_solver():
    pytest.importorskip("pyscipopt")
    name = "pyomo:scip_direct display/verblevel=5 display/lpinfo=True limits/nodes=40"
    code = f"import hybridlot as hl; print(hl.solve(hl.PAPER_EXAMPLE, solver={name!r}).shipments)"
    ended = run_python("-c", code)
    assert (ended.stdout, ended.stderr) == ("1\n", "")


def test_why_a_run_stopped_is_true():
    stopped = answer("pyomo:scip_direct limits/nodes=1")
    assert stopped.status == "not_converged"
    assert stopped.message == "it reached its limit of iterations or nodes"
    for solver in ("scip", "maingo"):
        refused = answer(solver, extensions=[Shelf(-1)])
        assert refused.policy is None
        assert refused.message == "it reports that no policy meets the constraints"


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        *(("maingo", name) for name in ("cap", "trucks", "shortages", "breaks")),
        *(("scip", name) for name in ("trucks", "breaks")),
        *(("ipopt-relaxed", name) for name in ("trucks", "all", "shortages")),
        *((solver, "all") for solver in ("bonmin", NAMED)),
    ],
)
def test_the_known_answers_with_extensions(solver, name):
    extensions, cost_model, cost, *_, own = KNOWN[name]
    if reason := why_unavailable(solver):
        pytest.skip(reason)
    found = hl.solve(EXAMPLE, cost_model=cost_model, solver=solver, extensions=extensions)
    assert found.cost == pytest.approx(cost, rel=1e-6)
    assert {each: found.extras[each] for each in own} == pytest.approx(own, rel=1e-3)
    assert found.status == ("optimal" if solver in ("scip", "maingo") else "locally_optimal")
    assert all(used <= available for used, available in found.limits.values())


@pytest.mark.parametrize("solver", ["scip", "maingo"])
def test_a_cost_with_a_kink_and_the_range_that_its_bound_covers(solver):
    @dataclass(frozen=True)
    class Overflow(hl.Extension):
        def costs(self, item, policy):
            return {"overflow": 50 * maximum(policy.lot_size - 900, 0)}

    found = answer(solver, EXAMPLE, 1, 0, extensions=[Overflow()])
    assert found.status == "optimal"
    assert found.lower_bound == pytest.approx(hl.annual_cost(EXAMPLE, 900, 1, 0), rel=1e-6)
    assert found.message.startswith("its bound covers lots from 0.0")


def test_a_relaxed_answer_is_rounded_both_ways():
    """The best n that need not be whole is 1.45, and 2 is better than 1, as √2 is below it."""
    item = hl.Item(
        demand_rate=1000,
        production_rate=float("inf"),
        setup_cost=100 * 1.45**2,
        shipment_cost=100,
        holding_cost=1,
        buyer_holding_cost=2,
    )
    assert answer("ipopt-relaxed", item).policy.shipments == 2


def test_a_rounded_answer_with_nothing_left_to_choose_may_sit_on_a_limit():
    """Once rounded, this item has no unknowns, and meets a limit only to the solver's tolerance."""
    items, extensions = suite_items("extended"), suite_extensions("extended")
    row = items.index[items["name"] == "storage 3"][0]
    item = hl.Item(**items.loc[row].dropna())
    assert answer("ipopt-relaxed", item, extensions=extensions[row]).status == "locally_optimal"
