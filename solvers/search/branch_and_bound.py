"""Branch and bound over the regions, for the policies that no shorter argument rules out.

Each item has a level z, just under the cost of its best policy so far. Each region starts as one
cell, and every round does four things to all open cells at once:

1. Narrow the cell to the Qm and n that could still be below z.
2. Try the best policy on its better edge. A cheaper one lowers z.
3. Bound Φ = N - z·D from below, and close the cell if the bound is not negative.
4. Otherwise cut the cell in four.

Invariant: every policy in the regions costs at least z, or lies in an open cell, or has a twin
there with a better n. As z only falls, a closed cell stays closed. So z is a lower bound once no
cell is open. A cell that is given up at a limit of work lowers that bound to its own.

See "Branch and bound" in docs/proof.md. Testing the sign of N - z·D in place of the ratio N/D is
the usual device of fractional programming (Dinkelbach's).
"""

from dataclasses import replace

import numpy as np

from hybridlot.formulations.numbers import Array, Rows
from hybridlot.formulations.rules import ROUNDING, round_down, round_up
from hybridlot.solvers.search.cells import CellBounds, Cells, Chord, narrowed
from hybridlot.solvers.search.lots import Search
from hybridlot.solvers.search.regions import Regions
from hybridlot.solvers.search.rows import Policies, cheapest_of_each
from hybridlot.solvers.search.surface import surface_of

# How far under the best cost the level lies, where the caller's tolerance would be too fine.
_WITH_MULTIPLES = 1e-7  # fine multiples give countless hybrids of nearly one cost
_NEAR_A_LIMIT = 1e-9  # policies close in on a limit, and must not pass it by rounding alone
# With no policy to beat, the level starts at this multiple of a typical policy's cost. It must be
# finite to bound the lot, and high enough for any feasible policy to get under it.
_FIRST_LEVEL = 1e3

# Limits of work. A cell that is still open at either is given up.
_MOST_CELLS_AN_ITEM = 4096  # bounds the time that a nearly level cost can take
_MOST_ROUNDS = 60  # 27 cuts in four use up a float's 53 bits; the rest are for n and the scale
_CELLS_AT_ONCE = 6144  # more are worked through in halves, which bounds the memory


