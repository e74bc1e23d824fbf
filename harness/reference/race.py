"""The reference's search, which knows nothing of the cost but its values.

A choice is a sourcing, an n and a value for each own integer. Many choices get a small population
each, and differential evolution moves the other decisions in all of them at once. A choice drops
out of the race once it is too far behind to catch up. The race is then run again from the choices
next to the winner, and from the dips that fine scans of single decisions show, until nothing
gains. It proves nothing: a dip that is narrow in two decisions at once can escape it.
"""

from itertools import combinations, product

import numpy as np

from hybridlot.formulations.extensions.excess import chosen_from, excesses
from hybridlot.formulations.feasibility import limits_lots, lot_rule, made_rule
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.rules import SizeRule, source_rule
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.problem import Problems

# A point's coordinates, which the own decisions follow. A run or an order that has a multiple may
# be pinned to a count of packs. A count of 0 leaves it to the lot and the share.
_LOG_LOT, _SHIPMENTS, _SHARE, _SOURCING, _RUN_PACKS, _ORDER_PACKS = range(6)
_COUNTS = [_RUN_PACKS, _ORDER_PACKS]
_MAKE, _BUY, _MIX = range(3)  # a given share counts as a mix

_REACH = 32.0  # of the log of the lot, on each side of the textbook lot: 28 decades in all
_FINEST = 1e-7  # the shortest first step from a start, as a share of a decision's range
_LEAST_PART = 1e-9  # of a hybrid's lot, from each source
_FIRST_SAMPLE, _CHOICES = 30_000, 150
_SCAN_POINTS, _DIPS = 30_000, 3  # a scan's steps are 0.03% of the lot near its middle
_LEADERS = 3  # choices whose neighbours are tried
_PACKS = 150  # multiples tried on each side of a run and of an order
_MOST_PACKS = 2.0**52
_PENALTY = 1e3  # a limit broken by 1% adds ten times the cost, which no saving outweighs
_CATCH_UP = 10  # a population can gain no more than this many times its spread of costs
_GRACE, _GENERATIONS, _ROUNDS = 12, 400, 30
_NOISE, _TIE = 1e-14, 1e-12  # shares of the cost


