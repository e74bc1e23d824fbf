"""Planned backorders in the textbook EPQ.

Over a cycle the stock is a triangle. Backordering a share b of its height lowers it, which leaves
(1 - b)² of its area as stock and turns b² of it into backorders.

hybridlot solve ITEMS.csv --with examples/backorders.py:Backorders --set delivery=continuous
"""

from dataclasses import dataclass, field

import hybridlot as hl

# The EPQ example of the R package Inventorymodel, whose answer is a lot of 641.0928 at 935.9019.
ITEM = hl.Item(
    demand_rate=500, production_rate=600, setup_cost=600, holding_cost=9.6, delivery="continuous"
)


@dataclass(frozen=True)
class Backorders(hl.Extension):
    backorder_cost: float = field(default=100, metadata={"unit": "money per unit per year"})

    def decisions(self, item):
        if not item.continuous or item.has_supplier or item.defect_rate or item.failure_rate:
            raise hl.InputError(
                "the stock must be one triangle, which needs continuous delivery, "
                "and no supplier, defects or failures"
            )
        return {"backordered_share": hl.Real(0, 1)}

    def costs(self, item, policy):
        share, triangle = policy.backordered_share, policy.vendor_stock
        return {
            "backorders": self.backorder_cost * share**2 * triangle,
            "holding_saved": item.holding_cost * ((1 - share) ** 2 - 1) * triangle,
        }

    def reports(self, item, policy):
        return {"most_backorders": policy.backordered_share * 2 * policy.vendor_stock}


if __name__ == "__main__":
    print(hl.solve(ITEM, extensions=[Backorders()]))
