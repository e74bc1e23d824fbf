"""Counting what a solver spends on one item, and stopping it at its limits."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.formulations.solution import Status


@dataclass(frozen=True)
class Policy:
    """`own` holds the extensions' own decisions, in the order in which they are declared."""

    lot_size: float
    shipments: float
    outsourced_share: float
    own: tuple[float, ...] = ()

    @classmethod
    def of(cls, values: Iterable[float]) -> Self:
        lot_size, shipments, outsourced_share, *own = map(float, values)
        return cls(lot_size, shipments, outsourced_share, tuple(own))

    def __iter__(self) -> Iterator[float]:
        """Q, n, π and then each own decision, as `Meter.watch` takes them."""
        return iter((self.lot_size, self.shipments, self.outsourced_share, *self.own))


class Answer(NamedTuple):
    """What a solver returns, with the status and the bound that it claims. Neither is checked.

    `lower_bound` is NaN if it has none. `message` says why it has no policy, or stopped short.
    """

    policy: Policy | None
    status: Status
    lower_bound: float = np.nan
    message: str = ""


class OutOfBudget(Exception):
    """The next evaluation would exceed the budget."""


class OutOfTime(Exception):
    """The time limit has passed."""


class Meter:
    """Counts evaluations and remembers where they were made.

    One evaluation is the cost, its first derivative or its second derivative at one policy.
    A solver that cannot count them sets `counted` to False. Once the budget has ended a run,
    `stop_reason` says why that may have left it with no policy.
    """

    def __init__(self, budget: int | None = None, time_limit: float | None = None) -> None:
        self.budget = budget
        self.evaluations = 0
        self.counted = True
        self.stop_reason = ""
        self._deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        self._steps: list[tuple[int, int, list[Array]]] = []

    @property
    def spent(self) -> int | None:
        """The evaluations, or None if they were not counted."""
        return self.evaluations if self.counted else None

    @property
    def _allowed(self) -> str:
        return f"{self.budget} evaluation{'s' * (self.budget != 1)}"

    def seconds_left(self) -> float | None:
        """None if there is no limit. Raises OutOfTime if none are left."""
        if (left := self._deadline - time.perf_counter()) <= 0:
            raise OutOfTime
        return left if left < math.inf else None

    def watch(self, each: int, lot: Array, shipments: Array, share: Array, *own: Array) -> None:
        """Charge `each` evaluations for each policy, or raise if a limit is reached."""
        count = len(lot)
        if self.budget is not None:
            count = min(count, (self.budget - self.evaluations) // each)
        policies = [values[:count] for values in (lot, shipments, share, *own)]
        self._steps.append((self.evaluations, each, policies))
        self.evaluations += each * count
        if count < len(lot):
            self.stop_reason = f"it tried no feasible policy within a budget of {self._allowed}"
            raise OutOfBudget
        self.seconds_left()

    def charge(self, evaluations: int) -> None:
        """Charge evaluations that were made at no known policy, or raise if they were too many."""
        self.evaluations += evaluations
        if self.budget is not None and self.evaluations > self.budget:
            self.stop_reason = (
                f"it had taken {self.evaluations:,} evaluations by the time that it could be "
                f"stopped, so its answer does not count within a budget of {self._allowed}"
            )
            self.evaluations = self.budget
            raise OutOfBudget

    def history(self) -> Array:
        """Rows of evaluations spent so far, and the Q, n, π and own decisions they went on."""
        steps = [
            [before + each * np.arange(1, len(policy[0]) + 1), *policy]
            for before, each, policy in self._steps
        ]
        return np.concatenate(steps, axis=1) if steps else np.empty((4, 0))
