"""The functions of one number that can be enclosed.

Each is convex or concave, and monotone, on either side of 0. That is all that `Enclosure.through`
asks, so a new function needs only its value and its slope.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hybridlot.formulations.numbers import Array

_SERIES_BELOW = 1e-3  # the slope of MEAN_DECAY cancels near 0; here four terms are exact to 1e-14


@dataclass(frozen=True, eq=False)
class Elementary:
    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    least: float = -math.inf  # of its domain
    turns: bool = False  # it falls to 0 at 0 and then rises
    has_pole: bool = False  # at 0
    accuracy: float = 0.0  # the relative error of `value`, where that is more than rounding


@cache
def power(exponent: float) -> Elementary:
    """Not for odd exponents above 1, whose curvature changes at 0: write those as products."""
    return Elementary(
        lambda x: x**exponent,
        lambda x: exponent * x ** (exponent - 1),
        least=-math.inf if exponent % 1 == 0 else 0.0,
        turns=exponent > 0 and exponent % 2 == 0,
        has_pole=exponent < 0,
    )


def _mean_decay(x: Array) -> Array:
    return np.where(x > 0, -np.expm1(-x) / x, 1.0)


def _mean_decay_slope(x: Array) -> Array:
    series = -1 / 2 + x * (1 / 3 + x * (-1 / 8 + x / 30))
    slope: Array = np.where(x < _SERIES_BELOW, series, (np.exp(-x) + np.expm1(-x) / x) / x)
    return slope


def _upper_tail(x: Array) -> Array:
    from scipy.special import ndtr

    return np.asarray(ndtr(-x))


def _normal_loss(x: Array) -> Array:
    x = np.minimum(x, 1e3)  # where it is 0 already, and infinity would give NaN
    return np.asarray(np.exp(-x * x / 2) / math.sqrt(2 * math.pi) - x * _upper_tail(x))


EXP = Elementary(np.exp, np.exp)
LOG = Elementary(np.log, np.reciprocal, least=0.0)
POSITIVE_PART = Elementary(lambda x: np.maximum(x, 0.0), lambda x: 1.0 * (x > 0))
# (1 - exp(-x))/x, which as a quotient could not be enclosed near 0.
MEAN_DECAY = Elementary(_mean_decay, _mean_decay_slope, least=0.0)
NORMAL_LOSS = Elementary(_normal_loss, lambda x: -_upper_tail(x), accuracy=1e-9)
