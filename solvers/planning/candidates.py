"""The choices that a better plan could still make, each with a line under its cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hybridlot.solvers.planning.lagrangian import Relaxation
from hybridlot.solvers.planning.shared_machine import SharedMachine
from hybridlot.solvers.search.rows import Columnar, cheapest_of_each
from hybridlot.solvers.search.selection import Selection, best_selection

_NARROWEST = 1e-10
_MOST_PIECES, _MOST_ROUNDS = 3000, 4
_SPLITS_AN_ITEM = 2  # in one round
_STEEPEST = 1e3  # a line's slope, as a multiple of the machine's price


@dataclass
class Ranges(Columnar):
    """An item's hybrids, or its policies with one share, whose loads lie in a range."""

    owner: np.ndarray
    share: np.ndarray  # NaN for the hybrids
    low: np.ndarray
    high: np.ndarray


@dataclass
class LoadPieces(Ranges):
    """No policy in the range costs less than intercept - slope·load. One touches that line."""

    intercept: np.ndarray
    slope: np.ndarray
    error: np.ndarray  # how far under the true cost the line is at the ends of the range
    touching_load: np.ndarray

    def line(self, load: np.ndarray) -> np.ndarray:
        return np.asarray(self.intercept - self.slope * load)


class Candidates:
    """The choices of some items, as pieces that together hold every policy worth having.

    A piece is dropped once no plan that takes it can beat the best plan so far.
    """

    def __init__(
        self, machine: SharedMachine, relaxation: Relaxation, rows: np.ndarray, to_beat: float
    ) -> None:
        self._machine, self._bound, self._price = machine, relaxation.bound, relaxation.price
        self._best = relaxation.best.bounds(relaxation.price)
        self._room = to_beat * (1 + 1e-10) - self._bound
        problems, self._splits_at_once = machine.problems, _SPLITS_AN_ITEM * len(rows)
        free = rows[problems.least_share[rows] < problems.most_share[rows]]
        made = free[problems.least_share[free] == 0]
        owner = np.concatenate([rows, made, free])
        share = np.repeat([0, np.nan], [len(made), len(free)])
        share = np.concatenate([problems.most_share[rows], share])

        own, pure = problems.select(owner), np.nan_to_num(share, nan=1.0)
        low = own.load(own.lots_at(pure).most, pure)
        # More load than the item takes with no limit would gain nothing.
        most = relaxation.responses[0].load[owner]
        has_setups = (own.items.setup_time > 0) & (share < 1)
        high = np.where(has_setups | np.isnan(share), np.maximum(most, low), low)
        self._pieces = self._bounded(
            Ranges(owner, share, low, high).select(low <= most * (1 + 1e-9))
        )

    def narrow(
        self, to_beat: float, allowance: float, excess_with: Callable[[LoadPieces], np.ndarray]
    ) -> LoadPieces:
        """Drop what cannot beat this cost, and split ranges whose lines err by over `allowance`.

        `excess_with` bounds how far above the relaxation's bound a plan with each piece must be.
        Half of the allowance is shared out by cost, and half by that excess, so a range that few
        plans can afford is left coarse. Only the most promising ranges are split: among multiples
        a line errs until its range holds a single policy, and HiGHS slows with every piece.
        """
        self._room = to_beat * (1 + 1e-10) - self._bound
        for rounds_left in range(_MOST_ROUNDS, -1, -1):
            excess = excess_with(self._pieces)
            kept = excess <= self._room
            # Rounding must not leave an item with no choice at all.
            kept[cheapest_of_each(self._pieces.owner, excess, len(self._best))] = True
            self._pieces = pieces = self._pieces.select(kept)
            excess = excess[kept]
            if not rounds_left or len(pieces) > _MOST_PIECES or self._machine.is_out_of_time():
                break
            part = self._best[pieces.owner] / to_beat + (excess - excess.min()) / self._room
            coarse = np.flatnonzero(pieces.error > allowance * part)
            first = coarse[np.argsort(excess[coarse], kind="stable")[: self._splits_at_once]]
            if not self._split(np.isin(np.arange(len(pieces)), first)):
                break
        return self._pieces

    def split_at(self, used: np.ndarray) -> None:
        """Split these of the last pieces, and the same ranges of other items, which come next."""
        ranges = self._pieces.low + 1j * self._pieces.high
        self._split(np.isin(ranges, ranges[used]))

    def policies(self, piece: np.ndarray, load: np.ndarray) -> Selection:
        """A policy for each of these loads on these pieces.

        Multiples may leave none near the line, and the one that touches it is then taken.
        """
        pieces = self._pieces.select(piece)
        exact = self._machine.within(pieces.owner, load * (1 + 1e-14))
        worth = 2 * self._price * np.abs(pieces.touching_load - load)
        rows = np.flatnonzero(~(exact.cost - pieces.line(load) <= worth + 1e-9 * pieces.intercept))
        touching = pieces.touching_load[rows] * (1 + 1e-14)
        return exact.with_rows(rows, self._machine.within(pieces.owner[rows], touching))

    def _split(self, wanted: np.ndarray) -> bool:
        pieces = self._pieces
        wanted = wanted & (pieces.high - pieces.low > _NARROWEST * pieces.high)
        if wanted.any():
            cuts = np.linspace(pieces.low[wanted], pieces.high[wanted], 5)
            # A line runs on under a lone policy inside its range, however narrow. So cut there.
            touching = pieces.touching_load[wanted]
            margin = _NARROWEST * touching / 100
            inside = np.flatnonzero((touching > cuts[0] + margin) & (touching < cuts[-1] - margin))
            cuts[1 + np.abs(cuts[1:-1] - touching).argmin(axis=0)[inside], inside] = touching[
                inside
            ]
            owner, share = (np.tile(column[wanted], 4) for column in (pieces.owner, pieces.share))
            parts = self._bounded(Ranges(owner, share, cuts[:-1].ravel(), cuts[1:].ravel()))
            self._pieces = LoadPieces.join(pieces.select(~wanted), parts)
        return bool(wanted.any())

    def _bounded(self, ranges: Ranges) -> LoadPieces:
        """Give each range the highest line that is parallel to its chord."""
        size, price, width = len(ranges), self._price, ranges.high - ranges.low
        both = Ranges.join(ranges, ranges)
        ends = replace(both, low=np.zeros(2 * size), high=np.concatenate([ranges.low, ranges.high]))
        worth_having = self._best[ranges.owner] * (1 + 1e-6) + 2 * self._room
        found = self._best_in(ends, np.zeros(2 * size), np.tile(2 * worth_having, 2))
        at_low, at_high = np.where(np.isnan(found.lot), np.inf, found.cost).reshape(2, -1)
        chord = (at_low - at_high) / width
        slope = np.where(np.isfinite(chord), np.clip(chord, 0, _STEEPEST * price), price)

        tilt = np.maximum((slope - price) * ranges.low, (slope - price) * ranges.high)
        found = self._best_in(ranges, slope, worth_having + tilt)
        intercept = found.bounds(slope)
        error = np.fmax(at_low + slope * ranges.low, at_high + slope * ranges.high) - intercept
        error = np.minimum(error, (price + slope) * width)
        return LoadPieces(
            ranges.owner, ranges.share, ranges.low, ranges.high, intercept, slope, error, found.load
        )

    def _best_in(self, ranges: Ranges, price: np.ndarray, to_beat: np.ndarray) -> Selection:
        own, hybrid = self._machine.problems.select(ranges.owner), np.isnan(ranges.share)
        own = replace(
            own,
            least_share=np.where(hybrid, own.least_share, ranges.share),
            most_share=np.where(hybrid, own.most_share, ranges.share),
            load_price=price,
        )
        low = ranges.low * (1 - 1e-13) if ranges.low.any() else 0.0
        own = own.with_loads(low, ranges.high * (1 + 1e-13))
        return best_selection(own, self._machine.tolerance, hybrid=hybrid, to_beat=to_beat)
