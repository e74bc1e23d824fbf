"""The proof that planes lie under the cost. docs/linear-proof.md gives the argument in full.

A piece's box is cut into cells. Any point of a cell is a weighted mean of its corners, and a
function is at least the same mean of its values there, less a sag that its second derivatives
bound. The cost is nearly linear in each coordinate but q, so a few cells do.

Invariant: the cells that are open or closed cover the piece, and on every feasible policy of a
closed cell, the cost less a plane is at least `least`. The samples, the goals and the choice of
cuts decide only how tight that is, and how soon it is reached.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hybridlot.formulations.numbers import Array, Floats
from hybridlot.solvers.linear.jets import Jet, jet_parts
from hybridlot.solvers.linear.pieces import Extents, sizes_in, spaced
from hybridlot.solvers.linear.product import DEMAND, MADE, PER_LOT, SHIPMENTS, Product
from hybridlot.solvers.search.rows import Columnar, cheapest_of_each, each_between

_ROUNDING = 1e-11  # taken off every bound, and allowed on every limit, as a share of its terms
_PARTS = np.linspace(0, 1, 5)  # where an open cell is cut
_STEPS = 3  # in the search for a multiplier
_PAIRS_A_CELL = 8  # bounds on a cell that take as long as evaluating it
_FINE = 30  # multiples in a size, from which it is not worth minding the gaps between them
_WIDE_BAND = 8  # a cell with this ratio of demands is cut there first
_LOST = 4  # times the plane; a range of cost that reaches so far below 0 has lost its precision
_CORNERS_AT_ONCE = 2**15  # which keeps the arrays in the processor's cache
# A piece with more open cells or rounds than the first of these settles for less with each round.
# Past the second, it keeps the bounds that it has.
_OPEN_CELLS, _ROUNDS = (150, 4000), (16, 60)


@dataclass
class Claims(Columnar):
    """That on a box, `weight` times the cost less a plane is never much below `goal`."""

    box: Array
    weight: Array  # 1, or 0 for a wall
    plane: Array  # its term in the load is never positive
    goal: Array  # falls as lower values are found
    precision: Array  # how far below the goal a bound may end


@np.errstate(all="ignore")
def prove(
    product: Product, sourcing: int, boxes: Extents, claims: Claims, budget: float
) -> tuple[Array, int]:
    """A lower bound for each claim, which is infinite if its box has no feasible policy.

    Also returns the cells that it took. Past the `budget` of those, it hurries.
    """
    least, goal, precision = np.full(len(claims), np.inf), claims.goal.copy(), claims.precision
    # The open work is a list of pairs, each of a cell and a claim, in the order of the cells.
    claim = np.argsort(claims.box, kind="stable")
    cells, cell, work = boxes, claims.box[claim], 0
    for round_ in range(_ROUNDS[1] + 1):
        if not len(claim):
            break
        bound, found, blame = _bounds_in_batches(
            product, sourcing, cells, cell, claims.select(claim)
        )
        np.fmin.at(goal, claim, found)
        work, owner = work + len(cells) + len(claim) // _PAIRS_A_CELL, claims.box[claim]
        is_open = (bound < goal[claim] - precision[claim]) & (blame.max(axis=0) > 0)
        crowd = np.bincount(
            owner[is_open][np.unique(cell[is_open], return_index=True)[1]], None, len(boxes)
        )
        is_open &= (crowd[owner] <= _OPEN_CELLS[1]) & (round_ < _ROUNDS[1])
        np.minimum.at(least, claim[~is_open], bound[~is_open])
        goal = np.minimum(goal, least + precision)
        is_late = (crowd[claims.box] > _OPEN_CELLS[0]) | (round_ >= _ROUNDS[0]) | (work > budget)
        precision = np.where(is_late, 2 * precision, precision)

        shortfall = ((bound - goal[claim]) / precision[claim])[is_open]
        cell, claim, blame = cell[is_open], claim[is_open], blame[:, is_open]
        worst = cheapest_of_each(cell, shortfall, len(cells))
        cells, parent = _cut(product, cells.select(cell[worst]), blame[:, worst].argmax(axis=0))
        first = np.searchsorted(cell, cell[worst])[parent]
        cell, pair = each_between(first, np.searchsorted(cell, cell[worst], "right")[parent] - 1)
        claim = claim[pair]
    return least, work


def _cut(product: Product, cells: Extents, axis: Array) -> tuple[Extents, Array]:
    each = np.arange(len(cells))
    # A band that starts at next to no demand is cut from the top, where the money is.
    axis = np.where(cells.high[:, DEMAND] > _WIDE_BAND * cells.low[:, DEMAND], DEMAND, axis)
    low, high = cells.low[each, axis], cells.high[each, axis]
    start = np.where(axis == DEMAND, np.maximum(low, high / _WIDE_BAND**3), low)
    ends = spaced(start, high, _PARTS, np.isin(axis, (DEMAND, PER_LOT, SHIPMENTS)))
    ends[:, 0] = low
    return cells.cut(axis, ends, product.is_whole)


def _bounds_in_batches(
    product: Product, sourcing: int, cells: Extents, cell: Array, claims: Claims
) -> list[Array]:
    step, found = _CORNERS_AT_ONCE >> int((cells.low < cells.high).any(axis=0).sum()), []
    for start in range(0, len(cells), step):
        pairs = slice(*np.searchsorted(cell, [start, start + step]))
        some = CellCorners(product, sourcing, cells.select(slice(start, start + step)))
        found.append(some.bounds(cell[pairs] - start, claims.select(pairs)))
    return [np.concatenate(each, axis=-1) for each in zip(*found, strict=True)]


class _Limit(NamedTuple):
    """A function that is at most 0 for every feasible policy of a cell."""

    excess: Array  # by corner and cell
    sag: Array  # by axis and cell
    faces: Array  # rows of corners; the function varies along a row, and is the same on each


class CellCorners:
    """The cost and the limits at the corners of cells, and how far they may sag between those.

    Values are by corner and cell, and sags by axis and cell. Only the axes that vary count.
    """

    def __init__(self, product: Product, sourcing: int, cells: Extents) -> None:
        low, high = cells.low.T, cells.high.T
        self._is_axis = (low != high[:, :1]).any(axis=1) | (high != high[:, :1]).any(axis=1)
        self._is_axis[PER_LOT] = True
        axes = np.flatnonzero(self._is_axis)
        self._shape = (2,) * len(axes) + (len(cells),)
        self._is_high = np.indices(self._shape[:-1]).reshape(len(axes), -1)  # by axis and corner
        # No policy lies between two whole numbers in a row, so nothing sags there.
        self._width = np.where(product.is_whole[:, None] & (high - low <= 1), 0, high - low)[axes]
        size = abs(low) + abs(high) + 1e-300
        size[MADE] = 1
        self._reach = ((high - low) / size)[axes]
        self._is_short = high[PER_LOT] < 1e3 * low[PER_LOT]

        corners: list[Any] = low[:, 0].tolist()
        jets: list[Any] = low[:, 0].tolist()
        for at, jet in enumerate(Jet.variables(low[axes], high[axes])):
            ends = np.array([low[axes[at]], high[axes[at]]])
            corners[axes[at]] = ends.reshape(*[1] * at, 2, *[1] * (len(axes) - 1 - at), -1)
            jets[axes[at]] = jet
        exact = product.at(corners, sourcing)
        bounded = product.at(jets, sourcing, jet_parts(jets[PER_LOT]))
        demand, made, per_lot = (corners[axis] for axis in (DEMAND, MADE, PER_LOT))
        self._seen = np.array([self._flat(x) for x in (1.0, demand, made * demand, exact.load)])
        self._cost, self._cost_sag = self._flat(exact.cost), self._sag(bounded.cost)
        self._least_cost = getattr(bounded.cost, "low", bounded.cost) + np.zeros(len(cells))
        self._load_sag = self._sag(bounded.load)

        self._limits: list[_Limit] = []
        self._is_empty = np.zeros(len(cells), dtype=bool)
        self._is_policy = self._flat(True)  # false for a corner that coarse multiples rule out
        for (used, most), (jet, its_most) in zip(exact.limits, bounded.limits, strict=True):
            self._add_limit(used, most, jet - its_most)
        for rule, u, v in product.rules_of(sourcing):
            # Within one cell, the rule's ends move in to the nearest multiples.
            own, share = sizes_in(rule, u, v, cells), u + v * made
            is_coarse = own.least < _FINE * rule.step
            self._is_empty |= ~own.is_possible()
            self._is_policy = self._is_policy & self._flat(share >= _FINE * rule.step * per_lot)
            self._add_limit(np.where(is_coarse, own.least, rule.least) * per_lot, share)
            self._add_limit(share, np.where(is_coarse, own.most, rule.most) * per_lot)

    def _add_limit(self, used: Floats, most: Floats, bounded: Jet | float = 0.0) -> None:
        excess = used - most - _ROUNDING * np.minimum(np.abs(used), np.abs(most))
        flat, sag = self._flat(excess), self._sag(bounded)
        self._is_empty |= flat.min(axis=0) > sag.sum(axis=0)
        if isinstance(bounded, Jet):
            self._is_empty |= bounded.low > _ROUNDING * self._flat(np.abs(used)).max(axis=0)
        if not (flat <= 0).all():
            # An axis that the limit does not depend on has left no trace in its shape.
            is_fixed = np.equal(np.broadcast_shapes(np.shape(excess), (1,) * len(self._shape)), 1)
            order = np.argsort(~is_fixed[:-1], kind="stable")
            corners = np.arange(len(flat)).reshape(self._shape[:-1]).transpose(order)
            self._limits.append(_Limit(flat, sag, corners.reshape(2 ** is_fixed[:-1].sum(), -1)))

    def _flat(self, values: Floats) -> Array:
        return np.broadcast_to(values, self._shape).reshape(-1, self._shape[-1])

    def _sag(self, function: Jet | float) -> Array:
        if not isinstance(function, Jet):
            return 0 * self._width
        return np.where(self._width > 0, np.fmin(function.sag(self._width), np.inf), 0)

    def bounds(self, cell: Array, claims: Claims) -> tuple[Array, Array, Array]:
        """For pairs of a cell and a claim: a bound, a value reached, and each axis's blame."""
        terms = self._seen[..., cell] * claims.plane.T[:, None]
        plane, load_sag = terms.sum(axis=0), _scaled(self._load_sag[:, cell], -claims.plane[:, 3])
        cost = _scaled(self._cost[:, cell], claims.weight)
        value = cost - plane
        sag = _scaled(self._cost_sag[:, cell], claims.weight) + load_sag
        # On a cell of lots that are far off, the cost's own range is enough.
        crude = _scaled(self._least_cost[cell], claims.weight) - plane.max(axis=0)
        crude -= load_sag.sum(axis=0)

        limits = [_Limit(x.excess[:, cell], x.sag[:, cell], x.faces) for x in self._limits]
        is_feasible = np.all([np.isfinite(value), *(x.excess <= 0 for x in limits)], axis=0)
        reached = np.where(is_feasible & self._is_policy[:, cell], value, np.inf).min(axis=0)
        weights, unsettled = np.zeros((len(limits), *value.shape)), np.zeros(sag.shape)
        added = np.zeros(weights.shape)
        for which in [*range(len(limits))] * min(len(limits), 2):
            added[which] = 0
            weights[which] = _multipliers(value + added.sum(axis=0), limits[which])
            added[which] = _scaled(limits[which].excess, weights[which])
        value += added.sum(axis=0)
        for limit, weight in zip(limits, weights.max(axis=1), strict=True):
            sag += _scaled(limit.sag, weight)
            change = np.abs((2 * self._is_high - 1) @ limit.excess) + len(value) * limit.sag
            unsettled += np.nan_to_num(change / change.sum(axis=0)) * (weight > 0)

        fine = (value - self._under_chords(value, sag)).min(axis=0)
        bound = np.fmax(np.fmax(fine, crude), -np.inf)
        size = (np.abs(cost) + np.abs(terms).sum(axis=0)).min(axis=0)
        bound -= _ROUNDING * np.nan_to_num(size, posinf=0)
        bound[self._is_empty[cell]] = np.inf

        # The axis to cut has the most sag, unless a limit that crosses the cell explains more.
        gap = np.minimum(claims.goal, reached) - bound
        blame = np.where((sag.sum(axis=0) < gap / 4) & unsettled.any(axis=0), unsettled, sag)
        # The crude bound settles all long lots at once, when the share and demand are narrow.
        others = self._reach[:, cell] * (np.flatnonzero(self._is_axis) < PER_LOT)[:, None]
        is_crude = self._is_short[cell] & (
            self._least_cost[cell] < -_LOST * np.abs(plane).max(axis=0)
        )
        blame = np.where(is_crude & (others.max(axis=0) > 0.05), others, blame)
        is_known = np.isfinite(blame).all(axis=0) & blame.any(axis=0)
        every = np.zeros((len(self._is_axis), len(cell)))
        every[self._is_axis] = np.where(is_known, blame, self._reach[:, cell])
        every[self._is_axis] *= self._reach[:, cell] > 0
        return bound, reached, every

    def _under_chords(self, value: Array, sag: Array) -> Array:
        """By corner, what to take off so that the sag is covered all over the cell.

        4x(1 - x) is under each of its tangents, which is 4t² at 0 and 4(1 - t)² at 1 for a tangent
        at t. Any t is valid. The best is where the function less its sag is least.
        """
        best, pairs = value.argmin(axis=0), np.arange(value.shape[1])
        bits = (len(value) >> 1 + np.arange(len(sag)))[:, None]
        rise = value[best | bits, pairs] - value[best & ~bits, pairs]
        touch = np.nan_to_num(0.5 - rise / (8 * sag)).clip(0, 1)
        at_low, at_high = 4 * sag * touch**2, 4 * sag * (1 - touch) ** 2
        return np.asarray(self._is_high.T @ at_high + (1 - self._is_high.T) @ at_low)


