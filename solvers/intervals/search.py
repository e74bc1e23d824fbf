"""Branch and bound on boxes, for many problems at once.

Idea. Enclose the objective and the limits over each open box, and try two points in it. Drop the
part of the box that must break a limit, or cannot cost less than the cutoff, which is a little
under the best point so far. Split what is left, and repeat. The open boxes of a program are one
array, and while they are few each is split many times a round.

Invariant. Every feasible point that is below its row's cutoff lies in an open box, and is no lower
than that box's bound. A cutoff only falls. So the least of the cutoff and the open boxes' bounds is
a lower bound, whenever the search stops.

Reference: Hansen and Walster, "Global Optimization Using Interval Analysis", 2004.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.intervals.boxes import Boxes, can_split, narrowed, split
from hybridlot.solvers.intervals.enclosures import Enclosure
from hybridlot.solvers.intervals.polish import most_evaluations, polished
from hybridlot.solvers.intervals.program import Program
from hybridlot.solvers.intervals.relaxation import relax

EVALUATIONS_A_BOX = 3  # its enclosure and two points
_MOST_AT_ONCE = 4096  # boxes in a round: more leave the processor's cache
_FEWEST_AT_ONCE = 300  # below this a round's time is Python's, and more boxes come free
_HALVINGS = 2, 8  # the fewest and most of one box in a round
_LEAST_BLAME = 1e-9  # so that a box with no error can still be split
_STALLED = (
    20_000  # evaluations, after which a row is given a local search, and again as they double
)


@dataclass
class Minima:
    """For each row, the best point found and what is proved."""

    program: Array  # which one the best point is of
    points: list[Array]  # for each program, with a column for each row
    value: Array  # inf if no point was feasible, and -inf at a point where a function is NaN
    bound: Array  # inf if no point can be feasible
    evaluations: Array
    is_finished: Array  # no box was left for lack of budget or time


@np.errstate(all="ignore")
def minimise(
    programs: Sequence[Program],
    starts: Sequence[Boxes],
    gap: Callable[[Array, Array], Array],
    budget: int,
    seconds: float = math.inf,
    *,
    polish: bool = True,
) -> Minima:
    """Find each row's least objective among several programs, in the boxes that each starts with.

    `gap` gives, from each row's best value and evaluations, how much a box must promise to save
    to stay open. `budget` limits each row's evaluations.
    """
    search, deadline = _Rounds(programs, gap, budget), time.perf_counter() + seconds
    boxes, is_busy = list(starts), True
    while is_busy:
        spent = search.evaluations.sum()
        boxes = [search.advance(place, each) for place, each in enumerate(boxes)]
        is_busy = search.evaluations.sum() > spent and time.perf_counter() < deadline
    if polish:
        search.polish()

    bound, is_finished = np.minimum(search.cutoff, search.stuck), np.ones(len(search.value), bool)
    for each in boxes:
        np.minimum.at(bound, each.row, each.bound)
        is_finished[each.row[each.bound < search.cutoff[each.row]]] = False
    bound = np.minimum(bound, search.value)
    return Minima(
        search.program, search.points, search.value, bound, search.evaluations, is_finished
    )


class _Rounds:
    """The best point and the cutoff of each row, and the work that improves them."""

    def __init__(
        self, programs: Sequence[Program], gap: Callable[[Array, Array], Array], budget: int
    ) -> None:
        rows = programs[0].low.shape[1]
        self._programs, self._gap, self._budget = programs, gap, budget
        self.points = [program.low.copy() for program in programs]
        self.program, self.evaluations = np.zeros((2, rows), dtype=int)
        # `stuck` is the least bound of the boxes that are too small to split.
        self.value, self.cutoff, self.stuck = np.full((3, rows), np.inf)
        self._searched_at = np.zeros((len(programs), rows))

    def advance(self, place: int, boxes: Boxes) -> Boxes:
        """One round on a program's open boxes. Returns those that are open after it."""
        if not (is_open := boxes.bound < self.cutoff[boxes.row]).any():
            return boxes[:0]
        boxes, waiting = self._turn(boxes if is_open.all() else boxes[is_open])
        if not len(boxes):
            return waiting
        program = self._programs[place]
        objective, *limits = program.on_boxes.over(boxes.low, boxes.high, boxes.row)
        corner, weights = relax(objective, limits)
        exact = boxes.low * (1 - corner) / 2 + boxes.high * (1 + corner) / 2
        tried = np.hstack([exact.clip(boxes.low, boxes.high), boxes.along(0.5)])
        tried, rows = np.where(program.is_whole, np.rint(tried), tried), np.tile(boxes.row, 2)
        scores, broken = program.score(tried, rows)
        self._spend(boxes.row, EVALUATIONS_A_BOX)
        self._offer(place, tried, rows, scores)

        # At a feasible point no excess is above 0, so the Lagrangian is at most the objective.
        forms = [objective, *limits]
        lagrangian = Enclosure.of_sum(0.0, weights, forms) if weights[1:].any() else objective
        counts, cutoff = weights[0] > 0, self.cutoff[boxes.row]
        bound = np.where(counts, lagrangian.low, np.where(lagrangian.low > 0, np.inf, -np.inf))
        boxes.bound = np.maximum(np.maximum(boxes.bound, objective.low), bound)
        for limit in limits:
            boxes.bound[limit.low > 0] = np.inf
        ceilings = np.zeros(weights.shape)
        ceilings[0] = np.where(counts, cutoff, 0)
        left = narrowed(boxes, [lagrangian, *limits], ceilings, program.is_whole)
        is_open = (left.bound < cutoff) & (left.low <= left.high).all(axis=0)
        if not is_open.any():
            return waiting

        # Rounding a whole variable is an error too, and so is a limit that the point broke.
        is_rounded = exact != tried[:, : len(boxes)]
        blame = _shares(lagrangian.errors + is_rounded * _unit_steps(objective, boxes))
        for limit, is_broken in zip(limits, broken[:, : len(boxes)], strict=True):
            if is_broken.any():
                blame += np.where(
                    is_broken, _shares(limit.errors + is_rounded * np.abs(limit.slopes)), 0
                )
        blame *= (left.high - left.low) / (boxes.high - boxes.low + 1e-300)
        left, blame = left[is_open], blame[:, is_open]
        widths = (left.high - left.low) / (np.abs(left.high) + np.abs(left.low) + 1e-300)
        blame = np.where(np.isnan(np.add.reduce(blame)), widths, blame + _LEAST_BLAME * widths)
        self._search_locally(place, left)
        return Boxes.joined([self._pieces(program, left, blame, boxes[is_open]), waiting])

    def _turn(self, boxes: Boxes) -> tuple[Boxes, Boxes]:
        """Those to work on now, and the rest. Early rows go first, which bounds the memory."""
        affordable = (self._budget - self.evaluations) // EVALUATIONS_A_BOX
        if len(boxes) <= min(_MOST_AT_ONCE, affordable.min()):
            return boxes, boxes[:0]
        order = np.lexsort((boxes.bound, boxes.row))
        row = boxes.row[order]
        is_due = np.arange(len(row)) - np.searchsorted(row, row) < affordable[row]
        is_due &= np.cumsum(is_due) <= _MOST_AT_ONCE
        return boxes[order[is_due]], boxes[order[~is_due]]

    def _pieces(self, program: Program, boxes: Boxes, blame: Array, before: Boxes) -> Boxes:
        is_stuck = np.asarray(~can_split(before).any(axis=0))
        if is_stuck.any():
            np.minimum.at(self.stuck, boxes.row[is_stuck], boxes.bound[is_stuck])
            self.cutoff[self.stuck == -np.inf] = -np.inf  # there is no bound left to prove
            boxes, blame = boxes[~is_stuck], blame[:, ~is_stuck]
        at_once = min(_FEWEST_AT_ONCE, self._budget / EVALUATIONS_A_BOX / 10)
        halvings = np.clip(math.log2(at_once / max(len(boxes), 1)), *_HALVINGS)
        return split(boxes, blame, int(halvings), program.is_whole)

    def _spend(self, rows: Array, evaluations: int | Array) -> None:
        np.add.at(self.evaluations, rows, evaluations)

    def _offer(self, place: int, points: Array, rows: Array, scores: Array) -> None:
        better = np.flatnonzero(scores < self.value[rows])
        better = better[np.argsort(scores[better], kind="stable")[::-1]]  # a row's last one stands
        self._keep(place, points[:, better], rows[better], scores[better])
        cutoff = self.value - self._gap(self.value, self.evaluations)
        self.cutoff = np.fmin(self.cutoff, np.where(np.isfinite(self.value), cutoff, self.value))

    def _keep(self, place: int, points: Array, rows: Array, scores: Array) -> None:
        self.points[place][:, rows], self.value[rows], self.program[rows] = points, scores, place

    def _can_polish(self, program: Program) -> Array:
        return np.asarray(self.evaluations + most_evaluations(program) <= self._budget)

    def _search_locally(self, place: int, boxes: Boxes) -> None:
        """Where limits leave only a sliver, the points that boxes try may never be feasible."""
        is_due = self.evaluations >= 2 * self._searched_at[place] + _STALLED
        if not is_due[boxes.row].any():
            return
        program = self._programs[place]
        boxes = boxes[(is_due & self._can_polish(program))[boxes.row]]
        order = np.argsort(boxes.bound)
        rows, first = np.unique(boxes.row[order], return_index=True)
        if rows.size:
            start = boxes[order[first]].along(0.5)
            start = np.where(program.is_whole, np.rint(start), start)
            points, scores, spent = polished(program, start, rows)
            self._spend(rows, spent)
            self._searched_at[place, rows] = self.evaluations[rows]
            self._offer(place, points, rows, scores)

    def polish(self) -> None:
        for place, program in enumerate(self._programs):
            is_due = (self.program == place) & np.isfinite(self.value) & self._can_polish(program)
            if (rows := np.flatnonzero(is_due)).size:
                points, scores, spent = polished(program, self.points[place][:, rows], rows)
                self._spend(rows, spent)
                self._keep(place, points, rows, scores)


def _unit_steps(form: Enclosure, boxes: Boxes) -> Array:
    return np.asarray(np.abs(form.slopes) / np.maximum(boxes.high - boxes.low, 1))


def _shares(errors: Array) -> Array:
    """Each side's share of a box's error. It is NaN where the form says nothing."""
    return np.asarray(errors / (np.add.reduce(errors) + 1e-300))
