"""What each spreadsheet format is read into, within the limits on size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from hybridlot.files.cells import Cell, CellGrid, column_letters, grid_of, is_blank, is_number
from hybridlot.files.limits import check_extent
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed

RESAVE = "save it again as .xlsx or .csv"
LOCKED = "it is protected by a password; save a copy without one"


@dataclass
class Contents:
    """Collects a worksheet's values, at positions that count from 0. Only a value makes it grow.

    `blocks` are values with the rows and columns that each fills. They are placed only if the
    sheet is asked for, so that a stray cell refuses no other sheet.
    """

    rows: list[list[Cell]] = field(default_factory=list)
    blocks: list[tuple[range, range, Cell]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[range, range]] = field(default_factory=list)
    width: int = 0

    def put(self, row: int, column: int, value: Cell, repeats: int = 1) -> None:
        if value is None or value == "":
            return
        if row < 0 or column < 0:
            raise ValueError("a cell lies before A1")
        if row >= len(self.rows) or column + repeats > self.width:
            self._reach(row + 1, column + repeats)
        cells = self.rows[row]
        cells += [None] * (column - len(cells))
        cells[column : column + repeats] = [value] * repeats

    def _reach(self, height: int, width: int) -> None:
        height, self.width = max(len(self.rows), height), max(self.width, width)
        try:
            check_extent(height, height * self.width)
        except InputError as error:
            raise InputError(
                f"{error}, or clear any stray cell, as its values reach row {height:,} and "
                f"column {column_letters(self.width - 1)}"
            ) from None
        self.rows += ([] for _ in range(height - len(self.rows)))

    def grid(self) -> CellGrid:
        for rows, columns, value in self.blocks:
            for row in reversed(rows if value not in (None, "") else ()):  # the furthest first
                self.put(row, columns.start, value, len(columns))
        height, spread, filled = len(self.rows), [], 0
        for rows, columns in dict.fromkeys(self.merged):
            top, left = rows.start, columns.start
            rows, right = range(top, min(rows.stop, height)), min(columns.stop, self.width)
            has_value = 0 <= top < height and 0 <= left < len(self.rows[top])
            if not has_value or is_blank(value := self.rows[top][left]) or left >= right:
                continue
            filled += len(rows) * (right - left)
            check_extent(0, filled)  # blocks that overlap could take without end to fill in
            for row in rows:
                self.put(row, left, value, right - left)
            if is_number(value) and len(rows) * (right - left) > 1:
                spread += [f"{column_letters(left)}{top + 1}:{column_letters(right - 1)}{row + 1}"]
        notes = [f"{listed(spread)}: merged, so the value is read in each of its cells"]
        hidden = _below(self.hidden_rows, height), _below(self.hidden_columns, self.width)
        return CellGrid(grid_of(self.rows).columns, None, *hidden, notes if spread else [])


def run_of(start: int, count: int = 1) -> range:
    return range(start, start + max(count, 1))


def _below(runs: list[range], end: int) -> set[int]:
    positions, reached = set[int](), 0
    for run in sorted(runs, key=lambda run: run.start):
        positions.update(range(max(run.start, reached), min(run.stop, end)))
        reached = max(reached, run.stop)
    return positions


@dataclass
class Worksheet:
    title: str
    visible: bool
    _load: Callable[[], CellGrid] = field(repr=False)

    @cached_property
    def grid(self) -> CellGrid:
        with damage_refused():
            return self._load()


@contextmanager
def damage_refused() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file makes zip, XML and xlrd raise nearly anything
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(f"it is not a sound workbook ({cause}); {RESAVE}") from None
