"""Solutions as a planner reads them in a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from hybridlot.cli.console import MOST_SHOWN, if_cut_short, table
from hybridlot.formulations import wording
from hybridlot.formulations.solution import IDLE
from hybridlot.formulations.wording import money, printable
from hybridlot.solvers.make_or_buy import break_even_of, policies_by_sourcing
from hybridlot.solvers.search.problem import Problems
from hybridlot.wording import sourcing_lines


def one_answer(
    name: str, row: Any, open_problem: Problems, days_per_year: float | None
) -> Iterator[RenderableType]:
    """`open_problem` leaves the share free, whether or not the answer's was fixed."""
    if row["sourcing"] == IDLE:
        yield f"{printable(name)}: idle. It has no demand, so it costs nothing."
        return
    yield Text(f"{printable(name)}: {wording.decision(row['outsourced_share'])}", style="bold")
    yield ""
    policy = table("", "", left=(0, 1), show_header=False)
    for line in wording.policy_lines(row, days_per_year):
        policy.add_row(*line)
    policy.add_row(*wording.status_line(row))
    yield from (policy, "")

    parts = table(*wording.BREAKDOWN_HEADERS)
    for part in wording.breakdown_lines(row):
        parts.add_row(*part)
    yield from (parts, "")

    others = table("Best way to", "a year", "difference", "with", left=(0, 3))
    for other in sourcing_lines(open_problem, row["cost"]):
        others.add_row(*other)
    yield others
    if (share := break_even_of(open_problem)) is not None:
        yield ""
        yield f"Above a bought share of {wording.percent(share)}, it is cheaper to buy everything."


class PolicyColumns:
    """The columns in which these rows' policies are listed."""

    def __init__(self, rows: Sequence[Any], days_per_year: float | None) -> None:
        self._sizes, self._days = wording.size_headers(rows), days_per_year or 365
        sizes = [header.replace("Shipments", "Ship-\nments") for header in self._sizes]
        self.headers = ("Decision", *sizes, "Uptime,\ndays", "Cost\na year")

    def cells(self, row: Any) -> list[str]:
        share = row["outsourced_share"]
        return [
            f"buy {wording.percent(share)}" if row["sourcing"] == "hybrid" else row["sourcing"],
            *wording.size_cells(row, self._sizes),
            f"{row['uptime'] * self._days:,.1f}",
            money(row["cost"]),
        ]


def many_answers(
    names: list[str], results: pd.DataFrame, open_problems: Problems, days_per_year: float | None
) -> Iterator[RenderableType]:
    others = ("If all\nmade", "If best\nmix", "If all\nbought")
    shown = results.head(MOST_SHOWN).to_dict("records")
    columns = PolicyColumns(shown, days_per_year)
    rows = table("Item", *columns.headers, *others, left=(0, 1))
    solved = np.flatnonzero([not row["reason"] and row["sourcing"] != IDLE for row in shown])
    best = policies_by_sourcing(open_problems.select(solved))
    costs = zip(*(best[sourcing].cost for sourcing in wording.SOURCING_NAMES), strict=True)
    for at, row in enumerate(shown):
        if row["reason"] or row["sourcing"] == IDLE:
            rows.add_row(printable(names[at]), row["status"] if row["reason"] else IDLE)
            continue
        cells = columns.cells(row)
        cells[0] += "" if row["status"] == "optimal" else f" ({row['status']})"
        extras = [_extra(other, row["cost"]) for other in next(costs)]
        rows.add_row(printable(names[at]), *cells, *extras)
    yield from (rows, "")

    counts = results["sourcing"].value_counts()
    bad = int(results["sourcing"].isna().sum())
    yield (
        f"Make {counts.get('make', 0):,}, buy {counts.get('buy', 0):,}, and do both for "
        f"{counts.get('hybrid', 0):,}, at {money(results['cost'].sum())} a year in all "
        f"(cost model {results['cost_model'].iloc[0]})."
        + f" Idle: {counts.get(IDLE, 0):,}." * (IDLE in counts)
        + f" Not solved: {bad:,}." * bool(bad)
    )
    yield from if_cut_short(len(results))
    yield "--item NAME gives one item in full."


def _extra(other: float, cost: float) -> str:
    if other == np.inf:
        return "n/a"
    change = other / cost - 1
    return (
        "" if abs(change) <= 1e-9 else f"{change:+.2%}" if abs(change) < 0.01 else f"{change:+.1%}"
    )
