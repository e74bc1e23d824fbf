"""Pictures of one item's cost: against the bought share, and by what it pays for."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybridlot.formulations import wording
from hybridlot.formulations.formula import BREAKDOWN
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.rules import has_rules
from hybridlot.formulations.wording import Row
from hybridlot.reports.sweeps import COLOURS, COST
from hybridlot.solvers.make_or_buy import (
    best_by_sourcing,
    break_even_of,
    hybrids_between,
    policies_at,
)
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Policies
from hybridlot.writers import charts

# Each is about as fine as a page shows.
_BANDS, _SHARES = 50, 101
_ROOM_FOR_LABELS = 0.55  # beside the longest bar, as a share of the bars' span


def make_or_buy_picture(row: Row, problem: Problems) -> charts.Picture:
    """`row` is the policy to mark. The problem has a supplier, and leaves the share free."""
    best, even = best_by_sourcing(problem), break_even_of(problem)
    caption = (
        "There is no break-even share: the cost of a mix does not rise through that of buying."
    )
    if even is not None:
        caption = (
            f"Break-even share: above {wording.percent(even)}, it is cheaper to buy everything."
        )
    if problem.extensions and "buy" not in best:
        caption = "No policy that buys everything meets the limits."
    if problem.least_share[0] == 1:
        caption = "The item can only be bought."
    elif _has_gaps(problem):
        caption += " Each dot is the best mix that is allowed in a narrow band of shares."
    return charts.Picture(
        "cost-against-share", caption, [partial(_by_share, row, problem, best, even)]
    )


def _has_gaps(problem: Problems) -> bool:
    """Rules and limits may allow only some shares, which a grid would miss."""
    return bool(problem.extensions or np.any(has_rules(problem.items)))


def _by_share(
    row: Row, problem: Problems, best: dict[str, Policies], even: float | None, axes: Axes
) -> None:
    names, mixes = wording.SOURCING_NAMES, np.empty(0)
    if "hybrid" in best:
        mixes = _draw_mixes(problem, axes)
    for sourcing, marker in (("make", "o"), ("buy", "s")):
        if sourcing in best:
            point = best[sourcing].share, best[sourcing].cost
            axes.plot(*point, marker, color=COLOURS[sourcing], label=names[sourcing], markersize=7)
    if "buy" in best:
        axes.axhline(best["buy"].cost[0], color=COLOURS["buy"], linestyle="--", linewidth=1)
    if even is not None:
        axes.axvline(even, color=charts.GREY, linestyle=":", label="break-even share")
    chosen = row["outsourced_share"], row["cost"]
    axes.plot(
        *chosen, "o", color=charts.BLACK, fillstyle="none", markersize=13, label="this policy"
    )
    axes.set(xlabel="share bought, π", ylabel=COST, xlim=(-0.05, 1.05))
    axes.margins(y=0.1)
    # Rules, setups and limits force huge or tiny lots at some shares.
    if (problem.limits_lots or problem.extensions) and mixes.size:
        marked = [row["cost"], *(found.cost[0] for found in best.values())]
        low, high = min(marked), max(*marked, np.median(mixes))
        top = 2 * high - low
        if mixes.max() - top > high - low > 0:
            axes.set_ylim(low - 0.1 * (top - low), top)
    charts.in_percent(axes.xaxis)
    charts.with_commas(axes.yaxis)


def _draw_mixes(problem: Problems, axes: Axes) -> Array:
    """Returns the costs drawn."""
    least = problem.least_share[0]
    if _has_gaps(problem):
        mixes, style = hybrids_between(problem, np.linspace(least, 1, _BANDS + 1)), "."
    else:
        mixes, style = policies_at(problem, np.linspace(least, 1, _SHARES), hybrid=True), "-"
    mixes = mixes.select(np.isfinite(mixes.cost))
    label = wording.SOURCING_NAMES["hybrid"]
    axes.plot(mixes.share, mixes.cost, style, color=COLOURS["hybrid"], label=label)
    return mixes.cost


def breakdown_picture(row: Row) -> charts.Picture:
    return charts.Picture("cost-breakdown", "", [partial(_bars, row)])


def _bars(row: Row, axes: Axes) -> None:
    own = (name.removeprefix("breakdown_") for name in row if name.startswith("breakdown_"))
    amounts = {part: row.get(f"breakdown_{part}", 0) for part in (*BREAKDOWN, *own)}
    parts = sorted((part for part in amounts if abs(amounts[part]) > 0), key=amounts.__getitem__)
    for place, part in enumerate(parts):
        amount = amounts[part]
        axes.barh(place, amount, color=charts.BLUE if part in BREAKDOWN else charts.PURPLE)
        ((_, money, share),) = wording.breakdown_lines(
            {"cost": row["cost"], f"breakdown_{part}": amount}
        )
        end = max(amount, 0), place  # a rebate's label stands right of 0, clear of the names
        axes.annotate(f"{money} ({share})", end, (3, 0), textcoords="offset points", va="center")
    if not set(parts) <= set(BREAKDOWN):
        axes.fill([], [], color=charts.PURPLE, label="the extensions' own costs")
    axes.set_yticks(range(len(parts)), [charts.literal(wording.part_in_words(p)) for p in parts])
    title = f"{wording.decision(row['outsourced_share'])}: {wording.money(row['cost'])} a year"
    axes.set(xlabel=COST, title=title.capitalize())
    low, high = np.nanmin([0, *amounts.values()]), np.nanmax([0, *amounts.values()])
    axes.set_xlim(1.1 * low, high + _ROOM_FOR_LABELS * (high - low))
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    charts.with_commas(axes.xaxis)
