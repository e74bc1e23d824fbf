"""Checks on extensions that need no search, made on a grid of their decisions."""

import itertools
from collections.abc import Sequence

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import changes_fields
from hybridlot.formulations.extensions.outcomes import check_fields, decisions_of
from hybridlot.formulations.numbers import Array, Floats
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


def check_rows_agree(
    together: ExtendedItem[Floats], alone: Sequence[tuple[int, ExtendedItem[Floats]]], lot: Array
) -> None:
    """Raise InputError if a method treats many rows otherwise than one, as `np.max` would."""

    def figures(extended: ExtendedItem[Floats], lot: Floats) -> Array:
        own = {name: decision.high + 0 * lot for name, decision in extended.decisions.items()}
        found = extended.at(decisions_of(lot, 1.0, 0.5 * extended.item.has_supplier, own))
        sides = (side for limit in found.limits.values() for side in limit)
        return np.array(np.broadcast_arrays(lot, found.cost, *sides, *own.values()))

    of_all = figures(together, lot)
    for position, one in alone:
        own = figures(one, lot[position])
        if len(own) != len(of_all) or not np.allclose(own, of_all[:, position], 1e-9, 0, True):
            raise InputError("the rows must be solved one at a time")
