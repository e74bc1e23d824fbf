"""What each spreadsheet format is read into, within the limits on size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from hybridlot.files.grid.sheet import column_letters
from hybridlot.files.limits import check_extent
from hybridlot.formulations.errors import InputError

SAVE_AGAIN = "save it again as .xlsx or .csv"
LOCKED = "it is protected by a password; save a copy without one"

Block = tuple[int, int, int, int]  # first row, first column, last row, last column


@dataclass
class Contents:
    """Positions count from 0 at cell A1. Rows end at their last value; an empty cell is None."""

    rows: list[list[Any]]
    hidden_rows: set[int]
    hidden_columns: set[int]
    merged: list[Block]  # not filled in


@dataclass
class Grid:
    """Collects a worksheet's values. Only a value makes it grow."""

    rows: list[list[Any]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[Block] = field(default_factory=list)
    width: int = 0

    def put(self, row: int, column: int, value: Any) -> None:
        if value is None or value == "":
            return
        if row < 0 or column < 0:
            raise ValueError("a cell lies before A1")
        if row >= len(self.rows) or column >= self.width:
            self.reach(row, column)
        cells = self.rows[row]
        cells.extend([None] * (column + 1 - len(cells)))
        cells[column] = value

    def reach(self, row: int, column: int) -> None:
        height, self.width = max(len(self.rows), row + 1), max(self.width, column + 1)
        try:
            check_extent(height, height * self.width)
        except InputError as error:
            raise InputError(
                f"{error}, or clear any stray cell, as its values reach row {height:,} and "
                f"column {column_letters(self.width - 1)}"
            ) from None
        while len(self.rows) < height:
            self.rows.append([])

    def contents(self) -> Contents:
        height, width = len(self.rows), self.width
        merged = [
            (top, left, min(bottom, height - 1), min(right, width - 1))
            for top, left, bottom, right in self.merged
            if 0 <= top <= min(bottom, height - 1) and 0 <= left <= min(right, width - 1)
        ]
        merged = [block for block in dict.fromkeys(merged) if block[:2] != block[2:]]
        # Blocks that overlap could take without end to fill in.
        check_extent(0, sum((b[2] - b[0] + 1) * (b[3] - b[1] + 1) for b in merged))
        hidden = _below(self.hidden_rows, height), _below(self.hidden_columns, width)
        return Contents(self.rows, *hidden, merged)


def _below(runs: list[range], end: int) -> set[int]:
    positions: set[int] = set()
    reached = 0
    for run in sorted(runs, key=lambda run: run.start):
        positions.update(range(max(run.start, reached), min(run.stop, end)))
        reached = max(reached, run.stop)
    return positions


@dataclass
class Worksheet:
    title: str
    visible: bool
    _load: Callable[[], Grid] = field(repr=False)
    _contents: Contents | None = field(default=None, repr=False)

    def contents(self) -> Contents:
        if self._contents is None:
            with damage_refused():
                self._contents = self._load().contents()
        return self._contents


@contextmanager
def damage_refused() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file makes zip, XML and xlrd raise nearly anything
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(f"it is not a sound workbook ({cause}); {SAVE_AGAIN}") from None
