"""Choosing a piece for each item within the capacity, with HiGHS."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from hybridlot.solvers.planning.doubt import Pieces
from hybridlot.solvers.planning.machine import ROUNDING, SharedMachine
from hybridlot.solvers.planning.pricing import Pricing

_UNITS = 1e3  # HiGHS has absolute tolerances; the cost at stake and the largest load become this
_TIGHT = {"mip_feasibility_tolerance": 1e-9}


@dataclass(frozen=True)
class Choice:
    """No plan made of the pieces costs less than `bound`. `share` is None if none was found."""

    bound: float
    share: np.ndarray | None = None
    used: np.ndarray | None = None  # the pieces of which a point between the ends was chosen


def choose(
    machine: SharedMachine,
    pricing: Pricing,
    pieces: Pieces,
    first_of_kind: np.ndarray,
    at_stake: float,
    precision: float,
    seconds: float,
) -> Choice:
    """An integer counts the items of a kind that take a piece, and weights place them on it.

    Costs are measured from the priced choices, and spare time is charged at the price, so that
    the objective is just the excess over the price's bound.
    """
    owner, count = pieces.owner, len(pieces)
    kinds, kind = np.unique(owner, return_inverse=True)
    sizes = np.bincount(first_of_kind)[kinds]
    base = pricing.choices
    loads = machine.full_load[owner, None] * (base.share[owner, None] - pieces.shares)
    costs = pieces.costs - base.cost[owner, None] + pricing.price * loads
    room = machine.capacity * (1 + ROUNDING) - machine.load(base.share)
    load_unit, cost_unit = np.abs(loads).max() / _UNITS or 1.0, at_stake / _UNITS

    # Columns: a count for each piece, a weight for each later corner of a range, and spare time.
    ranges = np.flatnonzero(pieces.shares[:, -1] > pieces.shares[:, 0])
    corner_of = np.repeat(np.arange(len(ranges)), 3)
    weights = count + np.arange(len(corner_of))
    width = count + len(weights) + 1

    def columns(values: np.ndarray, last: float) -> np.ndarray:
        return np.concatenate(
            [values[:, 0], (values[:, 1:] - values[:, :1])[ranges].ravel(), [last]]
        )

    def ones(rows: np.ndarray, at: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, at)), shape=(height, width))

    on_piece = ones(corner_of, weights, len(ranges)) - ones(
        np.arange(len(ranges)), ranges, len(ranges)
    )
    constraints = [
        LinearConstraint(ones(kind, np.arange(count), len(kinds)), sizes, sizes),
        LinearConstraint(on_piece, ub=0),
        LinearConstraint(columns(loads / load_unit, 1), room / load_unit, room / load_unit),
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on
        result = milp(
            columns(costs, pricing.price * load_unit) / cost_unit,
            constraints=constraints,
            integrality=np.arange(width) < count,
            bounds=Bounds(0, np.concatenate([sizes[kind], np.full(width - count, np.inf)])),
            options={"time_limit": seconds, "mip_rel_gap": 0, "mip_abs_gap": precision / cost_unit}
            | _TIGHT,
        )
    excess = result.mip_dual_bound if result.status in (0, 1) else None
    bound = pricing.bound + cost_unit * ((excess or 0.0) - 1e-6)
    if result.x is None:
        return Choice(bound)

    taken, moved = np.rint(result.x[:count]).astype(int), np.zeros(count)
    offsets = (pieces.shares[:, 1:] - pieces.shares[:, :1])[ranges]
    moved[ranges] = (result.x[weights].reshape(-1, 3) * offsets).sum(axis=1)
    share, used = _spread(pieces, taken, moved)
    by_item = np.empty(len(first_of_kind))
    by_item[np.argsort(first_of_kind, kind="stable")] = share
    return Choice(bound, by_item, used)


def _spread(pieces: Pieces, taken: np.ndarray, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shares in order of kind. Items on one piece go to its ends, but for one between them."""
    order = np.argsort(pieces.owner, kind="stable")
    piece = np.repeat(order, taken[order])
    rank = np.arange(len(piece)) - np.repeat(np.cumsum(taken[order]) - taken[order], taken[order])
    low, high = pieces.shares[piece, 0], pieces.shares[piece, -1]
    along = np.clip(np.where(high > low, moved[piece] / (high - low), 0) - rank, 0, 1)
    share = np.where(
        along > 1 - 1e-9, high, np.where(along < 1e-9, low, low + along * (high - low))
    )
    return share, (taken > 0) & (pieces.shares[:, -1] > pieces.shares[:, 0])
