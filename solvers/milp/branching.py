"""A bound from branching on sets of a block's pieces, with every other integer relaxed.

The cost is concave in demand, so the linear relaxation serves a half-full plant as half of a full
one and half of an empty one. Ruling out one piece at a time, as HiGHS does, only brings in its
neighbour. This search divides the pieces at the relaxation's demand instead, which is Beale and
Tomlin's branching on special ordered sets.

Invariant: every plan lies in one of the open nodes, so the least of their bounds holds for all.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.bridge.highs import LpRelaxation, Milp, MilpResult
from hybridlot.solvers.milp.program import USED, Choice, HostProgram

_SOURCING_WORTH = 0.1  # of a block's demand: how much a mix of its sourcings counts as an error


@dataclass(frozen=True, order=True)
class _Subproblem:
    bound: float
    shut: tuple[Array, ...] = field(compare=False)  # the columns that are held at 0
    solved: MilpResult = field(compare=False)


class PieceTree:
    """Best-first search. `left` gives the seconds that remain."""

    def __init__(self, program: HostProgram, left: Callable[[], float]) -> None:
        self._milp, self._choices = _with_idle_pieces(program.milp, program.choices)
        self._lp, self._left = LpRelaxation(self._milp), left
        self._size = len(program.milp.costs)
        self._open = [self._solved((), None)]

    @property
    def bound(self) -> float:
        return self._open[0].bound

    @property
    def relaxations(self) -> list[Array]:
        """The values of each open node that has any, from the least bound up."""
        found = (node.solved.values for node in sorted(self._open))
        return [values[: self._size] for values in found if values is not None]

    def branch(self) -> bool:
        """Divide the node with the least bound. False if it mixes no pieces, or time ran out."""
        node = self._open[0]
        if (values := node.solved.values) is None:
            return False
        divisions = [each for choice in self._choices for each in _divisions(choice, values)]
        if not divisions:
            return False
        _, *parts = max(divisions, key=lambda each: each[0])
        first, second = (self._solved((*node.shut, part), node.solved) for part in parts)
        if min(first.bound, second.bound) == -np.inf:
            return False
        heapq.heapreplace(self._open, first)
        heapq.heappush(self._open, second)
        return True

    def _solved(self, shut: tuple[Array, ...], parent: MilpResult | None) -> _Subproblem:
        most = self._milp.most.copy()
        for columns in shut:
            most[columns] = 0
        solved = self._lp.minimise(most, self._left(), parent)
        return _Subproblem(solved.bound, shut, solved)


def _with_idle_pieces(milp: Milp, choices: list[Choice]) -> tuple[Milp, list[Choice]]:
    """Give each block a last piece for taking no other, so that its pieces add up to 1."""
    count, size = len(choices), len(milp.costs)
    sums = sparse.lil_array((count, size))
    for row, choice in enumerate(choices):
        sums[row, choice.columns] = 1
    zeros, ones = np.zeros(count), np.ones(count)
    above = sparse.hstack([milp.matrix, sparse.csc_array((len(milp.low), count))])
    below = sparse.hstack([sums.tocsc(), sparse.eye_array(count, format="csc")])
    wider = Milp(
        costs=np.append(milp.costs, zeros),
        least=np.append(milp.least, zeros),
        most=np.append(milp.most, ones),
        is_integer=np.zeros(size + count, dtype=bool),
        matrix=sparse.csc_array(sparse.vstack([above, below])),
        low=np.append(milp.low, ones),
        high=np.append(milp.high, ones),
        offset=milp.offset,
    )
    return wider, [
        replace(choice, columns=np.append(choice.columns, size + row))
        for row, choice in enumerate(choices)
    ]


def _divisions(choice: Choice, values: Array) -> Iterator[tuple[float, Array, Array]]:
    """If the block mixes pieces: about how much demand that misplaces, and two sets of columns."""
    columns, idle = choice.columns[:-1], choice.columns[-1:]
    weight, demand = values[columns], (choice.least_demand + choice.most_demand) / 2
    used, serves = weight > USED, weight.sum()
    if not used.any():
        return
    mean = weight @ demand / serves
    if serves < 1 - USED:
        yield min(serves, 1 - serves) * mean, columns, idle
        return
    for order, worth in ((demand, 1.0), (choice.sourcing, _SOURCING_WORTH * mean)):
        middle = weight @ order / serves
        upper = order > middle
        if (used & upper).any() and (used & ~upper).any():
            misplaced = worth * (weight @ np.abs(order - middle)) / 2
            yield misplaced, columns[upper], np.append(columns[~upper], idle)
