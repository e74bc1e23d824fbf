"""`solve_many` beside SciPy's minimisers and SCIP, on the same formula and the same items."""

import math
from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import elementwise, minimize_scalar

from benchmarks.measure import Targets, apart, in_turns, seconds, timed
from benchmarks.models import by_scip, items_of, machine_model
from benchmarks.release import RELEASE, SINGLES, beside_release
from hybridlot.formulations.formula import cost_terms
from hybridlot.formulations.item import NUMERIC_FIELDS, PAPER_SHARE, PAPER_SHIPMENTS, Parameters
from hybridlot.harness.suites import catalogue, plant_catalogue, suite_items
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.search.curve import expansion_of
from hybridlot.solvers.single import solve
from hybridlot.writers.document import Grid, Part

TITLE = "Speed on a catalogue"
_FIXED = PAPER_SHIPMENTS, PAPER_SHARE
_LOOPED, _PROVED, _SCIP_GAP, _SCIP_SECONDS = 5000, 5, 1e-6, 10
_INTERIOR_EVERY, _TIGHT_LOAD = 1000, 0.2


def items(size: int) -> pd.DataFrame:
    """Typical items, among which some have an interior π."""
    frame, hard = catalogue(size), suite_items("hard").set_index("name")
    interior = hard.loc[hard.index.str.startswith("interior"), frame.columns].to_numpy()
    rows = np.arange(0, size, _INTERIOR_EVERY)
    frame.iloc[rows] = interior[np.arange(len(rows)) % len(interior)]
    return frame


