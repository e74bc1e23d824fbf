"""Writing a table as CSV, TSV, JSON or XLSX, whole or not at all."""

import json
import math
import os
import re
from collections.abc import Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from hybridlot.files.limits import MOST_ROWS
from hybridlot.formulations.errors import InputError
from hybridlot.harness.saving import csv_of, flat, plain_rows, replacing, write_lines

FORMATS = {".csv": "csv", ".tsv": "tsv", ".json": "json", ".xlsx": "xlsx", ".txt": "table"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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


def json_value(cell: Any) -> Any:
    """JSON has no infinity, so it is written as text, which reads back."""
    return str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell


def records_of(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Rows as objects, with the breakdown nested as it is in a Solution."""
    nests = "breakdown_setup" in frame
    for row in plain_rows(frame):
        record: dict[str, Any] = {}
        for name, cell in zip(map(str, frame.columns), row, strict=True):
            if nests and name.startswith("breakdown_"):
                record.setdefault("breakdown", {})[name.removeprefix("breakdown_")] = cell
            else:
                record[name] = json_value(cell)
        yield record


def json_of(frame: pd.DataFrame, totals: dict[str, Any] | None) -> Iterator[str]:
    head = {name: json_value(value) for name, value in (totals or {}).items()}
    yield json.dumps(head)[:-1] + ', "items": [' if head else "["
    for number, record in enumerate(records_of(frame)):
        yield ("," if number else "") + "\n" + json.dumps(record, default=str)
    yield "\n]}\n" if head else "\n]\n"


def text_of(frame: pd.DataFrame, kind: str, totals: dict[str, Any] | None = None) -> Iterator[str]:
    return (
        json_of(frame, totals) if kind == "json" else csv_of(frame, "\t" if kind == "tsv" else ",")
    )


def write_table(
    path: Path, frame: pd.DataFrame, kind: str, totals: dict[str, Any] | None = None
) -> None:
    if kind == "xlsx":
        if len(frame) >= MOST_ROWS:
            raise InputError(f"a worksheet holds {MOST_ROWS:,} rows at most; write CSV instead")
        summary = {"totals": [list(totals), list(totals.values())]} if totals else {}
        write_workbook(path, {"results": [frame.columns, *plain_rows(frame)], **summary})
    else:
        # Excel takes a CSV for UTF-8 only if it is marked, which matters only beyond ASCII.
        marked = kind != "json" and not all(line.isascii() for line in _texts(frame))
        write_lines(path, text_of(frame, kind, totals), marked=marked)


def _texts(frame: pd.DataFrame) -> Iterator[str]:
    yield from map(str, frame.columns)
    for _, column in frame.items():
        if column.dtype.kind == "O":
            yield from map(str, column.tolist())


def write_workbook(path: Path, sheets: dict[str, list[Any]]) -> None:
    """Each sheet's first row is its header."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell_of(sheet: Any, value: Any, bold: bool) -> Any:
        value = json_value(flat(value))
        is_time = isinstance(value, date | time | timedelta) and not getattr(value, "tzinfo", None)
        if value is None or isinstance(value, int | float) or is_time:
            return value
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)) or None)
        if cell.value:
            cell.data_type = "s"  # never a formula, whatever it starts with
        if bold:
            cell.font = Font(bold=True)
        return cell

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for at, column in enumerate(zip(*rows[:50], strict=True), 1):
            longest = max(len(cell) if isinstance(cell, str) else 10 for cell in column)
            sheet.column_dimensions[get_column_letter(at)].width = min(max(longest, 10), 60) + 3
        for number, row in enumerate(rows):
            sheet.append([cell_of(sheet, value, number == 0) for value in row])
    with replacing(path) as draft:
        book.save(draft)
