"""The suites whose items have no extensions, and catalogues of any size."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from random import Random  # its `random()` gives the same stream in every version of Python
from typing import Any

import numpy as np
import pandas as pd

from hybridlot.formulations.formula import running_load
from hybridlot.formulations.item import PAPER_EXAMPLE, Item, given_fields, parameters_of
from hybridlot.formulations.numbers import Floats
from hybridlot.formulations.rules import RULE_FIELDS
from hybridlot.harness.paper.published import FAILURE_RATES
from hybridlot.solvers.single import solve

Fields = dict[str, Any]  # a row of a table of items


def log_uniform(random: Random, low: float, high: float) -> float:
    return low * math.pow(high / low, random.random())


def _draw_fields(between: Callable[[float, float], Floats]) -> Fields:
    demand, price = between(500, 200_000), between(1, 200)
    holding, speed = price * between(0.1, 0.35), demand * between(1.5, 8)
    setup, defects = demand * price * between(0.002, 0.03), between(0.005, 0.15)
    return {
        "demand_rate": demand,
        "production_rate": speed,
        "setup_cost": setup,
        "holding_cost": holding,
        "unit_cost": price,
        "outsourced_unit_cost": price * (1 + between(0.05, 0.6)),
        "outsourced_setup_cost": setup * between(0.1, 0.8),
        "defect_rate": defects,
        "defect_spread": defects * between(0.2, 1),
        "rework_rate": speed * between(0.4, 1.5),
        "rework_cost": price * between(0.1, 0.6),
        "rework_holding_cost": holding * between(1, 2),
        "failure_rate": between(0.1, 5),
        "repair_time": between(0.002, 0.03),
        "repair_cost": setup * between(1, 15),
        "safety_unit_cost": price * between(1, 1.3),
        "safety_holding_cost": holding * between(0.8, 1.5),
        "shipment_cost": setup * between(0.02, 0.6),
        "unit_shipping_cost": price * between(0.002, 0.03),
        "buyer_holding_cost": holding * between(0.8, 4),
    }


def plausible_fields(random: Random) -> Fields:
    fields = _draw_fields(partial(log_uniform, random))
    return {name: float(f"{value:.4g}") for name, value in fields.items()}


def _paper() -> Iterator[Fields]:
    yield {"name": PAPER_EXAMPLE.name, **given_fields(PAPER_EXAMPLE)}
    for rate in FAILURE_RATES:
        if rate != PAPER_EXAMPLE.failure_rate:
            yield {"name": f"β = {rate:g}", **given_fields(PAPER_EXAMPLE), "failure_rate": rate}


def _typical() -> Iterator[Fields]:
    random = Random(2021)
    for number in range(1, 101):
        yield {"name": f"typical {number}", **plausible_fields(random)}


def _extreme_scale(fields: Fields, step: int) -> Fields:
    demand, money = [(1, 1e-6), (1, 1e9), (1e9, 1e-6), (1e9, 1e9), (1e5, 1e-12)][step]
    size = demand / fields["demand_rate"]
    per_event = ("setup_cost", "outsourced_setup_cost", "repair_cost", "shipment_cost")
    sized = {*per_event, "demand_rate", "production_rate", "rework_rate"}
    return {
        name: value * (size if name in sized else 1) * (money if name.endswith("_cost") else 1)
        for name, value in fields.items()
    }


def _rare_failures(fields: Fields, step: int) -> Fields:
    return {"failure_rate": [0, 1e-15, 1e-12, 1e-8, 1e-4][step]}


def _frequent_failures(fields: Fields, step: int) -> Fields:
    return {"failure_rate": [20, 50, 100, 300, 1000][step]}


def _interior_share(fields: Fields, step: int) -> Fields:
    """Work in process grows as (1 - π)², so with cheap setups and a close price a mix wins."""
    holding, demand = fields["holding_cost"], fields["demand_rate"]
    changes = {
        "production_rate": demand * 1.3,
        "rework_rate": demand * 5,
        "setup_cost": fields["setup_cost"] / 100,
        "outsourced_setup_cost": fields["setup_cost"] / 200,
        "shipment_cost": fields["setup_cost"] * 3,
        "buyer_holding_cost": holding,
        "failure_rate": 0.1,
        "repair_time": 0.002,
    }
    # At this price the cost is level in π at the share that is aimed for.
    aim, item = 0.2 + 0.15 * step, Item(**fields | changes)
    below, above = (solve(item, outsourced_share=aim + nudge).cost for nudge in (-0.01, 0.01))
    price = fields["outsourced_unit_cost"] - (above - below) / 0.02 / demand
    return changes | {"outsourced_unit_cost": price}


def _binding_load(fields: Fields, step: int) -> Fields:
    dear = {"outsourced_unit_cost": fields["unit_cost"] * 3}
    if step < 2:
        return dear | {"production_rate": fields["demand_rate"] * [0.9, 0.7][step]}
    load = running_load(parameters_of(Item(**fields)), 1, fields["defect_rate"])
    return dear | {"max_load": load * [0.99, 0.8, 0.65][step - 2]}


def _many_shipments(fields: Fields, step: int) -> Fields:
    return {
        "shipment_cost": fields["setup_cost"] * [3e-3, 1e-3, 5e-4, 1e-5, 0][step],
        "buyer_holding_cost": fields["holding_cost"] * 4,
    }


def _near_tie(fields: Fields, step: int) -> Fields:
    make, buy = (solve(Item(**fields), outsourced_share=share).cost for share in (0, 1))
    margin = make * [1e-3, -1e-4, 1e-5, -1e-6, 1e-7][step]
    price = fields["outsourced_unit_cost"] + (make + margin - buy) / fields["demand_rate"]
    return {"outsourced_unit_cost": price}


_HARDSHIPS: dict[str, Callable[[Fields, int], Fields]] = {
    "extreme scale": _extreme_scale,
    "rare failures": _rare_failures,
    "frequent failures": _frequent_failures,
    "interior share": _interior_share,
    "binding load": _binding_load,
    "many shipments": _many_shipments,
    "near tie": _near_tie,
}


def _hard() -> Iterator[Fields]:
    random = Random(1181)
    for family, change in _HARDSHIPS.items():
        for step in range(5):
            fields = plausible_fields(random)
            changed = {name: float(f"{new:.10g}") for name, new in change(fields, step).items()}
            yield {"name": f"{family} {step + 1}", **fields, **changed}


def _plant() -> Iterator[Fields]:
    """A load limit with a dear supplier calls for a hybrid, as does a small largest run."""
    for number, row in enumerate(plant_catalogue(30, seed=1966).to_dict("records")):
        fields = {str(name): value for name, value in row.items() if pd.notna(value)}
        family = ("plant", "load limit", "short runs")[number % 3]
        if family == "load limit":
            load = running_load(parameters_of(Item(**fields)), 1, fields["defect_rate"])
            fields["max_load"] = round(0.7 * load, 3)
            fields["outsourced_unit_cost"] = 2 * fields["unit_cost"]
        elif family == "short runs":
            shortest = fields["demand_rate"] * fields["setup_time"]
            fields["min_run"], fields["max_run"] = None, math.ceil(shortest)
            fields["run_multiple"] = math.ceil(shortest / 7)
            fields["setup_cost"] = fields["outsourced_setup_cost"] = round(
                shortest * fields["unit_cost"] / 10, 2
            )
            fields["outsourced_unit_cost"] = 2 * fields["unit_cost"]
        yield {"name": f"{family} {number // 3 + 1}", **fields}


PLAIN_SUITES = {"paper": _paper, "typical": _typical, "hard": _hard, "plant": _plant}


def catalogue(size: int, seed: int = 0) -> pd.DataFrame:
    """Any number of items drawn as the typical suite's are."""
    random = Random(seed)
    parts = (
        pd.DataFrame([plausible_fields(random) for _ in range(min(10_000, size - start))])
        for start in range(0, size, 10_000)
    )
    return pd.concat(parts, ignore_index=True)


