"""Any solver that Pyomo knows, as "pyomo:NAME" followed by any options, each as " KEY=VALUE"."""

import contextlib
import io
import math
import shlex
import shutil
import subprocess

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import OptSolver, TerminationCondition

from hybridlot.formulations.checks import as_float
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.formulations.solution import Status
from hybridlot.solvers.bridge.engine_options import Option
from hybridlot.solvers.bridge.pyomo_legacy import LegacyBonmin, LegacyIpopt
from hybridlot.solvers.methods.algebraic.driver import Ending, solve_block
from hybridlot.solvers.methods.algebraic.pyomo_engine import (
    INFEASIBLE,
    ONE_AT_A_TIME,
    OUT_OF_TIME,
    in_pyomo,
    respell_abs,
    without_log,
)
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

# A worker has not imported the plugin that registers these.
_OURS = {"hybridlot_ipopt": LegacyIpopt, "hybridlot_bonmin": LegacyBonmin}
_SCIP_IN_PYTHON = ("scip_direct", "scip_persistent")
_STATUSES = {
    TerminationCondition.optimal: Status.LOCALLY_OPTIMAL,
    TerminationCondition.globallyOptimal: Status.LOCALLY_OPTIMAL,  # until its bound is read
    TerminationCondition.locallyOptimal: Status.LOCALLY_OPTIMAL,
    TerminationCondition.feasible: Status.FEASIBLE,
    TerminationCondition.maxTimeLimit: Status.TIME_LIMIT,
}
_MESSAGES = {
    TerminationCondition.maxTimeLimit: OUT_OF_TIME,
    TerminationCondition.infeasible: INFEASIBLE,
    TerminationCondition.maxIterations: "it reached its limit of iterations or nodes",
}
_NO_BOUND = 1e19  # solvers write infinity as 1e20 or more


def why_unavailable(text: str) -> str:
    name, options = _parse(text)
    program = options.get("executable")
    if program and not shutil.which(str(program)):
        return f"{program} is not an executable"
    if not (name in _OURS or name in pyo.SolverFactory or program or shutil.which(name)):
        return f"Pyomo has no solver named {name!r}, and no such executable is on the PATH"
    with ONE_AT_A_TIME, LoggingIntercept(io.StringIO(), "pyomo"):  # it logs what we return
        if _solver(name, program).available(exception_flag=False):
            return ""
    return (
        f"Pyomo cannot find {name} or its licence; install it, or give its path as "
        f"'pyomo:{name} executable=PATH'"
    )


def solve(text: str, problem: Problems, meter: Meter, seed: int) -> Answer:
    meter.counted = False
    name, options = _parse(text)
    program = options.pop("executable", None)

    def run(model: pyo.ConcreteModel, seconds: float) -> Ending:
        log = io.StringIO()
        try:
            if name in _SCIP_IN_PYTHON:
                respell_abs(model)
            with without_log(), LoggingIntercept(log, "pyomo"):
                return _run(_solver(name, program), model, options, seconds)
        except subprocess.TimeoutExpired:
            return Ending(Status.TIME_LIMIT, False, "Pyomo killed it at the time limit")
        except Exception as error:  # each of Pyomo's interfaces has errors of its own
            said = " ".join(f"{error} {log.getvalue()}".split())[:600]
            raise SolverError(f"pyomo:{name} failed: {said}") from error

    return solve_block(problem, meter, in_pyomo(run, lifted=True))


def _parse(text: str) -> tuple[str, dict[str, Option]]:
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""  # for paths in Windows
    try:
        name, *pairs = words
    except ValueError as error:
        raise InputError(f"solver is 'pyomo:{text}': {str(error).lower()}") from None
    options: dict[str, Option] = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        if not (key and value):
            raise InputError(
                f"the option {pair!r} of pyomo:{name} must be KEY=VALUE, as tol=1e-9 is"
            )
        options[key] = value if key == "executable" else _typed(value)
    return name, options


def _typed(value: str) -> Option:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(value)
    return {"True": True, "False": False}.get(value, value)


def _solver(name: str, program: Option | None) -> OptSolver:
    if name in _OURS:
        return _OURS[name]()
    return pyo.SolverFactory(name, **({"executable": program} if program else {}))


def _run(
    solver: OptSolver, model: pyo.ConcreteModel, options: dict[str, Option], seconds: float
) -> Ending:
    results = solver.solve(model, options=options, timelimit=seconds, load_solutions=False)
    ended = results.solver.termination_condition
    if ended == TerminationCondition.resourceInterrupt and solver.name in _SCIP_IN_PYTHON:
        raise KeyboardInterrupt  # SCIP has caught the Ctrl-C
    has_point = len(results.solution) > 0 and results.solver.status != pyo.SolverStatus.error
    has_point &= ended in _STATUSES or ended == TerminationCondition.maxIterations
    if has_point:
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo may refuse to load it
        model.solutions.load_from(results)
    bound = as_float(results.problem.lower_bound)
    status = _STATUSES.get(ended, Status.NOT_CONVERGED)
    message = _MESSAGES.get(ended, f"it ended with: {ended}")
    return Ending(status, has_point, message, bound if abs(bound) < _NO_BOUND else math.nan)
