"""Extensions that several test modules use, and their known optima on the paper's example.

The optima come from a grid and a local polish on an independent formula.
"""

from dataclasses import dataclass

import hybridlot as hl
from hybridlot.extensions import PriceBreaks, RandomDemand


def emissions(policy):
    per_cycle = 400 * policy.makes + 60 * policy.shipments
    stock = policy.vendor_stock + policy.buyer_stock
    return 3 * policy.made + 1.2 * policy.bought + per_cycle / policy.cycle_time + 0.5 * stock


@dataclass(frozen=True)
class Tax(hl.Extension):
    tax: float = 0.05

    def costs(self, item, policy):
        return {"carbon": self.tax * emissions(policy)}


@dataclass(frozen=True)
class Cap(hl.Extension):
    cap: float = 11_000

    def limits(self, item, policy):
        return {"emissions": (emissions(policy), self.cap)}


@dataclass(frozen=True)
class Shelf(hl.Extension):
    space: float = 400

    def limits(self, item, policy):
        return {"shelf": (policy.buyer_stock, self.space)}


@dataclass(frozen=True)
class Trucks(hl.Extension):
    size: float = 500
    price: float = 150

    def decisions(self, item):
        return {"trucks": hl.Integer(1, 8)}

    def costs(self, item, policy):
        return {"trucks": self.price * policy.trucks * policy.shipments / policy.cycle_time}

    def limits(self, item, policy):
        return {"truck_load": (policy.lot_size / policy.shipments, self.size * policy.trucks)}


@dataclass(frozen=True)
class Overtime(hl.Extension):
    premium: float = 0.05

    def decisions(self, item):
        return {"speed": hl.Real(1, 3)}

    def fields(self, item, chosen):
        return {
            "production_rate": item.production_rate * chosen.speed,
            "rework_rate": item.rework_rate * chosen.speed,
            "unit_cost": item.unit_cost * (1 + self.premium * (chosen.speed - 1)),
        }


def extension(**methods):
    """An extension named Mine, from functions of (item) or (item, policy)."""
    return type("Mine", (hl.Extension,), {k: staticmethod(v) for k, v in methods.items()})()


def risk(std, making, buying, **others):
    return RandomDemand(demand_std=std, lead_time=making, outsourced_lead_time=buying, **others)


EVERYTHING = [Trucks(), Overtime(), Tax(), Cap(12_000)]
# By name: the extensions, the cost model, the cost, Q, n, π and the own decisions.
KNOWN = {
    "tax": ([Tax()], "paper", 12_140.005716, 1178.06, 1, 0, {}),
    "cap": ([Cap()], "paper", 12_198.930232, 1774.77, 2, 0.377063, {}),
    "shelf": ([Shelf()], "paper", 11_575.627672, 794.05, 1, 0, {}),
    "trucks": ([Trucks()], "paper", 12_649.004708, 1000, 1, 0, {"trucks": 2}),
    "overtime": ([Overtime()], "paper", 11_268.683360, 1547.60, 2, 0, {"speed": 1.81446}),
    "all": (EVERYTHING, "full", 13_655.346582, 2000, 2, 0.230428, {"trucks": 2, "speed": 1.92946}),
    "service": (
        [risk(1500, 0.02, 0.15, service_level=0.95)], "paper", 11_996.565561, 1146.77, 1, 0, {},
    ),
    "quick supplier": (
        [risk(6000, 0.25, 0.01, service_level=0.98)], "paper", 14_597.239600, 1385.64, 2, 1, {},
    ),
    "shortages": (
        [risk(1500, 0.05, 0.15, lead_time_std=0.01, shortage_cost=6)],
        "paper", 12_437.038849, 1297.36, 1, 0, {},
    ),
    "breaks": (
        [PriceBreaks({2000: 2.5, 5000: 2.2})],
        "paper", 10_820, 5000, 6, 1, {"price_break_1": 1, "price_break_2": 1},
    ),
}  # fmt: skip
