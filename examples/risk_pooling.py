"""Which made-up plants to open when demand is random. Markets that share a plant share a buffer.

This is the location model with risk pooling, and each plant may also buy instead of making.
"""

import itertools
from functools import cache

import numpy as np
import pyomo.environ as pyo

import hybridlot as hl
from hybridlot.extensions import RandomDemand
from hybridlot.plugin import LinearLotSizingBlock, solve_milp

# The markets are independent, so their variances add up as their means do.
RISK = RandomDemand(
    variance_to_mean=1000, lead_time=0.05, outsourced_lead_time=0.1, service_level=0.98
)


def random_network(plants, markets, seed):
    """Each plant's item, each market's mean demand, and the freight for a unit."""
    rng = np.random.default_rng(seed)
    sites, towns = rng.random((plants, 2)), rng.random((markets, 2))
    items = [hl.PAPER_EXAMPLE.replace(unit_cost=cost) for cost in rng.uniform(1.9, 2.1, plants)]
    freight = 2 * np.linalg.norm(sites[:, None] - towns, axis=2)
    return items, rng.uniform(800, 2400, markets), freight


def build_model(plants=2, markets=4, seed=0, extensions=(RISK,)):
    items, demand, freight = random_network(plants, markets, seed)
    model = pyo.ConcreteModel()
    model.assign = pyo.Var(range(plants), range(markets), within=pyo.Binary)
    model.lots = LinearLotSizingBlock(
        range(plants),
        item=dict(enumerate(items)),
        demand_rate=lambda m, p: sum(demand[j] * m.assign[p, j] for j in range(markets)),
        extensions=extensions,
    )
    model.served = pyo.Constraint(range(markets), rule=lambda m, j: sum(m.assign[:, j]) == 1)
    model.total = pyo.Objective(
        expr=sum(model.lots[:].cost)
        + sum(freight[p, j] * demand[j] * assign for (p, j), assign in model.assign.items())
    )
    return model


def by_enumeration(plants=2, markets=4, seed=0):
    """Without Pyomo: the least cost over every way to assign the markets."""
    items, demand, freight = random_network(plants, markets, seed)

    @cache
    def serving(p, *own):
        units = demand[list(own)]
        policy = hl.solve(items[p].replace(demand_rate=units.sum()), extensions=[RISK])
        return policy.cost + freight[p, list(own)] @ units

    return min(
        sum(serving(p, *np.flatnonzero(np.equal(sources, p))) for p in set(sources))
        for sources in itertools.product(range(plants), repeat=markets)
    )


if __name__ == "__main__":
    for title, extensions in (("With steady demand", []), ("With random demand", [RISK])):
        model = build_model(extensions=extensions)
        print(f"{title}: {solve_milp(model)}")
        for lot in model.lots.values():
            policy, demand = lot.solution(), pyo.value(lot.demand_rate)
            buffer = policy.extras.get("buffer_stock", 0)
            print(f"  {lot.name}: {policy.sourcing}, {demand:.0f} a year, buffer of {buffer:.0f}")
    print(f"by enumeration: {by_enumeration():.2f}")
