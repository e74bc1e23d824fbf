"""Solving one item again as its inputs change: sweeps, price thresholds and sensitivities."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np
import pandas as pd

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Template, all_parameters, parameter_fields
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

# A value of an input. None leaves it out, and a mapping is for a parameter such as price breaks.
Setting: TypeAlias = float | str | Mapping[float, float] | None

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
    item: pd.DataFrame,
    axes: Mapping[str, Iterable[Setting]],
    options: Options,
    extensions: Sequence[Template] = (),
) -> pd.DataFrame:
    """The item's best policy at each combination of values, with those values first."""
    points = pd.DataFrame(product(*axes.values()), columns=list(axes))
    inputs = {name: points[name] for name in axes if name != "lot_size"}
    copies = item.iloc[np.zeros(len(points), dtype=int)].reset_index(drop=True)
    table = Table(copies.assign(**inputs), extensions)
    lots = points["lot_size"].to_numpy(float) if "lot_size" in axes else None
    results = solve_table(table, options, lots)
    if "shipments" in axes:
        points["shipments"] = points["shipments"].astype(int)
    swept = pd.concat([points, results.drop(columns=list(axes))], axis=1)
    swept.attrs = results.attrs
    return swept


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


def _rules_to_keep(stated: Mapping[str, float]) -> Iterator[str]:
    for names in RULE_FIELDS.values():
        least, most, multiple = (stated.get(name, 0.0) for name in names)
        if not rule_of(least * (1 + NUDGE), most, multiple).is_possible():
            yield names[0]
        if not rule_of(least, most * (1 - NUDGE), multiple).is_possible():
            yield names[1]
        yield names[2]


def sensitivities(
    item: pd.DataFrame, options: Options, extensions: Sequence[Template] = ()
) -> pd.DataFrame:
    """The change in the best cost with each input NUDGE "lower" and "higher", largest first.

    The inputs are the fields and the extensions' parameters. NaN is where the changed item has no
    policy. A share stops at 1. A multiple is not moved, and neither is a minimum or maximum that
    could then contradict the other rules.
    """
    own = all_parameters(extensions)
    base = {
        str(name): cell for name, cell in item.filter([*RANGES, "delivery", *own]).iloc[0].items()
    }
    for extension in Table(item, extensions).extensions_of(0):
        for name, field in parameter_fields(extension).items():
            if field.is_number:
                base[name] = getattr(extension, name)
    ranges = {
        name: field.range for name, field in (NUMERIC_FIELDS | own).items() if field.is_number
    }
    stated = {name: float(base[name]) for name in ranges if pd.notna(base.get(name))}
    fixed = set(_rules_to_keep(stated))
    names = [name for name, value in stated.items() if 0 < value < np.inf and name not in fixed]
    rows = [base]
    for name, factor in product(names, (1 - NUDGE, 1 + NUDGE)):
        # The spread cannot exceed the rate, so the whole range of defect shares moves together.
        moved = {name, "defect_spread"} & stated.keys() if name == "defect_rate" else {name}
        rows.append(base | {each: min(stated[each] * factor, ranges[each].high) for each in moved})
    costs = solve_table(Table(pd.DataFrame(rows), extensions), options)["cost"].to_numpy()
    changes = pd.DataFrame(costs[1:].reshape(-1, 2) - costs[0], names, ["lower", "higher"])
    return changes.loc[changes.abs().max(axis=1).sort_values(ascending=False, kind="stable").index]
