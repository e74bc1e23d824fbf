"""Running users' methods on many rows at once, although they were written for one.

A method may branch on an item's fields or on its own parameters. Those come as `ByRow`s. A branch
on which the rows agree is simply taken, and one on which they differ splits them into two groups,
each of which is tried again. So does an error, until it is pinned on single rows.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import Extension, Template, with_parameters
from hybridlot.formulations.item import NUMERIC_FIELDS
from hybridlot.formulations.numbers import Array, Flags, Floats, Unchanging
from hybridlot.formulations.parameters import Parameters, changed, select
from hybridlot.solvers.search.problem import Problems

Result = TypeVar("Result")


class RowsDiffer(BaseException):  # so that a user's `except Exception` lets it pass
    def __init__(self, kinds: Array) -> None:
        self.kinds = kinds


class ByRow(Unchanging):
    """A number for each row, which can be branched on."""

    def __bool__(self) -> bool:
        return agreed(self)


def agreed(flags: Flags) -> bool:
    """What is true of every row or of none. Otherwise the rows are split."""
    flags = np.asarray(flags, dtype=bool)
    if flags.any() and not flags.all():
        raise RowsDiffer(flags)
    return bool(flags.any())


def as_column(values: Array) -> ByRow | float:
    """A plain number if the rows all have the same."""
    return float(values[0]) if (values == values[0]).all() else values.view(ByRow)


def in_groups(
    rows: Array, work: Callable[[Array], Result]
) -> Iterator[tuple[Array, Result | InputError]]:
    """Do the work on groups that are as large as they can be. An error is of a single row."""
    waiting = [rows] if len(rows) else []
    while waiting:
        rows = waiting.pop()
        try:
            result = work(rows)
        except RowsDiffer as differ:
            waiting += [rows[differ.kinds == kind] for kind in np.unique(differ.kinds)[::-1]]
        except InputError as error:
            if len(rows) == 1:
                yield rows, error
            else:
                waiting += np.array_split(rows, 2)[::-1]
        else:
            yield rows, result


@dataclass(frozen=True)
class Varied:
    """An extension whose parameters differ by row. An empty cell, NaN or None, keeps its own."""

    template: Template
    columns: Mapping[str, Array]

    def of_rows(self, rows: Array) -> Extension:
        if not self.columns and isinstance(self.template, Extension):
            return self.template
        cells = {name: _cell(column[rows]) for name, column in self.columns.items()}
        return with_parameters(
            self.template, {name: cell for name, cell in cells.items() if cell is not None}
        )


def as_given(problems: Problems) -> list[Varied]:
    return [Varied(extension, {}) for extension in problems.extensions]


def extended_rows(
    problems: Problems, rows: Array, varied: Sequence[Varied]
) -> ExtendedItem[Floats]:
    """Some rows with their extensions. They must agree on their supplier and their delivery."""
    items = select(problems.items, rows)
    flags: Parameters[Floats] = Parameters(
        has_supplier=agreed(items.has_supplier), continuous=agreed(items.continuous)
    )
    fields = {name: as_column(np.ravel(getattr(items, name))) for name in NUMERIC_FIELDS}
    extensions = [each.of_rows(rows) for each in varied]
    return ExtendedItem(changed(flags, fields), extensions, problems.cost_model)


def _cell(cells: Array) -> object:
    if cells.dtype != object:
        return None if agreed(np.isnan(cells)) else as_column(cells)
    return _stacked(cells.tolist())


def _stacked(cells: Sequence[object]) -> object:
    """One value for cells that are the same, or are tuples that differ only in their floats."""
    if len(cells) > 1 and all(type(cell) is float for cell in cells):
        return as_column(np.array(cells))
    shapes = [str(len(cell)) if type(cell) is tuple else f"={cell!r}" for cell in cells]
    if (kinds := np.unique(shapes, return_inverse=True)[1]).any():
        raise RowsDiffer(kinds)
    if tuples := [cell for cell in cells if type(cell) is tuple]:
        return tuple(map(_stacked, zip(*tuples, strict=True)))
    return cells[0]
