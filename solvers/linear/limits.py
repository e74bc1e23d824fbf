"""Walls where an extension's limits rule out demands, splits or loads. Each is proved."""

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.linear.pieces import Extents
from hybridlot.solvers.linear.planes import lower_facets
from hybridlot.solvers.linear.product import DEMAND, MADE, Product
from hybridlot.solvers.linear.proof import Claims, prove
from hybridlot.solvers.linear.samples import Sampled

# A solver often stops right at the largest demand, and `solution()` steps back only a hair from it.
_DEMAND_PRECISION = 1e-6
_WALL_PRECISION = 0.1  # of the tolerance
_MADE, _LOAD = 2, 3  # places in a plane
_LEAST_SHARE, _MOST_SHARE, _LEAST_LOAD = range(3)  # the sides of a piece that a limit may cut off


def within_demands(product: Product, sourcing: int, boxes: Extents, budget: float) -> int:
    """Trim the demands that no policy meets off the boxes, and return the work that it took."""
    box, sign = np.tile(np.arange(len(boxes)), 2), np.repeat([-1.0, 1.0], len(boxes))
    precision = _DEMAND_PRECISION * boxes.high[box, DEMAND]
    claims = Claims(box, 0 * sign, np.outer(sign, [0, 1, 0, 0]), np.inf + sign, precision)
    least, work = prove(product, sourcing, boxes, claims, budget)
    low, high = (least * -sign).reshape(2, -1)
    boxes.low[:, DEMAND] = np.maximum(boxes.low[:, DEMAND], low)
    boxes.high[:, DEMAND] = np.minimum(boxes.high[:, DEMAND], high)
    return work


def proved_walls(
    product: Product,
    sourcing: int,
    boxes: Extents,
    samples: Sampled,
    tolerance: float,
    budget: float,
) -> tuple[list[Array], int]:
    """Each box's walls, through the samples that lie on a limit, and the work that it took.

    Those samples are moved out onto the walls, so that the error counts what the walls let by.
    """
    found = [
        (row, side, wall)
        for row in range(len(boxes))
        for side in np.flatnonzero(samples.is_cut_off[row]).tolist()
        for wall in _walls_through(samples.seen[row], samples.cost[row], side)
    ]
    if not found:
        return [np.empty((0, 4))] * len(boxes), 0
    box, side, walls = map(np.array, zip(*found, strict=True))
    size = np.where(
        side != _LEAST_LOAD,
        boxes.high[box, DEMAND],
        product.unit_time * boxes.high[box, DEMAND] / 10,
    )
    precision = _WALL_PRECISION * tolerance * np.maximum(size, 1e-6)
    claims = Claims(box, 0.0 * box, -walls, 0.0 * box, precision)
    least, work = prove(product, sourcing, boxes, claims, budget)
    walls[:, 0] -= least.clip(max=0)
    is_wall = np.isfinite(least)
    for row, own in {*zip(box[is_wall].tolist(), side[is_wall].tolist(), strict=True)}:
        seen, is_edge = samples.seen[row], _edge(samples.cost[row], own)
        room = (seen[is_edge] @ walls[is_wall & (box == row) & (side == own)].T).min(axis=1)
        step = np.array(
            [[0, 0, -1, -product.unit_time], [0, 0, 1, product.unit_time], [0, 0, 0, -1]]
        )
        share = seen[is_edge, _MADE] / seen[is_edge, 1]
        most = (share - boxes.low[row, MADE], boxes.high[row, MADE] - share, np.inf)[own]
        seen[is_edge] += np.outer(np.minimum(room, most * seen[is_edge, 1]), step[own])
    return [walls[is_wall & (box == row)] for row in range(len(boxes))], work


def _edge(cost: Array, side: int) -> Array:
    """The feasible samples with the least share, the most share or the least load."""
    is_met, axis = np.isfinite(cost), (1, 1, 2)[side]
    count = np.cumsum(is_met, axis=axis)
    return np.asarray(is_met & (count == (count.max(axis, keepdims=True) if side else 1)))


def _walls_through(seen: Array, cost: Array, side: int) -> Array:
    """Planes that are 0 at some of the samples on an edge, and above 0 at the others."""
    points, place = seen[_edge(cost, side)], _LOAD if side == _LEAST_LOAD else _MADE
    if not len(points):
        return np.empty((0, 4))
    sign = -1 if side == _MOST_SHARE else 1
    facets = lower_facets(points[:, 1:place], sign * points[:, place])
    walls = np.zeros((len(facets), 4))
    walls[:, :place], walls[:, place] = -facets, sign
    return walls
