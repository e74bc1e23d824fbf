"""Made-up products and their parts. A product that is made needs parts; a bought one has them."""

import itertools
from functools import cache

import numpy as np
import pyomo.environ as pyo

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, solve_milp

STEP = 500  # the demands and the assembly line's capacity are multiples of this


def random_bill(products, parts, seed):
    """The two lists of items, the parts in each product, and the units a year that can be made."""
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 4, (products, parts))
    price = rng.uniform(0.3, 0.6, parts)
    components = [
        hl.PAPER_EXAMPLE.replace(
            production_rate=60_000,
            rework_rate=30_000,
            unit_cost=each,
            rework_cost=each / 2,
            outsourced_unit_cost=each * rng.uniform(1.1, 1.5),
            holding_cost=0.1,
            buyer_holding_cost=0.2,
        )
        for each in price
    ]
    assemblies = [
        hl.PAPER_EXAMPLE.replace(
            demand_rate=STEP * rng.integers(4, 10),
            outsourced_unit_cost=rng.uniform(3, 4) + 1.4 * needs @ price,
        )
        for needs in usage
    ]
    line = STEP * round(0.75 * sum(item.demand_rate for item in assemblies) / STEP)
    return assemblies, components, usage, line


def build_model(products=2, parts=2, seed=0):
    assemblies, components, usage, line = random_bill(products, parts, seed)
    model = pyo.ConcreteModel()
    model.products = LinearLotSizingBlock(
        range(products), item=dict(enumerate(assemblies)), flows=True
    )
    model.parts = LinearLotSizingBlock(
        range(parts),
        item=dict(enumerate(components)),
        demand_rate=lambda m, k: sum(usage[p, k] * lot.made for p, lot in m.products.items()),
    )
    model.line = pyo.Constraint(expr=sum(model.products[:].made) <= line)
    model.total = pyo.Objective(expr=sum(model.products[:].cost) + sum(model.parts[:].cost))
    return model


def by_enumeration(products=2, parts=2, seed=0):
    """Without Pyomo: the least cost over every number of each product to make, in steps."""
    assemblies, components, usage, line = random_bill(products, parts, seed)

    @cache
    def making(item, units):
        return hl.solve(item, outsourced_share=1 - units / item.demand_rate).cost

    @cache
    def supplying(item, units):
        return hl.solve(item.replace(demand_rate=units)).cost if units else 0.0

    amounts = [range(0, int(item.demand_rate) + 1, STEP) for item in assemblies]
    return min(
        sum(map(making, assemblies, made)) + sum(map(supplying, components, made @ usage))
        for made in itertools.product(*amounts)
        if sum(made) <= line
    )


if __name__ == "__main__":
    model = build_model()
    print(solve_milp(model))
    print(f"by enumeration: {by_enumeration():.2f}")
    for lot in (*model.products.values(), *model.parts.values()):
        policy, demand = lot.solution(), pyo.value(lot.demand_rate)
        print(f"{lot.name}: {demand:.0f} a year, of which {policy.outsourced_share:.0%} is bought")
