"""Text that business systems export under the name .xls: web pages and Excel 2003 XML."""

import email
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from hybridlot.files.cells import Cell, CellGrid
from hybridlot.files.formats.workbooks.elements import elements, is_true
from hybridlot.files.formats.workbooks.number_formats import as_shown, number_in, unsaved
from hybridlot.files.formats.workbooks.worksheet import Contents, Worksheet, run_of
from hybridlot.files.limits import check_extent

_NAMED_FORMATS = {"Percent": "0%"}
_NAMED_FORMATS |= dict.fromkeys(["Fixed", "Standard", "Scientific", "General Number"], "")
_NAMED_FORMATS |= dict.fromkeys(["Currency", "Euro Currency", "Yes/No", "True/False"], "")
_NAMED_FORMATS |= {f"{size} Time": "h:mm" for size in ("Short", "Medium", "Long")}
_NAMED_FORMATS |= {f"{size} Date": "yyyy" for size in ("Short", "Medium", "Long", "General")}


def worksheets(text: str) -> list[Worksheet] | None:
    text = text.lstrip("\ufeff \t\r\n")
    if text[:13].lower() == "mime-version:":
        text = _pages_in_archive(text)
    elif not text.startswith("<"):
        return None
    if re.search(r"<(\w+:)?Workbook\s", text[:5000]):
        return _excel_xml(text)
    if not re.search(r"<(table|html)[\s>]", text, re.IGNORECASE):
        return None
    page = _Page()
    page.feed(text)
    if page.opened:
        raise ValueError("it ends in the middle of a table")
    return [
        Worksheet(f"Table {number}", table.visible, table.grid)
        for number, table in enumerate(page.tables, 1)
    ]


def _pages_in_archive(text: str) -> str:
    pages = []
    for part in email.message_from_bytes(text.encode()).walk():
        page = part.get_payload(decode=True)
        if part.get_content_type() == "text/html" and isinstance(page, bytes):
            try:
                pages.append(page.decode())
            except UnicodeDecodeError:
                pages.append(page.decode(part.get_content_charset("cp1252")))
    return "".join(pages)


@dataclass
class _PageTable(Contents):
    visible: bool = True
    values: list[tuple[int, int, list[str]]] = field(default_factory=list)
    taken_until: dict[int, int] = field(default_factory=dict)  # by column, the last row spanned
    row: int = -1
    column: int = 0
    in_row: bool = False
    text: list[str] | None = None  # of the open cell

    def start_row(self, hidden: bool) -> None:
        self.row, self.column, self.in_row = self.row + 1, 0, True
        self.hidden_rows += [run_of(self.row)] * hidden

    def start_cell(self, down: int, across: int) -> None:
        if not self.in_row:
            self.start_row(hidden=False)
        while self.taken_until.get(self.column, -1) >= self.row:
            self.column += 1
        left, self.column, self.text = self.column, self.column + across, []
        self.values.append((self.row, left, self.text))
        if down > 1 or across > 1:
            self.merged.append((run_of(self.row, down), run_of(left, across)))
        if down > 1:
            check_extent(0, (self.row + 50) * self.column)
            self.taken_until |= dict.fromkeys(range(left, self.column), self.row + down - 1)

    def grid(self) -> CellGrid:
        for row, column, text in self.values:
            self.put(row, column, " ".join("".join(text).split()))
        return super().grid()


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_PageTable] = []
        self.opened: list[_PageTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        stated = {name: value or "" for name, value in attrs}
        hidden = "hidden" in stated or "display:none" in stated.get("style", "").replace(" ", "")
        if tag == "table":
            self.tables.append(_PageTable(visible=not hidden))
            self.opened.append(self.tables[-1])
        elif tag == "tr" and self.opened:
            self.opened[-1].start_row(hidden)
        elif tag in ("td", "th") and self.opened:
            table = self.opened[-1]
            table.start_cell(_span(stated, "rowspan", 65_534), _span(stated, "colspan", 1000))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("body", "html"):
            self.opened.clear()
        elif self.opened and tag == "table":
            self.opened.pop()
        elif self.opened and tag in ("td", "th", "tr"):
            self.opened[-1].text, self.opened[-1].in_row = None, tag != "tr"

    def handle_data(self, data: str) -> None:
        in_script = getattr(self, "cdata_elem", None) in self.CDATA_CONTENT_ELEMENTS
        if self.opened and (text := self.opened[-1].text) is not None and not in_script:
            text.append(data)


def _span(stated: dict[str, str], name: str, most: int) -> int:
    digits = re.match(r"\s*([0-9]{1,9})", stated.get(name, ""))
    return min(max(int(digits[1]), 1), most) if digits else 1


def _excel_xml(text: str) -> list[Worksheet]:
    formats: dict[str | None, str] = {}
    columns: list[tuple[range, str | None]] = []
    sheets, sheet, rows = [], Contents(), range(0)
    for element in elements(text, "Style", "Column", "Row", "Worksheet"):
        hidden = is_true(element.get("Hidden"))
        if element.tag == "Style":
            own = element.find("NumberFormat")
            code = formats.get(element.get("Parent"), "") if own is None else own.get("Format", "")
            formats[element.get("ID", "")] = _NAMED_FORMATS.get(code, code)
        elif element.tag == "Column":
            run = _run(element, "Span", columns[-1][0].stop if columns else 0)
            columns.append((run, element.get("StyleID")))
            sheet.hidden_columns += [run] * hidden
        elif element.tag == "Row":
            rows, run = _run(element, "Span", rows.stop), range(0)
            sheet.hidden_rows += [rows] * hidden
            for cell in element.findall("Cell"):
                run, down = _run(cell, "MergeAcross", run.stop), int(cell.get("MergeDown", 0))
                if down or len(run) > 1:
                    sheet.merged.append((run_of(rows.start, down + 1), run))
                style = cell.get("StyleID") or element.get("StyleID")
                style = style or next((name for span, name in columns if run.start in span), None)
                sheet.blocks.append((rows[:1], run[:1], _value(cell, formats.get(style, ""))))
        else:
            visible = "Hidden" not in element.findtext("WorksheetOptions/Visible", "")
            sheets.append(Worksheet(element.get("Name", ""), visible, sheet.grid))
            sheet, columns, rows = Contents(), [], range(0)
    return sheets


def _run(element: Element, more: str, following: int) -> range:
    start = int(element.get("Index", following + 1)) - 1
    return run_of(start, 1 + int(element.get(more, 0)))


def _value(cell: Element, number_format: str) -> Cell:
    data = cell.find("Data")
    text = "" if data is None else "".join(data.itertext())
    kind = None if data is None else data.get("Type")
    if not text.strip():
        return unsaved(cell.attrib["Formula"]) if cell.get("Formula") and kind != "String" else None
    try:
        if kind == "Number":
            return as_shown(number_in(text), number_format)
        if kind == "DateTime":
            moment = datetime.fromisoformat(text)
            if moment.year > 1900:
                return moment
            # A length of time is written as that long after the calendar's start.
            days = (moment - datetime(1899, 12, 31)) / timedelta(1) + (moment.month in range(3, 12))
            return moment if (shown := as_shown(days, number_format)) == days else shown
    except ValueError:  # exports that are put together by hand call anything a number
        return text
    return is_true(text) if kind == "Boolean" else text
