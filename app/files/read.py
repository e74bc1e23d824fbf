"""Reading items from a file of any supported format."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hybridlot.files.delimited import decode, read_delimited
from hybridlot.files.documents import read_json, read_toml
from hybridlot.files.interpret import Interpreter
from hybridlot.files.limits import MOST_BYTES, check_size
from hybridlot.files.sheet import Sheet
from hybridlot.files.units import Calendar
from hybridlot.formulations.checks import Range
from hybridlot.formulations.errors import InputError, ReadingNote

_DAYS = Range("a number above 0, up to 366", high=366, includes_low=False, includes_high=True)
_HOURS = Range("a number above 0, up to 8784", high=8784, includes_low=False, includes_high=True)
_FORMATS = "it must be CSV, TSV, XLSX, TOML or JSON"
_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".toml", ".json")


@dataclass(frozen=True)
class Reading:
    frame: pd.DataFrame
    notes: list[str]
    places: list[str]  # where each item is in the file


def read_items(
    path: str | os.PathLike[str],
    *,
    days_per_year: float | None = None,
    hours_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A CSV, TSV, XLSX, TOML or JSON file as a table with a row an item, ready for `solve_many`.

    Fields come back under their own names, per year. Other columns are passed through. A cell
    that is not a number stays as text, so that only its own row fails. Whatever was not taken
    literally is listed in `attrs["notes"]` and in one ReadingNote warning.

    The calendar converts days and hours. `decimal` ("." or ","), `encoding` and `sheet` settle
    what the file leaves open. Raises InputError if the file could be misread; see docs/files.md.
    """
    reading = read_file(path, days_per_year, hours_per_year, decimal, encoding, sheet)
    reading.frame.attrs["notes"] = reading.notes
    if reading.notes:
        warnings.warn(f"{path}: " + "\n  ".join(reading.notes), ReadingNote, stacklevel=2)
    return reading.frame


def read_file(
    path: str | os.PathLike[str],
    days_per_year: float | None = None,
    hours_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Reading:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; it must be the path of a file")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}; it must be '.' or ','")
    calendar = calendar_of(days_per_year, hours_per_year)
    try:
        cells = _sheet_in(Path(path), encoding, sheet)
        return Reading(Interpreter(cells, calendar, decimal).frame(), cells.notes, cells.places)
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def calendar_of(days_per_year: float | None, hours_per_year: float | None) -> Calendar:
    return Calendar(
        None if days_per_year is None else _DAYS.check("days_per_year", days_per_year),
        None if hours_per_year is None else _HOURS.check("hours_per_year", hours_per_year),
    )


def _sheet_in(path: Path, encoding: str | None, sheet: str | None) -> Sheet:
    check_size("its size", path.stat().st_size, MOST_BYTES)
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1) if not path.is_file() else file.read()
    check_size("its size", len(data), MOST_BYTES)
    suffix = path.suffix.lower()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls or a password-protected workbook; save it as .xlsx")
    if suffix in (".xlsx", ".xlsm") or (data.startswith(b"PK\x03\x04") and suffix != ".ods"):
        from hybridlot.files.workbook import read_workbook  # openpyxl is slow to load

        return read_workbook(data, sheet)
    if suffix not in _TEXT_SUFFIXES:
        raise InputError(f"its type is {suffix}; {_FORMATS}")
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but only a workbook has sheets")
    text, notes = decode(data, encoding)
    cells = {".toml": read_toml, ".json": read_json}.get(suffix, read_delimited)(text)
    cells.notes[:0] = notes
    return cells
