"""Reading items from a file of any supported format."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hybridlot.files.formats.delimited import FORMATS, decode, read_delimited
from hybridlot.files.formats.documents import read_json, read_toml
from hybridlot.files.formats.workbooks import worksheets_in
from hybridlot.files.formats.worksheets import read_worksheet
from hybridlot.files.grid.sheet import Sheet
from hybridlot.files.instructions import Instructions
from hybridlot.files.items.interpret import items_in
from hybridlot.files.limits import MOST_BYTES, check_size
from hybridlot.files.vocabulary.headers import Vocabulary
from hybridlot.formulations.errors import InputError, ReadingNote
from hybridlot.formulations.extensions.interface import Template

FilePath = str | os.PathLike[str]
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_TEXTS = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".toml", ".json", ".htm", ".html", ".xml")


@dataclass(frozen=True)
class Reading:
    frame: pd.DataFrame
    places: list[str]  # where each item is in the file
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    extensions: Sequence[Template] = ()


def read_items(
    path: str | os.PathLike[str],
    *,
    days_per_year: float | None = None,
    hours_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, float | str] | None = None,
    ignore: Iterable[str] | None = None,
    keep: Iterable[str] | None = None,
    extensions: Sequence[Template] | None = None,
) -> pd.DataFrame:
    """Read a file of items into a table that `solve_many`, `plan` and `compare` take.

    Parameters
    ----------
    path : str or path-like
        A CSV, TSV, XLSX, XLS, ODS, TOML or JSON file, or "-" for standard input.
    days_per_year, hours_per_year : float, optional
        The plant's working calendar, for values that are stated in days, or in hours or less.
    decimal : {".", ","}, optional
        The decimal mark, where the file's own numbers leave it open.
    encoding : str, optional
        A text file's encoding, such as "cp1250". By default it is detected.
    sheet : str, optional
        The worksheet to read. By default it is the first that has items.
    columns : mapping of str to str, optional
        The field that each header stands for, with a unit in brackets if need be:
        `{"Bedarf": "demand_rate (per month)"}`. It is `--column` on the command line.
    defaults : mapping, optional
        Values for missing columns and empty cells, as numbers or as text such as "25%" or
        "4 h". It is `--set` on the command line.
    ignore : iterable of str, optional
        Headers that are to be passed through unread. It is `--ignore` on the command line.
    keep : iterable of str, optional
        Rows that are items though they look like totals or remarks, by name or as "row 7".
    extensions : list of Extension or of its subclasses, optional
        Their parameters are read like fields. Give the same list to `solve_many`.

    Returns
    -------
    pandas.DataFrame
        One row for each item, with the fields under their own names and in their own units, and
        then the other columns. A cell that is not a number stays as text, so that only its own
        row fails. `attrs["notes"]` lists whatever was not taken literally or is implausible, and
        so does one `ReadingNote` warning.

    Raises
    ------
    InputError
        If the file could be misread. The message shows the option that settles it.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     path = Path(folder, "items.csv")
    ...     _ = path.write_text("Bedarf,production_rate,setup_cost\\n100,5000,25")
    ...     items = read_items(
    ...         path, columns={"Bedarf": "demand_rate (per month)"}, defaults={"holding_cost": 2}
    ...     )
    >>> items.loc[0, ["demand_rate", "holding_cost"]].tolist()
    [1200.0, 2.0]
    """
    instructions = Instructions(
        days_per_year=days_per_year,
        hours_per_year=hours_per_year,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        columns={} if columns is None else columns,
        defaults={} if defaults is None else defaults,
        ignore=() if ignore is None else ignore,
        keep=() if keep is None else keep,
        extensions=() if extensions is None else extensions,
    )
    try:
        reading = read_file(path, instructions)
    except InputError as error:
        if not re.search("--(column|set|ignore)", str(error)):
            raise
        raise InputError(
            f"{error}. In Python, --column is columns={{HEADER: FIELD}}, --set is "
            "defaults={FIELD: VALUE} and --ignore is ignore=[HEADER]"
        ) from None
    if notes := reading.frame.attrs["notes"]:
        warnings.warn(f"{path}: " + "\n  ".join(notes), ReadingNote, stacklevel=2)
    return reading.frame


def read_file(path: FilePath, instructions: Instructions, data: bytes = b"") -> Reading:
    """`data` is the file's content, if the caller has it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; it must be the path of a file")
    vocabulary, is_piped = Vocabulary(instructions), os.fspath(path) == "-"
    name, read_from = "standard input" if is_piped else path, ""
    try:
        sheet = _sheet_in(data or _bytes_in(path), Path(path).suffix.lower(), vocabulary)
        read_from = "".join(f" ({note})" for note in sheet.notes[:1] if "from sheet" in note)
        frame = items_in(sheet, vocabulary)
    except OSError as error:
        raise InputError(f"{name}: it cannot be read: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}{read_from}") from None
    frame.attrs["notes"] = sheet.notes + sheet.warnings
    return Reading(frame, sheet.places, sheet.notes, sheet.warnings, instructions.extensions)


def _bytes_in(path: FilePath) -> bytes:
    if os.fspath(path) == "-":
        if sys.stdin is None:
            raise InputError("it is closed")
        data = getattr(sys.stdin, "buffer", sys.stdin).read(MOST_BYTES + 1)
        data = data.encode() if isinstance(data, str) else data
    else:
        check_size("its size", Path(path).stat().st_size, MOST_BYTES)
        with Path(path).open("rb") as file:
            data = file.read() if Path(path).is_file() else file.read(MOST_BYTES + 1)
    check_size("its size", len(data), MOST_BYTES)
    return bytes(data)


def _sheet_in(data: bytes, suffix: str, vocabulary: Vocabulary) -> Sheet:
    """The content decides the format, as many a file named .xls is text."""
    if (worksheets := worksheets_in(data)) is not None:
        return read_worksheet(worksheets, vocabulary)
    if suffix not in (*_TEXTS, *_WORKBOOKS):
        raise InputError(f"its type is {suffix}; {FORMATS}. If it is one, pipe it in and give -")
    text, notes = decode(data, vocabulary)
    if (worksheets := worksheets_in(text)) is not None:
        sheet = read_worksheet(worksheets, vocabulary)
    elif (wanted := vocabulary.instructions.sheet) is not None:
        raise InputError(f"sheet is {wanted!r}, but only a workbook has sheets")
    else:
        sheet = _sheet_in_text(text, suffix, vocabulary)
    if suffix in _WORKBOOKS:
        if not sheet.places and len(sheet.columns) < 2:
            raise InputError(f"it is not a sound {suffix[1:].upper()} workbook, nor a text table")
        notes.append(f"it is named {suffix} but holds text, and is read as that")
    sheet.notes += notes
    return sheet


def _sheet_in_text(text: str, suffix: str, vocabulary: Vocabulary) -> Sheet:
    if suffix == ".json" or (not suffix and re.match(r"\s*(\{|\[\s*(\{|\]|\[\s*[\[{]))", text)):
        return read_json(text, vocabulary)
    if suffix == ".toml":
        return read_toml(text, vocabulary)
    if not suffix and re.search(r"(?m)^[^,;\t\n#]+=", text[:10_000]):
        with contextlib.suppress(InputError):
            return read_toml(text, vocabulary)
    return read_delimited(text, vocabulary)
