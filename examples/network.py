"""Two made-up plants serve three markets. The flows decide each plant's demand."""

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import hybridlot as hl
from hybridlot.plugin import LotSizingBlock

PLANTS = {
    "north": hl.PAPER_EXAMPLE,
    "south": hl.PAPER_EXAMPLE.replace(unit_cost=2.2, failure_rate=2),
}
MARKETS = {"coast": 3000, "city": 4000, "hills": 2000}
FREIGHT = {
    "north": {"coast": 0.10, "city": 0.15, "hills": 0.90},
    "south": {"coast": 0.80, "city": 0.25, "hills": 0.05},
}
SHIPMENTS, MAX_LOAD = 2, 0.72


def with_pyomo():
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(list(PLANTS), list(MARKETS), bounds=(0, None), initialize=1500)
    model.lots = LotSizingBlock(
        list(PLANTS),
        item=PLANTS,
        max_load=MAX_LOAD,
        demand_rate={plant: sum(model.flow[plant, :]) for plant in PLANTS},
    )
    for lot in model.lots.values():
        lot.fix_policy(shipments=SHIPMENTS, sourcing="make")
    model.served = pyo.Constraint(
        list(MARKETS), rule=lambda m, market: sum(m.flow[:, market]) == MARKETS[market]
    )
    freight = sum(FREIGHT[plant][market] * flow for (plant, market), flow in model.flow.items())
    model.total = pyo.Objective(expr=freight + sum(lot.cost for lot in model.lots.values()))
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_ipopt").solve(model))
    return {"cost": pyo.value(model.total), "north": pyo.value(model.lots["north"].demand_rate)}


def another_way():
    """Without Pyomo: try every split of demand in steps of 50, with freight as a linear program."""
    total = sum(MARKETS.values())
    extra = [FREIGHT["north"][market] - FREIGHT["south"][market] for market in MARKETS]
    all_south = sum(FREIGHT["south"][market] * units for market, units in MARKETS.items())
    limits, tried = [(0, units) for units in MARKETS.values()], []
    for north in range(50, total, 50):
        try:
            making = sum(
                hl.solve(item.replace(demand_rate=units), SHIPMENTS, 0, MAX_LOAD).cost
                for item, units in zip(PLANTS.values(), (north, total - north), strict=True)
            )
        except hl.InputError:  # more than a plant can make
            continue
        freight = all_south + linprog(extra, A_eq=np.ones((1, 3)), b_eq=[north], bounds=limits).fun
        tried.append((making + freight, north))
    return dict(zip(("cost", "north"), min(tried), strict=True))


if __name__ == "__main__":
    for method in (with_pyomo, another_way):
        print(method.__name__, {name: round(value, 2) for name, value in method().items()})
