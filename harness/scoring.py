"""Scoring a policy against the reference optimum. No solver's own figure is used."""

from dataclasses import replace
from typing import Any

import numpy as np

from hybridlot.formulations.checks import POSITIVE, as_float, shown
from hybridlot.formulations.feasibility import (
    SHARE_TOLERANCE,
    least_share,
    limits_lots,
    lot_complaint,
    lot_fits,
    share_complaint,
    share_fits,
)
from hybridlot.formulations.formula import cost_parts, cost_terms, policy_cost, started_for
from hybridlot.formulations.item import select
from hybridlot.formulations.solution import SOURCINGS, sourcing_codes
from hybridlot.harness.reference import precise_cost, reference_optimum
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.problem import Problems

_TIE = 1e-12
# The share of the optimal cost by which a valid bound may exceed it: solvers' usual tolerance.
BOUND_ALLOWANCE = 1e-6


@np.errstate(all="ignore")
def violation(problem: Problems, policy: Policy) -> str:
    """Why a policy is infeasible, or nothing if it is feasible."""
    if reason := out_of_range(problem, policy):
        return reason
    item, limit = select(problem.items, 0), problem.max_load[0]
    lot, _, share = np.array([as_float(value) for value in policy])
    if limits_lots(item) and not lot_fits(item, lot, share, limit):
        return lot_complaint(item, lot, share, limit)
    return ""


def out_of_range(problem: Problems, policy: Policy) -> str:
    """Which decision is outside its own range, if any."""
    shipments, share = as_float(policy.shipments), as_float(policy.outsourced_share)
    if not POSITIVE.allows(as_float(policy.lot_size)):
        return POSITIVE.complaint("lot_size", policy.lot_size)
    low, high = problem.fewest_shipments[0], problem.most_shipments[0]
    if not (low <= shipments <= high and shipments.is_integer()):
        allowed = f"a whole number from {low:.0f} to {high:.0f}"
        return f"shipments is {shown(policy.shipments)}; it must be {allowed}"
    low, high = problem.least_share[0], problem.most_share[0]
    if not max(low - SHARE_TOLERANCE, 0) <= share <= high:
        item, limit = select(problem.items, 0), problem.max_load[0]
        if 0 <= share <= 1 and not share_fits(item, share, least_share(item, limit)):
            return share_complaint(item, share, limit)
        allowed = f"from {shown(low)} to {shown(high)}"
        return f"outsourced_share is {shown(policy.outsourced_share)}; it must be {allowed}"
    return ""


class Scorer:
    """One problem's reference optimum, and the distance of any policy from it."""

    def __init__(self, problem: Problems) -> None:
        self.problem, self.item = problem, select(problem.items, 0)
        self.best = reference_optimum(problem)
        self.controllable_cost = self._controllable_cost()

    def _controllable_cost(self) -> float:
        """The optimum less the cost of the goods at the cheapest share that is allowed."""
        best, model = self.best, self.problem.cost_model
        share = np.array(
            [best.policy.outsourced_share, self.problem.least_share[0], self.problem.most_share[0]]
        )
        terms = cost_terms(self.item, best.policy.shipments, share, share < 1, share > 0, model)
        _, stretch = cost_parts(terms, best.policy.lot_size, model)
        goods = terms.variable.min() / stretch[0]
        return max(float(best.cost - float(goods)), 1e-15 * float(best.cost))

    def score(self, policy: Policy) -> dict[str, Any]:
        lot, shipments, share = map(float, policy)
        cost = precise_cost(self.problem, policy)
        excess, best = cost - self.best.cost, self.best
        gap = float(excess / best.cost)
        sourcing, right_sourcing = sourcing_codes(np.array([share, best.policy.outsourced_share]))
        is_alike = shipments == best.policy.shipments and sourcing == right_sourcing
        ties = bool(is_alike) or gap <= _TIE or self._ties(shipments, share)
        return {
            "cost": float(cost),
            "lot_size": lot,
            "uptime": float(started_for(self.item, (1 - share) * lot) / self.item.production_rate),
            "shipments": int(shipments),
            "outsourced_share": share,
            "sourcing": SOURCINGS[sourcing],
            "gap": gap,
            "controllable_gap": float(excess / self.controllable_cost),
            "lot_error": abs(lot / best.policy.lot_size - 1),
            "shipments_right": shipments == best.policy.shipments or ties,
            "sourcing_right": bool(sourcing == right_sourcing) or ties,
        }

    def bound(self, lower_bound: float) -> dict[str, Any]:
        """A solver's own bound, and whether the optimum respects it. NaN and -inf are no bound."""
        if not lower_bound > -np.inf:
            return {}
        is_valid = bool(lower_bound <= float(self.best.cost) * (1 + BOUND_ALLOWANCE))
        # An infinite bound claims that nothing is feasible, and JSON cannot hold it.
        stated = float(lower_bound) if lower_bound < np.inf else None
        return {"lower_bound": stated, "bound_valid": is_valid}

    def _ties(self, shipments: float, share: float) -> bool:
        """Whether this n and π, with their best lot, cost what the optimum does."""
        count = np.array([shipments])
        given = replace(self.problem, fewest_shipments=count, most_shipments=count)
        cost = reference_optimum(given.with_share(np.array([share]))).cost
        return bool(cost <= self.best.cost * (1 + _TIE))

    def convergence(self, history: np.ndarray) -> list[tuple[int, float]]:
        """Evaluations spent and the controllable gap, at each best feasible policy so far."""
        spent, lot, shipments, share = history
        cost = policy_cost(self.item, lot, shipments, share, self.problem.cost_model)
        gap = np.fmin((cost - float(self.best.cost)) / self.controllable_cost, np.inf)
        gap = np.maximum(gap, 0)
        if limits_lots(self.item):
            gap[~lot_fits(self.item, lot, share, self.problem.max_load[0])] = np.inf
        better = gap < np.minimum.accumulate(np.concatenate([[np.inf], gap]))[:-1]
        return list(zip(spent[better].astype(int).tolist(), gap[better].tolist(), strict=True))
