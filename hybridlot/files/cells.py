"""Cells in columns, with the questions that are asked of every cell answered on arrays."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hybridlot.files.limits import check_extent

_PLAIN = r"^-?\d{1,30}([.,]\d+)?([eE][+-]?\d{1,2})?$"
_NUMBER = re.compile(r"(?!\W*(000|1,?000'?s)(?![\d.,]))(\W|[A-Z]{3} ?)*\d")
_ROW = pa.list_(pa.string())
_ROWS_AT_ONCE = 200  # so few are freed before the garbage collector has to walk them


@dataclass(frozen=True)
class Formatted:
    """A number whose meaning a workbook's cell format changes."""

    value: float  # as it is shown, so 20 for 20%
    suffix: str

    def __str__(self) -> str:
        return f"{self.value:.15g}{self.suffix}"


Cell = str | float | Formatted | date | time | timedelta | list["Cell"] | dict[str, "Cell"] | None


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_number(cell: Cell) -> bool:
    """Whether a cell starts like a number. The scale "(000s)" does not."""
    if isinstance(cell, str):
        return bool(_NUMBER.match(cell))
    return cell is not None and not isinstance(cell, bool)


def as_text(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def column_letters(position: int) -> str:
    return "" if position < 0 else column_letters(position // 26 - 1) + chr(65 + position % 26)


class CellColumn:
    """One column: text in an Arrow array, or any values in a list."""

    def __init__(self, cells: Sequence[Cell] | pa.Array) -> None:
        self._cells: pa.Array = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: int) -> Cell:
        return self.take(np.array([row])).tolist()[0]

    def tolist(self) -> list[Cell]:
        cells: list[Cell] = self._cells if self._is_list else self._cells.to_pylist()
        return cells

    def take(self, rows: np.ndarray) -> "CellColumn":
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return CellColumn(self._cells[int(rows[0]) : int(rows[-1]) + 1])
        if self._is_list:
            return CellColumn([self._cells[row] for row in rows.tolist()])
        return CellColumn(self._cells.take(rows))

    @property
    def _is_list(self) -> bool:
        return isinstance(self._cells, list)

    @cached_property
    def _text(self) -> pa.Array:
        cells = self._cells
        if self._is_list:
            encoded = [c.encode(errors="replace") if isinstance(c, str) else None for c in cells]
            cells = pa.array(encoded, pa.string())
        return pc.utf8_trim_whitespace(cells)

    def matches(self, pattern: str) -> np.ndarray:
        """Which cells are text that holds this regular expression."""
        return np.asarray(pc.match_substring_regex(self._text, pattern).fill_null(False))

    def holds(self, mark: str) -> np.ndarray:
        """Which cells are text that holds this character."""
        if mark.encode() not in bytes(self._text.buffers()[2] or b""):
            return np.zeros(len(self), dtype=bool)
        return np.asarray(pc.match_substring(self._text, mark).fill_null(False))

    @cached_property
    def blank(self) -> np.ndarray:
        if self._is_list:
            return np.fromiter(map(is_blank, self._cells), bool, len(self))
        return np.asarray(pc.equal(self._text, "").fill_null(True))

    @cached_property
    def plain_numbers(self) -> np.ndarray:
        """NaN but for numbers, and digits with at most one mark, taken for the decimal mark."""
        if not self._is_list:
            with contextlib.suppress(pa.ArrowInvalid):  # most columns hold nothing else
                self._text[:10].cast(pa.float64())
                return np.array(self._text.cast(pa.float64()))
        numbers = np.full(len(self), np.nan)
        if (is_plain := self.matches(_PLAIN)).any():
            digits = pc.replace_substring(self._text.filter(pa.array(is_plain)), ",", ".")
            numbers[is_plain] = np.asarray(digits.cast(pa.float64()))
        for row, cell in enumerate(self._cells if self._is_list else ()):
            if type(cell) is float or (type(cell) is int and abs(cell) < 1e300):
                numbers[row] = cell
        return numbers


@dataclass
class CellGrid:
    """Columns of equal length. `lengths` are the cells that each line of a text file has."""

    columns: list[CellColumn]
    lengths: np.ndarray | None = None
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row(self, row: int) -> list[Cell]:
        return [column[row] for column in self.columns]

    def head(self, count: int) -> list[list[Cell]]:
        rows = np.arange(min(count, len(self)))
        return list(map(list, zip(*(c.take(rows).tolist() for c in self.columns), strict=True)))


def grid_of(rows: Sequence[Sequence[Cell]]) -> CellGrid:
    return CellGrid([CellColumn(list(column)) for column in zip_longest(*rows)])


def grid_of_text(lines: Iterable[list[str]]) -> CellGrid:
    """Rows go into Arrow a few at a time, as Python's own strings take five times the memory."""
    lines, parts = iter(lines), [pa.array([], _ROW)]
    while rows := list(islice(lines, _ROWS_AT_ONCE)):
        parts.append(pa.array(rows, _ROW))
    whole, parts = pa.concat_arrays(parts), []
    starts, lengths = np.asarray(whole.offsets)[:-1], np.diff(whole.offsets)
    check_extent(len(lengths) - 1, len(lengths) * (width := int(lengths.max(initial=0))))
    columns = (whole.values.take(pa.array(starts + at, mask=lengths <= at)) for at in range(width))
    return CellGrid(list(map(CellColumn, columns)), lengths)
