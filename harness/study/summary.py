"""A study's statistics for each solver and decision. Failures stay in every statistic."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median

import pandas as pd

from hybridlot.harness.runs import Row
from hybridlot.harness.study.profiles import final_gap
from hybridlot.writers.saving import plain_rows

SOLVED = 1e-6
TOLERANCES = (1e-3, SOLVED, 1e-9)
SOLVED_MEANS = (
    "A run is solved if its cost exceeds the reference optimum by at most 1e-6 of the controllable "
    "cost, which is the part of the cost that the decision can change."
)
WRONG_MEANS = (
    "A wrong claim is a run that ended optimal or locally_optimal, and exceeds the optimum by more "
    "than 1e-6 of the whole cost, which is the tolerance that the global solvers are given."
)
CLAIMS = ("optimal", "locally_optimal")
WHO = ("Decision", "Solver", "Scope")
EFFORT = "Median evaluations"
SCORES = (
    *(*WHO, "Runs", "Solved", "Failed", "Median gap", "Worst gap", "Worst controllable gap"),
    *("Median lot error", "n right", "Sourcing right", EFFORT, "Median ms"),
)
CLAIMED = (*WHO, "Runs", "Claimed success", "Wrong claims", "Median excess", "Worst excess", EFFORT)
BOUNDS = (
    *(*WHO, "Runs", "Bounds given", "Bounds wrong", "Worst overshoot", "Median slack", "Proved"),
    EFFORT,
)


def small(value: float) -> str:
    if math.isinf(value):
        return "failed"
    return "<1e-15" if abs(value) < 1e-15 else f"{value:.0e}".replace("e-0", "e-")


def excess(gap: float) -> str:
    """A gap as a percentage, unless it is too small to be read as one."""
    if math.isinf(gap):
        return "infinity"
    if gap < 1e-5:
        return small(gap)
    return f"{100 * gap:.2g}%" if gap < 0.1 else f"{gap:,.0%}"


def share(count: float, total: int) -> str:
    """A percentage that is never rounded up to 100% or down to 0%."""
    percent = 100 * count / total
    return f"{percent if count in (0, total) else min(max(percent, 1), 99):.0f}%"


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.{int(seconds < 0.1)}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def is_solved(row: Row) -> bool:
    return final_gap(row) <= SOLVED


def has_answer(row: Row) -> bool:
    return math.isfinite(final_gap(row))


def rows_in(runs: pd.DataFrame) -> list[Row]:
    """A table of runs as rows, with None for an empty cell."""
    return [dict(zip(runs.columns, row, strict=True)) for row in plain_rows(runs)]


def scope_means(rows: Iterable[Row]) -> str:
    """What the scopes in these rows mean."""
    scopes = {row["solver"]: row["scope"] for row in rows}
    helped = [name for name, scope in scopes.items() if scope == "lot"]
    said = []
    if len(helped) > 1:
        said.append(
            f"The solvers of scope lot ({joined(helped)}) choose only the lot size. They share one "
            "search over n and π, which is hybridlot's, so their accuracy and bounds on those "
            "decisions are that search's and not their own."
        )
    elif helped:
        said.append(
            f"A solver of scope lot ({helped[0]}) chooses only the lot size, inside hybridlot's "
            "search over n and π, which all such solvers share."
        )
    if len(helped) < len(scopes):
        said.append("A solver of scope whole makes every free decision itself.")
    return " ".join(said)


def _slack(row: Row) -> float:
    """How far a run's lower bound is under the optimum, as a share of it."""
    if row["lower_bound"] is None:  # the solver said that nothing is feasible
        return -math.inf
    return float((row["reference_cost"] - row["lower_bound"]) / abs(row["reference_cost"]))


