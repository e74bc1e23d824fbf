"""Checking the decisions that a user fixes on a block."""

from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from hybridlot.formulations.block.points import SOLVER_TOLERANCE, snapped
from hybridlot.formulations.checks import POSITIVE, SHARE, SHIPMENTS, check_choice, shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.feasibility import (
    dry_complaint,
    lot_rule,
    made_rule,
    rules_complaint,
    runs_dry,
    shipments_complaint,
    stated_rules,
)
from hybridlot.formulations.parameters import Parameters, changed
from hybridlot.formulations.rules import RULE_FIELDS, source_rule
from hybridlot.formulations.solution import SOURCINGS

UNCHANGED: Any = object()
# By a variable's name, the value to fix it at, or None to free it.
Fixings: TypeAlias = dict[str, float | None]

_DECIDE_SIZES = {"scrap_share", "rework_scrap_share", *RULE_FIELDS["run"], *RULE_FIELDS["order"]}


def checked_decisions(
    block: BlockData,
    shipments: int | None,
    share: float | None,
    lot: float | None,
    sourcing: str | None,
) -> Fixings:
    decisions: Fixings = {
        name: None if value is None else allowed.check(name, value)
        for name, value, allowed in (
            ("shipments", shipments, SHIPMENTS),
            ("lot_size", lot, POSITIVE),
        )
        if value is not UNCHANGED
    }
    if share is not UNCHANGED or sourcing is not UNCHANGED:
        values = _sourcing_values(block, share, sourcing)
        decisions.update(zip(("outsourced_share", "makes", "buys"), values, strict=True))
    if shipments is not None and shipments is not UNCHANGED:
        if block._continuous and shipments != 1:
            raise InputError(shipments_complaint(shipments))
        if shipments > pyo.value(block.max_shipments):
            raise InputError(
                f"shipments is {shipments}; it must be at most max_shipments, "
                f"which is {shown(pyo.value(block.max_shipments))}"
            )
    return decisions


def _sourcing_values(
    block: BlockData, share: float | None, sourcing: str | None
) -> tuple[float | None, ...]:
    """What to fix the share, `makes` and `buys` at."""
    has_share, has_sourcing = (value not in (None, UNCHANGED) for value in (share, sourcing))
    if has_share and has_sourcing:
        raise InputError("outsourced_share and sourcing are both given; give one of them")
    if has_share:
        share = SHARE.check("outsourced_share", share)
    elif has_sourcing:
        share = {"make": 0.0, "buy": 1.0}.get(check_choice("sourcing", sourcing, SOURCINGS))
    else:
        return None, None, None
    if share != 0 and not block.has_supplier.value:
        asked = f"outsourced_share is {shown(share)}" if has_share else f"sourcing is {sourcing!r}"
        raise InputError(f"{asked}, but there is no supplier; give outsourced_unit_cost")
    return (None, 1, 1) if share is None else (share, int(share < 1), int(share > 0))


def within_rules(block: BlockData, item: Parameters[float], decisions: Fixings) -> Fixings:
    """Snap what will be fixed to the rules, or refuse it.

    The load, and whatever depends on the host's free variables, is left to the constraints.
    """
    lot, share, makes, buys = (
        decisions.get(variable.local_name, variable.value if variable.fixed else None)
        for variable in (block.lot_size, block.outsourced_share, block.makes, block.buys)
    )
    free = {name for name in block._typical if not block.component(name).is_fixed()}
    free.update(block._changed)
    if decisions.get("makes") and not free and runs_dry(item):
        raise InputError(dry_complaint(item))
    if free & _DECIDE_SIZES or (
        "defect_rate" in free and item.scrap_share + item.rework_scrap_share
    ):
        return decisions
    item = changed(item, {"setup_time": 0.0, "production_rate": np.inf, "rework_rate": np.inf})
    item.continuous, item.defect_spread = False, 0.0
    if lot is not None and share is not None:
        lot, share = snapped(item, (lot, share), 1.0, keep_share=True)
        return decisions | {"lot_size": lot, "outsourced_share": share}
    if share is not None and not lot_rule(item, np.float64(share)).is_possible():
        raise InputError(rules_complaint(item, share, 1.0))
    if lot is not None and not _can_split(item, lot, makes, buys):
        raise InputError(
            f"lot_size is {shown(lot)}, but no run and order that add up to it meet "
            f"{stated_rules(item, True, bool(item.has_supplier), 1.0)}"
        )
    return decisions


def _can_split(
    item: Parameters[float], lot: float, makes: float | None, buys: float | None
) -> bool:
    """Whether some share gives this lot a run and an order that the rules allow."""
    run, order, slack = made_rule(item), source_rule(item, "order"), SOLVER_TOLERANCE * lot
    if not (makes and buys):
        alone = [run, order] if item.has_supplier else [run]
        if any(abs(rule.nearest(lot) - lot) <= slack for rule in alone):
            return True
    coarse, fine = sorted((run, order), key=lambda rule: -rule.step)
    low, high = max(coarse.least, lot - fine.most), min(coarse.most, lot - fine.least)
    if not item.has_supplier or low > high + slack:
        return False
    if coarse.step <= slack:
        return True
    sizes = coarse.nearest(np.arange(float(low), float(high + 2 * coarse.step), float(coarse.step)))
    return bool((abs(sizes + fine.nearest(lot - sizes) - lot) <= slack).any())
