"""Office Open XML workbooks: .xlsx and .xlsm."""

import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time
from functools import cache, partial
from html import unescape
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from hybridlot.files.formats.workbooks.elements import elements, is_true
from hybridlot.files.formats.workbooks.number_formats import (
    BUILT_IN,
    Meaning,
    meaning_of,
    number_in,
    unsaved,
)
from hybridlot.files.formats.workbooks.worksheet import Grid, Worksheet
from hybridlot.files.grid.sheet import column_letters

Read = Callable[[str], bytes]
# A cell's column letters, row number, style and type as XML attributes, formula and value, and
# the pattern's last group.
Cell = tuple[str, str, str, str, str, str]

# Nearly every program writes cells in this one form, which a pattern reads several times as fast
# as a parser. Empty cells are passed over. The last group catches all else, for the parser.
_USUAL_CELL = re.compile(
    r"""(?:<c\ r="([A-Z]++)([0-9]++)"((?:\ [st]="\w++")*)>
            (<f\b[^<>]*+(?:(?<=/)>|>[^<]*+</f>))?
            (?:(?:<v>|<is><t(?:\ xml:space="preserve")?>)([^<]*+)(?:</v>|</t></is>)|<v\ ?/>|)</c>
        |(?:</row>|<row\ r="[^<>']*+>|<c\ r="[^<>]*+(?<=/)>|\s){1,1000}
        |(.).*)""",
    re.VERBOSE | re.DOTALL,
)
_HIDDEN_ROW = re.compile(r'<row r="([0-9]+)"[^<>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]+)")
_CHUNK = 1 << 14  # a small batch is freed before the garbage collector has to walk it
_LONGEST_ROW = 1 << 24


class _UnusualXml(Exception):
    pass


def worksheets(read: Read) -> list[Worksheet]:
    (path,) = (path for kind, path in _links(read, "").values() if kind == "officeDocument")
    links = _links(read, path)
    listed = list(elements(read(path), "sheet", "workbookPr"))
    from_1904 = any(is_true(each.get("date1904")) for each in listed)
    shared = cache(partial(_shared, read, dict(links.values()), from_1904))

    def load(path: str) -> Grid:
        return _grid(read(path), shared())

    return [
        Worksheet(
            sheet.attrib["name"],
            sheet.get("state", "visible") == "visible",
            partial(load, links[sheet.attrib["id"]][1]),
        )
        for sheet in listed
        if sheet.get("id") and links[sheet.attrib["id"]][0] == "worksheet"
    ]


def _links(read: Read, source: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that a part refers to."""
    folder, name = posixpath.split(source)
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, unquote(link.attrib["Target"]))).lstrip("/"),
        )
        for link in elements(read(posixpath.join(folder, "_rels", f"{name}.rels")), "Relationship")
    }


@dataclass
class _Shared:
    """What the cells of all worksheets refer to by number."""

    strings: list[str]
    meanings: dict[int, Meaning | None]

    def reader(self, attributes: str) -> Callable[[str], Any]:
        stated = dict(re.findall(r'(\w)="(\w+)"', attributes))
        kind, meaning = stated.get("t", "n"), self.meanings.get(int(stated.get("s", 0)))
        if kind == "n":
            return (lambda text: meaning(number_in(text))) if meaning else number_in
        if kind == "s":
            return lambda text: self.strings[int(text)]
        if kind == "d":
            return lambda text: (time if text[2] == ":" else datetime).fromisoformat(text)
        return is_true if kind == "b" else _plain


def _shared(read: Read, paths: dict[str, str], from_1904: bool) -> _Shared:
    shared = _Shared([], {})
    if "sharedStrings" in paths:
        shared.strings = [_plain(_text(si)) for si in elements(read(paths["sharedStrings"]), "si")]
    if "styles" in paths:
        lists = {each.tag: each for each in elements(read(paths["styles"]), "numFmts", "cellXfs")}
        codes = BUILT_IN | {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for each in lists.get("numFmts", ())
        }
        for at, style in enumerate(lists.get("cellXfs", ())):
            code = codes.get(int(style.get("numFmtId", 0)), "")
            shared.meanings[at] = meaning_of(code, from_1904)
    return shared


def _text(string: Element) -> str:
    """Without any phonetic guide, and escaped as the pattern finds it."""
    runs = [string, *string.findall("r")]
    return "".join(run.findtext("t", "") for run in runs).replace("&", "&amp;")


def _plain(text: str) -> str:
    if "_x" in text:
        text = re.sub("_x(00[0-9A-Fa-f]{2})_", lambda found: f"&#x{found[1]};", text)
    return unescape(text)


def _grid(xml: bytes, shared: _Shared) -> Grid:
    start, end = xml.find(b"<sheetData>"), xml.rfind(b"</sheetData>")
    if 0 <= start < end and not re.match(rb"[^>]*encoding=.(?!utf-8)", xml, re.IGNORECASE):
        start += len(b"<sheetData>")
        grid = Grid()
        try:
            _fill(grid, _matched_cells(xml, start, end, grid), shared)
        except _UnusualXml:
            pass
        else:
            xml = xml[:start] + xml[end:]
            _fill(grid, _parsed_cells(xml, grid), shared)  # its columns and merged cells
            return grid
    grid = Grid()
    _fill(grid, _parsed_cells(xml, grid), shared)
    return grid


def _matched_cells(xml: bytes, start: int, end: int, grid: Grid) -> Iterator[list[Cell]]:
    while start < end:
        stop = xml.find(b"<row ", start + _CHUNK, end)
        stop = end if stop < 0 else stop
        if stop - start > _LONGEST_ROW:
            raise _UnusualXml
        text, start = xml[start:stop].decode(), stop
        cells = _USUAL_CELL.findall(text)
        if cells[-1][-1]:
            raise _UnusualXml
        grid.hidden_rows += (range(int(row) - 1, int(row)) for row in _HIDDEN_ROW.findall(text))
        yield cells


def _parsed_cells(xml: bytes, grid: Grid) -> Iterator[list[Cell]]:
    row = 0
    for element in elements(xml, "row", "col", "mergeCell"):
        size = element.get("ht") or element.get("width") or 1
        hidden = is_true(element.get("hidden")) or float(size) == 0
        if element.tag == "mergeCell":
            corners = [(int(r) - 1, _column(c)) for c, r in _ADDRESS.findall(element.attrib["ref"])]
            grid.merged.append((*corners[0], *corners[-1]))
        elif element.tag == "row":
            row = int(element.get("r", row + 1))
            if hidden:
                grid.hidden_rows.append(range(row - 1, row))
            yield list(_cells_of(element, row))
        elif hidden and "min" in element.attrib:
            first = int(element.attrib["min"])
            grid.hidden_columns.append(range(first - 1, int(element.get("max", first))))


def _cells_of(element: Element, row: int) -> Iterator[Cell]:
    column = -1
    for cell in element.findall("c"):
        address = _ADDRESS.fullmatch(cell.get("r", "").upper())
        column = _column(address[1]) if address else column + 1
        if len(cell):
            inline, formula = cell.find("is"), cell.findtext("f")
            yield (
                column_letters(column),
                address[2] if address else str(row),
                f' s="{cell.get("s", 0)}" t="{cell.get("t", "n")}"',
                "" if formula is None else f"<f>{formula.replace('&', '&amp;')}</f>",
                cell.findtext("v", "").replace("&", "&amp;") if inline is None else _text(inline),
                "",
            )


def _column(letters: str) -> int:
    if len(letters) > 3:
        raise ValueError("a cell lies beyond the last column")
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1


def _fill(grid: Grid, batches: Iterable[list[Cell]], shared: _Shared) -> None:
    column_of, reader_of = cache(_column), cache(shared.reader)
    current = ""
    cells: list[Any] = []
    for batch in batches:
        for letters, row, attributes, formula, text, _ in batch:
            if text:
                value = reader_of(attributes)(text)
            elif formula and 't="str"' not in attributes:  # else its saved value is empty text
                value = unsaved("=" + unescape(formula.partition(">")[2].removesuffix("</f>")))
            else:
                continue
            if value == "":
                continue
            column = column_of(letters)
            if row == current and len(cells) == column < grid.width:  # as most are, so be quick
                cells.append(value)
            else:
                grid.put(int(row) - 1, column, value)
                current, cells = row, grid.rows[int(row) - 1]
