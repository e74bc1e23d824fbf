"""SciPy's differential evolution, which takes an extension's limits as a NonlinearConstraint."""

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution

from hybridlot.formulations.numbers import Array
from hybridlot.formulations.solution import Status
from hybridlot.solvers.methods.samplers.box import Box
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

_GENERATIONS = 1000  # SciPy's default, unless the caller sets a budget


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    box = Box(problem, meter)
    known: dict[bytes, float] = {}

    def excesses(points: Array) -> Array:
        """SciPy asks for the limits and then for the costs, which together are one evaluation."""
        sample, columns = box.sample(points), np.atleast_2d(points.T)
        known.clear()
        known.update(zip((column.tobytes() for column in columns), sample.costs, strict=True))
        return sample.excesses if points.ndim > 1 else sample.excesses[:, 0]

    def costs(points: Array) -> Array:
        if not box.limit_count:
            return box.sample(points).costs
        return np.array([known[column.tobytes()] for column in np.atleast_2d(points.T)])

    result = differential_evolution(
        costs,  # type: ignore[arg-type]  # the stubs leave out a vectorised function
        Bounds([0] * box.dimensions, [1] * box.dimensions),
        constraints=NonlinearConstraint(excesses, -np.inf, 0) if box.limit_count else (),
        rng=seed,
        maxiter=meter.budget or _GENERATIONS,
        tol=1e-10,  # the default of 1% is more than most decisions change the cost
        polish=False,  # at that tolerance there is nothing left to polish
        vectorized=True,
        updating="deferred",
    )
    if result.success:
        return box.answer(Status.LOCALLY_OPTIMAL)
    return box.answer(Status.BUDGET_EXHAUSTED, f"it stopped after {result.nit:,} generations")
