"""Writing a table as CSV, TSV, JSON or XLSX, whole or not at all."""

import io
import json
import math
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from hybridlot.files.limits import MOST_ROWS
from hybridlot.formulations.errors import InputError
from hybridlot.writers.saving import (
    csv_of,
    distinct_cells,
    flat,
    lines_of,
    plain_rows,
    replacing,
    write_lines,
)

FORMATS = {".csv": "csv", ".tsv": "tsv", ".json": "json", ".xlsx": "xlsx", ".txt": "table"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32_767  # characters in a cell of a worksheet
_encode = json.JSONEncoder(default=str).encode
_TIME_FORMATS = {
    datetime: "yyyy-mm-dd h:mm:ss",
    date: "yyyy-mm-dd",
    time: "h:mm:ss",
    timedelta: "[hh]:mm:ss",
}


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


def _json_cell(cell: Any) -> str:
    return _encode(json_value(cell))


def _json_layout(frame: pd.DataFrame) -> Iterator[str | int]:
    """A row's object, as texts and columns. The breakdown nests as in a Solution."""
    nests = "breakdown_setup" in frame
    record: dict[str, Any] = {}
    for at, name in enumerate(map(str, frame.columns)):
        if nests and name.startswith("breakdown_"):
            record.setdefault("breakdown", {})[name.removeprefix("breakdown_")] = at
        else:
            record[name] = at
    return _json_object(record)


def _json_object(record: dict[str, Any]) -> Iterator[str | int]:
    for number, (name, part) in enumerate(record.items()):
        yield f"{', ' if number else '{'}{_encode(name)}: "
        yield from _json_object(part) if isinstance(part, dict) else [part]
    yield "}"


def json_of(frame: pd.DataFrame, totals: dict[str, Any] | None) -> Iterator[str]:
    head = {name: json_value(value) for name, value in (totals or {}).items()}
    yield json.dumps(head)[:-1] + ', "items": [' if head else "["
    parts = lines_of(frame, [",\n", *_json_layout(frame)], _json_cell)
    yield next(parts, "").removeprefix(",")
    yield from parts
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
        if isinstance(column.dtype, pd.StringDtype):
            yield "".join(column.to_numpy(object, na_value=""))
        elif column.dtype.kind == "O":
            yield "".join(map(str, distinct_cells(column)[0]))


class _Header(str):
    """The writer takes each row as a dictionary, in which equal headers must stay apart."""

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other


def write_workbook(path: Path, sheets: dict[str, list[Any]]) -> None:
    """Each sheet's first row is its header. Text is never a formula, whatever it starts with."""
    from rustpy_xlsxwriter import Format, write_worksheets

    records: list[Any] = []
    widths: dict[str, Any] = {}
    formats: dict[str, Any] = {}
    for title, (names, *rows) in sheets.items():
        headers = [_Header(_sheet_text(name)) for name in names]
        given = list(zip(*rows or [[None] * len(headers)], strict=True))
        columns, shown = zip(*map(_sheet_column, given), strict=True)
        records.append((title, _records(headers, columns)))
        widths[title] = list(map(_width, headers, columns, shown))
        formats[title] = [Format().set_num_format(each or "General") for each in shown]
    book = io.BytesIO()
    write_worksheets(
        records,
        book,
        freeze_panes={"general": {"row": 1, "col": 1}},
        bold_headers=True,
        column_widths=widths,
        column_formats=formats,
    )
    # The writer stores 3 as 3.0, which other programs would then read as no integer.
    with (
        replacing(path) as draft,
        zipfile.ZipFile(book) as written,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as saved,
    ):
        for name in written.namelist():
            saved.writestr(name, written.read(name).replace(b".0</v>", b"</v>"))


def _records(headers: list[_Header], columns: Sequence[Sequence[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(headers, row, strict=True)) for row in zip(*columns, strict=True))


def _width(header: str, cells: Sequence[Any], time_format: str) -> int:
    texts = (header, time_format, *(cell for cell in cells[:50] if isinstance(cell, str)))
    return min(max(10, *map(len, texts)), 60) + 3


def _sheet_text(cell: Any) -> str:
    return _NOT_IN_XML.sub("\ufffd", str(flat(cell)))[:_LONGEST_TEXT]


def _sheet_column(cells: Sequence[Any]) -> tuple[Sequence[Any], str]:
    """The cells as numbers and text, and the format that shows the numbers as times, if they are.

    A column has one format, so times that share theirs with other numbers are written as text.
    """
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {float} and math.isfinite(sum(filter(None, cells))):
        return cells, ""
    numeric = [kind for kind in kinds if issubclass(kind, (int, float, *_TIME_FORMATS))]
    for family in (date, time, timedelta):
        if numeric and all(issubclass(kind, family) for kind in numeric):
            has_hours = any(issubclass(kind, datetime) for kind in numeric)
            return list(map(_serial, cells)), _TIME_FORMATS[datetime if has_hours else family]
    return list(map(_sheet_cell, cells)), ""


def _sheet_cell(cell: Any) -> Any:
    is_number = isinstance(cell, int) or (isinstance(cell, float) and math.isfinite(cell))
    return cell if cell is None or is_number else _sheet_text(cell)


def _serial(cell: Any) -> Any:
    """A time as Excel counts it, which is without zones and from 1900."""
    from openpyxl.utils.datetime import to_excel

    is_time = isinstance(cell, (date, time, timedelta)) and not getattr(cell, "tzinfo", None)
    return to_excel(cell) if is_time and getattr(cell, "year", 1900) >= 1900 else _sheet_cell(cell)
