"""SCIP's spatial branch and bound on the block, which proves a global optimum."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from hybridlot.formulations.errors import SolverError
from hybridlot.solvers.methods.algebraic.driver import CLOSED_GAP, Ending, solve_block
from hybridlot.solvers.methods.algebraic.pyomo_engine import (
    call,
    in_pyomo,
    respell_abs,
    without_log,
)
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

_OPTIONS = {
    "display/verblevel": 0,
    "misc/usesymmetry": 0,  # one item has none, and the search for it does not watch the clock
    "limits/gap": CLOSED_GAP / 2,  # which leaves room for SCIP's tolerance on the constraints
    "numerics/feastol": 1e-7,  # at 1e-6, its own variables' errors add up to more than the gap
    "numerics/epsilon": 1e-10,  # a thousandth of that, as by default
    "constraints/nonlinear/tightenlpfeastol": False,  # it would ask for more than its LP solver has
    # By default SCIP splits the lot's range only once the integers are whole, which is slower here.
    "constraints/nonlinear/branching/mixfractional": 0,
}
# The others solve copies of the problem, which for one item take as long as the problem itself.
_HEURISTICS = ("subnlp", "trysol")


def why_unavailable() -> str:
    if find_spec("pyscipopt") is None:
        return "PySCIPOpt is not installed; install hybridlot's [scip] extra"
    return ""


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    meter.counted = False
    return solve_block(problem, meter, in_pyomo(_run, lifted=True))


@cache
def options() -> dict[str, float]:
    """Those that this version of SCIP has."""
    known: dict[str, float] = {}
    for name in import_module("pyscipopt").Model().getParams():
        match name.split("/"):
            case ["heuristics", heuristic, "freq"] if heuristic not in _HEURISTICS:
                known[name] = -1
            case _ if name in _OPTIONS:
                known[name] = _OPTIONS[name]
    return known


def _run(model: pyo.ConcreteModel, seconds: float) -> Ending:
    try:
        respell_abs(model)
        with without_log():
            return call(SolverFactory("scip_direct"), model, seconds, solver_options=options())[0]
    except Exception as error:  # PySCIPOpt raises no narrower kind
        raise SolverError(f"scip failed: {error}") from error
