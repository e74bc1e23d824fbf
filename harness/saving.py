"""Writing a file whole or not at all, and tables as CSV that a spreadsheet will not run."""

import codecs
import csv
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-][\d.,]*\d([eE][+-]?\d+)?%?")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block succeeds."""
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(4)}.part{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_lines(path: Path, lines: Iterable[str], *, marked: bool = False) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(codecs.BOM_UTF8 if marked else b"")
        file.writelines(line.encode(errors="replace") for line in lines)


def guarded(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take the text for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def plain_rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Rows of Python's own values, with None for an empty cell."""
    for start in range(0, len(frame), 10_000):
        part = frame.iloc[start : start + 10_000]
        columns = (column.astype(object).where(column.notna(), None) for _, column in part.items())
        yield from zip(*(column.tolist() for column in columns), strict=True)


def flat(cell: Any) -> Any:
    return " | ".join(map(str, cell)) if isinstance(cell, tuple | list) else cell


def csv_lines(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> Iterator[str]:
    line = io.StringIO()
    # With both characters as the line end, a cell that holds either one is quoted.
    writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
    for row in rows:
        cells = (cell if cell.__class__ is float else flat(cell) for cell in row)
        writer.writerow([guarded(cell) if isinstance(cell, str) else cell for cell in cells])
        yield line.getvalue()[:-2] + "\n"
        line.seek(0)
        line.truncate()


def csv_of(frame: pd.DataFrame, delimiter: str = ",") -> Iterator[str]:
    yield from csv_lines([frame.columns], delimiter)
    yield from csv_lines(plain_rows(frame), delimiter)


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_lines(path, csv_of(frame))
