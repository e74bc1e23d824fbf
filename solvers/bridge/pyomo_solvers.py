"""Ipopt and Bonmin from CasADi's wheel, as Pyomo solvers for any smooth model."""

import contextlib
import math
import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pyomo.environ as pyo
from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig, SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Ended
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager

from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.solvers.bridge.engine_log import EngineLog
from hybridlot.solvers.bridge.engine_options import Option, engine_options

if TYPE_CHECKING:  # CasADi is loaded only if it is used, for the sake of its licence
    from hybridlot.solvers.bridge.casadi_engines import EngineResult
    from hybridlot.solvers.bridge.casadi_model import CasadiModel

_ENDINGS = {
    "Solve_Succeeded": Ended.convergenceCriteriaSatisfied,
    "Solved_To_Acceptable_Level": Ended.convergenceCriteriaSatisfied,
    "Feasible_Point_Found": Ended.convergenceCriteriaSatisfied,
    "Infeasible_Problem_Detected": Ended.locallyInfeasible,
    "Diverging_Iterates": Ended.unbounded,
    "Search_Direction_Becomes_Too_Small": Ended.minStepLength,
    "Maximum_Iterations_Exceeded": Ended.iterationLimit,
    "Maximum_CpuTime_Exceeded": Ended.maxTimeLimit,
    "Maximum_WallTime_Exceeded": Ended.maxTimeLimit,
    "User_Requested_Stop": Ended.interrupted,
    "SUCCESS": Ended.convergenceCriteriaSatisfied,
    "INFEASIBLE": Ended.locallyInfeasible,
    "CONTINUOUS_UNBOUNDED": Ended.unbounded,
    "LIMIT_EXCEEDED": Ended.iterationLimit,
    "USER_INTERRUPT": Ended.interrupted,
}
_STOPPED_EARLY = (Ended.iterationLimit, Ended.maxTimeLimit, Ended.minStepLength)
_FEASIBLE = 1e-6


def _with_flags(config: SolverConfig, *names: str) -> SolverConfig:
    """`warmstart` changes nothing, since the variables' values are always the start."""
    for name in ("warmstart", *names):
        config.declare(name, ConfigValue(domain=Bool, default=False))
    return config


