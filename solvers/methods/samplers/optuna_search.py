"""Optuna's samplers, with their default settings. Only TPE takes constraints."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, RandomSampler, TPESampler

from hybridlot.solvers.methods.samplers.box import Box
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

DEFAULT_BUDGET = 400  # trials; TPE's time grows with their square
_SETS_CONSTRAINTS = hasattr(optuna.Trial, "set_constraint")  # Optuna 5's form of constraints_func


def why_unavailable(sampler: str) -> str:
    if sampler == "cmaes" and find_spec("cmaes") is None:
        return "Optuna needs the package cmaes for it; pip install cmaes"
    return ""


def solve(sampler: str, problem: Problems, meter: Meter, seed: int) -> Answer:
    """Sample until the meter ends the run. Sampling proves nothing, so there is no other end."""
    box = Box(problem, meter)
    meter.budget = meter.budget or DEFAULT_BUDGET
    is_constrained = sampler == "tpe" and box.limit_count > 0
    with _quiet():
        study = optuna.create_study(sampler=_sampler(sampler, seed, is_constrained))
        while True:
            trial = study.ask()
            point = [trial.suggest_float(f"x{side}", 0, 1) for side in range(box.dimensions)]
            sample = box.sample(np.array(point))
            if is_constrained:
                _constrain(trial, sample.excesses[:, 0].tolist())
            study.tell(trial, float((sample.costs if is_constrained else sample.penalised())[0]))


def _sampler(name: str, seed: int, is_constrained: bool) -> BaseSampler:
    if is_constrained and not _SETS_CONSTRAINTS:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            return TPESampler(seed=seed, constraints_func=lambda trial: trial.user_attrs["limits"])
    if name == "cmaes":
        return CmaEsSampler(seed=seed)
    return TPESampler(seed=seed) if name == "tpe" else RandomSampler(seed=seed)


def _constrain(trial: optuna.Trial, excesses: list[float]) -> None:
    if _SETS_CONSTRAINTS:
        for position, excess in enumerate(excesses):
            trial.set_constraint(str(position), excess)
    else:
        trial.set_user_attr("limits", excesses)


@contextmanager
def _quiet() -> Iterator[None]:
    """Optuna's log level is global, so put the caller's back."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
