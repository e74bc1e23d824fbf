"""How a saved study knows its extensions again.

Their code cannot be compared, as a notebook keeps no source and a method may read any global. So
the record holds their names and parameters, and what they give at a few fixed policies.
"""

import math
from collections.abc import Mapping
from itertools import zip_longest
from numbers import Real
from typing import TypedDict

import numpy as np

from hybridlot.formulations.extensions.interface import Extension, name_of, parameter_fields
from hybridlot.harness.cases import Case
from hybridlot.harness.scoring import evaluated
from hybridlot.solvers.methods.samplers.box import lot_range
from hybridlot.solvers.search.problem import Problems

_PROBES = 32
_SAME = 1e-9  # as the last digits of exp and log differ between machines


class Fingerprint(TypedDict):
    item: str
    extensions: list[str]
    decisions: dict[str, list[float]]
    probes: dict[str, float]


def extensions_record(cases: list[Case]) -> list[Fingerprint]:
    """One for each item that has extensions."""
    problems = {case.item: case.problem for case in cases if case.problem.extensions}
    return [
        Fingerprint(
            item=item,
            extensions=[_in_words(each) for each in problem.extensions],
            decisions={
                name: [float(own.low), float(own.high), float(own.is_whole)]
                for name, own in problem.extended().decisions.items()
            },
            probes=_probes(problem),
        )
        for item, problem in problems.items()
    ]


def _in_words(extension: Extension) -> str:
    values = {name: getattr(extension, name) for name in parameter_fields(extension)}
    given = (f"{name}={_shown(value)}" for name, value in values.items() if value is not None)
    return f"{name_of(extension)}({', '.join(given)})"


def _shown(value: object) -> str:
    """The same in every process, which a function's address or a set's order is not."""
    if isinstance(value, Real):
        return f"{float(value):.15g}"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_shown(key)}: {_shown(each)}' for key, each in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return repr(value) if isinstance(value, str) else type(value).__name__


@np.errstate(all="ignore")
def _probes(problem: Problems) -> dict[str, float]:
    """For the cost, and for each own cost and limit, a sum over policies spread through the box."""
    own = problem.extended().decisions.values()
    evenly = np.random.RandomState(0).random_sample((3 + len(own), _PROBES))  # in every NumPy
    low, high = lot_range(problem)
    policies = [
        low * (high / low) ** evenly[0],
        np.ceil(5 * evenly[1]),
        np.clip(3 * evenly[2] - 1, 0, 1),
        *(each.low + (each.high - each.low) * at for each, at in zip(own, evenly[3:], strict=True)),
    ]
    found = evaluated(problem, policies)
    values = {"cost": found.cost} | {f"cost {name}": x for name, x in found.own_costs.items()}
    for name, (used, available) in found.limits.items():
        values |= {f"{name} used": used, f"{name} available": available}
    # The arcsinh keeps one huge value from hiding a change in the others.
    return {name: float(np.arcsinh(np.nan_to_num(x)).sum()) for name, x in values.items()}


def changed_extensions(there: list[Fingerprint], here: list[Fingerprint]) -> list[str]:
    """The first difference in words, if there is one."""
    for saved, now in zip_longest(there, here):
        before, after = (", ".join(each["extensions"]) if each else "none" for each in (saved, now))
        if before != after:
            return [
                f"the extensions of {(saved or now)['item']} are {before} there and {after} here"
            ]
        is_same = (
            saved["decisions"] == now["decisions"]
            and saved["probes"].keys() == now["probes"].keys()
        )
        if not is_same or not all(
            math.isclose(value, now["probes"][name], rel_tol=_SAME)
            for name, value in saved["probes"].items()
        ):
            return [f"the extensions {after} have changed, as they give other numbers here"]
    return []
