"""Newton's method for the best lot, on many curves at once.

G = N′D - ND′ has the sign of the cost's slope, so the best lot is its root. Steps are taken in Q²,
in which G is linear if the machine never fails: the textbook lot is then reached in one step.
Nearly every curve needs only a few plain steps. The others start again with a safeguard.

Invariant: under the safeguard, G is negative at `low` and not negative at `high`, so the root stays
between them. A curve is reported as converged only after a tiny step or a closed bracket.
"""

import numpy as np

from hybridlot.formulations.numbers import Array, Rows
from hybridlot.solvers.search.curve import Curve
from hybridlot.solvers.search.lots import LotTask, Search
from hybridlot.solvers.search.problem import Problems

_LAST_STEP = 3e-5  # convergence is quadratic, so the error after such a step is near 1e-10
_LONGEST_STEP = 8.0  # as a factor on the lot; far from the root, G′ says little
_PLAIN_STEPS = 8  # a curve that needs more is not converging quadratically
_MOST_ITERATIONS = 200  # enough for the longest steps to cross 100 powers of ten, and then bisect
_CLOSED_BRACKET = 1e-12  # ends this near each other hold the root, whatever the step says
_EVALUATIONS_A_STEP = 3  # the cost and its two derivatives


def newton_search(problems: Problems) -> Search:
    """The search that every caller uses unless another solver is asked for."""
    return Search(problems, best_lots)


def best_lots(task: LotTask) -> tuple[Array, Array]:
    """The root of G on each curve, and whether the steps converged."""
    best, converged = task.start.copy(), np.ones(len(task.start), dtype=bool)
    rows = np.arange(len(best)) if task.bracket else _plain_steps(task, best)
    if rows.size:
        best[rows], converged[rows] = _safeguarded_steps(task, rows)
    return best, converged


def _step(curve: Curve, lot: Array) -> tuple[Array, Array]:
    """G, and the factor by which Newton's method would change the lot.

    Far from the root, the step is kept downhill and the lot above 0.
    """
    some = -np.expm1(-curve.rate * lot)
    slope, bend = curve.slope_and_bend(lot, 1 - some, some)
    return slope, np.sqrt(np.maximum(1 - 2 * slope / np.abs(bend * lot), _LONGEST_STEP**-2))


def _plain_steps(task: LotTask, best: Array) -> Array:
    """Fill `best`, and return the rows that have not converged."""
    curve, lot, rows = task.curve, task.start, np.arange(len(best))
    place: Rows = slice(None)
    for _ in range(_PLAIN_STEPS):
        task.spend(place, _EVALUATIONS_A_STEP, lot)
        _, step = _step(curve, lot)
        best[place] = lot = lot * step
        going = np.flatnonzero(~(np.abs(step - 1) <= _LAST_STEP))
        if len(going) < len(lot):
            place = rows = rows[going]
            if not going.size:
                break
            curve, lot = curve.select(going), lot[going]
    return rows


def _safeguarded_steps(task: LotTask, rows: Array) -> tuple[Array, Array]:
    """The sign of G keeps a bracket round the root. A step out of it gives way to bisection."""
    curve, lot = task.curve.select(rows), task.start[rows]
    low, high = task.bracket or (np.zeros_like(lot), np.full_like(lot, np.inf))
    best, converged, going = lot.copy(), np.zeros(len(lot), dtype=bool), np.arange(len(lot))
    for _ in range(_MOST_ITERATIONS):
        task.spend(rows[going], _EVALUATIONS_A_STEP, lot)
        slope, step = _step(curve, lot)
        low, high = np.where(slope < 0, lot, low), np.where(slope < 0, high, lot)
        done = np.abs(step - 1) <= _LAST_STEP
        new = lot * np.clip(step, 1 / _LONGEST_STEP, _LONGEST_STEP)
        safe = done | ((new > low) & (new < high))
        middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), 0)
        lot = np.where(safe, new, np.clip(middle, lot / _LONGEST_STEP, lot * _LONGEST_STEP))
        done |= ~safe & (high <= low * (1 + _CLOSED_BRACKET))
        best[going], converged[going] = lot, done
        if done.all():
            break
        curve, going = curve.select(~done), going[~done]
        lot, low, high = lot[~done], low[~done], high[~done]
    return best, converged
