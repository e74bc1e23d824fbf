"""The extended suite: typical items, each with extensions that are sized to change its policy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from random import Random

import pandas as pd

from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import Extension
from hybridlot.formulations.extensions.outcomes import decisions_of
from hybridlot.formulations.extensions.price_breaks import PriceBreaks
from hybridlot.formulations.extensions.quantities import Quantities
from hybridlot.formulations.extensions.random_demand import RandomDemand
from hybridlot.formulations.item import Item, item_from, parameters_of
from hybridlot.formulations.numbers import Floats
from hybridlot.harness.suites.extensions import (
    EmissionCharge,
    EmissionQuota,
    FasterRuns,
    PlannedBackorders,
    StorageRoom,
    SweetSpot,
    TruckFleet,
    emissions,
)
from hybridlot.harness.suites.plain import Fields, log_uniform, plant_catalogue, plausible_fields
from hybridlot.solvers.single import solve

_PLAIN_EACH = 2  # items of each family, which one with a plant's rules follows


def _rounded(value: Floats) -> float:
    """So that the suite does not depend on a solver's last digits."""
    return float(f"{value:.3g}")


@dataclass(frozen=True)
class _Sizing:
    """An item, its best policies with no extensions when making and when buying, and a draw."""

    item: Item
    making: Quantities[Floats]
    buying: Quantities[Floats]
    between: Callable[[float, float], float]

    def times(self, size: Floats, low: float, high: float) -> float:
        return _rounded(float(size) * self.between(low, high))

    def tax(self) -> Extension:
        return EmissionCharge(self.times(self.item.unit_cost, 0.01, 0.1))

    def cap(self) -> Extension:
        """Between what buying emits and what making does."""
        low, high = (float(emissions(each.item, each)) for each in (self.buying, self.making))
        return EmissionQuota(_rounded(low + abs(high - low) * self.between(0.3, 0.8)))

    def trucks(self) -> Extension:
        shipment = self.making.lot_size / self.making.shipments
        return TruckFleet(
            self.times(shipment, 0.2, 0.7), self.times(self.item.setup_cost, 0.05, 0.4)
        )

    def overtime(self) -> Extension:
        """The premium is on the goods, and speed saves only on the rest of the cost."""
        goods = self.making.terms.variable
        return FasterRuns(self.times(self.making.built_in_cost / goods - 1, 0.01, 0.05))

    def backorders(self) -> Extension:
        return PlannedBackorders(self.times(self.item.holding_cost, 1, 10))

    def risk(self) -> Extension:
        return RandomDemand(
            demand_std=self.times(self.item.demand_rate, 0.1, 0.5),
            lead_time=self.times(1, 0.02, 0.2),
            outsourced_lead_time=self.times(1, 0.02, 0.2),
            shortage_cost=self.times(self.item.unit_cost, 0.3, 3),
        )

    def breaks(self) -> Extension:
        """At the last break, a unit costs a little less to buy than to make."""
        price, size = (
            self.item.outsourced_unit_cost or 0.0,
            self.times(self.buying.lot_size, 1.2, 2),
        )
        cut = price - self.times(self.item.unit_cost, 0.85, 1)
        return PriceBreaks(
            {_rounded(size * 1.7**k): _rounded(price - cut * (k + 1) / 3) for k in range(3)}
        )

    def storage(self) -> Extension:
        stocks = [each.vendor_stock + each.buyer_stock for each in (self.making, self.buying)]
        has_rules = self.item.setup_time > 0  # which may allow no smaller lot
        return StorageRoom(
            self.times(stocks[0], 0.5, 0.9) if not has_rules else self.times(min(stocks), 1.02, 1.2)
        )

    def dip(self) -> Extension:
        """Deep enough to pay for a lot that is well off the best one."""
        running = self.making.built_in_cost - self.making.terms.variable
        size = self.times(self.making.lot_size, 1.2, 1.8)
        return SweetSpot(size, self.times(1, 0.003, 0.03), self.times(running, 0.25, 0.5))


_FAMILIES: dict[str, tuple[Callable[[_Sizing], Extension], ...]] = {
    "carbon tax": (_Sizing.tax,),
    "carbon cap": (_Sizing.cap,),
    "trucks": (_Sizing.trucks,),
    "overtime": (_Sizing.overtime,),
    "backorders": (_Sizing.backorders,),
    "random demand": (_Sizing.risk,),
    "price breaks": (_Sizing.breaks,),
    "storage": (_Sizing.storage,),
    "narrow dip": (_Sizing.dip,),
    "trucks and breaks": (_Sizing.trucks, _Sizing.breaks),
    "risk and storage": (_Sizing.risk, _Sizing.storage),
    "green plant": (_Sizing.trucks, _Sizing.overtime, _Sizing.tax, _Sizing.cap),
}


def _best_at(item: Item, share: float) -> Quantities[Floats]:
    best = solve(item, outsourced_share=share)
    chosen = decisions_of(best.lot_size, best.shipments, share, {})
    return ExtendedItem[Floats](parameters_of(item), (), best.cost_model).at(chosen).policy


@cache
def extended_items() -> list[tuple[Fields, tuple[Extension, ...]]]:
    """Each item's fields, for `item_from`, and its extensions."""
    random, items = Random(1913), []
    plants = plant_catalogue(len(_FAMILIES), seed=1913).to_dict("records")
    for (family, makers), plant in zip(_FAMILIES.items(), plants, strict=True):
        rows = [plausible_fields(random) for _ in range(_PLAIN_EACH)]
        rows.append({str(name): value for name, value in plant.items() if pd.notna(value)})
        for number, row in enumerate(rows, 1):
            # The machine can make everything, and making is the cheaper source.
            row["production_rate"] = max(row["production_rate"], 2 * row["demand_rate"])
            row["rework_rate"] = max(row["rework_rate"], 1.5 * row["demand_rate"])
            row["outsourced_unit_cost"] = max(
                row["outsourced_unit_cost"], _rounded(1.3 * row["unit_cost"])
            )
            if _Sizing.breaks in makers:
                row.pop("max_order", None)  # which may put every break out of reach
            item = item_from(fields := {"name": f"{family} {number}", **row})
            sizing = _Sizing(
                item, _best_at(item, 0), _best_at(item, 1), partial(log_uniform, random)
            )
            items.append((fields, tuple(make(sizing) for make in makers)))
    return items
