"""What a block must know of its extensions in numbers: where to look, and what is feasible."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.block.algebra import relations
from hybridlot.formulations.block.links import current_value
from hybridlot.formulations.block.points import SOLVER_TOLERANCE, textbook_lot
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import Evaluation, ExtendedItem
from hybridlot.formulations.extensions.interface import Extension, Integer, Real, name_of
from hybridlot.formulations.extensions.outcomes import check_fields, decisions_of, is_within
from hybridlot.formulations.extensions.quantities import DECISIONS, Decisions
from hybridlot.formulations.numbers import Array, Floats, plain

_TRIED_LOTS = 2.0 ** np.arange(-40, 41)  # factors of the textbook lot, to 1e12 on each side
_MOST_TRIED_OWN = 27  # combinations of own decisions: all of those that three decisions have
# Moves are relative to the lot, to 1 for the share, and to the range of an own decision.
_DIFFERENCE = 1e-7  # the move that gives a slope
_INSIDE = 1e-13  # how far within a constraint to aim, so that rounding does not break it
_FURTHEST = 10 * SOLVER_TOLERANCE  # a longer move would hide a policy that is not feasible
_MOST_MOVES = 6  # each adds a constraint to those that are met exactly, or refines the last


def in_numbers(
    extension: Extension, value: Callable[[NumericValue], float | None] = current_value
) -> Extension:
    """The extension with the value of each parameter that is a Pyomo Var, Param or expression."""
    if not dataclasses.is_dataclass(extension):
        return extension
    parameters = {
        each.name: getattr(extension, each.name) for each in dataclasses.fields(extension)
    }
    values = {name: value(x) for name, x in parameters.items() if isinstance(x, NumericValue)}
    for name in (name for name, number in values.items() if number is None):
        raise InputError(f"{name_of(extension)}: {name} has no value; give it a typical one")
    return dataclasses.replace(extension, **values) if values else extension


def _middle(decision: Real | Integer) -> float:
    middle = (decision.low + decision.high) / 2
    return float(math.floor(middle)) if decision.is_whole else middle


def current_decisions(block: BlockData, extended: ExtendedItem[float]) -> Decisions[float]:
    """The variables' values, or typical ones for those that have none or are yet to be added."""
    item, has_supplier = extended.item, extended.item.has_supplier
    lot = textbook_lot(item, has_supplier / 2, True, has_supplier, extended.cost_model)
    typical = (lot, 1.0, has_supplier / 2, 1.0, float(has_supplier))
    values = dict(zip(DECISIONS, map(float, typical), strict=True))
    values |= {name: _middle(decision) for name, decision in extended.decisions.items()}
    for name in values:
        variable = block.component(name)
        if variable is not None and variable.is_variable_type() and variable.value is not None:
            values[name] = float(variable.value)
    return _decisions(values)


def _decisions(values: Mapping[str, float]) -> Decisions[float]:
    own = {name: value for name, value in values.items() if name not in DECISIONS}
    return Decisions(**{name: values[name] for name in DECISIONS}, own=own)


