"""SciPy's DIRECT, which divides the box into thirds. It has neither integers nor constraints."""

import math

from scipy.optimize import Bounds, direct

from hybridlot.formulations.numbers import Array
from hybridlot.formulations.solution import Status
from hybridlot.solvers.methods.samplers.box import Box
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

_BUDGET_PER_DECISION = 500  # evaluations, unless the caller sets a budget
_MOST_EVALUATIONS = 10**6  # DIRECT allocates room for them all at the start
# Rounding makes the cost level in places, where DIRECT would divide every box that ties before it
# refines the lot. A slope of this share of the cost, across the cube, breaks the ties.
_TIE_BREAK = 1e-9
_STOP = -1e300  # DIRECT is told that this is the least value, so it ends when it gets it
_AT_ITS_LIMIT = (1, 2)  # SciPy's statuses for the most evaluations and iterations


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    box = Box(problem, meter)
    meter.budget = meter.budget or _BUDGET_PER_DECISION * box.dimensions
    raised: list[BaseException] = []

    def value(point: Array) -> float:
        try:
            if raised:
                return _STOP
            sample = box.sample(point)
            if not math.isfinite(cost := float(sample.penalised()[0])):
                return math.inf
            return cost + abs(cost) * _TIE_BREAK * box.distance(point, sample.policies[:, 0])
        except BaseException as error:  # SciPy 1.15 crashes if the function raises
            raised.append(error)
            return _STOP

    result = direct(
        value,
        Bounds([0] * box.dimensions, [1] * box.dimensions),
        maxfun=(most := min(meter.budget, _MOST_EVALUATIONS)),
        maxiter=most,
        f_min=_STOP,
        locally_biased=False,  # as SciPy advises where there are several local minima
        eps=0,  # the default of 1e-4 is much of what the decisions change
        vol_tol=0,  # the volume would end it while the sides are still long
    )
    if raised:
        raise raised[0]
    if result.success:
        return box.answer(Status.LOCALLY_OPTIMAL)
    if result.status in _AT_ITS_LIMIT:
        return box.answer(Status.BUDGET_EXHAUSTED)
    return box.answer(Status.NOT_CONVERGED, result.message)
