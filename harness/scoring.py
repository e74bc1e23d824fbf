"""Scoring a policy against the reference optimum. No solver's own figure is used."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hybridlot.formulations.checks import POSITIVE, as_float, shown
from hybridlot.formulations.errors import HybridLotError, InputError
from hybridlot.formulations.extensions.excess import chosen_from
from hybridlot.formulations.extensions.extended import Evaluation
from hybridlot.formulations.extensions.outcomes import check_feasible, is_feasible
from hybridlot.formulations.feasibility import (
    SHARE_TOLERANCE,
    least_share,
    limits_lots,
    lot_complaint,
    lot_fits,
    share_complaint,
    share_fits,
)
from hybridlot.formulations.formula import cost_terms
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.parameters import select
from hybridlot.formulations.solution import SOURCINGS, sourcing_codes
from hybridlot.harness.reference import Optimum, precise_cost, reference_optimum
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.problem import Problems

_ROUNDING, _TIE = 1e-15, 1e-11  # shares of the cost; the reference meets a limit to 1e-12
# A controllable gap this small puts a lot within 1e-4 of a smooth minimum. One that is further
# than the second figure from the reference's is therefore at another optimum.
_AS_GOOD, _ELSEWHERE = 1e-9, 1e-3
# The share of the optimal cost by which a valid bound may exceed it: solvers' usual tolerance.
BOUND_ALLOWANCE = 1e-6


@np.errstate(all="ignore")
def violation(problem: Problems, policy: Policy) -> str:
    """Why a policy is infeasible, or nothing if it is feasible."""
    if reason := out_of_range(problem, policy):
        return reason
    item, limit = select(problem.items, 0), problem.max_load[0]
    policy = Policy.of(map(as_float, policy))
    if problem.extensions:
        try:
            check_feasible(evaluated(problem, policy), limit)
        except InputError as error:
            return str(error)
    elif limits_lots(item) and not lot_fits(item, policy.lot_size, policy.outsourced_share, limit):
        return lot_complaint(item, policy.lot_size, policy.outsourced_share, limit)
    return ""


def evaluated(problem: Problems, policies: Iterable[Floats]) -> Evaluation[Floats]:
    """The item with any extensions at a Policy, or at rows of Q, n, π and own decisions."""
    extended = problem.extended()
    return extended.at(chosen_from(extended, policies))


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
    decisions = problem.extended().decisions if problem.extensions else {}
    for (name, own), given in zip(decisions.items(), policy.own, strict=True):
        value = as_float(given)
        if not own.low <= value <= own.high or (own.is_whole and not value.is_integer()):
            kind = "a whole number" if own.is_whole else "a number"
            allowed = f"{kind} from {shown(own.low)} to {shown(own.high)}"
            return f"{name} is {shown(given)}; it must be {allowed}"
    return ""


class Scorer:
    """One problem's reference optimum, and the distance of any policy from it."""

    def __init__(self, problem: Problems, best: Optimum | None = None) -> None:
        self.problem, self.best = problem, best or reference_optimum(problem)
        self.least_cost = float(self.best.cost)
        if self.least_cost == np.inf:
            raise HybridLotError("the reference found no feasible policy to compare with")
        self.controllable_cost = self._controllable_cost()
        self._best_given: dict[tuple[float, float], Optimum] = {}

    def _controllable_cost(self) -> float:
        """The optimum less the cost of the goods at the cheapest share that is allowed.

        An extension's costs count as controllable, and its rebates take nothing away.
        """
        problem, at_best = self.problem, evaluated(self.problem, self.best.policy).policy
        share = np.array([at_best.outsourced_share, problem.least_share[0], problem.most_share[0]])
        terms = cost_terms(
            at_best.item, at_best.shipments, share, share < 1, share > 0, problem.cost_model
        )
        goods = np.min(terms.variable) / at_best.parts_and_stretch[1]
        cost = max(self.least_cost, float(at_best.built_in_cost))
        return max(cost - float(goods), _ROUNDING * cost)

    def score(self, policy: Policy) -> dict[str, object]:
        policy, best = Policy.of(policy), self.best.policy
        lot, shipments, share, *_ = policy
        cost = precise_cost(self.problem, policy)
        excess = float(cost - self.best.cost)
        gap, controllable_gap = excess / abs(self.least_cost), excess / self.controllable_cost
        sourcing, right_sourcing = sourcing_codes(np.array([share, best.outsourced_share]))
        is_alike = bool(shipments == best.shipments and sourcing == right_sourcing)
        tied = None if is_alike else self._tied_optimum(shipments, share)
        lot_error = abs(lot / (tied or best).lot_size - 1)
        if controllable_gap <= _AS_GOOD and lot_error > _ELSEWHERE:  # an optimum of its own
            lot_error = 0.0
        scores: dict[str, object] = {
            "cost": float(cost),
            "lot_size": lot,
            "uptime": float(evaluated(self.problem, policy).policy.uptime),
            "shipments": int(shipments),
            "outsourced_share": share,
            "sourcing": SOURCINGS[sourcing],
            "gap": gap,
            "controllable_gap": controllable_gap,
            "lot_error": lot_error,
            "shipments_right": bool(shipments == best.shipments or tied),
            "sourcing_right": bool(sourcing == right_sourcing or tied),
        }
        if policy.own:
            decisions = zip(self.problem.extended().decisions.items(), policy.own, strict=True)
            scores["own"] = {name: int(at) if own.is_whole else at for (name, own), at in decisions}
        return scores

    def bound(self, lower_bound: float) -> dict[str, float | bool | None]:
        """A solver's own bound, and whether the optimum respects it. NaN and -inf are no bound."""
        if not lower_bound > -np.inf:
            return {}
        is_valid = bool(lower_bound <= self.least_cost + BOUND_ALLOWANCE * abs(self.least_cost))
        # An infinite bound claims that nothing is feasible, and JSON cannot hold it.
        stated = float(lower_bound) if lower_bound < np.inf else None
        return {"lower_bound": stated, "bound_valid": is_valid}

    def _tied_optimum(self, shipments: float, share: float) -> Policy | None:
        """The best policy with this n and π, if it costs what the optimum does."""
        if (shipments, share) not in self._best_given:
            count = np.array([shipments])
            given = replace(self.problem, fewest_shipments=count, most_shipments=count)
            found = reference_optimum(given.with_share(np.array([share])))
            self._best_given[shipments, share] = found
        found = self._best_given[shipments, share]
        return found.policy if found.cost - self.best.cost <= _TIE * abs(self.least_cost) else None

    def convergence(self, history: Array) -> list[tuple[int, float]]:
        """Evaluations spent and the controllable gap, at each best feasible policy so far."""
        if not history.size:
            return []
        spent, found = history[0], evaluated(self.problem, history[1:])
        gap = np.fmin((found.cost - self.least_cost) / self.controllable_cost, np.inf)
        gap = np.where(is_feasible(found, self.problem.max_load[0]), np.maximum(gap, 0), np.inf)
        better = gap < np.minimum.accumulate(np.concatenate([[np.inf], gap]))[:-1]
        return list(zip(spent[better].astype(int).tolist(), gap[better].tolist(), strict=True))