def _coefficients(frame: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """The cost's constant, and the six numbers that the rest of it depends on, for each item."""
    columns = {name: frame[name].to_numpy() if name in frame else 0.0 for name in NUMERIC_FIELDS}
    terms = cost_terms(Parameters(**columns, continuous=False), *_FIXED, 1, 1, "paper")
    curve = expansion_of(terms, "paper").curve()
    return tuple(getattr(curve, field.name) for field in fields(curve))


def _lean(expm1: Any, lot: Any, fixed: Any, holding: Any, *failures: Any) -> Any:
    failure, failure_stock, rate, delay = failures
    some = -expm1(-rate * lot)
    return (fixed + holding * lot * lot + some * (failure + failure_stock * lot)) / (
        lot + some * delay
    )


def by_elementwise(frame: pd.DataFrame) -> np.ndarray:
    base, *arguments = _coefficients(frame)
    cost, start = partial(_lean, np.expm1), np.sqrt(arguments[0] / arguments[1])
    found = elementwise.bracket_minimum(
        cost, start, xl0=start / 2, xr0=start * 2, xmin=0, args=arguments
    )
    return np.asarray(base + elementwise.find_minimum(cost, found.bracket, args=arguments).f_x)


def by_loop(frame: pd.DataFrame) -> np.ndarray:
    costs = []
    for base, *arguments in np.transpose(_coefficients(frame)).tolist():
        start = math.sqrt(arguments[0] / arguments[1])
        found = minimize_scalar(
            partial(_lean, math.expm1),
            bounds=(start / 10, start * 10),
            args=tuple(arguments),
            method="bounded",
        )
        costs.append(base + found.fun)
    return np.array(costs)


def _growth(size: int) -> list[float]:
    """Times at this size and ten times it: fixed, then joint.

    The small table is timed as the mean of ten runs, or it alone would fit into a quiet spell.
    """
    large = items(10 * size)
    sizes = (large.head(size).copy(), 10), (large, 1)

    def run(frame: pd.DataFrame, count: int, decisions: tuple[Any, ...]) -> int:
        for _ in range(count):
            solve_many(frame, *decisions)
        return count

    runs = (partial(run, *each, decisions) for decisions in (_FIXED, ()) for each in sizes)
    return [spent / count for spent, count in in_turns(*runs, runs=3)]


def _cost_of_proof(frame: pd.DataFrame) -> Iterator[Part]:
    if not (runs := beside_release(frame)):
        yield f"The comparison with release {RELEASE} is skipped, as there is no git history here."
        return
    targets, singles = Targets(), min(SINGLES, len(frame))
    for task, ((today, _), (released, _)) in runs.items():
        what = f"joint, {task}, against release {RELEASE}"
        targets.at_most(what, today / released, 1.25, "times as long")
    yield targets.grid()
    apart_by = max(abs(today / released - 1) for (_, today), (_, released) in runs.values())
    yield (
        "The release had no proof. It is taken from the git history, and each version runs in a "
        f"process of its own: `solve_many` on the {len(frame):,} items, and `solve` on each of "
        f"the first {singles}. Times are the median of seven runs, taken in turns. The total "
        f"costs differ by at most {apart_by:.0e} of themselves."
    )


def _cost_of_rules(size: int) -> Iterator[Part]:
    drawn = plant_catalogue(size)
    tables = {"as drawn": drawn, "multiples of 1": drawn.assign(run_multiple=1, order_multiple=1)}
    runs = {
        f"{name}, max_load {load:g}": partial(solve_many, table, max_load=load)
        for load in (1, _TIGHT_LOAD)
        for name, table in tables.items()
    }
    (plain, _), *ruled = in_turns(partial(solve_many, catalogue(size)), *runs.values())
    targets = Targets()
    for name, (spent, found) in zip(runs, ruled, strict=True):
        hybrids, proved = (found["sourcing"] == "hybrid").mean(), found["status"] == "optimal"
        what = f"rules {name} ({hybrids:.0%} hybrids, {(~proved).sum():,} not optimal)"
        targets.at_most(what, spent / plain, 10, "times as long")
    yield targets.grid()
    yield (
        f"The joint decision for {size:,} items with scrap, setup times and rules, drawn as the "
        f"plant suite's are, against that for as many typical items with no limit on load "
        f"({seconds(plain)}). With multiples of 1, every run and every order is a whole number. "
        "Times are the median of seven runs, taken in turns."
    )


def parts(size: int = 100_000, proved: int = _PROVED) -> Iterator[Part]:
    frame, targets = items(size), Targets()
    sample = frame.head(_LOOPED)
    (fixed, ours), (joint, free), (on_arrays, array_costs), (looped, loop_costs) = in_turns(
        partial(solve_many, frame, *_FIXED),
        partial(solve_many, frame),
        partial(by_elementwise, frame),
        partial(by_loop, sample),
    )
    looped *= size / len(sample)
    singles = items_of(frame.head(proved))
    alone = [timed(partial(solve, item), 5)[0] for item in singles]
    scips = [by_scip(machine_model([item], None), _SCIP_GAP, _SCIP_SECONDS) for item in singles]
    times, peak = apart(_growth, size)
    small, large = times[::2], times[1::2]

    faster, longer = "times as fast", "times as long"
    targets.at_least("n and π fixed, against elementwise", on_arrays / fixed, 8, faster)
    targets.at_least("n and π fixed, against a minimize_scalar loop", looped / fixed, 300, faster)
    targets.at_least("joint, against that loop with n and π fixed", looped / joint, 2, faster)
    ratio = median(scip.seconds / own for scip, own in zip(scips, alone, strict=True))
    targets.at_least("one item, joint, against SCIP", ratio, 100, faster)
    for name, less, more in zip(("fixed", "joint"), small, large, strict=True):
        targets.at_most(f"{10 * size:,} items against {size:,}, {name}", more / less, 12, longer)
    targets.at_most(f"{10 * size:,} items, peak memory with the input", peak, 2000, "MB")
    yield targets.grid()

    def beats_us(costs: Any, own: pd.DataFrame) -> str:
        return f"{np.max(1 - costs / own['cost'].to_numpy()[: len(costs)]):.0e}"

    scip_costs = np.array([scip.cost for scip in scips])
    yield Grid(
        ("Run", "Time", "Most by which it beats our cost"),
        [
            [f"solve_many, fixed, {size:,} items", seconds(fixed), ""],
            ["scipy.optimize.elementwise", seconds(on_arrays), beats_us(array_costs, ours)],
            ["minimize_scalar loop", seconds(looped), beats_us(loop_costs, ours)],
            [f"solve_many, joint, {size:,} items", seconds(joint), ""],
            [f"solve_many, joint, {10 * size:,} items", seconds(large[1]), ""],
            ["solve, joint, median item", seconds(median(alone)), ""],
            [
                "SCIP, median item",
                seconds(median(s.seconds for s in scips)),
                beats_us(scip_costs, free),
            ],
        ],
    )
    mixed = int((free["sourcing"] == "hybrid").sum())
    yield (
        f"The items are drawn as the typical suite's are, and every {_INTERIOR_EVERY:,}th is one "
        f"with an interior π ({mixed:,} come out as hybrids). Fixed means n = 3 and π = 0.4. Our "
        "times include validation, the breakdown, warnings and the table. The peers minimise a "
        "closed form in the lot alone, whose six coefficients are worked out once for all items, "
        "within their time. They start from the textbook lot and keep their default tolerances. "
        f"The loop runs {len(sample):,} items on plain floats, and its time is scaled up. SCIP "
        f"takes the first {proved} items as blocks, to a gap of {_SCIP_GAP:g} or for "
        f"{_SCIP_SECONDS} s. Other times are the median of seven runs, taken in turns. For "
        "growth, one run of the large table is set against ten in a row of the small one, "
        "and the median is of three."
    )
    yield from _cost_of_proof(frame)
    yield from _cost_of_rules(max(size // 10, 1))
