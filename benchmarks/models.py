"""The Pyomo model of items on one machine, and general solvers run on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from benchmarks.measure import timed
from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.formulations.item import Item, item_from
from hybridlot.solvers.bridge.pyomo_solvers import BonminSolver
from hybridlot.solvers.methods.algebraic.pyomo_engine import without_log

Costing = Callable[[pyo.ConcreteModel], float]  # the true cost of a solved model


@dataclass(frozen=True)
class Outcome:
    """`cost` is inf if no plan was found, and `bound` is -inf if none was proved."""

    seconds: float
    cost: float
    bound: float = -math.inf


def items_of(frame: pd.DataFrame) -> list[Item]:
    rows = frame.to_dict("records")
    return [item_from({str(name): x for name, x in row.items() if pd.notna(x)}) for row in rows]


def machine_model(items: list[Item], capacity: float | None) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.lots = LotSizingBlock(range(len(items)), item=dict(enumerate(items)))
    model.total = pyo.Objective(expr=sum(lot.cost for lot in model.lots.values()))
    if capacity is not None:
        load = sum(lot.machine_load for lot in model.lots.values())
        model.machine = pyo.Constraint(expr=load <= capacity)
    return model


def _cost_of_lots(model: pyo.ConcreteModel) -> float:
    return float(sum(lot.solution().cost for lot in model.lots.values()))


def by_scip(
    model: pyo.ConcreteModel, gap: float, time_limit: float, cost_of: Costing = _cost_of_lots
) -> Outcome:
    # The search for symmetry does not watch the clock, and no two items here are alike.
    options = {"display/verblevel": 0, "limits/gap": gap, "misc/usesymmetry": 0}
    solver = SolverFactory("scip_direct")
    with without_log():
        return run_solver(solver, model, cost_of, time_limit=time_limit, solver_options=options)


def by_bonmin(
    model: pyo.ConcreteModel, gap: float, time_limit: float, cost_of: Costing = _cost_of_lots
) -> Outcome:
    return run_solver(BonminSolver(), model, cost_of, time_limit=time_limit, rel_gap=gap)


def run_solver(
    solver: SolverBase, model: pyo.ConcreteModel, cost_of: Costing, **options: object
) -> Outcome:
    options |= {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    spent, results = timed(lambda: solver.solve(model, **options))
    bound = -math.inf if results.objective_bound is None else results.objective_bound
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return Outcome(spent, math.inf, bound)
    results.solution_loader.load_vars()
    return Outcome(spent, cost_of(model), bound)
