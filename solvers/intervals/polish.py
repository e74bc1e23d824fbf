"""Polishing a point that is nearly optimal, so that one on a limit lies exactly on it.

Idea. The limits and bounds that hold at the optimum are among the nearest. So take the nearest
none, one, two and so on as equations, solve the optimality conditions of each guess by Newton's
method, and keep the best feasible result. Derivatives are central differences.

Invariant. A point is only replaced by a feasible one that is no worse, bar rounding. No bound
depends on anything here.
"""

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.intervals.program import LIMIT_TOLERANCE, Program

_STEP = 1e-4  # of a difference, as a share of the variable's scale: near the best for two orders
_NEAR = 0.1  # a limit further off than this share of the variables' scale is not tried
_LEAST_SCALE = 0.01  # as a share of the range
_LONGEST_MOVE = 0.5  # of one Newton step, in the same scale
_NEWTON_STEPS = 4  # the first finds the multipliers, and the rest square an error of 1e-3
_INSIDE = 1e-14  # how far to stay within a limit, so that rounding does not break it
_NO_WORSE = 1e-10  # what a point that passed a limit by its tolerance may have gained by that
_DIGITS = 12  # to which a point is rounded if that does no harm, so that 1,000 reads as 1,000
_KINK_DIGITS = 6  # about those that the search itself gets right at a kink
_RIDGE = 1e-13  # keeps the equations solvable where limits repeat or the objective is flat


def most_evaluations(program: Program) -> int:
    """That `polished` may spend on one point."""
    size = int((~program.is_whole).sum())
    stencil = len(_stencil(size).T)
    return 2 * len(program.low) + 3 + stencil + (size + 2) * (_NEWTON_STEPS * stencil + 2)


def polished(program: Program, points: Array, rows: Array) -> tuple[Array, Array, Array]:
    """The points, their scores and the evaluations spent on each. They need not start feasible."""
    points, scores = _to_ends(program, points, rows)
    spent = np.full(len(rows), 2 * len(points) + 3)
    if program.is_whole.all():
        return points, scores, spent
    owner, tried = _by_newton(program, points, rows)
    stencil = _stencil(int((~program.is_whole).sum())).shape[1]
    spent += stencil + np.bincount(owner, minlength=len(rows)) * (_NEWTON_STEPS * stencil + 2)

    # Each kind of candidate, its tolerance, and how much worse it may be and still be preferred.
    # Newton's method fails at a kink, which is often at a round number.
    every = np.arange(len(rows))
    kinds = [
        (_rounded(program, tried, rows[owner], _DIGITS), owner, 1e-15, 1.1 * _NO_WORSE),
        (tried, owner, LIMIT_TOLERANCE, _NO_WORSE),
        (_rounded(program, points, rows, _KINK_DIGITS), every, 1e-15, 0.0),
    ]
    tried, owner = np.hstack([kind[0] for kind in kinds]), np.hstack([kind[1] for kind in kinds])
    tolerance, worse = np.vstack([np.tile(kind[2:], (len(kind[1]), 1)) for kind in kinds]).T
    found, _ = program.score(tried, rows[owner], tolerance)
    rank = found - np.abs(found) * worse
    order = np.argsort(-rank)  # where an owner repeats, its last assignment stands
    order = order[np.isfinite(found[order]) & (rank[order] <= scores[owner[order]])]
    points[:, owner[order]], scores[owner[order]] = tried[:, order], found[order]
    return points, scores, spent


def _rounded(program: Program, points: Array, rows: Array, digits: int) -> Array:
    power = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(points) + 1e-280)))
    rounded = np.where(program.is_whole | (power < 1), points, np.rint(points * power) / power)
    return rounded.clip(program.low[:, rows], program.high[:, rows])


def _to_ends(program: Program, points: Array, rows: Array) -> tuple[Array, Array]:
    """Move variables to their upper end where that is better, or their lower end if no worse."""
    size, count = points.shape
    low, high = program.low[:, rows], program.high[:, rows]
    alone = np.eye(size, dtype=bool)[:, :, None]
    moved = [np.where(alone, end[:, None], points[:, None]) for end in (low, high)]
    tried = np.concatenate([points[:, None], *moved], axis=1).reshape(size, -1)
    found = program.score(tried, np.tile(rows, 2 * size + 1))[0].reshape(-1, count)
    found[1:][~np.isfinite(found[1:])] = np.nan
    scores, at_low, at_high = found[0], found[1 : size + 1], found[size + 1 :]
    together = np.where(at_low <= scores, low, np.where(at_high < scores, high, points))
    if (together == points).all():
        return together, scores
    found = program.score(together, rows)[0]
    is_kept = (found <= scores) & np.isfinite(found)
    return np.where(is_kept, together, points), np.where(is_kept, found, scores)


def _stencil(size: int) -> Array:
    """The centre, a step each way along each variable, and a step along each pair."""
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    return np.hstack([np.zeros((size, 1)), axes, -axes, axes[:, first] + axes[:, second]])


