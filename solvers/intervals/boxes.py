"""Boxes of many problems at once, and the two ways to make them smaller.

Invariant. The pieces of a split box cover it, and narrowing removes only points at which the
given form is above its ceiling.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.numbers import Array, Floats, Rows
from hybridlot.solvers.intervals.enclosures import Enclosure

_FINEST = 1e-13  # a side this narrow beside its ends is not worth splitting
_GAIN = 3.0  # halving a side divides its error by 2 to 4


@dataclass(slots=True)
class Boxes:
    """`low` and `high` have a row for each variable. The last axis is the boxes'."""

    low: Array
    high: Array
    row: Array  # the problem that each belongs to
    bound: Array  # nothing feasible in it is below this

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, some: Rows) -> "Boxes":
        return Boxes(self.low[:, some], self.high[:, some], self.row[some], self.bound[some])

    @staticmethod
    def joined(parts: Sequence["Boxes"]) -> "Boxes":
        columns = zip(*((each.low, each.high, each.row, each.bound) for each in parts), strict=True)
        return Boxes(*(np.concatenate(column, axis=-1) for column in columns))

    def along(self, share: Floats) -> Array:
        """The point this far along each side, on a log scale if the side is wide and positive."""
        low, high = self.low, self.high
        is_wide = (low > 0) & (high > 2 * low)
        point = np.where(is_wide, low * (high / low) ** share, low + (high - low) * share)
        return np.where(share == 1, high, point)


def narrowed(boxes: Boxes, forms: Sequence[Enclosure], ceilings: Array, is_whole: Array) -> Boxes:
    """The part of each box in which every form can be at most its ceiling. It may be empty."""
    slopes = np.array([form.slopes for form in forms])
    room = ceilings - np.array([form.centre - form.radius for form in forms])
    # How far each variable can go from its better end, as a signed share of its side.
    reach = room[:, None] / (2 * slopes)
    width = boxes.high - boxes.low
    up = np.fmin.reduce(np.where(slopes > 0, reach, np.inf), initial=np.inf)
    down = np.fmax.reduce(np.where(slopes < 0, reach, -np.inf), initial=-np.inf)
    low = np.fmax(boxes.low, boxes.high + down * width)
    high = np.fmin(boxes.high, boxes.low + up * width)
    low, high = np.where(is_whole, np.ceil(low), low), np.where(is_whole, np.floor(high), high)
    return Boxes(low, high, boxes.row, boxes.bound)


def can_split(boxes: Boxes) -> Array:
    """For each side of each box."""
    return np.asarray(boxes.high - boxes.low > _FINEST * np.abs(boxes.high) + 1e-300)


def split(boxes: Boxes, blame: Array, halvings: int, is_whole: Array) -> Boxes:
    """Halve each box so many times, each time across the side that has the most blame left."""
    blame, counts = np.where(can_split(boxes), blame, 0), np.ones(blame.shape, dtype=int)
    most = np.where(is_whole, boxes.high - boxes.low + 1, np.inf)
    every = np.arange(len(boxes))
    for _ in range(halvings):
        side = blame.argmax(axis=0), every
        counts[side] *= 1 + (blame[side] > 0)
        blame[side] *= (counts[side] < most[side]) / _GAIN
    return cut(boxes, np.minimum(counts, most).astype(int), is_whole)


def cut(boxes: Boxes, counts: Array, is_whole: Array) -> Boxes:
    """Cut each side into so many parts."""
    strides = np.cumprod(counts, axis=0)
    parent = np.repeat(np.arange(len(boxes)), strides[-1])
    serial = np.arange(len(parent)) - (np.cumsum(strides[-1]) - strides[-1])[parent]
    counts, strides = counts[:, parent], (strides // counts)[:, parent]
    part = serial // strides % counts
    pieces = boxes[parent]
    # The whole numbers from a to b fill the interval from a to b + 1.
    pieces.high = pieces.high + is_whole
    low, high = pieces.along(part / counts), pieces.along((part + 1) / counts)
    pieces.low = np.where(is_whole, np.rint(low), low)
    pieces.high = np.where(is_whole, np.rint(high) - 1, high)
    return pieces[np.flatnonzero((pieces.low <= pieces.high).all(axis=0))]
