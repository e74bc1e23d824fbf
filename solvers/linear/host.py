"""What the model around the linear blocks says about them."""

from collections.abc import Iterable, Iterator

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp import Disjunct, GDP_Error
from pyomo.gdp.disjunct import DisjunctData
from pyomo.gdp.util import get_transformed_constraints

from hybridlot.formulations.block.inputs import disjuncts_around, is_switched_off


def _blocks_in(block: BlockData) -> Iterator[BlockData]:
    """The active blocks and all Disjuncts as the user wrote them, without GDP's reformulations."""
    yield block
    for child in block.component_data_objects((pyo.Block, Disjunct), descend_into=False):
        name = child.parent_component().local_name
        is_generated = name.startswith("_pyomo_gdp_") or name in getattr(block, "_formulation", ())
        if isinstance(child, DisjunctData) or (child.active and not is_generated):
            yield from _blocks_in(child)


def statements_on(model: BlockData, components: Iterable[VarData]) -> list[ComponentData]:
    """The user's objectives and constraints that are in force and use any of these."""
    wanted = set(map(id, components))
    return [
        statement
        for block in _blocks_in(model)
        for holder in block.component_objects((pyo.Objective, pyo.Constraint), descend_into=False)
        if holder.local_name not in getattr(block, "_formulation", ())
        for statement in holder.values()
        if _uses(statement.expr, wanted) and _is_in_force(statement)
    ]


def _uses(expression: NumericValue, wanted: set[int]) -> bool:
    nodes = [expression]
    while nodes:
        if id(node := nodes.pop()) in wanted:
            return True
        if hasattr(node, "is_expression_type") and node.is_expression_type():
            nodes.extend(node.args)
    return False


def _is_in_force(statement: ComponentData) -> bool:
    if is_switched_off(statement):
        return False
    if statement.active or not disjuncts_around(statement):
        return bool(statement.active)
    try:  # a transformation deactivates the constraints that it replaces
        return bool(get_transformed_constraints(statement))
    except GDP_Error:
        return False
