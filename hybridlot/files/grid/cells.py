"""Cells in columns, with the questions that are asked of every cell answered on arrays."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hybridlot.files.grid.sheet import is_blank
from hybridlot.files.limits import check_extent

_PLAIN = r"^-?\d{1,30}([.,]\d+)?([eE][+-]?\d{1,2})?$"
_ROWS_AT_ONCE = 2000


class Cells:
    """One column: text in an Arrow array, or any values in a list."""

    def __init__(self, cells: Any) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: int) -> Any:
        return self._cells[row] if isinstance(self._cells, list) else self._cells[row].as_py()

    def tolist(self) -> list[Any]:
        return self._cells if isinstance(self._cells, list) else self._cells.to_pylist()

    def take(self, rows: np.ndarray) -> "Cells":
        if isinstance(self._cells, list):
            return Cells([self._cells[row] for row in rows.tolist()])
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return Cells(self._cells.slice(rows[0], len(rows)))
        return Cells(self._cells.take(rows))

    @cached_property
    def _text(self) -> Any:
        cells = self._cells
        if isinstance(cells, list):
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
        if isinstance(self._cells, list):
            return np.fromiter(map(is_blank, self._cells), bool, len(self))
        return np.asarray(pc.equal(self._text, "").fill_null(True))

    @cached_property
    def plain_numbers(self) -> np.ndarray:
        """NaN but for numbers, and digits with at most one mark, taken for the decimal mark."""
        if not isinstance(self._cells, list):
            with contextlib.suppress(pa.ArrowInvalid):  # most columns hold nothing else
                self._text[:10].cast(pa.float64())
                return np.array(self._text.cast(pa.float64()))
        is_plain = self.matches(_PLAIN)
        numbers = np.full(len(self), np.nan)
        if is_plain.any():
            digits = pc.replace_substring(self._text.filter(pa.array(is_plain)), ",", ".")
            numbers[is_plain] = np.asarray(digits.cast(pa.float64()))
        if isinstance(self._cells, list):
            kinds = (cell.__class__ for cell in self._cells)
            rows = [
                row
                for row, kind in enumerate(kinds)
                if kind is float or (kind is int and abs(self._cells[row]) < 1e300)
            ]
            numbers[rows] = [self._cells[row] for row in rows]
        return numbers


@dataclass
class Grid:
    """Columns of equal length. `lengths` are the cells that each line of a text file has."""

    columns: list[Cells]
    lengths: np.ndarray | None = None
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row(self, row: int) -> list[Any]:
        return [column[row] for column in self.columns]

    def head(self, count: int) -> list[list[Any]]:
        rows = np.arange(min(count, len(self)))
        return [
            list(row) for row in zip(*(c.take(rows).tolist() for c in self.columns), strict=True)
        ]

    def transposed(self) -> "Grid":
        columns = [Cells(row) for row in self.head(len(self))]
        return Grid(columns, None, self.hidden_columns, self.hidden_rows)


def grid_of(rows: Sequence[Sequence[Any]]) -> Grid:
    check_extent(len(rows), len(rows) * max(map(len, rows), default=0))
    return Grid([Cells(list(column)) for column in zip_longest(*rows)])


def grid_of_rectangle(text: str, delimiter: str) -> Grid | None:
    """Arrow's quick reading of a text, if each line is one row and all have as many cells."""
    lines, width = (
        text.count("\n") + (text[-1:] != "\n"),
        text.count(delimiter, 0, text.find("\n")) + 1,
    )
    if lines < _ROWS_AT_ONCE or width < 2 or not delimiter.isascii() or f'{delimiter} "' in text:
        return None
    check_extent(lines - 1, lines * width)
    names = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.py_buffer(text.encode(errors="replace")),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [Cells(pc.ascii_ltrim(each.combine_chunks(), " ")) for each in table.columns]
    return Grid(columns, np.full(lines, width)) if len(table) == lines else None


def grid_of_text(lines: Iterable[list[str]]) -> Grid:
    """Rows go into Arrow a few at a time, as Python's own strings take five times the memory."""
    lines, lengths = iter(lines), list[int]()
    columns: list[list[Any]] = []
    while rows := list(islice(lines, _ROWS_AT_ONCE)):
        before = len(lengths)
        lengths += map(len, rows)
        width = max(len(columns), *lengths[before:])
        check_extent(len(lengths) - 1, len(lengths) * width)
        columns += [[pa.nulls(before, pa.string())] for _ in range(width - len(columns))]
        for parts, cells in zip_longest(columns, zip_longest(*rows)):
            parts.append(pa.array(cells or [None] * len(rows), pa.string()))
    return Grid([Cells(pa.concat_arrays(parts)) for parts in columns], np.array(lengths))
