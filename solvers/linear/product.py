"""One item at any demand: what its policies cost, what limits them, and which is the best.

A policy at a demand is a point with these coordinates: the demand λ, the made share a = 1 - π,
q = 1/Q, the shipments n, and then the extensions' own decisions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import Extension
from hybridlot.formulations.extensions.quantities import Decisions, PartsOf, Quantities
from hybridlot.formulations.feasibility import good_output, least_share, made_rule, worst_load
from hybridlot.formulations.formula import cost_parts, running_load
from hybridlot.formulations.item import Item, as_one_row, parameters_of
from hybridlot.formulations.numbers import Array, Floats, N, plain
from hybridlot.formulations.parameters import Parameters, changed, select
from hybridlot.formulations.rules import RULE_FIELDS, SizeRule, source_rule
from hybridlot.formulations.solution import SOURCINGS
from hybridlot.solvers.extended.search import best_extended
from hybridlot.solvers.linear.jets import Jet, jet_parts
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.selection import best_selection

MAKE, HYBRID, BUY = map(SOURCINGS.index, ("make", "hybrid", "buy"))
DEMAND, MADE, PER_LOT, SHIPMENTS = range(4)
LOTS = 1e-12, 1e9  # the lots that the bound covers, in years of the largest demand
TRACE = 1e-12  # a demand below this share of the largest counts as none
HAIR = 1e-9  # a hybrid makes and buys at least this share
_MOST_DECISIONS = 6  # of the extensions; each doubles the corners of a cell
# Evaluations that the rows of one search share, and the least for each. A row that runs out gives
# a dearer sample, which raises the estimate of the error and cannot harm the bound.
_SHARED_BUDGET, _LEAST_BUDGET = 2_000_000, 3000
_DEAR = 1e3  # times the cost of a unit
_SETTLED = ("demand_rate", *RULE_FIELDS["run"], *RULE_FIELDS["order"])
_SCRAP = ("scrap_share", "rework_scrap_share", "defect_rate")
_NEEDS_DEMAND = (
    "it uses the demand, which is a variable in a linear block; give each decision fixed ends, and "
    "state the rest as a limit"
)
_NOT_ARITHMETIC = (
    "it branches on a decision or on the demand, or gives one to a function that cannot be "
    "bounded; use only arithmetic, ** and hybridlot.math, and write a step as an Integer decision "
    "and a limit"
)


@dataclass(frozen=True)
class Request:
    """All that a block's pieces depend on, but for the cost model and the tolerance."""

    item: Item
    least_demand: float
    most_demand: float
    max_load: float
    max_shipments: int
    flows: bool = False
    extensions: tuple[Extension, ...] = ()


@dataclass
class Assessment(Generic[N]):
    """Of policies. Each limit is a pair, (used, available)."""

    cost: N
    load: N
    limits: list[tuple[N, N]]


class BestPolicies(NamedTuple):
    """Best policies. Where there is none, the cost is infinite and the others are NaN."""

    cost: Array
    load: Array
    lot: Array
    shipments: Array
    made: Array


