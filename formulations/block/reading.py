"""Reading the policy that a solver leaves on a block."""

import math
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from hybridlot.formulations.block.extending import check_limits, in_numbers, onto_constraints
from hybridlot.formulations.block.inputs import idle_solution, is_switched_off
from hybridlot.formulations.block.links import LIMITS, checked_input, has_variables
from hybridlot.formulations.block.points import SOLVER_TOLERANCE, snapped
from hybridlot.formulations.block.scaling import counted_sources, lot_bounds
from hybridlot.formulations.block.unscaled import factor_of, value_of, variable_of
from hybridlot.formulations.checks import POSITIVE, shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.outcomes import check_fields, decisions_of, extended_outcomes
from hybridlot.formulations.extensions.quantities import Decisions
from hybridlot.formulations.feasibility import (
    dry_complaint,
    least_share,
    limits_lots,
    runs_dry,
    share_complaint,
    share_fits,
    shipments_complaint,
)
from hybridlot.formulations.item import item_of, parameters_of
from hybridlot.formulations.numbers import Floats, plain
from hybridlot.formulations.parameters import Parameters
from hybridlot.formulations.solution import Solution, Status

# A solver's demand counts as 0 below both this share of its typical value and these units.
_NO_DEMAND_SHARE, _NO_DEMAND_UNITS = 1e-6, 1e-2


def solution_of(block: BlockData) -> Solution:
    if is_switched_off(block):
        return idle_solution(block._cost_model, _unchosen_warnings(block))
    try:
        if _has_no_demand(block):
            return idle_solution(block._cost_model, _idle_warnings(block))
        return _working_solution(block)
    except InputError as error:
        if str(error).startswith((f"{block.name}.", f"{block.name}:")):
            raise
        raise InputError(f"{block.name}: {error}") from None


def _value(block: BlockData, name: str) -> float:
    return value_of(block, variable_of(block, name))


def _default_bounds(block: BlockData) -> tuple[float, float]:
    """The lot's bounds, with an open end wherever the user has chosen the bound or the lot."""
    lot = variable_of(block, "lot_size")
    factor = factor_of(block, lot)
    low, high = (
        default if not lot.fixed and end and math.isclose(end / factor, default) else open_end
        for end, default, open_end in zip(
            lot.bounds, map(pyo.value, lot_bounds(block)), (0.0, math.inf), strict=True
        )
    )
    return low, high


def _unchosen_warnings(block: BlockData) -> tuple[str, ...]:
    """No value shows whether the narrow bounds are why the Disjunct was not chosen."""
    low, high = _default_bounds(block)
    if (low, high) == (0, math.inf):
        return ()
    return (
        f"its Disjunct was not chosen, with lot_size held from {low:.6g} to {high:.6g} by default; "
        "if your constraints call for a lot outside that, set lot_size.bounds",
    )


def _has_no_demand(block: BlockData) -> bool:
    field = block.demand_rate
    demand = value_of(block, field)
    if field.is_fixed() or (field.expr.is_variable_type() and (field.expr.lb or 0) > 0):
        return demand == 0
    return abs(demand) <= min(_NO_DEMAND_SHARE * block._typical["demand_rate"], _NO_DEMAND_UNITS)


def _idle_warnings(block: BlockData) -> tuple[str, ...]:
    if _value(block, "lot_size") <= 1e-3 * block.typical_lot.value:
        return ()
    if (cost := value_of(block, block.cost)) <= 0:
        return ()
    return (
        f"there is no demand, but the block's cost still counts {cost:.6g} a year for holding a "
        "lot; to let the model avoid that, put the block in a Disjunct",
    )


