"""Boxes of demands and policies, and the pieces that the MILP chooses among.

The host sees three things of a policy: its demand λ, the units made aλ, and its load. A plane is a
row of four numbers that multiplies (1, λ, aλ, load).
"""

from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.rules import SizeRule
from hybridlot.solvers.linear.product import DEMAND, HAIR, HYBRID, MADE, MAKE, PER_LOT, Product
from hybridlot.solvers.search.rows import Columnar

_ROUNDING = 1e-12  # a box is narrowed by this share less, so that rounding loses no policy


@dataclass
class Extents(Columnar):
    """Boxes, with their ends by box and by coordinate."""

    low: Array
    high: Array

    def cut(self, axis: Array, ends: Array, is_whole: Array) -> tuple["Extents", Array]:
        """The parts between `ends` along each box's axis, and the box that each comes from.

        `ends` is by box and runs from its low end to its high end. Ends may repeat.
        """
        is_whole = is_whole[axis, None]
        high = np.where(is_whole, np.floor(ends[:, 1:]), ends[:, 1:])
        low = np.column_stack([ends[:, 0], high[:, :-1] + is_whole])
        is_part = high + is_whole > low
        is_part[:, 0] |= ~is_part.any(axis=1)
        box, part = np.nonzero(is_part)
        parts, each = self.select(box), np.arange(len(box))
        parts.low[each, axis[box]], parts.high[each, axis[box]] = low[box, part], high[box, part]
        return parts, box


def spaced(low: Array, high: Array, along: Array, in_logs: Array | bool) -> Array:
    """Points at these shares of each range, in a new last axis. The ends are exact."""
    low, high, in_logs = low[..., None], high[..., None], np.asarray(in_logs)[..., None]
    inside = np.where(in_logs, low * (high / low) ** along, low + (high - low) * along)
    return np.where(along >= 1, high, np.clip(inside, low, high))


def shares_at(product: Product, sourcing: int, boxes: Extents, demand: Array) -> Array:
    """The least and the most a that the rules and the machine allow, by box and by demand.

    Each limit is linear in a and q, so q is eliminated by pairing its lower and upper limits.
    """
    low, high = boxes.low.T[..., None], boxes.high.T[..., None]
    rules, setups = product.rules_of(sourcing), product.setup_time * demand
    floors: list[tuple[Floats, Floats]]
    ceilings: list[tuple[Floats, Floats, Floats]]
    floors = [(low[PER_LOT], 0.0), *((u / rule.most, v / rule.most) for rule, u, v in rules)]
    ceilings = [(1.0, high[PER_LOT], 0.0), *((rule.least, u, v) for rule, u, v in rules)]
    if sourcing in (MAKE, HYBRID):
        running = product.unit_time * demand
        worst = running + product.extra_time * demand + product.scrap_load
        ceilings += [(setups, product.request.max_load, -running), (setups, 1.0, -worst)]
    least, most = low[MADE] + 0 * demand, high[MADE] + 0 * demand
    for floor, rise in floors:  # q ≥ floor + rise·a
        for weight, ceiling, slope in ceilings:  # weight·q ≤ ceiling + slope·a
            room, use = ceiling - weight * floor * (1 - _ROUNDING), weight * rise - slope
            least = np.where(use < 0, np.maximum(least, room / use - _ROUNDING), least)
            most = np.where(use > 0, np.minimum(most, room / use + _ROUNDING), most)
            most = np.where((use == 0) & (room < 0), -1, most)
    return np.array([least, most])


def sizes_in(rule: SizeRule, u: float, v: float, boxes: Extents) -> SizeRule:
    """The sizes (u + v·a)/q in each box that a rule allows."""
    shares = u + v * boxes.low[:, MADE], u + v * boxes.high[:, MADE]
    least = np.maximum(rule.least, np.minimum(*shares) / boxes.high[:, PER_LOT])
    most = np.minimum(rule.most, np.maximum(*shares) / boxes.low[:, PER_LOT])
    return SizeRule.between(least, most, rule.step)


