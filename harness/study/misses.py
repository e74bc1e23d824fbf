"""A picture of why solvers missed: the true cost along the decision that each got wrong."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hybridlot.formulations.extensions.excess import excesses
from hybridlot.formulations.extensions.outcomes import is_feasible
from hybridlot.formulations.numbers import Array
from hybridlot.harness.runs import Row, policy_of
from hybridlot.harness.scoring import evaluated
from hybridlot.harness.study.kinds import Posed, least_costs
from hybridlot.harness.study.summary import CLAIMS, excess, has_answer, is_solved
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.regions import nearest_allowed
from hybridlot.writers.charts import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Picture,
    Style,
    in_percent,
    literal,
    with_commas,
)

_LOT, _SHIPMENTS, _SHARE = range(3)  # positions in a Policy
_NAMES = ("lot size Q", "shipments n", "bought share π")
_LINE: Style = {"color": BLUE, "label": "true cost"}
_LONGEST_NAME = 20
_SAME_CURVE = 0.02  # an answer within this share of its gap of the curve seems to lie on it


def telling_misses(rows: list[Row], posed: dict[str, Posed]) -> dict[int, Row]:
    """For each of π, n and Q, the dearest miss that it explains. Wrong claims come first."""
    missed = [row for row in rows if has_answer(row) and not is_solved(row)]
    missed.sort(key=lambda row: (row["status"] in CLAIMS, row["gap"]))
    worst: dict[int, Row] = {}
    for row in reversed(missed):
        worst.setdefault(_what_is_wrong(row, posed[row["item"]]), row)
        if len(worst) == len(_NAMES):
            break
    return dict(sorted(worst.items(), reverse=True))


def _what_is_wrong(row: Row, item: Posed) -> int:
    """π or n is to blame if the other decisions cannot make up for half of what was lost."""
    for position, name in ((_SHARE, "outsourced_share"), (_SHIPMENTS, "shipments")):
        differs = row[name] != getattr(item.best, name)
        if differs and _gaps(item, name, np.array([row[name]]))[0] > row["gap"] / 2:
            return position
    return _LOT


def misses_picture(rows: list[Row], posed: dict[str, Posed]) -> Picture | None:
    """None if every run was either solved or left no answer to draw."""
    if not (misses := telling_misses(rows, posed)):
        return None
    stories = [_story(row, posed[row["item"]]) for row in misses.values()]
    panels = [partial(_draw, wrong, row, posed[row["item"]]) for wrong, row in misses.items()]
    caption = (
        "The dearest miss in each of π, n and Q that had one, among wrong claims of success if "
        "there were any. Against π or n, the true cost has the other free decisions at their "
        "best; against Q, it has them as in the optimum. Making all and buying all each save a "
        "fixed cost, so the cost drops at those ends. "
    )
    return Picture("misses", caption + " ".join(stories), panels)


def _story(row: Row, item: Posed) -> str:
    found, best = (
        f"Q = {lot:,.6g}, n = {shipments:.0f} and π = {share:.4g}"
        for lot, shipments, share, *_ in (policy_of(row), item.best)
    )
    return (
        f"On {row['item']}, {row['solver']} ended {row['status']} at {found}; the optimum has "
        f"{best}."
    )


def _draw(wrong: int, row: Row, item: Posed, axes: Axes) -> None:
    gaps = (_by_lot, _by_shipments, _by_share)[wrong](axes, row, item)
    mark: Style = {"linestyle": "", "zorder": 3, "clip_on": False}
    axes.plot(list(item.best)[wrong], 0, "*", color=GREEN, markersize=13, label="optimum", **mark)
    answer = list(policy_of(row))[wrong]
    axes.plot(answer, row["gap"], "X", color=RED, markersize=9, label="solver's answer", **mark)
    gaps = np.append(gaps[np.isfinite(gaps)], [0, row["gap"]])
    top = min(gaps.max(), 30 * row["gap"])
    axes.set_ylim(gaps.min() - 0.06 * top, 1.08 * top)
    name = row["item"][:_LONGEST_NAME] + "…" * (len(row["item"]) > _LONGEST_NAME)
    title = f"{row['solver'][: 2 * _LONGEST_NAME]} on {name}:\n{excess(row['gap'])} too dear"
    axes.set(title=literal(title), xlabel=_NAMES[wrong], ylabel="cost above the optimum")
    in_percent(axes.yaxis)


def _by_share(axes: Axes, row: Row, item: Posed) -> Array:
    problem, marked = item.case.problem, [row["outsourced_share"], item.best.outsourced_share]
    reach = 4 * np.ptp(marked) + 1e-3
    low = max(problem.least_share[0], min(marked) - reach)
    high = min(problem.most_share[0], max(marked) + reach)
    shares = np.linspace(low, high, 60).clip(1e-6, 1 - 1e-6)
    if np.all(problem.items.run_multiple * problem.items.order_multiple > 0):
        # Two multiples allow most shares only with a huge lot, so take those that they do allow.
        lot = max(row["lot_size"], item.best.lot_size)
        shares = np.array([nearest_allowed(problem, lot, share)[1] for share in shares])
    ends = [share for share in (0, 1) if low <= share <= high]
    shares = np.union1d(shares, [*marked, *ends])
    gaps = _gaps(item, "outsourced_share", shares)
    axes.plot(shares[np.isfinite(gaps)], gaps[np.isfinite(gaps)], **_LINE)
    return gaps


def _by_shipments(axes: Axes, row: Row, item: Posed) -> Array:
    problem, marked = item.case.problem, [row["shipments"], item.best.shipments]
    reach = np.ptp(marked) // 2 + 2
    low = max(problem.fewest_shipments[0], min(marked) - reach)
    high = min(problem.most_shipments[0], max(marked) + reach)
    counts = np.union1d(np.rint(np.linspace(low, high, 30)), marked)
    gaps = _gaps(item, "shipments", counts)
    axes.plot(counts, gaps, marker=".", **_LINE)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return gaps


@np.errstate(all="ignore")
def _by_lot(axes: Axes, row: Row, item: Posed) -> Array:
    problem, answer = item.case.problem, policy_of(row)
    marked = [answer.lot_size, item.best.lot_size]
    reach = min((max(marked) / min(marked)) ** 0.7 * 1.001, 3)
    lots = np.union1d(np.geomspace(min(marked) / reach, max(marked) * reach, 400), marked)

    def along(sizes: Array, policy: Policy) -> tuple[Array, Array]:
        found = evaluated(problem, [sizes, *list(policy)[1:]])
        return item.gap(found.cost), is_feasible(found, problem.max_load[0])

    gaps, fits = along(lots, item.best)
    axes.plot(lots, gaps, **_LINE)
    if not fits.all():
        share = np.array([item.best.outsourced_share])
        near = np.union1d(problem.lots_at(share).nearest(lots[::8]), marked)
        costs, allowed = along(near, item.best)
        allowed = allowed & (lots[0] <= near) & (near <= lots[-1])
        axes.plot(
            near[allowed], costs[allowed], "|", color=BLUE, markersize=10, label="allowed lots"
        )
    if abs(along(np.array(marked[:1]), item.best)[0][0] / row["gap"] - 1) > _SAME_CURVE:
        label = "with the solver's other decisions"
        found = evaluated(problem, [lots, *list(answer)[1:]])
        within_limits = (excesses(found, problem.max_load[0]) <= 0).all(axis=0)
        theirs = np.where(within_limits, item.gap(found.cost), np.nan)
        axes.plot(lots, theirs, color=GREY, linestyle="--", label=label)
    if lots[-1] > 10 * lots[0]:
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=4)
    with_commas(axes.xaxis)
    return gaps


def _gaps(item: Posed, decision: str, values: Array) -> Array:
    return item.gap(least_costs(item, [{decision: value} for value in values.tolist()]))
