"""Which solver to use for which job, and whose word to doubt, from a study's own rows."""

import math
from collections.abc import Callable, Iterator

from hybridlot.formulations.solution import Status
from hybridlot.harness.cases import DECISIONS
from hybridlot.harness.runs import Row
from hybridlot.harness.study.summary import (
    EFFORT,
    SOLVED,
    SolverStats,
    counted,
    share,
    solver_stats,
)

ADVICE = ("Job", "Use", "Scope", "Success", EFFORT, "Median ms", "About as good")
ADVICE_MEANS = (
    "Each job goes to the solver that succeeded most often, and among equals to the one with the "
    "least median effort. One that is about as good succeeded as often, with at most twice the "
    "effort. A solver with a wrong lower bound is never named for proofs."
)
FREE = {"uptime": "Q", "shipments": "Q and n", "joint": "Q, n and π"}
_AS_GOOD = 2
_OURS = "interval"  # of scope whole, and still a search of hybridlot's
_Measure = Callable[[SolverStats], float]


def widest_decision(rows: list[Row]) -> str:
    return str(max({row["decision"] for row in rows}, key=DECISIONS.__getitem__))


def advice(rows: list[Row]) -> list[list[str]]:
    """A row of ADVICE for each job on which these runs can speak."""
    everyone, widest = solver_stats(rows), widest_decision(rows)
    compared = {
        decision: [stats for stats in everyone if stats.decision == decision]
        for decision in reversed(DECISIONS)
    }
    free, entrants = FREE[widest], compared.pop(widest)
    jobs = [_best(f"Choose {free}", entrants)]
    unaided = [stats for stats in entrants if stats.scope == "whole" and stats.solver != _OURS]
    if 0 < len(unaided) < len(entrants):
        jobs.append(_best("Choose without hybridlot's search", unaided))
    if bounding := [stats for stats in entrants if stats.bounded]:
        jobs.append(_best("Prove the optimum", _trusted(bounding), success=_proved))
        if 0 < len(alone := [stats for stats in bounding if stats in unaided]) < len(bounding):
            jobs.append(_best("Prove it without hybridlot's search", _trusted(alone), _proved))
    counting = [stats for stats in entrants if stats.typical("evaluations") < math.inf]
    if len(counting) > 1:
        jobs.append(_best("Spend the fewest evaluations", counting, effort="evaluations"))
    return jobs + [
        _best(f"Choose only {FREE[name]}", each) for name, each in compared.items() if each
    ]


def _trusted(bounding: list[SolverStats]) -> list[SolverStats]:
    """One wrong bound leaves a solver's other proofs in doubt."""
    return [stats for stats in bounding if not stats.wrong_bounds]


def _solved(stats: SolverStats) -> float:
    return stats.solved


def _proved(stats: SolverStats) -> float:
    return stats.proved


def _best(
    job: str, entrants: list[SolverStats], success: _Measure = _solved, effort: str = "seconds"
) -> list[str]:
    rates = [success(stats) / len(stats.rows) for stats in entrants]
    if not any(rates):
        return [job, "none", "", "", "", "", ""]
    equals = [stats for stats, rate in zip(entrants, rates, strict=True) if rate == max(rates)]
    first, *others = sorted(equals, key=lambda stats: stats.typical(effort))
    near = [each for each in others if each.typical(effort) <= _AS_GOOD * first.typical(effort)]
    return [
        *(job, first.solver, first.scope, share(success(first), len(first.rows))),
        *first.cells([EFFORT, "Median ms"]),
        ", ".join(stats.solver for stats in near),
    ]


def cautions(rows: list[Row]) -> Iterator[str]:
    """A sentence for each solver that claimed too much or ran out of time, in any decision."""
    for solver in dict.fromkeys(row["solver"] for row in rows):
        stats = SolverStats("", solver, [row for row in rows if row["solver"] == solver])
        worst, overshoot = stats.cells(("Worst excess", "Worst overshoot"))
        facts = []
        if wrong := len(stats.wrong_claims):
            facts.append(
                f"claimed success in {counted(len(stats.claims), 'run')} and was wrong in "
                f"{wrong:,}, by up to {worst} of the cost"
            )
        if wrong := len(stats.wrong_bounds):
            facts.append(
                f"gave {counted(len(stats.bounded), 'lower bound')}, with {wrong:,} above the "
                f"optimum by up to {overshoot}"
            )
        if late := [row for row in stats.rows if row["status"] == Status.TIME_LIMIT]:
            gaps = [row["controllable_gap"] for row in late]
            right = sum(gap is not None and gap <= SOLVED for gap in gaps)
            facts.append(
                f"ran out of time in {counted(len(late), 'run')}, which never counts as solved"
                + f", although in {right:,} it had reached the optimum" * bool(right)
            )
        if facts:
            yield f"{solver} {facts[0]}.{''.join(f' It {fact}.' for fact in facts[1:])}"
