"""The cost formula, written once for floats, arrays, intervals, mpmath numbers and Pyomo.

Every term of the cost per cycle (Eqs. 14 and 26) is multiplied by λ/Q, so that it reads as a cost
per year and nothing is divided by demand. docs/model.md gives the symbols.

A term is a coefficient times one `Factor` of the lot size. The search derives its curves and
bounds from the list of terms, so a new term needs only a line here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, Generic, Protocol, TypeAlias

import numpy as np

from hybridlot.formulations.numbers import N, Switch, plain
from hybridlot.formulations.parameters import Parameters, is_absent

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
    "scrap": "disposing of scrap",
}

# Maps u = βt to the chance of no failure e, the chance of one or more F, and the mean time of
# the first as a share of the run, (F - u·e)/u, counted as 0 in a run that has none.
FirstFailure: TypeAlias = Callable[[N], tuple[N, N, N]]


class Exponentials(Protocol):
    """NumPy, or a context of mpmath."""

    @property
    def exp(self) -> Callable[..., Any]: ...
    @property
    def expm1(self) -> Callable[..., Any]: ...


def first_failure_from(library: Exponentials) -> FirstFailure[Any]:
    """Bind the exponential distribution to a library with `exp` and `expm1`."""

    def first_failure(u: N) -> tuple[N, N, N]:
        minus = -u
        none, some = library.exp(minus), -library.expm1(minus)
        return none, some, (some - u * none) / (u + 1e-300)  # 0, not 0/0, at u = 0

    return first_failure


ON_ARRAYS = first_failure_from(np)


class Factor(IntEnum):
    """What a term's coefficient multiplies."""

    PER_LOT = auto()  # 1/Q
    ONE = auto()
    LOT = auto()  # Q
    COUNT_PER_LOT = auto()  # m1/Q
    SQUARE_PER_LOT = auto()  # m2/Q
    COUNT = auto()  # m1
    TIMES = auto()  # a·ms/t
    SOME = auto()  # F
    NONE = auto()  # e


# The part of the breakdown, the factor and the coefficient.
Term: TypeAlias = tuple[str, Factor, N]


@dataclass(slots=True)
class Terms(Generic[N]):
    """The formula for given n and π."""

    costs: list[Term[N]]
    made: N  # a
    load: N  # ρ, which leaves out setups
    failures_per_made: N  # u/(aQ)
    failures_per_unit: N  # u/Q
    repair_demand: N  # λg

    def total(self, factor: Factor) -> N:
        first, *others = [value for _, own, value in self.costs if own is factor] or [plain(0.0)]
        return sum(others, first)

    @property
    def fixed(self) -> N:
        return self.total(Factor.PER_LOT)

    @property
    def variable(self) -> N:
        return self.total(Factor.ONE)

    @property
    def holding(self) -> N:
        return self.total(Factor.LOT)


def scrapped_share(item: Parameters[N]) -> N:
    """φ: the share of the defects that end as scrap, at once or after rework."""
    return item.scrap_share + (1 - item.scrap_share) * item.rework_scrap_share


def started_for(item: Parameters[N], good_units: N | float) -> N:
    """The units that a run must start to give so many good ones on average."""
    scrapped = scrapped_share(item)
    return (
        plain(good_units) if is_absent(scrapped) else good_units / (1 - scrapped * item.defect_rate)
    )


def _reworked(item: Parameters[N], defects: N) -> N:
    return defects if is_absent(item.scrap_share) else (1 - item.scrap_share) * defects


def running_load(item: Parameters[N], made_share: N | float, defect_share: N) -> N:
    """ρ: the share of a failure-free cycle that is spent making and reworking."""
    per_unit = 1 / item.production_rate + _reworked(item, defect_share) / item.rework_rate
    return made_share * started_for(item, item.demand_rate * per_unit)


def machine_load(item: Parameters[N], lot: N | float, share: N | float, makes: Switch[N]) -> N:
    """The share of a failure-free cycle that is spent setting up, making and reworking."""
    return with_setups(item, running_load(item, 1 - share, item.defect_rate), lot, makes)


def with_setups(item: Parameters[N], load: N, lot: N | float, makes: Switch[N]) -> N:
    if is_absent(item.setup_time):
        return load
    return load + (item.demand_rate * item.setup_time) * makes / lot


