"""Cells, and lower bounds on Φ = N - z·D over them.

A cell is a range of Qm and a range of n within one region, with every Qo that the region allows.
Its two edges are its least and its most Qm. On an edge Φ is a parabola in Qo, so its least value
there is known. Between the edges, a bound κ on the second derivative says how far Φ can sag below
the chord. With ξ running from 0 to 1 across the cell,

    Φ ≥ (1 - ξ)·Φ0 + ξ·Φ1 - sag·ξ(1 - ξ),        sag = κ·width²/2

This holds along any family of straight lines that covers the cell. Three are offered, as each is
tight where the others are loose. The sag shrinks with the square of the width, so few cuts suffice.

Invariant: narrowing drops only policies that cost at least z or have a better n, splitting drops
none, and no policy left in a cell has a Φ below the cell's bound. See "Branch and bound" in
docs/proof.md.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hybridlot.formulations.numbers import Array, Rows
from hybridlot.formulations.rules import round_down, round_up
from hybridlot.solvers.search.regions import Regions
from hybridlot.solvers.search.rows import Columnar
from hybridlot.solvers.search.surface import Surface

# A round of NumPy calls costs more than a few more cells in it, so cut in four rather than in two.
_PIECES = 4
_CUTS = np.arange(_PIECES + 1)[:, None] / _PIECES
_WIDE_RATIO = 4  # a range whose ends differ by more is cut in its logs, to find the scale first
_FROM_ZERO = 3**_PIECES  # 0 has no log, so a range from 0 is cut at 1/27, 1/9 and 1/3 of its end
_FAR = 1e3  # a bound on the lot that is this many times a cell's own lots is worth improving


@dataclass
class Cells(Columnar):
    region: Array
    least_made: Array
    most_made: Array
    fewest: Array  # n
    most: Array
    likely_order: Array  # the best Qo in the parent cell, where the price of load is exact

    def split(self, made_step: Array, by_shipments: Array) -> "Cells":
        """Cut each cell in n where that is asked for or Qm has no width, and otherwise in Qm."""
        by_shipments = by_shipments | (self.most_made <= self.least_made)
        by_shipments &= self.most > self.fewest
        rows, low, high = _pieces(
            np.where(by_shipments, self.fewest, self.least_made),
            np.where(by_shipments, self.most, self.most_made),
            np.where(by_shipments, 1.0, made_step),
        )
        parents, by_shipments = self.select(rows), by_shipments[rows]
        return replace(
            parents,
            least_made=np.where(by_shipments, parents.least_made, low),
            most_made=np.where(by_shipments, parents.most_made, high),
            fewest=np.where(by_shipments, low, parents.fewest),
            most=np.where(by_shipments, high, parents.most),
        )


def _pieces(low: Array, high: Array, step: Array) -> tuple[Array, Array, Array]:
    """Each piece's range, and its two ends. Where there is a step, pieces share no multiple."""
    start = np.where(low > 0, low, high / _FROM_ZERO)
    in_logs, evenly = start * (high / start) ** _CUTS, low + (high - low) * _CUTS
    cuts = np.where(high > _WIDE_RATIO * low, in_logs, evenly)
    ends = np.minimum(round_down(cuts[1:], step), high)
    ends[-1] = high
    starts = np.array([low, *(ends[:-1] + step)])
    is_piece = ends > starts - step / 2
    is_piece[0] |= ~is_piece.any(axis=0)  # a single point stays as it is
    piece, rows = np.nonzero(is_piece)
    return rows, np.minimum(starts[piece, rows], ends[piece, rows]), ends[piece, rows]


def narrowed(
    cells: Cells, surface: Surface, regions: Regions, level: Array
) -> tuple[Cells, Array, Array]:
    """The cells without the Qm and n that cannot win, their largest orders, and which are empty.

    A cell's least share bounds the lot of any policy below the level, and so Qm and Qo. That
    bounds W, which alone decides the best n.
    """
    made = np.array([cells.least_made, cells.most_made])
    lower = regions.least_order(made)
    share = np.fmax((lower / (made + lower)).min(axis=0), regions.least_share)
    share = np.minimum(share, regions.most_share)
    largest = surface.largest_lot(level, share, regions.most_share, cells.most)
    most_made = round_down(largest * (1 - share), regions.made_step)
    is_empty = (most_made < made[0]) | (most_made <= 0)
    made[1] = np.clip(most_made, made[0], made[1])

    lower = regions.least_order(made)
    most_order = np.minimum(regions.most_order(made).max(axis=0), largest - made[0])
    order = np.array([lower.min(axis=0), most_order])
    fewest, most = surface.shipment_range(made, order, cells.fewest, cells.most)

    # Where holding costs little or nothing, it hardly limits the lot. But once Φ rises with Qo,
    # the first allowed order is the last that is worth a look.
    is_loose = ~(largest <= _FAR * (made[1] + order[0]))
    if (rows := np.flatnonzero(is_loose & (fewest == most))).size:
        own = surface.select(rows)
        rising = np.fmin(own.rising_order(level[rows], made[:, rows], most[rows]), own.longest)
        last = np.maximum(rising, lower.max(axis=0)[rows])
        largest[rows] = np.fmin(largest[rows], last + regions.order_step[rows])
    return replace(cells, most_made=made[1], fewest=fewest, most=most), largest, is_empty


