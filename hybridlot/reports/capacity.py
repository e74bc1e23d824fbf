"""A plan's report, with total cost against capacity."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.wording import TextTable
from hybridlot.solvers.planning import frontier
from hybridlot.solvers.planning.plan import DEFAULT_TOLERANCE, Planner
from hybridlot.solvers.planning.wording import (
    MOVE_HEADERS,
    Story,
    cautions,
    policy_table,
)
from hybridlot.writers import charts
from hybridlot.writers.document import Beside, Heading, Part, Points, write_html

_POINTS, _MOST_ROWS = 25, 500


@dataclass(frozen=True)
class CostCurve:
    """`is_proved` says that each plan had a search of its own, as `plan` would give it."""

    capacities: Array
    costs: Array
    is_proved: bool


def cost_by_capacity(
    planner: Planner, story: Story | None, time_limit: float, tell: Callable[[int, int], None]
) -> CostCurve:
    """From the least capacity that would do to a little more than is needed."""
    least, enough = planner.least_capacity, float(planner.alone["machine_load"].sum())
    capacities = np.append(np.linspace(least, enough, _POINTS), 1.1 * enough + 0.01)
    if planner.machine.is_endless.any():  # the cost at the very least would dwarf all the others
        capacities[0] = capacities[:2].mean()
    is_proved = planner.machine.can_move.sum() > frontier.MOST_ITEMS
    if is_proved:
        costs = np.full(len(capacities), np.inf)
        for done, capacity in enumerate(capacities):
            tell(done, len(capacities))
            with contextlib.suppress(InputError):  # an item may have no best lot once it is bought
                costs[done] = planner.plan(capacity, DEFAULT_TOLERANCE, time_limit / _POINTS).cost
    else:
        costs = frontier.costs_at(planner.machine, planner.unlimited(), capacities)
    tell(len(capacities), len(capacities))

    found = dict(zip(capacities[costs < np.inf], costs[costs < np.inf], strict=True))
    if story and np.isfinite(story.capacity):
        found[story.capacity] = story.plan.cost
    capacities, costs = np.array(sorted(found.items())).T
    # A plan also fits any larger capacity.
    return CostCurve(capacities, np.minimum.accumulate(costs), bool(is_proved))


def write_plan(path: Path, story: Story, curve: CostCurve) -> None:
    title = f"What to outsource at a capacity of {100 * story.capacity:,.10g}%"
    write_html(path, title, _parts(story, curve))


def _parts(story: Story, curve: CostCurve) -> Iterator[Part]:
    picture = capacity_picture(curve, story.plan.unlimited_cost, story)
    yield Beside([[Points(list(story.sentences()))], [picture]])
    if moves := story.moves():
        yield from (
            Heading("What the limit changes"),
            TextTable(MOVE_HEADERS, moves[:_MOST_ROWS], (0, 1, 2)),
        )
    items = story.plan.items
    yield Heading("Policies")
    yield policy_table(items.head(_MOST_ROWS), story.names)
    if len(items) > _MOST_ROWS:
        yield f"Each table shows its first {_MOST_ROWS} rows; --output FILE has all {len(items):,}."
    if texts := cautions(items, story.names):
        yield from (Heading("Cautions"), Points(texts[:_MOST_ROWS]))
    yield (
        "This plans capacity and is not a schedule: load counts setups, making and reworking, but "
        "not repairs, and the lots are not sequenced. Cost model "
        f"{items['cost_model'].iloc[0]}; status {story.plan.status}."
    )


def capacity_picture(curve: CostCurve, unlimited: float, story: Story | None) -> charts.Picture:
    """`unlimited` is the cost with no limit, and `story` has the plan to mark."""
    caption = "Each dot is a plan of its own. Fixed costs make steps, so the line is only a guide."
    if not curve.is_proved:
        caption += " The dots come from a fine grid of each item's loads, and are not proved best."
    panel = partial(_draw, curve, unlimited, story)
    return charts.Picture("cost-against-capacity", caption, [panel])


def _draw(curve: CostCurve, unlimited: float, story: Story | None, axes: Axes) -> None:
    dots = curve.capacities, curve.costs
    axes.plot(*dots, "o-", color=charts.BLUE, markersize=3, linewidth=1.2, label="best plan")
    axes.axhline(unlimited, color=charts.GREY, linestyle="--", label="no limit")
    if story:
        axes.plot(story.capacity, story.plan.cost, "D", color=charts.RED, label="this plan")
    axes.set(xlabel="capacity (share of one machine's year)", ylabel="total cost (money per year)")
    charts.in_percent(axes.xaxis)
    charts.with_commas(axes.yaxis)
