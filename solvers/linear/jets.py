"""Interval bounds on a function and its first and second derivatives along each axis of a box.

This is automatic differentiation in interval arithmetic (Moore, Kearfott and Cloud, "Introduction
to Interval Analysis", chapter 9), without the mixed derivatives, which the proof does not need.

Invariant: at every point of a box, the value and the derivatives lie within a jet's bounds.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import gammainc, ndtr

from hybridlot.formulations.extensions.functions import Functions, functions_for, normal_loss
from hybridlot.formulations.extensions.quantities import PartsOf
from hybridlot.formulations.formula import ON_ARRAYS, Factor, Terms, cost_parts
from hybridlot.formulations.numbers import Array

_TINY = 1e-100  # stands for 0 where a derivative is infinite, so that its product with 0 is 0


class Jet:
    """A number that the cost formula runs on.

    An interval is stored as its upper end and its negated lower end, so that intervals add as
    arrays do and negation swaps the two. `bounds` is indexed by that end, then by the value, the
    first derivatives and the second derivatives, and then by the box.
    """

    __slots__ = ("bounds",)
    __array_ufunc__ = None  # NumPy's scalars then leave the arithmetic to this class

    def __init__(self, bounds: Array) -> None:
        self.bounds = bounds

    @classmethod
    def variables(cls, low: Array, high: Array) -> list["Jet"]:
        """One for each axis of some boxes, whose ends are given by axis and box."""
        axes, boxes = low.shape
        bounds = np.zeros((axes, 2, 1 + 2 * axes, boxes))
        bounds[:, 0, 0], bounds[:, 1, 0] = high, -low
        for axis in range(axes):
            bounds[axis, :, 1 + axis] = [[1], [-1]]
        return [cls(each) for each in bounds]

    @property
    def low(self) -> Array:
        return np.asarray(-self.bounds[1, 0, :])

    @property
    def high(self) -> Array:
        return self.bounds[0, 0, :]

    def sag(self, width: Array) -> Array:
        """By axis, an s for which the function is at most 4s·x(1 - x) under its chord."""
        first, second = np.split(self.bounds[:, 1:], 2, axis=1)
        by_slopes = (first[0] + first[1]) * width / 4  # this one also holds across a kink
        return np.asarray(np.fmin(np.maximum(second[0], 0) * width * width / 8, by_slopes))

    def __bool__(self) -> bool:
        """An extension that took one branch for a whole box would get a false bound."""
        raise TypeError("a Jet is neither true nor false")

    def __eq__(self, other: object) -> bool:
        return bool(self)

    def __pos__(self) -> "Jet":
        return self

    def __abs__(self) -> "Jet":
        return self.positive_part() + (-self).positive_part()

    def __add__(self, other: "Jet | float") -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.bounds + other.bounds)
        if other == 0:
            return self
        bounds = self.bounds.copy()
        bounds[0, 0] += other
        bounds[1, 0] -= other
        return Jet(bounds)

    def __neg__(self) -> "Jet":
        return Jet(self.bounds[::-1])

    def __mul__(self, other: "Jet | float") -> "Jet":
        if not isinstance(other, Jet):
            if other in (0, 1):
                return self if other else 0.0  # type: ignore[return-value]
            return Jet(self.bounds * other if other > 0 else self.bounds[::-1] * -other)
        mine, its, axes = self.bounds, other.bounds, len(self.bounds[0]) // 2
        bounds = _times(mine[:, :1], its)
        bounds[:, 1:] += _times(its[:, :1], mine[:, 1:])
        bounds[:, 1 + axes :] += 2 * _times(mine[:, 1 : 1 + axes], its[:, 1 : 1 + axes])
        return Jet(bounds)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Jet | float") -> "Jet":
        return self + -other

    def __rsub__(self, other: float) -> "Jet":
        return -self + other

    def __truediv__(self, other: "Jet | float") -> "Jet":
        return self * other**-1.0

    def __rtruediv__(self, other: float) -> "Jet":
        return self**-1.0 * other

    def __pow__(self, power: "Jet | float") -> "Jet":
        if isinstance(power, Jet):
            return (self.log() * power).exp()
        if power in (0, 1):
            return self if power else 1.0  # type: ignore[return-value]
        ends = np.array([self.low, self.high])
        if power > 0 and power % 1 == 0:
            turns = np.array([*ends, np.clip(0, *ends)])
            first, second = power * turns ** (power - 1), power * (power - 1) * turns ** (power - 2)
            return self._through(turns**power, first, second)
        if power % 1:
            ends = np.maximum(ends, _TINY)
        else:
            ends[:, ends[0] * ends[1] <= 0] = np.nan  # a pole
        value = ends**power
        first = power * value / ends
        return self._through(value, first, (power - 1) * first / ends)

    def __rpow__(self, base: float) -> "Jet":
        return (self * math.log(base)).exp()

    def exp(self) -> "Jet":
        return self._through(*[np.exp([self.low, self.high])] * 3)

    def log(self) -> "Jet":
        ends = np.maximum([self.low, self.high], _TINY)
        return self._through(np.log(ends), 1 / ends, -1 / ends**2)

    def positive_part(self) -> "Jet":
        ends = np.array([self.low, self.high])
        slopes = np.array([ends[0] >= 0, (ends[1] > 0) | (ends[0] >= 0)], dtype=float)
        kink = (slopes[1] - slopes[0]) / _TINY
        return self._through(np.maximum(ends, 0), slopes, np.array([0 * kink, kink]))

    def normal_loss(self) -> "Jet":
        ends = np.array([self.low, self.high])
        turns = np.array([*ends, np.clip(0, *ends)])
        density = np.exp(-turns * turns / 2) / math.sqrt(2 * math.pi)
        return self._through(normal_loss(ends), -ndtr(-ends), density)

    def _through(self, *extremes: Array) -> "Jet":
        """f of this jet, from values of f, f′ and f″ among which their extremes lie."""
        value, first, second = (np.array([[f.max(axis=0)], [-f.min(axis=0)]]) for f in extremes)
        axes = len(self.bounds[0]) // 2
        bounds = _times(first, self.bounds)
        slope = self.bounds[:, 1 : 1 + axes]
        squared = np.array([slope.max(axis=0) ** 2, -(np.minimum(slope.min(axis=0), 0) ** 2)])
        bounds[:, 1 + axes :] += _times(second, squared)
        bounds[:, :1] = value
        return Jet(bounds)


def _times(factor: Array, other: Array) -> Array:
    """The product of intervals."""
    high, negated = factor
    bounds = np.maximum(high * other, -negated * other)
    if negated.max() <= 0:
        return np.asarray(bounds)
    return np.asarray(np.maximum(bounds, np.maximum(-high * other[::-1], negated * other[::-1])))


def _first_failure(u: Jet) -> tuple[Jet, Jet, Jet]:
    """F/u is the mean of exp(-ux) for x from 0 to 1, so it and its derivatives are monotone."""
    if not isinstance(u, Jet):
        return ON_ARRAYS(u)
    ends = np.maximum([u.low, u.high], _TINY**0.5)
    none = np.exp(-ends)
    some = u._through(-np.expm1(-ends), none, -none)
    moments = -np.expm1(-ends) / ends, -gammainc(2, ends) / ends**2, 2 * gammainc(3, ends) / ends**3
    return 1 - some, some, u._through(*moments) + some - 1


def jet_parts(per_lot: Jet) -> PartsOf[Jet]:
    """`cost_parts` for jets, where 1/Q is itself an axis."""

    def parts_of(terms: Terms[Jet], lot: Jet, cost_model: str) -> tuple[dict[str, Jet], Jet]:
        # Like terms are added first, under any one name, which is quicker and tighter.
        costs = [("setup", factor, terms.total(factor)) for factor in Factor]
        return cost_parts(replace(terms, costs=costs), lot, cost_model, _first_failure, per_lot)

    return parts_of


_FUNCTIONS = Functions(Jet.exp, Jet.log, lambda x: x**0.5, Jet.positive_part, Jet.normal_loss)
functions_for.register(Jet, lambda _: _FUNCTIONS)
