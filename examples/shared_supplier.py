"""Made-up plants share one supplier, who is cheaper than making but cannot serve them all."""

import itertools
from functools import cache

import numpy as np
import pyomo.environ as pyo

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, solve_milp

STEP = 500  # the demands and the supplier's capacity are multiples of this


def random_plants(plants, seed):
    """Each plant's item, and the units a year that the supplier can sell."""
    rng = np.random.default_rng(seed)
    items = [
        hl.PAPER_EXAMPLE.replace(
            demand_rate=STEP * rng.integers(4, 12),
            unit_cost=rng.uniform(1.9, 2.4),
            outsourced_unit_cost=rng.uniform(1.4, 1.7),
        )
        for _ in range(plants)
    ]
    return items, STEP * round(0.45 * sum(item.demand_rate for item in items) / STEP)


def build_model(plants=3, seed=0):
    items, capacity = random_plants(plants, seed)
    model = pyo.ConcreteModel()
    model.lots = LinearLotSizingBlock(range(plants), item=dict(enumerate(items)), flows=True)
    model.supplier = pyo.Constraint(expr=sum(lot.bought for lot in model.lots.values()) <= capacity)
    model.total = pyo.Objective(expr=sum(lot.cost for lot in model.lots.values()))
    return model


def by_enumeration(plants=3, seed=0):
    """Without Pyomo: the least cost over every way to share the supplier out in steps."""
    items, capacity = random_plants(plants, seed)

    @cache
    def buying(item, units):
        return hl.solve(item, outsourced_share=units / item.demand_rate).cost

    amounts = [range(0, int(item.demand_rate) + 1, STEP) for item in items]
    return min(
        sum(map(buying, items, bought))
        for bought in itertools.product(*amounts)
        if sum(bought) <= capacity
    )


if __name__ == "__main__":
    model = build_model()
    print(solve_milp(model))
    print(f"by enumeration: {by_enumeration():.2f}")
    for lot in model.lots.values():
        made, bought = pyo.value(lot.made), pyo.value(lot.bought)
        lots = lot.solution().lot_size
        print(f"{lot.name}: makes {made:z.0f} and buys {bought:z.0f} a year, in lots of {lots:.0f}")
