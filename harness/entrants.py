"""Which solvers a comparison runs, and which of them must be kept out of the caller's process."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import TypeVar, cast

from hybridlot.formulations.errors import InputError
from hybridlot.harness.own_solver import OwnSolver
from hybridlot.harness.runs import SolverSpec
from hybridlot.harness.workers.worker import can_be_sent
from hybridlot.solvers.methods.registry import (
    DEFAULT_SOLVERS,
    PYOMO,
    SOLVERS,
    check_solver,
    entry_of,
    why_not_extended,
    why_unavailable,
)

Solvers = str | OwnSolver | Iterable[str | OwnSolver] | Mapping[str, str | OwnSolver]
Listed = TypeVar("Listed")

ALL = "all"
# A proof, a local solver and two samplers, none of which needs an extra or a process of its own.
_DEFAULT_EXTENDED = ("interval", "ipopt-relaxed", "scipy-de", "optuna")
# "all" did not stand for these in studies of format 2, which the same command must still resume.
_NEWER = ("optuna:cmaes", "optuna:random", "interval", "maingo")
_ALWAYS_IN_ALL = "optuna:random"
# These are Python throughout, and check the time limit at each evaluation.
_CANNOT_HANG = frozenset(
    {"newton", "bracketing", "scipy", "scipy-de", "interval", "optuna"}
    | {f"optuna:{sampler}" for sampler in ("tpe", "cmaes", "random")}
)


def listed(name: str, given: Listed | Iterable[Listed]) -> list[Listed]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    entries = list(cast("Iterable[Listed]", [given] if is_one else given))
    if not entries:
        raise InputError(f"{name} is empty; it must name at least one")
    return entries


def kept_apart(specs: list[SolverSpec], is_saved: bool, suspects: Collection[str]) -> set[str]:
    """The solvers that get a process of their own even with one worker.

    A quick comparison of the default solvers does not wait for one to start. The built-in solvers
    go together, so that the reference is found once. A user's own solver may record into the
    caller's objects, so it goes only if it is among the `suspects` of an earlier crash.
    """
    built_in = {spec.name for spec in specs if not spec.own}
    trusted = _CANNOT_HANG if is_saved else {*_CANNOT_HANG, *DEFAULT_SOLVERS, *_DEFAULT_EXTENDED}
    apart = set() if built_in <= trusted else built_in
    return {spec.name for spec in specs if spec.name in {*apart, *suspects} and can_be_sent(spec)}


def solver_specs(
    given: Solvers | None, is_extended: bool = False, saved: Collection[str] = ()
) -> tuple[list[SolverSpec], list[str]]:
    """The solvers to run, and a note on each that "all" leaves out.

    `saved` are those of the study that is being resumed, if one is.
    """
    specs: dict[str, SolverSpec] = {}
    notes = []
    defaults = _DEFAULT_EXTENDED if is_extended else DEFAULT_SOLVERS
    entries: list[str | OwnSolver] = listed("solvers", defaults if given is None else given)
    named = given.values() if isinstance(given, Mapping) else entries
    for entry, solver in zip(entries, named, strict=True):
        if callable(solver):
            name = entry if solver is not entry else getattr(solver, "__name__", "own")
            if name in DEFAULT_SOLVERS:  # users' solvers had the other names first
                raise InputError(f"{name!r} is a built-in solver; give yours another name")
            chosen = [SolverSpec(str(name), solver, seeded=True)]
        elif isinstance(solver, str) and solver == ALL:
            reasons = {name: _why_not(name, is_extended) for name in SOLVERS}
            if saved and _ALWAYS_IN_ALL not in saved:
                reasons |= dict.fromkeys(_NEWER, "the saved study is older than it")
            chosen = [_built_in(name) for name, reason in reasons.items() if not reason]
            notes = [f"{name} is left out: {reason}" for name, reason in reasons.items() if reason]
        else:
            name = check_solver(solver)
            if (is_extended or name not in DEFAULT_SOLVERS) and (
                reason := _why_not(name, is_extended)
            ):
                raise InputError(f"the solver {name} cannot run: {reason}")
            chosen = [_built_in(name)]
        for spec in chosen:
            if specs.setdefault(spec.name, spec) != spec:
                raise InputError(
                    f"two solvers are named {spec.name!r}; pass a dict of names and solvers"
                )
    return list(specs.values()), notes


def _why_not(name: str, is_extended: bool) -> str:
    return (is_extended and why_not_extended(name)) or why_unavailable(name)


def _built_in(name: str) -> SolverSpec:
    return SolverSpec(name, seeded=entry_of(name).seeded, register=_registration(name))


def _registration(name: str) -> Callable[[], None] | None:
    if not name.startswith(PYOMO):
        return None
    from pyomo.environ import SolverFactory

    key = name.removeprefix(PYOMO).split()[0]
    if key not in SolverFactory or SolverFactory.get_class(key).__module__.startswith("pyomo."):
        return None
    return partial(_register, key, SolverFactory.get_class(key))


def _register(key: str, solver: type) -> None:
    from pyomo.environ import SolverFactory

    if key not in SolverFactory or SolverFactory.get_class(key) is not solver:
        SolverFactory.register(key)(solver)
