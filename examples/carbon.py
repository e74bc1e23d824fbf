"""A tax on emissions, and a cap on them. Use either, or both.

hybridlot solve --with examples/carbon.py:CarbonCap --set carbon_cap=11000
"""

from dataclasses import dataclass, field

import hybridlot as hl


def emissions(policy):
    """In kilograms a year, with made-up factors: a unit made emits more than a unit bought."""
    goods = 3 * policy.made + 1.2 * policy.bought
    runs_and_shipments = (400 * policy.makes + 60 * policy.shipments) / policy.cycle_time
    return goods + runs_and_shipments + 0.5 * (policy.vendor_stock + policy.buyer_stock)


@dataclass(frozen=True)
class CarbonTax(hl.Extension):
    carbon_tax: float = field(default=0.05, metadata={"unit": "money per kg"})

    def costs(self, item, policy):
        return {"carbon": self.carbon_tax * emissions(policy)}

    def reports(self, item, policy):
        return {"emissions": emissions(policy)}


@dataclass(frozen=True)
class CarbonCap(hl.Extension):
    carbon_cap: float = field(default=11_000, metadata={"unit": "kg per year"})

    def limits(self, item, policy):
        return {"emissions": (emissions(policy), self.carbon_cap)}


if __name__ == "__main__":
    print(hl.solve(hl.PAPER_EXAMPLE, extensions=[CarbonTax()]), end="\n\n")
    print(hl.solve(hl.PAPER_EXAMPLE, extensions=[CarbonCap()]))
