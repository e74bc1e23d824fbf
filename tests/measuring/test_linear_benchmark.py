"""Every method of the MILP benchmark models the same network. Nothing here is timed."""

import runpy

import pyomo.environ as pyo
import pytest

from benchmarks import linear
from hybridlot.plugin import solve_milp
from support import ROOT

EXAMPLES = ROOT / "examples"


def test_every_method_comes_near_the_enumerated_optimum():
    best = runpy.run_path(str(EXAMPLES / "plant_location.py"))["by_enumeration"](2, 4, 0)
    results, _, _ = linear.outcomes(linear.location(2, 4, 1.0, EXAMPLES), 2e-3, 1)
    costs = {name: outcome.cost / best - 1 for name, outcome in results.items()}
    assert min(costs.values()) > -1e-8
    assert max(cost for name, cost in costs.items() if "nonlinear" not in name) < 5e-3


def test_the_shared_machines_are_the_same_under_both_kinds_of_piece():
    network = linear.shared(2, 2, 3, EXAMPLES)
    ours, theirs = network.with_blocks(linear=True), network.with_uniform_pieces(32)
    found = solve_milp(ours)
    pyo.SolverFactory("highs").solve(theirs)
    assert found.bound <= network.true_cost(ours) <= found.cost * (1 + 1e-5)
    assert network.true_cost(theirs) == pytest.approx(found.cost, rel=0.05)
