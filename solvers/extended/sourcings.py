"""One way of sourcing an item (make, buy or both) as a program for the interval search.

The cost jumps at both ends of π, so each sourcing is a program of its own. Its variables are the
lot and π, then n and the extensions' decisions, less any that are fixed. Where a rule allows only
multiples, the variable is their count. Every other rule, and the machine's time, is a limit.

Invariant. Every feasible policy with a lot in `LOT_RANGE` is a point of one program, at which the
program's objective is its cost.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hybridlot.formulations.errors import ExtensionFault
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.functions import Functions, functions_for
from hybridlot.formulations.extensions.quantities import Decisions, Quantities
from hybridlot.formulations.feasibility import good_output, lot_rule, worst_load
from hybridlot.formulations.formula import (
    Factor,
    Terms,
    cost_parts,
    cost_terms,
    started_for,
    with_setups,
)
from hybridlot.formulations.numbers import Array, Floats, plain
from hybridlot.formulations.parameters import Parameters, changed
from hybridlot.formulations.rules import RULE_FIELDS
from hybridlot.solvers.extended.groups import agreed
from hybridlot.solvers.intervals import elementary
from hybridlot.solvers.intervals.boxes import Boxes, split
from hybridlot.solvers.intervals.program import Program
from hybridlot.solvers.intervals.symbols import Graph, Symbol
from hybridlot.solvers.intervals.tape import Tape
from hybridlot.solvers.search.problem import Problems

LOT_RANGE = 1e-20, 1e20  # in years of demand
NEAR_END = 1e5  # a best lot within this factor of an end of that range means that there is none
LEAST_SHARE = 1e-12  # that either source has in a hybrid
_MOST_MULTIPLES = 2.0**52  # beyond this floats skip whole numbers
_SAME_SIZE = 1 + 1e-11  # how near a run must come to a multiple, as in the fast search
# Where the lots are first cut, as multiples of the textbook lot. The middle range is cut finely.
_FIRST_CUTS = 2.0 ** np.array([-8, -4, 4, 8, 16])
_FIRST_BOXES = 128  # about so many in all, as a round of fewer takes as long
_FLAT = 1e-13  # costs that differ by less than this share differ only by rounding
_MACHINE = "the machine's time"

_ON_SYMBOLS: Functions[Symbol] = Functions(
    lambda x: x.through(elementary.EXP),
    lambda x: x.through(elementary.LOG),
    lambda x: x**0.5,
    lambda x: x.through(elementary.POSITIVE_PART),
    lambda x: x.through(elementary.NORMAL_LOSS),
)
functions_for.register(Symbol, lambda _: _ON_SYMBOLS)


def _parts(terms: Terms[Symbol], lot: Symbol, cost_model: str) -> tuple[dict[str, Symbol], Symbol]:
    """F/u is enclosed as one function, so that nothing is 0/0 at u = 0."""
    rate = terms.failures_per_unit
    minus_u = -rate * lot
    none, some_over_u = minus_u.through(elementary.EXP), (-minus_u).through(elementary.MEAN_DECAY)
    chances = none, 1 - none, some_over_u - none
    return cost_parts(terms, lot, cost_model, lambda _: chances, some_per_lot=rate * some_over_u)


def _floored_parts(
    terms: Terms[Symbol], lot: Symbol, cost_model: str
) -> tuple[dict[str, Symbol], Symbol]:
    """The same, told that holding never costs less than nothing.

    Where the buyer holds stock for free, holding one bought shipment costs exactly 0. The
    allowance for rounding would make that a little negative, and a huge lot would look cheap.
    """
    others = [term for term in terms.costs if term[1] is not Factor.LOT]
    holding = lot.graph.symbol(terms.holding).through(elementary.POSITIVE_PART)
    floored = replace(terms, costs=[*others, ("vendor_holding", Factor.LOT, holding)])
    return _parts(floored, lot, cost_model)


class Sourcing:
    """`limits` has the extensions' limits and the plant's, each under the words that name it."""

    def __init__(
        self, problems: Problems, extended: ExtendedItem[Floats], makes: bool, buys: bool
    ) -> None:
        self._problems, self._makes, self._buys = problems, makes, buys
        self._graph, self._ranges = Graph(), list[tuple[Floats, Floats, bool]]()
        self._usual: dict[int, Array] = {}  # a usual value of each variable that is a size
        self.limits: dict[str, list[tuple[Symbol, Symbol]]] = {}

        least, most = problems.least_share, problems.most_share
        self._is_share_free = makes and buys and agreed(least < most)
        if self._is_share_free:
            least, most = np.maximum(least, LEAST_SHARE), np.minimum(most, 1 - LEAST_SHARE)
        elif not (makes and buys):
            least = most = np.full(len(problems), float(buys))
        self.shares = least, most
        self.usual_lot, self.usual_cost = self._textbook(extended)

        chosen = self._decisions(plain(extended))
        is_free = agreed(extended.item.buyer_holding_cost == 0)
        found = plain(extended).at(chosen, _floored_parts if is_free else _parts)
        self.cost = self._graph.symbol(found.cost)
        for name, (used, available) in found.limits.items():
            self._limit(f"{name!r} of {found.limit_owners[name].split('.')[0]}", used, available)
        self._limit_plant(found.policy)
        decided = chosen.lot_size, chosen.shipments, chosen.outsourced_share, *chosen.own.values()
        self.policy = Tape(decided)

    def program(self, only: Collection[str] | None = None) -> Program:
        """The whole program, or one that just asks whether some of its limits can be met."""
        lows, highs, is_whole = zip(*self._ranges, strict=True)
        low, high = (np.array([x + 0 * self.usual_lot for x in end]) for end in (lows, highs))
        names = self.limits if only is None else only
        limits = [pair for name in names for pair in self.limits.get(name, ())]
        return Program(self.cost * float(only is None), limits, low, high, is_whole)

    def first_boxes(self, program: Program, rows: Array, budget: int) -> Boxes:
        """Small ones around the usual sizes, and a large one for each range beyond them."""
        usual = Boxes(program.low, program.high, np.arange(program.low.shape[1]), self.usual_lot)
        usual, beyond = usual[rows], []
        usual.bound = np.full(len(rows), -np.inf)
        if budget < 10 * _FIRST_BOXES:  # then one box gives some bound, where many would not
            return usual
        for side, size in self._usual.items():
            low, high = usual.low[side].copy(), usual.high[side].copy()
            near = np.rint if program.is_whole[side, 0] else np.asarray
            inner = near(size[rows] * _FIRST_CUTS[:, None]).clip(low, high)
            ranges = list(pairwise([low, *inner, high]))
            middle = ranges.pop(int((_FIRST_CUTS < 1).sum()))
            for usual.low[side], usual.high[side] in ranges:
                beyond.append(usual[usual.low[side] < usual.high[side]])
            usual.low[side], usual.high[side] = middle
        blame = np.ones(usual.low.shape)
        blame[list(self._usual)] = 8  # two more halvings than the other sides get
        halvings = round(math.log2(max(_FIRST_BOXES / len(rows), 4)))
        return Boxes.joined([split(usual, blame, halvings, program.is_whole), *beyond])

    def is_endless(self, program: Program, points: Array, cost: Array) -> Array:
        """Whether a size has run to the end of its range, or costs no more there."""
        rows, is_endless = np.arange(len(cost)), np.zeros(len(cost), dtype=bool)
        for side in self._usual:
            far = points.copy()
            far[side] = program.high[side]
            is_endless |= points[side] * (2 if program.is_whole[side, 0] else NEAR_END) >= far[side]
            is_no_dearer = program.score(far, rows)[0] <= cost + _FLAT * np.abs(cost)
            is_endless |= is_no_dearer & (points[side] > program.low[side])
        return is_endless

    def _textbook(self, extended: ExtendedItem[Floats]) -> tuple[Array, Array]:
        """The lot that balances the item's own fixed and holding costs, and what those come to."""
        item, share = extended.item, (self.shares[0] + self.shares[1]) / 2
        shipments = self._problems.fewest_shipments
        terms = cost_terms(item, shipments, share, self._makes, self._buys, extended.cost_model)
        fixed, holding, demand = (
            np.asarray(each + 0 * share) for each in (terms.fixed, terms.holding, item.demand_rate)
        )
        lot = np.sqrt(fixed / holding)
        cost = np.nan_to_num(2 * np.sqrt(fixed * holding))
        return np.where((lot > 0) & (lot < np.inf), lot, demand), cost

    def _variable(self, low: Floats, high: Floats, is_whole: bool = False) -> Symbol:
        self._ranges.append((np.asarray(low), np.asarray(high), is_whole))
        return self._graph.variable()

    def _decision(self, low: Floats, high: Floats, is_whole: bool) -> Symbol:
        if np.array_equal(low, high):
            return self._graph.symbol(low)
        return self._variable(low, high, is_whole)

    def _size(self, side: int, variable: Symbol, step: Symbol | None, share: Floats) -> Symbol:
        """Make a variable into a size: a number of units, or a count of steps if there is one."""
        low, high = (end * self._problems.items.demand_rate for end in LOT_RANGE)
        self._ranges[side], self._usual[side] = (low, high, False), self.usual_lot * share
        if step is None:
            return variable
        self._ranges[side] = 1, _MOST_MULTIPLES, True
        self._usual[side] /= 1 if step.constant is None else step.constant
        return variable * step

    def _decisions(self, extended: ExtendedItem[Symbol]) -> Decisions[Symbol]:
        problems, symbol = self._problems, self._graph.symbol
        given = self.usual_lot if problems.lot is None else problems.lot
        lot = self._variable(given, given)  # unless it is given, `_size` opens its range
        share = self._variable(*self.shares) if self._is_share_free else symbol(self.shares[0])
        shipments = self._decision(problems.fewest_shipments, problems.most_shipments, True)
        own = {
            name: self._decision(d.low, d.high, d.is_whole)
            for name, d in extended.decisions.items()
        }
        chosen = Decisions(lot, shipments, share, symbol(self._makes), symbol(self._buys), own)

        made, order = self._steps = self._steps_of(extended.changes(chosen)[0])
        self._counted = {"run", "order"}  # the sources whose multiples the variables keep to
        if problems.lot is not None:
            self._counted = set()
        elif self._is_share_free and (made is not None or order is not None):
            made, order = self._size(0, lot, made, 0.5), self._size(1, share, order, 0.5)
            chosen.lot_size, chosen.outsourced_share = made + order, 1 / (1 + made / order)
            self._limit("the range of outsourced_share", self.shares[0] * (made + order), order)
            self._limit("the range of outsourced_share", order, self.shares[1] * (made + order))
        else:
            chosen.lot_size = self._size(0, lot, self._lot_step(made, order, share), 1.0)
        return chosen

    def _steps_of(self, item: Parameters[Symbol]) -> tuple[Symbol | None, Symbol | None]:
        """The good units in one multiple of a run, and of an order, where those are in force."""
        run, order = self._graph.symbol(item.run_multiple), self._graph.symbol(item.order_multiple)
        made = run / started_for(item, 1.0) if self._makes and _is_given(run) else None
        return made, order if self._buys and _is_given(order) else None

    def _lot_step(self, made: Symbol | None, order: Symbol | None, share: Symbol) -> Symbol | None:
        """What the lot must be a multiple of at a share that is fixed."""
        if made is None:
            return None if order is None else order / share
        if order is None or made.constant is None or order.constant is None:
            self._counted = {"run"}
            return made / (1 - share)
        packs: Parameters[Floats] = Parameters(
            demand_rate=self._problems.items.demand_rate, production_rate=np.inf
        )
        steps = {
            "run_multiple": made.constant,
            "order_multiple": order.constant,
            "rework_rate": 1.0,
        }
        return self._graph.symbol(lot_rule(changed(packs, steps), self.shares[0]).step)

    def _limit(self, name: str, used: Symbol | Floats, available: Symbol | Floats) -> None:
        pair = self._graph.symbol(used), self._graph.symbol(available)
        self.limits.setdefault(name, []).append(pair)

    def _limit_plant(self, policy: Quantities[Symbol]) -> None:
        """What formulations/feasibility.py asks of a policy, on the item as it is changed."""
        item, sizes = policy.item, {"run": policy.run_size, "order": policy.order_size}
        for before, after in zip(self._steps, self._steps_of(item), strict=True):
            if before is not None and after is not None and (before - after).terms:
                raise ExtensionFault(
                    "an item with multiples cannot have extensions that make its multiples, "
                    "defects or scrap depend on lot_size or outsourced_share"
                )
        if self._makes:
            work = worst_load(item, 1 - policy.outsourced_share)
            self._limit(_MACHINE, with_setups(item, work, policy.lot_size, 1.0), 1.0)
            if (self._problems.max_load < 1).any():
                self._limit("max_load", policy.machine_load, self._problems.max_load)
            if item.continuous:
                self._limit(_MACHINE, item.demand_rate / good_output(item), 1.0)
                self._limit(_MACHINE, worst_load(item, 1.0), 1.0)
        for source in ["run"] * self._makes + ["order"] * self._buys:
            names, size = RULE_FIELDS[source], sizes[source]
            least, most, multiple = (self._graph.symbol(getattr(item, name)) for name in names)
            if least.terms:
                self._limit(names[0], least, size)
            if most.terms:  # in a row where it is left out, this reads 0 <= 0
                self._limit(names[1], size * (most.constant is None or most.constant > 0), most)
            if _is_given(multiple) and source not in self._counted:
                allowed = multiple * self._variable(1, _MOST_MULTIPLES, True)
                self._limit(names[2], size, allowed * _SAME_SIZE)
                self._limit(names[2], allowed, size * _SAME_SIZE)


def _is_given(multiple: Symbol) -> bool:
    """A rule that is left out is 0."""
    return multiple.constant is None or agreed(multiple.constant > 0)
