"""Running solvers on one case, and the rows that come of it."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from hybridlot.formulations.item import PAPER_EXAMPLE, PAPER_SHARE, PAPER_SHIPMENTS
from hybridlot.formulations.solution import Status
from hybridlot.harness.cases import DECISIONS, Case
from hybridlot.harness.own_solver import OwnSolver, as_solver
from hybridlot.harness.reference import Optimum, precise_cost
from hybridlot.harness.scoring import Scorer, violation
from hybridlot.solvers.methods.registry import Solver, load_solver, scope_of
from hybridlot.solvers.search.meter import Meter, Policy
from hybridlot.solvers.search.problem import problem_of
from hybridlot.solvers.single import Attempt, attempt

COLUMNS = {
    **dict.fromkeys(("item", "decision", "solver"), "object"),
    "repeat": "int64",
    "status": "object",
    **dict.fromkeys(("cost", "lot_size", "uptime"), "float64"),
    "shipments": "Int64",
    "outsourced_share": "float64",
    "sourcing": "object",
    **dict.fromkeys(("reference_cost", "gap", "controllable_gap", "lot_error"), "float64"),
    **dict.fromkeys(("shipments_right", "sourcing_right"), "bool"),
    "evaluations": "Int64",
    "seconds": "float64",
    "seed": "Int64",
    **dict.fromkeys(("cost_model", "message", "scope"), "object"),
    "lower_bound": "float64",
    "bound_valid": "boolean",
}
FAILURES = (Status.FAILED, Status.TIME_LIMIT, Status.INFEASIBLE, Status.NOT_CONVERGED)

# The columns, "convergence": pairs of evaluations spent and controllable gap, and, with a policy
# that has any, "own": the extensions' own decisions by name.
Row = dict[str, Any]

_BEATEN = 1e-7  # a controllable gap that no use of the tolerance on a limit explains
_WARM_UP_SECONDS = 10.0
_WARM: set[str] = set()


class Stage(Enum):
    """The parts of a run. Only SOLVING is timed."""

    LOADING = auto()
    SOLVING = auto()
    SCORING = auto()


Tell = Callable[[Stage, Row], None]


@dataclass(frozen=True)
class SolverSpec:
    """`register` makes a solver that the user added to Pyomo known in a worker too."""

    name: str
    own: OwnSolver | None = None
    seeded: bool = False
    register: Callable[[], None] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Task:
    """The runs still to be made on one case, as pairs of a solver and a repeat."""

    case: Case
    seed: int
    budget: int | None
    time_limit: float
    runs: list[tuple[SolverSpec, int]] = field(default_factory=list)


def column_of(decision: str) -> str:
    """The column of an extension's own decision."""
    return f"own_{decision}" if decision in COLUMNS else decision


def cells_of(row: Row, own: Iterable[str]) -> list[object]:
    return [*(row[name] for name in COLUMNS), *(row.get("own", {}).get(name) for name in own)]


def table_of(rows: list[Row], own: Mapping[str, bool]) -> pd.DataFrame:
    """`own` names the extensions' own decisions, and says which of them are whole numbers."""
    kinds = COLUMNS | {column_of(name): "Int64" if own[name] else "float64" for name in own}
    cells = [cells_of(row, own) for row in rows]
    return pd.DataFrame(cells, columns=list(kinds), dtype=object).astype(kinds)


def policy_of(row: Row) -> Policy:
    own = tuple(row.get("own", {}).values())
    return Policy(row["lot_size"], row["shipments"], row["outsourced_share"], own)


def ignore(stage: Stage, row: Row) -> None:
    """The Tell of a caller that does not watch its runs."""


def rows_of(task: Task, tell: Tell) -> Iterator[Row]:
    """`tell` hears of each stage of a run as it begins, with the run's row as yet unfilled."""
    with np.errstate(all="ignore"):
        scorer = Scorer(task.case.problem)
    for spec, repeat in task.runs:
        yield _row(task, scorer, spec, repeat, tell)


def ended(row: Row, status: Status, seconds: float, message: str) -> Row:
    """An unfilled row with how its run ended. Its message so far is the case's note."""
    message = "; ".join(filter(None, [message, row["message"]]))
    return row | {"status": status.value, "seconds": seconds, "message": message}


