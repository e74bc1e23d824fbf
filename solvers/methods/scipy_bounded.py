"""SciPy's bounded scalar search."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.search.lots import LotTask

_LOT_TOLERANCE = 1e-7  # the cost is level at its minimum, so its error is about the square of this


def best_lots(task: LotTask) -> tuple[Array, Array]:
    """Search in log Q, which makes SciPy's absolute tolerance a relative one."""
    low, high = task.bounds()
    found = [_minimise(task, row, low[row], high[row]) for row in range(len(low))]
    lots, converged = zip(*found, strict=True)
    return np.array(lots), np.array(converged)


def _minimise(task: LotTask, row: int, low: float, high: float) -> tuple[float, bool]:
    curve, start = task.curve.row(row), float(task.start[row])
    if not 0 < low <= high < math.inf:
        return start, False

    def excess(log_ratio: float) -> float:
        lot = start * math.exp(log_ratio)
        task.spend(row, 1, lot)
        return float(curve.excess(lot, math))

    bounds = math.log(low / start), math.log(high / start)
    result = minimize_scalar(
        excess, bounds=bounds, method="bounded", options={"xatol": _LOT_TOLERANCE}
    )
    return start * math.exp(result.x), bool(result.success)
