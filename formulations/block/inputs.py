"""What every block shares: finding its inputs, their units, and being idle."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.units_container import UnitsError
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp.disjunct import DisjunctData

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.formula import BREAKDOWN
from hybridlot.formulations.item import FIELDS, Item
from hybridlot.formulations.solution import FIGURES, IDLE, Solution, Status

Value = TypeVar("Value")
# One value for every block, or each block's own: by index, by a rule, or in a component or Series.
Input: TypeAlias = Value | Mapping[Any, Value] | Callable[..., Value] | ComponentBase


def own_input(name: str, source: Input[Value], block: BlockData) -> Value | NumericValue:
    """This block's share of an input that may be indexed, or a rule."""
    if isinstance(source, float | int | Item):
        return source
    index = block.index()
    missing: tuple[type[Exception], ...] = (KeyError,)
    try:
        if isinstance(source, Mapping) or (
            isinstance(source, ComponentBase) and source.is_indexed()
        ):
            return source[index]
        pandas = sys.modules.get("pandas")  # whoever has a Series has imported it
        if pandas and isinstance(source, pandas.Series):
            missing += (pandas.errors.IndexingError,)  # for an index with too many parts
            entry = source.loc[index]
            if isinstance(entry, pandas.Series):
                raise InputError(f"{name} has {len(entry)} entries for {block.name}; give one")
            is_optional = name in FIELDS and FIELDS[name].optional
            return None if is_optional and pandas.isna(entry) is True else entry
    except missing:
        raise InputError(f"{name} has no entry for {block.name}") from None
    if callable(source) and not isinstance(source, NumericValue):
        arguments = () if index is None else index if isinstance(index, tuple) else (index,)
        return source(block.parent_block(), *arguments)
    return source


def in_field_units(name: str, expression: Value) -> Value | NumericValue:
    """The input as a pure number in years. One with no Pyomo units is returned as it is.

    Units of money and of goods are refused, as nothing says which the other fields are in.
    """
    if not _has_units(expression):
        return expression
    stated = FIELDS[name].unit if name in FIELDS else "a pure number"
    power = -1 if "per year" in stated else int(stated == "years")
    try:
        unit = pyo.units.get_units(expression)
    except UnitsError as error:
        raise InputError(f"{name} is {expression}, whose units do not agree: {error}") from None
    if str(unit) == "dimensionless":
        return expression
    try:
        factor = pyo.units.convert_value(1.0, unit, pyo.units.year**power)
    except (UnitsError, TypeError):  # pint's DimensionalityError is a TypeError
        raise InputError(
            f"{name} is {expression}, in {unit}, which cannot be converted to {stated}. Only "
            "units of time are converted; divide by the units of money and of goods that the "
            "other fields are in"
        ) from None
    return expression * (factor / unit)


def _has_units(expression: object) -> bool:
    """Asked without Pyomo's own `get_units`, which needs pint."""
    nodes = [expression]
    while nodes:
        if not isinstance(node := nodes.pop(), NumericValue):
            continue
        if node.is_expression_type():
            nodes.extend(node.args)
        elif node.is_variable_type() or node.is_parameter_type():
            if node.get_units() is not None:
                return True
        elif not node.is_constant():  # the only other kind of leaf is a unit
            return True
    return False


def disjuncts_around(block: BlockData) -> list[DisjunctData]:
    disjuncts = []
    while (block := block.parent_block()) is not None:
        if isinstance(block, DisjunctData):
            disjuncts.append(block)
    return disjuncts


def is_switched_off(block: BlockData) -> bool:
    """Whether the block is inside a Disjunct that was not chosen."""
    chosen = (each.indicator_var.get_associated_binary().value for each in disjuncts_around(block))
    return any(value is not None and value < 0.5 for value in chosen)


def idle_solution(cost_model: str, warnings: tuple[str, ...] = ()) -> Solution:
    figures: dict[str, Any] = dict.fromkeys(FIGURES, 0.0) | {"shipments": 0}
    return Solution(
        **figures,
        sourcing=IDLE,
        status=Status.FEASIBLE.value,
        warnings=warnings,
        breakdown=dict.fromkeys(BREAKDOWN, 0.0),
        cost_model=cost_model,
        solver="pyomo",
        evaluations=0,
        seconds=0.0,
    )