def plant_catalogue(size: int, seed: int = 0) -> pd.DataFrame:
    """Typical items with scrap, setup times and rules, a quarter of them made to stock.

    Every item can be made alone and bought alone.
    """
    random = np.random.RandomState(seed)  # its stream is the same in every version of NumPy

    def between(low: float, high: float) -> np.ndarray:
        return low * (high / low) ** random.random_sample(size)

    def chance(share: float) -> np.ndarray:
        return random.random_sample(size) < share

    fields = _draw_fields(between)
    demand, continuous = fields["demand_rate"], chance(0.25)
    fields["production_rate"] = np.maximum(fields["production_rate"], 2 * demand)
    fields["rework_rate"] = np.maximum(fields["rework_rate"], 1.5 * demand)
    fields["shipment_cost"] = np.where(continuous, 0, fields["shipment_cost"])
    fields["scrap_share"], fields["rework_scrap_share"] = between(0.05, 0.6), between(0.02, 0.3)
    fields["scrap_cost"] = fields["unit_cost"] * between(0.02, 0.3)
    fields["setup_time"] = between(0.0005, 0.02)
    fields = {name: _rounded(values, 4) for name, values in fields.items()}

    # At worst, the work takes 83% of a cycle, so a run of this size leaves time for its setup.
    shortest = {"run": 8 * demand * fields["setup_time"], "order": 1}
    for source, cost in (("run", "setup_cost"), ("order", "outsourced_setup_cost")):
        textbook = np.sqrt(2 * demand * fields[cost] / fields["holding_cost"])
        pack = np.where(chance(0.4), 1, np.ceil(_rounded(textbook * between(0.02, 0.5), 2)))
        least = np.ceil(_rounded(textbook * between(0.3, 3), 2)) * chance(0.5)
        most = np.ceil(_rounded(textbook * between(0.5, 3), 2))
        most = np.maximum(most, np.ceil(np.maximum(least, shortest[source])) + pack)
        minimum, maximum, multiple = RULE_FIELDS[source]
        fields[minimum] = np.where(least > 0, least, np.nan)
        fields[maximum] = np.where(chance(0.3), most, np.nan)
        fields[multiple] = np.where(chance(0.8), pack, np.nan)
    return pd.DataFrame(fields | {"delivery": np.where(continuous, "continuous", "after_lot")})


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To so many significant digits."""
    places = digits - 1 - np.floor(np.log10(np.where(values > 0, values, 1)))
    scale = 10 ** np.abs(places)
    up, down = np.rint(values * scale) / scale, np.rint(values / scale) * scale
    return np.asarray(np.where(places > 0, up, down))
