"""Stock levels over a cycle, drawn from the simulation, after the paper's Figures 1 to 4."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hybridlot.formulations.item import Item
from hybridlot.formulations.simulation import STOCKS, Cycles, units_started
from hybridlot.writers.charts import Picture, line_style, with_commas

_TITLES = {
    "good": "Good stock at the vendor",
    "defective": "Defective stock",
    "safety": "Safety stock",
    "buyer": "The lot's stock at the buyer",
}


def stock_levels(item: Item, policy: tuple[float, int, float], failures: list[float]) -> np.ndarray:
    """Rows of time and STOCKS at the mean defect share. `failures` are the uptimes between them."""
    waits = iter(failures)
    played = Cycles(
        item,
        policy,
        np.array([item.defect_rate]),
        lambda: np.array([next(waits, np.inf)]),
        keep_history=True,
    )
    return np.array([np.hstack(event) for event in played.history or []])


def stock_picture(item: Item, policy: tuple[float, int, float]) -> Picture:
    uptime = units_started(item, policy) / item.production_rate
    cases = {"no failure": stock_levels(item, policy, [])}
    if uptime and item.failure_rate:
        cases["one failure, halfway through the run"] = stock_levels(item, policy, [uptime / 2])
    if item.delivery == "continuous":
        stocks = [stock for stock in STOCKS if stock != "buyer"]
        story = (
            "Demand draws on good stock throughout, except in a repair, when safety stock serves "
            "it and is replaced. What is bought arrives when the made units run out."
        )
    else:
        stocks = list(STOCKS)
        story = (
            "The lot is made, reworked, joined by what is bought and then shipped. The buyer uses "
            "the last of it while the next lot is made."
        )
    return Picture(
        "stock-levels",
        f"One simulated cycle at the mean defect share. {story}",
        [partial(_draw, stock, cases) for stock in stocks],
        columns=2 if len(stocks) == 4 else 3,
    )


def _draw(stock: str, cases: dict[str, np.ndarray], axes: Axes) -> None:
    axes.update_datalim([(0, 0)])  # even for a stock that never changes
    for at, (label, levels) in enumerate(cases.items()):
        axes.plot(levels[:, 0], levels[:, 1 + STOCKS.index(stock)], label=label, **line_style(at))
    axes.set(title=_TITLES[stock], xlabel="time from the start of the run (years)", ylabel="units")
    with_commas(axes.yaxis)
