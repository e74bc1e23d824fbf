"""Making sure that a solver's results, the loaded plan and the model still belong together."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pyomo.core.base.var import VarData

from hybridlot.formulations.checks import as_float, shown
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.milp.host import SOLVER_TOLERANCE, Host, bounds_of

# In the names of termination conditions, in all three of Pyomo's interfaces.
_FAILED = re.compile("infeasible|unbounded|error|failure|invalid|licensing|nosolution", re.I)
_PRINTED = 1e-6  # of the objective's size. Some solvers report it to only eight digits
_SOLVE_AGAIN = "so the model has changed since it was solved, or the plan is an earlier one"


@dataclass(frozen=True)
class _Reported:
    """What a solver said. A figure that it did not give is NaN or infinite."""

    bound: float
    objective: float = math.nan
    ending: str = ""


def bound_of_loaded_plan(host: Host, results: object) -> float:
    """The solver's bound, once the loaded plan is known to be its plan and to fit the model."""
    reported = _reported(results, host.sign)
    if _FAILED.search(reported.ending):
        raise InputError(
            f"the solve ended as {reported.ending}, so it has no plan to cost; any values in the "
            "model are from before it"
        )
    for variable in host.variables:
        _check_value(variable)
    for statement in host.constraints:
        if miss := statement.miss():
            raise InputError(
                f"the loaded plan breaks {statement.component.name} by {shown(miss)}, "
                f"{_SOLVE_AGAIN}; solve it again"
            )
    objective, size = host.objective.evaluated()
    if math.isfinite(reported.objective) and abs(objective - reported.objective) > _PRINTED * size:
        raise InputError(
            f"the results are for a plan whose objective is {shown(reported.objective)}, but the "
            f"loaded plan's is {shown(objective)}, {_SOLVE_AGAIN}. Load the results' solution, or "
            "solve again"
        )
    return -host.sign * math.inf if math.isnan(reported.bound) else reported.bound


def _check_value(variable: VarData) -> None:
    (low, high), value = bounds_of(variable), variable.value
    if value is None or not math.isfinite(value):
        raise InputError(
            f"the model has no solution yet, as {variable.name} has no value; solve it first, and "
            "load the solution"
        )
    slack = SOLVER_TOLERANCE * max(1, abs(value))
    is_whole = not variable.is_integer() or abs(value - round(value)) <= 10 * SOLVER_TOLERANCE
    if not (low - slack <= value <= high + slack and is_whole):
        raise InputError(
            f"{variable.name} is {shown(value)}, which its bounds or its domain do not allow, "
            f"{_SOLVE_AGAIN}; solve it again"
        )


def _reported(results: Any, sign: int) -> _Reported:
    if isinstance(results, Real) and not isinstance(results, bool):
        return _Reported(as_float(results))
    if hasattr(results, "problem"):  # pyo.SolverFactory
        ends = [getattr(results.problem, f"{end}_bound", None) for end in ("lower", "upper")]
        (bound, objective), ending = ends[::sign], results.solver.termination_condition
    elif hasattr(results, "objective_bound"):  # pyomo.contrib.solver
        bound, objective = results.objective_bound, results.incumbent_objective
        ending = results.termination_condition
    elif hasattr(results, "best_objective_bound"):  # APPSI
        bound, objective = results.best_objective_bound, results.best_feasible_objective
        ending = results.termination_condition
    else:
        raise InputError(
            f"results is a {type(results).__name__}; it must be what the solver's solve returned, "
            "or its bound as a number"
        )
    return _Reported(as_float(bound), as_float(objective), str(getattr(ending, "name", ending)))
