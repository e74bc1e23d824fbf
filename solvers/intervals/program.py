"""What the search is asked: the least of a function over a box, within limits."""

from collections.abc import Sequence

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.intervals.symbols import Symbol
from hybridlot.solvers.intervals.tape import Tape

LIMIT_TOLERANCE = 1e-11  # a point may pass a limit by this share of it, which is only rounding


class Program:
    """Minimise `objective` with used <= available for each limit, for many rows of the same shape.

    `low` and `high` have a row for each variable and a column for each row of the problem.
    """

    def __init__(
        self,
        objective: Symbol,
        limits: Sequence[tuple[Symbol, Symbol]],
        low: Array,
        high: Array,
        is_whole: Sequence[bool],
    ) -> None:
        self.low, self.high, self.is_whole = low, high, np.array(is_whole)[:, None]
        excesses = [(used - available, used, available) for used, available in limits]
        # A limit that is met whatever the variables are would only cost time.
        excesses = [
            each
            for each in excesses
            if each[0].constant is None or not np.all(each[0].constant <= 0)
        ]
        self.on_boxes = Tape([objective, *(excess for excess, *_ in excesses)])
        self._on_points = Tape([objective, *(side for _, *sides in excesses for side in sides)])

    def at(self, points: Array, rows: Array) -> tuple[Array, Array, Array]:
        """The objective, each limit's excess, and the size of that limit."""
        values = self._on_points.at(points, rows)
        used, available = values[1::2], values[2::2]
        return values[0], used - available, np.minimum(np.abs(used), np.abs(available))

    def score(
        self, points: Array, rows: Array, tolerance: float | Array = LIMIT_TOLERANCE
    ) -> tuple[Array, Array]:
        """The objective at each point, and which limits it breaks.

        The objective is inf at a point that breaks any. Otherwise it is -inf if it or a limit is
        NaN, which ends the search for that row at that point.
        """
        objective, excess, size = self.at(points, rows)
        broken = excess > tolerance * size
        objective[np.isnan(objective) | np.isnan(excess).any(axis=0)] = -np.inf
        objective[broken.any(axis=0)] = np.inf
        return objective, broken
