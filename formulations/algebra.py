"""The formula as a Pyomo expression, in standard algebra with no branches."""

from typing import Any

import pyomo.environ as pyo

from hybridlot.formulations.formula import Terms, cost_parts

# Below this u, (F - u·e)/u loses digits and at 0 it is 0/0, so a series takes over smoothly.
# The blend is within 1e-12 of the true value for every u ≥ 0.
_SMALL = 3e-4


def first_failure(u: Any) -> tuple[Any, Any, Any]:
    none = pyo.exp(-u)
    some = 1 - none
    series = u * pyo.exp(u * (-2 / 3)) / 2
    return none, some, (u**3 * (some - u * none) + _SMALL**4 * series) / (u**4 + _SMALL**4)


def cost_and_stretch(terms: Terms, lot: Any, cost_model: str) -> tuple[Any, Any]:
    parts, stretch = cost_parts(terms, lot, cost_model, first_failure)
    return sum(parts.values()) / stretch, stretch
