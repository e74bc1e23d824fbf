"""The samplers at equal budgets.

No sampler's path depends on its budget, so the best policy among a run's first evaluations is the
one that it would have returned with that budget.
"""

import math
from collections.abc import Iterator
from statistics import median
from typing import TypedDict

from hybridlot.formulations.solution import Status
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.runs import Row
from hybridlot.harness.study.summary import SOLVED, SolverStats, share, small, solver_stats
from hybridlot.solvers.methods.registry import entry_of, is_solver

BUDGETS_MEAN = (
    "Each sampler is judged by the best feasible policy among its first evaluations, up to the "
    "least budget at which any of them was stopped. A run that converged or ran out of time "
    "sooner keeps its best policy. The gap is the median controllable gap."
)
_FIRST, _GROWTH, _MOST_SHOWN = 25, 4, 3  # the budgets are the last few of 25, 100, 400 and so on


class AtBudget(TypedDict):
    decision: str
    solver: str
    budget: int
    runs: int
    solved: int
    median_gap: float


def is_sampler(name: str) -> bool:
    """A user's own solver is one too, as it sees nothing but costs."""
    return not is_solver(name) or entry_of(name).is_sampler


def at_equal_budgets(rows: list[Row]) -> list[AtBudget]:
    sampled = [row for row in rows if is_sampler(row["solver"])]
    counts = [(row["status"], row["evaluations"]) for row in sampled if row["evaluations"]]
    if not counts:
        return []
    stopped = [count for status, count in counts if status == Status.BUDGET_EXHAUSTED]
    late = [count for status, count in counts if status == Status.TIME_LIMIT]
    last = min(stopped or late or [max(count for _, count in counts)])
    rungs = (_FIRST * _GROWTH**step for step in range(last.bit_length()))
    budgets = [*(rung for rung in rungs if rung < last), last][-_MOST_SHOWN:]
    return [each for stats in solver_stats(sampled) for each in _scores(stats, budgets)]


def _scores(stats: SolverStats, budgets: list[int]) -> Iterator[AtBudget]:
    for budget in budgets:
        gaps = [
            min((gap for spent, gap in row["convergence"] if spent <= budget), default=math.inf)
            for row in stats.rows
        ]
        yield AtBudget(
            decision=stats.decision,
            solver=stats.solver,
            budget=budget,
            runs=len(gaps),
            solved=sum(gap <= SOLVED for gap in gaps),
            median_gap=median(gaps),
        )


def budgets_table(scores: list[AtBudget]) -> TextTable:
    lines: dict[tuple[str, str], list[str]] = {}
    for each in scores:
        gap = small(each["median_gap"]) if each["median_gap"] < math.inf else "none"
        line = lines.setdefault((each["decision"], each["solver"]), [])
        line += [share(each["solved"], each["runs"]), gap]
    budgets = dict.fromkeys(each["budget"] for each in scores)
    headers = [f"{what} {budget:,}" for budget in budgets for what in ("Solved in", "Gap at")]
    rows = [[*who, "whole", *cells] for who, cells in lines.items()]
    return TextTable(["Decision", "Solver", "Scope", *headers], rows, (0, 1, 2))