def _scaled(values: Array, weight: Array) -> Array:
    """A weight of 0 gives 0, even for what is infinite."""
    return np.where(weight > 0, values * weight, 0)


def _multipliers(value: Array, limit: _Limit) -> Array:
    """By corner, a y ≥ 0 that about maximises the least of value + y·excess on each face.

    Any y is valid, as the excess of a feasible policy is at most 0. The best is where the least
    over the corners that break the limit meets the least over those that keep it.
    """
    corners, weights = limit.faces.T, np.zeros(value.shape)
    excess = limit.excess[corners[:, 0]] - limit.sag.sum(axis=0)
    crossed = np.flatnonzero((excess > 0).any(axis=0) & (excess <= 0).any(axis=0))
    if crossed.size:
        values = value[:, crossed][corners].reshape(len(corners), -1)
        excess = np.tile(excess[:, crossed], len(limit.faces))
        breaks, each, found = excess > 0, np.arange(values.shape[1]), 0 * values[0]
        for _ in range(_STEPS):
            total = values + found * excess
            out, kept = (np.where(side, total, np.inf).argmin(axis=0) for side in (breaks, ~breaks))
            rise, fall = (x[kept, each] - x[out, each] for x in (values, excess))
            found = np.nan_to_num(-rise / fall, posinf=0).clip(0)
        weights[corners[..., None], crossed] = found.reshape(-1, len(crossed))
    return weights
