"""The best n and lot at a given share, with a proof that no other n is cheaper.

n enters N only as n·dispatch + W/n, where W grows with the lot. So each n is the best one on a
range of lots, and those ranges follow each other in order. The search solves a window of n. One
curve, which lies under that of every n, then speaks for all the lots on either side of the window.
Until that curve rules them out, the window widens. See "Shipments" in docs/proof.md.

Invariant: the policy in hand is the best of all n in the window. It is reported as proved only if
every curve in the window is unimodal, and both sides are ruled out.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hybridlot.formulations.numbers import Array, Flags, Floats, Rows
from hybridlot.formulations.parameters import is_absent
from hybridlot.formulations.rules import SizeRule
from hybridlot.solvers.search.curve import Curve
from hybridlot.solvers.search.lots import Search, priced_curve, terms_of
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Choices, Policies, cheapest_of_each, each_between

# Each coefficient is linear in n or in 1/n, so two values fix it. These span every allowed n, so
# nothing is extrapolated, and the second is a power of two, so its reciprocal is exact.
SAMPLED_SHIPMENTS = np.array([1.0, 16384.0])
_ANY_LOT = SizeRule.between(0.0, np.inf, 0.0)
_WIDENINGS = 6  # 63 values of n on each side; past that, bounding ranges of n is less work


def shipments_for(movable: Floats, dispatch: Array) -> Array:
    """The best n for this W: the first with n(n + 1)·dispatch ≥ W."""
    return np.asarray(np.ceil(np.sqrt(np.maximum(movable, 0) / dispatch + 0.25) - 0.5))


def split_by_shipments(values: Array, basis: Array) -> tuple[Array, Array]:
    """From values at SAMPLED_SHIPMENTS, the constant and the coefficient of n or of 1/n."""
    if len(values) == 1:
        return values[0], np.zeros_like(values[0])
    slope, small = (values[1] - values[0]) / (basis[1] - basis[0]), int(basis[1] < basis[0])
    return values[small] - slope * basis[small], slope


@dataclass
class _Family:
    """The curves of every n: N gains n·dispatch + W/n, where W = movable·Q² + delayed·F·Q."""

    common: Curve
    dispatch: Array
    movable: Array
    delayed: Array

    def select(self, rows: Rows) -> "_Family":
        columns = self.dispatch, self.movable, self.delayed
        return _Family(self.common.select(rows), *(column[rows] for column in columns))

    def at(self, shipments: Array) -> Curve:
        return replace(
            self.common,
            fixed=self.common.fixed + shipments * self.dispatch,
            holding=self.common.holding + self.movable / shipments,
            failure_stock=self.common.failure_stock + self.delayed / shipments,
        )

    def movable_range(self) -> tuple[Array, Array]:
        """Bounds on W/Q², as F/Q falls from the rate to 0."""
        least = np.maximum(self.movable, 0)
        return least, least + np.maximum(self.delayed, 0) * self.common.rate

    def relaxation(self) -> Curve:
        """A curve under that of every n.

        n·dispatch + W/n is at least 2√(dispatch·W), and that root lies above its chord in F/Q.
        """
        common = self.common
        least, most = (2 * np.sqrt(self.dispatch * bound) for bound in self.movable_range())
        per_failure = np.where(common.rate > 0, (most - least) / common.rate, 0.0)
        failure = common.failure + per_failure - least * common.delay
        return replace(common, base=common.base + least, failure=failure)


def _family_of(problems: Problems, choices: Choices) -> _Family:
    sampled = replace(choices, shipments=SAMPLED_SHIPMENTS[:, None])
    curve = priced_curve(problems, sampled, terms_of(problems, sampled))
    fixed, dispatch = split_by_shipments(np.atleast_2d(curve.fixed), SAMPLED_SHIPMENTS)
    (holding, movable), (stock, delayed) = (
        split_by_shipments(np.atleast_2d(values), 1 / SAMPLED_SHIPMENTS)
        for values in (curve.holding, curve.failure_stock)
    )
    common = replace(curve, fixed=np.maximum(fixed, 0), holding=holding, failure_stock=stock)
    return _Family(common, dispatch, movable, delayed)


def at_shares(
    search: Search, owner: Array, share: Array, hybrid: Flags = False
) -> tuple[Policies, Array]:
    """The best policy at each share, and whether that is proved. A tie goes to the smaller n.

    A hybrid pays both fixed costs even at a share of 0 or 1.
    """
    problems = search.problems_of(owner)
    fewest, most = problems.shipment_range()
    choices = Choices(owner, fewest, share, (share < 1) | hybrid, (share > 0) | hybrid)
    if not problems.limits_lots:
        return _best_shipments(search, problems, choices, most, None)

    rule = problems.lots_at(share)
    rows = np.flatnonzero(rule.is_possible())
    best = Policies(np.full(len(owner), np.nan), fewest, share.copy(), np.full(len(owner), np.inf))
    found, found_proved = _best_shipments(
        search, problems.select(rows), choices.select(rows), most[rows], rule.select(rows)
    )
    proved = np.ones(len(owner), dtype=bool)
    proved[rows] = found_proved
    best.assign(rows, found)
    return best, proved


def _best_shipments(
    search: Search, problems: Problems, choices: Choices, most: Array, rule: SizeRule | None
) -> tuple[Policies, Array]:
    if (most > choices.shipments).any():
        family = _family_of(problems, choices)
        best, proved = _by_window(search, family, choices, most, rule)
        curve = family.common
    else:
        terms = terms_of(problems, choices)
        curve = priced_curve(problems, choices, terms)
        best, proved = search.best_lots(choices, curve, rule), curve.is_unimodal()
        search.terms = terms if problems is search.problems else None
    if not (is_absent(problems.load_price) or is_absent(problems.items.setup_time)):
        # Add what the curve leaves out of the price of setups. The lot may then not be the best.
        items = problems.items
        setups = problems.load_price * choices.makes * items.demand_rate * items.setup_time
        delay = -np.expm1(-curve.rate * best.lot) * curve.delay
        missing = np.nan_to_num(setups * delay / (best.lot * (best.lot + delay)))
        best.cost, proved = best.cost + missing, proved & (missing == 0)
    return best, proved


def _by_window(
    search: Search, family: _Family, choices: Choices, most: Array, rule: SizeRule | None
) -> tuple[Policies, Array]:
    fewest, lots = choices.shipments, rule or _ANY_LOT
    # The window starts as the one n that is best at the textbook lot.
    guess = shipments_for(
        family.movable * lots.clip(family.common.textbook_lot()) ** 2, family.dispatch
    )
    low = np.fmin(np.fmax(guess, fewest), most)
    curve, high = family.at(low), low.copy()
    best = search.best_lots(replace(choices, shipments=low), curve, rule)
    proved = curve.is_unimodal()

    rows = np.flatnonzero((most > fewest) & proved)
    for widening in count():
        fewer, more = _open_sides(
            family.select(rows), lots.select(rows), low[rows], high[rows], best.cost[rows]
        )
        fewer, more = fewer & (low > fewest)[rows], more & (high < most)[rows]
        if widening >= _WIDENINGS:  # branch and bound takes only policies that make something
            proved[rows[(fewer | more) & (choices.share[rows] < 1)]] = False
        fewer, more = fewer & proved[rows], more & proved[rows]
        down, up, rows = rows[fewer], rows[more], rows[fewer | more]
        if not rows.size:
            break

        # Solve the next 1, 2, 4, … values of n on each open side.
        first = np.concatenate([np.maximum(low[down] - 2**widening, fewest[down]), high[up] + 1])
        last = np.concatenate([low[down] - 1, np.minimum(high[up] + 2**widening, most[up])])
        low[down], high[up] = first[: len(down)], last[len(down) :]
        group, shipments = each_between(first, last)
        group = np.concatenate([down, up])[group]

        curve = family.select(group).at(shipments)
        tried = replace(choices.select(group), shipments=shipments)
        found = search.best_lots(tried, curve, rule and rule.select(group))
        proved[group[~curve.is_unimodal()]] = False
        found, held = found.select(cheapest_of_each(group, found.cost, len(low))), best.cost[rows]
        better = (found.cost < held) | (
            (found.cost == held) & (found.shipments < best.shipments[rows])
        )
        best.assign(rows[better], found.select(better))
    return best, proved


def _open_sides(
    family: _Family, lots: SizeRule, low: Array, high: Array, cost: Array
) -> tuple[Array, Array]:
    """Whether an n below `low` might still beat the cost, and whether one above `high` might."""
    # n + 1 beats n only at lots whose W exceeds n(n + 1)·dispatch.
    switch = np.sqrt(
        np.array([low * (low - 1), high * (high + 1)]) * family.dispatch / family.movable_range()
    )
    outside = np.array([switch[0] <= lots.least, switch[1] >= lots.most])
    relaxed, lot = family.relaxation(), lots.clip(switch)
    some = -np.expm1(-relaxed.rate * lot)
    slope, _ = relaxed.slope_and_bend(lot, 1 - some, some)
    rises_outwards = np.array([slope[0] <= 0, slope[1] >= 0]) & relaxed.is_unimodal()
    fewer, more = ~(outside | (rises_outwards & (relaxed.base + relaxed.excess(lot) >= cost)))
    return fewer, more