@np.errstate(all="ignore")
def _row(task: Task, scorer: Scorer, spec: SolverSpec, repeat: int, tell: Tell) -> Row:
    case = task.case
    entropy = [task.seed, case.position, DECISIONS[case.decision], repeat]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    row: Row = dict.fromkeys(COLUMNS) | {
        "item": case.item,
        "decision": case.decision,
        "solver": spec.name,
        "scope": "whole" if spec.own else scope_of(spec.name),
        "repeat": repeat,
        "reference_cost": scorer.least_cost,
        "shipments_right": False,
        "sourcing_right": False,
        "seed": seed if spec.seeded else None,
        "cost_model": case.problem.cost_model,
        "message": case.note,
        "convergence": [],
    }
    tell(Stage.LOADING, row)
    result, meter = _try(task, spec, seed, lambda: tell(Stage.SOLVING, row))
    tell(Stage.SCORING, row)
    status, message = result.status, result.message
    row = row | scorer.bound(result.lower_bound)
    if meter.counted:
        row["evaluations"] = int(meter.evaluations)
        row["convergence"] = scorer.convergence(meter.history())
    if result.policy is None:
        message = message or _why_no_policy(status, meter, task.time_limit)
    else:
        broken = violation(case.problem, result.policy)
        scores: Row = {} if broken else scorer.score(result.policy)
        if not (scores and np.isfinite([scores["cost"], scores["controllable_gap"]]).all()):
            status, message = Status.INFEASIBLE, broken or "the cost is not finite"
        else:
            row |= scores
            if meter.counted:
                last = max(meter.evaluations, 1), max(row["controllable_gap"], 0)
                row["convergence"].append(last)
    return ended(row, status, result.seconds, message)


def _why_no_policy(status: Status, meter: Meter, time_limit: float) -> str:
    if status == Status.TIME_LIMIT:
        return f"it had given no feasible policy at the time limit of {time_limit:g} s"
    return meter.stop_reason or "it ended with no feasible policy"


@np.errstate(all="ignore")
def against_the_best(case: Case, rows: list[Row]) -> list[Row] | None:
    """One case's rows scored afresh if a run has beaten the reference, which proves nothing."""
    best = min(rows, key=lambda row: row["controllable_gap"] or 0)
    if (best["controllable_gap"] or 0) > -_BEATEN:
        return None
    policy = policy_of(best)
    scorer = Scorer(case.problem, Optimum(policy, precise_cost(case.problem, policy)))
    saving = best["reference_cost"] - best["cost"]
    earlier_scale = -saving / best["controllable_gap"]

    def rescored(row: Row) -> Row:
        seen = [
            (spent, (gap * earlier_scale + saving) / scorer.controllable_cost)
            for spent, gap in row["convergence"]
        ]
        row = row | {"reference_cost": scorer.least_cost, "convergence": seen}
        if row["lower_bound"] is not None:
            row |= scorer.bound(row["lower_bound"])
        if row["cost"] is not None:
            row |= scorer.score(policy_of(row))
            seen[-1:] = [(spent, max(row["controllable_gap"], 0)) for spent, _ in seen[-1:]]
        note = f"{best['solver']} beat the reference, so its policy is the reference here"
        return row | {"message": "; ".join(filter(None, [row["message"], note]))}

    return [rescored(row) for row in rows]


def _try(
    task: Task, spec: SolverSpec, seed: int, starting: Callable[[], None]
) -> tuple[Attempt, Meter]:
    meter, start = Meter(), None
    try:
        if spec.register:
            spec.register()
        solver = as_solver(spec.own, task.time_limit) if spec.own else _warmed_up(spec.name)
        starting()
        meter, start = Meter(task.budget, task.time_limit), time.perf_counter()
        result = attempt(solver, task.case.problem, meter, seed)
    except (Exception, SystemExit) as error:  # one solver's crash must not stop the others
        seconds = 0.0 if start is None else time.perf_counter() - start
        result = Attempt(None, Status.FAILED, seconds, message=f"{type(error).__name__}: {error}")
    else:
        if result.seconds > task.time_limit:
            late = f"it ended {result.status} after the time limit of {task.time_limit:g} s"
            is_told = result.status == Status.TIME_LIMIT
            result = result if is_told else replace(result, status=Status.TIME_LIMIT, message=late)
    if result.status in (Status.FAILED, Status.TIME_LIMIT):
        _WARM.discard(spec.name)  # a solver with a process of its own may have lost it
    return result, meter


def _warmed_up(name: str) -> Solver:
    """A solver that has run before, so that its imports and its start-up are not timed."""
    solver = load_solver(name)
    if name not in _WARM:
        problem = problem_of(PAPER_EXAMPLE, PAPER_SHIPMENTS, PAPER_SHARE)
        with contextlib.suppress(Exception):
            attempt(solver, problem, Meter(budget=30, time_limit=_WARM_UP_SECONDS), 0)
        _WARM.add(name)
    return solver
