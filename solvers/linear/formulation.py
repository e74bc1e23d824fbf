"""Pieces as a mixed-integer linear model: the multiple-choice formulation, with no big M."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hybridlot.solvers.linear.demand import Demand
from hybridlot.solvers.linear.pieces import Pieces
from hybridlot.solvers.linear.value import BUY, MAKE

_GROUP_ENDS = (0.1, 0.3)  # as shares of the largest demand
# With more parts than these, the larger relaxation costs more time than it saves.
_MOST_PARTS_FOR_GROUPS, _MOST_PARTS = 60, 1000


def _sum(coefficients: Any, variables: Any) -> Any:
    pairs = zip(np.asarray(coefficients, dtype=float).tolist(), variables, strict=True)
    return pyo.quicksum(factor * variable for factor, variable in pairs if factor)


def _rows(indices: Iterable[Any], rule: Callable[..., Any]) -> Any:
    """An indexed Constraint that keeps no local function, which could not be pickled."""
    rows = {index: rule(*index) if isinstance(index, tuple) else rule(index) for index in indices}
    return pyo.Constraint(list(rows), rule=rows)


def add_formulation(block: Any, pieces: Pieces, demand: Demand) -> None:
    """One piece is chosen, with a place along its band and a load above its least."""
    every = range(len(pieces))
    demands = np.column_stack([pieces.least_demand, pieces.most_demand])
    least_load = pieces.least_time[:, None] * pieces.units(demands.T).T
    room = np.maximum(pieces.most_load - least_load, 0)
    widest = room.max(axis=1) * (pieces.price[:, 0] > 0)
    planes = pieces.level - pieces.price[..., None] * least_load[:, None]
    saving = pieces.price * widest[:, None]
    dearest = float(np.nanmax(planes, initial=0)) or 1.0
    lowest = (planes[:, 0] - pieces.price[:, :1] * room).min(axis=1)
    is_simple = np.isnan(pieces.price[:, 1]) & (lowest >= 0)

    block.chosen = pyo.Var(every, within=pyo.Binary)
    block.along = pyo.Var(every, bounds=(0, 1))
    block.extra_load = pyo.Var(np.flatnonzero(widest).tolist(), bounds=(0, 1))
    block.piece_cost = pyo.Var(np.flatnonzero(~is_simple).tolist(), bounds=(0, dearest))
    chosen, along, extra = list(block.chosen.values()), list(block.along.values()), block.extra_load

    def over(at_ends: np.ndarray, rows: Any = slice(None)) -> Any:
        """What is linear along each of these bands, summed over the one that is chosen."""
        own, ends = np.arange(len(pieces))[rows].tolist(), at_ends[rows]
        variables = [*(chosen[row] for row in own), *(along[row] for row in own)]
        return _sum(np.concatenate([ends[:, 0], ends[:, 1] - ends[:, 0]]), variables)

    def at(row: int, start: float, end: float) -> Any:
        return start * chosen[row] + (end - start) * along[row]

    def under_plane(row: int, plane: int) -> Any:
        saved = float(saving[row, plane]) * extra[row] if row in extra else 0
        return at(row, *planes[row, plane].tolist()) - saved - block.piece_cost[row] <= 0

    block.within_band = _rows(every, lambda row: along[row] - chosen[row] <= 0)
    block.within_loads = _rows(
        list(extra),
        lambda row: extra[row] - at(row, *(room[row] / widest[row]).tolist()) <= 0,
    )
    used = np.argwhere(np.isfinite(pieces.price) & ~is_simple[:, None]).tolist()
    block.under_plane = _rows(list(map(tuple, used)), under_plane)

    # Totals are variables, so that they stay at 0 or more where a Disjunct relaxes the rest.
    block.total_cost = pyo.Var(bounds=(0, dearest))
    block.total_load = pyo.Var(bounds=(0, 1))
    cost = over(planes[:, 0], is_simple) + pyo.quicksum(block.piece_cost.values())
    cost -= _sum((saving[:, 0] * is_simple)[widest > 0], extra.values())
    block.cost_is_total = pyo.Constraint(expr=cost - block.total_cost == 0)
    load = over(least_load) + _sum(widest[widest > 0], extra.values())
    block.load_is_total = pyo.Constraint(expr=load - block.total_load == 0)
    block.cost = pyo.Expression(expr=block.total_cost)
    block.machine_load = pyo.Expression(expr=block.total_load)

    block.serves = pyo.Var(within=pyo.Binary)
    block.makes, block.buys = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    block.one_piece = pyo.Constraint(expr=pyo.quicksum(chosen) - block.serves == 0)
    block.making_piece = pyo.Constraint(
        expr=_sum(pieces.sourcing != BUY, chosen) - block.makes == 0
    )
    block.buying_piece = pyo.Constraint(
        expr=_sum(pieces.sourcing != MAKE, chosen) - block.buys == 0
    )
    # A flag stands in the row so that it has a variable even where there is no piece.
    served = over(demands) + 0 * block.serves
    block.meets_demand = pyo.Constraint(expr=served - block.demand_rate == 0)
    for each in list(block.component_objects(descend_into=False)):
        if not len(each):  # Pyomo's latex_printer fails on a component with no members
            block.del_component(each)
    if 1 < len(demand.parts) <= _MOST_PARTS and len(pieces):
        ends = _GROUP_ENDS if len(demand.parts) <= _MOST_PARTS_FOR_GROUPS else ()
        groups = np.searchsorted(np.multiply(ends, demand.most), demands.mean(axis=1))
        members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        shares = [pyo.quicksum(chosen[row] for row in rows.tolist()) for rows in members]
        block.disaggregation, amounts = pyo.Block(), [over(demands, rows) for rows in members]
        _disaggregate(block.disaggregation, demand, shares, amounts)


def _disaggregate(block: Any, demand: Demand, chosen: list[Any], served: list[Any]) -> None:
    """Share each part of the demand out among groups of bands, in proportion to their choice.

    The relaxation could otherwise serve a small demand with a small fraction of a large band, at
    that band's low cost per unit. This variable disaggregation cuts off no integer solution.
    """
    groups, parts = range(len(chosen)), range(len(demand.parts))
    sizes, fractions = zip(*demand.parts, strict=True)
    block.group = pyo.Var(groups, within=pyo.Binary)
    block.part = pyo.Var(groups, parts, bounds=(0, 1))
    block.group_is_chosen = _rows(groups, lambda g: chosen[g] - block.group[g] == 0)
    block.part_needs_group = _rows(
        product(groups, parts), lambda g, j: block.part[g, j] - block.group[g] <= 0
    )
    block.parts_add_up = _rows(
        parts, lambda j: pyo.quicksum(block.part[g, j] for g in groups) - fractions[j] == 0
    )
    block.group_meets_parts = _rows(
        groups,
        lambda g: (
            _sum([demand.least, *sizes], [block.group[g], *(block.part[g, j] for j in parts)])
            - served[g]
            == 0
        ),
    )
