"""Solutions as a planner reads them in a terminal."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from rich.text import Text

from hybridlot.cli.console import MOST_SHOWN, Shown, if_cut_short
from hybridlot.formulations import wording
from hybridlot.formulations.checks import as_float
from hybridlot.formulations.solution import IDLE
from hybridlot.formulations.wording import Row, TextTable, money, printable
from hybridlot.solvers.make_or_buy import break_even_of, policies_by_sourcing
from hybridlot.solvers.search.problem import Problems
from hybridlot.wording import sourcing_lines

_PRICE_BREAK = re.compile(r"price_break_\d+")  # the price paid says the same in fewer words
_OTHERS = {"make": "If all\nmade", "hybrid": "If best\nmix", "buy": "If all\nbought"}


def shown_rows(results: pd.DataFrame) -> list[Row]:
    rows = results.head(MOST_SHOWN).to_dict("records")
    return [{str(name): cell for name, cell in row.items()} for row in rows]


def own_names(results: pd.DataFrame, kind: str) -> list[str]:
    """The extensions' "extras" or "limits" that are worth showing."""
    return [name for name in results.attrs.get(kind, ()) if not _PRICE_BREAK.fullmatch(name)]


def one_answer(
    name: str, results: pd.DataFrame, open_problem: Problems, days_per_year: float | None
) -> Iterator[Shown]:
    """`open_problem` leaves the share free, whether or not the answer's was fixed."""
    (row,) = shown_rows(results)
    if row["sourcing"] == IDLE:
        yield f"{printable(name)}: idle. It has no demand, so it costs nothing."
        return
    yield Text(f"{printable(name)}: {wording.decision(row['outsourced_share'])}", style="bold")
    lot, *policy = wording.policy_lines(row, days_per_year)
    extras = wording.extra_lines(
        {each: as_float(row[each]) for each in own_names(results, "extras")}
    )
    yield from ("", TextTable((), [lot, *extras, *policy, wording.status_line(row)], (0, 1)), "")
    if limits := {each: wording.limit_columns(each) for each in own_names(results, "limits")}:
        yield wording.limits_table({each: (row[a], row[b]) for each, (a, b) in limits.items()})
        yield ""
    yield from (TextTable(wording.BREAKDOWN_HEADERS, wording.breakdown_lines(row)), "")
    others = sourcing_lines(open_problem, row["cost"])
    yield TextTable(("Best way to", "a year", "difference", "with"), others, (0, 3))
    if not open_problem.extensions and (share := break_even_of(open_problem)) is not None:
        yield ""
        yield f"Above a bought share of {wording.percent(share)}, it is cheaper to buy everything."


class PolicyColumns:
    """The columns in which these rows' policies are listed. `extras` stand beside the lot."""

    def __init__(
        self, rows: Sequence[Row], days_per_year: float | None, extras: Sequence[str] = ()
    ) -> None:
        self._sizes, self._days = wording.size_headers(rows), days_per_year or 365
        self._extras = extras
        lot, *sizes = (header.replace("Shipments", "Ship-\nments") for header in self._sizes)
        own = (name.capitalize().replace("_", "\n", 1).replace("_", " ") for name in extras)
        self.headers = ("Decision", lot, *own, *sizes, "Uptime,\ndays", "Cost\na year")

    def cells(self, row: Row) -> list[str]:
        share, (lot, *sizes) = row["outsourced_share"], wording.size_cells(row, self._sizes)
        extras = (wording.extra_lines({name: as_float(row[name])}) for name in self._extras)
        return [
            f"buy {wording.percent(share)}" if row["sourcing"] == "hybrid" else row["sourcing"],
            lot,
            *(lines[0][1] if lines else "" for lines in extras),
            *sizes,
            f"{row['uptime'] * self._days:,.1f}",
            money(row["cost"]),
        ]


def many_answers(
    names: list[str], results: pd.DataFrame, open_problems: Problems | None, days: float | None
) -> Iterator[Shown]:
    """With `open_problems`, each item has the extra cost of its other sourcings beside it."""
    shown, lines = shown_rows(results), []
    columns = PolicyColumns(shown, days, own_names(results, "extras"))
    solved = [at for at, row in enumerate(shown) if not row["reason"] and row["sourcing"] != IDLE]
    best = (
        policies_by_sourcing(open_problems.select(np.array(solved, int))) if open_problems else {}
    )
    costs = [dict(zip(solved, best[name].cost, strict=True)) for name in _OTHERS if best]
    for at, row in enumerate(shown):
        if at not in solved:
            lines.append([names[at], row["status"] if row["reason"] else IDLE])
            continue
        cells = columns.cells(row)
        cells[0] += "" if row["status"] == "optimal" else f" ({row['status']})"
        lines.append([names[at], *cells, *(_extra(each[at], row["cost"]) for each in costs)])
    headers = ("Item", *columns.headers, *(_OTHERS.values() if best else ()))
    yield from (TextTable(headers, lines, (0, 1)), "")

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
