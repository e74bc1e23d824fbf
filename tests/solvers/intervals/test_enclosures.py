"""Enclosures against mpmath, at points of the boxes, with no tolerance."""

import mpmath
import numpy as np
import pytest

from hybridlot.solvers.intervals import elementary
from hybridlot.solvers.intervals.symbols import Graph
from hybridlot.solvers.intervals.tape import Tape

EXACT = mpmath.mp.clone()
EXACT.dps = 60
ON_NUMBERS = {
    "EXP": EXACT.exp,
    "LOG": EXACT.log,
    "POSITIVE_PART": lambda x: max(x, 0),
    "MEAN_DECAY": lambda x: -EXACT.expm1(-x) / x if x else 1,
    "NORMAL_LOSS": lambda x: EXACT.npdf(x) - x * EXACT.ncdf(-x),
}
# x is positive, and y and z have either sign. f(name, value) applies an elementary function.
# The constants are exact in binary, so that tracing rounds nothing.
FORMULAS = {
    "sum": lambda x, y, z, f: 3 * x - y / 4 + z - 7,
    "product": lambda x, y, z, f: (x + y) * (y - z) * z,
    "square": lambda x, y, z, f: (y - 2 * z) ** 2 - y * y,
    "odd power": lambda x, y, z, f: y**3 - 2 * (z + 1) ** 5,
    "quotient": lambda x, y, z, f: (y + z) / x + 1 / (1 + x) ** 2,
    "pole": lambda x, y, z, f: x / y + z**-2,
    "root": lambda x, y, z, f: x**0.5 + (y * y) ** 1.5 - x**-0.25,
    "exponent": lambda x, y, z, f: x ** (y / (1 + y * y)),
    "shared factor": lambda x, y, z, f: x * y - x * z + y / x - (z + 1) / x,
    "factor in a sum": lambda x, y, z, f: x * y + x * z + (x * z + 3) * (y + x + 2) + (x + 1) / x,
    "exp": lambda x, y, z, f: y * f("EXP", -((z - y) ** 2)),
    "log": lambda x, y, z, f: f("LOG", x + z * z) * y,
    "kink": lambda x, y, z, f: f("POSITIVE_PART", y - z) - abs(z) * x,
    "decay": lambda x, y, z, f: f("MEAN_DECAY", x) + y * f("MEAN_DECAY", z * z),
    "loss": lambda x, y, z, f: f("NORMAL_LOSS", y) / x,
}


def traced(formula):
    graph = Graph()
    variables = [graph.variable() for _ in range(3)]
    return Tape([formula(*variables, lambda name, x: x.through(getattr(elementary, name)))])


def random_boxes(count):
    rng = np.random.default_rng(0)
    middle = 10 ** rng.uniform(-5, 2, (3, count)) * rng.choice([-1, 1], (3, count))
    reach = np.abs(middle) * 10 ** rng.uniform(-9, 1.5, count) * (rng.random((3, count)) > 0.15)
    low, high = middle - reach, middle + reach
    low[0] = np.abs(middle[0])
    high[0] = low[0] + reach[0] ** 2 / low[0]
    return low, high, rng


@pytest.mark.parametrize("name", FORMULAS)
@np.errstate(all="ignore")
def test_both_statements_of_an_enclosure_hold_at_every_point(name):
    low, high, rng = random_boxes(120)
    (found,) = traced(FORMULAS[name]).over(low, high, np.zeros(120, dtype=int))
    has_form = np.isfinite(found.radius)
    assert has_form.mean() > 0.7
    for box in range(120):
        for place in (*rng.choice([-1, 1], (3, 3)), rng.uniform(-1, 1, 3), np.zeros(3)):
            ends = zip(map(EXACT.mpf, low[:, box]), map(EXACT.mpf, high[:, box]), strict=True)
            e = [EXACT.mpf(float(each)) for each in place]
            point = [(a * (1 - t) + b * (1 + t)) / 2 for (a, b), t in zip(ends, e, strict=True)]
            value = FORMULAS[name](*point, lambda function, x: ON_NUMBERS[function](x))
            assert found.ends[0, box] - 1e-300 <= value <= found.ends[1, box] + 1e-300
            if has_form[box]:
                form = EXACT.fdot(found.slopes[:, box].tolist(), e) + found.centre[box]
                assert abs(value - form) <= EXACT.fsum(found.errors[:, box].tolist()) + 1e-300


@pytest.mark.parametrize("name", FORMULAS)
def test_the_error_falls_with_the_square_of_the_width(name):
    widths = np.array([1e-2, 1e-3])
    middle = np.array([[1.5], [0.7], [-1.2]])
    (found,) = traced(FORMULAS[name]).over(middle - widths, middle + widths, np.zeros(2, dtype=int))
    wide, narrow = found.errors.sum(axis=0)
    assert narrow < wide / 90 + 1e-8


@np.errstate(all="ignore")
def test_overflow_leaves_a_bound_that_is_true_and_of_use():
    tape = traced(lambda x, y, z, f: x * f("EXP", x) + 1 / (1 + f("EXP", x)) + 0 * y * z)
    ends = np.array([[1e3], [0], [0]]), np.array([[1e20], [1], [1]])
    (found,) = tape.over(*ends, np.zeros(1, dtype=int))
    assert 1e100 < found.low[0] < np.inf == found.ends[1, 0]
