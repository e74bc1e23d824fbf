"""The paper's algorithm (section 3), with its trace (Table 3) and convexity test (Table 2).

With e, the chance of no failure, held fixed, the condition for the best lot is a quadratic. The
algorithm solves it from e = 0 and from e = 1, works e out again at each root, and repeats until the
two lots meet. They need not, so it reports whether they did.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Extension, refuse_extensions
from hybridlot.formulations.formula import cost_terms, started_for
from hybridlot.formulations.item import Item
from hybridlot.formulations.numbers import Array
from hybridlot.solvers.search.curve import Curve, expansion_of
from hybridlot.solvers.search.lots import LotTask
from hybridlot.solvers.search.problem import problem_of

_MEET = 1e-9  # relative distance at which the two bounds count as equal
_MOST_STEPS = 5000  # convergence is only linear, so a slow run must not be taken for a failed one


def _root(curve: Curve[float], none: float, some: float) -> float:
    """Eq. 33: the root of w0·Q² + w1·Q + w2 at which the cost turns upward, or NaN."""
    density = curve.rate * none
    delaying = 1 + density * curve.delay
    w0 = curve.holding * (2 - delaying) + density * curve.failure_stock
    w1 = 2 * curve.holding * some * curve.delay + density * curve.failure
    w2 = some * (curve.failure_stock * some * curve.delay - curve.failure) - curve.fixed * delaying
    discriminant = w1 * w1 - 4 * w0 * w2
    if not discriminant >= 0:
        return math.nan
    radical = math.sqrt(discriminant)
    top, bottom = (-2 * w2, w1 + radical) if w1 > 0 else (radical - w1, 2 * w0)  # no cancellation
    return top / bottom if top > 0 and bottom > 0 else math.nan


def _chances(curve: Curve[float], lot: float) -> tuple[float, float]:
    return math.exp(-curve.rate * lot), -math.expm1(-curve.rate * lot)


def _bounds(curve: Curve[float]) -> Iterator[tuple[float, float]]:
    """The lots that start from e = 0 and from e = 1, step by step, until they meet or fail."""
    lower = _root(curve, 1.0, 0.0)
    upper = _root(curve, 0.0, 1.0) if curve.rate > 0 else lower  # e = 0 needs failures
    for _ in range(_MOST_STEPS):
        if not math.isfinite(upper + lower):
            return
        yield upper, lower
        before = upper
        upper, lower = (_root(curve, *_chances(curve, lot)) for lot in (upper, lower))
        if _meet(before, upper, lower):
            yield upper, lower
            return


def _meet(*lots: float) -> bool:
    return all(abs(lot - lots[0]) <= _MEET * lots[0] for lot in lots)


def best_lots(task: LotTask) -> tuple[Array, Array]:
    """Converged only where Eq. 33 has a root at every step and the bounds meet and settle."""
    best, converged = task.start.copy(), np.zeros(len(task.start), dtype=bool)
    for row in range(len(best)):
        curve, before = task.curve.row(row), math.nan
        for upper, lower in _bounds(curve):
            task.spend(row, 2, upper)
            task.spend(row, 2, lower)
            converged[row], before = _meet(before, upper, lower), upper
        if not math.isnan(before):
            best[row] = min(upper, lower, key=lambda lot: curve.excess(lot, math))
    return best, converged


@dataclass(frozen=True, kw_only=True)
class BracketingStep:
    """One row of the paper's Table 3. `upper` starts from e = 0, and `lower` from e = 1.

    Uptimes are in years. The cost is convex at a bound where `tau > uptime > 0` (Eq. B-3).
    """

    upper_uptime: float
    lower_uptime: float
    upper_cost: float
    lower_cost: float
    upper_tau: float
    lower_tau: float


def bracketing_trace(
    item: Item,
    shipments: int,
    outsourced_share: float,
    *,
    cost_model: str = "paper",
    extensions: Iterable[Extension] = (),
) -> list[BracketingStep]:
    """List the steps of the paper's algorithm, which closes in on the uptime from both sides.

    Parameters
    ----------
    item : Item
        The product, with its machine, its supplier and its costs.
    shipments : int
        n, the number of shipments per lot.
    outsourced_share : float
        π, the share of each lot that is bought, from 0 to 1.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        "paper" is the published formula, "corrected" mends its safety-stock term, and "full" also
        counts every failure in a run and the spread of the defect share.
    extensions : list of Extension, optional
        Refused, as the paper's algorithm holds only for the built-in cost.

    Returns
    -------
    list of BracketingStep
        The rows of the paper's Table 3. Each has `upper_uptime`, `upper_cost` and `upper_tau`,
        and the same for the lower bound; the first step also gives a row of Table 2. The list
        ends when the bounds meet. It ends early, and may be empty, if Eq. 33 has no positive root.

    Raises
    ------
    InputError
        If an argument is missing or out of range, or the share is infeasible.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> first = bracketing_trace(PAPER_EXAMPLE, 3, 0.4)[0]
    >>> round(first.upper_uptime, 4), round(first.upper_tau, 4)
    (0.278, 0.5205)
    """
    refuse_extensions(
        extensions,
        "bracketing_trace",
        "the paper's algorithm holds only for the built-in cost, so use solve",
    )
    if shipments is None or outsourced_share is None:
        raise InputError("shipments or outsourced_share is missing; a trace needs both")
    problem = problem_of(item, shipments, outsourced_share, cost_model=cost_model)
    share = problem.least_share
    terms = cost_terms(
        problem.items, problem.most_shipments, share, share < 1, share > 0, cost_model
    )
    curve = expansion_of(terms, cost_model).curve().row(0)
    years = float(started_for(problem.items, 1 - share)[0]) / item.production_rate
    return [
        BracketingStep(
            upper_uptime=upper * years,
            lower_uptime=lower * years,
            upper_cost=curve.base + curve.excess(upper, math),
            lower_cost=curve.base + curve.excess(lower, math),
            upper_tau=_tau(curve, upper) * years,
            lower_tau=_tau(curve, lower) * years,
        )
        for upper, lower in _bounds(curve)
    ]


def _tau(curve: Curve[float], lot: float) -> float:
    """Eq. B-3, as a lot: -H0/H1, where H = G′D - 2GD′ = H0(e) + Q·H1(Q, e)."""
    none, some = _chances(curve, lot)

    def convexity(at: float) -> float:
        slope, bend = curve.slope_and_bend(at, none, some)
        delaying = 1 + curve.rate * none * curve.delay
        return float(bend * (at + some * curve.delay) - 2 * slope * delaying)

    constant = convexity(0.0)
    rest = (convexity(lot) - constant) / lot
    return -constant / rest if rest and curve.rate > 0 else math.inf
