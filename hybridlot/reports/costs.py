"""Pictures of one item's cost: against the bought share, and by what it pays for."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybridlot.formulations import wording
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
from hybridlot.writers import charts

_BANDS = 50


def make_or_buy_picture(row: Row, problem: Problems) -> charts.Picture:
    """`row` is the policy to mark. The problem has a supplier, and leaves the share free."""
    even = break_even_of(problem)
    caption = (
        "There is no break-even share: the cost of a mix does not rise through that of buying."
    )
    if even is not None:
        caption = (
            f"Break-even share: above {wording.percent(even)}, it is cheaper to buy everything."
        )
    if problem.least_share[0] == 1:
        caption = "The item can only be bought."
    elif np.any(has_rules(problem.items)):
        caption += " Each dot is the best mix that the rules allow in a narrow band of shares."
    return charts.Picture("cost-against-share", caption, [partial(_by_share, row, problem, even)])


def _by_share(row: Row, problem: Problems, even: float | None, axes: Axes) -> None:
    best, names, mixes = best_by_sourcing(problem), wording.SOURCING_NAMES, np.empty(0)
    if "hybrid" in best:
        mixes = _draw_mixes(problem, axes)
    for sourcing, marker in (("make", "o"), ("buy", "s")):
        if sourcing in best:
            point = best[sourcing].share, best[sourcing].cost
            axes.plot(*point, marker, color=COLOURS[sourcing], label=names[sourcing], markersize=7)
    axes.axhline(best["buy"].cost[0], color=COLOURS["buy"], linestyle="--", linewidth=1)
    if even is not None:
        axes.axvline(even, color=charts.GREY, linestyle=":", label="break-even share")
    chosen = row["outsourced_share"], row["cost"]
    axes.plot(
        *chosen, "o", color=charts.BLACK, fillstyle="none", markersize=13, label="this policy"
    )
    axes.set(xlabel="share bought, π", ylabel=COST, xlim=(-0.05, 1.05))
    axes.margins(y=0.1)
    if problem.limits_lots and mixes.size:  # rules and setups force huge lots at some shares
        marked = [row["cost"], *(found.cost[0] for found in best.values())]
        low, high = min(marked), max(*marked, np.median(mixes))
        if mixes.max() > (top := 2 * high - low) > low:
            axes.set_ylim(low - 0.1 * (top - low), top)
    charts.in_percent(axes.xaxis)
    charts.with_commas(axes.yaxis)


def _draw_mixes(problem: Problems, axes: Axes) -> np.ndarray:
    """Returns the costs drawn. Rules may allow only some shares, which a grid would miss."""
    least = problem.least_share[0]
    if np.any(has_rules(problem.items)):
        mixes, style = hybrids_between(problem, np.linspace(least, 1, _BANDS + 1)), "."
    else:
        mixes, style = policies_at(problem, np.linspace(least, 1, 101), hybrid=True), "-"
    mixes = mixes.select(np.isfinite(mixes.cost))
    label = wording.SOURCING_NAMES["hybrid"]
    axes.plot(mixes.share, mixes.cost, style, color=COLOURS["hybrid"], label=label)
    return mixes.cost


def breakdown_picture(row: Row) -> charts.Picture:
    return charts.Picture("cost-breakdown", "", [partial(_bars, row)])


def parts_of(row: Row) -> dict[str, float]:
    """The parts of a row's cost, with the extensions' own."""
    columns = (name for name in map(str, dict(row)) if name.startswith("breakdown_"))
    return {name.removeprefix("breakdown_"): row[name] for name in columns}


def _bars(row: Row, axes: Axes) -> None:
    amounts = {wording.part_in_words(part): amount for part, amount in parts_of(row).items()}
    lines = sorted(wording.breakdown_lines(row), key=lambda line: amounts[line[0]])
    names = [words for words, _, _ in lines]
    bars = axes.barh(range(len(names)), [amounts[words] for words in names], color=charts.BLUE)
    axes.set_yticks(range(len(names)), map(charts.literal, names))
    axes.bar_label(bars, [f"{amount} ({share})" for _, amount, share in lines], padding=3)
    title = f"{wording.decision(row['outsourced_share'])}: {wording.money(row['cost'])} a year"
    axes.set(xlabel=COST, title=title.capitalize())
    axes.margins(x=0.4)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    charts.with_commas(axes.xaxis)
