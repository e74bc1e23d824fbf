"""A one-page brief on one item."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hybridlot.formulations import wording
from hybridlot.formulations.wording import Row, TextTable, money
from hybridlot.reports.costs import make_or_buy_picture
from hybridlot.reports.inputs import input_parts
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.what_if import NUDGE, price_thresholds
from hybridlot.wording import sourcing_lines
from hybridlot.writers import charts
from hybridlot.writers.document import Beside, Heading, Part, Points, write_html

_MOST_INPUTS = 7  # bars of the sensitivity chart; more would not fit on the page
_NO_CHANGE = 1e-9  # a smaller share of the cost is only rounding


def write_brief(
    path: Path,
    name: str,
    solved: pd.Series,
    open_problem: Problems,
    changes: pd.DataFrame,
    days_per_year: float | None,
    share_is_fixed: bool = False,
) -> None:
    """`solved` is a row of `solve_many`, and `changes` are the item's sensitivities.

    `open_problem` leaves the share free, and has the row's own extensions.
    """
    row = {str(name): cell for name, cell in solved.items()}
    lot, *others = wording.policy_lines(row, days_per_year)
    extras = wording.extra_lines({name: row[name] for name in solved.attrs.get("extras", ())})
    policy: list[Part] = [TextTable(("", ""), [lot, *extras, *others], (0, 1))]
    if limits := dict(_limits(row, solved.attrs.get("limits", ()))):
        policy.append(wording.limits_table(limits))
    breakdown = TextTable(wording.BREAKDOWN_HEADERS, wording.breakdown_lines(row))
    cautions = [Points([f"Caution: {text}." for text in row["warnings"]])] * bool(row["warnings"])
    parts: list[Part] = [
        Beside([[Heading("Policy"), *policy, *cautions], [Heading("Cost breakdown"), breakdown]]),
        Beside([list(_make_or_buy(row, open_problem)), list(_sensitivity(row, changes))]),
        *input_parts(row, open_problem, share_is_fixed),
        f"Cost model {row['cost_model']}; solver {row['solver']}; status {row['status']}.",
    ]
    write_html(path, f"{name}: {wording.decision(row['outsourced_share'])}", parts)


def _limits(row: Row, names: Iterable[str]) -> Iterator[tuple[str, tuple[float, float]]]:
    for name in names:
        used, available = wording.limit_columns(name)
        yield name, (row[used], row[available])


def _make_or_buy(row: Row, problem: Problems) -> Iterator[Part]:
    yield Heading("Make or buy")
    if not problem.items.has_supplier:
        yield "There is no supplier. Give outsourced_unit_cost to weigh buying against making."
        return
    yield make_or_buy_picture(row, problem)
    if problem.extensions:  # which may tie anything to the price, so it need not flip in order
        yield "To see where the supplier's price changes the decision, sweep outsourced_unit_cost."
    else:
        yield _flips(problem)
    lines = sourcing_lines(problem, row["cost"])
    others = [line[:3] if line[1] else (line[0], "not possible", "") for line in lines]
    yield TextTable(("Best way to", "a year", "difference"), others)
    yield from (f"To {name} is {why}." for name, cost, _, why in lines if not cost)


def _flips(problem: Problems) -> str:
    price, names = problem.items.outsourced_unit_cost[0], wording.SOURCING_NAMES
    flips = [
        f"The decision flips at a supplier price of {_price(at)}: below it, {names[below]}; above "
        f"it, {names[above]}."
        for at, below, above in price_thresholds(problem)
    ]
    now = f"The supplier's price is {_price(price)} now."
    return " ".join([*(flips or ["No supplier price changes the decision."]), now])


def _price(price: float) -> str:
    return f"{price:,.3f}" if 1 <= price < 10 else money(price) if price >= 1 else f"{price:.4g}"


def _sensitivity(row: Row, changes: pd.DataFrame) -> Iterator[Part]:
    top = changes[changes.abs().max(axis=1) > _NO_CHANGE * abs(row["cost"])].head(_MOST_INPUTS)
    yield Heading("What the cost is most sensitive to")
    caption = f"Each input moved by {NUDGE:.0%} on its own, with the policy optimised again."
    yield charts.Picture("sensitivity", caption, [partial(_tornado, top / abs(row["cost"]))])
    cells = [
        [
            str(name),
            *(
                "no policy" if np.isnan(x) else wording.change(x, abs(row["cost"])) or "0"
                for x in pair
            ),
        ]
        for name, pair in zip(top.index, top.to_numpy(), strict=True)
    ]
    yield TextTable(("Change a year if", f"{NUDGE:.0%} lower", f"{NUDGE:.0%} higher"), cells)


def _tornado(shares: pd.DataFrame, axes: Axes) -> None:
    rows = np.arange(len(shares))
    for side, shift, colour in (("lower", -0.2, charts.SKY), ("higher", 0.2, charts.RED)):
        axes.barh(rows + shift, shares[side], 0.4, color=colour, label=f"{NUDGE:.0%} {side}")
    axes.set(yticks=rows, yticklabels=shares.index, xlabel="change in cost a year")
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    charts.in_percent(axes.xaxis)