class _CasadiSolver(SolverBase):  # type: ignore[misc]
    engine: ClassVar[str]
    missing: ClassVar[str]
    needs_solution_to_load: ClassVar[bool] = True

    def available(self) -> Availability:
        from hybridlot.solvers.bridge.casadi_engines import has_engine

        return Availability.FullLicense if has_engine(self.engine) else Availability.NotFound

    def version(self) -> tuple[int, ...]:
        """Ipopt's, which both engines run."""
        return _ipopt_version()

    def solve(self, model: BlockData, **options: object) -> Results:
        from hybridlot.solvers.bridge.casadi_model import CasadiModel

        config = self.config(value=options, preserve_implicit=True)
        if not _CasadiSolver.available(self):
            raise SolverError(self.missing)
        chosen = engine_options(self.engine, config.solver_options.value())
        if "relax_integrality" in chosen and "relax_integrality" in config:
            config.relax_integrality = chosen.pop("relax_integrality")
        results, start = Results(), time.perf_counter()
        results.timing_info.start_timestamp = datetime.now(UTC)
        results.timing_info.timer = timer = config.timer or HierarchicalTimer()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        StaleFlagManager.mark_all_as_stale()

        with _timed(timer, "translate"):
            translated = CasadiModel(model, getattr(config, "relax_integrality", False))
        results.timing_info.translation_time = time.perf_counter() - start
        self._run(translated, config, chosen, results)
        results.timing_info.wall_time = time.perf_counter() - start

        solved = results.solution_status == SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not solved:
            raise NoOptimalSolutionError(
                f"{self.name} did not find an optimum: {results.extra_info.message}. Set "
                "raise_exception_on_nonoptimal_result=False to get the results all the same"
            )
        if config.load_solutions and results.solution_status != SolutionStatus.noSolution:
            results.solution_loader.load_solution()
        elif config.load_solutions and self.needs_solution_to_load:
            raise NoSolutionError(
                f"{self.name} has no solution to load: {results.extra_info.message}. Set "
                "load_solutions=False to get the results all the same"
            )
        return results

    def _run(
        self,
        model: "CasadiModel",
        config: SolverConfig,
        options: dict[str, Option],
        results: Results,
    ) -> None:
        from hybridlot.solvers.bridge.pyomo_loader import Loader

        if model.objective is not None:
            results.objective_bound = -model.sense * math.inf  # a local optimum proves none
        if message := model.contradiction:
            results.termination_condition = Ended.provenInfeasible
        else:
            with _timed(results.timing_info.timer, "solve"), EngineLog(config.tee) as log:
                answer = self._answer(model, config, options, log.path)
            results.timing_info.derivative_time = answer.derivative_seconds
            results.solver_log = log.text
            results.extra_info.iteration_count = answer.iterations
            results.extra_info.evaluation_counts = answer.evaluations
            results.termination_condition, message = _ending(model, answer, log.text)
            results.solution_status = self._status(answer, results.termination_condition)
            self._use_log(model, answer, options, results)
        results.extra_info.message = message
        if results.solution_status == SolutionStatus.noSolution:
            reason = f"{self.name} does not currently have a valid solution: {message}"
            results.solution_loader = NoSolutionSolutionLoader(model.model, reason)
        else:
            results.solution_loader = Loader(model, answer, self.engine == "ipopt")
            if model.objective is not None:
                results.incumbent_objective = answer.objective

    def _status(self, answer: "EngineResult", ended: Ended) -> SolutionStatus:
        if not np.isfinite([answer.objective, *answer.values]).all():
            return SolutionStatus.noSolution
        if ended == Ended.convergenceCriteriaSatisfied:
            return SolutionStatus.optimal
        if ended not in _STOPPED_EARLY:
            return SolutionStatus.noSolution
        return SolutionStatus.feasible if answer.violation <= _FEASIBLE else SolutionStatus.unknown

    def _answer(
        self, model: "CasadiModel", config: SolverConfig, options: dict[str, Option], log: Path
    ) -> "EngineResult":
        raise NotImplementedError

    def _use_log(
        self,
        model: "CasadiModel",
        answer: "EngineResult",
        options: dict[str, Option],
        results: Results,
    ) -> None:
        raise NotImplementedError


class IpoptSolver(_CasadiSolver):
    """A local optimum of a smooth model. `relax_integrality` lets integers take any value."""

    engine = "ipopt"
    missing = "this build of CasADi has no Ipopt; install CasADi's own wheel with pip"
    CONFIG = _with_flags(SolverConfig(), "relax_integrality")

    def _answer(
        self, model: "CasadiModel", config: SolverConfig, options: dict[str, Option], log: Path
    ) -> "EngineResult":
        from hybridlot.solvers.bridge.casadi_engines import run_ipopt
        from hybridlot.solvers.bridge.pyomo_loader import warm_start

        if integers := model.free_integers():
            names = ", ".join(variable.name for variable in integers[:3])
            more = f" and {len(integers) - 3:,} more" * (len(integers) > 3)
            raise InputError(
                f"Ipopt cannot keep {names}{more} integer. Fix them (a LotSizingBlock has "
                "fix_policy), solve with hybridlot_bonmin or SCIP, or pass relax_integrality=True "
                "to let them take any value"
            )
        defaults: dict[str, Option] = {"honor_original_bounds": "yes"}
        if config.time_limit is not None:
            defaults["max_wall_time"] = max(config.time_limit, 1e-9)
        warm = warm_start(model) if options.get("warm_start_init_point") == "yes" else {}
        return run_ipopt(model, defaults | options, log, keep_iterates=False, **warm)

    def _use_log(
        self,
        model: "CasadiModel",
        answer: "EngineResult",
        options: dict[str, Option],
        results: Results,
    ) -> None:
        if path := options.get("output_file"):  # Ipopt writes only one file, which was ours
            try:
                with open(str(path), "a" if options.get("file_append") == "yes" else "w") as file:
                    file.write(results.solver_log)
            except OSError as error:
                raise InputError(
                    f"output_file {path} cannot be written: {error.strerror}"
                ) from None


