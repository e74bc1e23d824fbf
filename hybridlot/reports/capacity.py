"""A plan's report, with total cost against capacity."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.solvers.planning.plan import DEFAULT_TOLERANCE, Planner
from hybridlot.solvers.planning.wording import (
    MOVE_HEADERS,
    Story,
    cautions,
    policy_table,
)
from hybridlot.writers import charts
from hybridlot.writers.document import Beside, Grid, Heading, Part, Points, write_html

_POINTS, _MOST_ROWS = 25, 500


def cost_by_capacity(
    planner: Planner, story: Story | None, time_limit: float, tell: Callable[[int, int], None]
) -> np.ndarray:
    """Two rows, capacity and cost: from the least that would do to a little more than is needed."""
    least, enough = planner.least_capacity, float(planner.alone["machine_load"].sum())
    capacities = [*np.linspace(least, enough, _POINTS), 1.1 * enough + 0.01]
    costs = {story.capacity: story.plan.cost} if story and np.isfinite(story.capacity) else {}
    for done, capacity in enumerate(capacities):
        tell(done, len(capacities))
        with contextlib.suppress(InputError):  # an item may have no best lot once it is bought
            costs.setdefault(
                capacity, planner.plan(capacity, DEFAULT_TOLERANCE, time_limit / _POINTS).cost
            )
    tell(len(capacities), len(capacities))
    curve = np.array(sorted(costs.items())).T
    curve[1] = np.minimum.accumulate(curve[1])  # a plan also fits any larger capacity
    return curve


def write_plan(path: Path, story: Story, curve: np.ndarray) -> None:
    title = f"What to outsource at a capacity of {100 * story.capacity:,.10g}%"
    write_html(path, title, _parts(story, curve))


def _parts(story: Story, curve: np.ndarray) -> Iterator[Part]:
    picture = capacity_picture(curve, story.plan.unlimited_cost, story)
    yield Beside([[Points(list(story.sentences()))], [picture]])
    if moves := story.moves():
        yield from (
            Heading("What the limit changes"),
            Grid(MOVE_HEADERS, moves[:_MOST_ROWS], (0, 1, 2)),
        )
    items = story.plan.items
    yield Heading("Policies")
    policies = policy_table(items.head(_MOST_ROWS), story.names)
    yield Grid(policies.headers, policies.rows, policies.left)
    if len(items) > _MOST_ROWS:
        yield f"Each table shows its first {_MOST_ROWS} rows; --output FILE has all {len(items):,}."
    if texts := cautions(items, story.names):
        yield from (Heading("Cautions"), Points(texts[:_MOST_ROWS]))
    yield (
        "This plans capacity and is not a schedule: load counts setups, making and reworking, but "
        "not repairs, and the lots are not sequenced. Cost model "
        f"{items['cost_model'].iloc[0]}; status {story.plan.status}."
    )


def capacity_picture(curve: np.ndarray, unlimited: float, story: Story | None) -> charts.Picture:
    """`unlimited` is the cost with no limit, and `story` has the plan to mark."""
    caption = "Each dot is a plan of its own. Fixed costs make steps, so the line is only a guide."
    panel = partial(_draw, curve, unlimited, story)
    return charts.Picture("cost-against-capacity", caption, [panel])


def _draw(curve: np.ndarray, unlimited: float, story: Story | None, axes: Any) -> None:
    axes.plot(*curve, "o-", color=charts.BLUE, markersize=3, linewidth=1.2, label="best plan")
    axes.axhline(unlimited, color=charts.GREY, linestyle="--", label="no limit")
    if story:
        axes.plot(story.capacity, story.plan.cost, "D", color=charts.RED, label="this plan")
    axes.set(xlabel="capacity (share of one machine's year)", ylabel="total cost (money per year)")
    charts.in_percent(axes.xaxis)
    charts.with_commas(axes.yaxis)
