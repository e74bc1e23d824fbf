"""Pieces as a mixed-integer linear model: the multiple-choice formulation, with no big M."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.linear.demand import Demand
from hybridlot.solvers.linear.pieces import PlanarPieces
from hybridlot.solvers.linear.product import BUY, HAIR, MAKE

_GROUP_ENDS = (0.1, 0.3)  # as shares of the largest demand
# With more parts than these, the larger relaxation costs more time than it saves.
_MOST_PARTS_FOR_GROUPS, _MOST_PARTS = 60, 1000
_RESIDUE = 1e-13  # a coefficient this far below its own terms is left by rounding


def _sum(coefficients: Iterable[float], variables: Iterable[Any]) -> Any:
    pairs = zip(map(float, coefficients), variables, strict=True)
    return pyo.quicksum(factor * variable for factor, variable in pairs if factor)


def _rows(indices: Iterable[Any], rule: Callable[..., Any]) -> Any:
    """An indexed Constraint that keeps no local function, which could not be pickled."""
    rows = {index: rule(*index) if isinstance(index, tuple) else rule(index) for index in indices}
    return pyo.Constraint(list(rows), rule=rows)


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
        self.variables: list[Any] = []

        # The values of the four variables at the corners of their range.
        ends = product((0, 1), (0, 1), (0, self.most_load * self.is_used[3]))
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

    def __matmul__(self, plane: Array) -> Any:
        terms = plane[:, None] * self.basis
        total = terms.sum(axis=0)
        total[np.abs(total) <= _RESIDUE * np.abs(terms).max(axis=0)] = 0
        return _sum(total[self.is_used], self.variables)


def add_formulation(
    block: Any, pieces: PlanarPieces, demand: Demand, *, flows: bool, floor: float
) -> None:
    """At most one piece is chosen, and a point within its walls. No cost is below the `floor`."""
    every = range(len(pieces))
    terms = [_PieceTerms(pieces, row) for row in every]
    dearest = max([each.costs.max() for each in terms], default=0.0) * (1 + HAIR) + HAIR

    def add(name: str, members: Mapping[Any, Any], kind: Callable[..., Any], rule: str) -> None:
        if members:  # Pyomo's latex_printer fails on a component with no members
            block.add_component(name, kind(list(members), **{rule: members}))

    block.chosen = pyo.Var(every, within=pyo.Binary)
    for at, name in enumerate(("along", "extra_made", "extra_load"), 1):
        most = {row: each.most_load if at == 3 else 1 for row, each in enumerate(terms)}
        add(
            name,
            {row: (0, most[row]) for row in every if terms[row].is_used[at]},
            pyo.Var,
            "bounds",
        )
    for row, each in enumerate(terms):
        names = np.compress(each.is_used, ["chosen", "along", "extra_made", "extra_load"])
        each.variables = [block.component(str(name))[row] for name in names]

    # A piece with one plane needs no variable for its cost.
    several = [row for row in every if len(terms[row].planes) > 1 or terms[row].costs.min() < floor]
    add("piece_cost", dict.fromkeys(several, (floor, dearest)), pyo.Var, "bounds")
    costs = [
        block.piece_cost[row] if row in several else terms[row] @ terms[row].planes[0]
        for row in every
    ]
    rows = {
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
        add(name, members, pyo.Constraint, "rule")

    def total(name: str, parts: Iterable[Any], least: float, most: float) -> Any:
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
        members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        shares, amounts = (
            [pyo.quicksum(parts[row] for row in own) for own in members]
            for parts in (chosen, served)
        )
        block.disaggregation = pyo.Block()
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
