"""What a block derives from its inputs: its starting point, and the lot's scale and bounds."""

import math

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.block.algebra import BINARIES
from hybridlot.formulations.block.derived import LotScale
from hybridlot.formulations.block.extending import promising_lots
from hybridlot.formulations.block.links import current_value, extremes, has_variables
from hybridlot.formulations.block.points import Point, fits, starting_points, textbook_lot
from hybridlot.formulations.block.unscaled import is_scaled
from hybridlot.formulations.checks import SHIPMENTS
from hybridlot.formulations.feasibility import least_share
from hybridlot.formulations.formula import started_for
from hybridlot.formulations.parameters import Parameters, changed
from hybridlot.formulations.rules import RULE_FIELDS

# The lot's bounds, as factors below and above the lots that the block would choose alone. A host
# can ask for any lot, so they are narrow only where wide ones do harm.
_LOT_RANGE = 1e4
_COUNTED_RANGE = 1e2  # upwards, with multiples: among millions of counts, SCIP loses its bound
_DISJUNCT_RANGE = 20.0  # a big M grows in proportion to this
_NEAR_START = 100.0  # a lot that the extensions move further than this factor needs another scale


def _load_limit(block: BlockData) -> float:
    return current_value(block.max_load) or 1.0


def _most_shipments(block: BlockData) -> float:
    limit = block.max_shipments
    return (not has_variables(limit) and current_value(limit)) or SHIPMENTS.high


def _ranges(block: BlockData) -> tuple[float, float]:
    if block._in_disjunct:
        return _DISJUNCT_RANGE, _DISJUNCT_RANGE
    return _LOT_RANGE, _COUNTED_RANGE if counted_sources(block) else _LOT_RANGE


def _has_one_scale(block: BlockData) -> bool:
    return not (block._is_plant or block._in_disjunct or block._extensions)


def counted_sources(block: BlockData) -> list[str]:
    """Those of "run" and "order" that have a multiple."""
    return [
        source
        for source, (_, _, multiple) in RULE_FIELDS.items()
        if multiple in block._typical or multiple in block._changed
    ]


def start_and_scales(block: BlockData) -> tuple[Point, dict[str, float]]:
    """A point to start from, and the values of the Params that set the scale and the bounds."""
    max_load, cost_model = _load_limit(block), block._cost_model
    variable = block.component("lot_size")
    fixed = variable.value if variable is not None and variable.fixed else None
    scales = {}
    if block.max_shipments.ctype is pyo.Expression:
        scales["most_shipments"] = _most_shipments(block)
    if _has_one_scale(block):
        # The middle of the feasible shares, and the textbook lot there.
        item = block._parameters(block._typical) if variable is None else block._estimate()
        share = (1 + float(least_share(item, max_load))) / 2 if item.has_supplier else 0.0
        lot = textbook_lot(item, share, True, item.has_supplier, cost_model)
        is_outside = fixed and fixed > 0 and not 1 / _LOT_RANGE < fixed / lot < _LOT_RANGE
        return (lot, share), scales | {"typical_lot": fixed if fixed and is_outside else lot}

    # Rules can put the lots of making and of buying far apart, and the bounds must hold both.
    item = block._estimate()
    points = starting_points(item, max_load, cost_model, None)
    start = next(iter(points.values()))
    if variable is not None:
        if block.outsourced_share.fixed:
            given = float(block.outsourced_share.value)
            points |= starting_points(item, max_load, cost_model, given)
            start = points["given"]
        elif all(binary.fixed and binary.value for binary in (block.makes, block.buys)):
            start = points.get("hybrid", start)
    lots = [lot for lot, _ in points.values()]
    if (upwards := _ranges(block)[1]) < _LOT_RANGE:
        lots += _other_lots(block, item, max(lots) * _LOT_RANGE / upwards)
    if block._extensions:
        extended = block._extended()
        for name, decision in extended.decisions.items():
            scales |= {f"least_{name}": float(decision.low), f"most_{name}": float(decision.high)}
        most = 1 if block._continuous else _most_shipments(block)
        lots += (promising := promising_lots(extended, start[0], most))
        if promising and not 1 / _NEAR_START < promising[0] / start[0] < _NEAR_START:
            start = promising[0], start[1]
    if fixed and fixed > 0:
        lots.append(fixed)
    scales |= {"typical_lot": start[0], "smallest_lot": min(lots), "largest_lot": max(lots)}
    return start, scales


def _other_lots(block: BlockData, item: Parameters[float], unknown: float) -> list[float]:
    """What narrow bounds must also hold: the lots at the ends of the host's variables' bounds."""
    lots, cost_model = [], block._cost_model
    for end in extremes(block):
        if end is None:
            lots.append(unknown)
        else:
            points = starting_points(changed(item, end), _load_limit(block), cost_model, None)
            lots += [lot for lot, _ in points.values() if 0 < lot < math.inf]
    if block._in_disjunct:  # many shipments can make a much larger lot worth while
        most = _most_shipments(block)
        for share in (0.0, 1.0)[: 1 + item.has_supplier]:
            lots.append(textbook_lot(item, share, share < 1, share > 0, cost_model, most))
    return lots


def lot_bounds(block: BlockData) -> tuple[NumericValue, NumericValue]:
    downwards, upwards = _ranges(block)
    if _has_one_scale(block):
        return block.typical_lot / downwards, block.typical_lot * upwards
    return block.smallest_lot / downwards, block.largest_lot * upwards


def refresh(block: BlockData, move: bool = True) -> None:
    """Bring the scale and the bounds into line, and move a free lot that is no longer feasible."""
    if is_scaled(block):  # which has turned its bounds into numbers
        return
    start, scales = start_and_scales(block)
    for name, scale in scales.items():
        block.component(name).set_value(scale)
    if not isinstance(block.scaling_factor, LotScale):  # in a model that the release pickled
        block.scaling_factor[block.lot_size] = 1 / scales["typical_lot"]
    if not block._is_plant:
        return
    item, lot, share = block._estimate(), block.lot_size, block.outsourced_share
    point = lot.value, share.value
    if move and not lot.fixed and (None in point or not fits(item, *point, _load_limit(block))):
        values = *start, int(start[1] < 1), int(start[1] > 0)
        for variable, value in zip((lot, share, block.makes, block.buys), values, strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
    if move or (lot.fixed and share.fixed):
        set_counts(block, (lot.fixed and share.fixed) or None)


def set_counts(block: BlockData, fixed: bool | None = None) -> None:
    """Count the multiples at the block's point. `fixed` also fixes or frees the counts."""
    if not (sources := counted_sources(block)):
        return
    item, lot, share = block._estimate(), block.lot_size.value, block.outsourced_share.value
    sizes = {"run": started_for(item, (1 - share) * lot), "order": share * lot}
    for source in sources:
        count = block.component(f"{source}_count")
        if fixed is not None:
            used = block.component(BINARIES[source])
            count.fixed = fixed or (used.fixed and used.value == 0)
        elif count.fixed:
            continue
        multiple = getattr(item, RULE_FIELDS[source][2])
        count.set_value(round(sizes[source] / multiple) if multiple else 0)
