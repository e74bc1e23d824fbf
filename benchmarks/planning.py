"""`plan` beside Bonmin, SCIP and a rule of thumb."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import apart, seconds, timed
from benchmarks.models import (
    Outcome,
    by_bonmin,
    by_scip,
    items_of,
    machine_model,
)
from benchmarks.networks import EXAMPLES
from hybridlot.files.read import read_items
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites import catalogue, plant_catalogue
from hybridlot.reports.capacity import cost_by_capacity
from hybridlot.solvers.bridge.pyomo_solvers import BonminSolver
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.planning.frontier import MOST_ITEMS
from hybridlot.solvers.planning.plan import DEFAULT_TOLERANCE, Planner, plan
from hybridlot.writers.document import Part

TITLE = "Planning a shared machine"
_TIGHTNESS, _DRAWS = 0.6, 50
_LOT_RANGE = 100


def _problem(
    size: int, draw: int = 0, items: Callable[..., pd.DataFrame] = catalogue
) -> tuple[pd.DataFrame, float]:
    frame = items(size, seed=size + 1000 * draw)
    return frame, _TIGHTNESS * float(solve_many(frame)["machine_load"].sum())


def by_rule_of_thumb(frame: pd.DataFrame, capacity: float) -> float:
    """Buy whole items in order of extra cost per machine hour, and of the last perhaps a part."""
    alone, bought = solve_many(frame), solve_many(frame, outsourced_share=1)
    share, load = alone["outsourced_share"].to_numpy(copy=True), alone["machine_load"].to_numpy()
    rows = np.flatnonzero(load > 0)
    order = rows[np.argsort((bought["cost"] - alone["cost"]).to_numpy()[rows] / load[rows])]
    left = load.sum() - np.cumsum(load[order])
    stop = int(np.argmax(left <= capacity))
    last, part = order[stop], share.copy()
    share[order[: stop + 1]] = part[order[:stop]] = 1
    part[last] = 1 - (1 - part[last]) * min((capacity - left[stop]) / load[last], 1)
    # Rules may refuse the part, and with a setup time the load is not in proportion to it.
    whole, split = (solve_many(frame.assign(outsourced_share=each)) for each in (share, part))
    fits = split["machine_load"].sum(skipna=False) <= capacity * (1 + 1e-9)
    return float(min(whole["cost"].sum(), split["cost"].sum() if fits else math.inf))


def _at_size(size: int, items: Callable[..., pd.DataFrame], runs: int) -> tuple[float, float]:
    spent, found = timed(partial(plan, *_problem(size, items=items)), runs)
    return spent, found.gap


def _large(name: str, size: int, items: Callable[..., pd.DataFrame], runs: int) -> list[str]:
    (spent, gap), peak = apart(_at_size, size, items, runs)
    return [f"{size:,} {name}", seconds(spent), f"{peak:,.0f} MB", f"{gap:.5%}"]


def _curve(name: str, frame: pd.DataFrame) -> list[str]:
    planner = Planner(frame, None, DEFAULT_MAX_SHIPMENTS)
    spent, curve = timed(partial(cost_by_capacity, planner, None, 60, lambda done, total: None))
    searching, plans = timed(
        lambda: [planner.plan(each, DEFAULT_TOLERANCE, 60) for each in curve.capacities]
    )
    worst = (curve.costs / [each.lower_bound for each in plans] - 1).max()
    return [name, seconds(spent), seconds(searching), f"{worst:.4%}"]


def _compared(size: int, time_limit: float) -> Iterator[list[str]]:
    frame, capacity = _problem(size)
    spent, ours = timed(partial(plan, frame, capacity), 3)
    outcomes = {
        "hybridlot.plan": Outcome(spent, ours.cost, ours.lower_bound),
        "rule of thumb": Outcome(*timed(partial(by_rule_of_thumb, frame, capacity), 3)),
    }
    engines = {"Bonmin": by_bonmin} if BonminSolver().available() else {}
    for name, run in (engines | {"SCIP": by_scip}).items():
        model = machine_model(items_of(frame), capacity)
        for lot in (block.lot_size for block in model.lots.values()):
            lot.bounds = lot.value / _LOT_RANGE, lot.value * _LOT_RANGE
        outcomes[name] = run(model, DEFAULT_TOLERANCE, time_limit)
    for name, outcome in outcomes.items():
        cells = ["no plan", "", ""]
        if math.isfinite(outcome.cost):
            gap = f"{1 - outcome.bound / outcome.cost:.4%}" if outcome.bound > 0 else "none"
            cells = [f"{outcome.cost:,.0f}", f"{outcome.cost / ours.cost - 1:+z.4%}", gap]
        yield [str(size), name, *cells, seconds(outcome.seconds)]


def _over_many_draws(size: int) -> list[str]:
    problems = [_problem(size, draw) for draw in range(_DRAWS)]
    plans = [plan(*problem) for problem in problems]
    rules = [by_rule_of_thumb(*problem) for problem in problems]
    extra = np.array([rule / found.cost - 1 for rule, found in zip(rules, plans, strict=True)])
    worst_gap = max(found.gap for found in plans)
    return [str(size), f"{worst_gap:.4%}", *(f"{x:+z.4%}" for x in (np.median(extra), extra.max()))]


def parts(
    size: int = 1000, compared: tuple[int, ...] = (5, 20, 100), time_limit: float = 20
) -> Iterator[Part]:
    large = [
        _large("typical items", size, catalogue, 3),
        _large("typical items", 10 * size, catalogue, 3),
        _large("items with rules, setups and scrap", 10 * size, plant_catalogue, 1),
    ]
    yield TextTable(("Catalogue", "Time", "Peak memory", "Proved gap"), large)
    yield (
        "The items with rules are drawn as the plant suite's are, and are planned once. All others "
        "are typical items, with the best of three runs. The machine has "
        f"{_TIGHTNESS:.0%} of the capacity that they would take with no limit. Memory is the peak "
        "of a new process, with the input."
    )
    headers = ("Items", "Method", "Cost a year", "Against plan", "Proved gap", "Time")
    yield TextTable(
        headers, [row for count in compared for row in _compared(count, time_limit)], (1,)
    )
    yield (
        f"Bonmin and SCIP get one block per item, with each lot kept within a factor of "
        f"{_LOT_RANGE} of its start, without which SCIP finds no bound above 0. They have "
        f"a gap of {DEFAULT_TOLERANCE:.2%} and "
        f"{time_limit:g} s; building the model is not timed, and their policies are costed again "
        "by the formula. Bonmin's search is local, so it proves nothing. The rule of thumb buys "
        "whole items in order of extra cost per machine hour, and only a part of the last if that "
        "is cheaper. Its time and ours are the best of three runs."
    )
    yield f"One draw can flatter the rule of thumb. Over {_DRAWS} draws of each size:"
    headers_of_draws = ("Items", "Plan's worst gap", "Rule against plan: median", "Worst")
    yield TextTable(headers_of_draws, [_over_many_draws(count) for count in compared], ())
    yield (
        "For a few items, the curve of cost against capacity comes from one grid of loads. Beside "
        "it, each of its capacities is planned with a search of its own, which gives a bound:"
    )
    frames = {
        "examples/plant.csv": read_items(EXAMPLES / "plant.csv"),
        f"{MOST_ITEMS} typical items": catalogue(MOST_ITEMS),
    }
    headers_of_curves = ("Items", "Curve", "A plan for each dot", "Worst dot above the bound")
    yield TextTable(headers_of_curves, [_curve(*each) for each in frames.items()])
