"""The runs of a comparison, one by one or summarised for each solver."""

import shutil
from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from hybridlot.cli.console import table
from hybridlot.formulations import wording
from hybridlot.formulations.wording import money, printable
from hybridlot.harness.cases import DECISIONS
from hybridlot.harness.study import advice, summary

_ROOMY = 100  # columns of a terminal
_SCORES = {
    **{name: name for name in (*summary.WHO, "Solved", "Failed")},
    "Wrong claims": "Wrong\nclaims",
    "Worst gap": "Worst\ngap",
    "Median evaluations": "Median\nevals",
    "Median ms": "Median\nms",
}


def scores_in_words(runs: pd.DataFrame) -> Iterator[RenderableType]:
    rows = summary.rows_in(runs)
    jobs = table(*advice.ADVICE[:-2], "Median\nms", left=(0, 1, 2))
    for cells in advice.advice(rows):
        jobs.add_row(*map(printable, cells[:-1]))
    scores = table(*_SCORES.values(), left=(0, 1, 2))
    for stats in summary.solver_stats(rows):
        scores.add_row(*map(printable, stats.cells(list(_SCORES))))
    yield from (jobs, "", scores, "")
    if cautions := list(advice.cautions(rows)):
        yield from (*map(printable, cautions), "")
    yield from (printable(summary.scope_means(rows)), "")
    yield (
        f"{summary.SOLVED_MEANS} A wrong claim is a run that ended optimal or locally_optimal and "
        f"was not solved. --format csv lists each of the {len(runs):,} runs."
    )


def each_run(runs: pd.DataFrame) -> Iterator[RenderableType]:
    meanings = dict(
        zip(
            DECISIONS,
            ("the lot size", "lot and shipments", "lot, shipments and share"),
            strict=True,
        )
    )
    for (item, decision), group in runs.groupby(["item", "decision"], sort=False):
        yield Text(f"{printable(item)}, {decision}: choosing {meanings[str(decision)]}", "bold")
        headers = ("Lot", "Uptime", "n", "Buy", "Cost", "Gap", "Evals", "ms")
        rows = table("Solver", "Scope", *headers, "Status", left=(0, 1, 10))
        if shutil.get_terminal_size((_ROOMY, 0)).columns < _ROOMY:
            rows.padding = 0
        for column in rows.columns[1:-1]:
            column.no_wrap = True  # in a narrow terminal, words fold before numbers do
        for run in summary.rows_in(group):
            evaluations = "" if run["evaluations"] is None else f"{run['evaluations']:,}"
            spent = (evaluations, summary.milliseconds(run["seconds"]))
            who = (printable(run["solver"]), run["scope"])
            rows.add_row(*who, *_policy(run), *spent, run["status"])
        yield from (rows, "")
    yield (
        f"Cost is per year under cost model {runs['cost_model'].iloc[0]}, uptime is in years and n "
        "is the shipments per lot. Gap is the cost's relative distance from the reference "
        "optimum, which is found independently of the solvers."
    ) + " optuna always runs until its budget is spent." * ("optuna" in set(runs["solver"]))
    yield from ("", printable(summary.scope_means(summary.rows_in(runs))))


def _policy(run: Any) -> list[str]:
    if run["cost"] is None:
        return [""] * 6
    return [
        wording.quantity(run["lot_size"]),
        f"{run['uptime']:.4g}",
        str(run["shipments"]),
        wording.percent(run["outsourced_share"]),
        money(run["cost"]),
        summary.small(run["gap"]),
    ]