class BonminSolver(_CasadiSolver):
    """Branch and bound over local optima: a proof only where the relaxed model is convex."""

    engine = "bonmin"
    missing = (
        "CasADi's wheel for this platform has no Bonmin. Install hybridlot's [scip] extra and "
        "use SolverFactory('scip_direct'), or fix the integers and use hybridlot_ipopt"
    )
    CONFIG = _with_flags(BranchAndBoundConfig())

    def _answer(
        self, model: "CasadiModel", config: SolverConfig, options: dict[str, Option], log: Path
    ) -> "EngineResult":
        from hybridlot.solvers.bridge.casadi_engines import run_bonmin

        algorithm = options.get("algorithm", "B-BB")
        if str(algorithm).upper() != "B-BB":
            raise InputError(
                f"Bonmin's algorithm {algorithm!r} is refused; use B-BB. The others assume a "
                "convex model, and can miss the optimum or call a feasible model infeasible"
            )
        defaults = {
            "honor_original_bounds": "yes",
            "time_limit": config.time_limit,
            "allowable_fraction_gap": config.rel_gap,
            "allowable_gap": config.abs_gap and config.abs_gap * abs(model.objective_scale),
        }
        options = {name: value for name, value in defaults.items() if value is not None} | options
        if "time_limit" in options:
            # The usual dive solves a MIP that nothing can stop, before there is any incumbent.
            dives = {"heuristic_dive_MIP_fractional": "no", "heuristic_dive_fractional": "yes"}
            options = dives | options
        return run_bonmin(model, options, log)

    def _use_log(
        self,
        model: "CasadiModel",
        answer: "EngineResult",
        options: dict[str, Option],
        results: Results,
    ) -> None:
        """CasADi does not pass on the search's bound, but the log has it."""
        bound = -math.inf
        if answer.outcome == "SUCCESS":
            gaps = re.findall(r"integer gap of (\S+) less than", results.solver_log)
            bound = answer.objective * model.objective_scale - max(map(float, gaps), default=0.0)
        elif found := re.findall(r"Cbc0010I.* best possible (\S+)", results.solver_log):
            bound = float(found[-1]) if abs(float(found[-1])) < 1e49 else bound
        results.extra_info.search_bound = bound / model.objective_scale


def _ending(model: "CasadiModel", answer: "EngineResult", log: str) -> tuple[Ended, str]:
    """The termination condition, and a message that names a start which was the cause."""
    ended = _ENDINGS.get(answer.outcome, Ended.error)
    message = answer.outcome.replace("_", " ").lower() + f": {answer.failure}" * bool(
        answer.failure
    )
    subproblems = set(re.findall(r"NLP0014I\D*\d+\s+(\w+)", log))
    if answer.outcome == "INFEASIBLE" and subproblems == {"FAILED"}:
        ended, message = Ended.error, "Ipopt failed on the continuous relaxation"
    culprit = None
    if ended == Ended.error or answer.outcome == "INFEASIBLE":
        culprit = model.undefined_at_start()
    if culprit is None and answer.outcome == "Invalid_Number_Detected":
        culprit = model.undefined_at_start(inside=False)
    if culprit is None:
        return ended, message
    return Ended.error, (
        f"{culprit.name} or its derivative cannot be evaluated at the starting point; give its "
        "variables values, or bounds, at which it can (a variable with no value starts at 0)"
    )


@contextlib.contextmanager
def _timed(timer: HierarchicalTimer, step: str) -> Iterator[None]:
    timer.start(step)
    try:
        yield
    finally:
        timer.stop(step)


@cache
def _ipopt_version() -> tuple[int, ...]:
    """CasADi does not say, but Ipopt's log does."""
    from hybridlot.solvers.bridge.casadi_engines import run_ipopt
    from hybridlot.solvers.bridge.casadi_model import CasadiModel

    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.square = pyo.Objective(expr=model.x**2)
    with EngineLog() as log:
        run_ipopt(CasadiModel(model), {}, log.path)
    found = re.search(r"Ipopt version (\d+)\.(\d+)\.(\d+)", log.text)
    return tuple(map(int, found.groups())) if found else ()
