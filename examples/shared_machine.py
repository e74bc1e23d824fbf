"""Three made-up products share one machine. What is more machine time worth?"""

import pyomo.environ as pyo

import hybridlot as hl
from hybridlot.plugin import LotSizingBlock

ITEMS = {
    "bracket": hl.PAPER_EXAMPLE,
    "hinge": hl.PAPER_EXAMPLE.replace(demand_rate=3000, outsourced_unit_cost=3.4),
    "latch": hl.PAPER_EXAMPLE.replace(demand_rate=2000, outsourced_unit_cost=3.9),
}
CAPACITY, SHIPMENTS = 0.85, 2


def with_pyomo():
    model = pyo.ConcreteModel()
    model.lots = LotSizingBlock(list(ITEMS), item=ITEMS)
    lots = list(model.lots.values())
    for lot in lots:  # Ipopt cannot choose integers, so every product keeps both sources open
        lot.fix_policy(shipments=SHIPMENTS, sourcing="hybrid")
    model.machine = pyo.Constraint(expr=sum(lot.machine_load for lot in lots) <= CAPACITY)
    model.total = pyo.Objective(expr=sum(lot.cost for lot in lots))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_ipopt").solve(model))
    return {"cost": pyo.value(model.total), "shadow price": -model.dual[model.machine]}


def another_way():
    """Without Pyomo: try each product as the one that is bought in part, and take a slope."""
    nearly_none = 1e-12  # a hybrid that buys nothing still pays for its order
    made = {name: hl.solve(item, SHIPMENTS, nearly_none) for name, item in ITEMS.items()}

    def cost_at(capacity):
        excess = sum(best.machine_load for best in made.values()) - capacity
        return sum(best.cost for best in made.values()) + min(
            hl.solve(ITEMS[name], SHIPMENTS, excess / best.machine_load).cost - best.cost
            for name, best in made.items()
            if excess < best.machine_load
        )

    slope = (cost_at(CAPACITY - 1e-4) - cost_at(CAPACITY + 1e-4)) / 2e-4
    return {"cost": cost_at(CAPACITY), "shadow price": slope}


if __name__ == "__main__":
    for method in (with_pyomo, another_way):
        print(method.__name__, {name: round(value, 2) for name, value in method().items()})
