"""What the search is asked: the least of a function over a box, within limits."""

from collections.abc import Sequence
from itertools import chain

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
        sides = [_balanced(*limit) for limit in limits if not _is_always_met(*limit)]
        self.on_boxes = Tape([objective, *(used - available for used, available in sides)])
        self._on_points = self.on_boxes.with_outputs([objective, *chain(*sides)])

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


def _is_always_met(used: Symbol, available: Symbol) -> bool:
    excess = (used - available).constant
    return excess is not None and bool(np.all(excess <= 0))


def _balanced(used: Symbol, available: Symbol) -> tuple[Symbol, Symbol]:
    """Write x - y <= 0 as x <= y, which has a size for the tolerance to be a share of."""
    if used.terms and available.terms:
        return used, available
    excess, graph = used - available, used.graph
    parts = (Symbol(graph, {term: 1.0}) * np.maximum(c, 0) for term, c in excess.terms.items())
    added = sum(parts, graph.symbol(0.0))
    return added, added - excess