class Product:
    """A request under a cost model. The times are the least that the extensions' decisions allow.

    At a demand λ, a policy's load is at least `unit_time`·aλ + `setup_time`·qλ. Its worst cycle
    takes `extra_time`·aλ + `scrap_load`·a more than that, and must fit in 1.
    """

    def __init__(self, request: Request, cost_model: str) -> None:
        self.request, self.cost_model = request, cost_model
        self.evaluations = 0  # by the searches with extensions so far
        self.item = item = parameters_of(request.item)
        decisions = ExtendedItem(item, request.extensions, cost_model).decisions
        if len(decisions) > _MOST_DECISIONS:
            raise InputError(
                f"the extensions have {len(decisions)} decisions, and a linear block can bound at "
                f"most {_MOST_DECISIONS}; fix some of them, or use LotSizingBlock"
            )
        most, shipments = request.most_demand, 1 if item.continuous else request.max_shipments
        self.low, self.high = np.array(
            [
                (max(request.least_demand, TRACE * most), most),
                (0, 1),
                (1 / (LOTS[1] * (most or 1)), 1 / (LOTS[0] * (most or 1))),
                (1, shipments),
                *((each.low, each.high) for each in decisions.values()),
            ],
            dtype=float,
        ).T
        self.is_whole = np.array([False] * 3 + [True] + [x.is_whole for x in decisions.values()])
        self._own = list(decisions)
        self.runs, self.orders = made_rule(item), source_rule(item, "order")
        self.has_limits = False
        if request.extensions and most:
            self._check_extensions()
        times = np.array([self._times(each) for each in (MAKE, HYBRID)])
        self.unit_time, self.extra_time, self.scrap_load, self.setup_time = times.min(axis=(0, 2))
        self.has_fixed_times = bool((times == times[0, :, :1]).all())
        self.most_made_demand = np.inf  # beyond it, continuous delivery runs dry
        if item.continuous and not any(self._changes(each)[1] for each in (MAKE, HYBRID)):
            full = (1 - self.scrap_load) / (self.unit_time + self.extra_time)
            self.most_made_demand = float(min(full, plain(good_output(item))))

    def _changes(self, sourcing: int) -> tuple[Parameters[Jet], dict[str, str]]:
        """The item over all demands and policies, and who changed each field."""
        point = Jet.variables(self.low[:, None], self.high[:, None])
        extended, chosen = self._posed(point, sourcing)
        return extended.changes(chosen)

    def _times(self, sourcing: int) -> list[tuple[float, float]]:
        """The range of each of the four times."""
        item = self._changes(sourcing)[0]
        unit = changed(item, {"demand_rate": 1.0})
        times = (
            running_load(unit, 1.0, item.defect_rate),
            running_load(changed(unit, {"production_rate": np.inf}), 1.0, item.defect_spread),
            worst_load(changed(item, {"demand_rate": 0.0}), 1.0),
            item.setup_time,
        )
        return [
            (np.fmax(each.low[0], 0), each.high[0]) if isinstance(each, Jet) else (each, each)
            for each in times
        ]

    def _check_extensions(self) -> None:
        """Refuse what the proof does not cover, and note whether there are limits."""
        point = Jet.variables(self.low[:, None], self.high[:, None])
        settled = {*_SETTLED, *(_SCRAP if self.rules_of(MAKE) else ())}
        try:
            for sourcing in (MAKE, HYBRID, BUY):
                extended, chosen = self._posed(point, sourcing)
                ExtendedItem(extended.item, extended.extensions, self.cost_model)  # at any demand
                found = extended.at(chosen, jet_parts(point[PER_LOT]))
                self.has_limits |= bool(found.limits)
                for name in sorted(found.field_owners.keys() & settled):
                    raise InputError(
                        f"{found.field_owners[name]} changes {name}, which a linear block cannot "
                        + ("bound under rules for runs" if name in _SCRAP else "bound")
                        + "; state the rule or the demand in a limit, or use LotSizingBlock"
                    )
        except InputError as error:
            if Jet.__name__ not in str(error):
                raise
            method = str(error).partition(":")[0]
            cause = _NEEDS_DEMAND if method.endswith(".decisions") else _NOT_ARITHMETIC
            raise InputError(f"{method}: {cause}") from error

    @cached_property
    def _dear_unit(self) -> float:
        """A price for a unit that outweighs every real cost."""
        most, one = self.high[DEMAND, None], np.ones(1)
        problem = self.problems(most, (0 * one, one), one, (1.0, 1.0))
        cost = best_selection(replace(problem, extensions=()), 0.01).cost[0] / most[0]
        return _DEAR * float(
            cost if 0 < cost < np.inf else self.item.unit_cost + self.item.holding_cost
        )

    def trades_load(self, sourcing: int) -> bool:
        """Whether policies with the same demand and share may differ in their load."""
        return bool(sourcing != BUY and (self.setup_time > 0 or not self.has_fixed_times))

    def rules_of(self, sourcing: int) -> list[tuple[SizeRule, float, float]]:
        """Each rule that applies, with the u and v for which it governs the size (u + v·a)/q."""
        rules = [(self.runs, 0.0, 1.0)] * (sourcing != BUY)
        rules += [(self.orders, 1.0, -1.0)] * (sourcing != MAKE)
        return [each for each in rules if each[0].least > 0 or each[0].most < np.inf]

    def _posed(self, point: Sequence[N], sourcing: int) -> tuple[ExtendedItem[N], Decisions[N]]:
        demand, made, per_lot, shipments, *own = point
        extended = ExtendedItem(plain(self.item), self.request.extensions, self.cost_model)
        extended.item = changed(extended.item, {"demand_rate": demand})
        flags = plain(float(sourcing != BUY)), plain(float(sourcing != MAKE))
        named = dict(zip(self._own, own, strict=True))
        return extended, Decisions(1 / per_lot, shipments, 1 - made, *flags, named)

    def at(
        self, point: Sequence[N], sourcing: int, parts_of: PartsOf[N] = cost_parts
    ) -> Assessment[N]:
        """The limits are the machine's and the extensions'. `rules_of` has the others."""
        extended, chosen = self._posed(point, sourcing)
        found = extended.at(chosen, parts_of)
        item, limits = found.policy.item, list(found.limits.values())
        setups = item.setup_time * chosen.makes * point[DEMAND] * point[PER_LOT]
        load = found.policy.terms.load + setups
        if sourcing != BUY:
            machine = [(worst_load(item, point[MADE]) + setups, 1.0), (load, self.request.max_load)]
            if item.continuous:
                machine += [(item.demand_rate / good_output(item), 1), (worst_load(item, 1.0), 1)]
            limits += [(used, plain(available)) for used, available in machine]
        return Assessment(found.cost, load, limits)

    def problems(
        self, demand: Array, made: Sequence[Array], load: Array, shipments: Sequence[Floats]
    ) -> Problems:
        """For flat arrays. `made` and `shipments` are ranges."""
        zero = np.zeros(len(demand))
        items = changed(select(as_one_row(self.request.item), zero.astype(int)), {})
        items.demand_rate, load = demand, np.minimum(load, self.request.max_load)
        least, most = 1 - made[1], (1 - made[0]) * items.has_supplier
        if all(type(each).fields is Extension.fields for each in self.request.extensions):
            fitting = least_share(items, load)
            least = np.maximum(
                least, np.where(fitting <= most + HAIR / 100, np.minimum(fitting, most), fitting)
            )
        return Problems(
            *(items, shipments[0] + zero, shipments[1] + zero, least, most, np.nan + zero, load),
            self.cost_model,
            extensions=self.request.extensions,
        )

    def best(
        self,
        demand: Array,
        made: tuple[Floats, Floats],
        load: Floats,
        tolerance: float,
        shipments: Sequence[Floats] | None = None,
        without: Sequence[str] = (),
        least: str | None = None,
    ) -> BestPolicies:
        """Arguments broadcast, and NaN asks for nothing.

        `without` names fields to leave out, and `least` a quantity to minimise before the cost.
        """
        counts = (self.low[SHIPMENTS], self.high[SHIPMENTS]) if shipments is None else shipments
        given = np.broadcast_arrays(demand, *made, load, *counts)
        found = np.full((5, *given[0].shape), np.nan)
        if (is_asked := ~np.isnan(sum(given))).any():
            demand, low, high, load, *counts = (each[is_asked] for each in given)
            problems = self.problems(demand, (low, high), load, counts)
            problems = replace(problems, items=changed(problems.items, dict.fromkeys(without, 0.0)))
            if least:
                price = _Dear(least, self._dear_unit)
                problems = replace(problems, extensions=(*problems.extensions, price))
            answers = np.array(self._search(problems, tolerance))
            found[:, is_asked] = np.where(np.isfinite(answers[0] + answers[1]), answers, np.nan)
        return BestPolicies(np.fmin(found[0], np.inf), *found[1:])

    def _search(self, problems: Problems, tolerance: float) -> BestPolicies:
        if not problems.extensions:
            best = best_selection(problems, tolerance)
            cost = np.where(best.lot >= 0, best.cost, np.inf)
            return BestPolicies(cost, best.load, best.lot, best.shipments, 1 - best.share)
        budget = max(_SHARED_BUDGET // len(problems), _LEAST_BUDGET)
        found = best_extended(problems, tolerance, polish=False, budget=budget)
        self.evaluations += int(found.evaluations.sum())
        for reason in found.reason[found.cost < -self._dear_unit * self.high[DEMAND]]:
            if reason:
                raise InputError(f"the extensions' cost has no lower bound: {reason}")
        point = [problems.items.demand_rate, 1 - found.share, 1 / found.lot, found.shipments]
        loads = (self.at([*point, *found.own.T], each).load for each in (MAKE, HYBRID))
        load = np.select([found.share == 0, found.share < 1], list(loads))
        return BestPolicies(found.cost, load, found.lot, found.shipments, point[MADE])


@dataclass(frozen=True)
class _Dear(Extension):
    """Makes a quantity of the policy so dear that the search finds its least value."""

    quantity: str
    price: float

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        units = item.demand_rate if self.quantity == "machine_load" else 1.0
        return {"_dear": getattr(policy, self.quantity) * units * self.price}
