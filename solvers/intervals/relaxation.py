"""The linear relaxation of a program over each box, solved by the dual simplex method.

Idea. The affine forms of the objective and the limits give a small linear program in the box's own
coordinates, which run from -1 to 1. Its multipliers weight the limits in a Lagrangian, and its
solution is a point worth trying.

Invariant. The multipliers are never negative. The bound needs nothing else of them, so an error
here can make the search slow, but not wrong.
"""

from collections.abc import Sequence

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.intervals.enclosures import Enclosure

_NOISE = 1e-11  # among rows that are scaled to a size of 1


def relax(objective: Enclosure, limits: Sequence[Enclosure]) -> tuple[Array, Array]:
    """The point, and the weights of the objective and of each limit's excess.

    The objective's weight is 1, or 0 where the limits alone seem to rule the box out. The point is
    moved inside the limits by their errors, so that it is likely to be feasible.
    """
    point = np.where(objective.slopes < 0, 1.0, -1.0)
    weights = np.zeros((1 + len(limits), point.shape[1]))
    weights[0] = 1
    if not limits:
        return point, weights
    slopes = np.array([limit.slopes for limit in limits])
    centres = np.array([limit.centre for limit in limits])
    errors = np.array([limit.errors for limit in limits]).sum(axis=1)
    boxes = np.flatnonzero((centres - errors + (slopes * point).sum(axis=1) > 0).any(axis=0))
    if boxes.size:
        scale = np.abs(slopes[..., boxes]).sum(axis=1) + errors[:, boxes]
        scale[~(np.isfinite(scale) & (scale > 0))] = np.nan
        normals = np.nan_to_num(slopes[..., boxes] / scale[:, None]).transpose(2, 0, 1)
        outer = np.nan_to_num((errors - centres)[:, boxes] / scale, nan=1.0).T
        margins = np.nan_to_num(2 * errors[:, boxes] / scale).T
        costs = np.nan_to_num(objective.slopes[:, boxes], posinf=0, neginf=0).T
        found, multipliers, is_possible = _dual_simplex(costs, normals, outer, margins)
        point[:, boxes] = found.T.clip(-1, 1)
        weights[0, boxes] = is_possible
        weights[1:, boxes] = np.fmax(multipliers.T / scale, 0)
    return point, weights


def _dual_simplex(
    costs: Array, normals: Array, levels: Array, margins: Array
) -> tuple[Array, Array, Array]:
    """Minimise costs·x with normals·x <= levels and -1 <= x <= 1. The first axis is the boxes'."""
    (count, limits, size), every = normals.shape, np.arange(len(costs))
    sides = np.broadcast_to(np.vstack([np.eye(size), -np.eye(size)]), (count, 2 * size, size))
    normals = np.concatenate([normals, sides], axis=1)
    levels = np.hstack([levels, np.ones((count, 2 * size))])

    # The basis is the constraints that hold with equality. It starts at the best corner.
    point = np.where(costs < 0, 1.0, -1.0)
    basis = limits + np.arange(size) + size * (point < 0)
    edges = point[:, :, None] * np.eye(size)  # the inverse of the basis
    duals = np.abs(costs)
    proofs = np.zeros(levels.shape)  # of infeasibility
    is_possible = np.ones(count, dtype=bool)
    for _ in range(2 * size + limits):
        excess = np.einsum("bij,bj->bi", normals, point) - levels
        entering = excess.argmax(axis=1)
        if not (going := every[is_possible & (excess[every, entering] > _NOISE)]).size:
            break
        entering = entering[going]
        pivots = np.einsum("bi,bij->bj", normals[going, entering], edges[going])
        ratios = np.where(pivots > _NOISE, duals[going] / pivots, np.inf)
        leaving, step = ratios.argmin(axis=1), ratios.min(axis=1)
        if (stuck := step == np.inf).any():
            is_possible[going[stuck]] = False
            proofs[going[stuck, None], basis[going[stuck]]] = -pivots[stuck]
            proofs[going[stuck], entering[stuck]] = 1
            kept = going, entering, leaving, step, pivots
            going, entering, leaving, step, pivots = (each[~stuck] for each in kept)
        edge = edges[going, :, leaving] / pivots[np.arange(len(going)), leaving, None]
        point[going] -= excess[going, entering, None] * edge
        edges[going] -= edge[:, :, None] * pivots[:, None, :]
        edges[going, :, leaving] = edge
        duals[going] -= step[:, None] * pivots
        duals[going, leaving], basis[going, leaving] = step, entering

    multipliers = np.zeros(levels.shape)
    multipliers[every[:, None], basis] = duals
    margins = np.hstack([margins, np.zeros((count, 2 * size))])[every[:, None], basis]
    point -= np.einsum("bij,bj->bi", edges, margins)
    return point, np.where(is_possible[:, None], multipliers, proofs)[:, :limits], is_possible
