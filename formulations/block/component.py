"""LotSizingBlock: declaring blocks on a model, and finding each one's item and fields."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.set import SetData
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.block.data import LotSizingBlockData
from hybridlot.formulations.block.inputs import Input, in_field_units, own_input
from hybridlot.formulations.block.links import (
    LIMITS,
    Operand,
    checked_input,
    current_value,
    has_variables,
    is_zero,
)
from hybridlot.formulations.checks import (
    DEFAULT_MAX_SHIPMENTS,
    as_float,
    check_choice,
    check_names,
)
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Extension, check_extensions
from hybridlot.formulations.fields import defects_fit
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.item import FIELDS, Item, check_item, given_fields, item_from
from hybridlot.formulations.rules import RULE_FIELDS

IndexSet: TypeAlias = SetData | Iterable[Hashable]
Loaded: TypeAlias = dict[Hashable, dict[str, object]]  # by index, and then by name
_RULES = {name for names in RULE_FIELDS.values() for name in names}


class LotSizingBlock(pyo.Block):  # type: ignore[misc]
    """A Pyomo block that holds an item's lot size, shipments and sourcing, and their cost.

    It has no objective: add its `cost`, an expression in money per year, to your own.
    docs/pyomo.md lists its variables, expressions and constraints. Each of `item`, `max_load`,
    `max_shipments`, `extensions` and the fields may also be a mapping, pandas Series or component
    indexed like the block, or a rule `f(parent_block, *index)`.

    Parameters
    ----------
    *index_sets : Pyomo Set or iterable
        The sets that index the block. With none, it is a single block.
    item : Item, optional
        The product. It may be left out if `fields` gives every required field.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        "paper" is the published formula, "corrected" mends its safety-stock term, and "full" also
        counts every failure in a run and the spread of the defect share.
    max_load : float, default 1
        The largest share of the machine's time to spend setting up, making and reworking.
    max_shipments : int, default 100
        The largest n to consider, from 1 to 10,000.
    extensions : list of Extension, optional
        Your own decisions, costs and limits. Each decision becomes a Var of the same name, each
        limit a member of the Constraint `limits`, and each cost a part of `cost`.
    name, doc : str, optional
        The name and description that any Pyomo component takes.
    **fields : float, or Pyomo Var, Param or expression
        Fields of `Item`, which override those of `item`. The host model must keep a variable
        field within its range. `delivery` is text, and cannot change later. Scrap, `setup_time`
        and the rules for runs and orders can be changed later only if they are given at first.
        Pyomo units of time are converted to years, and other units are refused.

    Raises
    ------
    InputError
        If a field is unknown, missing or out of range, or an indexed input lacks an entry.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> model = pyo.ConcreteModel()
    >>> model.lot = LotSizingBlock(item=PAPER_EXAMPLE)
    >>> model.lot.fix_policy(shipments=3, outsourced_share=0.4, lot_size=1969)
    >>> round(pyo.value(model.lot.cost), 2)
    12295.06
    """

    _ComponentDataClass = LotSizingBlockData
    _loaded: Loaded | None = None  # what `create_instance` gave

    def __new__(cls, *index_sets: IndexSet, **options: object) -> "LotSizingBlock":
        kind = IndexedLotSizingBlock if index_sets else ScalarLotSizingBlock
        block: LotSizingBlock = super().__new__(kind if cls is LotSizingBlock else cls)
        return block

    def __init__(
        self,
        *index_sets: IndexSet,
        item: Input[Item] | None = None,
        cost_model: str = "paper",
        max_load: Input[Operand] = 1.0,
        max_shipments: Input[Operand] = DEFAULT_MAX_SHIPMENTS,
        extensions: Input[Sequence[Extension]] = (),
        name: str | None = None,
        doc: str | None = None,
        **fields: Input[Operand | str | None],
    ) -> None:
        check_names(fields, FIELDS)
        check_choice("cost_model", cost_model, COST_MODELS)
        super().__init__(*index_sets, rule=_build, name=name, doc=doc)
        # Kept on the component, so that a clone of an abstract model links to its own variables.
        inputs: dict[str, object] = {"item": item, "max_load": max_load, **fields}
        inputs["max_shipments"] = max_shipments
        inputs["extensions"] = [extensions] if isinstance(extensions, type) else extensions
        self._declared = (inputs, cost_model)

    def construct(self, data: Loaded | None = None) -> None:
        if data and not self.is_constructed():
            self._loaded, data = self._split(data)
        with PauseGC():  # collecting a large model's objects again and again doubles the time
            super().construct(data)
        for index in self._loaded or ():
            if index not in self:
                raise InputError(f"the data for {self.name} has index {index!r}, which it lacks")

    def _split(self, data: Mapping[Hashable, object]) -> tuple[Loaded, Loaded]:
        """The data for our inputs, which Pyomo would store unchecked, and that for a user's own."""
        added = [] if self.is_indexed() else list(self.component_map())
        loaded, rest = {}, {}
        for index, entries in data.items():
            if not isinstance(entries, Mapping):
                raise InputError(
                    f"the data for {self.name} must be {{index: {{field: {{None: value}}}}}}, "
                    "where the index of a single block is None"
                )
            rest[index] = {name: entry for name, entry in entries.items() if name in added}
            loaded[index] = {
                name: entry.get(None, entry) if isinstance(entry, Mapping) else entry
                for name, entry in entries.items()
                if name not in added
            }
            check_names(loaded[index], [*FIELDS, *LIMITS])
        return loaded, rest


