"""The same solvers behind the older interface of `pyomo.environ.SolverFactory`.

That interface has no public way to attach a solution to its results. So, like the wrapper that it
extends, this module calls `_map_results` and sets `_smap`, which `solutions.load_from` reads.
"""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentMap
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.core.base.block import BlockData
from pyomo.core.base.label import NumericLabeler, TextLabeler
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolverResults

from hybridlot.formulations.errors import InputError
from hybridlot.solvers.bridge.engine_options import Option
from hybridlot.solvers.bridge.pyomo_solvers import BonminSolver, IpoptSolver

if TYPE_CHECKING:
    from hybridlot.solvers.bridge.pyomo_loader import Loader


class _Legacy(LegacySolverWrapper):  # type: ignore[misc]
    """Pyomo's wrapper keeps one call's options for the next, and refuses `suffixes`."""

    needs_solution_to_load = False  # in this interface the caller reads the status afterwards

    def warm_start_capable(self) -> bool:
        return True

    def available(self, exception_flag: bool = True) -> bool:
        found = bool(super().available(False))
        if exception_flag and not found:
            raise ApplicationError(self.missing)
        return found

    def solve(
        self,
        model: BlockData,
        *,
        options: Mapping[str, Option] | str | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        report_timing: bool = False,
        logfile: str | None = None,
        suffixes: object = None,  # those declared on the model are filled whether listed or not
        keepfiles: bool = False,  # there are no files to keep
        **settings: Any,
    ) -> SolverResults:
        if isinstance(options, str):
            options, options_string = None, f"{options} {options_string}"
        settings["solver_options"] = {
            **self.options.value(),
            **dict(re.findall(r"([^\s=]+)\s*=?\s*([^\s=]*)", options_string)),
            **(options or {}),
            **settings.get("solver_options", {}),
        }
        if timelimit is not None:
            settings["time_limit"] = timelimit
        if unknown := [name for name in settings if name not in self.config]:
            raise InputError(
                f"solve has no argument {unknown[0]!r}; the engine's own options go in options={{}}"
            )
        settings.setdefault("raise_exception_on_nonoptimal_result", False)
        results = super(LegacySolverWrapper, self).solve(model, **settings)

        legacy, solution = self._map_results(model, results)
        for side, unknown_bound in (("lower_bound", -math.inf), ("upper_bound", math.inf)):
            if getattr(legacy.problem, side) is None:
                setattr(legacy.problem, side, unknown_bound)
        legacy.solver.name, legacy.solver.time = self.name, results.timing_info.wall_time
        legacy.solver.message = legacy.solver.termination_message = results.extra_info.message
        legacy.timing_info, legacy._smap_id = results.timing_info.value(), None
        config = results.solver_config
        if not config.load_solutions and results.solution_status != SolutionStatus.noSolution:
            _attach(legacy, solution, results.solution_loader, config.symbolic_solver_labels)
        if logfile:
            Path(logfile).write_text(results.solver_log or "")
        if report_timing:
            print(results.timing_info.timer)  # as Pyomo's own solvers do, when asked
        return legacy


def _attach(legacy: SolverResults, solution: Solution, loader: "Loader", symbolic: bool) -> None:
    """Put the solution in the results, for `model.solutions.load_from`."""
    symbols = SymbolMap(TextLabeler() if symbolic else NumericLabeler("x"))
    entries = ComponentMap((each, {"Value": value}) for each, value in loader.get_vars().items())
    for name, values in loader.suffix_values().items():
        for component, value in values.items():
            entries.setdefault(component, {})[name[0].upper() + name[1:]] = value
    for component, entry in entries.items():
        section = solution.variable if component.is_variable_type() else solution.constraint
        section[symbols.getSymbol(component)] = entry
    solution.symbol_map = legacy._smap = symbols
    legacy._smap_id = id(symbols)
    legacy.solution.insert(solution)


class LegacyIpopt(_Legacy, IpoptSolver):  # type: ignore[misc]  # `solve` is the older one
    pass


class LegacyBonmin(_Legacy, BonminSolver):  # type: ignore[misc]
    pass
