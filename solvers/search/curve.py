"""The cost against the lot Q alone, at a given n and π.

All three cost models share one shape, with F = 1 - exp(-rate·Q):

    cost = base + N/D
    N = fixed + holding·Q² + F·(failure + failure_stock·Q)        D = Q + F·delay

Without failures that is the textbook EOQ. With them it need not be convex, but it has a single
minimum wherever `is_unimodal` says so. See "The lot" in docs/proof.md.

Invariant: a curve equals the formula's cost at every lot. Its coefficients are sums of the
formula's own terms, so the formula is not written a second time.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Generic

import numpy as np

from hybridlot.formulations.feasibility import limits_lots, lot_rule
from hybridlot.formulations.formula import Factor, Terms, cost_terms
from hybridlot.formulations.numbers import Array, N, Rows, plain
from hybridlot.formulations.parameters import Parameters, rows_of

_NEVER = 1e-100  # failures per unit below which dividing by the rate risks overflow
_OPEN_RANGE = 1e9  # a curve with an open end gets lots within this factor of a year's demand


@dataclass(slots=True)
class Curve(Generic[N]):
    """Eq. 30 for given n and π, as `base + N/D`. Among arrays, a float stands for every curve.

    `base` takes out the cost of the goods, which no lot size changes and which would otherwise
    swamp the rest in floating point.
    """

    base: N  # c
    fixed: N  # f
    holding: N  # b
    failure: N  # p
    failure_stock: N  # q
    rate: N  # ν, the failures for each unit of the lot
    delay: N  # d

    def select(self: "Curve[Array]", rows: Rows) -> "Curve[Array]":
        return Curve(*(rows_of(getattr(self, name), rows) for name in self.__slots__))

    def row(self, row: int) -> "Curve[float]":
        """One curve, as plain floats."""
        return Curve(*(float(rows_of(getattr(self, name), row)) for name in self.__slots__))

    def excess(self, lot: N, library: ModuleType = np) -> N:
        """The cost above `base`. On floats, `math` is the quicker library."""
        some: N = -library.expm1(-self.rate * lot)
        failures = some * (self.failure + self.failure_stock * lot)
        return (self.fixed + self.holding * lot * lot + failures) / (lot + some * self.delay)

    def slope_and_bend(self, lot: N, none: N, some: N) -> tuple[N, N]:
        """G = N′D - ND′, which has the sign of the cost's slope (Eq. 31), and G′.

        The caller gives e and F, because the paper's method holds them fixed.
        """
        density = self.rate * none
        per_failure = self.failure + self.failure_stock * lot
        holding, rising = self.holding * lot, density * per_failure
        top = self.fixed + holding * lot + some * per_failure
        top_slope = 2 * holding + some * self.failure_stock + rising
        top_bend = 2 * (self.holding + density * self.failure_stock) - self.rate * rising
        bottom, delaying = lot + some * self.delay, density * self.delay
        return (
            top_slope * bottom - top * (1 + delaying),
            top_bend * bottom + top * (self.rate * delaying),
        )

    def textbook_lot(self: "Curve[Array]") -> Array:
        """The best lot of a machine that never fails."""
        return np.asarray(np.sqrt(self.fixed / self.holding))

    def bounds(self: "Curve[Array]", trial_lot: Array) -> tuple[Array, Array]:
        """A range that holds every lot as cheap as `trial_lot`, so the best one too.

        N ≤ z·D and F ≤ min(1, rate·Q) give fixed + holding·Q² ≤ reach·Q.
        """
        level = self.excess(trial_lot)
        reach = (
            level
            + np.maximum(0, -self.failure_stock)
            + self.rate * np.maximum(0, level * self.delay - self.failure)
        )
        return self.fixed / reach, reach / self.holding

    def is_unimodal(self: "Curve[Array]") -> Array:
        """True where the curve is sure to have no local maximum: νq ≤ 2b."""
        return np.asarray(self.rate * self.failure_stock <= 2 * self.holding)

    def is_open_ended(self: "Curve[Array]") -> Array:
        """True where the cost stays finite as the lot shrinks to nothing or grows without end."""
        return (self.fixed <= 0) | (self.holding <= 0)

    def limits(self: "Curve[Array]") -> tuple[Array, Array]:
        """The excess as the lot tends to 0, and to infinity."""
        at_zero = self.rate * self.failure / (1 + self.rate * self.delay)
        return (
            np.where(self.fixed > 0, np.inf, at_zero),
            np.where(self.holding > 0, np.inf, self.failure_stock * (self.rate > 0)),
        )


@dataclass(slots=True)
class Expansion:
    """The cost as N/D, with every factor of the formula written out in Q and F:

        N = fixed + linear·Q + holding·Q² + F·(failure + failure_stock·Q)
        D = stretch·Q + F·delay

    Each coefficient is a polynomial in π, and is linear in n or in 1/n.
    """

    fixed: Array
    linear: Array
    holding: Array
    failure: Array
    failure_stock: Array
    rate: Array
    delay: Array
    stretch: Array

    def curve(self) -> Curve:
        base, fixed, holding, stock = self.linear, self.fixed, self.holding, self.failure_stock
        if isinstance(self.stretch, float) and self.stretch == 1:
            failure = self.failure - base * self.delay
            return Curve(base, fixed, holding, failure, stock, self.rate, self.delay)
        base, fixed, holding, stock = (c / self.stretch for c in (base, fixed, holding, stock))
        return Curve(base, fixed, holding, plain(0.0), stock, self.rate, plain(0.0))


def expansion_of(terms: Terms, cost_model: str) -> Expansion:
    rate, delay, total = terms.failures_per_unit, terms.repair_demand, terms.total
    none, square = total(Factor.NONE), total(Factor.SQUARE_PER_LOT)
    linear, failure_stock = terms.variable + none, total(Factor.SOME) - none
    failure, count, times = (
        total(Factor.COUNT_PER_LOT) + square,
        total(Factor.COUNT),
        total(Factor.TIMES),
    )

    if cost_model == "full":  # the count is rate·Q, so its terms join the linear and quadratic ones
        holding = terms.holding + rate * (count + rate * square + terms.made * times / 2)
        linear, stretch = linear + rate * failure, 1 + rate * delay
        zero = plain(0.0)
        return Expansion(terms.fixed, linear, holding, zero, failure_stock, rate, zero, stretch)

    # As in Appendix A, Q·ms/t = F/rate + F·Q - Q. It vanishes with the rate.
    times = times * (terms.failures_per_made > _NEVER)
    failure = failure + times / np.maximum(terms.failures_per_made, _NEVER)
    stalled = terms.made * times
    failure_stock = failure_stock + count + stalled
    return Expansion(
        terms.fixed,
        linear - stalled,
        terms.holding,
        failure,
        failure_stock,
        rate,
        delay,
        plain(1.0),
    )


def lot_bounds(
    item: Parameters, shipments: int, share: float, cost_model: str, max_load: float = 1.0
) -> tuple[float, float]:
    """Bounds on one item's best lot, for a solver that does not use the shared search.

    They obey the item's rules at this share, if any lot does.
    """
    terms = cost_terms(item, shipments, share, share < 1, share > 0, cost_model)
    curve = expansion_of(terms, cost_model).curve()
    rule = lot_rule(item, np.float64(share), max_load) if limits_lots(item) else None
    rule = rule if rule and rule.is_possible() else None
    if curve.is_open_ended():
        low, high = (1 / _OPEN_RANGE) * item.demand_rate, _OPEN_RANGE * item.demand_rate
    else:
        low, high = curve.bounds(
            rule.nearest(curve.textbook_lot()) if rule else curve.textbook_lot()
        )
    if rule:
        low, high = rule.neighbours(low)[0], rule.neighbours(high)[1]
    return float(low), float(high)
