"""Writing a table as CSV, TSV, JSON or XLSX, whole or not at all."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pandas as pd

from hybridlot.files.cells import Cell
from hybridlot.files.limits import MOST_ROWS
from hybridlot.formulations.errors import InputError
from hybridlot.writers import saving

Totals = Mapping[str, Cell] | None
FORMATS = {".csv": "csv", ".tsv": "tsv", ".json": "json", ".xlsx": "xlsx", ".txt": "table"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32_767  # characters in a cell of a worksheet
_encode = json.JSONEncoder(default=str).encode
_DAY, _CLOCK = "yyyy-mm-dd", "h:mm:ss"
_TIMES = {datetime: f"{_DAY} {_CLOCK}", date: _DAY, time: _CLOCK, timedelta: "[hh]:mm:ss"}


def check_target(path: Path, *kept: Path | None) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; it must be the path of a file")
    for other in filter(None, kept):
        both_exist = path.exists() and other.exists()
        if path.samefile(other) if both_exist else path.resolve() == other.resolve():
            raise InputError(f"writing {path} would replace {other}; choose another name")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not (path.exists() or os.access(folder, os.W_OK)):
        raise InputError(f"{path} cannot be written: {folder} is not a folder that can be written")


def _json_cell(cell: object) -> str:
    """JSON has no infinity, so it is written as text, which reads back."""
    return _encode(str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell)


def _json_layout(names: list[str]) -> Iterator[str | int]:
    """A row's object, as texts and columns. The breakdown nests as in a Solution."""
    nests, parts = "breakdown_setup" in names, dict[str, int]()
    record: dict[str, int | dict[str, int]] = {}
    for at, name in enumerate(names):
        if nests and name.startswith("breakdown_"):
            record["breakdown"], parts[name.removeprefix("breakdown_")] = parts, at
        else:
            record[name] = at
    return _json_object(record)


def _json_object(record: Mapping[str, int | dict[str, int]]) -> Iterator[str | int]:
    for number, (name, part) in enumerate(record.items()):
        yield f"{', ' if number else '{'}{_encode(name)}: "
        yield from _json_object(part) if isinstance(part, dict) else [part]
    yield "}"


def text_of(frame: pd.DataFrame, kind: str, totals: Totals = None) -> Iterator[str]:
    if kind != "json":
        yield from saving.csv_of(frame, "\t" if kind == "tsv" else ",")
        return
    head = "".join(f"{_encode(name)}: {_json_cell(x)}, " for name, x in (totals or {}).items())
    yield f'{{{head}"items": [' if head else "["
    parts = saving.lines_of(frame, [",\n", *_json_layout([*map(str, frame.columns)])], _json_cell)
    yield next(parts, "").removeprefix(",")
    yield from parts
    yield "\n]}\n" if head else "\n]\n"


def write_table(path: Path, frame: pd.DataFrame, kind: str, totals: Totals = None) -> None:
    if kind != "xlsx":
        # Excel takes a CSV for UTF-8 only if it is marked, which matters only beyond ASCII.
        marked = kind != "json" and not all(line.isascii() for line in _texts(frame))
        return saving.write_lines(path, text_of(frame, kind, totals), marked=marked)
    if len(frame) >= MOST_ROWS:
        raise InputError(f"a worksheet holds {MOST_ROWS:,} rows at most; write CSV instead")
    summary = {"totals": [tuple(totals), tuple(totals.values())]} if totals else {}
    write_workbook(path, {"results": [tuple(frame.columns), *saving.plain_rows(frame)], **summary})


def _texts(frame: pd.DataFrame) -> Iterator[str]:
    yield from map(str, frame.columns)
    for _, column in frame.items():
        if isinstance(column.dtype, pd.StringDtype):
            yield "".join(column.to_numpy(object, na_value=""))
        elif column.dtype.kind == "O":
            yield "".join(map(str, saving.distinct_cells(column)[0]))


class _AllDigits(float):
    """XlsxWriter would round to 16 digits, after which a number need not read back the same."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> None:
    """Each sheet's first row is its header. Text is never a formula, whatever it starts with."""
    from xlsxwriter import Workbook

    with saving.replacing(path) as draft, draft.open("wb") as file:
        book = Workbook(file, {"constant_memory": True})
        bold = book.add_format({"bold": True})
        times = {kind: book.add_format({"num_format": code}) for kind, code in _TIMES.items()}
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 1)
            for at, cells in enumerate(zip(*rows[:50], strict=True)):
                lengths = (len(str(cell)) for cell in cells if isinstance(cell, str | date))
                sheet.set_column(at, at, min(max([10, *lengths]), 60) + 3)
            for row, line in enumerate(rows):
                style = None if row else bold
                for at, cell in enumerate(line):
                    if isinstance(cell, bool):
                        sheet.write_boolean(row, at, cell)
                    elif isinstance(cell, int | float) and math.isfinite(cell):
                        sheet.write_number(row, at, _AllDigits(cell))
                    elif kind := _kind_of_time(cell):
                        sheet.write_datetime(row, at, cell, times[kind])
                    elif cell is not None and (text := str(saving.flat(cell))[:_LONGEST_TEXT]):
                        text = _NOT_IN_XML.sub("\ufffd", text)
                        if text.startswith("<r>"):  # which older writers take for their own XML
                            sheet.write_rich_string(row, at, "<", "r", text[2:])
                        else:
                            sheet.write_string(row, at, text, style)
        book.close()


def _kind_of_time(cell: Cell) -> type | None:
    """None also for a time that Excel cannot hold: one with a zone, or before 1900."""
    if getattr(cell, "tzinfo", None) or getattr(cell, "year", 1900) < 1900:
        return None
    return next((kind for kind in _TIMES if isinstance(cell, kind)), None)