class ScalarLotSizingBlock(LotSizingBlockData, LotSizingBlock):
    def __init__(self, *index_sets: IndexSet, **options: Any) -> None:
        LotSizingBlockData.__init__(self, component=self)  # type: ignore[call-arg]
        LotSizingBlock.__init__(self, *index_sets, **options)


class IndexedLotSizingBlock(LotSizingBlock):
    pass


def _build(block: LotSizingBlockData, *index: Hashable) -> None:
    component = block.parent_component()
    declared, cost_model = component._declared
    loaded = (component._loaded or {}).get(block.index(), {})
    inputs = {name: own_input(name, source, block) for name, source in declared.items()}
    extensions = check_extensions(inputs.pop("extensions", ()))
    for name in loaded:
        if isinstance(link := inputs.get(name), NumericValue) and not link.is_constant():
            raise InputError(f"{name} of {block.name} is linked to {link}, so it cannot take data")
    inputs = {name: in_field_units(name, value) for name, value in (inputs | loaded).items()}
    item = inputs.pop("item")
    limits = {name: _limit(name, inputs.pop(name)) for name in LIMITS}

    if isinstance(delivery := inputs.get("delivery"), NumericValue):
        if not delivery.is_constant():
            raise InputError(
                f"delivery is linked to {delivery}, which can change; it must be text or an "
                "immutable Param, as it decides the block's structure"
            )
        inputs["delivery"] = delivery()
    links = {name: value for name, value in inputs.items() if isinstance(value, NumericValue)}
    fields = {} if item is None else given_fields(check_item(item))
    if "demand_rate" not in links and is_zero(inputs.get("demand_rate")):
        links["demand_rate"] = 0.0
    fields |= {name: value for name, value in inputs.items() if name not in links}
    fields |= {name: _typical(name, link, fields.get(name)) for name, link in links.items()}
    rate, spread = (as_float(fields.get(name, 0)) for name in ("defect_rate", "defect_spread"))
    if links.keys() & {"defect_rate", "defect_spread"} and not defects_fit(rate, spread):
        # Keeping linked values in range is the host's job; these only set the starting point.
        fields.update(
            {"defect_spread": 0.0} if "defect_spread" in links else {"defect_rate": spread}
        )
    # A rule that the solver chooses has no value yet that could contradict another.
    chosen = [name for name in links if name in _RULES and has_variables(links[name])]
    guesses = {name: float(fields.pop(name)) for name in chosen}
    block._build(item_from(fields), links, guesses, limits, cost_model, extensions)


def _limit(name: str, value: Operand) -> Operand:
    if isinstance(value, NumericValue) and not value.is_constant():
        if not has_variables(value) and (now := current_value(value)) is not None:
            checked_input(name, now)
        return value
    return checked_input(name, value() if isinstance(value, NumericValue) else value)


def _typical(name: str, link: Operand, stated: float | str | None) -> float:
    """A value to scale by: the link's own if it has a valid one, else the item's."""
    allowed = FIELDS[name].range
    value = current_value(link)
    if value is not None and not has_variables(link):
        value = checked_input(name, value)
        if allowed.allows(value):
            return float(value)
    if value and allowed.allows(value):
        return float(value)
    if stated is not None:
        return float(stated)
    return 0.0 if allowed.allows(0.0) or name in _RULES else 1.0
