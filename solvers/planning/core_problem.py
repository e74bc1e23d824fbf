"""The core problem, which closes the duality gap that fixed costs and multiples leave.

A core of items is decided exactly, by HiGHS. All the others enter as one convex lower bound, with
a line for each price tried so far. The core grows while pricing the others leaves a gap of its own.
"""

import time
from itertools import count

import numpy as np

from hybridlot.solvers.planning.candidates import Candidates, LoadPieces
from hybridlot.solvers.planning.knapsack import Knapsack, pack
from hybridlot.solvers.planning.lagrangian import Relaxation, by_regret, relax
from hybridlot.solvers.planning.shared_machine import ROUNDING, SharedMachine
from hybridlot.solvers.search.selection import Selection

_FIRST_CORE = 24
_EASY_ROUNDS = 3
_PATIENCE = 6  # rounds without progress, after which the core grows
_MOST_STALLED = 18  # and after which the search ends, as no range can be split that often


class CoreProblem:
    """`plan` and `bound` are valid at every moment. Identical items join the core as one."""

    def __init__(self, machine: SharedMachine, relaxation: Relaxation, tolerance: float) -> None:
        self._machine, self._relaxation, self._tolerance = machine, relaxation, tolerance
        self.plan, self.bound = relaxation.plan, relaxation.bound
        self._responses = dict(relaxation.responses)  # right for the items outside the core
        columns = [*vars(machine.problems.items).values(), *vars(machine.problems).values()]
        columns = [np.nan_to_num(column) for column in columns if isinstance(column, np.ndarray)]
        _, firsts, kind = np.unique(
            np.column_stack(columns), axis=0, return_index=True, return_inverse=True
        )
        self._first_alike = firsts[kind.ravel()]
        self._outside, self._core = firsts[machine.can_move[firsts]], firsts[:0]

    def run(self, enough: float) -> None:
        """Close the gap to the tolerance, or only to `enough` if that takes many rounds."""
        candidates, stalled = self._grow(self._relaxation.price), 0
        for rounds in count():
            before = self._gap()
            if before <= (enough if rounds >= _EASY_ROUNDS else self._tolerance) * self.plan.total:
                return
            pieces = candidates.narrow(
                self.plan.total, before / 2, lambda own: self._knapsack(own).least_with_each()
            )
            if (seconds := self._machine.deadline - time.perf_counter()) <= 0:
                return
            precision = max(self._tolerance * self.plan.total / 3, before / 20)
            at_stake = self.plan.total - self._relaxation.bound
            packing = pack(self._knapsack(pieces), at_stake, precision, seconds)
            proved = self._relaxation.bound + packing.bound
            self.bound = max(self.bound, min(proved, self.plan.total))
            if packing.piece is None or packing.along is None:
                return
            low, high = pieces.low[packing.piece], pieces.high[packing.piece]
            core = candidates.policies(packing.piece, low + packing.along * (high - low))
            rest = self._complete(core)

            stalled = 0 if self._gap() < 0.99 * before else stalled + 1
            rest_falls_short = rest.plan.total - rest.bound > self._gap() / 3
            if self._outside.size and (rest_falls_short or stalled > _PATIENCE):
                candidates, stalled = self._grow(rest.price), 0
            elif stalled > _MOST_STALLED:
                return
            else:
                candidates.split_at(packing.piece)

    def _gap(self) -> float:
        return self.plan.total - self.bound

    def _grow(self, price: float) -> Candidates:
        """Double the core, with the items that are nearest to a jump at this price.

        An item whose jump is too small to matter goes last.
        """
        rows, jump = by_regret(self._machine, price, self._responses)
        is_slight = self._relaxation.price * jump < self._tolerance * self.plan.total / 3
        order = rows[np.argsort(is_slight, kind="stable")]
        order = order[np.isin(order, self._outside)]
        joining = max(_FIRST_CORE, len(self._core))
        self._core, self._outside = np.union1d(self._core, order[:joining]), order[joining:]
        in_core = np.isin(self._first_alike, self._core)
        members = np.flatnonzero(in_core)
        self._members = members[np.argsort(self._first_alike[members], kind="stable")]
        self._rest = np.flatnonzero(~in_core)
        return Candidates(self._machine, self._relaxation, self._core, self.plan.total)

    def _knapsack(self, pieces: LoadPieces) -> Knapsack:
        machine, rest, owner = self._machine, self._rest, pieces.owner
        price, base = self._relaxation.price, self._relaxation.best
        ends, least = np.array([pieces.low, pieces.high]), base.bounds(price)
        rest_load = base.load[rest].sum()
        intercepts = [
            (found.bounds(other) - least)[rest].sum() + (price - other) * rest_load
            for other, found in self._responses.items()
        ]
        unused = 1 - ends.mean(axis=0) / self._responses[0].load[owner]
        return Knapsack(
            owner=owner,
            bought=np.where(np.isnan(pieces.share), unused, pieces.share),
            loads=ends - base.load[owner],
            costs=pieces.line(ends) + price * ends - least[owner],
            copies=np.bincount(self._first_alike)[owner],
            room=machine.capacity * (1 + ROUNDING) - base.load.sum(),
            least_rest=machine.least_load[rest].sum() - rest_load,
            intercepts=np.array(intercepts),
            slopes=price - np.array(list(self._responses)),
        )

    def _complete(self, core: Selection) -> Relaxation:
        """Price the other items into the time that the core leaves, and keep the plan if better."""
        machine, rest, base = self._machine, self._rest, self._relaxation.best
        least = machine.least_load[rest]
        # Loads that only an endless lot would reach are approached, part of the way.
        least = np.where(machine.is_endless[rest], least + (base.load[rest] - least) / 100, least)
        left = max(machine.capacity - core.load.sum(), least.sum())
        others = SharedMachine(
            machine.problems.select(rest), left, machine.tolerance, machine.deadline
        )
        known = {price: found.select(rest) for price, found in self._responses.items()}
        priced = relax(others, known)
        for price in priced.responses.keys() - known.keys():
            self._responses[price] = base.with_rows(rest, priced.responses[price])
        plan = base.with_rows(self._members, core).with_rows(rest, priced.plan)
        if np.isfinite(plan.total):
            plan = machine.trimmed(plan, self._members)
            if machine.fits(plan.load) and plan.total < self.plan.total:
                self.plan = plan
        return priced
