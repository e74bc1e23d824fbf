"""Lots and shares that obey an item's rules: one to start from, and the nearest to a solver's."""

import math

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.feasibility import (
    POLICY_TOLERANCE,
    least_share,
    lot_complaint,
    lot_fits,
    lot_rule,
    share_fits,
    sizes_of,
    worst_load,
)
from hybridlot.formulations.formula import (
    cost_terms,
    machine_load,
    policy_cost,
    started_for,
    with_setups,
)
from hybridlot.formulations.numbers import Array, Flags, Floats
from hybridlot.formulations.parameters import Parameters, changed

SOLVER_TOLERANCE = 1e-5  # how far from an integer or a bound a solver may leave a variable
Point = tuple[float, float]  # a lot and a share

_LOT_FACTORS = 2.0 ** np.arange(-4, 7)[:, None]  # of the textbook lot; failures favour longer runs
_NO_MULTIPLES = {"run_multiple": 0.0, "order_multiple": 0.0}
_NUDGES = np.append(0, np.geomspace(1e-12, 1e-2, 60))[:, None]  # as shares of the lot


def textbook_lot(
    item: Parameters[float],
    share: float,
    makes: Flags,
    buys: Flags,
    cost_model: str,
    shipments: float = 1,
) -> float:
    """The best lot without failures."""
    terms = cost_terms(item, shipments, share, makes, buys, cost_model)
    fixed, holding = terms.fixed, terms.holding
    return math.sqrt(fixed / holding) if fixed > 0 and holding > 0 else item.demand_rate / 4


def fits(item: Parameters[float], lot: Floats, share: Floats, max_load: float) -> Array:
    least = least_share(item, max_load)
    return np.asarray(share_fits(item, share, least) & lot_fits(item, lot, share, max_load))


def _rounded(item: Parameters[float], lot: Array, share: Array) -> tuple[Array, Array]:
    """The lot and share of the nearest run and order that the rules allow."""
    run, order = sizes_of(item, lot, share)
    lot = run / started_for(item, 1.0) + order
    return lot, order / lot


@np.errstate(all="ignore")
def starting_points(
    item: Parameters[float], max_load: float, cost_model: str, share: float | None
) -> dict[str, Point]:
    """A good point for each sourcing, or for a given share: feasible first, then cheapest."""
    least = float(least_share(item, max_load))
    choices = {"make": [0.0]}
    if share is not None:
        choices = {"given": [share]}
    elif item.has_supplier:
        choices |= {"buy": [1.0], "hybrid": np.linspace(least % 1, 1, 10)[1:-1].tolist()}
    found = []
    for sourcing, each in choices.items():
        shares, middle = np.array(each), each[len(each) // 2]
        lots = _LOT_FACTORS * textbook_lot(item, middle, middle < 1, middle > 0, cost_model)
        own = changed(item, _NO_MULTIPLES) if len(each) > 1 else item
        rule = lot_rule(own, shares, max_load)
        lots = np.where(rule.is_possible(), rule.nearest(lots), lots)
        lots, shares = (array.ravel() for array in _rounded(item, lots, shares))
        costs = np.asarray(policy_cost(item, lots, 1, shares, cost_model))
        fails = ~fits(item, lots, shares, max_load)
        best = np.lexsort((costs, fails))[0]
        found.append((fails[best], costs[best], sourcing, (float(lots[best]), float(shares[best]))))
    return {sourcing: point for _, _, sourcing, point in sorted(found)}


@np.errstate(all="ignore")
def snapped(
    item: Parameters[float], point: Point, max_load: float, keep_share: bool, scale: float = 0.0
) -> Point:
    """The feasible point next to one that is within a solver's tolerance of being feasible.

    The share must fit the machine already. Sizes are judged against the lot, or a larger `scale`.
    """
    lot, share = point
    run, order = sizes_of(item, lot, share)
    missed = abs(run - started_for(item, (1 - share) * lot)) + abs(order - share * lot)
    if missed <= POLICY_TOLERANCE * lot and lot_fits(item, lot, share, max_load):
        return point
    worst = with_setups(item, worst_load(item, 1 - share), lot, share < 1)
    over = max(machine_load(item, lot, share, share < 1) - max_load, worst - 1)
    if missed > SOLVER_TOLERANCE * max(lot, scale) or over > SOLVER_TOLERANCE:
        raise InputError(lot_complaint(item, lot, share, max_load))
    if keep_share:
        nearest = float(lot_rule(item, np.float64(share), max_load).nearest(lot))
        if abs(nearest - lot) <= _NUDGES.max() * lot and lot_fits(item, nearest, share, max_load):
            return nearest, share
    # Rounding one size may overload the machine, so the other may have to give a little.
    made = (1 - share + (share < 1) * _NUDGES * [1, -1, 0]).clip(0)
    bought = share + (share > 0) * _NUDGES * [0, 0, 1]
    lots, shares = _rounded(item, lot * (made + bought), bought / (made + bought))
    near = abs(lots - lot) <= SOLVER_TOLERANCE * max(lot, scale) + 2 * _NUDGES * lot
    for first in np.flatnonzero(near & fits(item, lots, shares, max_load))[:1]:
        return float(lots.flat[first]), float(shares.flat[first])
    raise InputError(lot_complaint(item, lot, share, max_load))
