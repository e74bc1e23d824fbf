"""Values that a field allows, but that most often come of a wrong unit or a wrong column."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.item import FIELDS, HOLDING

# Arrays by field, with NaN where a value is not given. "price" is the cost of a unit, and
# "demand_periods" how many of the periods for which the demand was stated make a year.
Known = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Implausible:
    """`meant` lists what else the value may be, most likely first, each as a field and a unit."""

    fields: tuple[str, ...]
    test: Callable[[np.ndarray, Known], np.ndarray]
    wording: str
    meant: tuple[str, ...] = ()
    if_guessed: bool = False  # it is an ordinary value where the user has stated the unit


_HOLDING_COSTS = tuple(name for name, field in FIELDS.items() if field.unit == HOLDING)
_SPEED_UNITS = ("{} (per hour)", "{} (per day)", "{} (minutes per piece)", "{} (per year)")
_LEAD_UNITS = ("{} (days)", "{} (weeks)", "{} (months)", "{} (years)")
_PERIODS = ("{} (per day)", "{} (per week)", "{} (per month)", "{} (per year)")
_TIME_UNITS = ("{} (hours)", "{} (minutes)", "{} (days)", "{} (years)")

FREE_SUPPLIER = Implausible(
    ("outsourced_unit_cost",), lambda price, _: price == 0, "a supplier who charges nothing"
)
IMPLAUSIBLE = (
    FREE_SUPPLIER,
    Implausible(
        ("production_rate",),
        lambda speed, item: (speed > 0) & ((speed < 1) | (speed < item["demand_rate"] / 10)),
        "a speed below 1 a year or under a tenth of demand",
        _SPEED_UNITS,
    ),
    Implausible(
        ("rework_rate",),
        lambda speed, item: (speed > 0) & ((speed < 1) | (speed < item["demand_rate"] / 100)),
        "a speed below 1 a year or under a hundredth of demand",
        _SPEED_UNITS,
    ),
    Implausible(
        ("repair_time",), lambda time, _: time > 0.1, "a repair of over five weeks", _TIME_UNITS
    ),
    Implausible(
        ("failure_rate",),
        lambda rate, _: (rate > 0) & (rate < 0.01),
        "under one failure in a century",
        ("{} (per hour)", "{} (per day)", "{} (per year)"),
    ),
    Implausible(
        ("mtbf",),
        lambda rate, _: (rate > 0) & (rate < 0.1),
        "over ten years between failures",
        _TIME_UNITS,
    ),
    Implausible(
        ("defect_rate", "scrap_rate"),
        lambda share, _: share >= 0.5,
        "more bad units than good",
        ("{} (%)", "{} (fraction)"),
    ),
    Implausible(
        _HOLDING_COSTS,
        lambda cost, item: (cost > 0) & (cost < 0.01 * item["price"] * (1 - 1e-9)),
        "under 1% of the unit cost a year",
        ("{} (fraction)", "{} (money per unit per month)", "{} (money per unit per year)"),
    ),
    Implausible(
        ("holding_cost",),
        lambda cost, item: (item["price"] > 0) & (cost > item["price"] * (1 + 1e-9)),
        "more than the unit cost a year",
        ("{} (%)", "{} (money per unit per year)"),
    ),
    Implausible(
        ("setup_time",), lambda time, _: time > 0.1, "a setup of over five weeks", _TIME_UNITS
    ),
    Implausible(
        ("scrap_cost",),
        lambda cost, item: (item["price"] > 0) & (cost > 10 * item["price"]),
        "over ten times the unit cost",
        ("{} (money per unit)", "{} (money per 1000)"),
    ),
    Implausible(
        ("min_run", "run_multiple", "min_order", "order_multiple"),
        lambda size, item: size > 10 * item["demand_rate"],
        "over ten years of demand",
        ("{} (per 1000)",),
    ),
    Implausible(
        ("max_run", "max_order"),
        lambda size, item: (size > 0) & (size < item["demand_rate"] / 10_000),
        "over 10,000 lots a year",
        ("{} (thousands)", "{} (dozens)"),
    ),
    Implausible(
        ("price_unit",),
        lambda count, _: (count > 0) & ~np.isin(count, 10 ** np.arange(7)),
        "no power of ten, and so perhaps a price",
        ("{}",),
        if_guessed=True,
    ),
    Implausible(
        ("lead_time", "outsourced_lead_time"),
        lambda time, _: time > 0.5,
        "over six months",
        _LEAD_UNITS,
    ),
    Implausible(
        ("lead_time_std",),
        lambda std, item: std > np.fmax(item["lead_time"], item["outsourced_lead_time"]),
        "more than the lead time itself",
        _LEAD_UNITS,
    ),
    Implausible(
        ("demand_std",),
        lambda std, item: std > 3 * item["demand_rate"],
        "over three times a year's demand",
        _PERIODS[::-1],
    ),
    # Tables with a year's demand often give the standard deviation of a day's or a week's.
    Implausible(
        ("demand_std",),
        lambda std, item: (
            (item["demand_periods"] == 1) & (std > 0) & (std < item["demand_rate"] / 20)
        ),
        "under 5% of a year's demand, so perhaps for a shorter period",
        _PERIODS,
        if_guessed=True,
    ),
    Implausible(
        ("service_level",),
        lambda share, _: share < 0.5,
        "a shortage in most cycles",
        ("{} (fraction)", "{} (%)"),
    ),
)
# For a cost that stands among a file's own results.
TOTALS = tuple(
    Implausible(
        names,
        lambda cost, _: cost > 0,
        "among the file's own results, so perhaps a yearly total",
        (unit,),
    )
    for names, unit in (
        (("holding_cost",), "{} (money per unit per year)"),
        (("setup_cost", "outsourced_setup_cost"), "{} (money per order)"),
    )
)
