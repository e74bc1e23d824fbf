"""The runs of a comparison, one by one or summarised for each solver."""

import shutil
from collections.abc import Hashable, Iterator
from dataclasses import replace

import pandas as pd
from rich.text import Text

from hybridlot.cli.console import Shown, table
from hybridlot.formulations import wording
from hybridlot.formulations.wording import TextTable, money, printable
from hybridlot.harness.cases import DECISIONS
from hybridlot.harness.runs import COLUMNS, Row
from hybridlot.harness.study import advice, budgets, summary

_ROOMY = 100  # columns of a terminal
_NO_END = " Optuna always runs until its budget is spent, or its time."
_SCORES = {
    **{name: name for name in (*summary.WHO, "Solved", "Failed")},
    "Wrong claims": "Wrong\nclaims",
    "Worst gap": "Worst\ngap",
    "Median evaluations": "Median\nevals",
    "Median ms": "Median\nms",
}


def scores_in_words(runs: pd.DataFrame) -> Iterator[Shown]:
    rows = summary.rows_in(runs)
    headers = [_SCORES.get(header, header) for header in advice.ADVICE[:-1]]
    jobs = TextTable(headers, [cells[:-1] for cells in advice.advice(rows)], (0, 1, 2))
    scores = [stats.cells(list(_SCORES)) for stats in summary.solver_stats(rows)]
    yield from (jobs, "", TextTable(list(_SCORES.values()), scores, (0, 1, 2)), "")
    yield from _at_equal_budgets(runs)
    if cautions := list(advice.cautions(rows)):
        yield from (*map(printable, cautions), "")
    yield from (printable(summary.scope_means(rows)), "")
    yield (
        f"{summary.SOLVED_MEANS} {summary.WRONG_MEANS} --format csv lists each of the "
        f"{len(runs):,} runs."
    )


def _at_equal_budgets(runs: pd.DataFrame) -> Iterator[Shown]:
    scores = runs.attrs["equal_budgets"]
    if len({each["solver"] for each in scores}) > 1:
        made = budgets.budgets_table(scores)
        headers = [header.replace(" ", "\n", 1) for header in made.headers]
        yield Text("The samplers at equal budgets of evaluations", "bold")
        yield from (replace(made, headers=headers), "", budgets.BUDGETS_MEAN, "")


def each_run(runs: pd.DataFrame) -> Iterator[Shown]:
    meanings = dict(
        zip(
            DECISIONS,
            ("the lot size", "lot and shipments", "lot, shipments and share"),
            strict=True,
        )
    )
    for (item, decision), group in runs.groupby(["item", "decision"], sort=False):
        yield Text(f"{printable(item)}, {decision}: choosing {meanings[str(decision)]}", "bold")
        own = [name for name in group if name not in COLUMNS and group[name].notna().any()]
        headers = ("Lot", "Uptime", "n", "Buy", *map(str, own), "Cost", "Gap", "Evals", "ms")
        rows = table("Solver", "Scope", *headers, "Status", left=(0, 1, 2 + len(headers)))
        if shutil.get_terminal_size((_ROOMY, 0)).columns < _ROOMY:
            rows.padding = 0
        for column in rows.columns[1:-1]:
            column.no_wrap = True  # in a narrow terminal, words fold before numbers do
        for run in summary.rows_in(group):
            evaluations = "" if run["evaluations"] is None else f"{run['evaluations']:,}"
            spent = (evaluations, summary.milliseconds(run["seconds"]))
            who = (printable(run["solver"]), run["scope"])
            rows.add_row(*who, *_policy(run, own), *spent, run["status"])
        yield from (rows, "")
    yield from _at_equal_budgets(runs)
    yield (
        f"Cost is per year under cost model {runs['cost_model'].iloc[0]}, uptime is in years and n "
        "is the shipments per lot. Gap is the cost's relative distance from the reference "
        "optimum, which is found independently of the solvers."
    ) + _NO_END * any(runs["solver"].str.match("optuna"))
    yield from ("", printable(summary.scope_means(summary.rows_in(runs))))


def _policy(run: Row, own: list[Hashable]) -> list[str]:
    if run["cost"] is None:
        return [""] * (6 + len(own))
    return [
        wording.quantity(run["lot_size"]),
        f"{run['uptime']:.4g}",
        str(run["shipments"]),
        wording.percent(run["outsourced_share"]),
        *(wording.quantity(run[str(name)]) for name in own),
        money(run["cost"]),
        summary.small(run["gap"]),
    ]
