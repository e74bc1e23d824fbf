"""Our own Figures 5 to 15, and one more on how far the cost models drift apart."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybridlot.formulations.cost import annual_cost
from hybridlot.formulations.formula import BREAKDOWN, COST_MODELS
from hybridlot.formulations.item import PAPER_EXAMPLE, PAPER_SHARE, PAPER_SHIPMENTS
from hybridlot.formulations.solution import Solution
from hybridlot.harness.paper.checks import GROUPS, at_paper_policy
from hybridlot.solvers.make_or_buy import break_even_share
from hybridlot.solvers.methods.bracketing import bracketing_trace
from hybridlot.writers.charts import (
    BLACK,
    BLUE,
    GREY,
    Picture,
    in_percent,
    line_style,
    with_commas,
)

_COST, _UPTIME = "expected cost ($ a year)", "best uptime t* (years)"
_SHARE, _SHIPMENTS = "outsourced share π", "shipments per lot n"
_RATIO, _RATE = "rework cost over unit cost, CR/C", "failure rate β (per year of uptime)"
_COUNTS = range(1, 11)
_RATES = np.linspace(0, 10, 41)
_PRICE = PAPER_EXAMPLE.unit_cost

Optima = dict[str, list[Solution]]  # by cost model, at each of _RATES


def pictures() -> Iterator[Picture]:
    at_100 = at_paper_policy(failure_rate=0.01).cost
    figures = {
        5: (_uptime, "Cost against uptime, with the first bounds of the paper's algorithm."),
        6: (_rework, "Least cost against the cost of rework."),
        7: (_stock_and_shipping, "The costs that the number of shipments moves."),
        8: (_shipments, "Least cost against the number of shipments."),
        9: (_breakdown, "Where the cost goes."),
        10: (_utilization, "The machine's utilization against the outsourced share."),
        11: (_critical_share, "The critical share, above which it pays to buy everything."),
        12: (
            _reliability,
            f"Least cost against the mean time to failure. At 100 years it is ${at_100:,.0f}.",
        ),
        13: (_uptime_by_shipments, "Best uptime against the number of shipments."),
        14: (_rework_and_share, "Least cost against the outsourced share and the cost of rework."),
        15: (
            _defects_and_price,
            "Best uptime against the defect range. The supplier's markup β2 barely moves it.",
        ),
    }
    for number, (draw, caption) in figures.items():
        yield Picture(f"figure-{number:02}", f"Figure {number}. {caption}", [draw])


def drift_picture() -> Picture:
    best = {
        model: [at_paper_policy(failure_rate=rate, cost_model=model) for rate in _RATES]
        for model in COST_MODELS
    }
    return Picture(
        "cost-model-drift",
        "The paper counts at most one failure per run, so as β grows it advises longer runs and "
        "promises less than they cost. `corrected` mends only its safety stock, and stays close.",
        [partial(draw, best) for draw in (_drift_in_cost, _drift_in_uptime, _drift_of_corrected)],
    )


def _label(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    with_commas(axes.yaxis)


def _mark(axes: Axes, x: float, y: float, text: str, offset: tuple[int, int] = (-8, 8)) -> None:
    axes.plot(x, y, "o", color=BLACK, zorder=5)
    side = "center" if not offset[0] else "left" if offset[0] > 0 else "right"
    axes.annotate(text, (x, y), offset, textcoords="offset points", ha=side)


def _uptime(axes: Axes) -> None:
    best, uptime = at_paper_policy(), np.linspace(0.05, 0.32, 200)
    lots = uptime * best.lot_size / best.uptime
    axes.plot(uptime, annual_cost(PAPER_EXAMPLE, lots, PAPER_SHIPMENTS, PAPER_SHARE), color=BLUE)
    first = bracketing_trace(PAPER_EXAMPLE, PAPER_SHIPMENTS, PAPER_SHARE)[0]
    _mark(axes, first.lower_uptime, first.lower_cost, f"tL = {first.lower_uptime:.4f}", (3, 9))
    _mark(axes, first.upper_uptime, first.upper_cost, f"tU = {first.upper_uptime:.4f}")
    _mark(axes, best.uptime, best.cost, f"t* = {best.uptime:.4f}, ${best.cost:,.2f}", (0, -15))
    axes.margins(y=0.12)
    _label(axes, "uptime t (years)", _COST)


def _rework(axes: Axes) -> None:
    ratios, best = np.linspace(0, 1, 21), at_paper_policy()
    axes.plot(ratios, [at_paper_policy(rework_cost=r * _PRICE).cost for r in ratios], color=BLUE)
    _mark(axes, PAPER_EXAMPLE.rework_cost / _PRICE, best.cost, f"example: ${best.cost:,.0f}")
    _label(axes, _RATIO, _COST)


def _stock_and_shipping(axes: Axes) -> None:
    policies = [at_paper_policy(count) for count in _COUNTS]
    for at, part in enumerate(("shipping", "vendor_holding", "buyer_holding")):
        amounts = [policy.breakdown[part] for policy in policies]
        axes.plot(_COUNTS, amounts, marker="os^"[at], label=BREAKDOWN[part], **line_style(at))
    axes.set(xticks=_COUNTS, ylim=(0, None))
    _label(axes, _SHIPMENTS, _COST)


def _shipments(axes: Axes) -> None:
    axes.plot(_COUNTS, [at_paper_policy(count).cost for count in _COUNTS], "o-", color=BLUE)
    for words, policy in (("best", at_paper_policy(None)), ("example", at_paper_policy())):
        _mark(axes, policy.shipments, policy.cost, f"{words}: ${policy.cost:,.0f}", (10, -10))
    axes.set_xticks(_COUNTS)
    axes.margins(y=0.1)
    _label(axes, _SHIPMENTS, _COST)


def _breakdown(axes: Axes) -> None:
    best = at_paper_policy()
    for at, (group, parts) in enumerate(GROUPS.items()):
        shares = {BREAKDOWN[part]: best.breakdown[part] / best.cost for part in parts}
        names = sorted(shares, key=shares.__getitem__, reverse=True)
        label, colour = f"{group}: {sum(shares.values()):.2%}", line_style(at)["color"]
        bars = axes.barh(names, [shares[name] for name in names], color=colour, label=label)
        axes.bar_label(bars, fmt="{:.2%}", padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.14)
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(f"share of ${best.cost:,.2f} a year")
    in_percent(axes.xaxis)


def _utilization(axes: Axes) -> None:
    shares = np.linspace(0, 1, 41)
    axes.plot(shares, [at_paper_policy(share=share).utilization for share in shares], color=BLUE)
    for share in (0, PAPER_SHARE):
        used = at_paper_policy(share=share).utilization
        _mark(axes, share, used, f"{used:.2%}", (9, 2))
    axes.set(xlabel=_SHARE, ylabel="utilization (share of the cycle)")
    in_percent(axes.yaxis)


def _critical_share(axes: Axes) -> None:
    shares = np.linspace(1e-6, 1 - 1e-6, 41)
    costs = [at_paper_policy(share=share).cost for share in shares]
    buying, making = (at_paper_policy(share=share).cost for share in (1, 0))
    axes.plot(shares, costs, label="make some, buy some", **line_style(0))
    axes.axhline(buying, label="buy everything", **line_style(1))
    if critical := break_even_share(PAPER_EXAMPLE, PAPER_SHIPMENTS):
        _mark(axes, critical, buying, f"π = {critical:.4f}, ${buying:,.2f}")
    _mark(axes, 0, making, f"make everything: ${making:,.2f}", (9, -3))
    _label(axes, _SHARE, _COST)


def _reliability(axes: Axes) -> None:
    times, never = np.geomspace(0.05, 200, 60), at_paper_policy(failure_rate=0).cost
    axes.plot(times, [at_paper_policy(failure_rate=1 / time).cost for time in times], color=BLUE)
    axes.axhline(never, color=GREY, linestyle="--", label=f"no failures: ${never:,.0f}")
    cost = at_paper_policy().cost
    _mark(axes, 1 / PAPER_EXAMPLE.failure_rate, cost, f"example: ${cost:,.0f}", (8, 6))
    axes.set_xscale("log")
    with_commas(axes.xaxis)
    _label(axes, "mean time to failure 1/β (years of uptime)", _COST)


def _uptime_by_shipments(axes: Axes) -> None:
    axes.plot(_COUNTS, [at_paper_policy(count).uptime for count in _COUNTS], "o-", color=BLUE)
    uptime = at_paper_policy().uptime
    _mark(axes, PAPER_SHIPMENTS, uptime, f"example: {uptime:.4f}", (10, -10))
    axes.set_xticks(_COUNTS)
    _label(axes, _SHIPMENTS, _UPTIME)


def _rework_and_share(axes: Axes) -> None:
    shares = np.linspace(0.02, 0.98, 25)
    for at, ratio in enumerate((0.1, 0.5, 0.9)):
        costs = [at_paper_policy(share=share, rework_cost=ratio * _PRICE).cost for share in shares]
        axes.plot(shares, costs, label=f"CR/C = {ratio}", **line_style(at))
    _label(axes, _SHARE, _COST)


def _defects_and_price(axes: Axes) -> None:
    tops = np.linspace(0, 0.5, 21)
    for at, markup in enumerate((0.1, 0.4, 0.8)):
        price = (1 + markup) * _PRICE
        uptimes = [
            at_paper_policy(outsourced_unit_cost=price, defect_rate=x, defect_spread=x).uptime
            for x in tops / 2
        ]
        axes.plot(tops, uptimes, label=f"β2 = {markup}", **line_style(at))
    _label(axes, "top of the defect share's range, x", _UPTIME)


def _drift_in_cost(best: Optima, axes: Axes) -> None:
    for at, (model, policies) in enumerate(best.items()):
        axes.plot(_RATES, [policy.cost for policy in policies], label=model, **line_style(at))
    items = (PAPER_EXAMPLE.replace(failure_rate=rate) for rate in _RATES)
    real = [
        annual_cost(item, policy.lot_size, PAPER_SHIPMENTS, PAPER_SHARE, "full")
        for item, policy in zip(items, best["paper"], strict=True)
    ]
    axes.plot(_RATES, real, label="paper's policy, costed by full", **line_style(3))
    _label(axes, _RATE, _COST)


def _drift_in_uptime(best: Optima, axes: Axes) -> None:
    for at, (model, policies) in enumerate(best.items()):
        axes.plot(_RATES, [policy.uptime for policy in policies], label=model, **line_style(at))
    _label(axes, _RATE, _UPTIME)


def _drift_of_corrected(best: Optima, axes: Axes) -> None:
    pairs = zip(best["corrected"], best["paper"], strict=True)
    axes.axhline(0, **line_style(0))
    axes.plot(_RATES, [corrected.cost - paper.cost for corrected, paper in pairs], **line_style(1))
    _label(axes, _RATE, "corrected less paper ($ a year)")
