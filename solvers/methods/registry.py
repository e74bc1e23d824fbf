"""The solvers by name. Each is imported only when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import cast

from hybridlot.formulations.checks import choice_complaint
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.sourcing import search_one

# Takes one item's problem, a meter and a seed.
Solver = Callable[[Problems, Meter, int], Answer]


@dataclass(frozen=True)
class Entry:
    """A module of this folder, with `solve`, a Solver, or `best_lots`, a LotMethod.

    The scope is "lot" if the shared search picks n and π, and "whole" if the solver does. A module
    that needs more than hybridlot's dependencies also has `why_unavailable()`. A `variant` is the
    first argument of both functions.
    """

    module: str
    scope: str
    seeded: bool = False
    variant: str | None = None

    @property
    def is_sampler(self) -> bool:
        return self.module.startswith("samplers.")


SOLVERS = {
    "newton": Entry("newton", "lot"),
    "bracketing": Entry("bracketing", "lot"),
    "scipy": Entry("scipy_bounded", "lot"),
    "ipopt": Entry("ipopt", "lot"),
    "optuna": Entry("samplers.optuna_search", "whole", seeded=True, variant="tpe"),
    "ipopt-relaxed": Entry("ipopt_relaxed", "whole"),
    "bonmin": Entry("bonmin", "whole"),
    "scip": Entry("scip", "whole"),
    "scipy-de": Entry("samplers.scipy_de", "whole", seeded=True),
    "scipy-direct": Entry("samplers.scipy_direct", "whole"),
    "optuna:cmaes": Entry("samplers.optuna_search", "whole", seeded=True, variant="cmaes"),
    "optuna:random": Entry("samplers.optuna_search", "whole", seeded=True, variant="random"),
    "interval": Entry("interval", "whole"),
    "maingo": Entry("maingo", "whole"),
}
SYNONYMS = {"optuna:tpe": "optuna"}
DEFAULT_SOLVERS = ("newton", "bracketing", "scipy", "ipopt", "optuna")
PYOMO = "pyomo:"  # followed by a solver's name in Pyomo, and any options as " NAME=VALUE"


def is_solver(name: object) -> bool:
    """Whether this names a solver, installed or not."""
    if not isinstance(name, str):
        return False
    is_in_pyomo = name.startswith(PYOMO) and bool(name.removeprefix(PYOMO).strip())
    return name in SOLVERS or name in SYNONYMS or is_in_pyomo


def check_solver(name: object) -> str:
    if not is_solver(name):
        raise InputError(choice_complaint("solver", name, [*SOLVERS, *SYNONYMS, f"{PYOMO}NAME"]))
    return str(name)


def entry_of(name: str) -> Entry:
    if check_solver(name).startswith(PYOMO):
        return Entry("pyomo_named", "whole", variant=name.removeprefix(PYOMO))
    return SOLVERS[SYNONYMS.get(name, name)]


def scope_of(name: str) -> str:
    return entry_of(name).scope


def why_not_extended(name: str) -> str:
    """Why a solver cannot take extensions and what to use, or "" if it can."""
    if scope_of(name) == "whole":
        return ""
    return (
        "it finds only the lot, within a search that is made for the built-in cost, so it cannot "
        "take extensions; use interval, which proves the optimum, or another solver of scope whole"
    )


def why_unavailable(name: str) -> str:
    """What keeps a solver from running here and how to mend it, or "" if nothing does."""
    module = _module(name)
    if not hasattr(module, "why_unavailable"):
        return ""
    return str(module.why_unavailable(*_arguments(name)))


def load_solver(name: str) -> Solver:
    """Raises InputError for a bad name, and SolverError for a solver that is not installed."""
    if reason := why_unavailable(name):
        raise SolverError(f"the solver {name} cannot run: {reason}")
    module = _module(name)
    if hasattr(module, "solve"):
        return cast(Solver, partial(module.solve, *_arguments(name)))
    return lambda problem, meter, seed: search_one(problem, meter, module.best_lots)


def _module(name: str) -> ModuleType:
    return import_module(f"{__package__}.{entry_of(name).module}")


def _arguments(name: str) -> list[str]:
    variant = entry_of(name).variant
    return [] if variant is None else [variant]
