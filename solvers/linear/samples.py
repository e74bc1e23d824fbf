"""The true cost on a grid over each piece. It suggests planes and measures their error.

Nothing here is part of the proof.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, maximum_filter1d

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.linear.pieces import Extents, narrowed, shares_at, spaced
from hybridlot.solvers.linear.product import (
    BUY,
    DEMAND,
    HAIR,
    HYBRID,
    MADE,
    MAKE,
    PER_LOT,
    SHIPMENTS,
    BestPolicies,
    Product,
)
from hybridlot.solvers.search.rows import Columnar

# Under a limit on load, the error is stated for runs up to this many times the usual one.
LONGEST_RUN = {MAKE: 16, HYBRID: 3}
_FARTHEST_RUN = 256  # planes follow the cost roughly up to here; steeper ones would upset a solver
_SEARCH_ERROR = 0.03  # of the tolerance
_NEAR = 0.02  # how far above a rival a cost is followed, next to where it is the best
_LEAST_SHARE = 0.1  # of a source with a minimum, down to which the tolerance is aimed at
_LEAST_DEMAND = 1e-6  # of a band's largest, where the band starts at none
_MOST_STEPS = 80  # of the load, in the range for which an error is stated
_RIVAL_LOADS = 9  # at which the best cost of any sourcing is read, for each demand
_INSIDE = 1e-10  # a sample on a limit is moved in by this share of itself
_OFF_LIMIT = 1e-4  # the same for an extension's limit, which is found by a search


@dataclass
class Sampled(Columnar):
    """By piece, demand, share and load. The loads fall, and the first is the most allowed."""

    seen: Array  # (1, λ, aλ, the limit on load), in a last axis
    cost: Array  # of the piece's best policy there, or infinite
    load: Array  # of that policy
    shipments: Array
    true: Array  # what the planes must come near, or NaN where no error is stated
    aim: Array  # the same, and NaN too where the true cost jumps, so that no cut would help
    is_cut_off: Array  # by piece: whether a limit moved its least share, most share or least load

    def line(self, demand: int, share: int) -> "Sampled":
        """Of one piece, the samples that differ only in their load."""
        grids = {name: x[demand, share] for name, x in vars(self).items() if name != "is_cut_off"}
        return replace(self, **grids)


def sampled(product: Product, sourcing: int, boxes: Extents, tolerance: float) -> Sampled:
    grid = _SampleGrid(product, sourcing, boxes, tolerance)
    limit, is_usual = grid.limits()
    own = grid.own(limit)
    if product.trades_load(sourcing) and product.runs.step and not grid.is_relaxed:
        # The cost falls in steps as the load grows, and is highest just before each.
        limit[..., 2:] = np.where(own.load < limit, own.load * (1 - 3 * _INSIDE), limit)[..., 2:]
        own = grid.own(limit)

    # Planes need not come near a cost that the host can clearly beat, but for where it starts to.
    rival = grid.rivals(limit, is_usual)
    rival += (
        2 * tolerance * np.abs(rival) + _bulge(rival, grid.demand, 1) + _bulge(rival, grid.made, 2)
    )
    is_best = np.isfinite(own.cost) & (own.cost <= rival)
    matters = binary_dilation(is_best, np.ones((1, 3, 3, 3), dtype=bool)) & np.isfinite(own.cost)
    true = np.minimum(own.cost, np.where(matters, rival + _NEAR * np.abs(rival), rival))
    is_fair = np.isfinite(true)
    for rule, u, v in product.rules_of(sourcing) if product.request.flows else ():
        # A minimum makes the lot grow without end as its source's share falls to nothing.
        is_fair &= (u + v * grid.made >= _LEAST_SHARE) | (rule.least == 0)
    if grid.is_relaxed:
        shares = (grid.made, grid.made) if product.request.flows else (0.0, 1.0)
        asked = np.where(matters & (np.arange(limit.shape[3]) < 2), limit, np.nan)
        exact = np.where(
            np.isnan(asked),
            true,
            product.best(grid.demand, shares, asked * (1 + _INSIDE), tolerance / 10).cost,
        )
        is_fair &= exact <= true + tolerance / 4 * np.abs(true)
        true = np.maximum(exact, true)
    is_stated = (
        is_usual if product.request.flows else np.isfinite(true) & (is_usual | grid.has_supplier)
    )
    seen = np.stack(np.broadcast_arrays(1.0, grid.demand, grid.made * grid.demand, limit), axis=-1)
    true = np.where(is_stated, true, np.nan)
    aim = np.where(is_fair, true, np.nan)
    return Sampled(seen, own.cost, own.load, own.shipments, true, aim, grid.is_cut_off)


def _bulge(values: Array, places: Array, axis: int) -> Array:
    """About how far a kink between two samples may stand above their chord."""
    if values.shape[axis] < 3:
        return np.zeros(values.shape)
    steps = np.diff(places + np.zeros(values.shape), axis=axis)
    turns = -np.diff(np.diff(values, axis=axis) / steps, axis=axis) * np.delete(steps, 0, axis) / 4
    turns = np.insert(np.nan_to_num(turns, posinf=0).clip(0), [0, turns.shape[axis]], 0, axis)
    return np.asarray(maximum_filter1d(turns, 3, axis))


class _SampleGrid:
    """Demands and shares over the part of each box for which an error is stated."""

    def __init__(self, product: Product, sourcing: int, boxes: Extents, tolerance: float) -> None:
        self._product, self._sourcing, self._tolerance = product, sourcing, tolerance
        self._low, self._high = (end.T[..., None, None, None] for end in (boxes.low, boxes.high))
        # With two multiples hardly any share can be met exactly, so one is left out.
        self.is_relaxed = sourcing == HYBRID and bool(product.runs.step and product.orders.step)
        self.has_supplier = product.item.has_supplier and not product.request.flows
        self.is_cut_off = np.zeros((len(boxes), 3), dtype=bool)
        self._place(boxes)
        if product.trades_load(sourcing) and product.setup_time:
            usual = np.fmin.reduce(self._usual() / self.demand / product.setup_time, axis=(1, 2, 3))
            near = boxes.select(np.arange(len(boxes)))
            least = np.fmin(usual, near.high[:, PER_LOT]) / LONGEST_RUN[sourcing]
            near.low[:, PER_LOT] = np.fmax(near.low[:, PER_LOT], least)
            near, is_kept = narrowed(product, sourcing, near)
            near.assign(~is_kept, boxes.select(~is_kept))
            self._place(near)

    def _place(self, boxes: Extents) -> None:
        product, request = self._product, self._product.request
        count = (9, 5, 3)[product.trades_load(self._sourcing) + bool(request.extensions)]
        along = np.linspace(0, 1, count if request.least_demand < request.most_demand else 1)
        least, most = boxes.low[:, DEMAND], boxes.high[:, DEMAND]
        inwards = np.minimum(
            (_OFF_LIMIT if product.has_limits else _INSIDE) * most, (most - least) / 2
        )
        ends = (
            np.maximum(least + inwards * product.has_limits, _LEAST_DEMAND * most),
            most - inwards,
        )
        demand = spaced(*ends, along, least > most / 1e3)
        self.demand, self.made = demand[..., None, None], self._low[MADE]
        if self._sourcing == HYBRID:
            least, most = shares_at(product, HYBRID, boxes, demand)
            inwards = np.minimum(_INSIDE, (most - least) / 2)
            ends = np.clip([least + inwards, most - inwards], HAIR, 1 - HAIR)
            ends[:, least > most] = np.nan
            if product.has_limits:
                self._move_within_limits(ends)
            # Rules, limits and continuous delivery bend the cost upwards, which takes many planes.
            if product.rules_of(HYBRID) or product.has_limits or product.item.continuous:
                count = 4 * count - 3 if count > 5 else 2 * count - 1
            # Under a minimum, it climbs ever faster as that source's share falls to nothing.
            rules = (product.runs, ends[0]), (product.orders, 1 - ends[1])
            powers = (
                np.where((end < 1e-6) & (rule.least > 0), 3, 1)[..., None] for rule, end in rules
            )
            along = np.linspace(0, 1, count)
            rising, falling = (
                x**power for x, power in zip((along, 1 - along), powers, strict=True)
            )
            self.made = spaced(ends[0], ends[1], rising / (rising + falling), False)[..., None]

    def _move_within_limits(self, ends: Array) -> None:
        low, high = shares = ends[..., None, None].copy()
        counts = self._low[SHIPMENTS], self._high[SHIPMENTS]
        is_out = np.isinf(self.best((shares, shares), np.ones(1), counts).cost) & (low <= high)
        for side, quantity in enumerate(("made", "bought")):
            limit = np.where(is_out[side], 1.0, np.nan)
            found = self._product.best(
                self.demand, (low, high), limit, _OFF_LIMIT / 10, counts, least=quantity
            )
            moved = np.where(is_out[side], found.made + (1 - 2 * side) * _OFF_LIMIT, shares[side])
            ends[side] = moved.clip(low, high)[..., 0, 0]
            self.is_cut_off[:, side] = is_out[side].any(axis=(1, 2, 3))

    def best(
        self,
        made: tuple[Array | float, Array | float],
        limit: Array,
        shipments: tuple[Array, Array] | None = None,
        without: tuple[str, ...] = (),
    ) -> BestPolicies:
        precision, limit = _SEARCH_ERROR * self._tolerance, limit * (1 + _INSIDE)
        return self._product.best(self.demand, made, limit, precision, shipments, without)

    def _at_shares(
        self, limit: Array, shipments: tuple[Array, Array] | None, *without: str
    ) -> BestPolicies:
        without += ("order_multiple",) * self.is_relaxed
        return self.best((self.made, self.made), limit, shipments, without)

    def own(self, limit: Array) -> BestPolicies:
        return self._at_shares(limit, (self._low[SHIPMENTS], self._high[SHIPMENTS]))

    def _usual(self) -> Array:
        """The load that setups would take with the lot that is best if they take no time."""
        setups = self._product.setup_time * self.demand
        lot = self._at_shares(np.ones(1), None, "setup_time").lot if setups.any() else 1.0
        return np.asarray(setups / np.fmax(lot, setups))

    def limits(self) -> tuple[Array, Array]:
        """Limits on load, and which of them allow runs of about the usual length.

        They are the most allowed, the load of the best policy, and then ever less.
        """
        product, demand, made = self._product, self.demand, self.made
        running, setups = product.unit_time * made * demand, product.setup_time * demand
        if not product.trades_load(self._sourcing):
            return running, np.isfinite(running)
        worst = running + made * (product.extra_time * demand + product.scrap_load)
        most = np.minimum(product.request.max_load - running, 1 - worst)
        least, often = setups * self._low[PER_LOT], self._high[PER_LOT]
        for rule, u, v in product.rules_of(self._sourcing):
            least = np.maximum(least, setups * (u + v * made) / rule.most)
            often = np.minimum(often, (u + v * made) / rule.least)
        if product.has_fixed_times:
            most = np.minimum(most, setups * often)
        top, usual = np.fmin(self.own(running + most).load - running, most), self._usual()

        if product.has_limits:
            counts, limit = (self._low[SHIPMENTS], self._high[SHIPMENTS]), running + most
            is_out = np.isinf(self.own(running + np.maximum(least, top / _FARTHEST_RUN)).cost)
            limit = np.where(is_out & np.isfinite(top), limit, np.nan)
            found = product.best(
                demand, (made, made), limit, _OFF_LIMIT / 100, counts, least="machine_load"
            )
            least = np.fmax(least, (found.load - running) * (1 + _OFF_LIMIT))
            self.is_cut_off[:, 2] = np.isfinite(limit).any(axis=(1, 2, 3))

        longest = LONGEST_RUN[self._sourcing]
        less = np.maximum(top * self._fractions(longest), np.minimum(least, top))
        less[..., 1:][(less < usual / _FARTHEST_RUN)[..., 1:]] = np.nan
        further = np.concatenate([most, less], axis=-1)
        further[..., 2:][~(np.diff(further)[..., 1:] < 0)] = np.nan
        is_usual = further >= usual / longest * (1 - HAIR)
        is_usual[..., 1] = is_usual[..., 0]
        return running + further, is_usual

    def _fractions(self, longest: float) -> Array:
        """From 1 down. A secant sags by about the square of its step, so those start small."""
        step = min(np.sqrt(2 * self._tolerance), 0.1) * (
            2 if self._product.request.extensions else 1
        )
        even = np.full(min(int(np.log(longest) / step) + 1, _MOST_STEPS), 1.0)
        even *= np.log(longest) / len(even)
        growing = np.minimum(even[0] * 1.6 ** np.arange(16), np.log(2))
        falls = np.cumsum([0, *even, *growing])
        return np.asarray(np.exp(-falls[falls <= np.log(_FARTHEST_RUN)]))

    def rivals(self, limit: Array, is_usual: Array) -> Array:
        """About the least cost that the host could have instead, from other pieces."""
        product, sourcing = self._product, self._sourcing
        is_part = (self._low[SHIPMENTS] > 1) | (self._high[SHIPMENTS] < product.high[SHIPMENTS])
        rival = self._at_shares(np.where(is_part, limit, np.nan), None).cost
        if not self.has_supplier or sourcing == BUY:
            return rival
        if product.trades_load(sourcing):
            least, most = (each.reduce(limit[..., 1:], axis=(2, 3)) for each in (np.fmin, np.fmax))
            loads = spaced(least, most, np.linspace(0, 1, _RIVAL_LOADS), False)
            found = product.best(self.demand[..., 0], (0.0, 1.0), loads, self._tolerance / 3)
            costs, others = found.cost, 0 * limit
            for at in np.ndindex(loads.shape[:2]):
                others[at] = np.interp(limit[at], loads[at], costs[at])
        else:
            others = self.best((0.0, 0.0), np.ones(1)).cost + 0 * limit
        if sourcing == MAKE:  # its best policies stay accurate, for a host that rules buying out
            others[..., :2][is_usual[..., :2]] = np.inf
        return np.asarray(np.fmin(rival, others))
