"""Text files: their encoding, and for CSV and TSV their delimiter."""

import codecs
import contextlib
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from hybridlot.files.cells import grid_of_text
from hybridlot.files.grid.layout import SEARCHED_ROWS, best_layout, sheet_of
from hybridlot.files.grid.sheet import Sheet
from hybridlot.files.limits import check_extent
from hybridlot.files.vocabulary.headers import Vocabulary
from hybridlot.formulations.errors import InputError

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_DELIMITERS = ",;\t|"
_SAMPLE = 1_000_000
FORMATS = "it must be CSV, TSV, XLSX, TOML or JSON, or a workbook in .xls or .ods"


def decode(data: bytes, vocabulary: Vocabulary) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    marked = next((name for mark, name in _MARKED.items() if data.startswith(mark)), None)
    head, encoding, notes = data[:2000], vocabulary.instructions.encoding, []
    if not (chosen := marked or encoding) and head.count(0) > len(head) / 4:
        chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"encoding is {encoding!r}; it must be one such as cp1250") from None
    except UnicodeError as error:
        if chosen:
            raise InputError(f"it is not valid {chosen} ({error}); try --encoding") from None
        chosen = _likely_encoding(data, vocabulary)
        text = data.decode(chosen, errors="replace")
        notes.append(
            f"it is not valid UTF-8, and is read as {chosen}; if names look wrong, "
            "give --encoding (encoding in Python)"
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"it is not text; {FORMATS}")
    return text, notes


def _likely_encoding(data: bytes, vocabulary: Vocabulary) -> str:
    """Western European, unless Greek symbols or whole words of another script show otherwise."""
    sample = data[:_SAMPLE]
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall("[\xc0-\u017f]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte or two
    pages = ["cp1252", "cp1253", "cp932", "gbk", "cp949", "cp950"]
    texts = (sample[:20_000].decode(page, errors="replace") for page in pages)
    named = [_delimiter(text, vocabulary)[0] for text in texts]
    if max(named) > named[0]:
        return pages[named.index(max(named))]
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        lines = b"\n".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", sample))
        if best := from_bytes(lines, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "cp1250" if re.search(rb"[\x8d\x8f\x9d]", sample) else "cp1252"


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    # As bytes, since StringIO would copy the text at four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        yield from rows
    except csv.Error as error:
        raise InputError(
            f"line {rows.line_num} cannot be read ({error}); check that quotes up to it are closed"
        ) from None


def _with_quotes_mended(text: str, delimiter: str) -> str:
    """Drop spaces after a closing quote, and double a quote within one line's quoted cell.

    Many programs write the inch mark of "3/4" pipe" as it is.
    """
    gap = re.escape(delimiter)
    sound, stray = r'(?:[^"]|"")*+', rf'(?:(?!{gap} *")[^\r\n]){{1,1000}}?'
    cell = rf'(?<![^{gap}\r\n]) *+"(?:({sound})|({stray}))" *+(?![^{gap}\r\n])'
    return re.sub(cell, lambda m: '"' + (m[1] or (m[2] or "").replace('"', '""')) + '"', text)


def _delimiter(text: str, vocabulary: Vocabulary) -> tuple[int, str]:
    """The delimiter under which the most fields are named, and how many."""
    best = (-1, 0, ",")
    for delimiter in _DELIMITERS:
        with contextlib.suppress(InputError):
            cells = list(islice(_rows(text[:_SAMPLE], delimiter), SEARCHED_ROWS))
            found = best_layout(cells, vocabulary).fields, sum(len(row) > 1 for row in cells)
            best = max(best, (*found, delimiter), key=lambda each: each[:2])
    return best[0], best[2]


def read_delimited(text: str, vocabulary: Vocabulary) -> Sheet:
    check_extent(max(text.count("\n"), text.count("\r")) - 1, 0)
    if stated := re.match(r'(?i)"?sep=([^"\r\n ])"?(?=[\r\n])', text):  # Excel's own hint
        delimiter, text = stated[1], text[stated.end() :]
    else:
        delimiter = _delimiter(text, vocabulary)[1]
    check_extent(0, text.count(delimiter))
    try:
        grid = grid_of_text(_rows(text, delimiter, strict=True))
    except InputError:  # a file that is too large is refused again
        grid = grid_of_text(_rows(_with_quotes_mended(text, delimiter), delimiter, strict=True))
    sheet = sheet_of(grid, vocabulary)
    sheet.delimiter = delimiter
    return sheet
