"""One item's policies as the points of a unit cube, which every sampler searches.

The ranges come from the item alone, by rules of thumb. None of them uses the cost formula or a
bound of ours, so a sampler gets no more help than its user could give it.
"""

import math
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.extensions.excess import chosen_from, excesses
from hybridlot.formulations.formula import policy_cost
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.parameters import select
from hybridlot.formulations.solution import Status
from hybridlot.solvers.methods.samplers.repair import Repair
from hybridlot.solvers.search.meter import Answer, Meter, Policy
from hybridlot.solvers.search.problem import Problems

_LOT_FACTOR = 100  # 100 shipments raise the best lot up to 10 times, and as much is left to spare
RANGES_IN_WORDS = (
    "Every sampler searches the same ranges, which come from the item alone. The lot runs on a "
    f"log scale from 1/{_LOT_FACTOR} to {_LOT_FACTOR} times the textbook lot √(2λK/h), where K "
    "is the cost of a setup, an order and a shipment together, and further if the item's rules "
    "call for it. n runs on a log scale over all that is allowed. A third of the range of π "
    "makes all that the machine can, a third buys everything, and the third between them mixes "
    "the two. An extension's own decisions run evenly over the ranges that it states. A point "
    "is moved to the nearest sizes that the item's rules and its machine allow."
)
LIMITS_IN_WORDS = (
    "An extension's limits go to Optuna's TPE as constraints of each trial, and to differential "
    "evolution as a NonlinearConstraint. CMA-ES and DIRECT take no constraints, so a limit that is "
    "broken by 1% adds 1% to the cost that they see. Random search needs neither. Each answers "
    "with the cheapest feasible policy that it tried."
)


@np.errstate(all="ignore")
def lot_range(problem: Problems) -> tuple[float, float]:
    """The smallest and the largest lot that a sampler tries."""
    item = select(problem.items, 0)
    fixed = item.setup_cost + item.outsourced_setup_cost + item.shipment_cost
    textbook = np.sqrt(
        2 * item.demand_rate * fixed / (item.holding_cost or item.buyer_holding_cost)
    )
    floors = [item.min_run, item.min_order, item.run_multiple, item.order_multiple]
    floors.append(item.demand_rate * item.setup_time)
    ceilings = [item.max_run, item.max_order]
    # With no textbook lot, the best one is likely to be at a rule's limit.
    usual = [textbook] if 0 < textbook < np.inf else [item.demand_rate, *floors, *ceilings]
    low = min(size for size in (*usual, *ceilings) if size > 0) / _LOT_FACTOR
    return float(low), float(max(*usual, *floors) * _LOT_FACTOR)


@dataclass(frozen=True)
class Side:
    """A decision's values along one side of the cube. Each whole number gets a stretch of it."""

    low: float
    high: float
    is_whole: bool = False
    is_log: bool = False
    overhang: float = 0.0  # the stretch beyond each end that gives the end's own value

    def _ends(self) -> tuple[float, float]:
        reach = 0.5 if self.is_whole else self.overhang
        low, high = self.low - reach, self.high + reach
        return (math.log(low), math.log(high)) if self.is_log else (low, high)

    def value_at(self, position: Array) -> Array:
        start, end = self._ends()
        value = start + (end - start) * position
        value = np.exp(value) if self.is_log else value
        return np.asarray(np.rint(value) if self.is_whole else value).clip(self.low, self.high)

    def position_of(self, value: Array) -> Array:
        start, end = self._ends()
        return np.asarray(((np.log(value) if self.is_log else value) - start) / (end - start))


@dataclass(frozen=True)
class Sample:
    """Policies that were evaluated, as columns, with their costs."""

    policies: Array
    costs: Array  # infinite where the item's rules allow no policy near the point
    excesses: Array  # for each limit a row, above 0 where it is broken

    def penalised(self) -> Array:
        """For a library with no constraints: a limit broken by 1% adds 1% to the cost."""
        broken = np.maximum(self.excesses, 0).sum(axis=0)
        return np.where(broken > 0, self.costs + abs(self.costs) * broken, self.costs)


class Box:
    """The cube has a side for each decision that is free. A point is a column of positions."""

    def __init__(self, problem: Problems, meter: Meter) -> None:
        self._problem, self._meter, self._extended = problem, meter, problem.extended()
        least, most = float(problem.least_share[0]), float(problem.most_share[0])
        self._repair, lots = Repair(problem), np.array(lot_range(problem))
        if self._repair.lots:
            allowed = np.asarray(self._repair.lots.clip(lots))
            lots = allowed if allowed[0] < allowed[1] else lots
        self._sides = [
            Side(lots[0], lots[1], is_log=True),
            Side(problem.fewest_shipments[0], problem.most_shipments[0], True, is_log=True),
            Side(least, most, overhang=most - least),  # a sample would never hit an end exactly
            *(Side(own.low, own.high, own.is_whole) for own in self._extended.decisions.values()),
        ]
        self._free = [at for at, side in enumerate(self._sides) if side.low < side.high]
        self.dimensions = len(self._free)
        self.limit_count = len(self._evaluate(np.full((self.dimensions, 1), 0.5)).excesses)
        self._best: Policy | None = None
        self._least_cost = math.inf

    def sample(self, points: Array) -> Sample:
        """Evaluate a point, or each column of points, which the meter counts."""
        sample = self._evaluate(np.reshape(points, (self.dimensions, -1)))
        self._meter.watch(1, *sample.policies)
        costs = np.where((sample.excesses <= 0).all(axis=0), sample.costs, np.inf)
        if costs[best := costs.argmin()] < self._least_cost:
            self._best, self._least_cost = Policy.of(sample.policies[:, best]), costs[best]
        return sample

    def distance(self, point: Array, policy: Array) -> float:
        """How far a point was moved, by rounding and by the rules, to give its policy."""
        positions = [self._sides[at].position_of(policy[at]) for at in self._free]
        return float(np.abs(positions - point).sum())

    def answer(self, status: Status, message: str = "") -> Answer:
        """The cheapest feasible policy that was sampled."""
        if self._best is None:
            return Answer(None, Status.NOT_CONVERGED, message="no point that it tried is feasible")
        return Answer(self._best, status, message=message)

    def _evaluate(self, points: Array) -> Sample:
        policies, extended = self._policies(points), self._extended
        if not extended.extensions:  # the same, in a third of the time
            lot, shipments, share = policies
            costs = policy_cost(extended.item, lot, shipments, share, extended.cost_model)
            return Sample(policies, np.fmin(costs, np.inf), np.empty((0, len(lot))))
        found = extended.at(chosen_from(extended, policies))
        # Unless the item changes, every point in the box fits the machine.
        broken = excesses(found, self._problem.max_load[0])[0 if self._repair.changes_item else 1 :]
        return Sample(policies, np.where(np.isfinite(found.cost), found.cost, np.inf), broken)

    def _policies(self, points: Array) -> Array:
        policies = np.outer([side.low for side in self._sides], np.ones(points.shape[1]))
        for at, positions in zip(self._free, points, strict=True):
            policies[at] = self._sides[at].value_at(positions)
        return self._repair.nearest(policies)
