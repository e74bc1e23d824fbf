"""Ipopt on the Pyomo block: the user's executable if there is one, else CasADi's library."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.common import envvar
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.solvers.ipopt import Ipopt

from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.formulations.errors import SolverError
from hybridlot.formulations.item import item_of
from hybridlot.formulations.parameters import select
from hybridlot.formulations.rules import RULE_FIELDS
from hybridlot.solvers.bridge.engine_options import Option
from hybridlot.solvers.methods.algebraic.pyomo_engine import ONE_AT_A_TIME
from hybridlot.solvers.search.lots import LotTask
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.sourcing import search_one

_OPTIONS: dict[str, Option] = {
    "tol": 1e-9,
    "max_iter": 200,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",  # the model is scaled already
    "bound_relax_factor": 0.0,
    # Pyomo puts this one in an option file, which an executable then reads in place of ipopt.opt.
    "sb": "yes",
}


def find_executable() -> str | None:
    """HYBRIDLOT_IPOPT (a path, or "casadi" for none), else the usual places of conda and idaes."""
    chosen = os.environ.get("HYBRIDLOT_IPOPT")
    if chosen == "casadi":
        return None
    if chosen:
        if not (found := shutil.which(chosen)):
            raise SolverError(
                f"HYBRIDLOT_IPOPT is {chosen!r}; it must be an executable or 'casadi'"
            )
        return found
    homes: list[str | Path | None] = [
        sys.prefix,
        Path(sys.prefix, "Library"),
        os.environ.get("CONDA_PREFIX"),
        os.environ.get("IDAES_DATA"),
        os.path.expanduser("~/.idaes"),
        os.environ.get("LOCALAPPDATA") and Path(os.environ["LOCALAPPDATA"], "idaes"),
        envvar.PYOMO_CONFIG_DIR,
    ]
    folders = [*os.get_exec_path(), *(str(Path(home, "bin")) for home in homes if home)]
    return shutil.which("ipopt", path=os.pathsep.join(folders))


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    """Ipopt finds local optima, so the shared search picks n and π and Ipopt finds each lot."""
    executable = find_executable()
    model = pyo.ConcreteModel()
    # The search applies what limits the lot afterwards, and none of it changes the cost.
    limits = dict.fromkeys(("setup_time", *RULE_FIELDS["run"], *RULE_FIELDS["order"]))
    item = item_of(select(problem.items, 0)).replace(**limits)
    model.lot = LotSizingBlock(item=item, cost_model=problem.cost_model)
    model.total = pyo.Objective(expr=model.lot.cost)
    # Pyomo's .nl writer scales the model only by a suffix that is exported.
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for constraint in model.component_objects(pyo.Constraint):
        constraint.deactivate()  # the search tries feasible shares only

    def best_lots(task: LotTask) -> tuple[np.ndarray, np.ndarray]:
        low, high = task.bounds()
        curve, start = task.curve, task.start
        # What the lot can change, unless that is lost in the rounding of the whole cost.
        size = np.maximum(
            curve.fixed / start + curve.holding * start, 1e-4 * (curve.base + curve.excess(start))
        )
        lots, converged = start.copy(), np.zeros(len(start), dtype=bool)
        for row in np.flatnonzero(np.isfinite(size * high / low)).tolist():
            _pose(model, task, row, (low[row], high[row]), size[row])
            tried, evaluations, converged[row] = (
                _run_executable(model, executable) if executable else _run_library(model)
            )
            shares = np.diff(np.linspace(0, max(evaluations, len(tried)), len(tried) + 1).round())
            for lot, each in zip(tried, shares, strict=True):
                task.spend(row, int(each), lot)
            lots[row] = tried[-1]
        return lots, converged

    return search_one(problem, meter, best_lots)


def _pose(
    model: pyo.ConcreteModel, task: LotTask, row: int, bounds: tuple[float, float], size: float
) -> None:
    block, choice, start = model.lot, task.choices.select(row), float(task.start[row])
    for variable, value in (
        (block.shipments, choice.shipments),
        (block.outsourced_share, choice.share),
        (block.makes, choice.makes),
        (block.buys, choice.buys),
    ):
        variable.bounds = (None, None)  # the search keeps to the item's own limits
        variable.fix(float(value), skip_validation=True)
    block.lot_size.bounds = tuple(map(float, bounds))
    block.lot_size.set_value(start, skip_validation=True)
    model.scaling_factor[block.lot_size] = 1 / start
    model.scaling_factor[model.total] = 1 / float(size)


def _run_library(model: pyo.ConcreteModel) -> tuple[list[float], int, bool]:
    """The lots tried, ending with the answer; the evaluations; and whether Ipopt converged."""
    # CasADi is loaded only if it is used, for the sake of its licence.
    from hybridlot.solvers.bridge.casadi_engines import run_ipopt
    from hybridlot.solvers.bridge.casadi_model import CasadiModel

    answer = run_ipopt(CasadiModel(model), _OPTIONS, keep_iterates=True)
    lots = [float(point[0]) for point in (*answer.iterates[:-1], answer.values)]
    converged = answer.outcome in ("Solve_Succeeded", "Solved_To_Acceptable_Level")
    counts = (answer.evaluations.get(name, 0) for name in ("objective", "gradient", "hessian"))
    return lots, sum(counts), converged


def _run_executable(model: pyo.ConcreteModel, executable: str) -> tuple[list[float], int, bool]:
    with ONE_AT_A_TIME:
        results = Ipopt(executable=executable).solve(
            model,
            solver_options=_OPTIONS,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
    counts = re.findall(
        r"Number of (?:objective function|objective gradient|Lagrangian Hessian) evaluations"
        r"\s*=\s*(\d+)",
        results.solver_log or "",
    )
    converged = results.solution_status == SolutionStatus.optimal
    if converged:
        results.solution_loader.load_vars()
    return [model.lot.lot_size.value], sum(map(int, counts)), converged
