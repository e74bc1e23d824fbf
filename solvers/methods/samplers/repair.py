"""Moving sampled policies to nearby ones that an item's rules and its machine allow."""

import numpy as np

from hybridlot.formulations.extensions.excess import chosen_from
from hybridlot.formulations.extensions.interface import changes_fields
from hybridlot.formulations.feasibility import lot_rule, made_rule, worst_load
from hybridlot.formulations.formula import running_load
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.parameters import Parameters
from hybridlot.formulations.rules import ROUNDING, round_up, source_rule
from hybridlot.solvers.search.problem import Problems


class Repair:
    """An extension's limits are no part of this. `lots` are the only ones allowed, if known."""

    def __init__(self, problem: Problems) -> None:
        self._problem, self._extended = problem, problem.extended()
        self.changes_item = changes_fields(problem.extensions)
        self._rules = _Rules(self._extended.item, problem)
        self.lots = None if self.changes_item else self._rules.lots

    def nearest(self, policies: Array) -> Array:
        """For a column of Q, n, π and own decisions, the same with a lot of NaN if none is near."""
        rules = self._rules
        if self.changes_item:
            item, _ = self._extended.changes(chosen_from(self._extended, policies))
            rules = _Rules(item, self._problem)
        elif not self._problem.limits_lots:
            return policies
        lot, shipments, share, *own = policies
        lot, share = rules.nearest(lot, share)
        return np.array([lot, shipments, share, *own])


class _Rules:
    @np.errstate(all="ignore")
    def __init__(self, item: Parameters[Floats], problem: Problems) -> None:
        share, max_load = problem.most_share[0], problem.max_load[0]
        self.lots = lot_rule(item, share, max_load) if problem.least_share[0] == share else None
        self._runs, self._orders = made_rule(item), source_rule(item, "order")
        self._setups = item.demand_rate * item.setup_time
        # Pairs of the load of making everything, and the most that the load may be.
        self._loads = [(running_load(item, 1.0, item.defect_rate), max_load)]
        self._loads.append((worst_load(item, 1.0), 1.0))
        spare = np.minimum(*(most - load for load, most in self._loads))
        alone = round_up(np.where(spare > 0, self._setups / spare, 0), self._runs.step)
        self._shortest_alone = self._runs.clip(alone)

    def nearest(self, lot: Array, share: Array) -> tuple[Array, Array]:
        if self.lots:
            return np.where(self.lots.is_possible(), self.lots.nearest(lot), np.nan), share
        made = self._runs.nearest((1 - share) * lot) * (share < 1)
        made = np.where(share > 0, made, np.maximum(made, self._shortest_alone))
        # What the machine has no time for is bought.
        needed = np.maximum(
            *((self._setups + (load - most) * made) / most for load, most in self._loads)
        )
        needed = np.where((share < 1) & (needed > ROUNDING * made), needed, 0)
        order = np.maximum(self._orders.nearest(share * lot), round_up(needed, self._orders.step))
        order = np.where((share > 0) | (needed > 0), order, 0)
        lot = made + order
        return np.where(order <= self._orders.most * (1 + ROUNDING), lot, np.nan), order / lot
