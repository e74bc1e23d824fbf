"""Overtime speeds the machine up, at a premium. The decision changes the item's own fields.

hybridlot solve --with examples/overtime.py:Overtime --set premium=0.1
"""

from dataclasses import dataclass

import hybridlot as hl


@dataclass(frozen=True)
class Overtime(hl.Extension):
    premium: float = 0.05  # the share by which a unit costs more at twice the speed

    def decisions(self, item):
        return {"speed": hl.Real(1, 3)}

    def fields(self, item, chosen):
        return {
            "production_rate": item.production_rate * chosen.speed,
            "rework_rate": item.rework_rate * chosen.speed,
            "unit_cost": item.unit_cost * (1 + self.premium * (chosen.speed - 1)),
        }


if __name__ == "__main__":
    print(hl.solve(hl.PAPER_EXAMPLE, extensions=[Overtime()]))