def _working_solution(block: BlockData) -> Solution:
    item = block._parameters(
        {name: value_of(block, block.component(name)) for name in block._typical}
    )
    extensions = [in_numbers(each, partial(value_of, block)) for each in block._extensions]
    extended: ExtendedItem[Floats] = ExtendedItem(
        parameters_of(item_of(item)), extensions, block._cost_model
    )
    limits = {name: value_of(block, block.component(name)) for name in LIMITS}
    for name, limit in limits.items():
        if not has_variables(block.component(name)):
            checked_input(name, limit)
    shipments, makes, buys = (_whole(block, name) for name in ("shipments", "makes", "buys"))
    if item.continuous and shipments != 1:
        raise InputError(shipments_complaint(shipments))
    if shipments > limits["max_shipments"] + SOLVER_TOLERANCE:
        raise InputError(
            f"shipments is {shipments}; it must be at most max_shipments, "
            f"which is {shown(limits['max_shipments'])}"
        )
    _check_bounds(block)
    max_load = limits["max_load"]
    lot = POSITIVE.check("lot_size", _value(block, "lot_size"))
    share, own = _value(block, "outsourced_share"), {}
    if extensions:
        own = _own_decisions(block, extended)
        chosen = Decisions(lot, shipments, share, makes, buys, own)
        chosen = _polished(block, extended, chosen, max_load)
        lot, share, own = chosen.lot_size, chosen.outsourced_share, dict(chosen.own)
        policy = decisions_of(lot, shipments, share, own)
        changed, owners = extended.changes(policy)
        check_fields(changed, owners, policy)
        item = plain(changed)  # of one policy, so each field is a float
    share = _share(block, item, share, (makes, buys), max_load)
    if limits_lots(item):
        keep_share = variable_of(block, "outsourced_share").fixed
        lot, share = snapped(item, (lot, share), max_load, keep_share, block.smallest_lot.value)

    policy = decisions_of(lot, shipments, share, own)
    if extensions:
        check_limits(extended.at(policy))
    outcomes = extended_outcomes(extended, policy)
    warnings = []
    if makes and buys and share in (0, 1):
        warnings.append(
            f"makes and buys are both 1 though the policy is to {'buy' if share else 'make'} "
            "everything, so the block's cost includes a fixed cost that this policy avoids"
        )
    if not variable_of(block, "shipments").fixed and 1 < shipments == limits["max_shipments"]:
        warnings.append(f"shipments is at max_shipments ({shipments})")
    low, high = _default_bounds(block)
    if not 2 * low <= lot <= high / 2:
        warnings.append(
            "lot_size is near its default bound, so there may be no best lot, or a better one "
            "beyond the bound; set lot_size.bounds to look further"
        )
    for warning in warnings:
        outcomes.warn(np.array([0]), warning)
    return outcomes.solution(
        status=Status.FEASIBLE.value,
        cost_model=block._cost_model,
        solver="pyomo",
        evaluations=0,
        seconds=0.0,
    )


def _own_decisions(block: BlockData, extended: ExtendedItem[Floats]) -> dict[str, float]:
    own = {}
    for name, decision in extended.decisions.items():
        value = _whole(block, name) if decision.is_whole else _value(block, name)
        own[name] = min(max(value, decision.low), decision.high)
        if abs(own[name] - value) > SOLVER_TOLERANCE * max(1, abs(value)):
            raise InputError(f"{name} is {shown(value)}, but it is declared as {decision}")
    return own


def _polished(
    block: BlockData, extended: ExtendedItem[Floats], chosen: Decisions[float], max_load: float
) -> Decisions[float]:
    """The policy with its free, continuous decisions moved to meet the constraints exactly."""
    ranges = {"lot_size": (0.0, math.inf), "outsourced_share": (0.0, 1.0)}
    ranges |= {name: (d.low, d.high) for name, d in extended.decisions.items() if not d.is_whole}
    free = {name: ends for name, ends in ranges.items() if not variable_of(block, name).fixed}
    if "outsourced_share" in free and chosen.makes != chosen.buys:
        del free["outsourced_share"]
        if abs(chosen.outsourced_share - chosen.buys) <= SOLVER_TOLERANCE:
            chosen.outsourced_share = float(chosen.buys)
    counts = {each: float(_whole(block, f"{each}_count")) for each in counted_sources(block)}
    return onto_constraints(extended, chosen, free, counts, max_load)


def _check_bounds(block: BlockData) -> None:
    """A free lot or share is judged by the machine and the rules instead."""
    lot, share = (variable_of(block, name) for name in ("lot_size", "outsourced_share"))
    for variable in block.component_data_objects(pyo.Var, descend_into=False):
        if variable.value is None or not (
            variable.fixed or (variable is not lot and variable is not share)
        ):
            continue
        factor = factor_of(block, variable)
        value = variable.value / factor
        low, high = sorted(
            (open_end if end is None else end) / factor
            for end, open_end in zip(variable.bounds, (-np.inf, np.inf), strict=True)
        )
        slack = SOLVER_TOLERANCE * (abs(value) if variable is lot else 1)
        if not low - slack <= value <= high + slack:
            if variable is share and value > 0 and not block.has_supplier.value:
                raise InputError(share_complaint(block._estimate(), value))
            raise InputError(
                f"{variable.name} is {'fixed at ' * variable.fixed}{shown(value)}, outside its "
                f"bounds of {shown(low)} to {shown(high)}"
            )


def _share(
    block: BlockData, item: Parameters[float], left: float, used: tuple[int, int], max_load: float
) -> float:
    """The share that a solver has `left`, rid of its tolerance."""
    least, share, (makes, buys) = float(least_share(item, max_load)), left, used
    if not variable_of(block, "outsourced_share").fixed:
        share = min(max(share, least, 1 - makes), buys if least <= buys else 1)
        share = next((end for end in (least, 1.0) if abs(share - end) < 1e-7), share)
    if abs(share - left) > SOLVER_TOLERANCE:
        cause = dry_complaint(item) if runs_dry(item) else "solve the model first"
        raise InputError(f"it breaks its constraints; {cause}")
    if not share_fits(item, share, least):
        raise InputError(share_complaint(item, share, max_load))
    return share


def _whole(block: BlockData, name: str) -> int:
    value = _value(block, name)
    if not abs(value - np.rint(value)) <= SOLVER_TOLERANCE:
        raise InputError(
            f"{block.name}.{name} is {shown(value)}; it must be a whole number. "
            "Fix it and solve again, or use a solver that keeps integers"
        )
    return round(value)