class BranchAndBound:
    """Improves `best` in place. After `run`, no policy in the regions costs less than `bound`."""

    def __init__(self, search: Search, regions: Regions, best: Policies, tolerance: float) -> None:
        self._search, self._regions, self._best, self._tolerance = search, regions, best, tolerance
        own = search.problems.select(regions.owner)
        self._surface = surface_of(own, buys=regions.most_share > 0)  # a row for each region

        # These have an entry for each item.
        self.improved = np.zeros(len(best), dtype=bool)
        self._given_up = np.full(len(best), np.inf)  # the least bound of a cell that was given up
        self._on_lattice = np.zeros(len(best), dtype=bool)
        has_multiple = regions.made_step + regions.order_step > 0
        self._on_lattice[regions.owner[has_multiple & (own.least_share < own.most_share)]] = True
        level, ceiling = self._level_under(slice(None)), np.full(len(best), np.inf)
        fewest, most = own.shipment_range()
        made, order = self._typical_policy(own.items.demand_rate)
        np.fmin.at(ceiling, regions.owner, _FIRST_LEVEL * self._surface.cost(made, order, fewest))
        self._level = np.where(level < np.inf, level, ceiling)

        index = np.arange(len(regions))
        self._roots = Cells(index, regions.least_made, regions.most_made, fewest, most, order)

    @property
    def bound(self) -> Array:
        return np.asarray(np.minimum(self._level, self._given_up))

    def run(self) -> None:
        waiting = [(self._roots, 0)]
        while waiting:
            cells, rounds = waiting.pop()
            owner = self._regions.owner[cells.region]
            if len(cells) > _CELLS_AT_ONCE and owner.min() < owner.max():
                first = owner <= (owner.min() + owner.max()) // 2  # an item's cells stay together
                waiting += [(cells.select(first), rounds), (cells.select(~first), rounds)]
            elif len(cells):
                waiting.append((self._round(cells, is_last=rounds >= _MOST_ROUNDS), rounds + 1))

    def _round(self, cells: Cells, is_last: bool) -> Cells:
        """One round on these cells. Returns the pieces of those that stay open."""
        regions, surface = self._regions.select(cells.region), self._surface.select(cells.region)
        owner, level = regions.owner, self._level[regions.owner]

        # 1. Narrow.
        cells, largest_order, is_empty = narrowed(cells, surface, regions, level)
        bounds = CellBounds(cells, surface, regions, largest_order)

        # 2. Try the better edge, where Φ is negative on it.
        chord = bounds.along_limits(level)
        at_end = chord.phi[1] < chord.phi[0]
        made, order = (np.where(at_end, edges[1], edges[0]) for edges in (bounds.made, chord.order))
        if (rows := np.flatnonzero((chord.phi < 0).any(axis=0) & ~is_empty)).size:
            self._try(cells.select(rows), made[rows], order[rows], largest_order[rows])
            # Φ gains D times the fall in the level, so the edges need not be worked out again.
            fall, level = level - self._level[owner], self._level[owner]
            gain = np.where(fall > 0, fall * (1 - ROUNDING) * bounds.smallest_lots(), 0)
            chord = chord._replace(phi=chord.phi + gain)

        # 3. Bound. A bound of NaN closes nothing.
        least = _best_bound(bounds, chord, level, order, is_empty)
        is_open = ~(least >= 0)
        is_crowded = np.bincount(owner, is_open)[owner] > _MOST_CELLS_AN_ITEM
        if (given_up := is_open & (is_crowded | is_last | np.isnan(least))).any():
            # The cost is z + Φ/D, and it is never negative.
            reached = np.fmax(level + least / bounds.smallest_lots().min(axis=0), 0)
            np.minimum.at(self._given_up, owner[given_up], reached[given_up])

        # 4. Cut whichever range costs the bound more. That of Qm costs up to sag/4.
        by_shipments = surface.dispatch * (cells.most - cells.fewest) > chord.sag / 4
        rows = np.flatnonzero(is_open & ~given_up)
        cells = replace(cells, likely_order=order).select(rows)
        return cells.split(regions.made_step[rows], by_shipments[rows])

    def _try(self, cells: Cells, made: Array, order: Array, largest_order: Array) -> None:
        """Score the best policy at this Qm in each cell, starting from this Qo."""
        regions, surface = self._regions.select(cells.region), self._surface.select(cells.region)
        shipments = surface.best_shipments(made, order, cells.fewest, cells.most)
        order = np.minimum(surface.best_order(made, order, shipments), largest_order)
        order = np.fmax(order, regions.least_order(made))
        order = np.fmin(order, regions.most_order(made))[None]

        if (step := regions.order_step).any():  # try the multiple on each side, with a Qm to fit
            order = np.concatenate([round_down(order, step), round_up(order, step)])
            rule = regions.made_with(order)
            allowed = np.where(rule.is_possible() & (order > 0), rule.clip(made), np.nan)
            made = np.where(step > 0, allowed, made)
        shipments = surface.best_shipments(made, order, cells.fewest, cells.most)
        cost, lot = surface.cost(made, order, shipments), made + order
        share = np.clip(order / lot, regions.least_share, regions.most_share)
        tried = Policies(lot.ravel(), shipments.ravel(), share.ravel(), cost.ravel())
        owner, is_scored = np.tile(regions.owner, len(cost)), np.isfinite(tried.cost)
        self._keep_the_best(tried.select(is_scored), owner[is_scored])

    def _keep_the_best(self, tried: Policies, owner: Array) -> None:
        self._search.spend(1, owner, tried.lot, tried)
        winners = np.flatnonzero(tried.cost < self._level[owner])
        winners = winners[cheapest_of_each(owner[winners], tried.cost[winners], len(self._best))]
        owner = owner[winners]
        self._best.assign(owner, tried.select(winners))
        self._level[owner], self.improved[owner] = self._level_under(owner), True

    def _level_under(self, rows: Rows) -> Array:
        """z: the cost that a policy must get below to be worth having."""
        best = self._best.select(rows)
        is_hybrid = (best.share > 0) & (best.share < 1)
        slack = _WITH_MULTIPLES * (is_hybrid & self._on_lattice[rows])
        slack = np.maximum(slack, _NEAR_A_LIMIT * best.unreached())
        return np.asarray(best.cost * (1 - np.maximum(slack, self._tolerance)))

    def _typical_policy(self, demand: Array) -> tuple[Array, Array]:
        """A Qm and a Qo in each region, each near half the textbook lot or half a year's demand."""
        surface, regions = self._surface, self._regions
        lot = np.sqrt((surface.fixed + surface.dispatch) / (surface.oo + surface.oo_n))
        half = np.where((lot > 0) & (lot < np.inf), lot, demand) / 2
        made = np.clip(half * (1 - regions.least_share), regions.least_made, regions.most_made)
        return made, np.clip(half, regions.least_order(made), regions.most_order(made))


def _best_bound(
    bounds: CellBounds, chord: Chord, level: Array, order: Array, is_empty: Array
) -> Array:
    """The bound along the limits, improved by the other two on the open cells where they may help.

    `order` is the best Qo on the better edge.
    """
    regions, least = bounds.regions, np.where(is_empty, np.inf, chord.least())

    # A gap between multiples tells little while Qo sits on a limit that crosses over two of them.
    is_steep = np.abs(bounds.lower[1] - bounds.lower[0]) > 2 * regions.order_step
    has_gap = (regions.order_step > 0) & ~(is_steep & (order <= bounds.lower.max(axis=0)))
    if (rows := np.flatnonzero(~(least >= 0) & has_gap)).size:
        other = bounds.select(rows).between_multiples(level[rows], order[rows])
        least[rows] = np.fmax(least[rows], other)

    # The valley's edges hold those of the cell, so it cannot close a cell that is open there.
    has_valley = (regions.least_share < regions.most_share) & ~(chord.phi < 0).any(axis=0)
    if (rows := np.flatnonzero(~(least >= 0) & has_valley)).size:
        least[rows] = np.fmax(least[rows], bounds.select(rows).along_valley(level[rows]))
    return least
