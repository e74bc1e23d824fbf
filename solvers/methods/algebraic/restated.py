"""One item's block, restated in units that suit a solver and in any kind of number.

The block holds the variables, with their bounds, start and fixings, and reads the answer. Its
equations are written anew with the lot near 1 and the cost near 10,000, as tolerances are absolute.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from hybridlot.formulations.block.algebra import (
    RARE,
    SHARP,
    SMOOTH,
    Relation,
    Spelling,
    relations,
    wrapped_chance,
)
from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.formulations.block.links import has_variables
from hybridlot.formulations.block.points import SOLVER_TOLERANCE, starting_points
from hybridlot.formulations.block.scaling import counted_sources
from hybridlot.formulations.block.structure import evaluation_of
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.quantities import DECISIONS, Decisions, PartsOf, Quantities
from hybridlot.formulations.formula import Terms, policy_cost
from hybridlot.formulations.item import NUMERIC_FIELDS, item_of
from hybridlot.formulations.numbers import N, plain
from hybridlot.formulations.parameters import Parameters, changed, is_absent, select
from hybridlot.solvers.search.problem import Problems

_TYPICAL_COST = 1e4
# Failures or repairs that change the cost by less than this share are left out. They would give
# coefficients that SCIP cannot tell from 0, and then its bound can be false.
_NEGLIGIBLE, _SLIGHT = 5e-8, ("failure_rate", "repair_time")


class Unknown(NamedTuple):
    low: float
    high: float
    start: float
    is_whole: bool


@dataclass
class Equations(Generic[N]):
    """A relation may have no unknown left in it."""

    unstretched: N
    stretch: N
    own_cost: N
    relations: dict[str, Relation[N]]

    @property
    def cost(self) -> N:
        return self.unstretched / self.stretch + self.own_cost


class Restated:
    """`goods` and `money` are the new units. They are powers of 2, so nothing is rounded."""

    def __init__(self, problem: Problems) -> None:
        self._host, most = pyo.ConcreteModel(), int(problem.most_shipments[0])
        self._max_load, self._cost_model = float(problem.max_load[0]), problem.cost_model
        self._host.lot = LotSizingBlock(
            item=item_of(select(problem.items, 0)),
            cost_model=problem.cost_model,
            max_load=self._max_load,
            max_shipments=most,
            extensions=problem.extensions,
        )
        self.block = block = self._host.lot
        if problem.fewest_shipments[0] == most:
            block.fix_policy(shipments=most)
        if problem.least_share[0] == problem.most_share[0]:
            block.fix_policy(outsourced_share=float(problem.least_share[0]))
        self._extended = block._extended()
        self.own = list(self._extended.decisions)
        self.counts = {source: f"{source}_count" for source in counted_sources(block)}
        self.goods, self.money = self._units()
        self._dropped = {name: 0.0 for name in _SLIGHT if self._is_negligible(name)}

        found = evaluation_of(block)
        terms = found.policy.terms
        failures = terms.failures_per_made * self.goods
        self._series_power: int | None = SMOOTH if has_variables(failures) else SHARP
        if (compute_bounds_on_expr(failures)[0] or 0) > 10 * RARE and not self._dropped:
            self._series_power = None
        longest = 1 + terms.repair_demand * terms.failures_per_made
        self.most_stretch: float | None = 1 if self._dropped else compute_bounds_on_expr(longest)[1]
        self._limit_sizes = {
            name: max([abs(x) for x in map(pyo.value, pair) if math.isfinite(x)], default=0) or 1
            for name, pair in found.limits.items()
        }
        self._most_counts = {}
        for source, name in self.counts.items():
            multiple = getattr(found.policy.item, f"{source}_multiple")
            size = getattr(found.policy, f"{source}_size")
            self._most_counts[name] = compute_bounds_on_expr(size / multiple + 1)[1]

    def _units(self) -> tuple[float, float]:
        block, item, cost_model = self.block, self.block._estimate(), self._cost_model
        share = block.outsourced_share.value if block.outsourced_share.fixed else None
        lot, share = next(iter(starting_points(item, self._max_load, cost_model, share).values()))
        if block._extensions:  # which can move the lot far
            lot = block.typical_lot.value
        cost = policy_cost(item, lot, block.shipments.value, share, cost_model)
        cost += sum(abs(pyo.value(each)) for each in evaluation_of(block).own_costs.values())
        return 2.0 ** math.frexp(lot)[1], 2.0 ** math.frexp(cost / _TYPICAL_COST)[1]

    def _is_negligible(self, name: str) -> bool:
        item = self.block._estimate()
        cost, without = (
            policy_cost(each, self.goods, 1, 0.0, self._cost_model)
            for each in (item, changed(item, {name: 0.0}))
        )
        is_slight = abs(cost - without) < _NEGLIGIBLE * _TYPICAL_COST * self.money
        return is_slight and not self.block._changed

    def _unit_of(self, name: str) -> float:
        return self.goods if name == "lot_size" else 1.0

    def variables(self) -> dict[str, Unknown]:
        """Every variable as it stands. The ends of one that is fixed are equal."""
        found = {}
        for name in (*DECISIONS, *self.counts.values(), *self.own):
            variable, unit = self.block.component(name), self._unit_of(name)
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            if high is None:
                high = most // 1 if (most := self._most_counts[name]) else math.inf
            start = min(max(variable.value, low), high)
            found[name] = Unknown(low / unit, high / unit, start / unit, variable.is_integer())
        return found

    def unknowns(self) -> dict[str, Unknown]:
        return {name: each for name, each in self.variables().items() if each.low < each.high}

    def load(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self.block.component(name).set_value(value * self._unit_of(name), skip_validation=True)

    def equations(
        self,
        unknowns: Mapping[str, N],
        per_lot: N | None = None,
        chance_of_failure: Callable[[N], N] = wrapped_chance,
        stretch: N | None = None,
        lift: Callable[[Terms[N]], Terms[N]] = lambda terms: terms,
    ) -> Equations[N]:
        """`stretch` stands for it in the extensions' equations, and `lift` may rewrite terms."""
        at: dict[str, N] = {name: plain(each.low) for name, each in self.variables().items()}
        at |= unknowns
        lot, own = at["lot_size"], {name: at[name] for name in self.own}
        chosen = Decisions(**{name: at[name] for name in DECISIONS}, own=own)
        per_lot = 1 / lot if per_lot is None else per_lot

        def spelt(typical_lot: float, stand_in: N | None) -> PartsOf[N]:
            spelling = Spelling(typical_lot, per_lot, self._series_power, chance_of_failure)

            def parts_of(terms: Terms[N], lot: N, cost_model: str) -> tuple[dict[str, N], N]:
                parts, exact = spelling.parts_of(lift(terms), lot, cost_model)
                return parts, exact if stand_in is None else stand_in

            return parts_of

        # The extensions' parameters are in the item's own units, and so are their equations.
        extended: ExtendedItem[N] = self._extended
        found = extended.at(replace(chosen, lot_size=self.goods * lot), spelt(self.goods, stretch))
        item = _in_units(changed(found.policy.item, self._dropped), self.goods, self.money)
        policy = Quantities(
            **vars(chosen), item=item, cost_model=self._cost_model, parts_of=spelt(1.0, None)
        )
        counts = {source: at[name] for source, name in self.counts.items()}
        small_lot = self.block.smallest_lot.value / self.goods if self.block._is_plant else 1.0
        constraints = relations(policy, counts, self._max_load, small_lot)
        for name, (used, available) in found.limits.items():
            if not (isinstance(available, float) and available == math.inf):
                constraints[f"limit {name}"] = Relation(
                    (used - available) / self._limit_sizes[name]
                )
        parts, exact_stretch = policy.parts_and_stretch
        own_cost = sum(found.own_costs.values(), 0.0) / self.money
        return Equations(plain(sum(parts.values())), exact_stretch, plain(own_cost), constraints)


def without_constants(found: Mapping[str, Relation[N]]) -> dict[str, Relation[N]] | None:
    """The relations that have an unknown in them, or None if one of the others is broken."""
    unsettled = {}
    for name, relation in found.items():
        if not isinstance(body := relation.body, int | float):
            unsettled[name] = relation
        elif (abs(body) if relation.is_equality else body - relation.bound) > SOLVER_TOLERANCE:
            return None
    return unsettled


def _in_units(item: Parameters[N], goods: float, money: float) -> Parameters[N]:
    fields = {}
    for name, field in NUMERIC_FIELDS.items():
        unit, value = field.unit, getattr(item, name)
        factor = 1 / goods if unit.startswith("units") else goods ** ("per unit" in unit)
        if not is_absent(value):
            fields[name] = value * (factor / money ** unit.startswith("money"))
    return changed(item, fields)
