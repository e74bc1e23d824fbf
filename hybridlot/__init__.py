"""Lot size, shipments and make-or-buy for a machine that fails at random and reworks defects.

The names in `__all__`, and those of the modules `plugin`, `plots`, `extensions` and `math`, are the
whole public interface. Each is imported on first use, so that a command loads only what it needs.
"""

from importlib import import_module as _import_module
from os import path as _path
from typing import TYPE_CHECKING

__all__ = [
    "PAPER_EXAMPLE",
    "Extension",
    "HybridLotError",
    "InputError",
    "Integer",
    "Item",
    "Plan",
    "Problem",
    "ReadingNote",
    "Real",
    "Simulation",
    "Solution",
    "SolverError",
    "annual_cost",
    "bracketing_trace",
    "break_even_share",
    "compare",
    "plan",
    "read_items",
    "simulate",
    "solve",
    "solve_many",
    "sweep",
]

# No module directly under this package may have one of these names: importing it would hide that.
_DEFINED_IN = {
    "PAPER_EXAMPLE": "formulations.item",
    "Extension": "formulations.extensions.interface",
    "HybridLotError": "formulations.errors",
    "InputError": "formulations.errors",
    "Integer": "formulations.extensions.interface",
    "Item": "formulations.item",
    "Plan": "solvers.planning.plan",
    "Problem": "harness.own_solver",
    "ReadingNote": "formulations.errors",
    "Real": "formulations.extensions.interface",
    "Simulation": "formulations.simulation",
    "Solution": "formulations.solution",
    "SolverError": "formulations.errors",
    "annual_cost": "formulations.cost",
    "bracketing_trace": "solvers.methods.bracketing",
    "break_even_share": "solvers.make_or_buy",
    "compare": "harness.compare",
    "plan": "solvers.planning.plan",
    "read_items": "files.read",
    "simulate": "formulations.simulation",
    "solve": "solvers.single",
    "solve_many": "solvers.many",
    "sweep": "sweeps",
}
_MODULES = ("extensions", "math", "plots")
_TAKE_A_TABLE = ("compare", "plan", "solve_many")

if TYPE_CHECKING:
    from hybridlot import extensions as extensions
    from hybridlot import math as math
    from hybridlot import plots as plots
    from hybridlot.files.read import read_items
    from hybridlot.formulations.cost import annual_cost
    from hybridlot.formulations.errors import HybridLotError, InputError, ReadingNote, SolverError
    from hybridlot.formulations.extensions.interface import Extension, Integer, Real
    from hybridlot.formulations.item import PAPER_EXAMPLE, Item
    from hybridlot.formulations.simulation import Simulation, simulate
    from hybridlot.formulations.solution import Solution
    from hybridlot.harness.compare import compare
    from hybridlot.harness.own_solver import Problem
    from hybridlot.solvers.make_or_buy import break_even_share
    from hybridlot.solvers.many import solve_many
    from hybridlot.solvers.methods.bracketing import bracketing_trace
    from hybridlot.solvers.planning.plan import Plan, plan
    from hybridlot.solvers.single import solve
    from hybridlot.sweeps import sweep
else:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"hybridlot.{name}")
        if name not in _DEFINED_IN:
            raise AttributeError(f"module 'hybridlot' has no attribute {name!r}")
        value = getattr(_import_module(f"hybridlot.{_DEFINED_IN[name]}"), name)
        if name in _TAKE_A_TABLE:
            from hybridlot.tables import checking_columns

            value = checking_columns(value)
        return globals().setdefault(name, value)  # pickle needs the same object every time


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES, *(name for name in globals() if name.startswith("__"))})


# Where git makes no symbolic links, as on Windows, a checkout has small files in their place.
if _path.isfile(_path.join(__path__[0], "solvers")):
    __path__.append(_path.dirname(__path__[0]))