def narrowed(product: Product, sourcing: int, boxes: Extents) -> tuple[Extents, Array]:
    """The same feasible policies in smaller boxes, and which of those may hold any.

    What fits in the machine at one demand fits at any less.
    """
    low, high = boxes.low.T.copy(), boxes.high.T.copy()
    low[MADE], high[MADE] = shares_at(product, sourcing, boxes, low[DEMAND, :, None])[..., 0]
    for rule, u, v in product.rules_of(sourcing):
        sizes = np.sort([u + v * low[MADE], u + v * high[MADE]], axis=0)
        rule = sizes_in(rule, u, v, Extents(low.T, high.T))
        low[PER_LOT] = np.fmax(low[PER_LOT], sizes[0] / rule.most * (1 - _ROUNDING))
        high[PER_LOT] = np.fmin(high[PER_LOT], sizes[1] / rule.least * (1 + _ROUNDING))
    if sourcing in (MAKE, HYBRID):
        time = product.unit_time * low[MADE] + product.setup_time * low[PER_LOT]
        fitting = (1 - product.scrap_load * low[MADE]) / (time + product.extra_time * low[MADE])
        most = np.fmin(np.fmin(product.request.max_load / time, fitting), product.most_made_demand)
        high[DEMAND] = np.minimum(high[DEMAND], most * (1 + _ROUNDING))
    is_mixed = (high[MADE] >= HAIR) & (low[MADE] <= 1 - HAIR)
    is_kept = (low <= high).all(axis=0) & (is_mixed | (sourcing != HYBRID))
    return Extents(low.T, high.T), is_kept


def walls_of(product: Product, sourcing: int, low: Array, high: Array) -> Array:
    """Planes that are 0 or more at every feasible policy of one box, besides the box's own ends."""
    time, setup, scrap = product.unit_time, product.setup_time, product.scrap_load
    if sourcing not in (MAKE, HYBRID):
        return np.empty((0, 4))
    walls = [np.array([product.request.max_load, 0, 0, -1])]
    # The worst cycle has a term in a, which these put from below (McCormick's inequalities).
    for demand, made in ((high[DEMAND], low[MADE]), (low[DEMAND], high[MADE])):
        share = [made, 0, 0, 0] if sourcing == MAKE else [made, -made / demand, 1 / demand, 0]
        if demand > HAIR * high[DEMAND]:
            walls.append([1, 0, -product.extra_time, -1] - scrap * np.array(share))
    if product.trades_load(sourcing):
        setups = np.array([0, 0, -time, 1])  # the load beyond the running time
        walls.append(
            setups - [0, setup * low[PER_LOT] * (low[PER_LOT] > product.low[PER_LOT]), 0, 0]
        )
        for rule, u, v in product.rules_of(sourcing):
            walls.append(setups - setup / rule.most * np.array([0, u, v, 0]))
            if rule.least and product.has_fixed_times:
                walls.append(setup / rule.least * np.array([0, u, v, 0]) - setups)
        if product.has_fixed_times and high[PER_LOT] < product.high[PER_LOT]:
            walls.append([0, setup * high[PER_LOT], 0, 0] - setups)
    return np.unique(np.array(walls, dtype=float), axis=0)


@dataclass
class PlanarPieces(Columnar):
    """Every feasible policy is in a piece whose walls it is within and whose planes it is above."""

    sourcing: Array
    least_demand: Array
    most_demand: Array
    error: Array  # an estimate of the most that the true cost is above the planes, as a share of it
    shortfall: Array  # the same in money, for small demands
    floor: Array  # no policy costs less; it is 0 unless an extension pays a rebate
    shares: Array  # the least and the most a
    unit_time: Array  # the load is this times the units made, and more where `load_scale` is not 0
    load_scale: Array  # about the most further load that is worth having
    walls: Array  # an array of planes for each piece
    planes: Array


Pieces = PlanarPieces  # its name in models pickled by version 0.1, which have the first five
