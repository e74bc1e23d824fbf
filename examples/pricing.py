"""Demand falls as the price rises. Which price, lot and share give the most profit?"""

import pyomo.environ as pyo
from scipy.optimize import minimize_scalar

import hybridlot as hl
from hybridlot.plugin import LotSizingBlock

PRICES, SHIPMENTS = (3.0, 7.0), 2


def demand_at(price):
    return 12_000 - 1500 * price  # made up


def with_pyomo():
    model = pyo.ConcreteModel()
    model.price = pyo.Var(bounds=PRICES, initialize=5)
    model.lot = LotSizingBlock(item=hl.PAPER_EXAMPLE, demand_rate=demand_at(model.price))
    model.lot.fix_policy(shipments=SHIPMENTS, outsourced_share=0.4)
    revenue = model.price * model.lot.demand_rate
    model.profit = pyo.Objective(expr=revenue - model.lot.cost, sense=pyo.maximize)
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_ipopt").solve(model))
    return {"price": model.price.value, "profit": pyo.value(model.profit)}


def another_way():
    """Without Pyomo: search over the price, and solve the item afresh at each one."""

    def loss(price):
        item = hl.PAPER_EXAMPLE.replace(demand_rate=demand_at(price))
        return hl.solve(item, SHIPMENTS, 0.4).cost - price * item.demand_rate

    best = minimize_scalar(loss, bounds=PRICES, method="bounded")
    return {"price": float(best.x), "profit": -float(best.fun)}


if __name__ == "__main__":
    for method in (with_pyomo, another_way):
        print(method.__name__, {name: round(value, 2) for name, value in method().items()})
