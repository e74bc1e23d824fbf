"""The reference's search for an item with no extensions.

A size is scanned over its whole range and its lowest local minima are refined. Where it has a
multiple, the multiples around each minimum are then tried. A hybrid has two sizes, the good units
made and the units ordered, and one search runs inside the other.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from hybridlot.formulations.feasibility import lot_rule, made_rule, worst_load
from hybridlot.formulations.formula import cost_parts, cost_terms, running_load
from hybridlot.formulations.numbers import Array, Flags, Floats
from hybridlot.formulations.parameters import select
from hybridlot.formulations.rules import SizeRule, source_rule
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.problem import Problems

_SHORTEST, _LONGEST = 1e-14, 1e14  # years of demand in a run or an order
_ZOOM = np.linspace(0, 1, 13)  # each round narrows a bracket six times
_WINDOWS = (32, 1024, 32768)  # multiples tried on each side of a minimum
_NOISE = 1e-12


class Candidate(NamedTuple):
    cost: float
    shipments: float
    lot: float
    share: float


NOTHING = Candidate(np.inf, 1, np.nan, np.nan)
# For an array of n, or for None, which gives each lot and share its own best n.
_Search = Callable[[Array | None], Candidate]


class Scan:
    def __init__(self, problem: Problems) -> None:
        self.item, self.model = select(problem.items, 0), problem.cost_model
        self.fewest, self.most = problem.fewest_shipments[0], problem.most_shipments[0]
        self.shares = problem.least_share[0], problem.most_share[0]
        self.max_load, self.demand = problem.max_load[0], self.item.demand_rate

    def best(self) -> Policy | None:
        least, most = self.shares
        shares = [share for share in {least, most} if least == most or share in (0, 1)]
        best = min(self._over_shipments(partial(self._at_share, pi), 100) for pi in shares)
        if least < most:
            usual = best.lot if best.cost < np.inf else self.demand
            hybrid = self._over_shipments(partial(self._hybrid, usual), 1)
            if hybrid.cost < best.cost * (1 - _NOISE):  # a tie is only a source used in name
                best = hybrid
        return Policy(best.lot, int(best.shipments), best.share) if best.cost < np.inf else None

    def _over_shipments(self, search: _Search, first: int) -> Candidate:
        """Try the first few n, and those around the best until it has worse ones on both sides."""
        untried = np.arange(self.fewest, self.most + 1)
        best, reach = (search(None) if len(untried) > first else NOTHING), 2
        while (
            near := (abs(untried - best.shipments) <= reach) | (untried < self.fewest + first)
        ).any():
            before, best = best, min(best, search(untried[near]))
            if best.cost >= before.cost * (1 - _NOISE):
                break
            untried, reach = untried[~near], 2 * reach
        return best

    def _cost(self, lot: Array, shipments: Array | None, share: Floats) -> tuple[Array, Array]:
        """The cost and n. If n is None it is the best, as the cost is a + bn + c/n."""
        if shipments is not None:
            terms = cost_terms(self.item, shipments, share, share < 1, share > 0, self.model)
            parts, stretch = cost_parts(terms, lot, self.model)
            return np.fmin(sum(parts.values()) / stretch, np.inf), shipments
        low, middle, high = nodes = np.geomspace(self.fewest, self.most, 3)
        costs, _ = self._cost(lot, nodes.reshape(3, *[1] * np.ndim(lot)), share)
        first, second = (
            (costs[1] - costs[0]) / (middle - low),
            (costs[2] - costs[1]) / (high - middle),
        )
        c = (second - first) * middle / (1 / low - 1 / high)
        b = second + c / (middle * high)
        turn = np.where(c > 0, np.where(b > 0, np.sqrt(c / b + 0.25) - 0.5, high), low)
        n = np.clip(np.ceil(turn), low, high)
        return self._cost(lot, n, share)

    def _cheapest(
        self, lot: Array, shipments: Array | None, share: Floats, allowed: Flags = True
    ) -> Candidate:
        cost, n = self._cost(lot, shipments, share)
        columns = np.broadcast_arrays(np.where(allowed, cost, np.inf), n, lot, share)
        row = columns[0].argmin()
        found = Candidate(*(float(column.flat[row]) for column in columns))
        return found if found.cost < np.inf else NOTHING

    def _finite(self, rule: SizeRule) -> SizeRule:
        least = np.maximum(rule.least, np.minimum(_SHORTEST * self.demand, rule.most))
        return SizeRule(
            least, np.minimum(rule.most, np.maximum(_LONGEST * self.demand, least)), rule.step
        )

    def _at_share(self, share: float, shipments: Array | None) -> Candidate:
        rule = lot_rule(self.item, np.float64(share), self.max_load)
        if not rule.is_possible():
            return NOTHING
        rule, n = self._finite(rule), _rows(shipments)
        lots, _ = _minima(
            lambda lot: self._cost(lot, n, share)[0], rule, self.demand / 10, 401, 4, 10
        )
        return self._cheapest(rule.neighbours(lots), n, share)

    def _hybrid(self, usual: float, shipments: Array | None) -> Candidate:
        """The source with the coarser multiple is searched outside, and tried pack by pack."""
        item, limit, least = self.item, self.max_load, self.shares[0]
        rules = [self._finite(made_rule(item)), self._finite(source_rule(item, "order"))]
        setups = item.demand_rate * item.setup_time
        # Each row (a, b, c) says that a·made + b·ordered ≥ c.
        limits = np.array(
            [
                (-least, 1 - least, 0),
                (1, 0, rules[0].least),
                (-1, 0, -rules[0].most),
                (0, 1, rules[1].least),
                (0, -1, -rules[1].most),
            ]
        )
        if setups:
            load = limit - running_load(item, 1.0, item.defect_rate), limit, setups
            limits = np.vstack([limits, load, (1 - worst_load(item, 1.0), 1, setups)])
        swapped = bool(rules[1].step > rules[0].step)
        outer_step, inner_step = sorted([rules[0].step, rules[1].step], reverse=True)
        limits = limits[:, [1, 0, 2]] if swapped else limits

        def policy(outer: Array, inner: Array) -> tuple[Array, Array]:
            return outer + inner, (outer if swapped else inner) / (outer + inner)

        def relaxed(outer: Array, n: Array | None) -> tuple[Array, Array]:
            """The local minima of the inner size, with its multiple left out."""

            def cost(inner: Array) -> Array:
                lot, share = policy(outer[..., None], inner)
                return self._cost(lot, None if n is None else n[..., None], share)[0]

            return _minima(cost, _inner_rule(limits, outer[..., None], 0.0), usual, 41, 2, 8)

        def cheapest(outer: Array, inner: Array, n: Array | None) -> Candidate:
            rule = _inner_rule(limits, outer, inner_step)
            lot, share = policy(outer, rule.neighbours(inner))
            return self._cheapest(lot, n, share, rule.is_possible())

        sizes, n = _outer_rule(limits, outer_step), _rows(shipments)
        if not sizes.is_possible():
            return NOTHING
        minima, costs = _minima(lambda x: relaxed(x, n)[1].min(axis=-1), sizes, usual, 81, 3, 14)
        outer = np.concatenate(list(sizes.neighbours(minima)), axis=-1)
        best = cheapest(outer[..., None], relaxed(outer, n)[0], None if n is None else n[..., None])
        if not outer_step:
            return best

        # Rounding the inner size costs more for some outer multiples than for others.
        for row, column in zip(
            *np.unravel_index(costs.argsort(axis=None), costs.shape), strict=True
        ):
            own, floor = None if n is None else n[row], costs[row, column]
            for width in _WINDOWS:
                if floor >= best.cost * (1 - 100 * _NOISE):
                    break
                packs = minima[row, column] + outer_step * np.arange(-width, width + 1)
                packs = np.unique(sizes.nearest(packs))
                nodes = packs[np.unique(np.linspace(0, len(packs) - 1, 129).round().astype(int))]
                inner, lowest = relaxed(nodes, own)
                for branch in inner.T:
                    best = min(best, cheapest(packs, np.interp(packs, nodes, branch), own))
                goes_on = [packs[0] > sizes.least, packs[-1] < sizes.most]
                floor = lowest[[0, -1]][goes_on].min(initial=np.inf)
        return best


def _rows(shipments: Array | None) -> Array | None:
    return None if shipments is None else shipments[:, None]


def _inner_rule(limits: Array, outer: Array, step: Floats) -> SizeRule:
    least = np.max([(c - a * outer) / b for a, b, c in limits if b > 0], axis=0)
    most = np.min([(c - a * outer) / b for a, b, c in limits if b < 0], axis=0)
    return SizeRule.between(least, most, step)


def _outer_rule(limits: Array, step: Floats) -> SizeRule:
    """The outer sizes that leave room for an inner one, by Fourier-Motzkin elimination."""
    inner = limits[:, 1]
    pairs = product(limits[inner > 0], limits[inner < 0])
    a, _, c = np.array(
        [*limits[inner == 0], *(low / low[1] - high / high[1] for low, high in pairs)]
    ).T
    most = -1.0 if (c[a == 0] > 0).any() else (c / a)[a < 0].min()
    return SizeRule.between((c / a)[a > 0].max(), most, step)


def _minima(
    cost_of: Callable[[Array], Array],
    rule: SizeRule,
    usual: float,
    points: int,
    count: int,
    rounds: int,
) -> tuple[Array, Array]:
    """The sizes and costs of the lowest local minima along the last axis, multiples aside.

    The scan is finest near the usual size, and includes both ends of the range.
    """
    start, end = (np.arcsinh(np.log(size / usual)) for size in (rule.least, rule.most))
    steps = start + (end - start) * np.linspace(0, 1, points)
    grid = np.atleast_2d(rule.clip(usual * np.exp(np.sinh(steps))))
    costs = cost_of(grid)
    grid = np.broadcast_to(grid, costs.shape)
    padded = np.pad(costs, [(0, 0)] * (costs.ndim - 1) + [(1, 1)], constant_values=np.inf)
    lower, higher = (pick(padded[..., :-2], padded[..., 2:]) for pick in (np.minimum, np.maximum))
    # Rounding makes many minima where the cost is level, which must not crowd out the true ones.
    ranks = np.where((costs <= lower) & (costs < higher * (1 - _NOISE)), costs, np.inf)
    np.put_along_axis(ranks, costs.argmin(axis=-1)[..., None], -np.inf, -1)
    best = np.argsort(ranks, axis=-1, kind="stable")[..., :count]
    low, high = (
        np.take_along_axis(grid, (best + side).clip(0, points - 1), -1) for side in (-1, 1)
    )
    for _ in range(rounds):
        grid = low[..., None] * (high / low)[..., None] ** _ZOOM
        costs = cost_of(grid.reshape(*low.shape[:-1], -1)).reshape(grid.shape)
        best = costs.argmin(axis=-1)[..., None]
        low, size, high = (
            np.take_along_axis(grid, (best + side).clip(0, len(_ZOOM) - 1), -1)[..., 0]
            for side in (-1, 0, 1)
        )
    return size, costs.min(axis=-1)
