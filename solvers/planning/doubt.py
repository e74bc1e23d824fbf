"""The choices that a better plan could still make, each with a floor under its cost."""

from dataclasses import dataclass

import numpy as np

from hybridlot.solvers.lots import Rows
from hybridlot.solvers.planning.machine import SharedMachine
from hybridlot.solvers.planning.pricing import Pricing
from hybridlot.solvers.sag import Spans, floor_of, sag
from hybridlot.solvers.sourcing import split

_NARROWEST = 1e-9
_MOST_SPANS = 200_000
# The tangents to chord - sag·x(1 - x) at 0, ½ and 1 meet at these x, so many sags below the chord.
_CORNERS, _DEPTHS = np.array([0, 0.25, 0.75, 1]), np.array([0, 0.25, 0.25, 0])


@dataclass
class Pieces(Rows):
    """A row a choice: a range of shares, as the corners of a convex floor under its cost."""

    owner: np.ndarray
    shares: np.ndarray
    costs: np.ndarray


class Doubt:
    """Identical items are one kind, and the first of each stands for them all.

    A choice is dropped once its excess over the item's best, at the machine's price, would alone
    use up the distance from the bound to the best plan.
    """

    def __init__(self, machine: SharedMachine, pricing: Pricing) -> None:
        self._machine, self._pricing, problems = machine, pricing, machine.problems
        columns = [*vars(problems.items).values(), problems.least_share, problems.most_share]
        columns += [problems.fewest_shipments, problems.most_shipments]
        _, firsts, kind = np.unique(
            np.column_stack(columns), axis=0, return_index=True, return_inverse=True
        )
        self.first_of_kind = firsts[kind.ravel()]
        self._charge = pricing.price * machine.full_load
        self._best = pricing.choices.cost + self._charge * (1 - pricing.choices.share)

        least, most = problems.least_share, problems.most_share
        ranged = (least < most) & (machine.full_load > 0)
        fixed, free = firsts[~ranged[firsts]], firsts[ranged[firsts]]
        owner = np.concatenate([fixed, free, free])
        share = np.concatenate([pricing.choices.share[fixed], least[free], most[free]])
        cost = machine.at(owner, share).cost
        self._points = Spans(owner, share, share, cost, cost)
        ends = (machine.at(free, end[free], hybrid=True).cost for end in (least, most))
        self._spans = Spans(free, least[free], most[free], *ends)

    def narrow(self, to_beat: float, precision: float) -> None:
        """Drop what cannot beat this cost, and split ranges whose floor sags by more than asked."""
        self._points = self._points.select(self._may_win(self._points, 0.0, to_beat))
        while True:
            sags = sag(self._machine.problems, self._spans)
            alive = self._may_win(self._spans, sags, to_beat)
            self._spans, self._sags = self._spans.select(alive), sags[alive]
            coarse = self._sags / 4 > precision * self._spans.cost_at_low
            if len(self._spans) > _MOST_SPANS or not self._split(coarse):
                return

    def _may_win(self, spans: Spans, sags: np.ndarray | float, to_beat: float) -> np.ndarray:
        charge = self._charge[spans.owner]
        at_low = spans.cost_at_low + charge * (1 - spans.low)
        floor = floor_of(at_low, spans.cost_at_high + charge * (1 - spans.high), np.asarray(sags))
        room = to_beat * (1 + 1e-10) - self._pricing.bound
        return np.asarray(~(floor - self._best[spans.owner] > room))

    def _split(self, wanted: np.ndarray) -> bool:
        wanted = wanted & (self._spans.high - self._spans.low > _NARROWEST)
        if wanted.any():
            machine = self._machine
            pieces, _, _ = split(machine.search, machine.problems, self._spans.select(wanted))
            self._spans = Spans.join(self._spans.select(~wanted), pieces)
        return bool(wanted.any())

    def split_at(self, used: np.ndarray) -> bool:
        """Split these rows of `pieces()`. Returns whether there was any to split."""
        return self._split(used[len(self._points) :])

    def pieces(self) -> Pieces:
        spans = Spans.join(self._points, self._spans)
        sags = np.concatenate([np.zeros(len(self._points)), self._sags])
        shares = spans.low[:, None] + np.outer(spans.high - spans.low, _CORNERS)
        costs = spans.cost_at_low[:, None] - np.outer(sags, _DEPTHS)
        costs += np.outer(spans.cost_at_high - spans.cost_at_low, _CORNERS)
        shares[:, -1] = spans.high
        return Pieces(spans.owner, shares, np.where(np.isfinite(sags)[:, None], costs, 0.0))
