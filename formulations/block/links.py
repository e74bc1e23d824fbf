"""What a block can know of the inputs that are linked to its host's components."""

import math
from typing import TypeAlias

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue, is_potentially_variable
from pyomo.core.expr.visitor import identify_variables, sizeof_expression

from hybridlot.formulations.checks import SHARE, SHIPMENTS, as_float
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.fields import joint_checks
from hybridlot.formulations.item import NUMERIC_FIELDS

Operand: TypeAlias = NumericValue | float

LIMITS = {"max_load": SHARE, "max_shipments": SHIPMENTS}
ABSENT = dict.fromkeys(NUMERIC_FIELDS, 0.0)
_RANGES = {name: field.range for name, field in NUMERIC_FIELDS.items()} | LIMITS
# The formula uses a field up to 40 times. A sum of three terms is still cheaper copied than linked.
_MOST_COPIED_NODES = 10


def checked_input(name: str, value: object) -> float:
    """Unlike an item, a block may have no demand."""
    if name == "demand_rate" and is_zero(value):
        return 0.0
    return _RANGES[name].check(name, value)


def is_zero(value: object) -> bool:
    return as_float(value) == 0


def check_together(known: dict[str, float]) -> None:
    """The spread is left to `solution()`, as it and the defect rate are set one at a time."""
    for passes, complaint, numbers in joint_checks(ABSENT | known | {"defect_spread": 0}):
        if not passes:
            raise InputError(complaint(*numbers))


def has_variables(link: Operand) -> bool:
    return is_potentially_variable(link) and next(identify_variables(link), None) is not None


def is_large(link: Operand) -> bool:
    return has_variables(link) and sizeof_expression(link) > _MOST_COPIED_NODES


def current_value(link: Operand) -> float | None:
    """None if it has no value yet."""
    try:
        value: float | None = pyo.value(link, exception=False)
    except ArithmeticError:
        return None
    return value


def extremes(block: BlockData) -> list[dict[str, float] | None]:
    """Each field that the solver chooses at each end of its bounds, or None for an open end."""
    ends: list[dict[str, float] | None] = []
    for name in block._typical:
        field = block.component(name)
        if field.ctype is pyo.Param or field.is_fixed():
            continue
        for end in compute_bounds_on_expr(field.expr):
            if end is None or math.isinf(end):
                ends.append(None)
            elif _RANGES[name].allows(end):
                ends.append({name: float(end)})
    return ends
