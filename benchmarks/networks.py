"""One supply network, modelled with either block, with Pyomo's own pieces, or with two slopes."""

import math
import runpy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.formulations.item import Item
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.solvers.linear.component import LinearLotSizingBlock
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.planning.plan import plan
from hybridlot.solvers.single import solve
from hybridlot.solvers.table import frame_of

EXAMPLES = Path(__file__).parents[1] / "examples"
_FILL = 1 - 1e-9  # of a full machine, so that rounding does not overfill it


@dataclass(frozen=True)
class TwoSlopes:
    """Chords of an item's true cost, which touch it where the machine is full."""

    made: float
    bought: float
    start: float
    time: float  # the load for a unit a year
    most_made: float

    @classmethod
    def of(cls, item: Item, most: float, capacity: float) -> Self:
        time = 1 / item.production_rate + item.defect_rate / item.rework_rate
        # The worst run must also keep up with demand.
        full = min(capacity / time, 1 / (time + item.defect_spread / item.rework_rate), most)
        making, mixing, more = (
            solve(item.replace(demand_rate=full * times), outsourced_share=1 - _FILL / times).cost
            for times in (_FILL, 1.05, 2)
        )
        bought = (more - mixing) / (0.95 * full)
        start = max(mixing - making - bought * (1.05 - _FILL) * full, 0)
        return cls(making / (_FILL * full), bought, start, time, full)


@dataclass(frozen=True)
class Network:
    """With one product, each market has a single source. With more, they share each machine."""

    items: dict[tuple[int, int], Item]  # by plant and product
    demand: Array  # by product and market
    freight: Array  # by plant and market
    opening: Array
    capacity: float = 1.0

    @property
    def is_shared(self) -> bool:
        return len(self.demand) > 1

    def host(self) -> BlockData:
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

    def finish(
        self,
        model: BlockData,
        costs: Iterable[NumericValue],
        loads: Mapping[tuple[int, int], NumericValue],
    ) -> BlockData:
        model.total = pyo.Objective(expr=model.network + sum(costs))
        if self.is_shared:
            model.machine = pyo.Constraint(
                range(len(self.freight)),
                rule=lambda _, p: (
                    sum(loads[p, k] for k in range(len(self.demand))) <= self.capacity
                ),
            )
        return model

    def with_linear_blocks(
        self, model: BlockData | None = None, demand: pyo.Var | None = None, **options: Any
    ) -> BlockData:
        """`model` is a host that the caller has added to, and `demand` stands in for its sums."""
        model = self.host() if model is None else model
        model.lots = LinearLotSizingBlock(
            list(self.items),
            item=self.items,
            demand_rate=model.demand if demand is None else demand,
            max_load=self.capacity,
            **options,
        )
        if not self.is_shared:
            model.opens = pyo.Constraint(
                list(self.items), rule=lambda m, p, k: m.lots[p, k].serves == m.open[p]
            )
        return self._finish_blocks(model)

    def with_nonlinear_blocks(self) -> BlockData:
        model = self.host()
        model.lots = LotSizingBlock(
            list(self.items), item=self.items, demand_rate=model.demand, max_load=self.capacity
        )
        return self._finish_blocks(model)

    def _finish_blocks(self, model: BlockData) -> BlockData:
        loads = {key: lot.machine_load for key, lot in model.lots.items()}
        return self.finish(model, [lot.cost for lot in model.lots.values()], loads)

    def with_two_slopes(self) -> BlockData:
        """A price for a made unit, one for a bought unit, and a charge for starting to buy.

        It has the host's packing and no economies of scale, so it shows how hard the host is.
        """
        model, keys, most = self.host(), list(self.items), self.demand.sum(axis=1)
        slopes = {(p, k): TwoSlopes.of(self.items[p, k], most[k], self.capacity) for p, k in keys}
        model.made = pyo.Var(keys, bounds=lambda _, p, k: (0, slopes[p, k].most_made))
        model.bought = pyo.Var(keys, within=pyo.NonNegativeReals)
        model.buys = pyo.Var(keys, within=pyo.Binary)
        model.sourcing = pyo.ConstraintList()
        for (p, k), own in slopes.items():
            model.sourcing.add(model.made[p, k] + model.bought[p, k] == model.demand[p, k])
            model.sourcing.add(model.bought[p, k] <= most[k] * model.buys[p, k])
            if not self.is_shared:
                model.sourcing.add(model.made[p, k] <= own.most_made * model.open[p])
        costs = [
            own.made * model.made[key]
            + own.bought * model.bought[key]
            + own.start * model.buys[key]
            for key, own in slopes.items()
        ]
        return self.finish(model, costs, {key: slopes[key].time * model.made[key] for key in keys})

    def with_uniform_pieces(self, pieces: int) -> BlockData:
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
            return self.finish(model, model.cost.values(), {})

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

    def true_cost(self, model: BlockData) -> float:
        """Of the model's flows, with the best lots for them, whatever lots the model chose."""
        total = pyo.value(model.network)
        for p in range(len(self.freight)):
            demand = np.array([pyo.value(model.demand[p, k]) for k in range(len(self.demand))])
            items = frame_of([self.items[p, k] for k in range(len(demand))])
            items["demand_rate"] = np.where(demand > 1e-7 * self.demand.sum(), demand, 0)
            total += plan(items, self.capacity, tolerance=1e-5, time_limit=5).cost
        return float(total)


def location(plants: int, markets: int, seed: int, size: float = 1.0) -> Network:
    """`size` scales the markets' demands."""
    draw = runpy.run_path(str(EXAMPLES / "plant_location.py"))["random_network"]
    items, opening, demand, freight = draw(plants, markets, seed)
    by_plant = {(p, 0): item for p, item in enumerate(items)}
    return Network(by_plant, size * demand[None], freight, opening)


def shared(plants: int, products: int, markets: int, seed: int) -> Network:
    example = runpy.run_path(str(EXAMPLES / "shared_plants.py"))
    items, demand, freight = example["random_network"](plants, products, markets, seed)
    return Network(items, demand, freight, np.zeros(plants), example["CAPACITY"])


def _least_costs(item: Item, demand: Array, load: Floats) -> Array:
    rows: pd.DataFrame = frame_of([item]).iloc[np.zeros(len(demand), dtype=int)]
    return solve_many(rows.assign(demand_rate=demand, max_load=load))["cost"].to_numpy()