@dataclass(frozen=True)
class SolverStats:
    """One solver's runs on one decision."""

    decision: str
    solver: str
    rows: list[Row]

    @property
    def scope(self) -> str:
        return str(self.rows[0]["scope"])

    def scores(self, column: str) -> list[float]:
        return [row[column] if has_answer(row) else math.inf for row in self.rows]

    def count(self, test: Callable[[Row], object]) -> int:
        return sum(bool(test(row)) for row in self.rows)

    def typical(self, column: str) -> float:
        """The median of the runs that have a value, or inf if none has."""
        return float(median([r[column] for r in self.rows if r[column] is not None] or [math.inf]))

    @property
    def solved(self) -> int:
        return self.count(is_solved)

    @property
    def claims(self) -> list[Row]:
        return [row for row in self.rows if row["status"] in CLAIMS]

    @property
    def wrong_claims(self) -> list[Row]:
        """Solvers are asked for 1e-6 of the whole cost, which is looser than being solved."""
        return [row for row in self.claims if not is_solved(row) and row["gap"] > SOLVED]

    @property
    def bounded(self) -> list[Row]:
        return [row for row in self.rows if row["bound_valid"] is not None]

    @property
    def wrong_bounds(self) -> list[Row]:
        return [row for row in self.bounded if not row["bound_valid"]]

    @property
    def proved(self) -> int:
        """Runs that were solved, with a bound that holds and is within 1e-6 of the optimum."""
        return sum(
            bool(is_solved(row) and row["bound_valid"] and _slack(row) <= SOLVED)
            for row in self.bounded
        )

    def cells(self, headers: Sequence[str]) -> list[str]:
        known = self._scores() | self._claims() | self._bounds()
        return [known[header] for header in headers]

    def _scores(self) -> dict[str, str]:
        runs, evaluations = len(self.rows), self.typical("evaluations")

        def right(column: str) -> str:
            return share(self.count(lambda row: row[column] and has_answer(row)), runs)

        return {
            "Decision": self.decision,
            "Solver": self.solver,
            "Scope": self.scope,
            "Runs": f"{runs:,}",
            "Solved": share(self.solved, runs),
            "Failed": f"{runs - self.count(has_answer):,}",
            "Median gap": small(median(self.scores("gap"))),
            "Worst gap": small(max(self.scores("gap"))),
            "Worst controllable gap": small(max(self.scores("controllable_gap"))),
            "Median lot error": small(median(self.scores("lot_error"))),
            "n right": right("shipments_right"),
            "Sourcing right": right("sourcing_right"),
            EFFORT: f"{evaluations:,.0f}" if evaluations < math.inf else "",
            "Median ms": milliseconds(self.typical("seconds")),
        }

    def _claims(self) -> dict[str, str]:
        gaps = [row["gap"] for row in self.wrong_claims]
        return {
            "Claimed success": f"{len(self.claims):,}",
            "Wrong claims": f"{len(gaps):,}" if self.claims else "",
            "Median excess": excess(median(gaps)) if gaps else "",
            "Worst excess": excess(max(gaps)) if gaps else "",
        }

    def _bounds(self) -> dict[str, str]:
        over = [-_slack(row) for row in self.wrong_bounds]
        under = [max(_slack(row), 0) for row in self.bounded if row["bound_valid"]]
        return {
            "Bounds given": f"{len(self.bounded):,}",
            "Bounds wrong": f"{len(over):,}" if self.bounded else "",
            "Worst overshoot": excess(max(over)) if over else "",
            "Median slack": excess(median(under)) if under else "",
            "Proved": share(self.proved, len(self.rows)),
        }

    def by_seed(self) -> list["SolverStats"]:
        repeats = sorted({row["repeat"] for row in self.rows})
        return [
            SolverStats(
                self.decision, self.solver, [row for row in self.rows if row["repeat"] == repeat]
            )
            for repeat in repeats
        ]


def solver_stats(rows: list[Row]) -> list[SolverStats]:
    groups = defaultdict(list)
    for row in rows:
        groups[row["decision"], row["solver"]].append(row)
    return [SolverStats(decision, solver, group) for (decision, solver), group in groups.items()]
