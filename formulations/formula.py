"""The cost formula, written once for floats, arrays, mpmath numbers and Pyomo expressions.

Every term of the cost per cycle (Eqs. 14 and 26) is multiplied by λ/Q, so that it reads as a cost
per year and nothing is divided by demand. docs/model.md gives the symbols.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridlot.formulations.item import Parameters

COST_MODELS = ("paper", "corrected", "full")
BREAKDOWN = {
    "setup": "setting up runs",
    "production": "making",
    "rework": "reworking defects",
    "ordering": "placing orders",
    "purchase": "buying",
    "shipping": "shipping",
    "vendor_holding": "holding stock at the vendor",
    "buyer_holding": "holding stock at the buyer",
    "failures": "machine failures",
    "safety_stock": "holding safety stock",
}

# Maps u = βt to the chance of no failure e, the chance of one or more F, and the mean time of
# the first as a share of the run, (F - u·e)/u, counted as 0 in a run that has none.
FirstFailure = Callable[[Any], tuple[Any, Any, Any]]


def first_failure_from(library: Any) -> FirstFailure:
    """Bind the exponential distribution to a library with `exp` and `expm1`."""

    def first_failure(u: Any) -> tuple[Any, Any, Any]:
        none, some = library.exp(-u), -library.expm1(-u)
        return none, some, (some - u * none) / (u + 1e-300)  # 0, not 0/0, at u = 0

    return first_failure


ON_ARRAYS = first_failure_from(np)


@dataclass(slots=True)
class Terms:
    """The formula's coefficients for given n and π, grouped by what each multiplies."""

    # 1/Q
    setup: Any
    ordering: Any
    dispatch: Any
    # 1
    production: Any
    purchase: Any
    rework: Any
    freight: Any
    # Q
    work_in_process: Any
    vendor_stock: Any
    buyer_stock: Any
    # a moment of the failures, as shown
    repair: Any  # m1/Q
    delayed_stock: Any  # m1
    buyer_cover: Any  # m2/Q
    stalled_output: Any  # a·ms/t
    safety_in_repair: Any  # m1/Q
    safety_in_run: Any  # F
    safety_in_cycle: Any  # s
    # not costs
    made: Any  # a
    load: Any  # ρ
    failures_per_unit: Any  # u/Q
    repair_demand: Any  # λg

    @property
    def fixed(self) -> Any:
        return self.setup + self.ordering + self.dispatch

    @property
    def variable(self) -> Any:
        return self.production + self.purchase + self.rework + self.freight

    @property
    def holding(self) -> Any:
        return self.work_in_process + self.vendor_stock + self.buyer_stock

    @property
    def stalled_stock(self) -> Any:
        return self.made * self.stalled_output


def machine_load(item: Parameters, made_share: Any, defect_share: Any) -> Any:
    """ρ: the share of a failure-free cycle that is spent making and reworking."""
    per_unit = 1 / item.production_rate + defect_share / item.rework_rate
    return made_share * (item.demand_rate * per_unit)


def cost_terms(
    item: Parameters, shipments: Any, share: Any, makes: Any, buys: Any, cost_model: str
) -> Terms:
    demand, defects, n, a = item.demand_rate, item.defect_rate, shipments, 1 - share
    h, h1, h2 = item.holding_cost, item.rework_holding_cost, item.buyer_holding_cost
    g = item.repair_time
    repair_demand = demand * g
    load = machine_load(item, a, defects)

    defects_squared = defects * defects
    if cost_model == "full":
        defects_squared = defects_squared + item.defect_spread * item.defect_spread / 3
    in_rework = (2 * h * defects + (h1 - h) * defects_squared) / item.rework_rate

    shipping_phase = (1 - load) / 2
    per_shipment = shipping_phase / n
    vendor_stock = h * (shipping_phase - per_shipment)  # Eq. 23
    buyer_stock = h2 * (per_shipment + load / 2)  # Eq. 24
    safety = makes * (item.safety_holding_cost * repair_demand)
    replacement = (item.safety_unit_cost + item.unit_shipping_cost) * repair_demand

    return Terms(
        setup=makes * (demand * item.setup_cost),
        ordering=buys * (demand * item.outsourced_setup_cost),
        dispatch=n * (demand * item.shipment_cost),
        production=a * (demand * item.unit_cost),
        purchase=share * (demand * item.outsourced_unit_cost),
        rework=a * (demand * item.rework_cost * defects),
        freight=demand * item.unit_shipping_cost,
        work_in_process=a**2 * (demand * (h / item.production_rate + in_rework) / 2),
        vendor_stock=vendor_stock,
        buyer_stock=buyer_stock,
        repair=demand * (item.repair_cost + replacement),
        delayed_stock=repair_demand * (vendor_stock + buyer_stock + h2 / 2),
        buyer_cover=h2 * repair_demand * repair_demand / 2,
        stalled_output=h * repair_demand,
        safety_in_repair=safety * repair_demand,
        safety_in_run=safety * load,
        safety_in_cycle=safety,
        made=a,
        load=load,
        failures_per_unit=a * (item.failure_rate / item.production_rate),
        repair_demand=repair_demand,
    )


def cost_parts(
    terms: Terms,
    lot: Any,
    cost_model: str,
    first_failure: FirstFailure = ON_ARRAYS,
    per_lot: Any = None,
) -> tuple[dict[str, Any], Any]:
    """The parts of the cost, and the stretch that divides them to give costs per year.

    The stretch is the mean cycle time over Q/λ: repairs lengthen the cycle (Eq. A-2).
    `per_lot` is 1/Q, for a caller that has its own way to write that.
    """
    per_lot = 1 / lot if per_lot is None else per_lot
    u = terms.failures_per_unit * lot
    none, some, first_time = first_failure(u)
    if cost_model == "full":
        count, times = u, u / 2
        count_per_unit = terms.failures_per_unit
        square_per_unit = count_per_unit * (1 + u)
    else:
        count, times = some, first_time
        count_per_unit = square_per_unit = some * per_lot
    # Eq. A-1 weights the safety stock of a failure-free cycle by F, where Eq. 28 implies e.
    safety_weight = some if cost_model == "paper" else none

    parts = {
        "setup": terms.setup * per_lot,
        "production": terms.production,
        "rework": terms.rework,
        "ordering": terms.ordering * per_lot,
        "purchase": terms.purchase,
        "shipping": terms.dispatch * per_lot + terms.freight,
        "vendor_holding": (terms.work_in_process + terms.vendor_stock) * lot,
        "buyer_holding": terms.buyer_stock * lot,
        "failures": terms.repair * count_per_unit
        + terms.delayed_stock * count
        + terms.buyer_cover * square_per_unit
        + terms.stalled_stock * times,
        "safety_stock": terms.safety_in_repair * count_per_unit
        + terms.safety_in_run * some
        + terms.safety_in_cycle * safety_weight,
    }
    return parts, 1 + terms.repair_demand * count_per_unit


def policy_cost(
    item: Parameters,
    lot: Any,
    shipments: Any,
    share: Any,
    cost_model: str,
    first_failure: FirstFailure = ON_ARRAYS,
) -> Any:
    """Expected cost per year (Eq. 30) of numbers that are already validated."""
    terms = cost_terms(item, shipments, share, share < 1, share > 0, cost_model)
    parts, stretch = cost_parts(terms, lot, cost_model, first_failure)
    return sum(parts.values()) / stretch
