"""`solve_milp` against the examples' own checks."""

import pickle
import runpy

import numpy as np
import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, exact

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, LotSizingBlock, TrueCost, solve_milp
from hybridlot.solvers.milp.branching import PieceTree
from hybridlot.solvers.milp.host import Host
from hybridlot.solvers.milp.program import HostProgram
from support import ROOT

pytestmark = pytest.mark.plugin
LOCATION = runpy.run_path(str(ROOT / "examples" / "plant_location.py"))


def test_the_enumerated_optimum_lies_between_the_bound_and_the_cost(capfd):
    found = solve_milp(LOCATION["build_model"](3, 5, 1))
    assert found.bound <= LOCATION["by_enumeration"](3, 5, 1) <= found.cost * (1 + 1e-9)
    assert found.gap <= 2e-3
    assert capfd.readouterr() == ("", "")


def selling(item=hl.PAPER_EXAMPLE, least=0):
    model = pyo.ConcreteModel()
    model.sales = pyo.Var(bounds=(least, 9000))
    model.lot = LinearLotSizingBlock(item=item, demand_rate=model.sales, tolerance=2e-3)
    model.profit = pyo.Objective(expr=3 * model.sales - model.lot.cost - 50, sense=pyo.maximize)
    return model


def test_a_model_that_maximises_gets_an_upper_bound():
    model = selling()
    model.sales.setub(6000)
    found = solve_milp(model, gap=0.05)
    best = 18_000 - hl.solve(hl.PAPER_EXAMPLE.replace(demand_rate=6000)).cost - 50
    assert found.cost == pytest.approx(best, rel=1e-7)
    assert best <= found.bound <= 1.05 * best


def test_models_that_it_cannot_solve_are_named():
    with pytest.raises(hl.InputError, match="feasible"):
        solve_milp(selling(hl.PAPER_EXAMPLE.replace(outsourced_unit_cost=None), least=8000))
    model = pyo.ConcreteModel()
    model.lot = LotSizingBlock(item=hl.PAPER_EXAMPLE)
    with pytest.raises(hl.InputError, match="0 active objectives"):
        solve_milp(model)
    model.total = pyo.Objective(expr=model.lot.cost)
    with pytest.raises(hl.InputError, match="linear model"):
        solve_milp(model)


@pytest.mark.parametrize("demand", [7000, 11_000])
def test_the_trees_bound_rises_and_stays_under_the_optimum(demand):
    model = pyo.ConcreteModel()
    model.served = pyo.Var(range(3), bounds=(0, 5000))
    model.lots = LinearLotSizingBlock(range(3), item=ITEM, demand_rate=model.served)
    model.demand = pyo.Constraint(expr=sum(model.served.values()) == demand)
    model.total = pyo.Objective(expr=sum(model.lots[:].cost))
    # The cost is concave, so all plants but one are full or shut.
    best = demand // 5000 * exact(5000) + exact(demand % 5000)
    tree = PieceTree(HostProgram(Host(model)), lambda: 60)
    bounds = [tree.bound]
    while tree.branch():
        bounds.append(tree.bound)
    assert np.diff(bounds).min() > -1e-6
    assert bounds[0] < best * (1 - 2e-3) < bounds[-1] <= best


def test_a_neighbourhood_keeps_its_plan_and_shuts_what_is_far_or_unused():
    model = LOCATION["build_model"](3, 5, 1, tolerance=0.01)
    program = HostProgram(Host(model))
    plan = program.milp.minimise({}).values
    narrow, pooled = program.near(plan, 1.15), program.near(plan, 1.15, [plan])
    assert (plan <= pooled.most + 1e-6).all()
    program.load(pooled.most)
    assert sum(each.value for each in model.assign.values()) == 5
    program.load(narrow.most)
    assert sum(each.value for each in model.assign.values()) == 15
    for choice in program.choices:
        is_open, used = narrow.most[choice.columns] > 0, plan[choice.columns] > 0.5
        assert (choice.least_demand[is_open] <= 1.15 * choice.most_demand[used].sum()).all()


def test_a_model_with_no_block_and_one_with_no_free_var():
    model = pyo.ConcreteModel()
    model.count = pyo.Var(within=pyo.Integers, bounds=(0, 10))
    model.enough = pyo.Constraint(expr=2 * model.count >= 3)
    model.total = pyo.Objective(expr=5 * model.count + 1)
    assert solve_milp(model) == TrueCost(cost=11, bound=11, gap=0)
    model.count.fix(3)
    assert solve_milp(model) == TrueCost(cost=16, bound=16, gap=0)


def test_why_there_is_no_plan_is_said():
    model = selling()
    with pytest.raises(hl.SolverError, match="time limit"):
        solve_milp(model, time_limit=1e-9)
    model.gift = pyo.Var(within=pyo.NonNegativeReals)
    model.profit.expr += model.gift
    with pytest.raises(hl.SolverError, match="unbounded"):
        solve_milp(model)


def test_a_true_cost_that_was_pickled_before_the_move_loads():
    assert pickle.loads(b"chybridlot.solvers.linear.certificate\nTrueCost\n.") is TrueCost