def cost_terms(
    item: Parameters[N],
    shipments: N | float,
    share: N | float,
    makes: Switch[N],
    buys: Switch[N],
    cost_model: str,
) -> Terms[N]:
    demand, defects = item.demand_rate, item.defect_rate
    n: N = plain(shipments)
    a: N = plain(1 - share)
    h, h1, h2 = item.holding_cost, item.rework_holding_cost, item.buyer_holding_cost
    repair_demand = demand * item.repair_time
    load = running_load(item, a, defects)
    scrapped, started = scrapped_share(item), started_for(item, a)  # φ, and S/Q
    yearly_starts = started * demand
    variance = item.defect_spread * item.defect_spread / 3 if cost_model == "full" else 0.0

    squared = defects * defects if is_absent(variance) else defects * defects + variance
    surcharge = h1 - h if is_absent(scrapped) else _reworked(item, h1) - h * (1 + scrapped)
    in_rework = _reworked(item, 2 * h * defects + surcharge * squared) / item.rework_rate
    in_process = started**2 * (demand * (h / item.production_rate + in_rework) / 2)
    safety = item.safety_holding_cost * repair_demand * makes
    replacement = (item.safety_unit_cost + item.unit_shipping_cost) * repair_demand
    stalled = started_for(item, h * repair_demand)
    costs: list[Term[N]] = [
        ("setup", Factor.PER_LOT, demand * item.setup_cost * makes),
        ("production", Factor.ONE, yearly_starts * item.unit_cost),
        ("rework", Factor.ONE, yearly_starts * (item.rework_cost * _reworked(item, defects))),
        ("ordering", Factor.PER_LOT, demand * item.outsourced_setup_cost * buys),
        ("purchase", Factor.ONE, share * (demand * item.outsourced_unit_cost)),
        ("shipping", Factor.ONE, demand * item.unit_shipping_cost),
        ("vendor_holding", Factor.LOT, in_process),
        ("failures", Factor.COUNT_PER_LOT, demand * (item.repair_cost + replacement)),
        ("safety_stock", Factor.COUNT_PER_LOT, safety * repair_demand),
    ]
    # Scrap makes the lot random: its variance over Q², and its covariance with the load.
    lot_variance: N | float = 0.0
    covariance: N | float = 0.0
    if not is_absent(scrapped):
        costs.append(("scrap", Factor.ONE, yearly_starts * (scrapped * defects * item.scrap_cost)))
        if not is_absent(variance):
            spread = started**2 * (scrapped * variance)
            lot_variance = spread * scrapped
            covariance = -spread * (_reworked(item, demand) / item.rework_rate)

    def after_lot() -> list[Term[N]]:
        shipping_phase, making_phase = (1 - load) / 2, load / 2
        per_shipment = shipping_phase / n  # SCIP is far slower with a factor of 1 - 1/n
        vendor = h * (shipping_phase - per_shipment)  # Eq. 23
        buyer = h2 * (per_shipment + making_phase)  # Eq. 24
        terms: list[Term[N]] = [
            ("shipping", Factor.PER_LOT, n * (demand * item.shipment_cost)),
            ("vendor_holding", Factor.LOT, vendor),
            ("buyer_holding", Factor.LOT, buyer),
            ("failures", Factor.COUNT, repair_demand * (vendor + buyer + h2 / 2)),
            ("failures", Factor.SQUARE_PER_LOT, h2 * repair_demand * repair_demand / 2),
            ("failures", Factor.TIMES, stalled),
            ("safety_stock", Factor.SOME, safety * load),
            # Eq. A-1 weights the safety stock of a failure-free cycle by F; Eq. 28 implies e.
            ("safety_stock", Factor.SOME if cost_model == "paper" else Factor.NONE, safety),
        ]
        if not is_absent(lot_variance):
            longer = (lot_variance - covariance) / 2
            terms.append(("vendor_holding", Factor.LOT, h * longer * (1 - 1 / n)))
            terms.append(("buyer_holding", Factor.LOT, h2 * (longer / n + covariance / 2)))
        return terms

    def continuous() -> list[Term[N]]:
        drawn = (a**2 + share**2 + lot_variance) / 2 - (a * load + covariance)
        return [
            ("vendor_holding", Factor.LOT, h * drawn),
            ("failures", Factor.TIMES, stalled * (1 - demand / item.production_rate)),
            # With the term in m1/Q above, the safety stock is held all year.
            ("safety_stock", Factor.SOME, safety),
            ("safety_stock", Factor.NONE, safety),
        ]

    if isinstance(item.continuous, np.ndarray):
        for rows, terms in ((~item.continuous, after_lot()), (item.continuous, continuous())):
            costs += [(part, factor, value * rows) for part, factor, value in terms]
    else:
        costs += continuous() if item.continuous else after_lot()
    rate = started_for(item, item.failure_rate / item.production_rate)
    return Terms(costs, a, load, rate, a * rate, repair_demand)


def cost_parts(
    terms: Terms[N],
    lot: N,
    cost_model: str,
    first_failure: FirstFailure[N] = ON_ARRAYS,
    per_lot: N | None = None,
    some_per_lot: N | None = None,
) -> tuple[dict[str, N], N]:
    """The parts of the cost, and the stretch that divides them to give costs per year.

    The stretch is the mean cycle time over Q/λ: repairs lengthen the cycle (Eq. A-2).
    `per_lot` is 1/Q and `some_per_lot` is F/Q, for a caller that has its own way to write them.
    """
    per_lot = 1 / lot if per_lot is None else per_lot
    u = terms.failures_per_unit * lot
    none, some, first_time = first_failure(u)
    if cost_model == "full":
        count, times = u, u / 2
        count_per_lot = terms.failures_per_unit
        square_per_lot = count_per_lot * (1 + u)
    else:
        count, times = some, first_time
        count_per_lot = square_per_lot = some * per_lot if some_per_lot is None else some_per_lot
    factors = {
        Factor.PER_LOT: per_lot,
        Factor.LOT: lot,
        Factor.COUNT_PER_LOT: count_per_lot,
        Factor.SQUARE_PER_LOT: square_per_lot,
        Factor.COUNT: count,
        Factor.TIMES: terms.made * times,
        Factor.SOME: some,
        Factor.NONE: none,
    }
    parts: dict[str, N] = dict.fromkeys(BREAKDOWN, plain(0.0))
    for part, factor, coefficient in terms.costs:
        amount = coefficient if factor is Factor.ONE else coefficient * factors[factor]
        parts[part] = amount if is_absent(parts[part]) else parts[part] + amount
    return parts, 1 + terms.repair_demand * count_per_lot


def policy_cost(
    item: Parameters[N],
    lot: N | float,
    shipments: N | float,
    share: N | float,
    cost_model: str,
    first_failure: FirstFailure[N] = ON_ARRAYS,
) -> N:
    """Expected cost per year (Eq. 30) of numbers that are already validated."""
    makes, buys = plain(share) < 1, plain(share) > 0
    terms = cost_terms(item, shipments, share, makes, buys, cost_model)
    parts, stretch = cost_parts(terms, plain(lot), cost_model, first_failure)
    return sum(parts.values()) / stretch
