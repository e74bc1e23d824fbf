"""OpenDocument spreadsheets: .ods."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import chain
from xml.etree.ElementTree import Element

from hybridlot.files.cells import Cell
from hybridlot.files.formats.workbooks.elements import elements, is_true
from hybridlot.files.formats.workbooks.number_formats import as_shown, number_in, unsaved
from hybridlot.files.formats.workbooks.worksheet import Contents, Worksheet, run_of

PARTS = ("styles.xml", "content.xml")

_NUMBER_STYLES = ("number-style", "percentage-style", "currency-style", "time-style")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}


@dataclass
class _OdsTable(Contents):
    column_ends: list[int] = field(default_factory=lambda: [0])
    column_styles: dict[int, str] = field(default_factory=dict)
    height: int = 0

    def add_column(self, element: Element) -> None:
        columns = _repeats(element, "columns", self.column_ends[-1])
        self.column_styles[len(self.column_ends)] = element.get("default-cell-style-name", "")
        self.column_ends.append(columns.stop)
        if element.get("visibility", "visible") != "visible":
            self.hidden_columns.append(columns)

    def add_row(self, element: Element, formats: dict[str, str]) -> None:
        rows, columns = _repeats(element, "rows", self.height), range(0)
        self.height = rows.stop
        if element.get("visibility", "visible") != "visible":
            self.hidden_rows.append(rows)
        for cell in element:
            columns = _repeats(cell, "columns", columns.stop)
            down, across = (int(cell.get(f"number-{w}-spanned", 1)) for w in ("rows", "columns"))
            if down > 1 or across > 1:
                self.merged.append((run_of(rows.start, down), run_of(columns.start, across)))
            if not (len(cell) or "value-type" in cell.attrib or "formula" in cell.attrib):
                continue
            style = cell.get("style-name") or element.get("default-cell-style-name")
            left = columns.start
            while left < columns.stop:  # a repeated cell may cross columns of several styles
                at = bisect_right(self.column_ends, left)
                right = min([columns.stop, *self.column_ends[at : at + 1]])
                value = _value(cell, formats.get(style or self.column_styles.get(at, ""), ""))
                self.blocks.append((rows, range(left, right), value))
                left = right


def worksheets(parts: list[bytes]) -> list[Worksheet]:
    wanted = ("style", *_NUMBER_STYLES, "table", "table-column", "table-row")
    styles: dict[str, Element] = {}
    formats: dict[str, str] | None = None
    sheets, table = [], _OdsTable()
    for element in chain.from_iterable(elements(part, *wanted) for part in parts):
        if element.tag == "table-column":
            table.add_column(element)
        elif element.tag == "table-row":
            formats = formats or {name: _format(styles, name) for name in styles}
            table.add_row(element, formats)
        elif element.tag == "table":
            style = styles.get(element.get("style-name", ""), element)
            visible = style.find("table-properties[@display='false']") is None
            sheets.append(Worksheet(element.get("name", ""), visible, table.grid))
            table = _OdsTable()
        else:
            styles[element.get("name", "")], formats = element, None
    return sheets


def _repeats(element: Element, what: str, start: int) -> range:
    return run_of(start, int(element.get(f"number-{what}-repeated", 1)))


def _format(styles: dict[str, Element], name: str) -> str:
    """A style's number format, as Excel would write it."""
    if (style := styles.get(name)) is None:
        return ""
    if style.tag == "style":
        return _format(styles, style.get("data-style-name") or style.get("parent-style-name", "\0"))
    if (positive := style.find("map")) is not None:
        return _format(styles, positive.attrib["apply-style-name"])
    if style.tag == "time-style":
        return "[h]" if style.get("truncate-on-overflow") == "false" else "h"
    code = ""
    for part in style:
        if part.tag == "number":
            code += "0" * min(int(part.get("min-integer-digits", 1)), 99) or "#"
            code += ".0" * (part.get("decimal-places", "0") != "0")
            code += "," * (float(part.get("display-factor", 1)) != 1)
        elif part.tag == "text":
            text = "".join(part.itertext()).replace('"', "")
            code += f'"{text}"'.replace("%", '"%"' if style.tag == "percentage-style" else "%")
    return code


def _value(cell: Element, number_format: str) -> Cell:
    kind = cell.get("value-type")
    text = "\n".join(map(_text, cell.findall("p")))
    if kind == "error" or _ERROR.fullmatch(text):  # some programs save a 0 behind the error
        return text or "#VALUE!"
    if kind in ("float", "currency", "percentage"):
        if kind == "percentage" and "%" not in number_format:
            number_format = "0%"
        return as_shown(number_in(cell.attrib["value"]), number_format)
    if kind == "time":
        sign, *counts = _DURATION.findall(cell.attrib["time-value"])[0]
        days, hours, minutes, seconds = (float(count or 0) for count in counts)
        span = timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if sign else 1)
        return span if span.days or number_format == "[h]" else (datetime.min + span).time()
    if kind == "date":
        return datetime.fromisoformat(cell.attrib["date-value"])
    if kind == "boolean":
        return is_true(cell.get("boolean-value"))
    if kind is None and "formula" in cell.attrib and cell.find("p") is None:
        return unsaved(cell.attrib["formula"].removeprefix("of:"))
    return cell.get("string-value") or text


def _text(element: Element) -> str:
    if element.tag in _SPACES:
        return _SPACES[element.tag] * min(int(element.get("c", 1)), 100)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
