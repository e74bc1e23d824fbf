"""The core problem as a multiple-choice knapsack, solved by HiGHS."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hybridlot.solvers.bridge.highs import HighsOptions, Milp

_UNITS = 1e3  # HiGHS has absolute tolerances; the cost at stake and the largest load become this
# Presolve would remove the tallies, which are there to be branched on.
_OPTIONS: HighsOptions = {
    "presolve": "off",
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "threads": 1,  # more would take longer to start than the solve does
}
# Changes in the price of load at which pieces are probed, as shares of that price.
_SHIFTS = np.concatenate([-np.geomspace(1, 0.01, 14), [0], np.geomspace(0.01, 100, 27)])


@dataclass(frozen=True)
class Knapsack:
    """Each owner takes one piece, and a point on the line between its two ends.

    Loads and costs are excesses over the priced choices, and costs include the price. The pieces'
    loads, and `d` for all other items, add up to `room`. The others cannot go below `least_rest`,
    and they cost at least `intercepts + slopes·d`.
    """

    owner: np.ndarray
    bought: np.ndarray  # about what share of the item a piece buys
    loads: np.ndarray  # by end and by piece
    costs: np.ndarray
    copies: np.ndarray  # how many identical items a piece's owner stands for
    room: float
    least_rest: float
    intercepts: np.ndarray
    slopes: np.ndarray

    def least_with_each(self) -> np.ndarray:
        """By piece, a lower bound on any packing that takes it: the best of many prices' bounds."""
        shifts, order = _SHIFTS * self.slopes.max(), np.argsort(-self.slopes)
        # The others' bound is concave in the price, so it is above its chords.
        rest = np.interp(shifts, -self.slopes[order], self.intercepts[order])
        rest += np.maximum(shifts + self.slopes.min(), 0) * self.least_rest
        priced = (self.costs[..., None] + self.loads[..., None] * shifts).min(axis=0)
        _, firsts, owner = np.unique(self.owner, return_index=True, return_inverse=True)
        best = np.full((len(firsts), len(shifts)), np.inf)
        np.minimum.at(best, owner, priced)
        bounds = self.copies[firsts] @ best + rest - shifts * self.room
        return np.asarray((bounds + priced - best[owner]).max(axis=1))


@dataclass(frozen=True)
class Packing:
    """For every copy of every owner, in order of owner: its piece, and how far along it."""

    bound: float
    piece: np.ndarray | None = None
    along: np.ndarray | None = None


def pack(problem: Knapsack, at_stake: float, precision: float, seconds: float) -> Packing:
    """An integer counts the copies that take a piece, and a weight places them along it."""
    count = len(problem.owner)
    _, firsts, owner = np.unique(problem.owner, return_index=True, return_inverse=True)
    ranges = np.flatnonzero(problem.loads[1] > problem.loads[0])
    tallied = sparse.csr_array(_tallied(problem.bought).astype(float))
    load_unit = max(np.abs(problem.loads).max(), abs(problem.room)) / _UNITS or 1.0
    cost_unit = at_stake / _UNITS

    # Columns: counts, weights of each range's far end, tallies, the rest's load, its cost.
    tallies, lines = tallied.shape[0], len(problem.slopes)
    widths = [count, len(ranges), tallies, 1, 1]
    loads, costs = problem.loads / load_unit, problem.costs / cost_unit
    slopes = problem.slopes[:, None] * load_unit / cost_unit
    csr, ones, counts = sparse.csr_array, np.ones((lines, 1)), _identity(count)
    parts: list[list[sparse.csr_array | None]] = [
        [csr((np.ones(count), (owner, np.arange(count)))), None, None, None, None],
        [-counts[ranges], _identity(len(ranges)), None, None, None],
        [tallied, None, -_identity(tallies), None, None],
        [csr(loads[:1]), csr(np.diff(loads[:, ranges], axis=0)), None, _identity(1), None],
        [None, None, None, csr(-slopes), csr(ones)],
    ]
    heights, copies = [len(ranges), tallies, 1], problem.copies[firsts]
    room, intercepts = problem.room / load_unit, problem.intercepts / cost_unit
    # HiGHS is several times as fast when it is told which integers are binary.
    most = [problem.copies, problem.copies[ranges], np.full(tallies, copies.sum())]
    program = Milp(
        np.concatenate([costs[0], (costs[1] - costs[0])[ranges], np.zeros(tallies + 1), [1]]),
        np.repeat([0, 0, 0, problem.least_rest / load_unit, 0], widths),
        np.concatenate([*most, np.full(2, np.inf)]),
        np.repeat([True, False, True, False, False], widths),
        sparse.csc_array(sparse.block_array(parts)),
        np.concatenate([copies, np.repeat([-np.inf, 0, room], heights), intercepts]),
        np.concatenate([copies, np.repeat([0, 0, room], heights), np.full(lines, np.inf)]),
    )
    outcome = program.minimise(
        {**_OPTIONS, "time_limit": seconds, "mip_abs_gap": precision / cost_unit}
    )
    proved, values = outcome.bound if 0 < outcome.bound < np.inf else 0.0, outcome.values
    bound = cost_unit * (proved - 1e-4)  # less an allowance for HiGHS's tolerances
    if values is None:
        return Packing(bound)

    # Copies on one piece go to its ends, but for one between them.
    taken, moved = np.rint(values[:count]).astype(int), np.zeros(count)
    moved[ranges] = values[count : count + len(ranges)]
    order = np.argsort(problem.owner, kind="stable")
    piece = np.repeat(order, taken[order])
    rank = np.arange(len(piece)) - np.repeat(np.cumsum(taken[order]) - taken[order], taken[order])
    along = moved[piece] - rank
    return Packing(bound, piece, np.select([along < 1e-9, along > 1 - 1e-9], [0.0, 1.0], along))


def _identity(size: int) -> sparse.csr_array:
    return sparse.eye_array(size, format="csr")


def _tallied(bought: np.ndarray) -> np.ndarray:
    """Groups of pieces to count: those that buy at most some share.

    Among items that are nearly alike, barring one item only brings in the next, while branching
    on how many are made settles the matter.
    """
    groups = np.unique([bought <= most for most in (*np.arange(16) / 16, 1 - 1e-12)], axis=0)
    return np.asarray(groups[(groups.sum(axis=1) > 1) & ~groups.all(axis=1)])
