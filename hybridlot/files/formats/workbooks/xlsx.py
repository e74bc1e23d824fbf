"""Office Open XML workbooks: .xlsx and .xlsm."""

import posixpath
import re
from collections.abc import Callable
from datetime import datetime, time
from functools import cache, cached_property, partial
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from hybridlot.files.cells import Cell, CellGrid
from hybridlot.files.formats.workbooks.elements import elements, is_true
from hybridlot.files.formats.workbooks.number_formats import BUILT_IN, as_shown, number_in, unsaved
from hybridlot.files.formats.workbooks.worksheet import Contents, Worksheet, run_of

_ADDRESS = re.compile(r"\$?([A-Z]+)\$?([0-9]+)")


class XlsxBook:
    """`read` gives the bytes of a part of the archive."""

    def __init__(self, read: Callable[[str], bytes]) -> None:
        self._read = read
        (path,) = (path for kind, path in self._links("").values() if kind == "officeDocument")
        links, listed = self._links(path), list(elements(read(path), "sheet", "workbookPr"))
        self._parts = dict(links.values())
        self._from_1904 = any(is_true(each.get("date1904")) for each in listed)
        self.worksheets = [
            Worksheet(
                sheet.attrib["name"],
                sheet.get("state", "visible") == "visible",
                partial(self._grid, links[sheet.attrib["id"]][1]),
            )
            for sheet in listed
            if sheet.get("id") and links[sheet.attrib["id"]][0] == "worksheet"
        ]

    def _links(self, source: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that a part refers to."""
        folder, name = posixpath.split(source)
        listing = self._read(posixpath.join(folder, "_rels", f"{name}.rels"))
        return {
            link["Id"]: (
                posixpath.basename(link["Type"]),
                posixpath.normpath(posixpath.join(folder, unquote(link["Target"]))).lstrip("/"),
            )
            for link in (each.attrib for each in elements(listing, "Relationship"))
        }

    def _elements(self, kind: str, *wanted: str) -> list[Element]:
        return list(elements(self._read(self._parts[kind]), *wanted)) if kind in self._parts else []

    @cached_property
    def _strings(self) -> list[str]:
        return list(map(_text, self._elements("sharedStrings", "si")))

    @cached_property
    def _formats(self) -> dict[int, str]:
        """The number format of each style."""
        lists = {each.tag: each for each in self._elements("styles", "numFmts", "cellXfs")}
        codes = BUILT_IN | {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for each in lists.get("numFmts", ())
        }
        styles = enumerate(lists.get("cellXfs", ()))
        return {at: codes.get(int(style.get("numFmtId", 0)), "") for at, style in styles}

    def _grid(self, path: str) -> CellGrid:
        contents, row = Contents(), -1
        for element in elements(self._read(path), "row", "col", "mergeCell"):
            size = element.get("ht") or element.get("width") or 1
            hidden = is_true(element.get("hidden")) or float(size) == 0
            if element.tag == "row":
                row, column = int(element.get("r", row + 2)) - 1, -1
                contents.hidden_rows += [run_of(row)] * hidden
                for cell in element.findall("c"):
                    address = _ADDRESS.fullmatch(cell.get("r", "").upper())
                    column = _column(address[1]) if address else column + 1
                    contents.put(int(address[2]) - 1 if address else row, column, self._value(cell))
            elif element.tag == "mergeCell":
                (left, top), (right, low) = (_ADDRESS.findall(element.attrib["ref"]) * 2)[:2]
                columns = range(_column(left), _column(right) + 1)
                contents.merged.append((range(int(top) - 1, int(low)), columns))
            elif hidden and "min" in element.attrib:
                first = int(element.attrib["min"])
                contents.hidden_columns.append(range(first - 1, int(element.get("max", first))))
        return contents.grid()

    def _value(self, cell: Element) -> Cell:
        kind, inline = cell.get("t", "n"), cell.find("is")
        if inline is not None:
            return _text(inline)
        if not (text := cell.findtext("v")):
            formula = cell.findtext("f")  # the saved value of one that gives text may be empty
            return None if formula is None or kind == "str" else unsaved(f"={formula}")
        if kind == "n":
            code = self._formats.get(int(cell.get("s", 0)), "")
            return as_shown(number_in(text), code, self._from_1904)
        if kind == "s":
            return self._strings[int(text)]
        if kind == "d":
            return (time if text[2] == ":" else datetime).fromisoformat(text)
        return is_true(text) if kind == "b" else _unescaped(text)


def _text(string: Element) -> str:
    """Without any phonetic guide."""
    return _unescaped("".join(run.findtext("t", "") for run in (string, *string.findall("r"))))


def _unescaped(text: str) -> str:
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


@cache
def _column(letters: str) -> int:
    if len(letters) > 3:
        raise ValueError("a cell lies beyond the last column")
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1
