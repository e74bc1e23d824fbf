"""Pieces as a mixed-integer linear model: the multiple-choice formulation, with no big M."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.linear.demand import Demand
from hybridlot.solvers.linear.pieces import PlanarPieces
from hybridlot.solvers.linear.product import BUY, HAIR, MAKE

_GROUP_ENDS = (0.1, 0.3)  # as shares of the largest demand
# With more parts than these, the larger relaxation costs more time than it saves.
_MOST_PARTS_FOR_GROUPS, _MOST_PARTS = 60, 1000
_RESIDUE = 1e-13  # a coefficient this far below its own terms is left by rounding


def _sum(coefficients: Iterable[float], variables: Iterable[NumericValue]) -> NumericValue:
    pairs = zip(map(float, coefficients), variables, strict=True)
    return pyo.quicksum(factor * variable for factor, variable in pairs if factor)


def _add_rows(block: BlockData, name: str, rows: Mapping[Any, NumericValue]) -> None:
    """From a dict, as a local function could not be pickled."""
    if rows:  # Pyomo's latex_printer fails on a component with no members
        block.add_component(name, pyo.Constraint(list(rows), rule=rows))


def _add_variables(block: BlockData, name: str, bounds: Mapping[int, tuple[float, float]]) -> None:
    if bounds:
        block.add_component(name, pyo.Var(list(bounds), bounds=bounds))


class _PieceTerms:
    """A piece's (1, λ, aλ, load), from its binary and up to three variables that are 0 or more.

    Those say how far it is along its band, above its least share, and above its running time.
    """

    def __init__(self, pieces: PlanarPieces, row: int) -> None:
        low, high = pieces.least_demand[row], pieces.most_demand[row]
        least, most = pieces.shares[row]
        least *= least > HAIR
        demand = np.array([low, high - low, 0, 0])
        made = least * demand + [0, 0, (most - least) * high, 0]
        load = pieces.unit_time[row] * made + [0, 0, 0, pieces.load_scale[row]]
        self.basis = np.array([[1, 0, 0, 0], demand, made, load])
        self.is_used = np.array([True, True, most > least, pieces.load_scale[row] > 0])
        self.most_load = 1 / max(pieces.load_scale[row], HAIR)
        self.variables: list[VarData] = []

        # The values of the four variables at the corners of their range. That of the load is
        # doubled, so that a wall always remains to hold it at 0 in a piece that is not chosen.
        ends = product((0, 1), (0, 1), (0, 2 * self.most_load * self.is_used[3]))
        corners = np.array([(1, x, y * (high if x else low) / high, z) for x, y, z in ends])
        self.walls = [
            wall
            for wall in pieces.walls[row]
            if (corners @ (wall @ self.basis)).min() < -HAIR / 100 * abs(wall[0])
        ]
        if self.is_used[2]:
            self.walls.append(np.array([0, most, -1, 0]) / ((most - least) * high))
        self.planes = pieces.planes[row]
        self.costs = (corners @ (self.planes @ self.basis).T).max(axis=1)

    def __matmul__(self, plane: Array) -> NumericValue:
        terms = plane[:, None] * self.basis
        total = terms.sum(axis=0)
        total[np.abs(total) <= _RESIDUE * np.abs(terms).max(axis=0)] = 0
        return _sum(total[self.is_used], self.variables)


def add_formulation(block: BlockData, pieces: PlanarPieces, demand: Demand, *, flows: bool) -> None:
    """At most one piece is chosen, and a point within its walls."""
    every, floor = range(len(pieces)), float(pieces.floor.min(initial=0))
    terms = [_PieceTerms(pieces, row) for row in every]
    dearest = max([0.0, *(each.costs.max() for each in terms)]) * (1 + HAIR) + HAIR

    block.chosen = pyo.Var(every, within=pyo.Binary)
    for at, name in enumerate(("along", "extra_made", "extra_load"), 1):
        most = {row: each.most_load if at == 3 else 1 for row, each in enumerate(terms)}
        used = [row for row in every if terms[row].is_used[at]]
        _add_variables(block, name, {row: (0, most[row]) for row in used})
    for row, each in enumerate(terms):
        names = np.compress(each.is_used, ["chosen", "along", "extra_made", "extra_load"])
        each.variables = [block.component(str(name))[row] for name in names]

    # A piece with one plane needs no variable for its cost.
    several = [row for row in every if len(terms[row].planes) > 1 or terms[row].costs.min() < floor]
    _add_variables(block, "piece_cost", dict.fromkeys(several, (floor, dearest)))
    costs = [
        block.piece_cost[row] if row in several else terms[row] @ terms[row].planes[0]
        for row in every
    ]
    rows: dict[str, Mapping[Any, NumericValue]] = {
        "within_band": {row: block.along[row] - block.chosen[row] <= 0 for row in every},
        "within_walls": {
            (row, at): terms[row] @ -wall <= 0
            for row in every
            for at, wall in enumerate(terms[row].walls)
        },
        "under_plane": {
            (row, at): terms[row] @ plane - costs[row] <= 0
            for row in several
            for at, plane in enumerate(terms[row].planes)
        },
    }
    for name, members in rows.items():
        _add_rows(block, name, members)

    def total(name: str, parts: list[NumericValue], least: float, most: float) -> pyo.Expression:
        """A variable, so that it stays within its bounds where a Disjunct relaxes the rest."""
        block.add_component(f"total_{name}", variable := pyo.Var(bounds=(least, float(most))))
        is_total = pyo.Constraint(expr=pyo.quicksum(parts) - variable == 0)
        block.add_component(f"{name}_is_total", is_total)
        return pyo.Expression(expr=variable)

    _, served, made, load = ([each @ plane for each in terms] for plane in np.eye(4))
    block.cost = total("cost", costs, floor, dearest)
    block.machine_load = total("load", load, 0, 1)
    if flows:
        most_made, most_bought = (
            (share * pieces.most_demand).max(initial=0)
            for share in (pieces.shares[:, 1], 1 - pieces.shares[:, 0])
        )
        block.made = total("made", made, 0, most_made)
        block.bought = total("bought", [block.demand_rate - block.total_made], 0, most_bought)

    block.serves = pyo.Var(within=pyo.Binary)
    block.makes, block.buys = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    chosen = list(block.chosen.values())
    # Under a minimum lot even a trace of demand has a cost, which a plant with none must not pay.
    at_zero = [terms[row].costs[0] for row in np.flatnonzero(pieces.least_demand == 0)]
    spare = pyo.quicksum(chosen) - block.serves
    block.one_piece = pyo.Constraint(expr=spare <= 0 if min(at_zero, default=0) > 0 else spare == 0)
    block.making_piece = pyo.Constraint(
        expr=_sum(pieces.sourcing != BUY, chosen) - block.makes == 0
    )
    block.buying_piece = pyo.Constraint(
        expr=_sum(pieces.sourcing != MAKE, chosen) - block.buys == 0
    )
    # A flag stands in the row so that it has a variable even where there is no piece.
    block.meets_demand = pyo.Constraint(
        expr=pyo.quicksum(served) + 0 * block.serves - block.demand_rate == 0
    )
    if 1 < len(demand.parts) <= _MOST_PARTS and len(pieces):
        ends = _GROUP_ENDS if len(demand.parts) <= _MOST_PARTS_FOR_GROUPS else ()
        middles = (pieces.least_demand + pieces.most_demand) / 2
        groups = np.searchsorted(np.multiply(ends, demand.most), middles)
        grouped = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        shares, amounts = (
            [pyo.quicksum(parts[row] for row in own) for own in grouped]
            for parts in (chosen, served)
        )
        block.disaggregation = pyo.Block()
        _disaggregate(block.disaggregation, demand, shares, amounts)


def _disaggregate(
    block: BlockData, demand: Demand, chosen: list[NumericValue], served: list[NumericValue]
) -> None:
    """Share each part of the demand out among groups of bands, in proportion to their choice.

    The relaxation could otherwise serve a small demand with a small fraction of a large band, at
    that band's low cost per unit. This variable disaggregation cuts off no integer solution.
    """
    groups, parts = range(len(chosen)), range(len(demand.parts))
    sizes, fractions = zip(*demand.parts, strict=True)
    block.group = pyo.Var(groups, within=pyo.Binary)
    block.part = pyo.Var(groups, parts, bounds=(0, 1))
    group, part = block.group, block.part
    totals = [
        _sum([demand.least, *sizes], [group[g], *(part[g, j] for j in parts)]) for g in groups
    ]
    rows: dict[str, Mapping[Any, NumericValue]] = {
        "group_is_chosen": {g: chosen[g] - group[g] == 0 for g in groups},
        "part_needs_group": {(g, j): part[g, j] - group[g] <= 0 for g in groups for j in parts},
        "parts_add_up": {
            j: pyo.quicksum(part[g, j] for g in groups) - fractions[j] == 0 for j in parts
        },
        "group_meets_parts": {g: totals[g] - served[g] == 0 for g in groups},
    }
    for name, members in rows.items():
        _add_rows(block, name, members)