class Chord(NamedTuple):
    """What is known of Φ on some cells. The first two have a row for each edge."""

    phi: Array  # the least Φ on the edge
    order: Array  # the Qo that gives it
    sag: Array

    def least(self) -> Array:
        """The least value of the chord less sag·ξ(1 - ξ), for ξ from 0 to 1."""
        at_start, at_end = self.phi
        # Unless the sag exceeds the difference between the edges, the lower edge is the least.
        excess = np.maximum(self.sag - np.abs(at_end - at_start), 0)
        drop = np.where(excess > 0, excess * np.fmin(excess / self.sag, 1) / 4, 0.0)
        return np.asarray(np.minimum(at_start, at_end) - drop)


class CellBounds:
    """Three lower bounds on Φ over some cells. Every argument has a row for each cell.

    `made` is Qm on the two edges, and `lower` and `upper` are the least and the most Qo there.
    """

    def __init__(
        self, cells: Cells, surface: Surface, regions: Regions, largest_order: Array
    ) -> None:
        self.cells, self.surface, self.regions = cells, surface, regions
        self.largest_order = largest_order
        self.made = np.array([cells.least_made, cells.most_made])
        self.lower, self.upper = regions.least_order(self.made), regions.most_order(self.made)
        self._width = self.made[1] - self.made[0]
        self._parabola = surface.parabola(self.made, cells.fewest, cells.most)

    def select(self, rows: Rows) -> "CellBounds":
        cells, surface = self.cells.select(rows), self.surface.select(rows)
        return CellBounds(cells, surface, self.regions.select(rows), self.largest_order[rows])

    def smallest_lots(self) -> Array:
        """On each edge. The line between the two lies under Q, and so under D."""
        return np.asarray(self.made + self.lower)

    def along_limits(self, level: Array) -> Chord:
        """Along lines that fan out from the region's lower line to its upper one.

        They stay within the region, so this is tight where the best policy lies on a limit. Qo is
        taken to be free of its multiple.
        """
        lower, upper = self.regions.lower_slope, self.regions.upper_slope
        slopes = np.array([lower, np.where(np.isfinite(self.regions.upper_at), upper, lower)])
        return self._chord(level, self.lower, self.upper, slopes, self.cells.likely_order)

    def along_valley(self, level: Array) -> Array:
        """Along lines of equal lot, on which the cost is often nearly level.

        They leave the region, so the range of Qo on each edge grows by the cell's width.
        """
        least, most = self.lower.min(axis=0), self.upper.max(axis=0)
        lower, upper = np.array([least, least - self._width]), np.array([most + self._width, most])
        return self._chord(level, lower, upper, -np.ones((1, 1)), self.cells.likely_order).least()

    def between_multiples(self, level: Array, order: Array) -> Array:
        """Along lines of equal Qo, leaving out the gap between two multiples that holds `order`."""
        step = self.regions.order_step
        least = round_up(self.lower.min(axis=0), step)
        most = round_down(self.upper.max(axis=0), step)

        def bound(low: Array, high: Array, near: Array) -> Array:
            chord = self._chord(level, low, high, np.zeros((1, 1)), near)
            return np.where(low > high + step / 2, np.inf, chord.least())

        below = round_down(order, step)
        above = below + step
        smaller = bound(least, np.minimum(below, most), below)
        larger = bound(np.maximum(above, least), most, above)
        return np.asarray(np.minimum(smaller, larger))

    def _chord(self, level: Array, lower: Array, upper: Array, slopes: Array, near: Array) -> Chord:
        """Along lines that join the edges between `lower` and `upper`, with slopes in a range.

        κ is convex in the slope, so the ends of that range suffice. The price of load is exact
        at the Qo `near`.
        """
        surface, made = self.surface, self.made
        # A line through an order that can win may meet an edge this much higher.
        reach = self.largest_order + np.abs(slopes).max(axis=0) * self._width
        lower = np.broadcast_to(lower, made.shape)
        upper = np.maximum(np.minimum(upper, reach), lower)
        orders = lower.min(axis=0), upper.max(axis=0)
        curvature = surface.curvature(level, self.cells.most, slopes, (made[0], made[1]), orders)
        curvature = curvature.max(axis=0)

        constant, linear, square, repairs = self._parabola
        constant, linear = constant - level * (made + repairs), linear - level  # from N to Φ
        if surface.load_price.any():
            near = np.fmin(np.fmax(near, lower.mean(axis=0)), upper.mean(axis=0))
            lot = (made[0] + made[1]) / 2 + near
            phi = self._parabola._replace(constant=constant, linear=linear)
            constant, linear, _, _ = surface.with_charge(phi, made, lot)
            curvature = curvature + surface.charge_curvature(made[1], orders[1], lot)

        order = np.fmin(np.fmax(-linear / (2 * square), lower), upper)  # the vertex, or an end
        sag = np.where(self._width > 0, curvature * self._width * self._width / 2, 0.0)
        return Chord(constant + order * (linear + order * square), order, sag)
