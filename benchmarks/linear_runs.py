"""What the sections of the linear block's benchmark share."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

import highspy
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.block import BlockData

from benchmarks.measure import timed
from benchmarks.models import Costing, Outcome, run_solver
from hybridlot.extensions import RandomDemand
from hybridlot.formulations.errors import SolverError
from hybridlot.plugin import solve_milp
from hybridlot.solvers.linear.component import forget_pieces

GAP = 1e-3
RISK = RandomDemand(
    variance_to_mean=1000, lead_time=0.05, outsourced_lead_time=0.1, service_level=0.98
)


def by_solve_milp(model: BlockData, time_limit: float, gap: float = GAP) -> Outcome:
    try:
        spent, found = timed(partial(solve_milp, model, gap, time_limit, options={"threads": 1}))
    except SolverError:
        return Outcome(time_limit, math.inf)
    return Outcome(spent, found.cost, found.bound)


def by_highs(model: BlockData, gap: float, time_limit: float, cost_of: Costing) -> Outcome:
    highspy.Highs.resetGlobalScheduler(True)  # or HiGHS refuses other threads than it last had
    solver = SolverFactory("highs")
    return run_solver(solver, model, cost_of, time_limit=time_limit, rel_gap=gap, threads=1)


def gap_of(outcome: Outcome) -> float:
    """A run with no plan or no bound counts as 100%."""
    return 1 - max(outcome.bound, 0) / outcome.cost


def spread(values: Sequence[float], shown: Callable[[float], str] = "{:z.2%}".format) -> str:
    """The median and the range."""
    return f"{shown(median(values))} ({shown(min(values))} to {shown(max(values))})"


def built(build: Callable[[], BlockData]) -> tuple[float, BlockData]:
    forget_pieces()
    return timed(build)
