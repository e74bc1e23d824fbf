"""The host, which is the model around the linear blocks, read as rows of checked numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, GDP_Error
from pyomo.gdp.disjunct import DisjunctData
from pyomo.gdp.util import get_transformed_constraints
from pyomo.repn import generate_standard_repn

from hybridlot.formulations.block.inputs import disjuncts_around
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.linear.block import LinearLotSizingBlockData

SOLVER_TOLERANCE = 1e-5  # of a row's size: the most by which a solver's plan may miss it


@dataclass(frozen=True)
class Statement:
    """A constraint, or an objective, which has no limits. Fixed Vars are part of the constant."""

    component: ComponentData
    terms: list[tuple[VarData, float]]  # each Var with its coefficient, which is not 0
    constant: float
    nonlinear: NumericValue | None  # the rest of the expression
    low: float
    high: float

    def variables(self) -> list[VarData]:
        linear = [variable for variable, _ in self.terms]
        if self.nonlinear is None:
            return linear
        return [*linear, *identify_variables(self.nonlinear, include_fixed=False)]

    def evaluated(self) -> tuple[float, float]:
        """The value at the Vars' values, and the size against which to judge its rounding."""
        parts = [self.constant, *(factor * variable.value for variable, factor in self.terms)]
        if self.nonlinear is not None:
            rest = pyo.value(self.nonlinear, exception=False)
            parts.append(rest if isinstance(rest, int | float) else math.nan)
        if not math.isfinite(total := sum(parts)):
            raise InputError(f"{self.component.name} is {shown(total)} for the loaded plan")
        return total, max(1.0, sum(map(abs, parts)))

    def miss(self, tolerance: float = SOLVER_TOLERANCE) -> float:
        """By how much the Vars' values break it, or 0 if that is within the tolerance."""
        value, size = self.evaluated()
        miss = max(self.low - value, value - self.high)
        # An integer that was rounded has moved the row in proportion to its coefficient.
        steps = (abs(factor) for variable, factor in self.terms if variable.is_integer())
        is_near = miss <= tolerance * size or miss <= tolerance * max(steps, default=0) / 10
        return 0.0 if is_near else miss


class Host:
    """`constraints` are what a solver is given. `written` is what the user wrote, with the
    objective, which differs only where GDP has reformulated a Disjunct. `variables` are the free
    Vars that the objective and the constraints depend on.
    """

    def __init__(self, model: BlockData) -> None:
        if not hasattr(model, "component_data_objects"):
            raise InputError(f"model is a {type(model).__name__}; it must be a Pyomo model")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model has {len(objectives)} active objectives; it must have one")
        self.model, self.sign = model, int(objectives[0].sense)  # -1 if it maximises
        blocks = list(_blocks_in(model))
        self.blocks = [block for block in blocks if isinstance(block, LinearLotSizingBlockData)]
        with PauseGC():
            self.objective = _read(objectives[0])
            active = model.component_data_objects(pyo.Constraint, active=True)
            read = {id(each): _read(each) for each in active}
        self.constraints = list(read.values())
        self.written = [self.objective] + [
            read.get(id(each)) or _read(each)
            for block in blocks
            for each in block.component_data_objects(pyo.Constraint, descend_into=False)
            if _is_in_force(each)
        ]
        solved = (self.objective, *self.constraints)
        self.variables = list({id(v): v for each in solved for v in each.variables()}.values())
        for variable in self.variables:
            bounds_of(variable)
        for block in self.blocks:
            block._check_unchanged()


def builder_of(component: ComponentData) -> BlockData | None:
    """The lot-sizing block that made this Var or constraint, or None if the user did."""
    if (block := component.parent_block()) is None:
        return None
    is_own = component.parent_component().local_name in getattr(block, "_formulation", ())
    return block if is_own else builder_of(block)


def bounds_of(variable: VarData) -> tuple[float, float]:
    try:
        low, high = variable.bounds
    except ValueError:  # Pyomo refuses NaN, and an infinity on the wrong side
        low = high = math.nan
    return _limits(low, high, variable, "a bound of")


def _limits(
    low: float | None, high: float | None, owner: ComponentData, what: str
) -> tuple[float, float]:
    """An infinite limit on its own side is no limit."""
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if not (low < math.inf and high > -math.inf):
        raise InputError(f"{what} {owner.name} is blank (NaN) or infinite; it must be a number")
    return float(low), float(high)


def _read(component: ComponentData) -> Statement:
    try:
        is_objective = component.ctype is pyo.Objective
        low, body, high = (
            (None, component.expr, None) if is_objective else component.to_bounded_expression()
        )
        form = generate_standard_repn(body, quadratic=False)
        low, high = (None if end is None else pyo.value(end) for end in (low, high))
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise InputError(f"{component.name} cannot be evaluated: {error}") from None
    terms = list(zip(form.linear_vars, form.linear_coefs, strict=True))
    for variable, factor in (*terms, (None, form.constant)):
        if not math.isfinite(factor):
            what = "the constant" if variable is None else f"the coefficient of {variable.name}"
            raise InputError(
                f"{what} in {component.name} is {shown(factor)}; it must be a finite number. "
                "A blank cell in a table is read as nan"
            )
    limits = _limits(low, high, component, "the limit of")
    used = [term for term in terms if term[1]]
    return Statement(component, used, float(form.constant), form.nonlinear_expr, *limits)


def _blocks_in(block: BlockData) -> Iterator[BlockData]:
    """The active blocks and all Disjuncts as the user wrote them, without GDP's reformulations."""
    yield block
    for child in block.component_data_objects((pyo.Block, Disjunct), descend_into=False):
        is_generated = child.parent_component().local_name.startswith("_pyomo_gdp_")
        if isinstance(child, DisjunctData) or (
            child.active and not is_generated and builder_of(child) is None
        ):
            yield from _blocks_in(child)


def _is_in_force(constraint: ComponentData) -> bool:
    if constraint.active or not disjuncts_around(constraint):
        return bool(constraint.active)
    try:  # a transformation deactivates the constraints that it replaces
        return bool(get_transformed_constraints(constraint))
    except GDP_Error:
        return False
