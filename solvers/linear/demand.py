"""The host's demand for a block: a linear expression, and the range that it can take."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables
from pyomo.repn.standard_repn import StandardRepn, generate_standard_repn

from hybridlot.formulations.checks import NON_NEGATIVE, shown
from hybridlot.formulations.errors import InputError


@dataclass(frozen=True)
class Demand:
    """`least` plus each part's size times its fraction, an expression that runs from 0 to 1.

    There are no parts where a Param or a fixed Var could change them later.
    """

    expression: NumericValue | float
    least: float
    most: float
    parts: tuple[tuple[float, NumericValue], ...] = ()
    terms: tuple[tuple[VarData, float, float], ...] = ()  # each part's Var, with its bounds


def demand_of(expression: object, block_name: str) -> Demand:
    if not isinstance(expression, NumericValue):
        number = NON_NEGATIVE.check(f"demand_rate of {block_name}", expression)
        return Demand(number, number, number)
    variables = list(identify_variables(expression, include_fixed=True))
    with _freed([each for each in variables if each.fixed and _is_within_bounds(each)]):
        linear = _linear_form(expression, block_name)
    if not linear.is_linear():  # unless a fixed Var is meant as a coefficient
        linear = _linear_form(expression, block_name)
    if not linear.is_linear():
        raise InputError(
            f"demand_rate of {block_name} is not linear. Give it a bounded Var of its own and tie "
            "that to your expression, or use LotSizingBlock with a nonlinear solver"
        )

    least, parts, terms = float(linear.constant), [], []
    for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
        low, high = variable.bounds if coefficient > 0 else variable.bounds[::-1]
        if high is None:
            side = "upper" if coefficient > 0 else "lower"
            raise InputError(
                f"demand_rate of {block_name} has no upper bound, as {variable.name} has no {side} "
                "bound. Give it one, and make it tight: the tolerance holds from 1% of the bound up"
            )
        if low is None:
            parts.append((coefficient * high, None))
        elif high != low:
            least += coefficient * low
            parts.append((coefficient * (high - low), (variable - low) / (high - low)))
            terms.append((variable, *variable.bounds))
        else:
            least += coefficient * low
    most = least + sum(size for size, _ in parts)
    if not 0 <= most < math.inf:
        raise InputError(
            f"demand_rate of {block_name} is at most {shown(most)}; "
            f"it must be {NON_NEGATIVE.wording}"
        )
    may_change = len(linear.linear_vars) < len(variables) or any(
        isinstance(each, NumericValue) and any(True for _ in identify_mutable_parameters(each))
        for each in (expression, *(end for var in variables for end in (var.lower, var.upper)))
    )
    if may_change or least < 0 or any(fraction is None for _, fraction in parts):
        return Demand(expression, 0.0, most)
    return Demand(expression, least, most, tuple(parts), tuple(terms))


def _is_within_bounds(variable: VarData) -> bool:
    """Pyomo lets a Var be fixed outside its bounds, and then only its value counts."""
    return None not in variable.bounds and (
        variable.value is None or variable.lb <= variable.value <= variable.ub
    )


def _linear_form(expression: NumericValue, block_name: str) -> StandardRepn:
    fixed = [each for each in identify_variables(expression, include_fixed=True) if each.fixed]
    for each in (*fixed, *identify_mutable_parameters(expression)):
        if pyo.value(each, exception=False) is None:
            raise InputError(
                f"demand_rate of {block_name} uses {each.name}, which has no value. Give it one "
                "before the block is built; if it will change, use the one with the most demand"
            )
    return generate_standard_repn(expression, quadratic=False)


@contextmanager
def _freed(variables: list[VarData]) -> Iterator[None]:
    """A Var that is fixed now may be freed later, so its bounds count and not its value."""
    for variable in variables:
        variable.unfix()
    try:
        yield
    finally:
        for variable in variables:
            variable.fix()


def check_unchanged(built: Demand, block_name: str) -> None:
    """Raise InputError if the demand could now do what the block's constraints forbid."""
    now = demand_of(built.expression, block_name)
    if now.most > built.most * (1 + 1e-12) or now.least < built.least * (1 - 1e-12):
        raise InputError(
            f"{block_name} was built for a demand from {shown(built.least)} to "
            f"{shown(built.most)}, and a bound or a Param has since widened that, so the block may "
            "have ruled out the best plan. Build it again, or build it with the widest bounds"
        )
    if len(built.terms) > 1 and not _has_same_parts(built):
        raise InputError(
            f"the terms of demand_rate of {block_name}, or their bounds, have changed since it was "
            "built, so the block may have ruled out the best plan. Build it again, or build it "
            "with the widest bounds"
        )


def _has_same_parts(built: Demand) -> bool:
    """The block ties each part to its own Var, within the bounds that this had then."""
    then = built.least + pyo.quicksum(size * fraction for size, fraction in built.parts)
    if any(
        None in each.bounds or each.lb < low or each.ub > high for each, low, high in built.terms
    ):
        return False
    with _freed([each for each, *_ in built.terms if each.fixed]):
        change = generate_standard_repn(built.expression - then, quadratic=False)
    reach = abs(change.constant) + sum(
        abs(coefficient) * max(abs(end or 1) for end in each.bounds)
        for coefficient, each in zip(change.linear_coefs, change.linear_vars, strict=True)
    )
    return bool(reach <= 1e-9 * built.most)


def value_of(demand: Demand) -> float | None:
    """A Var whose coefficient is 0 may be left without a value, and plays no part."""
    linear = generate_standard_repn(demand.expression, quadratic=False)
    value = pyo.value(linear.to_expression(), exception=False)
    return None if value is None else float(value)
