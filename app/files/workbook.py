"""Reading the sheet that holds the items from an XLSX workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

import openpyxl

from hybridlot.files.layout import SEARCHED_ROWS, best_layout, sheet_of
from hybridlot.files.limits import MOST_UNPACKED_BYTES, check_extent, check_size
from hybridlot.files.sheet import Cells, Formatted, Sheet, listed
from hybridlot.files.units import unit_of
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.names import words_of
from hybridlot.solvers.table import REQUIRED, Unreadable

_LITERALS = re.compile(r'"([^"]*)"|\\(.)')


def read_workbook(data: bytes, wanted: str | None) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(data, wanted)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever zip and XML raise
        raise InputError(
            f"it is not a sound XLSX workbook ({type(error).__name__}: {error}); "
            "save it again as .xlsx or .csv"
        ) from None


def _read(data: bytes, wanted: str | None) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # A part that holds more than it declares fails when it is read.
        unpacked = sum(part.file_size for part in archive.infolist())
        check_size("the workbook's unpacked size", unpacked, MOST_UNPACKED_BYTES)
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"[<:]f[ >/]", part) for part in parts)

    with closing(_open(data, data_only=True)) as book:
        title, notes = _choose(book, wanted)
        saved = book[title]
        if has_formulas:
            with closing(_open(data, data_only=False)) as typed:
                cells = list(_rows(saved, typed[title]))
        else:
            cells = list(_rows(saved))
    # In a workbook no value can slip, and a short row is only a row of empty cells.
    width = max(map(len, cells), default=0)
    check_extent(0, width * sum(map(bool, cells)))
    sheet = sheet_of([row and row + [None] * (width - len(row)) for row in cells])
    sheet.notes[:0] = notes
    return sheet


def _open(data: bytes, data_only: bool) -> Any:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated size is often wrong, and would cut rows off
    return book


def _choose(book: Any, wanted: str | None) -> tuple[str, list[str]]:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted not in titles:
            raise InputError(f"sheet is {wanted!r}; it must be one of {', '.join(titles)}")
        return wanted, []
    visible_first = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    named = {
        each.title: _fields_in(list(islice(_rows(each), SEARCHED_ROWS))) for each in visible_first
    }
    full = [title for title, count in named.items() if count >= len(REQUIRED)]
    title = full[0] if full else max(named, key=named.__getitem__)
    notes = [f"the items are read from sheet {title!r}"] if title != titles[0] or full[1:] else []
    if full[1:]:
        others = listed([repr(other) for other in full[1:]])
        notes[0] += f", and not from {others}; give --sheet (sheet in Python) for another"
    return title, notes


def _fields_in(cells: Cells) -> int:
    """A sheet that only explains the fields has no items, and counts for nothing."""
    try:
        sheet_of(cells)
    except InputError:
        return 0
    return best_layout(cells).fields


def _rows(saved: Any, typed: Any = None) -> Iterator[list[Any]]:
    formulas, count = typed.iter_rows() if typed else None, 0
    for number, row in enumerate(saved.iter_rows(), 1):
        values = [_value(cell) for cell in row]
        for at, source in enumerate(next(formulas) if formulas else ()):
            # A formula whose saved result is empty text has the type "str".
            if source.data_type == "f" and values[at] is None and row[at].data_type != "str":
                values[at] = Unreadable(
                    str(getattr(source.value, "text", source.value)),
                    "it is a formula with no saved value; open the workbook and save it again",
                )
        while values and values[-1] is None:
            values.pop()
        count += len(row)
        check_extent(number, count)
        yield values


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    style = (cell.number_format or "General").split(";")[0]
    if style == "General":
        return value
    literal = "".join(quoted or escaped for quoted, escaped in _LITERALS.findall(style))
    unit = unit_of(words_of(literal))
    suffix = f" {literal.strip()}" if unit and (unit.period or unit.percent) else ""
    if "%" in _LITERALS.sub("", style):
        return Formatted(float(f"{value * 100:.15g}"), f"%{suffix}")
    if re.fullmatch("00+", style) and float(value).is_integer() and value >= 0:
        return str(int(value)).zfill(len(style))  # a code, shown with its leading zeros
    return Formatted(value, suffix) if suffix else value
