"""One block's inputs, variables, expressions and constraints."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.param import ScalarParam

from hybridlot.formulations.block import extending, scaling
from hybridlot.formulations.block.derived import StandIn, add_param
from hybridlot.formulations.block.inputs import disjuncts_around, in_field_units
from hybridlot.formulations.block.links import (
    ABSENT,
    LIMITS,
    Operand,
    check_together,
    checked_input,
    current_value,
    has_variables,
    is_large,
)
from hybridlot.formulations.block.policy import UNCHANGED, checked_decisions, within_rules
from hybridlot.formulations.block.reading import solution_of
from hybridlot.formulations.block.structure import ON_DEMAND, add_formula, add_variables, on_demand
from hybridlot.formulations.block.unscaled import is_scaled
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import Extension
from hybridlot.formulations.extensions.quantities import Decisions
from hybridlot.formulations.fields import UNIT_COST_NEEDED
from hybridlot.formulations.item import FIELDS, NUMERIC_FIELDS, Item, given_fields
from hybridlot.formulations.numbers import N
from hybridlot.formulations.parameters import Parameters
from hybridlot.formulations.solution import Solution

_PLANT_FIELDS = {name for name, field in FIELDS.items() if field.plant}


class LotSizingBlockData(BlockData):  # type: ignore[misc]
    """One item's variables, constraints and expressions. docs/pyomo.md lists them."""

    # These defaults also serve a block that was pickled before it had them.
    _continuous = _is_plant = _in_disjunct = _is_linked = _listening = False
    _watched: tuple[str, ...] = ()  # the inputs that depend on the host's mutable Params alone
    _seen: list[float | None] | None = None  # their values when the bounds were last worked out
    _stood_in: tuple[str, ...] = ()  # the inputs that enter the formula through a StandIn
    _extensions: tuple[Extension, ...] = ()
    _own: tuple[str, ...] = ()  # the extensions' decisions
    _changed: tuple[str, ...] = ()  # the fields that the extensions change

    def __getattr__(self, name: str) -> Any:
        if name in ON_DEMAND and "lot_size" in vars(self):
            return on_demand(self, name)
        return super().__getattr__(name)

    def __setattr__(self, name: str, value: object) -> None:
        """Pyomo would keep a field that has no Param as an attribute, which nothing reads."""
        is_missing = name in _PLANT_FIELDS and name not in vars(self)
        if is_missing and not isinstance(value, pyo.Constraint):
            raise InputError(
                f"{name} cannot be set on {self.name}, as it would change the block's structure; "
                f"give {name} when you declare the block"
            )
        if name in ABSENT or name in LIMITS:
            converted = in_field_units(name, value)
            value = value if converted is value else pyo.value(converted)
        super().__setattr__(name, value)

    def _build(
        self,
        item: Item,
        links: dict[str, Operand],
        guesses: dict[str, float],
        limits: dict[str, Operand],
        model: str,
        extensions: tuple[Extension, ...],
    ) -> None:
        """`links` are the host's expressions; `item` or `guesses` holds a typical value of each."""
        given = given_fields(item).keys() | links.keys()
        self._cost_model, self._continuous = model, item.delivery == "continuous"
        self._is_plant = self._continuous or bool(given & _PLANT_FIELDS - {"delivery"})
        self._typical = {
            name: guesses.get(name, getattr(item, name) or 0.0)
            for name, field in NUMERIC_FIELDS.items()
            if name in given or not field.plant
        }
        self._left_out = self._typical.keys() - given
        self._listening = False
        self._in_disjunct, self._is_linked = bool(disjuncts_around(self)), bool(links)
        self._watched = tuple(
            name
            for name, link in (links | limits).items()
            if not pyo.is_constant(link) and not has_variables(link)
        )
        for name, typical in self._typical.items():
            if name in self._left_out and (copied := FIELDS[name].copies) in links:
                links[name] = self.component(copied)
            self._add_input(name, links.get(name, typical))
        for name, limit in limits.items():
            self._add_input(name, limit)
        add_param(self, "has_supplier", int(item.outsourced_unit_cost is not None))
        if extensions:
            self._extensions = extensions
            extended = self._extended()
            self._own, self._changed = (
                (*extended.decisions,),
                (*extended.changes(self._chosen())[1],),
            )
            self._is_plant |= any(name in _PLANT_FIELDS for name in self._changed)
        add_variables(self)
        add_formula(self)
        self._seen = self._watched_values()
        self._listening = True

    def _add_input(self, name: str, value: Operand) -> None:
        if isinstance(value, float):
            add_param(self, name, value, validate=partial(_input_changed, name))
            return
        self.add_component(name, pyo.Expression(expr=value))
        if name not in (*self._left_out, "max_shipments") and is_large(value):
            self.add_component(f"{name}_stand_in", stand_in := StandIn())
            stand_in.stand_for(name, self._typical.get(name) or 1.0)
            self._stood_in += (name,)

    def _parameters(self, fields: Mapping[str, N]) -> Parameters[N]:
        has_supplier = bool(self.has_supplier.value)
        return Parameters(**fields, has_supplier=has_supplier, continuous=self._continuous)

    def _stated(self) -> Parameters[float]:
        """The fields as they stand, with a typical value for any that the solver will choose."""
        values = dict(self._typical)
        for name in values if self._is_linked else ():
            if (field := self.component(name)).ctype is pyo.Expression and field.is_fixed():
                value = current_value(field)
                if value is not None and FIELDS[name].range.allows(value):
                    values[name] = float(value)
        return self._parameters(values)

    def _extended(self) -> ExtendedItem[float]:
        extensions = [extending.in_numbers(each) for each in self._extensions]
        return ExtendedItem(self._stated(), extensions, self._cost_model)

    def _chosen(self) -> Decisions[float]:
        return extending.current_decisions(self, self._extended())

    def _estimate(self) -> Parameters[float]:
        """`_stated`, as the extensions change it at the variables' values."""
        return self._extended().changes(self._chosen())[0] if self._changed else self._stated()

    def _watched_values(self) -> list[float | None]:
        return [current_value(self.component(name)) for name in self._watched]

    def _catch_up(self, read: ScalarParam) -> None:
        """Check the host's Params if they have changed, and bring the bounds and scale into line.

        A writer may be half way through the model, so no free variable is moved.
        """
        if not self._listening or (values := self._watched_values()) == self._seen:
            return
        try:
            for name, value in zip(self._watched, values, strict=True):
                if value is not None:
                    checked_input(name, value)
            self._check_together({})
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self._seen = values
        scaling.refresh(self, move=False)

    def _check_together(self, changes: dict[str, float]) -> None:
        if self._is_plant:
            known = vars(self._stated()) | changes
            fixed = [name for name in self._typical if self.component(name).is_fixed()]
            check_together({name: known[name] for name in fixed})

    def _refuse_if_scaled(self, action: str) -> None:
        if is_scaled(self):
            raise InputError(
                f"{self.name} has been scaled by core.scale_model; {action} before scaling"
            )

    def _follow(self, name: str, value: float) -> None:
        """Bring into line all that a fresh build would derive from this field."""
        if name == "outsourced_unit_cost" and not self.has_supplier.value:
            if "unit_cost" in self._left_out:
                raise InputError(UNIT_COST_NEEDED)
            self._refuse_if_scaled("give outsourced_unit_cost")
            self.has_supplier.set_value(1)
        if name == "demand_rate" and value == 0:  # an idle block keeps its scale
            return
        if name in _PLANT_FIELDS:
            self._check_together({name: value})
        self._left_out.discard(name)
        self._typical[name] = value
        self._listening = False
        for other in self._left_out:
            if NUMERIC_FIELDS[other].copies == name:
                self.component(other).set_value(value)
                self._typical[other] = value
        self._listening = True
        scaling.refresh(self)

    def fix_policy(
        self,
        shipments: int | None = UNCHANGED,
        outsourced_share: float | None = UNCHANGED,
        *,
        lot_size: float | None = UNCHANGED,
        sourcing: str | None = UNCHANGED,
    ) -> None:
        """Fix the decisions given, free those given as None, and leave the others as they are.

        Parameters
        ----------
        shipments : int or None, optional
            n, from 1 to the block's `max_shipments`.
        outsourced_share : float or None, optional
            π, from 0 to 1. It also fixes the binaries `makes` and `buys` to match.
        lot_size : float or None, optional
            Q, the units in one lot.
        sourcing : str or None, optional
            "make", "buy" or "hybrid", which fixes the binaries. "hybrid" pays both fixed costs and
            leaves π to the solver.

        Raises
        ------
        InputError
            If a value is out of range, both `outsourced_share` and `sourcing` are given, buying
            is asked for with no supplier, or the policy breaks a rule for runs or orders by more
            than a solver's tolerance. The block is then left as it was.

        Examples
        --------
        >>> from hybridlot import PAPER_EXAMPLE
        >>> from hybridlot.plugin import LotSizingBlock
        >>> model = pyo.ConcreteModel()
        >>> model.lot = LotSizingBlock(item=PAPER_EXAMPLE)
        >>> model.lot.fix_policy(shipments=2, sourcing="hybrid")
        >>> model.lot.shipments.fixed, model.lot.outsourced_share.fixed
        (True, False)
        """
        self._refuse_if_scaled("fix its policy")
        decisions = checked_decisions(self, shipments, outsourced_share, lot_size, sourcing)
        resizes = self._is_plant and decisions.keys() - {"shipments"}
        if resizes:
            decisions = within_rules(self, self._estimate(), decisions)
        for name, value in decisions.items():
            if value is None:
                self.component(name).unfix()
            else:
                self.component(name).fix(value, skip_validation=True)
        if resizes or "lot_size" in decisions:
            scaling.refresh(self)
        if resizes:
            settled = self.lot_size.fixed and self.outsourced_share.fixed
            scaling.set_counts(self, settled)

    def solution(self) -> Solution:
        """Read the policy from the block's variables, and compute its cost by the formula.

        Returns
        -------
        Solution
            Its `status` is "feasible". Only the solver's results can say that it is optimal.
            Its `sourcing` is "idle" if demand is 0, or the block's Disjunct was not chosen.

        Raises
        ------
        InputError
            If the values are not a feasible policy, as when `shipments` is fractional, a variable
            is fixed outside its bounds, or a run breaks a rule by more than a solver's tolerance.
        """
        return solution_of(self)


def _input_changed(name: str, block: LotSizingBlockData, value: object) -> bool:
    """Pyomo calls a Param's `validate` rule on every change, which makes it a listener too."""
    if block._listening:
        number = checked_input(name, value)
        if name not in LIMITS:
            block._follow(name, number)
        else:
            if name == "max_shipments":
                block._refuse_if_scaled("set max_shipments")
            scaling.refresh(block)
    return True
