"""The search on problems that have nothing to do with lots, and whose answers are known."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from hybridlot.solvers.intervals.boxes import Boxes, split
from hybridlot.solvers.intervals.elementary import EXP
from hybridlot.solvers.intervals.program import Program
from hybridlot.solvers.intervals.search import minimise
from hybridlot.solvers.intervals.symbols import Graph


def least(pose, ranges, rows=1, budget=10**6, **options):
    """Ranges of two ints are of whole variables."""
    graph = Graph()
    objective, limits = pose(*(graph.variable() for _ in ranges))
    low, high = np.repeat(np.array(ranges, dtype=float).T[:, :, None], rows, axis=2)
    limits = [tuple(map(graph.symbol, limit)) for limit in limits]
    program = Program(objective, limits, low, high, [isinstance(a, int) for a, _ in ranges])
    start = Boxes(low.copy(), high.copy(), np.arange(rows), np.full(rows, -np.inf))
    return minimise([program], [start], lambda cost, _: 1e-7 + 0 * cost, budget, **options)


def camel(x, y):
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2, []


CAMEL = -1.0316284534898774  # the six-hump camel's least value (Dixon and Szegő, 1978)


@pytest.mark.parametrize(
    ("pose", "ranges", "known"),
    [
        (camel, [(-3.0, 3.0), (-2.0, 2.0)], CAMEL),
        (lambda x: (x * x - 9 * (-(((x - 2) * 1e7) ** 2)).through(EXP), []), [(-5.0, 5.0)], -5),
        (lambda x, y: (x + y, [(x * x + y * y, 2.0)]), [(-9.0, 9.0)] * 2, -2),
        (lambda x, y: (x + 4 * y, [(x * y, 1.0), (1.0, x * y)]), [(0.1, 9.0)] * 2, 4),
        (lambda x, k: ((x - 2.6) ** 2 + 0.1 * k, [(x, k), (k, x)]), [(0.0, 9.0), (0, 9)], 0.46),
    ],
)
def test_a_known_minimum_is_found_and_proved(pose, ranges, known):
    found = least(pose, ranges)
    assert found.is_finished[0]
    assert known - 2e-7 <= found.bound[0] <= known
    assert found.value[0] == pytest.approx(known, abs=1e-9)


@pytest.mark.parametrize("is_whole", [False, True])
def test_many_linear_programs_at_once(is_whole):
    rng, rows = np.random.default_rng(1), 60
    costs, weights = rng.normal(size=(3, rows)), rng.normal(size=(4, 3, rows))
    levels = rng.normal(size=(4, rows))

    def pose(*x):
        def dot(factors):
            return sum(a * each for a, each in zip(factors, x, strict=True))

        return dot(costs), [(dot(row), level) for row, level in zip(weights, levels, strict=True)]

    found = least(pose, [(-4, 4) if is_whole else (-4.0, 4.0)] * 3, rows)
    grid = np.array(list(itertools.product(range(-4, 5), repeat=3))).T
    known = np.full(rows, np.inf)
    for row in range(rows):
        c, a, b = costs[:, row], weights[..., row], levels[:, row]
        if is_whole:
            known[row] = (c @ grid)[(a @ grid <= b[:, None]).all(axis=0)].min(initial=np.inf)
        elif (solved := linprog(c, a, b, bounds=(-4, 4))).success:
            known[row] = solved.fun
    assert 5 < np.isinf(known).sum() < 40
    assert found.value == pytest.approx(known, abs=1e-7)
    assert found.bound == pytest.approx(known, abs=2e-7)
    assert (found.bound <= known).all()


@pytest.mark.parametrize("budget", [3, 40, 500, 1000])
def test_the_bound_is_true_whenever_the_search_stops(budget):
    found = least(camel, [(-3.0, 3.0), (-2.0, 2.0)], budget=budget)
    assert found.evaluations[0] <= budget
    assert not found.is_finished[0]
    assert -np.inf < found.bound[0] <= CAMEL <= found.value[0] + 1e-15


def test_the_search_stops_at_its_time_limit():
    found = least(camel, [(-3.0, 3.0), (-2.0, 2.0)], seconds=0, polish=False)
    assert (found.evaluations[0], found.is_finished[0]) == (3, False)


@np.errstate(all="ignore")
def test_the_pieces_of_a_box_cover_it_exactly():
    rng, is_whole = np.random.default_rng(2), np.array([[True], [False]])
    for _ in range(50):
        first, count = rng.integers(-5, 30), rng.integers(1, 300)
        start, end = np.sort(rng.choice([-1, 1, 1], 2) * 10 ** rng.uniform(-3, 3, 2))
        low, high = np.array([[first], [start]]), np.array([[first + count - 1], [end]])
        box = Boxes(low, high, np.zeros(1, dtype=int), np.zeros(1))
        pieces = split(box, rng.random((2, 1)), rng.integers(1, 9), is_whole)
        for whole in range(first, first + count):
            own = (pieces.low[0] <= whole) & (whole <= pieces.high[0])
            lows, highs = np.sort(pieces.low[1, own]), np.sort(pieces.high[1, own])
            assert [*lows, end] == [start, *highs]
