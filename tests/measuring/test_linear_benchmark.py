"""Every method of the MILP benchmarks models the same network. Nothing here is timed."""

import runpy

import pyomo.environ as pyo
import pytest

import hybridlot as hl
from benchmarks import linear_flows, linear_peers, networks
from hybridlot.plugin import solve_milp


def test_every_method_comes_near_the_enumerated_optimum(monkeypatch):
    example = runpy.run_path(str(networks.EXAMPLES / "plant_location.py"))
    best = example["by_enumeration"](2, 4, 0)
    for name in ("by_scip", "by_bonmin"):  # these would use all their time
        run = getattr(linear_peers, name)
        monkeypatch.setattr(
            linear_peers, name, lambda m, gap, _, cost, run=run: run(m, gap, 1, cost)
        )
    results, _ = linear_peers.outcomes(networks.location(2, 4, 0), 60)
    costs = {name: outcome.cost / best - 1 for name, outcome in results.items()}
    assert min(costs.values()) > -1e-8
    assert max(cost for name, cost in costs.items() if "nonlinear" not in name) < 5e-3


def test_the_shared_machines_are_the_same_under_every_kind_of_piece():
    network = networks.shared(2, 2, 3, 0)
    found = solve_milp(ours := network.with_linear_blocks(tolerance=0.01), 0.01)
    assert found.bound <= network.true_cost(ours) <= found.cost * (1 + 1e-5)
    for theirs in (network.with_uniform_pieces(18), network.with_two_slopes()):
        pyo.SolverFactory("highs").solve(theirs)
        assert found.bound <= network.true_cost(theirs) <= 1.1 * found.cost


def test_two_slopes_follow_the_true_cost_beyond_a_full_machine():
    own = networks.TwoSlopes.of(hl.PAPER_EXAMPLE, 50_000, 1.0)
    assert own.most_made == pytest.approx(1 / (1 / 10_000 + 0.2 / 5000))  # at the worst defect rate
    hybrid = hl.solve(hl.PAPER_EXAMPLE.replace(demand_rate=1.5 * own.most_made), None, 0.3334)
    stand_in = own.most_made * (own.made + own.bought / 2) + own.start
    assert stand_in == pytest.approx(hybrid.cost, rel=0.01)


def test_a_sum_and_a_var_give_the_same_demand():
    network = networks.location(2, 4, 0)
    summed, single = (
        solve_milp(linear_flows.with_demand(network, as_var, 0.7)) for as_var in (False, True)
    )
    assert summed.cost == pytest.approx(single.cost, rel=2e-3)
