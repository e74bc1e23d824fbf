"""Each shipment goes in whole trucks. A step in the cost is an integer decision and a limit.

hybridlot solve --with examples/trucks.py:Trucks --set size=400
"""

from dataclasses import dataclass

import hybridlot as hl


@dataclass(frozen=True)
class Trucks(hl.Extension):
    size: float = 500  # units in a full truck
    price: float = 150  # of one truck's trip

    def decisions(self, item):
        return {"trucks": hl.Integer(1, 8)}  # for each shipment

    def costs(self, item, policy):
        return {"trucks": self.price * policy.trucks * policy.shipments / policy.cycle_time}

    def limits(self, item, policy):
        return {"truck_load": (policy.lot_size / policy.shipments, self.size * policy.trucks)}


if __name__ == "__main__":
    print(hl.solve(hl.PAPER_EXAMPLE, extensions=[Trucks()]))
