"""One supply network, modelled with the linear block, the nonlinear one, or Pyomo's own pieces."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.piecewise import PiecewiseLinearFunction

from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.formulations.item import Item
from hybridlot.solvers.linear.component import LinearLotSizingBlock
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.planning.plan import plan
from hybridlot.solvers.table import frame_of


@dataclass(frozen=True)
class Network:
    """With one product, each market has a single source. With more, they share each machine."""

    items: dict[tuple[int, int], Item]  # by plant and product
    demand: np.ndarray  # by product and market
    freight: np.ndarray  # by plant and market
    opening: np.ndarray
    capacity: float = 1.0

    @property
    def is_shared(self) -> bool:
        return len(self.demand) > 1

    def host(self) -> Any:
        """All but the cost of lots, which `finish` adds."""
        model, (plants, markets) = pyo.ConcreteModel(), map(range, self.freight.shape)
        products, kind = range(len(self.demand)), pyo.UnitInterval if self.is_shared else pyo.Binary
        model.share = pyo.Var(plants, products, markets, within=kind)
        for share in model.share.values():  # an even start for the nonlinear solvers
            share.set_value(1 / len(plants), skip_validation=True)
        model.served = pyo.Constraint(
            products, markets, rule=lambda m, k, j: sum(m.share[:, k, j]) == 1
        )
        model.demand = pyo.Expression(
            plants,
            products,
            rule=lambda m, p, k: sum(self.demand[k, j] * m.share[p, k, j] for j in markets),
        )
        network = sum(
            self.freight[p, j] * self.demand[k, j] * x for (p, k, j), x in model.share.items()
        )
        if not self.is_shared:
            model.open = pyo.Var(plants, within=pyo.Binary, initialize=1)
            model.if_open = pyo.Constraint(
                plants, markets, rule=lambda m, p, j: m.share[p, 0, j] <= m.open[p]
            )
            network += sum(self.opening[p] * model.open[p] for p in plants)
        model.network = pyo.Expression(expr=network)
        return model

    def finish(self, model: Any, costs: Any, loads: Any) -> Any:
        model.total = pyo.Objective(expr=model.network + sum(costs))
        if self.is_shared:
            model.machine = pyo.Constraint(
                range(len(self.freight)),
                rule=lambda _, p: (
                    sum(loads[p, k] for k in range(len(self.demand))) <= self.capacity
                ),
            )
        return model

    def with_blocks(self, linear: bool) -> Any:
        model, block = self.host(), LinearLotSizingBlock if linear else LotSizingBlock
        model.lots = block(
            list(self.items), item=self.items, demand_rate=model.demand, max_load=self.capacity
        )
        if linear and not self.is_shared:
            model.opens = pyo.Constraint(
                list(self.items), rule=lambda m, p, k: m.lots[p, k].active == m.open[p]
            )
        loads = {key: lot.machine_load for key, lot in model.lots.items()}
        return self.finish(model, [lot.cost for lot in model.lots.values()], loads)

    def with_uniform_pieces(self, pieces: int) -> Any:
        """V on an even grid: of demand, or of demand and load with two triangles to a square."""
        model, most = self.host(), self.demand.sum(axis=1)
        model.level = pyo.Var(list(self.items), bounds=lambda _, p, k: (0, most[k]))
        model.is_demand = pyo.Constraint(
            list(self.items), rule=lambda m, p, k: m.level[p, k] == m.demand[p, k]
        )
        if not self.is_shared:
            grid = np.linspace(0, most[0], pieces + 1)
            values = {key: _least_costs(item, grid, 1.0) for key, item in self.items.items()}
            model.cost = pyo.Var(list(self.items))
            for (p, k), costs in values.items():
                pieced = pyo.Piecewise(
                    model.cost[p, k],
                    model.level[p, k],
                    pw_pts=grid.tolist(),
                    f_rule=costs.tolist(),
                    pw_constr_type="EQ",
                    pw_repn="MC",
                    warning_tol=-1.0,
                )
                model.add_component(f"pieces_{p}", pieced)
            return self.finish(model, model.cost.values(), None)

        side = math.ceil(math.sqrt(pieces / 2)) + 1
        model.load_ = pyo.Var(list(self.items), bounds=(0, self.capacity))
        terms = []
        for (p, k), item in self.items.items():
            axes = np.linspace(0, most[k], side), np.linspace(0, self.capacity, side)
            demand, load = (each.ravel() for each in np.meshgrid(*axes))
            points = zip(demand.tolist(), load.tolist(), strict=True)
            table = dict(zip(points, _least_costs(item, demand, load).tolist(), strict=True))
            model.add_component(
                f"pieces_{p}_{k}", pieced := PiecewiseLinearFunction(tabular_data=table)
            )
            terms.append(pieced(model.level[p, k], model.load_[p, k]))
        self.finish(model, terms, model.load_)
        pyo.TransformationFactory("contrib.piecewise.multiple_choice").apply_to(model)
        return model

    def true_cost(self, model: Any) -> float:
        """Of the model's flows, with the best lots for them, whatever lots the model chose."""
        total = pyo.value(model.network)
        for p in range(len(self.freight)):
            demand = np.array([pyo.value(model.demand[p, k]) for k in range(len(self.demand))])
            items = frame_of([self.items[p, k] for k in range(len(demand))])
            items["demand_rate"] = np.where(demand > 1e-7 * self.demand.sum(), demand, 0)
            total += plan(items, self.capacity, tolerance=1e-5, time_limit=5).cost
        return float(total)


def _least_costs(item: Item, demand: np.ndarray, load: Any) -> np.ndarray:
    rows: pd.DataFrame = frame_of([item]).iloc[np.zeros(len(demand), dtype=int)]
    return solve_many(rows.assign(demand_rate=demand, max_load=load))["cost"].to_numpy()
