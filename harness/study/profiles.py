"""Performance profiles (Dolan and Moré, 2002), data profiles (Moré and Wild, 2009), convergence.

A table of effort has one row for each problem and one column for each solver, with inf where a
problem was not solved. Such a problem stays in the denominator.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hybridlot.harness.runs import FAILURES, Row


def share_at_most(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """For each limit (a row) and solver (a column), the share of problems within the limit."""
    counts = [np.searchsorted(np.sort(column), limits, side="right") for column in values.T]
    return np.column_stack(counts) / len(values)


def performance_ratios(effort: np.ndarray) -> np.ndarray:
    """Each solver's effort over the least that any solver needed for that problem."""
    solved = np.isfinite(effort)
    least = effort.min(axis=-1, keepdims=True)
    return np.asarray(np.divide(effort, least, out=np.full(effort.shape, np.inf), where=solved))


def simplex_gradients(evaluations: np.ndarray, variables: ArrayLike) -> np.ndarray:
    """The data profile's unit of effort: one more evaluation than the problem has variables."""
    return np.asarray(evaluations / (np.reshape(variables, (-1, 1)) + 1))


def final_gap(row: Row) -> float:
    """The controllable gap of the policy returned. A failure is infinitely far off."""
    failed = row["status"] in FAILURES or row["controllable_gap"] is None
    return math.inf if failed else max(float(row["controllable_gap"]), 0.0)


def evaluations_to_reach(row: Row, tolerance: float) -> float:
    """When a run first came within the tolerance, provided that it also ended there."""
    if row["evaluations"] is None or final_gap(row) > tolerance:
        return math.inf
    return float(min(spent for spent, gap in row["convergence"] if gap <= tolerance))


def seconds_to_finish(row: Row, tolerance: float) -> float:
    return float(row["seconds"]) if final_gap(row) <= tolerance else math.inf


def effort_tables(
    rows: list[Row], solvers: list[str], effort: Callable[[Row], float]
) -> np.ndarray:
    """For these solvers, a table for each seed. One that takes no seed has its run in all."""
    items = {item: at for at, item in enumerate(dict.fromkeys(row["item"] for row in rows))}
    tables = np.full((1 + max(row["repeat"] for row in rows), len(items), len(solvers)), np.inf)
    for row in rows:
        if row["solver"] in solvers:
            seeds = slice(None) if row["seed"] is None else row["repeat"]
            tables[seeds, items[row["item"]], solvers.index(row["solver"])] = effort(row)
    return tables


def gap_after(row: Row, evaluations: np.ndarray) -> np.ndarray:
    """The least controllable gap that a run had seen after so many evaluations."""
    if math.isinf(final_gap(row)):
        return np.full(len(evaluations), np.inf)
    spent, gaps = np.array([(0, np.inf), *row["convergence"]]).T
    return np.minimum.accumulate(gaps)[np.searchsorted(spent, evaluations, side="right") - 1]
