"""MAiNGO's branch and bound with McCormick relaxations, which proves a global optimum.

It branches on the decisions alone, so it gets no lifted variables, and gets the lot by its log.
"""

import math
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from hybridlot.formulations.block.algebra import Relation
from hybridlot.formulations.errors import SolverError
from hybridlot.formulations.extensions.functions import Functions, exp, functions_for
from hybridlot.formulations.numbers import N, Number
from hybridlot.formulations.rules import RULE_FIELDS
from hybridlot.formulations.solution import Status
from hybridlot.solvers.methods.algebraic.driver import CLOSED_GAP, Ending, solve_block
from hybridlot.solvers.methods.algebraic.pyomo_engine import INFEASIBLE, OUT_OF_TIME, without_log
from hybridlot.solvers.methods.algebraic.restated import Restated, Unknown, without_constants
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

_SLSQP = 4  # MAiNGO's number for it; at this size it is three times as quick as the default, Ipopt
_OPTIONS = {
    "loggingDestination": 0,  # neither the screen nor a file
    "writeResultFile": 0,
    "epsilonR": CLOSED_GAP / 2,
    "epsilonA": 1e-9,
    "UBP_solverPreprocessing": _SLSQP,
    "UBP_solverBab": _SLSQP,
}
# On the load and the limits, as breaking one by 1e-6 can gain more than the gap. Rules have none:
# they can leave a single lot, which MAiNGO loses at a tighter tolerance.
_WEIGHT = 20.0
_NO_BOUND = 1e19


def why_unavailable() -> str:
    if find_spec("maingopy") is None:
        return "maingopy is not installed; install hybridlot's [maingo] extra"
    return ""


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    meter.counted = False
    return solve_block(problem, meter, _engine)


@cache
def _library() -> ModuleType:
    maingo = import_module("maingopy")

    def normal_loss(k: N) -> N:
        loss: N = maingo.af_ei(k, maingo.FFVar(1.0), 0.0)  # the mean of (0 - X)⁺ for X ~ N(k, 1)
        return loss

    functions = Functions(
        maingo.exp, maingo.log, maingo.sqrt, lambda x: maingo.max(x, 0.0), normal_loss
    )
    functions_for.register(maingo.FFVar, lambda number: functions)
    return maingo


def _engine(restated: Restated, seconds: float) -> Ending:
    maingo, unknowns = _library(), restated.unknowns()
    if lot := unknowns.get("lot_size"):
        unknowns["lot_size"] = Unknown(
            math.log(lot.low), math.log(lot.high), math.log(lot.start), False
        )

    def equations_at(point: Sequence[Number]) -> object:
        values, per_lot = dict(zip(unknowns, point, strict=True)), None
        if lot:
            values["lot_size"], per_lot = exp(values["lot_size"]), exp(-values["lot_size"])
        found = restated.equations(values, per_lot, lambda u: 1 - exp(-u))
        result = maingo.EvaluationContainer()
        result.objective = found.cost + 0 * point[0]
        if (relations := without_constants(found.relations)) is None:
            relations = {"never": Relation(1 + 0 * point[0])}
        result.eq = [each.body for each in relations.values() if each.is_equality]
        result.ineq = [
            (each.body - each.bound) * (1.0 if name.startswith(tuple(RULE_FIELDS)) else _WEIGHT)
            for name, each in relations.items()
            if not each.is_equality
        ]
        return result

    class Model(maingo.MAiNGOmodel):  # type: ignore[misc,name-defined]
        def get_variables(self) -> list[object]:
            return [
                maingo.OptimizationVariable(
                    maingo.Bounds(each.low, each.high),
                    maingo.VT_INTEGER if each.is_whole else maingo.VT_CONTINUOUS,
                    name,
                )
                for name, each in unknowns.items()
            ]

        def get_initial_point(self) -> list[float]:
            return [each.start for each in unknowns.values()]

        def evaluate(self, point: Sequence[Number]) -> object:
            return equations_at(point)

    limit = max(math.ceil(seconds), 1)  # it counts whole seconds of CPU time
    try:
        with without_log():
            solver = maingo.MAiNGO(model := Model())  # which must outlive the solve
            for name, value in (_OPTIONS | {"maxTime": limit, "maxwTime": limit}).items():
                solver.set_option(name, float(value))
            ended = solver.solve()
    except (maingo.MAiNGOException, RuntimeError) as error:
        raise SolverError(f"maingo failed: {' '.join(str(error).split())}") from error
    del model
    if ended == maingo.INFEASIBLE:
        return Ending(Status.NOT_CONVERGED, False, INFEASIBLE)
    if has_point := ended in (maingo.GLOBALLY_OPTIMAL, maingo.FEASIBLE_POINT):
        values = dict(zip(unknowns, solver.get_solution_point(), strict=True))
        restated.load(values | ({"lot_size": math.exp(values["lot_size"])} if lot else {}))
    bound = solver.get_final_LBD() if abs(solver.get_final_LBD()) < _NO_BOUND else math.nan
    if ended == maingo.GLOBALLY_OPTIMAL:
        return Ending(Status.LOCALLY_OPTIMAL, True, "a success", bound)
    if max(solver.get_cpu_solution_time(), solver.get_wallclock_solution_time()) >= limit:
        return Ending(Status.TIME_LIMIT, has_point, OUT_OF_TIME, bound)
    return Ending(Status.NOT_CONVERGED, has_point, "its nodes became too small to split", bound)
