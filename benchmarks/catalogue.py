"""`solve_many` beside SciPy's minimisers, on the same formula and the same items."""

import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import elementwise, minimize_scalar

from benchmarks.measure import apart, in_turns, ratio, seconds
from hybridlot.formulations.formula import cost_terms
from hybridlot.formulations.item import NUMERIC_FIELDS, PAPER_SHARE, PAPER_SHIPMENTS
from hybridlot.formulations.numbers import N
from hybridlot.formulations.parameters import Parameters
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites import catalogue, plant_catalogue, suite_items
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.search.curve import expansion_of
from hybridlot.writers.document import Heading, Part

TITLE = "Speed on a catalogue"
_FIXED = PAPER_SHIPMENTS, PAPER_SHARE
_LOOPED = 5000  # items that the loop solves; its time is proportional to their number
_INTERIOR_EVERY = 1000  # typical items are rarely hybrids, so some are put in
_TIGHT_LOAD = 0.2  # makes about half of the items with rules hybrids, the slowest kind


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
    terms = cost_terms(Parameters(**columns), *_FIXED, 1, 1, "paper")
    curve = expansion_of(terms, "paper").curve()
    return tuple(getattr(curve, field.name) for field in fields(curve))


def _lean(expm1: Callable[[N], N], lot: N, fixed: N, holding: N, *failures: N) -> N:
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

    def run(frame: pd.DataFrame, count: int, decisions: tuple[float, ...]) -> int:
        for _ in range(count):
            solve_many(frame, *decisions)
        return count

    runs = (partial(run, *each, decisions) for decisions in (_FIXED, ()) for each in sizes)
    return [spent / count for spent, count in in_turns(*runs, runs=3)]


def _beside_scipy(size: int) -> Iterator[Part]:
    frame = items(size)
    sample = frame.head(_LOOPED)
    (fixed, ours), (on_arrays, array_costs), (looped, loop_costs) = in_turns(
        partial(solve_many, frame, *_FIXED),
        partial(by_elementwise, frame),
        partial(by_loop, sample),
    )

    def row(name: str, spent: float, costs: np.ndarray) -> list[str]:
        difference = np.abs(costs / ours["cost"].to_numpy()[: len(costs)] - 1).max()
        return [name, seconds(spent), ratio(spent / fixed), f"{difference:.0e}"]

    yield Heading(f"The lot size for {size:,} items")
    yield TextTable(
        ("Method", "Time", "Times as long", "Largest relative difference in cost"),
        [
            ["`solve_many`", seconds(fixed), "1", ""],
            row("`scipy.optimize.elementwise`", on_arrays, array_costs),
            row("`minimize_scalar` in a loop", looped * size / len(sample), loop_costs),
        ],
    )
    yield (
        f"Every item has n = {PAPER_SHIPMENTS} and π = {PAPER_SHARE}. The items are drawn as the "
        f"typical suite's are, and every {_INTERIOR_EVERY:,}th is one whose best π is interior. "
        "The time of `solve_many` includes validation, the breakdown, warnings and the table. "
        "SciPy minimises a closed form in the lot alone, whose six coefficients are worked out "
        "once for all items, within its time. It starts from the textbook lot and keeps its "
        f"default tolerances. The loop runs {len(sample):,} items on plain floats, and its time "
        "is scaled up. Times are the median of seven runs, taken in turns."
    )


def _by_size(size: int) -> Iterator[Part]:
    times, peak = apart(_growth, size)
    pairs = {"Q": times[:2], "Q, n and π": times[2:]}
    yield Heading("All three decisions, and a larger table")
    yield TextTable(
        ("Decisions", f"{size:,} items", f"{10 * size:,} items", "Times as long"),
        [[name, seconds(a), seconds(b), ratio(b / a)] for name, (a, b) in pairs.items()],
    )
    yield (
        f"`solve_many` runs in a new process, whose peak memory was {peak:,.0f} MB with the input. "
        "One run of the large table is set against ten in a row of the small one, and times are "
        "the median of three. [The solver studies](../solvers.md) time one item at a time, beside "
        "other solvers."
    )


def _with_rules(size: int) -> Iterator[Part]:
    drawn = plant_catalogue(size)
    whole = drawn.assign(run_multiple=1, order_multiple=1)
    tables = {"With rules": drawn, "With rules, in whole units": whole}
    runs = [("Typical", 1.0, catalogue(size))]
    runs += [(name, load, table) for load in (1, _TIGHT_LOAD) for name, table in tables.items()]
    measured = in_turns(*(partial(solve_many, table, max_load=load) for _, load, table in runs))
    yield Heading(f"A plant's rules, for {size:,} items")
    yield TextTable(
        ("Items", "`max_load`", "Time", "Times as long", "Hybrids", "Not proved optimal"),
        [
            [
                *(name, f"{load:g}", seconds(spent), ratio(spent / measured[0][0])),
                f"{(found['sourcing'] == 'hybrid').mean():.0%}",
                f"{(found['status'] != 'optimal').sum():,}",
            ]
            for (name, load, _), (spent, found) in zip(runs, measured, strict=True)
        ],
    )
    yield (
        "`solve_many` makes all three decisions. The items with rules also have scrap and setup "
        "times, and are drawn as the plant suite's are. In whole units, every run and every order "
        "is a multiple of 1. Times are the median of seven runs, taken in turns."
    )


def parts(size: int = 100_000) -> Iterator[Part]:
    yield from _beside_scipy(size)
    yield from _by_size(size)
    yield from _with_rules(max(size // 10, 1))
