"""Writing a file whole or not at all, and tables as CSV that a spreadsheet will not run."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-][\d.,]*\d([eE][+-]?\d+)?%?")
_ROWS_AT_ONCE = 10_000
_TEXT = pa.string()
# Text that needs no quotes, escapes or guard in any format.
_PLAIN = r"^[0-9A-Za-z][ !#-+\--\[\]-~]*$"

Spelling = Callable[[object], str]  # the text of one cell, which is None if it is empty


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


def _parts(frame: pd.DataFrame) -> Iterator[list[pd.Series]]:
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        yield [column for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()]


def _plain_cells(column: pd.Series) -> list[Any]:
    """Python's own values, with None for an empty cell."""
    cells = column.to_numpy(object, copy=True)
    cells[column.isna().to_numpy()] = None
    return list(cells.tolist())


def plain_rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for columns in _parts(frame):
        yield from zip(*map(_plain_cells, columns), strict=True)


def flat(cell: object) -> object:
    return " | ".join(map(str, cell)) if isinstance(cell, (tuple, list)) else cell


def lines_of(frame: pd.DataFrame, line: Sequence[str | int], spell: Spelling) -> Iterator[str]:
    """Many rows at a time. `line` is the texts and the positions of the columns that make a row.

    Ordinary numbers and plain names are written in bulk, as `spell` would write them.
    """
    for columns in _parts(frame):
        pieces = (each if isinstance(each, str) else _texts(columns[each], spell) for each in line)
        lines = _joined(*pieces)
        _, ends, data = lines.buffers()  # the lines already stand end to end
        yield str(data[: np.frombuffer(ends, np.int32)[len(lines)]], "utf-8")


def distinct_cells(column: pd.Series) -> tuple[list[Any], np.ndarray]:
    """The objects in a column, which are mostly few, and which of them each cell is."""
    cells = column.to_numpy(object)
    # Equality would not do, since 1 == 1.0 == True.
    identities = np.fromiter(map(id, cells), np.uintp, len(cells))
    _, firsts, which = np.unique(identities, return_index=True, return_inverse=True)
    return _plain_cells(pd.Series(cells[firsts], dtype=object)), which


def _joined(*texts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*texts, "")


def _texts(column: pd.Series, spell: Spelling) -> pa.Array:
    if column.dtype == np.float64:
        return _float_texts(column.to_numpy(), spell)
    if column.dtype.kind == "i" and not column.hasnans:
        return pa.array(column.to_numpy(np.int64)).cast(_TEXT)
    if pd.api.types.infer_dtype(column, skipna=False) == "string":
        with suppress(UnicodeError):  # half of a surrogate pair is spelt below
            texts = pa.table([pa.array(column)], [""]).column(0).combine_chunks().cast(_TEXT)
            if pc.all(pc.match_substring_regex(texts, _PLAIN), skip_nulls=False).as_py():
                before, after = spell("a").split("a")
                return _joined(before, texts, after)
    cells, which = distinct_cells(column)
    return pa.array([spell(cell).encode(errors="replace") for cell in cells], _TEXT).take(which)


def _float_texts(values: np.ndarray, spell: Spelling) -> pa.Array:
    listed = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    texts = pc.split_pattern(pa.array([listed[1:-1]], _TEXT), ",").flatten()
    size = np.abs(values)
    # Outside this range Python uses an exponent, which orjson writes in another way.
    ordinary = ((size >= 1e-4) & (size < 1e16)) | (size == 0)
    if not ordinary.all():
        others, which = np.unique(values[~ordinary], return_inverse=True)
        spelt = pa.array([spell(cell) for cell in _plain_cells(pd.Series(others))], _TEXT)
        texts = pc.replace_with_mask(texts, pa.array(~ordinary), spelt.take(which))
    return texts


def _csv_cell(delimiter: str, cell: object) -> str:
    cell = flat(cell)
    text = guarded(cell) if isinstance(cell, str) else "" if cell is None else str(cell)
    if delimiter in text or '"' in text or "\n" in text or "\r" in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def csv_lines(rows: Iterable[Iterable[object]], delimiter: str = ",") -> Iterator[str]:
    for row in rows:
        yield delimiter.join(_csv_cell(delimiter, cell) for cell in row) + "\n"


def csv_of(frame: pd.DataFrame, delimiter: str = ",") -> Iterator[str]:
    yield from csv_lines([frame.columns], delimiter)
    line: list[str | int] = [delimiter] * (2 * frame.shape[1] - 1)
    line[::2] = range(frame.shape[1])
    yield from lines_of(frame, [*line, "\n"], partial(_csv_cell, delimiter))


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_lines(path, csv_of(frame))
