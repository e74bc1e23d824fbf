"""The cost as a function of the good units made, Qm, the units ordered, Qo, and n.

The cost is not convex in the lot and the share. But failures depend on Qm alone, so in the plane of
Qm = (1 - π)Q and Qo = πQ it is N/D with

    N = fixed + n·dispatch + per_made·Qm + per_order·Qo
        + mm·Qm² + mo·Qm·Qo + oo·Qo² + F·(failure + fm·Qm + fo·Qo)
    D = Qm + Qo + delay_per_made·Qm + delay·F,        F = 1 - exp(-rate·Qm)

At a given Qm and n, Φ = N - z·D is therefore a parabola in Qo, whose least value is known. That
leaves branch and bound with only Qm and n to branch on. See "Hybrids" in docs/proof.md.

Invariant: N/D is the formula's cost for every policy that makes something. The coefficients are not
derived a second time, but read off the formula at three shares and two values of n.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybridlot.formulations.formula import cost_terms
from hybridlot.formulations.numbers import Array, Flags, Floats
from hybridlot.formulations.parameters import Parameters
from hybridlot.solvers.search.curve import expansion_of
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Columnar
from hybridlot.solvers.search.shipments import (
    SAMPLED_SHIPMENTS,
    shipments_for,
    split_by_shipments,
)

_SAMPLED_SHARES = np.array([[0.0], [0.5], [1.0]])  # three points fix a quadratic in π
# Where nothing bounds the lot, the search must still end somewhere. This is far beyond any plant,
# and near enough that squares do not overflow. It is in years of demand, or in smallest lots.
_LONGEST_CYCLE = 1e9


class Parabola(NamedTuple):
    """At a given Qm and n, N = constant + linear·Qo + square·Qo², and D = Q + repairs."""

    constant: Array
    linear: Array
    square: Array
    repairs: Array  # the demand that is met while the machine is in repair


@dataclass
class Surface(Columnar):
    """The coefficients of N and D, with a row for each item.

    Those of two letters are named after what they multiply: m is Qm, o is Qo and f is F. Each has
    a twin that ends in `_n`, and its value at n shipments is, for example, mm + mm_n/n.
    """

    fixed: Array
    dispatch: Array  # λK1, which each further shipment adds to N
    per_made: Array
    per_order: Array
    mm: Array
    mo: Array
    oo: Array
    mm_n: Array
    mo_n: Array
    oo_n: Array
    failure: Array
    fm: Array
    fo: Array
    fm_n: Array
    fo_n: Array
    rate: Array  # failures for each good unit made
    delay: Array  # λg where a run has at most one failure, and otherwise 0
    delay_per_made: Array  # λg·rate where every failure counts, and otherwise 0
    load_per_made: Array  # the machine load is (load_per_made·Qm + setup_load)/Q
    setup_load: Array
    load_price: Array  # μ
    longest: Array  # the largest order that is looked at

    def holding_at(self, shipments: Floats) -> tuple[Array, Array, Array, Array, Array]:
        """mm, mo, oo, fm and fo at this n."""
        return (
            self.mm + self.mm_n / shipments,
            self.mo + self.mo_n / shipments,
            np.maximum(self.oo + self.oo_n / shipments, 0),  # a 0 may have been rounded down
            self.fm + self.fm_n / shipments,
            self.fo + self.fo_n / shipments,
        )

    def parabola(self, made: Array, fewest: Floats, most: Floats) -> Parabola:
        """N and D against Qo. Over a range of n, it lies under the N of every n in the range.

        For that, n takes its fewest where it multiplies and its most where it divides.
        """
        mm, mo, oo, fm, fo = self.holding_at(most)
        some = -np.expm1(-self.rate * made)
        constant = self.fixed + fewest * self.dispatch + some * self.failure
        constant = constant + made * (self.per_made + mm * made + some * fm)
        linear = self.per_order + mo * made + some * fo
        return Parabola(constant, linear, oo, self.delay_per_made * made + self.delay * some)

    def charge(self, made: Array) -> Array:
        """The price of the machine load, times Q."""
        return np.asarray(self.load_price * (self.load_per_made * made + self.setup_load))

    def cost(self, made: Array, order: Array, shipments: Floats) -> Array:
        """N/D, plus the price of the machine load."""
        constant, linear, square, repairs = self.parabola(made, shipments, shipments)
        lot = made + order
        unpriced = (constant + order * (linear + order * square)) / (lot + repairs)
        return np.asarray(unpriced + self.charge(made) / lot)

    def with_charge(self, parabola: Parabola, made: Array, lot: Array) -> Parabola:
        """Add the price of load, from below. It is exact at this lot.

        The price adds charge·D/Q = charge·(1 + repairs/Q) to N, and 1/Q lies above its tangent.
        """
        constant, linear, square, repairs = parabola
        charge = self.charge(made)
        tangent = np.nan_to_num(charge * repairs / (lot * lot))
        constant = constant + charge + tangent * (2 * lot - made)
        return Parabola(constant, linear - tangent, square, repairs)

    def best_order(self, made: Array, near: Array, shipments: Array) -> Array:
        """The Qo with the least cost. With a price on load, it is one step from `near` to that."""
        parabola = self.parabola(made, shipments, shipments)
        constant, linear, square, repairs = self.with_charge(parabola, made, made + near)
        # In terms of D = Qo + offset, the cost is that of a textbook EOQ.
        offset = made + repairs
        squared = (constant - offset * (linear - offset * square)) / square
        return np.asarray(np.sqrt(np.fmax(squared, 0)) - offset)

    def best_shipments(self, made: Array, order: Array, fewest: Array, most: Array) -> Array:
        best = shipments_for(sum(self._movable(made, order)), self.dispatch)
        return np.asarray(np.fmin(np.fmax(best, fewest), most))

    def shipment_range(
        self, made: Array, order: Array, fewest: Array, most: Array
    ) -> tuple[Array, Array]:
        """The part of a range of n that holds its best n for all Qm and Qo between two ends."""
        terms = self._movable(made, order)
        low = shipments_for(sum(np.minimum(*ends) for ends in terms), self.dispatch)
        high = shipments_for(sum(np.maximum(*ends) for ends in terms), self.dispatch)
        fewest = np.fmin(np.fmax(low, fewest), most)
        return fewest, np.fmax(np.fmin(high, most), fewest)

    def _movable(self, made: Array, order: Array) -> list[Array]:
        """The terms of W, the part of N that is divided by n. Each is monotone in Qm and Qo."""
        some = -np.expm1(-self.rate * made)
        holding = self.mm_n * made * made, self.mo_n * made * order, self.oo_n * order * order
        return [*holding, self.fm_n * some * made, self.fo_n * some * order]

    def largest_lot(
        self, level: Floats, least_share: Array, most_share: Array, shipments: Floats
    ) -> Array:
        """A lot above which no policy in these shares, with at most this n, is below the level.

        Each coefficient takes its least value over the shares. That leaves a parabola in Q which
        lies under Φ, and this is its larger root.
        """
        mm, mo, oo, fm, fo = self.holding_at(shipments)
        share = np.array([least_share, most_share])
        made_share = 1 - share
        per_made = self.per_made + self.load_price * self.load_per_made
        per_made = per_made - level * self.delay_per_made
        slope = (made_share * per_made + share * self.per_order).min(axis=0) - level
        slope += np.minimum((made_share * fm + share * fo).min(axis=0), 0)
        # The holding cost is least at an end of the shares, or at the vertex of its parabola.
        vertex = np.fmin(np.fmax((mm - mo / 2) / (mm - mo + oo), share[0]), share[1])
        share = np.array([*share, vertex])
        holding = ((1 - share) * ((1 - share) * mm + share * mo) + share * share * oo).min(axis=0)

        def root(constant: Array, linear: Array) -> Array:
            radical = np.sqrt(np.maximum(linear * linear - 4 * holding * constant, 0))
            return np.where(holding > 0, np.maximum(radical - linear, 0) / (2 * holding), np.inf)

        # A failure lowers Φ if the demand that its repair covers would otherwise cost more.
        # That gain is multiplied by F, which is at most 1 and at most rate·Qm.
        gain, fixed = np.maximum(level * self.delay - self.failure, 0), self.fixed + self.dispatch
        by_chance = root(fixed - gain, slope)
        return np.asarray(np.fmin(by_chance, root(fixed, slope - gain * self.rate * made_share[0])))

    def rising_order(self, level: Floats, made: Array, shipments: Floats) -> Array:
        """A Qo above which Φ only rises with Qo, at any Qm between two ends.

        It may be finite even where orders cost nothing to hold, and `largest_lot` is not.
        """
        _, mo, oo, _, fo = self.holding_at(shipments)
        some = -np.expm1(-self.rate * made)
        # ∂Φ/∂Qo ≥ slope + 2·oo·Qo - relief/Q², where the relief comes from the price of load.
        slope = self.per_order - level + (mo * made).min(axis=0) + (fo * some).min(axis=0)
        relief = self.charge(made[1]) * (self.delay_per_made * made[1] + self.delay * some[1])
        by_slope = np.where(slope > 0, np.sqrt(relief / slope) - made[0], np.inf)
        by_holding = np.maximum(-slope, 0) / (2 * oo) + np.cbrt(relief / (2 * oo))
        return np.asarray(np.fmin(by_slope, by_holding))

    def curvature(
        self,
        level: Floats,
        shipments: Floats,
        slope: Floats,
        made: tuple[Floats, Floats],
        order: tuple[Floats, Floats],
    ) -> Array:
        """κ, an upper bound on d²Φ/dQm² along lines with dQo/dQm = slope, within these ranges.

        The quadratic terms give a constant. The terms in F give a multiple of e = 1 - F, which is
        bounded at the end of Qm that is worse for its sign. The price of load is left out.
        """
        mm, mo, oo, fm, fo = self.holding_at(shipments)
        per_failure = self.failure - level * self.delay + np.minimum(fm * made[0], fm * made[1])
        per_failure = per_failure + np.fmin(fo * order[0], fo * order[1])
        failures = self.rate * (2 * (fm + fo * slope) - self.rate * per_failure)
        none = np.exp(-self.rate * np.where(failures > 0, made[0], made[1]))
        return np.asarray(2 * (mm + slope * (mo + slope * oo)) + failures * none)

    def charge_curvature(self, most_made: Array, most_order: Array, lot: Array) -> Array:
        """What `with_charge` at this lot adds to κ, along lines on which Q does not fall."""
        delaying = self.delay_per_made + self.delay * self.rate  # the most that d(repairs)/dQm is
        overshoot = np.maximum((most_made + most_order) / lot - 2, 0)  # the tangent is below 0
        bend = self.charge(most_made) * self.delay * self.rate**2 * overshoot
        return np.asarray((4 * self.load_price * self.load_per_made * delaying + bend) / lot)


def longest_lot(items: Parameters) -> Array:
    """The largest lot that is looked at, where nothing else bounds it."""
    smallest = items.min_run + items.run_multiple + items.min_order + items.order_multiple
    return np.asarray(_LONGEST_CYCLE * np.maximum(items.demand_rate, smallest))


def surface_of(problems: Problems, buys: Flags = True) -> Surface:
    """For policies that make something, and pay for an order where `buys` says so."""
    items, size = problems.items, len(problems)
    shipments = SAMPLED_SHIPMENTS[:, None, None]
    terms = cost_terms(items, shipments, _SAMPLED_SHARES, 1.0, buys, problems.cost_model)
    expansion = expansion_of(terms, problems.cost_model)

    def sampled(coefficient: Floats) -> Array:
        """By n, by share and by row. The first axis has one entry if n plays no part."""
        values = np.asarray(coefficient, dtype=float)
        shape = (len(values) if values.ndim == 3 else 1, len(_SAMPLED_SHARES), size)
        return values if values.shape == shape else np.broadcast_to(values, shape)

    fixed, dispatch = split_by_shipments(sampled(expansion.fixed)[:, 0], SAMPLED_SHIPMENTS)
    holding, holding_n = split_by_shipments(sampled(expansion.holding), 1 / SAMPLED_SHIPMENTS)
    stock, stock_n = split_by_shipments(sampled(expansion.failure_stock), 1 / SAMPLED_SHIPMENTS)
    linear, zero = sampled(expansion.linear)[0], np.zeros(size)
    # At a lot of 1, the three shares are the points (Qm, Qo) = (1, 0), (½, ½) and (0, 1).
    make, half, buy = range(3)
    return Surface(
        fixed=np.maximum(fixed, 0),
        dispatch=dispatch,
        per_made=linear[make],
        per_order=linear[buy],
        mm=holding[make],
        mo=4 * holding[half] - holding[make] - holding[buy],
        oo=holding[buy],
        mm_n=holding_n[make],
        mo_n=4 * holding_n[half] - holding_n[make] - holding_n[buy],
        oo_n=holding_n[buy],
        failure=expansion.failure + zero,
        fm=stock[make],
        fo=stock[buy],
        fm_n=stock_n[make],
        fo_n=stock_n[buy],
        rate=terms.failures_per_made,
        delay=expansion.delay + zero,
        delay_per_made=sampled(expansion.stretch)[0, make] - 1,
        load_per_made=terms.load[make],
        setup_load=items.demand_rate * items.setup_time,
        load_price=problems.load_price + zero,
        longest=longest_lot(items) + zero,
    )
