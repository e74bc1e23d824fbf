"""A picture of why solvers missed: the true cost along the decision that each got wrong."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hybridlot.formulations.feasibility import lot_fits
from hybridlot.formulations.formula import policy_cost
from hybridlot.formulations.item import select
from hybridlot.formulations.solution import sourcing_codes
from hybridlot.harness.runs import Row
from hybridlot.harness.study.kinds import Posed, least_costs, policy_of
from hybridlot.harness.study.summary import CLAIMS, excess, has_answer, is_solved
from hybridlot.writers.charts import BLUE, GREEN, RED, Picture, in_percent, literal, with_commas

_LOT, _SHIPMENTS, _SHARE = range(3)  # positions in a Policy
_NAMES = ("lot size Q", "shipments n", "bought share π")
_NO_MULTIPLES = {"run_multiple": None, "order_multiple": None}
_LINE: dict[str, Any] = {"color": BLUE, "label": "true cost"}
_LONGEST_NAME = 20


def telling_misses(rows: list[Row], posed: dict[str, Posed]) -> dict[int, Row]:
    """For each of π, n and Q, the dearest miss that it explains. Wrong claims come first."""
    missed = [row for row in rows if has_answer(row) and not is_solved(row)]
    missed.sort(key=lambda row: (row["status"] in CLAIMS, row["gap"]))
    worst = {_what_is_wrong(row, posed[row["item"]]): row for row in missed}
    return dict(sorted(worst.items(), reverse=True))


def _what_is_wrong(row: Row, item: Posed) -> int:
    shares = np.array([row["outsourced_share"], item.best.outsourced_share])
    if np.ptp(sourcing_codes(shares)) or np.ptp(shares) > 0.01:
        return _SHARE
    if row["shipments"] != item.best.shipments:
        return _SHIPMENTS
    # A share that is nearly right is to blame if the lot cannot make up for it.
    (least,) = least_costs([item], [{"outsourced_share": shares[0]}])
    return _SHARE if least / item.cost - 1 > row["gap"] / 2 else _LOT


def misses_picture(rows: list[Row], posed: dict[str, Posed]) -> Picture | None:
    """None if every run was either solved or left no answer to draw."""
    if not (misses := telling_misses(rows, posed)):
        return None
    stories = [_story(row, posed[row["item"]]) for row in misses.values()]
    panels = [partial(_draw, wrong, row, posed[row["item"]]) for wrong, row in misses.items()]
    caption = (
        "The dearest miss in each of π, n and Q that had one, among wrong claims of success if "
        "there were any. Against π or n, the true cost has the other free decisions at their "
        "best; against Q, it has the solver's n and π. "
    )
    return Picture("misses", caption + " ".join(stories), panels)


def _story(row: Row, item: Posed) -> str:
    found, best = (
        f"Q = {lot:,.6g}, n = {shipments:.0f} and π = {share:.4g}"
        for lot, shipments, share in (policy_of(row), item.best)
    )
    return (
        f"On {row['item']}, {row['solver']} ended {row['status']} at {found}; the optimum has "
        f"{best}."
    )


def _draw(wrong: int, row: Row, item: Posed, axes: Any) -> None:
    curves: tuple[Callable[..., np.ndarray], ...] = (_by_lot, _by_shipments, _by_share)
    gaps = curves[wrong](axes, row, item)
    mark: dict[str, Any] = {"linestyle": "", "zorder": 3, "clip_on": False}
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


def _by_share(axes: Any, row: Row, item: Posed) -> np.ndarray:
    """Making all and buying all each save a fixed cost, so they lie apart from the curve."""
    problem, marked = item.case.problem, [row["outsourced_share"], item.best.outsourced_share]
    reach = 4 * np.ptp(marked) + 1e-3
    low = max(problem.least_share[0], min(marked) - reach)
    high = min(problem.most_share[0], max(marked) + reach)
    mixed = np.union1d(np.linspace(low, high, 150), marked).clip(1e-6, 1 - 1e-6)
    # With multiples nearly every share needs a huge lot, which would hide the cost's shape.
    changes = [{"outsourced_share": share} | _NO_MULTIPLES for share in mixed]
    gaps = _gaps(item, changes)
    has_multiples = any(item.fields.get(name) for name in _NO_MULTIPLES)
    relaxed = {"label": "cost without multiples", "linestyle": "--"} if has_multiples else {}
    axes.plot(mixed, gaps, **_LINE | relaxed)
    if ends := [share for share in (0, 1) if low <= share <= high]:
        pure = _gaps(item, [{"outsourced_share": share} for share in ends])
        axes.plot(ends, pure, "o", color=BLUE, label="one source only")
        gaps = np.append(gaps, pure)
    return gaps


def _by_shipments(axes: Any, row: Row, item: Posed) -> np.ndarray:
    problem, marked = item.case.problem, [row["shipments"], item.best.shipments]
    reach = np.ptp(marked) // 2 + 2
    low = max(problem.fewest_shipments[0], min(marked) - reach)
    high = min(problem.most_shipments[0], max(marked) + reach)
    counts = np.union1d(np.rint(np.linspace(low, high, 30)), marked)
    gaps = _gaps(item, [{"shipments": count} for count in counts])
    axes.plot(counts, gaps, marker=".", **_LINE)
    axes.xaxis.get_major_locator().set_params(integer=True)
    return gaps


@np.errstate(all="ignore")
def _by_lot(axes: Any, row: Row, item: Posed) -> np.ndarray:
    problem, (lot, shipments, share) = item.case.problem, policy_of(row)
    fields, marked = select(problem.items, 0), [lot, item.best.lot_size]
    reach = min((max(marked) / min(marked)) ** 0.7 * 1.001, 3)
    lots = np.geomspace(min(marked) / reach, max(marked) * reach, 200)

    def gaps_at(sizes: np.ndarray) -> np.ndarray:
        costs = policy_cost(fields, sizes, shipments, np.float64(share), problem.cost_model)
        return np.asarray(costs / item.cost - 1)

    axes.plot(lots, gaps_at(lots), **_LINE)
    if not lot_fits(fields, lots, np.float64(share), problem.max_load[0]).all():
        allowed = np.unique(problem.lots_at(np.array([share])).nearest(lots[::4]))
        allowed = allowed[(lots[0] <= allowed) & (allowed <= lots[-1])]
        axes.plot(allowed, gaps_at(allowed), "|", color=BLUE, markersize=10, label="allowed lots")
    if lots[-1] > 10 * lots[0]:
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=4)
    with_commas(axes.xaxis)
    return gaps_at(lots)


def _gaps(item: Posed, changes: list[dict[str, Any]]) -> np.ndarray:
    return np.asarray(least_costs([item] * len(changes), changes) / item.cost - 1)
