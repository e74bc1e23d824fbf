"""Solving one item again as its inputs change: sweeps, price thresholds and sensitivities."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import NUMERIC_FIELDS
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.rules import RULE_FIELDS, rule_of
from hybridlot.formulations.solution import SOURCINGS, sourcing_codes
from hybridlot.solvers.many import solve_table
from hybridlot.solvers.search.diagnosis import unusable
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import Options, Problems
from hybridlot.solvers.search.sourcing import best_policies
from hybridlot.solvers.table import RANGES, Table

NUDGE = 0.1  # the share by which each input is moved for its sensitivity
# The search for the supplier's prices at which the sourcing changes.
_DEAREST = 1e6  # times the cost of a unit; whatever is still bought at that price has to be
_PRICES_AT_ONCE = 32  # solved as one table, which costs little more than one item
_PRICE_TOLERANCE = 1e-9


@np.errstate(all="ignore")
def best_policy(problem: Problems, lot: float | None) -> tuple[float, int, float]:
    """One item's best lot, n and π, where the lot may be given."""
    problem = problem if lot is None else replace(problem, lot=np.array([lot], dtype=float))
    best = best_policies(newton_search(problem))
    for reason in unusable(problem, best).values():
        raise InputError(reason)
    return float(best.lot[0]), int(best.shipments[0]), float(best.share[0])


def sweep(
    item: pd.DataFrame, axes: Mapping[str, Iterable[float | str | None]], options: Options
) -> pd.DataFrame:
    """The item's best policy at each combination of values, with those values first."""
    points = pd.DataFrame(product(*axes.values()), columns=list(axes))
    inputs = {name: points[name] for name in axes if name != "lot_size"}
    table = Table(
        item.iloc[np.zeros(len(points), dtype=int)].reset_index(drop=True).assign(**inputs)
    )
    lots = points["lot_size"].to_numpy(float) if "lot_size" in axes else None
    results = solve_table(table, options, lots)
    if "shipments" in axes:
        points["shipments"] = points["shipments"].astype(int)
    return pd.concat([points, results.drop(columns=list(axes))], axis=1)


@np.errstate(all="ignore")
def price_thresholds(problem: Problems) -> list[tuple[float, str, str]]:
    """Supplier prices at which the best sourcing changes, with the sourcings below and above.

    A dearer supplier is never used more, so there are at most two. π must be free.
    """

    def sourcing_at(prices: Array) -> Array:
        copies = problem.select(np.zeros(len(prices), dtype=int))
        copies.items.outsourced_unit_cost = prices
        return sourcing_codes(best_policies(newton_search(copies)).share)

    if not problem.items.has_supplier:
        return []
    per_unit = best_policies(newton_search(problem)).cost[0] / problem.items.demand_rate[0]
    low, dearest = 0.0, _DEAREST * max(per_unit, problem.items.unit_cost[0])
    (below, last), thresholds = sourcing_at(np.array([low, dearest])), []
    while below > last:
        high, above = dearest, last
        while high - low > _PRICE_TOLERANCE * max(high, per_unit):
            prices = np.linspace(low, high, _PRICES_AT_ONCE + 2)
            codes = np.concatenate([[below], sourcing_at(prices[1:-1]), [above]])
            first = int(np.argmax(codes < below))
            low, high, above = prices[first - 1], prices[first], codes[first]
        thresholds.append((float(high), SOURCINGS[below], SOURCINGS[above]))
        low, below = high, above
    return thresholds


def _nudged(name: str, value: float, factor: float) -> float:
    return min(value * factor, RANGES[name].high)


def _rules_to_keep(stated: Mapping[str, float]) -> Iterator[str]:
    for names in RULE_FIELDS.values():
        least, most, multiple = (stated.get(name, 0.0) for name in names)
        if not rule_of(least * (1 + NUDGE), most, multiple).is_possible():
            yield names[0]
        if not rule_of(least, most * (1 - NUDGE), multiple).is_possible():
            yield names[1]
        yield names[2]


def sensitivities(item: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The change in the best cost with each field NUDGE "lower" and "higher", largest first.

    NaN is where the changed item has no policy. A share stops at 1. A multiple is not moved, and
    neither is a minimum or maximum that could then contradict the other rules.
    """
    given = item.filter(list(NUMERIC_FIELDS)).iloc[0].dropna()
    stated = {str(name): float(value) for name, value in given.items()}
    fixed = set(_rules_to_keep(stated))
    names = [name for name, value in stated.items() if 0 < value < np.inf and name not in fixed]
    base = item.filter([*RANGES, "delivery"]).iloc[0].to_dict()
    rows = [base]
    for name, factor in product(names, (1 - NUDGE, 1 + NUDGE)):
        # The spread cannot exceed the rate, so the whole range of defect shares moves together.
        moved = [name, "defect_spread"] if name == "defect_rate" else [name]
        rows.append(
            base | {each: _nudged(each, stated[each], factor) for each in moved if each in stated}
        )
    costs = solve_table(Table(pd.DataFrame(rows)), options)["cost"].to_numpy()
    changes = pd.DataFrame(costs[1:].reshape(-1, 2) - costs[0], names, ["lower", "higher"])
    return changes.loc[changes.abs().max(axis=1).sort_values(ascending=False, kind="stable").index]
