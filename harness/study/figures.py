"""A study's pictures: a column a decision, and one colour a solver throughout."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hybridlot.harness.cases import DECISIONS
from hybridlot.harness.runs import Row
from hybridlot.harness.study import profiles
from hybridlot.harness.study.summary import SOLVED, TOLERANCES, joined, rows_in, small
from hybridlot.solvers.methods.registry import SOLVERS, is_solver, scope_of
from hybridlot.writers.charts import (
    MANY_COLOURS,
    Panel,
    Picture,
    Style,
    in_percent,
    literal,
    with_commas,
)

_ROUNDING, _FAR = 1e-15, 1e3  # the range of gaps that a convergence curve shows
_BAND = "A band spans the seeds, and its line is their mean."
_LINES = "Solvers of scope lot have dashed lines, and those of scope whole have markers."
_DASHES = ((0, (5, 1.5)), (0, (2.5, 1.2)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
_MARKERS = "osD^vPX"
_MOST_BANDS = 5  # more convergence bands than this would hide the lines
_Effort = Callable[[Row, float], float]  # what a run spent to reach a tolerance
RUN_KEY = ("item", "decision", "solver", "repeat")
PROFILED = (*RUN_KEY, "seed", "status", "controllable_gap", "evaluations", "seconds")


def solver_styles(names: Sequence[str]) -> dict[str, Style]:
    """A built-in solver looks the same in every study, whichever others take part."""
    order = list(dict.fromkeys([*SOLVERS, *names]))
    return {name: _style(name, order.index(name)) for name in names}


def _style(name: str, position: int) -> Style:
    style: Style = {"label": literal(name), "color": MANY_COLOURS[position % len(MANY_COLOURS)]}
    if is_solver(name) and scope_of(name) == "lot":
        return style | {"linestyle": _DASHES[position % len(_DASHES)], "zorder": 2.1}
    # Staggered markers tell apart the lines that lie on one another.
    spacing = (0.035 * (position % len(_MARKERS)), 0.035 * len(_MARKERS))
    marker = _MARKERS[position % len(_MARKERS)]
    return style | {"linewidth": 1.3, "marker": marker, "markersize": 4.5, "markevery": spacing}


class Figures:
    """`counting` are the solvers that count evaluations. Only they are in pictures of those."""

    def __init__(self, rows: list[Row], own_decisions: Mapping[str, int] | None = None) -> None:
        self._own = own_decisions or {}  # how many each item has
        self._solvers = list(dict.fromkeys(row["solver"] for row in rows))
        counts = {row["solver"] for row in rows if row["evaluations"] is not None}
        self.counting = [name for name in self._solvers if name in counts]
        self._styles = solver_styles(self._solvers)
        decisions = dict.fromkeys(row["decision"] for row in rows)
        self._rows = {name: [row for row in rows if row["decision"] == name] for name in decisions}

    def _picture(self, name: str, caption: str, *draws: Callable[[str, Axes], None]) -> Picture:
        panels: list[Panel] = [partial(draw, each) for draw in draws for each in self._rows]
        return Picture(name, caption, panels, len(self._rows) if len(self._rows) > 1 else 3)

    def _left_out(self) -> str:
        names = [name for name in self._solvers if name not in self.counting]
        return f" Left out for lack of evaluation counts: {joined(names)}." if names else ""

    def by_time(self) -> Picture:
        return self._picture(
            "time-profiles",
            "The share of items solved within a multiple of the quickest solver's time, for whole "
            f"runs. Higher and further left is better. {_BAND} {_LINES}",
            partial(self._performance, profiles.seconds_to_finish, "time", SOLVED),
        )

    def by_whole_runs(self) -> Picture:
        """Needs only the columns of a table of runs, which lacks each run's convergence."""
        by_evaluations = partial(self._performance, _evaluations_to_finish, "evaluations", SOLVED)
        return self._picture(
            "whole-run-profiles",
            "The share of items solved within a multiple of the least time, and of the fewest "
            f"evaluations, that any solver's whole run took. {_BAND}",
            partial(self._performance, profiles.seconds_to_finish, "time", SOLVED),
            *[by_evaluations] * bool(self.counting),
        )

    def by_evaluations(self) -> Picture:
        effort = profiles.evaluations_to_reach
        return self._picture(
            "performance-profiles",
            "The share of items on which a solver reached the tolerance within a multiple of the "
            f"fewest evaluations that any solver needed. {_BAND}{self._left_out()}",
            *(partial(self._performance, effort, "evaluations", each) for each in TOLERANCES),
        )

    def by_budget(self) -> Picture:
        return self._picture(
            "data-profiles",
            "The share of items on which a solver reached the tolerance within a budget. A simplex "
            f"gradient is one more evaluation than the decision has variables. {_BAND}"
            + self._left_out(),
            *(partial(self._data, each) for each in TOLERANCES),
        )

    def convergence(self) -> Picture:
        band = ", with the middle half of the runs as a band" * (len(self.counting) <= _MOST_BANDS)
        return self._picture(
            "convergence",
            f"The best controllable gap seen so far in the median run{band}. A failed run counts "
            "as infinitely far off, and 1e-15 is rounding. A solver that does not show the points "
            "it tries drops to its answer at its last evaluation." + self._left_out(),
            self._convergence,
        )

    def _tables(
        self, effort: _Effort, tolerance: float, decision: str, solvers: list[str]
    ) -> np.ndarray:
        rows = self._rows[decision]
        return profiles.effort_tables(rows, solvers, lambda row: effort(row, tolerance))

    def _performance(
        self, effort: _Effort, what: str, tolerance: float, decision: str, axes: Axes
    ) -> None:
        solvers = self._solvers if what == "time" else self.counting
        ratios = profiles.performance_ratios(self._tables(effort, tolerance, decision, solvers))
        self._steps(axes, solvers, ratios, 1, f"{decision}, tolerance {small(tolerance)}")
        axes.set_xlabel(f"{what}, as a multiple of the best solver's")

    def _data(self, tolerance: float, decision: str, axes: Axes) -> None:
        tables = self._tables(profiles.evaluations_to_reach, tolerance, decision, self.counting)
        items = dict.fromkeys(row["item"] for row in self._rows[decision])
        variables = [DECISIONS[decision] + self._own.get(item, 0) for item in items]
        budgets = profiles.simplex_gradients(tables, variables)
        self._steps(axes, self.counting, budgets, 0.2, f"{decision}, tolerance {small(tolerance)}")
        axes.set_xlabel("budget (simplex gradients)")

    def _steps(
        self, axes: Axes, solvers: list[str], tables: np.ndarray, start: float, title: str
    ) -> None:
        finite = tables[np.isfinite(tables)]
        end = max(1.5 * finite.max(initial=0), 10)
        limits = np.union1d(
            finite if finite.size < 400 else np.geomspace(start, end, 400), [start, end]
        )
        shares = np.array([profiles.share_at_most(table, limits) for table in tables])
        for at, solver in enumerate(solvers):
            style, own = self._styles[solver], shares[:, :, at]
            axes.step(limits, own.mean(axis=0), where="post", **style)
            if np.ptp(own, axis=0).any():
                _band(axes, limits, own.min(axis=0), own.max(axis=0), style)
        axes.set(xscale="log", xlim=(start, end), ylim=(-0.03, 1.03), title=title)
        axes.set_ylabel("share of items")
        with_commas(axes.xaxis)
        in_percent(axes.yaxis)

    def _convergence(self, decision: str, axes: Axes) -> None:
        rows = self._rows[decision]
        end = max(10, *(row["evaluations"] or 0 for row in rows))
        spent = np.unique(np.rint(np.geomspace(1, end, 150)))
        for solver in self.counting:
            style = self._styles[solver]
            gaps = [profiles.gap_after(row, spent) for row in rows if row["solver"] == solver]
            low, middle, high = np.percentile(np.clip(gaps, _ROUNDING, _FAR), [25, 50, 75], axis=0)
            axes.step(spent, middle, where="post", **style)
            if len(self.counting) <= _MOST_BANDS:
                _band(axes, spent, np.where(middle < _FAR, low, np.nan), high, style)
        axes.set(xscale="log", yscale="log", ylim=(_ROUNDING / 5, 10), xlim=(1, end))
        axes.set(title=decision, xlabel="evaluations", ylabel="gap ÷ controllable cost")
        with_commas(axes.xaxis)


def profiles_picture(runs: pd.DataFrame) -> Picture:
    """From any rows of the table that `compare` returns, in the columns PROFILED."""
    runs = runs[list(PROFILED)].astype({"solver": str})
    # Seeds that were filtered out must not count as seeds that solved nothing.
    seeds = runs["repeat"].where(runs["seed"].notna()).rank(method="dense").fillna(1)
    return Figures(rows_in(runs.assign(repeat=seeds.astype(int) - 1))).by_whole_runs()


def _evaluations_to_finish(row: Row, tolerance: float) -> float:
    if row["evaluations"] is None or profiles.final_gap(row) > tolerance:
        return np.inf
    return float(max(row["evaluations"], 1))


def _band(axes: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, style: Style) -> None:
    axes.fill_between(x, low, high, step="post", color=style["color"], alpha=0.12, linewidth=0)
