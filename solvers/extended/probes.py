"""Checks on extensions that need no search, made on a grid of their decisions."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import changes_fields
from hybridlot.formulations.extensions.outcomes import check_fields, decisions_of
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.solvers.extended.described import chosen_of
from hybridlot.solvers.extended.groups import ByRow
from hybridlot.solvers.search.problem import Problems

_MOST_PROBES = 243  # every end and middle of five decisions; with more, a seeded sample


def check_field_ranges(extended: ExtendedItem[Floats], problems: Problems, lot: Array) -> None:
    """Raise InputError if a field leaves its range at the ends or middle of the decisions.

    The policy that a search returns is checked again, wherever it lies.
    """
    if not changes_fields(extended.extensions):
        return
    ranges: list[tuple[Floats, Floats, bool]] = [(problems.least_share, problems.most_share, False)]
    ranges += [(d.low, d.high, d.is_whole) for d in extended.decisions.values()]
    if 3 ** len(ranges) <= _MOST_PROBES:
        grid = np.array(list(itertools.product((0, 1, 0.5), repeat=len(ranges))))
    else:
        grid = np.random.default_rng(0).choice((0, 1, 0.5), (_MOST_PROBES, len(ranges)))
    values = []
    for (low, high, is_whole), along in zip(ranges, grid.T[:, :, None], strict=True):
        value = np.asarray(low * (1 - along) + high * along + 0 * lot)
        values.append(np.rint(value) if is_whole else value)
    share, *own = values
    named = dict(zip(extended.decisions, own, strict=True))
    chosen = decisions_of(lot + 0 * share, problems.fewest_shipments + 0 * share, share, named)
    check_fields(*extended.changes(chosen), chosen)


def check_single_numbers(extended: ExtendedItem[Floats], rows: int) -> None:
    """Raise InputError if a cost or a limit is an array of the user's own."""
    own = {name: decision.high for name, decision in extended.decisions.items()}
    try:
        found = extended.at(decisions_of(1.0, 1.0, 0.5, own))
    except InputError:  # tracing will word it better
        return
    values = [(found.cost_owners[name], name, x) for name, x in found.own_costs.items()]
    for name, pair in found.limits.items():
        values += [(found.limit_owners[name], name, x) for x in pair]
    for who, name, value in values:
        if np.size(value) not in (1, rows):
            raise InputError(f"{who}: {name!r} is an array; give each entry a name of its own")


def check_rows_agree(
    together: ExtendedItem[Floats], alone: Callable[[int], ExtendedItem[Floats]], lot: Array
) -> None:
    """Raise InputError if a method treats many rows otherwise than one, as `np.max` would.

    Pooling rows would show in those that hold a column's least or greatest value.
    """

    def figures(extended: ExtendedItem[Floats], lot: Array) -> Array:
        own = (np.asarray(decision.high) + 0 * lot for decision in extended.decisions.values())
        share = 0.5 * extended.item.has_supplier
        found = extended.at(chosen_of(extended, [lot, 1 + 0 * lot, share + 0 * lot, *own]))
        values = [*found.own_costs.values(), *found.policy.own.values()]
        values += [getattr(found.policy.item, name) for name in found.field_owners]
        values += [side for limit in found.limits.values() for side in limit]
        with suppress(InputError):  # a report need hold only at the best policy
            values += found.reports.values()
        return np.array(np.broadcast_arrays(lot, *values))

    inputs = (each for owner in (together.item, *together.extensions) for each in _values(owner))
    ends = {int(end(x)) for x in inputs if isinstance(x, ByRow) for end in (np.argmin, np.argmax)}
    of_all = figures(together, lot) if ends else lot
    for position in ends:
        own = figures(alone(position), lot[[position]])[:, 0]
        if len(own) != len(of_all) or not np.allclose(own, of_all[:, position], 1e-9, 0, True):
            raise InputError("the rows must be solved one at a time")


def _values(owner: object) -> list[object]:
    return [getattr(owner, each.name) for each in fields(owner)] if is_dataclass(owner) else []