@np.errstate(all="ignore")
def promising_lots(
    extended: ExtendedItem[Floats], lot: float, most_shipments: float
) -> list[float]:
    """The cheapest lots on a wide, coarse grid of policies: within the limits, and then at all.

    The block's bounds must hold them, as a discount or a limit can call for any lot. A lot at an
    end of the grid is left out, as the cost then has no minimum.
    """
    levels = [(each.low, _middle(each), each.high) for each in extended.decisions.values()]
    if 3 ** len(levels) <= _MOST_TRIED_OWN:
        combinations = list(itertools.product(*levels))
    else:
        picks = np.random.default_rng(0).integers(3, size=(_MOST_TRIED_OWN, len(levels)))
        picks[:3] = np.arange(3)[:, None]
        combinations = [tuple(map(tuple.__getitem__, levels, row)) for row in picks.tolist()]
    shares = [0.0, 0.5, 1.0] if extended.item.has_supplier else [0.0]
    counts = np.unique(np.geomspace(1, most_shipments, 3).round())
    grid = np.meshgrid(_TRIED_LOTS, counts, shares, np.arange(len(combinations)))
    factors, shipments, share, picked = (axis.ravel() for axis in grid)
    own = dict(zip(extended.decisions, np.array(combinations, dtype=float)[picked].T, strict=True))

    at_start = decisions_of(lot + 0 * share, shipments, share, own)
    check_fields(*extended.changes(at_start), at_start)
    found = extended.at(decisions_of(lot * factors, shipments, share, own))
    usable = np.isfinite(found.cost)
    within = np.logical_and.reduce(
        np.broadcast_arrays(usable, *(is_within(*limit) for limit in found.limits.values()))
    )
    best = [
        factors[np.where(tried, found.cost, np.inf).argmin()]
        for tried in (within, usable)
        if tried.any()
    ]
    return [float(lot * each) for each in best if _TRIED_LOTS[0] < each < _TRIED_LOTS[-1]]


@np.errstate(all="ignore")
def onto_constraints(
    extended: ExtendedItem[Floats],
    chosen: Decisions[float],
    free: Mapping[str, tuple[float, float]],
    counts: Mapping[str, float],
    max_load: float,
) -> Decisions[float]:
    """The nearest policy that meets what a solver has broken by its tolerance, if one is near.

    `free` has the range of each decision that may move. The moves are Gauss-Newton steps.
    """
    values = {name: float(getattr(chosen, name)) for name in (*DECISIONS, *chosen.own)}
    start = np.array([values[name] for name in free])
    low, high = np.reshape(list(free.values()), (-1, 2)).T
    unit = np.where(high < np.inf, high - low, start)

    def policy_at(point: Array) -> Decisions[float]:
        return _decisions(values | dict(zip(free, point.tolist(), strict=True)))

    def excesses(point: Array) -> Array:
        """The equalities, one for each count, come last."""
        found = extended.at(plain(policy_at(point)))
        built_in = relations(found.policy, counts, max_load, values["lot_size"]).values()
        return np.array(
            [
                *(each.body - each.bound for each in built_in if not each.is_equality),
                *(used - available for used, available in found.limits.values()),
                *(each.body - each.bound for each in built_in if each.is_equality),
            ]
        )

    point, excess = start.clip(low, high), excesses(start.clip(low, high))
    is_equality = np.arange(len(excess)) >= len(excess) - len(counts)
    held, moves = is_equality.copy(), unit > 0
    for _ in range(_MOST_MOVES):
        if not (moves.any() and (held := held | (excess > 0)).any()):
            break
        steps = np.where(point + _DIFFERENCE * unit > high, -_DIFFERENCE, _DIFFERENCE)
        nudged = np.array([excesses(point + row) for row in np.diag(steps * unit)[moves]])
        slopes = ((nudged - excess) / steps[moves, None]).T
        sizes = np.linalg.norm(slopes, axis=1)
        rows = held & (sizes > 0) & np.isfinite(sizes)
        wanted = -excess[rows] / sizes[rows] - _INSIDE * ~is_equality[rows]
        aimed = point.copy()
        aimed[moves] += unit[moves] * np.linalg.lstsq(slopes[rows] / sizes[rows, None], wanted)[0]
        if not (abs(aimed - start) <= _FURTHEST * unit).all():
            return chosen
        point, moves = aimed.clip(low, high), moves & (low <= aimed) & (aimed <= high)
        excess = excesses(point)
        if (point == aimed).all() and (excess[~is_equality] <= 0).all():
            break
    return policy_at(point)


def check_limits(found: Evaluation[Floats]) -> None:
    for name, (used, available) in found.limits.items():
        if not (is_within(used, available) or np.isclose(used, available, SOLVER_TOLERANCE, 0)):
            raise InputError(
                f"it breaks the limit {name!r} of {found.limit_owners[name].partition('.')[0]}: it "
                f"uses {shown(used)}, and {shown(available)} is available"
            )