class Race:
    """Points are arrays whose last axis holds the coordinates."""

    def __init__(self, problem: Problems) -> None:
        self._extended, self._max_load = problem.extended(), problem.max_load[0]
        item, own = self._extended.item, self._extended.decisions.values()
        least, most = problem.least_share[0], problem.most_share[0]
        self._share_is_free = least < most
        if self._share_is_free:
            self._sourcings = [_MAKE] * int(least == 0) + [_BUY] * int(most == 1) + [_MIX]
            least, most = max(least, _LEAST_PART), min(most, 1 - _LEAST_PART)
        else:
            self._sourcings = [_MIX]
        fixed = item.setup_cost + item.outsourced_setup_cost + item.shipment_cost
        usual = np.sqrt(
            2 * item.demand_rate * fixed / (item.holding_cost + item.buyer_holding_cost)
        )
        self._centre = float(np.log(usual if 0 < usual < np.inf else item.demand_rate))
        ranges = [
            (self._centre - _REACH, self._centre + _REACH),
            (problem.fewest_shipments[0], problem.most_shipments[0]),
            (least, most),
            (_MAKE, _MIX),
            *[(0, _MOST_PACKS)] * 2,
            *((each.low, each.high) for each in own),
        ]
        self._low, self._high = np.array(ranges, dtype=float).T
        self._is_whole = np.array(
            [False, True, False, *[True] * 3, *(each.is_whole for each in own)]
        )
        self._is_moved = ~self._is_whole & (self._low < self._high)
        self._random = np.random.default_rng(0)
        self._best: Policy | None = None
        self._least_cost = np.inf

    def best(self) -> Policy | None:
        sample = self._sample(_FIRST_SAMPLE)
        sample = sample[self._merits(sample).argsort()]
        firsts = np.sort(np.unique(sample[:, self._is_whole], axis=0, return_index=True)[1])
        # Every sourcing takes part, however it did in the sample.
        each = _CHOICES // len(self._sourcings)
        choices = [sample[firsts][sample[firsts, _SOURCING] == at][:each] for at in self._sourcings]
        ranked = self._race(np.vstack(choices), scattered=True)
        leaders = [ranked[ranked[:, _SOURCING] == own[0, _SOURCING]] for own in choices]
        dips = [dip for own in leaders for dip in self._dips(own)]
        for _ in range(_ROUNDS):
            before, pinned = self._least_cost, [self._pinned(each) for each in ranked[:_LEADERS]]
            starts = [
                *self._next_to(ranked[0]),
                *np.vstack(list(map(self._next_to, pinned))),
                *dips,
            ]
            ranked, dips = self._race(np.unique(starts, axis=0)), []
            if not self._least_cost + _TIE * abs(self._least_cost) < before:
                break
        return self._best

    def _sample(self, count: int) -> Array:
        evenly = self._random.random((count, len(self._low)))
        low, high = self._low - self._is_whole / 2, self._high + self._is_whole / 2
        points = low + (high - low) * evenly
        points[:, _LOG_LOT] = _outwards(self._centre, evenly[:, _LOG_LOT])
        points[:, _SHIPMENTS] = np.geomspace(low[_SHIPMENTS], high[_SHIPMENTS], count)
        points[:, _SOURCING], points[:, _COUNTS] = self._random.choice(self._sourcings, count), 0
        whole = np.rint(points).clip(self._low, self._high)
        return np.asarray(np.where(self._is_whole, whole, points))

    def _race(self, starts: Array, scattered: bool = False) -> Array:
        """The best point of each start's population, the winner first."""
        size = 12 + 6 * int(self._is_moved.sum())
        shape = (len(starts), size, len(self._low))
        if scattered:
            others = self._sample(len(starts) * size).reshape(shape)
        else:  # at every scale from a narrow dip to the whole range
            widths = np.where(np.arange(shape[-1]) == _LOG_LOT, 1.0, self._high - self._low)
            scales = np.geomspace(_FINEST, 0.5, size)[:, None] * widths
            others = starts[:, None] + scales * self._random.standard_normal(shape)
        points = np.where(self._is_moved, others.clip(self._low, self._high), starts[:, None])
        points[:, 0] = starts
        merits, racing = self._merits(points), np.arange(len(starts))
        for generation in range(_GENERATIONS):
            trials = self._offspring(points[racing], merits[racing])
            tried = self._merits(trials)
            gains = tried <= merits[racing]
            points[racing] = np.where(gains[..., None], trials, points[racing])
            merits[racing] = np.minimum(tried, merits[racing])
            if generation >= _GRACE:
                least = merits[racing].min(axis=1)
                spread = np.median(merits[racing], axis=1) - least
                can_win = least - _CATCH_UP * spread <= merits.min()
                if not len(racing := racing[can_win & (spread > _NOISE * abs(least))]):
                    break
        winners = points[np.arange(len(starts)), merits.argmin(axis=1)]
        return np.asarray(winners[merits.min(axis=1).argsort(kind="stable")])

    def _offspring(self, points: Array, merits: Array) -> Array:
        """Each point moves toward its population's best, and along a difference of two others."""
        count, size, _ = points.shape
        own = np.arange(count)[:, None]
        first, second = points[own, self._random.integers(size, size=(2, count, size))]
        best = points[own, merits.argmin(axis=1)[:, None]]
        pull, stir = self._random.uniform(0.3, 1, (2, count, size, 1))
        moved = points + pull * (best - points) + stir * (first - second)
        return np.asarray(moved.clip(self._low, self._high))

    def _next_to(self, point: Array) -> Array:
        """The point, with one integer moved by any power of two, and with two moved by one."""
        spans = self._is_whole * (self._high - self._low)
        spans[_SOURCING], spans[_COUNTS] = 0, point[_COUNTS]
        axes = np.flatnonzero(spans)
        unit, steps = np.eye(len(point)), [np.zeros(len(point))]
        for axis in axes:
            strides = 2 ** np.arange(int(spans[axis]).bit_length())
            steps += [sign * stride * unit[axis] for stride in strides for sign in (-1, 1)]
        for (one, other), signs in product(combinations(axes, 2), product((-1, 1), repeat=2)):
            steps.append(signs[0] * unit[one] + signs[1] * unit[other])
        return np.asarray((point + np.array(steps)).clip(self._low, self._high))

    def _dips(self, ranked: Array) -> list[Array]:
        """The lowest minima on lines through the first point, with the choices that suit them."""
        dips, evenly = [], np.linspace(0, 1, _SCAN_POINTS)
        for axis in np.flatnonzero(self._is_moved):
            if axis == _SHARE and ranked[0, _SOURCING] != _MIX:
                continue
            line = np.tile(ranked[0], (_SCAN_POINTS, 1))
            line[:, axis] = self._low[axis] + (self._high[axis] - self._low[axis]) * evenly
            if axis == _LOG_LOT:
                line[:, axis] = _outwards(ranked[0, axis], evenly)
            # With other integers a limit may be met, so a dip counts whether or not it is now.
            costs, _ = self._judged(line)
            sides = np.pad(costs, 1, constant_values=np.inf)
            minima = np.flatnonzero((costs < sides[:-2]) & (costs <= sides[2:]))
            for at in minima[costs[minima].argsort()[:_DIPS]]:
                rivals = np.where(np.arange(line.shape[1]) == axis, line[at], ranked)
                dips += list(rivals[self._merits(rivals).argsort()[:2]])
        return dips

    def _pinned(self, point: Array) -> Array:
        """A hybrid with its counts of packs. If it has two, they are the best pair nearby."""
        if not (self._share_is_free and point[_SOURCING] == _MIX):
            return point
        lot, _, share, *_ = policy = self._policies(point[None])[:, 0]
        item, _ = self._extended.changes(chosen_from(self._extended, policy))
        packs = np.array([made_rule(item).step, item.order_multiple])
        point = point.copy()
        point[_LOG_LOT], point[_SHARE] = np.log(lot), share
        point[_COUNTS] = np.where(packs > 0, np.rint([lot - share * lot, share * lot] / packs), 0)
        if not (packs > 0).all():
            return point
        offsets = np.mgrid[-_PACKS : _PACKS + 1, -_PACKS : _PACKS + 1].reshape(2, -1).T
        near = np.tile(point, (len(offsets), 1))
        near[:, _COUNTS] = np.maximum(point[_COUNTS] + offsets, 1)
        return np.asarray(near[self._merits(near).argmin()])

    def _merits(self, points: Array) -> Array:
        costs, broken = self._judged(points.reshape(-1, points.shape[-1]))
        merits = np.where(broken > 0, costs + _PENALTY * abs(costs) * broken, costs)
        return merits.reshape(points.shape[:-1])

    def _judged(self, points: Array) -> tuple[Array, Array]:
        """The costs, and the sums of what they break. Keeps the cheapest feasible policy."""
        policies = self._policies(points)
        found = self._extended.at(chosen_from(self._extended, policies))
        costs = np.where(np.isfinite(found.cost), found.cost, np.inf)
        broken = np.maximum(excesses(found, self._max_load), 0).sum(axis=0)
        # A hybrid that only ties with one source uses the other in name alone.
        ranks = costs + _TIE * abs(costs) * (points[:, _SOURCING] == _MIX)
        ranks = np.where(broken == 0, ranks, np.inf)
        if ranks[best := ranks.argmin()] < self._least_cost:
            self._best, self._least_cost = Policy.of(policies[:, best]), ranks[best]
        return costs, broken

    def _policies(self, points: Array) -> Array:
        """A row for each decision, with each size at the nearest that its rule allows."""
        log_lot, shipments, mixed, sourcing, runs, orders, *own = points.T
        lot, share = np.exp(log_lot), np.asarray(np.where(sourcing == _MIX, mixed, sourcing))
        item, _ = self._extended.changes(chosen_from(self._extended, [lot, shipments, share, *own]))
        if limits_lots(item) and self._share_is_free:
            made = _sized(made_rule(item), (1 - share) * lot, runs)
            order = _sized(source_rule(item, "order"), share * lot, orders)
            lot, share = made + order, order / (made + order)
        elif limits_lots(item):
            rule = lot_rule(item, share, self._max_load)
            lot = np.where(rule.is_possible(), rule.nearest(lot), np.nan)
        return np.array([lot, shipments, share, *own])


def _sized(rule: SizeRule, size: Array, packs: Array) -> Array:
    return np.where(size > 0, rule.nearest(np.where(packs > 0, packs * rule.step, size)), 0)


def _outwards(centre: float, evenly: Array) -> Array:
    """Logs of lots that are closest together at the centre."""
    return np.asarray(centre + np.sinh(np.arcsinh(_REACH) * (2 * evenly - 1)))
