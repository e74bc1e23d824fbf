"""The extensions that the extended suite uses besides the ready-made ones."""

from dataclasses import dataclass

from hybridlot.formulations.extensions.functions import exp
from hybridlot.formulations.extensions.interface import Extension, Integer, Real
from hybridlot.formulations.extensions.quantities import Decisions, Quantities
from hybridlot.formulations.numbers import N
from hybridlot.formulations.parameters import Parameters


def emissions(item: Parameters[N], policy: Quantities[N]) -> N:
    """A year's emissions. Making emits more than buying, and a setup as much as a tenth of λ."""
    per_cycle = item.demand_rate * (0.1 * policy.makes + 0.015 * policy.shipments)
    stock = policy.vendor_stock + policy.buyer_stock
    return 3 * policy.made + 1.2 * policy.bought + per_cycle / policy.cycle_time + 0.5 * stock


@dataclass(frozen=True)
class EmissionCharge(Extension):
    charge: float

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        return {"carbon": self.charge * emissions(item, policy)}


@dataclass(frozen=True)
class EmissionQuota(Extension):
    quota: float

    def limits(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, tuple[N, float]]:
        return {"emissions": (emissions(item, policy), self.quota)}


@dataclass(frozen=True)
class TruckFleet(Extension):
    """Each shipment takes a whole number of trucks."""

    truck_size: float
    trip_cost: float

    def decisions(self, item: Parameters[float]) -> dict[str, Integer]:
        return {"trucks": Integer(1, 12)}

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        return {"trucks": self.trip_cost * policy.trucks * policy.shipments / policy.cycle_time}

    def limits(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, tuple[N, N]]:
        return {"truck_load": (policy.lot_size / policy.shipments, self.truck_size * policy.trucks)}


@dataclass(frozen=True)
class FasterRuns(Extension):
    """Overtime speeds up making and reworking, and raises the cost of a unit."""

    premium: float

    def decisions(self, item: Parameters[float]) -> dict[str, Real]:
        return {"speed": Real(1, 3)}

    def fields(self, item: Parameters[N], chosen: Decisions[N]) -> dict[str, N]:
        return {
            "production_rate": item.production_rate * chosen.speed,
            "rework_rate": item.rework_rate * chosen.speed,
            "unit_cost": item.unit_cost * (1 + self.premium * (chosen.speed - 1)),
        }


@dataclass(frozen=True)
class PlannedBackorders(Extension):
    """A share of the peak stock is backordered, as in the textbook EPQ."""

    backorder_cost: float

    def decisions(self, item: Parameters[float]) -> dict[str, Real]:
        return {"backordered": Real(0, 1)}

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        share = policy.backordered
        price = self.backorder_cost * share**2 + item.holding_cost * ((1 - share) ** 2 - 1)
        return {"backorders": policy.vendor_stock * price}


@dataclass(frozen=True)
class StorageRoom(Extension):
    """Room for the mean stock at the vendor and the buyer together."""

    room: float

    def limits(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, tuple[N, float]]:
        return {"storage": (policy.vendor_stock + policy.buyer_stock, self.room)}


@dataclass(frozen=True)
class SweetSpot(Extension):
    """A rebate for lots very near one size, such as a full kiln. `width` is a share of it."""

    best_size: float
    width: float
    rebate: float

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        miss = (policy.lot_size / self.best_size - 1) / self.width
        return {"rebate": -self.rebate * exp(-(miss**2))}
