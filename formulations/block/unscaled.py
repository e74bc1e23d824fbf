"""Reading a block in its own units after `core.scale_model`, which may also rename variables."""

import math

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from hybridlot.formulations.errors import InputError


def scale_maps(block: BlockData) -> tuple[ComponentMap, ...]:
    """The factors of each transformation that has scaled this block."""
    maps = {id(each): each for each in getattr(block, "_scale_maps", ())}
    parent = block
    while parent is not None:
        if (factors := vars(parent).get("component_scaling_factor_map")) is not None:
            maps[id(factors)] = factors
        parent = parent.parent_block()
    return tuple(maps.values())


def is_scaled(block: BlockData) -> bool:
    return any(variable_of(block, "lot_size") in factors for factors in scale_maps(block))


def variable_of(block: BlockData, name: str) -> VarData:
    if (variable := block.component(name)) is not None:
        return variable
    for variable in block.component_map(pyo.Var).values():
        if variable.local_name.replace("scaled_", "") == name:
            return variable
    raise InputError(f"{block.name} has no variable {name}")


def factor_of(block: BlockData, variable: VarData) -> float:
    return math.prod(float(pyo.value(each.get(variable, 1.0))) for each in scale_maps(block))


def value_of(block: BlockData, component: NumericValue) -> float:
    """The value of a variable, Param or expression, as it would be without the scaling."""
    expression = component
    if component.is_potentially_variable() and scale_maps(block):
        plain = {id(each): each / factor_of(block, each) for each in identify_variables(component)}
        expression = replace_expressions(component, plain)
    try:
        value = pyo.value(expression, exception=False)
    except ArithmeticError as error:
        raise InputError(f"{component.name} cannot be evaluated: {error}") from None
    if value is None:
        raise InputError(f"{component.name} has no value; solve the model first")
    return float(value)
