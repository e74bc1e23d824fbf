"""The cheapest policy that the reference's search finds, costed in high precision."""

from dataclasses import dataclass

import mpmath
import numpy as np
from mpmath import mpf

from hybridlot.formulations.extensions.excess import chosen_from
from hybridlot.formulations.formula import first_failure_from, policy_cost
from hybridlot.formulations.parameters import Parameters, select
from hybridlot.harness.reference.race import Race
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.problem import Problems

_PRECISE = mpmath.MPContext()
_PRECISE.dps = 40
_FIRST_FAILURE = first_failure_from(_PRECISE)
_NEWTON_STEPS = 2  # the race is good to about 6 digits of the lot, and each step doubles them
_AT_AN_END = 1e-9  # a share this near an end of its range is held there


@dataclass(frozen=True)
class Optimum:
    policy: Policy
    cost: mpf


def precise_cost(problem: Problems, policy: Policy) -> mpf:
    """A policy's cost to 40 digits, or to a float's 16 with extensions."""
    if problem.extensions:
        extended = problem.extended()
        return _PRECISE.mpf(float(extended.at(chosen_from(extended, policy)).cost))
    values = vars(select(problem.items, 0))
    numbers = {name: _PRECISE.mpf(float(value)) for name, value in values.items()}
    lot, shipments, share = map(_PRECISE.mpf, policy)
    item = Parameters(**numbers)
    return policy_cost(item, lot, shipments, share, problem.cost_model, _FIRST_FAILURE)


@np.errstate(all="ignore")
def reference_optimum(problem: Problems) -> Optimum:
    """Its cost is infinite if no policy is allowed."""
    policy = Race(problem).best()
    if policy is None:
        return Optimum(Policy(np.nan, 1, np.nan), _PRECISE.inf)
    if problem.extensions or problem.limits_lots:
        return Optimum(policy, precise_cost(problem, policy))
    return _polished(problem, policy)


def _polished(problem: Problems, start: Policy) -> Optimum:
    """Newton's method on numerical derivatives in mpmath. A step is kept only if it costs less."""
    mp, least, most = _PRECISE, problem.least_share[0], problem.most_share[0]
    is_free = least + _AT_AN_END < start.outsourced_share < most - _AT_AN_END

    def cost(log_lot: mpf, share: mpf) -> mpf:
        return precise_cost(problem, Policy(mp.exp(log_lot), start.shipments, share))

    point = [mp.log(start.lot_size), mp.mpf(start.outsourced_share)]
    best, unit = cost(*point), [(1, 0), (0, 1)][: 1 + is_free]
    for _ in range(_NEWTON_STEPS):
        slope = mp.matrix([mp.diff(cost, point, order) for order in unit])
        bend = mp.matrix(
            [[mp.diff(cost, point, (i[0] + j[0], i[1] + j[1])) for i in unit] for j in unit]
        )
        try:
            step = [*mp.lu_solve(bend, slope), 0]
        except ZeroDivisionError:
            break
        moved = [point[0] - step[0], point[1] - step[1]]
        if abs(step[0]) > 1 or not least <= moved[1] <= most or cost(*moved) >= best:
            break
        point, best = moved, cost(*moved)
    return Optimum(Policy(float(mp.exp(point[0])), start.shipments, float(point[1])), best)
