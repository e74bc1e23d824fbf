"""Giving the restated block to a solver of Pyomo's, and reading how it ended."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator

import pyomo.environ as pyo
from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.expr.numeric_expr import AbsExpression, UnaryFunctionExpression
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.visitor import ExpressionReplacementVisitor

from hybridlot.formulations.solution import Status
from hybridlot.solvers.methods.algebraic.driver import BROKEN, Ending, Engine
from hybridlot.solvers.methods.algebraic.pyomo_model import model_of
from hybridlot.solvers.methods.algebraic.restated import Restated
from hybridlot.solvers.search.meter import Meter

# Pyomo's writers, its temporary files and its capture of a solver's log are for one thread.
ONE_AT_A_TIME = threading.Lock()
OUT_OF_TIME = "it reached the time limit"
INFEASIBLE = "it reports that no policy meets the constraints"
_ENDINGS = {
    TerminationCondition.convergenceCriteriaSatisfied: (Status.LOCALLY_OPTIMAL, "a success"),
    TerminationCondition.maxTimeLimit: (Status.TIME_LIMIT, OUT_OF_TIME),
    TerminationCondition.provenInfeasible: (Status.NOT_CONVERGED, INFEASIBLE),
}


def in_pyomo(run: Callable[[pyo.ConcreteModel, float], Ending], lifted: bool = False) -> Engine:
    """`run` solves a model within some seconds, and loads its answer if it has one."""

    def engine(restated: Restated, seconds: float) -> Ending:
        if (model := model_of(restated, lifted)) is None:
            return BROKEN
        if (ending := run(model, seconds)).has_point:
            restated.load({name: variable.value for name, variable in model.x.items()})
        return ending

    return engine


def call(
    solver: SolverBase, model: pyo.ConcreteModel, seconds: float, **settings: object
) -> tuple[Ending, Results]:
    """Run a solver of Pyomo's newer interface. Also returns its results."""
    results = solver.solve(
        model,
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **settings,
    )
    if (ended := results.termination_condition) == TerminationCondition.interrupted:
        raise KeyboardInterrupt  # the solver has caught the Ctrl-C
    has_point = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if has_point:
        results.solution_loader.load_vars()
    said = getattr(results.extra_info, "message", ended.name)
    status, message = _ENDINGS.get(ended, (Status.NOT_CONVERGED, f"it ended with: {said}"))
    bound = math.nan if results.objective_bound is None else results.objective_bound
    return Ending(status, has_point, message, bound), results


def charge(meter: Meter, results: Results) -> None:
    """Charge the evaluations that a solver of CasADi's reports once it has ended."""
    counts = getattr(results.extra_info, "evaluation_counts", None)
    if counts == {}:  # it was killed
        meter.counted = False
    elif counts:
        meter.charge(sum(counts[name] for name in ("objective", "gradient", "hessian")))


@contextlib.contextmanager
def without_log() -> Iterator[None]:
    """Discard what a solver's library prints, for as long as it runs.

    Pyomo would send it down a pipe that a Python thread empties. A library that holds Python's
    lock, as SCIP does, then waits for ever once the pipe is full.
    """
    with ONE_AT_A_TIME, contextlib.ExitStack() as stack:
        for descriptor in (1, 2):
            with contextlib.suppress(OSError):  # a windowed program has neither
                stack.enter_context(tee.redirect_fd(descriptor, synchronize=False))
        stack.callback(setattr, tee, "OVERRIDE_CAPTURE_OUTPUT", tee.OVERRIDE_CAPTURE_OUTPUT)
        tee.OVERRIDE_CAPTURE_OUTPUT &= CaptureOutputMode.DISABLE_FD_CAPTURE
        yield


class _PlainAbs(ExpressionReplacementVisitor):  # type: ignore[misc]
    def exitNode(self, node: NumericValue, data: list[object]) -> NumericValue:
        node = super().exitNode(node, data)
        is_abs = isinstance(node, AbsExpression)
        return UnaryFunctionExpression(node.args, "abs", abs) if is_abs else node


def respell_abs(model: pyo.ConcreteModel) -> None:
    """Pyomo's interface to SCIP knows `abs` by its name, but refuses the class that has it."""
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective)):
        part.set_value(_PlainAbs().walk_expression(part.expr))
