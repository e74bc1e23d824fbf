"""Arithmetic on enclosures: bounds on a function that hold over the whole of a box.

Idea. Write each variable of a box as its middle plus its half-width times e[i], with e[i] from -1
to 1. An enclosure says two things of a function f, for many boxes at once:

    low <= f <= high     and     |f - (centre + sum of slopes[i]·e[i])| <= sum of errors[i]

The first is interval arithmetic, which is good on wide boxes. The second is an affine form, whose
error falls with the square of the box's width. Each operation tightens the first with the second.
Only the sum of the errors matters to a bound; errors[i] is the part that is blamed on variable i,
which tells the search what to split.

Invariant. If both statements hold of an operation's operands in exact arithmetic, they hold of
its result. Every result is widened by ROUNDING times the size of the numbers that went into it. A
form with a NaN says nothing, and `low` and `high` are never NaN.

Reference: de Figueiredo and Stolfi, "Affine arithmetic: concepts and applications", 2004.
"""

from collections.abc import Sequence

import numpy as np

from hybridlot.formulations.numbers import Array, Floats
from hybridlot.solvers.intervals.elementary import Elementary

ROUNDING = 1e-14  # 90 times that of one operation, as a sum or a library's exp makes several
HUGE = 1e150  # stands for overflow, as the product of two of these is still finite
_OUTWARDS = np.array([[-1.0], [1.0]])


class Enclosure:
    """The rows of `table` are low, high, centre, the slopes and the errors. Columns are boxes."""

    __slots__ = ("centre", "ends", "errors", "radii", "radius", "slopes", "table")

    def __init__(self, table: Array) -> None:
        size = (len(table) - 3) // 2
        self.table, self.ends, self.centre = table, table[:2], table[2]
        self.slopes, self.errors = table[3 : 3 + size], table[3 + size :]

    @property
    def low(self) -> Array:
        low: Array = self.table[0]
        return low

    def _finish(self) -> "Enclosure":
        self.radii: Array = np.abs(self.slopes) + self.errors
        self.radius: Array = np.add.reduce(self.radii)
        reach = np.fmin(_OUTWARDS * self.ends, _OUTWARDS * self.centre + self.radius)
        np.multiply(_OUTWARDS, np.maximum(np.fmin(reach, np.inf), -HUGE), out=self.ends)
        return self

    @classmethod
    def of_variable(cls, low: Array, high: Array, index: int) -> "Enclosure":
        """`low` and `high` have a row for each variable, and a column for each box."""
        own = cls(np.zeros((3 + 2 * len(low), low.shape[1])))
        low, high = low[index], high[index]
        own.ends[0], own.ends[1], own.centre[:] = low, high, (low + high) / 2
        own.slopes[index] = (high - low) / 2
        own.errors[index] = ROUNDING * (np.abs(own.centre) + own.slopes[index])
        return own._finish()

    @classmethod
    def of_sum(cls, constant: Floats, weights: Array, terms: Sequence["Enclosure"]) -> "Enclosure":
        """`weights` has a row for each term, and one column or one for each box."""
        scaled = np.array([term.table for term in terms])
        scaled *= weights[:, None]
        first, second = scaled[:, 0], scaled[:, 1]
        first[:], second[:] = np.fmin(first, second), np.fmax(first, second)
        total = cls(np.add.reduce(scaled))
        size = cls(np.add.reduce(np.abs(scaled, out=scaled)))
        total.table[:3] += constant
        size.table[:3] += np.abs(constant)
        total.ends += (ROUNDING * _OUTWARDS) * size.ends
        total.errors[:] = size.errors + ROUNDING * (size.errors + size.slopes + size.centre)
        return total._finish()

    def times(self, other: "Enclosure") -> "Enclosure":
        own = Enclosure(np.empty_like(self.table))
        # 0 times infinity is NaN, which fmin and fmax pass over, as they should.
        corners = (self.ends[:, None] * other.ends).reshape(4, -1)
        np.fmin.reduce(corners, out=own.ends[0])
        np.fmax.reduce(corners, out=own.ends[1])
        own.ends += (ROUNDING * _OUTWARDS) * np.abs(own.ends)

        # The two deviations multiply to at most radius × radius, and e[i]² is 1/2 ± 1/2.
        squares = self.slopes * other.slopes / 2
        own.centre[:] = self.centre * other.centre + np.add.reduce(squares)
        np.add(self.centre * other.slopes, other.centre * self.slopes, out=own.slopes)
        size, other_size = np.abs(self.centre), np.abs(other.centre)
        np.add(size * other.errors, other_size * self.errors, out=own.errors)
        own.errors += self.radius / 2 * other.radii + other.radius / 2 * self.radii
        own.errors += ROUNDING * (size + self.radius) * (other_size + other.radius) - abs(squares)
        return own._finish()

    def through(self, function: Elementary) -> "Enclosure":
        """Where the argument leaves the function's domain, nothing is said of the result."""
        own = Enclosure(np.empty_like(self.table))
        at = np.empty_like(self.table[:3])
        low, high, middle = at
        np.maximum(self.ends, function.least, out=at[:2])
        at[:2] += 0.0  # -0.0 would turn a pole's sign
        middle[:] = (low + high) / 2
        values, slope = function.value(at), function.slope(middle)
        np.minimum(values[0], values[1], out=own.ends[0])
        np.maximum(values[0], values[1], out=own.ends[1])
        rounding = ROUNDING + function.accuracy
        own.ends *= 1 + rounding * _OUTWARDS * np.sign(own.ends)

        # It stays on one side of its tangent, and is furthest from it at an end.
        slope[low == high] = 0  # which may be infinite
        gaps = values[:2] - values[2] - slope * (at[:2] - middle)
        above = np.maximum(np.maximum(gaps[0], gaps[1]), 0)
        below = np.minimum(np.minimum(gaps[0], gaps[1]), 0)
        own.centre[:] = values[2] + slope * (self.centre - middle) + (above + below) / 2
        np.multiply(slope, self.slopes, out=own.slopes)
        steepness = np.abs(slope)
        size = np.add.reduce(np.abs(values)) + steepness * (np.abs(self.centre) + self.radius)
        blame = (self.radii + 1 / HUGE**2) / (self.radius + 1 / HUGE**2)
        np.add(steepness * self.errors, blame * ((above - below) / 2), out=own.errors)
        own.errors += rounding * size

        if function.turns:
            own.ends[0][(low < 0) & (high > 0)] = 0
        if function.has_pole and (spans := (low < 0) & (high >= 0)).any():
            own.table[:, spans] = np.nan
        return own._finish()