def _derivatives(
    program: Program, points: Array, rows: Array, scale: Array
) -> tuple[Array, Array, Array]:
    """Of the objective and then each excess, in the real variables over their scales.

    The first axis is the points', the second the functions', and the rest the variables'.
    """
    is_real = ~program.is_whole[:, 0]
    size, stencil = len(scale), _stencil(len(scale))
    near = np.repeat(points[:, None], stencil.shape[1], axis=1)
    near[is_real] += _STEP * stencil[:, :, None] * scale[:, None]
    objective, excess, _ = program.at(near.reshape(len(near), -1), np.tile(rows, near.shape[1]))
    values = np.vstack([objective, excess]).reshape(-1, *near.shape[1:]).transpose(2, 0, 1)
    changes = values[..., 1:] - values[..., :1]
    up, down, both = changes[..., :size], changes[..., size : 2 * size], changes[..., 2 * size :]
    curvatures = (up + down)[..., None] * np.eye(size)
    first, second = np.triu_indices(size, 1)
    mixed = both - up[..., first] - up[..., second]
    curvatures[..., first, second] = curvatures[..., second, first] = mixed
    return values[..., 0], (up - down) / (2 * _STEP), curvatures / _STEP**2


def _by_newton(program: Program, points: Array, rows: Array) -> tuple[Array, Array]:
    """The result of each guess at the limits that hold, and the point that it began from."""
    is_real = ~program.is_whole[:, 0]
    low, high, real = program.low[is_real][:, rows], program.high[is_real][:, rows], points[is_real]
    # A positive variable is its own scale. One that may pass through 0 needs its range's.
    scale = np.minimum(np.abs(real) + (low <= 0) * (high - low) * _LEAST_SCALE, high - low)
    values, slopes, _ = _derivatives(program, points, rows, scale)
    to_limits = np.abs(values[:, 1:]) / np.abs(slopes[:, 1:]).sum(axis=2)
    distances = np.hstack([(np.minimum(real - low, high - real) / scale).T, to_limits])
    distances[:, : len(real)][(scale == 0).T] = 0
    distances[np.isnan(distances)] = np.inf
    ranked = np.sort(distances, axis=1)[:, : len(real) + 1]
    reach = np.hstack([np.full((len(rows), 1), -1.0), ranked])
    owner, guess = np.nonzero(reach < _NEAR)
    holds = distances[owner] <= reach[owner, guess, None]
    at_end, on_limit = holds[:, : len(real)].T, holds[:, len(real) :]

    points, rows, low, high = points[:, owner], rows[owner], low[:, owner], high[:, owner]
    real = real[:, owner]
    points[is_real] = np.where(at_end, np.where(real - low <= high - real, low, high), real)
    scale, multipliers = np.where(at_end, 0, scale[:, owner]), None
    for _ in range(_NEWTON_STEPS):
        derivatives = _derivatives(program, points, rows, scale)
        move, multipliers = _newton_step(*derivatives, on_limit, multipliers)
        move /= np.maximum(np.abs(move).max(axis=0) / _LONGEST_MOVE, 1)
        points[is_real] = (points[is_real] + move * scale).clip(low, high)
    return owner, points


def _newton_step(
    values: Array, slopes: Array, curvatures: Array, on_limit: Array, multipliers: Array | None
) -> tuple[Array, Array]:
    """One step on the Lagrangian's stationary point. With no multipliers yet, it only projects."""
    count, size = len(values), slopes.shape[2]
    sizes = np.abs(slopes).sum(axis=2) + 1e-300
    sizes[:, 0] += np.abs(values[:, 0])
    is_used = np.hstack([np.ones((count, 1), dtype=bool), on_limit])
    values, slopes = np.where(is_used, values / sizes, 0), slopes / sizes[..., None]
    slopes[~is_used], curvatures[~is_used] = 0, 0

    system = np.zeros((count, *[size + on_limit.shape[1]] * 2))
    if multipliers is None:
        system[:, :size, :size] = np.eye(size)
    else:
        weights = np.hstack([np.ones((count, 1)), multipliers]) / sizes
        system[:, :size, :size] = np.einsum("pf,pfij->pij", weights, curvatures)
    system[:, size:, :size], system[:, :size, size:] = slopes[:, 1:], slopes[:, 1:].swapaxes(1, 2)
    system += _RIDGE * np.diag(np.where(np.arange(len(system[0])) < size, 1, -1))
    targets = -np.hstack([slopes[:, 0], values[:, 1:] + _INSIDE * on_limit])
    system[~np.isfinite(system).all(axis=(1, 2))] = np.eye(len(system[0]))
    system[np.linalg.det(system) == 0] = np.eye(len(system[0]))
    solved = np.nan_to_num(np.linalg.solve(system, targets[..., None])[..., 0], posinf=0, neginf=0)
    return solved[:, :size].T, solved[:, size:]
