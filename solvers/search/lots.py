"""The best lot at a given n and π: what a lot method is asked, and what the search adds.

A lot method, such as Newton's or the paper's, only has to find the minimum of a unimodal curve.
The search gives it nothing harder. Any other curve is first scanned, and the method then gets a
bracket round each local minimum. Last, the search moves the answer to a lot that the rules allow.
So every method shares one proof. See "The lot" in docs/proof.md.

Invariant: on a unimodal curve, `Search.best_lots` gives the best allowed lot, unless it clears
`converged`. On any other it gives an allowed lot, and the caller must still rule out the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hybridlot.formulations.formula import Terms, cost_terms
from hybridlot.formulations.numbers import Array, Floats, Rows
from hybridlot.formulations.parameters import is_absent
from hybridlot.formulations.rules import SizeRule
from hybridlot.solvers.search.curve import Curve, expansion_of
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Choices, Policies

# Told of each step on a single item: evaluations spent, and the lots, n and π just tried.
Watch = Callable[[int, Array, Array, Array], None]

# The scan of a curve that may not be unimodal, or that has an open end.
_SCAN_POINTS = 128  # about ten for each power of ten, on the widest usual range
_SCAN_ROWS = 1024  # scanned at once, to bound memory
_MOST_MINIMA = 2  # no curve has more local minima
_F_IS_LINEAR, _F_IS_ONE = 1e-7, 1e4  # failures a run at which a scan towards an open end stops
_FLAT = 1e-14  # a dip of a smaller share of the cost is only rounding
_PAST_THE_BRACKET = 1e-9  # a method may overstep its bracket by this share, through rounding


@dataclass
class LotTask:
    """Curves to minimise. Each is unimodal, within `bracket` if that is given.

    A method ignores `rule`: the search moves its answer to the best lot that the rule allows.
    """

    search: "Search"
    choices: Choices
    curve: Curve
    start: Array
    bracket: tuple[Array, Array] | None = None
    rule: SizeRule | None = None

    def __post_init__(self) -> None:
        self.evaluations = np.zeros(len(self.choices))

    def bounds(self) -> tuple[Array, Array]:
        """Finite bounds on the best lot, the same for every method."""
        if self.bracket:
            return self.bracket
        self.spend(slice(None), 1, self.start)
        return self.curve.bounds(self.start)

    def spend(self, rows: Rows, each: int, lots: Floats) -> None:
        """Count `each` evaluations for each of these rows, made at these lots."""
        self.evaluations[rows] += each
        if self.search.watch:
            lots = self.rule.select(rows).nearest(lots) if self.rule else lots
            tried = np.atleast_1d(lots, self.choices.shipments[rows], self.choices.share[rows])
            self.search.watch(each, *tried)


# Returns the best lot on each curve, and whether the method met its stopping rule there.
LotMethod = Callable[[LotTask], tuple[Array, Array]]


class Search:
    """One lot method at work on some problems, with its running totals.

    `lower_bound` is filled by `best_policies`, and is NaN for a row that has none.
    """

    def __init__(self, problems: Problems, method: LotMethod, watch: Watch | None = None) -> None:
        self.problems, self.method, self.watch = problems, method, watch
        self.evaluations = np.zeros(len(problems))
        self.converged = np.ones(len(problems), dtype=bool)
        self.lower_bound = np.full(len(problems), np.nan)
        self.terms: Terms | None = None  # of the answer, where n and π were given for every row

    def problems_of(self, owner: Array) -> Problems:
        every_item = len(owner) == len(self.converged) and (owner[1:] > owner[:-1]).all()
        return self.problems if every_item else self.problems.select(owner)

    def spend(self, each: int, owner: Array, lot: Array, tried: Choices | Policies) -> None:
        """Count evaluations that the search itself made."""
        np.add.at(self.evaluations, owner, float(each))  # a cast inside is ten times as slow
        if self.watch and len(lot):
            self.watch(each, lot, tried.shipments, tried.share)

    def best_lots(self, choices: Choices, curve: Curve, rule: SizeRule | None) -> Policies:
        """The best lot that the rule allows. It is the global one where the curve is unimodal."""
        lot, excess = np.empty(len(choices)), np.empty(len(choices))
        if rule and self.problems.lot is not None:
            lot[:] = rule.least
        else:
            awkward = ~curve.is_unimodal() | curve.is_open_ended()
            remaining = np.flatnonzero(awkward)
            plain = np.flatnonzero(~awkward) if remaining.size else slice(None)
            own, own_rule = curve.select(plain), rule and rule.select(plain)
            task = LotTask(self, choices.select(plain), own, own.textbook_lot(), None, own_rule)
            lot[plain], excess[plain] = self._run(task)
            for start in range(0, len(remaining), _SCAN_ROWS):
                rows = remaining[start : start + _SCAN_ROWS]
                lot[rows], excess[rows] = self._best_local_minimum(
                    choices.select(rows), curve.select(rows), rule and rule.select(rows)
                )
        if rule:
            self._obey(rule, choices, curve, lot, excess)
        return Policies(lot, choices.shipments.copy(), choices.share.copy(), curve.base + excess)

    def _obey(
        self, rule: SizeRule, choices: Choices, curve: Curve, lot: Array, excess: Array
    ) -> None:
        """On a unimodal curve, the best allowed lot is next to the best of all."""
        lots = rule.neighbours(lot)
        rows = np.flatnonzero((lots != lot).any(axis=0) | (self.problems.lot is not None))
        lots = lots[:, rows]
        below, above = curve.select(rows).excess(lots)
        lot[rows], excess[rows] = np.where(above < below, lots[1], lots[0]), np.fmin(below, above)
        self.spend(2, choices.owner[rows], lot[rows], choices.select(rows))

    def _run(self, task: LotTask) -> tuple[Array, Array]:
        if not len(task.choices):
            return task.start, task.start
        lot, converged = self.method(task)
        if task.bracket:
            low, high = task.bracket
            low, high = low * (1 - _PAST_THE_BRACKET), high * (1 + _PAST_THE_BRACKET)
            converged = converged & (lot >= low) & (lot <= high)
        np.add.at(self.evaluations, task.choices.owner, task.evaluations)
        self.converged[task.choices.owner[~converged]] = False
        return lot, task.curve.excess(lot)

    def _best_local_minimum(
        self, choices: Choices, curve: Curve, rule: SizeRule | None
    ) -> tuple[Array, Array]:
        """Scan each curve, run the method at its local minima, and compare its limits."""
        at_zero, at_infinity = curve.limits()
        best_lot = np.where(at_zero <= at_infinity, 0.0, np.inf)
        best = np.minimum(at_zero, at_infinity)

        rows = np.flatnonzero(curve.rate > 0)  # without failures an open-ended curve is monotone
        grid, minima = _scan(curve.select(rows))
        lowest = grid[minima.argmin(axis=0) + 1, np.arange(len(rows))]
        lowest = rule.select(rows).nearest(lowest) if rule else lowest
        self.spend(_SCAN_POINTS + 1, choices.owner[rows], lowest, choices.select(rows))

        for _ in range(_MOST_MINIMA):
            columns = np.flatnonzero(np.isfinite(minima.min(axis=0)))
            point, found = minima.argmin(axis=0)[columns], rows[columns]
            minima[point, columns] = np.inf
            low, start, high = (grid[point + offset, columns] for offset in range(3))
            own, own_rule = curve.select(found), rule and rule.select(found)
            lot, excess = self._run(
                LotTask(self, choices.select(found), own, start, (low, high), own_rule)
            )
            better = excess < best[found]
            best_lot[found[better]], best[found[better]] = lot[better], excess[better]
        return best_lot, best


def terms_of(problems: Problems, choices: Choices) -> Terms:
    decisions = choices.shipments, choices.share, choices.makes, choices.buys
    n, share, makes, buys = map(_as_one, decisions)
    return cost_terms(problems.items, n, share, makes, buys, problems.cost_model)


def _as_one(column: Array) -> Floats:
    """One number for a column that is the same in every row, which saves work in the formula."""
    is_same = column.ndim == 1 and column.size > 1 and (column == column[0]).all()
    return float(column[0]) if is_same else column


def priced_curve(problems: Problems, choices: Choices, terms: Terms) -> Curve:
    """With the price of load. Where repairs delay the cycle, that of setups is a little low."""
    curve, price, items = (
        expansion_of(terms, problems.cost_model).curve(),
        problems.load_price,
        problems.items,
    )
    if is_absent(price):
        return curve
    setups = price * choices.makes * items.demand_rate * items.setup_time
    return replace(curve, base=curve.base + price * terms.load, fixed=curve.fixed + setups)


def _scan(curve: Curve) -> tuple[Array, Array]:
    """A grid of lots, with a column for each curve, and the excess at its local minima."""
    open_ended = curve.is_open_ended()
    low, high = curve.bounds(np.where(open_ended, 1 / curve.rate, curve.textbook_lot()))
    low = np.where(curve.fixed > 0, low, _F_IS_LINEAR / curve.rate)
    high = np.where(curve.holding > 0, high, _F_IS_ONE / curve.rate)
    low = np.where(low > 0, np.minimum(low, high), _F_IS_LINEAR / curve.rate)
    # The two outermost points lie beyond the bounds, so a minimum at a bound is still inside.
    steps = (np.arange(_SCAN_POINTS)[:, None] - 1) / (_SCAN_POINTS - 3)
    grid = low * (np.maximum(high, 2 * low) / low) ** steps
    excess = curve.excess(grid)
    inner, left, right = excess[1:-1], excess[:-2], excess[2:]
    is_minimum = (inner < left) & (inner <= right)
    # Towards an open end the curve is flat, and rounding alone makes minima.
    stands_out = np.maximum(left, right) - inner > _FLAT * np.abs(inner)
    return grid, np.where(is_minimum & (stands_out | ~open_ended), inner, np.inf)
