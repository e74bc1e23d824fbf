"""Adding a block's variables, expressions and constraints."""

import math
from collections.abc import Mapping

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.set import SetData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression

from hybridlot.formulations.block import scaling
from hybridlot.formulations.block.algebra import SHARP, SMOOTH, Relation, Spelling, relations
from hybridlot.formulations.block.derived import LotScale, add_param, catch_up_when_read, field_of
from hybridlot.formulations.block.links import Operand, has_variables
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import Evaluation, ExtendedItem
from hybridlot.formulations.extensions.quantities import DECISIONS, QUANTITIES, Decisions
from hybridlot.formulations.formula import Terms
from hybridlot.formulations.parameters import is_absent

# What a block works out when it is asked, which keeps a plain one quick to build.
ON_DEMAND = {*QUANTITIES, "breakdown", "extras"} - {*DECISIONS}


def add_variables(block: BlockData) -> None:
    (lot, share), scales = scaling.start_and_scales(block)
    for name, scale in scales.items():
        param = add_param(block, name, scale)
        if block._watched:
            catch_up_when_read(param)
    most = block.most_shipments if "most_shipments" in scales else block.max_shipments
    for name, domain, bounds, start in (
        ("lot_size", pyo.Reals, scaling.lot_bounds(block), lot),
        ("shipments", pyo.Integers, (1, 1 if block._continuous else most), 1),
        ("outsourced_share", pyo.Reals, (0, block.has_supplier), share),
        ("makes", pyo.Binary, (1 - block.has_supplier, 1), int(share < 1)),
        ("buys", pyo.Binary, (0, block.has_supplier), int(share > 0)),
    ):
        _add_variable(block, name, domain, bounds, start)
    for source in scaling.counted_sources(block):
        _add_variable(block, f"{source}_count", pyo.NonNegativeIntegers, (None, None), 0)
    block.add_component("scaling_factor", LotScale(direction=pyo.Suffix.LOCAL))
    if block._own:
        _add_own_decisions(block)


def _add_own_decisions(block: BlockData) -> None:
    extended, starts = block._extended(), block._chosen().own
    for name, decision in extended.decisions.items():
        if name in (*ON_DEMAND, "limits") or hasattr(block, name):
            raise InputError(
                f"{extended.owners[name]}: a Pyomo block has its own use for the name {name!r}; "
                "rename the decision"
            )
        bounds = block.component(f"least_{name}"), block.component(f"most_{name}")
        domain = pyo.Integers if decision.is_whole else pyo.Reals
        _add_variable(block, name, domain, bounds, starts[name])


def _add_variable(
    block: BlockData,
    name: str,
    domain: SetData,
    bounds: tuple[Operand | None, Operand | None],
    start: float,
) -> None:
    variable = pyo.Var(within=domain)  # its `bounds` and `initialize` are slower than what follows
    block.add_component(name, variable)
    variable.lower, variable.upper = bounds
    variable.set_value(start, skip_validation=True)


def evaluation_of(block: BlockData) -> Evaluation[NumericValue]:
    """The item and its extensions at the block's variables."""
    # SCIP would turn a plain quotient into a multiple of 1/Q, which is far from 1.
    typical_over_lot = pyo.exp(-pyo.log(block.lot_size / block.typical_lot))

    def parts_of(
        terms: Terms[NumericValue], lot: NumericValue, cost_model: str
    ) -> tuple[dict[str, NumericValue], NumericValue]:
        power = SMOOTH if has_variables(terms.failures_per_made) else SHARP
        return Spelling(block.typical_lot, typical_over_lot, power).parts_of(terms, lot, cost_model)

    # The decisions are declared for plain numbers. All that follows takes the components.
    extended: ExtendedItem[NumericValue] = block._extended()
    extended.item = block._parameters({name: field_of(block, name) for name in block._typical})
    extended.extensions = block._extensions
    own = {name: block.component(name) for name in block._own}
    chosen = Decisions(**{name: block.component(name) for name in DECISIONS}, own=own)
    return extended.at(chosen, parts_of)


def on_demand(block: BlockData, name: str) -> Operand | Mapping[str, Operand]:
    found = evaluation_of(block)
    if name == "extras":
        return {**found.policy.own, **found.reports}
    if name == "breakdown":
        parts, stretch = found.policy.parts_and_stretch
        yearly = {kind: 0.0 if is_absent(part) else part / stretch for kind, part in parts.items()}
        return yearly | found.own_costs
    return getattr(found.policy, name)


def add_formula(block: BlockData) -> None:
    found = evaluation_of(block)
    policy, (parts, stretch) = found.policy, found.policy.parts_and_stretch
    # As three factors, which SCIP does not multiply out.
    cost = sum(parts.values()) * pyo.exp(-pyo.log(stretch) / 2) / pyo.sqrt(stretch)
    block.add_component("cost", pyo.Expression(expr=sum(found.own_costs.values(), cost)))
    sizes = ("run_size", "order_size") * block._is_plant
    for name in ("uptime", "cycle_time", "machine_load", *sizes):
        block.add_component(name, pyo.Expression(expr=getattr(policy, name)))

    counts = {each: block.component(f"{each}_count") for each in scaling.counted_sources(block)}
    small_lot = block.smallest_lot if block._is_plant else 1.0
    found_relations = relations(policy, counts, field_of(block, "max_load"), small_lot)
    for name, relation in found_relations.items():
        block.add_component(name, pyo.Constraint(expr=in_pyomo(relation)))
    if has_variables(block.max_shipments):
        block.shipments_within_limit = pyo.Constraint(expr=block.shipments <= block.max_shipments)
    if block._extensions:
        _add_limits(block, found.limits)
    if counts:
        scaling.set_counts(block)


def in_pyomo(relation: Relation[NumericValue]) -> RelationalExpression:
    body, bound = relation.body, relation.bound
    return body == bound if relation.is_equality else body <= bound


def _add_limits(block: BlockData, limits: Mapping[str, tuple[Operand, Operand]]) -> None:
    block.add_component("limits", pyo.Constraint(list(limits)))
    for name, (used, available) in limits.items():
        if isinstance(available, float) and available == math.inf:
            continue
        excess = used - available
        # Some solvers' interfaces refuse a constraint with no variable.
        block.limits[name] = (excess if has_variables(excess) else excess + 0 * block.makes) <= 0
