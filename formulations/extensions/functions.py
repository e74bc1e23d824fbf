"""The functions that an extension may use, on every kind of number."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, singledispatch
from typing import Any, Generic

import numpy as np

from hybridlot.formulations.numbers import Array, Floats, N, plain

# Pyomo has no error function. The normal loss is exp(-k²/2) times a smooth function of
# 1/(1 + k/4), and a polynomial of this degree in that has an error below 1e-10.
_LOSS_DEGREE, _LOSS_SCALE = 14, 4.0
_NUMERIC = (int, float, np.number, np.ndarray)


@dataclass(frozen=True)
class Functions(Generic[N]):
    """What one kind of number must offer. A new kind registers these with `functions_for`."""

    exp: Callable[[N], N]
    log: Callable[[N], N]
    sqrt: Callable[[N], N]
    positive_part: Callable[[N], N]
    normal_loss: Callable[[N], N]


def _exact_loss(k: Floats) -> Floats:
    from scipy.special import ndtr

    loss: Floats = np.exp(-k * k / 2) / math.sqrt(2 * math.pi) - k * ndtr(-k)
    return loss


_ON_FLOATS: Functions[Floats] = Functions(
    np.exp, np.log, np.sqrt, lambda x: np.maximum(x, 0.0), _exact_loss
)


@cache
def _loss_polynomial() -> list[float]:
    from scipy.special import erfcx

    def scaled_loss(point: Array) -> Array:
        k = _LOSS_SCALE * (2 / (point + 1) - 1)
        scaled: Array = 1 / math.sqrt(2 * math.pi) - k * erfcx(k / math.sqrt(2)) / 2
        return scaled

    series = np.polynomial.Chebyshev.interpolate(scaled_loss, _LOSS_DEGREE)
    return [float(each) for each in np.polynomial.chebyshev.cheb2poly(series.coef)]


@cache
def _on_pyomo() -> Functions[Any]:
    import pyomo.environ as pyo

    def loss(k: Any) -> Any:
        least = getattr(k, "lb", None)
        size = abs(k) if least is None or least < 0 else k  # abs would cost smoothness
        point, total = 2 / (1 + size / _LOSS_SCALE) - 1, 0.0
        for coefficient in reversed(_loss_polynomial()):
            total = total * point + coefficient
        above = pyo.exp(-(k**2) / 2) * total
        return above if size is k else above + (size - k) / 2

    return Functions(pyo.exp, pyo.log, pyo.sqrt, lambda x: (x + abs(x)) / 2, loss)


@singledispatch
def functions_for(number: Any) -> Functions[Any]:
    """Pyomo and mpmath are recognised by their attributes, so that neither has to be loaded."""
    if hasattr(number, "is_potentially_variable"):
        return _on_pyomo()
    if (exact := getattr(number, "context", None)) is not None:
        return Functions(
            exact.exp,
            exact.log,
            exact.sqrt,
            lambda x: max(x, exact.zero),
            lambda k: exact.npdf(k) - k * exact.ncdf(-k),
        )
    return _ON_FLOATS


def _applied(function: Callable[[N], N], x: N) -> N:
    result = function(x)
    # A NumPy scalar would take over any arithmetic with a Pyomo expression.
    native: N = plain(float(result)) if isinstance(result, np.floating) else result
    return native


def exp(x: N) -> N:
    """Return e to the power `x`."""
    return _applied(functions_for(x).exp, x)


def log(x: N) -> N:
    """Return the natural logarithm of `x`."""
    return _applied(functions_for(x).log, x)


def sqrt(x: N) -> N:
    """Return the square root of `x`."""
    return _applied(functions_for(x).sqrt, x)


def maximum(x: N | float, y: N | float) -> N:
    """Return the greater of `x` and `y`. Python's `max` would branch on a decision."""
    if isinstance(x, _NUMERIC) and isinstance(y, _NUMERIC):
        greater: N = _applied(lambda x: plain(np.maximum(x, y)), plain(x))
        return greater
    base, other = (x, y) if isinstance(x, _NUMERIC) else (y, x)
    excess: N = plain(other) - base
    return _applied(functions_for(excess).positive_part, excess) + base


def minimum(x: N | float, y: N | float) -> N:
    """Return the lesser of `x` and `y`. Python's `min` would branch on a decision."""
    negated: N = maximum(-x, -y)
    return -negated


def normal_loss(k: N) -> N:
    """Return ψ(k), the mean amount by which a standard normal variable exceeds `k`.

    Pyomo has no error function, so there it is an approximation with an error below 1e-10.
    """
    return _applied(functions_for(k).normal_loss, k)


def normal_quantile(chance: N) -> N:
    """Return the value that a standard normal variable stays below with this `chance`.

    The chance must be a parameter, and not a decision.
    """
    from scipy.special import ndtri

    return _applied(plain(ndtri), chance)
