"""Finding the table in a grid of cells: where its headers are, and which way it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from hybridlot.files.headers import fields_named, meaning_of, name_rank
from hybridlot.files.sheet import Cells, Sheet, as_text, column_letters, is_blank, listed
from hybridlot.files.units import unit_of
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.names import key_of, words_of
from hybridlot.solvers.table import REQUIRED

SEARCHED_ROWS, _SEARCHED_COLUMNS = 200, 30
_UNIT_LABELS = {"unit", "units", "uom"}
_REMARK_LABELS = {"meaning", "description", "symbol", "note", "notes", "comment", "comments"}
_TOTAL_LABELS = {"total", "totals", "subtotal", "sub-total", "grand total", "sum"}
_VALUE_LABELS = {"value", "values"}


@dataclass(frozen=True, order=True)
class Layout:
    """The line that names the most fields. A tie goes to a row, and then to the first one."""

    fields: int
    across: bool
    earliness: int


def best_layout(cells: Cells) -> Layout:
    top = cells[:SEARCHED_ROWS]
    left = list(zip_longest(*(row[:_SEARCHED_COLUMNS] for row in top)))
    layouts = [Layout(len(fields_named(row[:1000])), True, -at) for at, row in enumerate(top)]
    layouts += [Layout(len(fields_named(list(line))), False, -at) for at, line in enumerate(left)]
    return max(layouts, default=Layout(0, True, 0))


def sheet_of(cells: Cells, delimiter: str = "") -> Sheet:
    layout = best_layout(cells)
    if not any(not is_blank(cell) for row in cells for cell in row):
        raise InputError("it is empty; it must have a header and at least one item")
    if not layout.fields:
        raise InputError(
            f"no header names a field in the first {SEARCHED_ROWS} rows; every item needs "
            f"{', '.join(REQUIRED)}. `hybridlot template FILE` writes a starter"
        )
    sheet = _across(cells, -layout.earliness) if layout.across else _down(cells, -layout.earliness)
    sheet.delimiter = delimiter
    if not sheet.places:
        raise InputError("it has a header but no items; it must have at least one")
    return sheet


def _row(position: int) -> str:
    return f"row {position + 1}"


def _column(position: int) -> str:
    return f"column {column_letters(position)}"


def _across(cells: Cells, at: int) -> Sheet:
    headers = [as_text(cell) for cell in cells[at]]
    sheet = _gather(headers, list(enumerate(cells))[at + 1 :], _row, _column)
    texts = ("".join(map(as_text, row)) for row in cells[:at])
    if titles := [_row(row) for row, text in enumerate(texts) if text and text[0] != "#"]:
        sheet.notes.insert(0, f"the header is in {_row(at)}; {listed(titles)} above it not read")
    return sheet


def _down(cells: Cells, at: int) -> Sheet:
    """Labels down a column. The row above the first label may name the items."""
    labels = [as_text(row[at]) if at < len(row) else "" for row in cells]
    first = next(row for row, label in enumerate(labels) if meaning_of(label))
    named = [row for row, label in enumerate(labels) if name_rank(label) is not None]
    above = [row for row in range(first) if not all(map(is_blank, cells[row][at + 1 :]))]
    if not named and above:
        named, labels[above[-1]] = [above[-1]], "name"
    start = min([*above[-1:], *named, first])

    lines = [list(line) for line in zip_longest(*cells[start:])]
    headers = labels[start:]
    if meaning_of(headers[0]) is None and name_rank(headers[0]) is None and named:
        # A row such as "Parameter, Value, Unit" labels the columns, and is no item's data.
        headers[0] = "" if all(_label(line) for line in lines[at + 1 :]) else headers[0]
    items = list(enumerate(lines))[at + 1 :]
    for _, line in items:
        if key_of(as_text(line[0])) in _VALUE_LABELS:
            line[0] = None
    sheet = _gather(headers, items, _column, lambda row: _row(start + row), sparse=True)
    sheet.notes.insert(0, f"the labels run down {_column(at)}, so each column is read as an item")
    return sheet


def _label(line: list[Any]) -> str:
    key = key_of(as_text(line[0]))
    return key if key in _UNIT_LABELS | _REMARK_LABELS | _VALUE_LABELS else ""


def _gather(
    headers: list[str],
    lines: list[tuple[int, list[Any]]],
    place: Callable[[int], str],
    header_place: Callable[[int], str],
    sparse: bool = False,
) -> Sheet:
    """Sort lines into items, units and remarks. A sparse table drops headers with no cell."""
    fields = [at for at, header in enumerate(headers) if meaning_of(header)]
    sheet = Sheet([], [], [], [])
    items: Cells = []
    units: dict[int, str] = {}
    skipped, short = [], []
    needed = [at for at in fields if getattr(meaning_of(headers[at]), "target", "") in REQUIRED]
    for position, line in lines:
        if line and as_text(line[0]).startswith("#") and not _has_number(line, needed):
            continue  # a comment; with numbers it would be an item with a name such as #12
        if not _has_number(line, fields):
            if all(map(is_blank, line)):
                continue
            kind = _kind_of(line, headers, fields, first=not items, sparse=sparse)
            if kind == "units":
                units |= {at: as_text(line[at]) for at in fields if at < len(line)}
            if kind:
                skipped += [place(position)] * (kind == "remark")
                continue
        elif (len(fields) > 1 and _repeats(line, headers, fields)) or (items and _is_total(line)):
            skipped.append(place(position))
            continue
        if len(line) > len(headers) and not all(map(is_blank, line[len(headers) :])):
            sheet.faults[len(items)] = (
                f"it has {len(line)} cells under {len(headers)} headers, so its values may have "
                "slipped; put a value that holds the delimiter in quotes"
            )
        if len(line) <= fields[-1]:
            short.append(place(position))
        items.append(line)
        sheet.places.append(place(position))

    columns = zip_longest(*items) if items else ()
    for at, (header, column) in enumerate(zip_longest(headers, columns)):
        column = column or (None,) * len(items)
        if all(map(is_blank, column)) and (not header or (sparse and at not in fields)):
            continue
        if units.get(at):
            sheet.units[len(sheet.headers)] = units[at]
        sheet.headers.append(header or "")
        sheet.header_places.append(header_place(at))
        sheet.columns.append(column)
    if skipped:
        sheet.notes.append(f"{listed(skipped)}: a remark, a total or a header, so not an item")
    if short:
        sheet.notes.append(f"{listed(short)}: fewer cells than headers; the rest count as empty")
    return sheet


def _has_number(line: list[Any], columns: list[int]) -> bool:
    return any(letter.isdigit() for at in columns if at < len(line) for letter in as_text(line[at]))


def _is_total(line: list[Any]) -> bool:
    lead = next(as_text(cell) for cell in line if not is_blank(cell))
    return lead.lower().rstrip(":") in _TOTAL_LABELS


def _repeats(line: list[Any], headers: list[str], fields: list[int]) -> bool:
    return all(at < len(line) and as_text(line[at]) == headers[at] for at in fields)


def _kind_of(
    line: list[Any], headers: list[str], fields: list[int], first: bool, sparse: bool
) -> str:
    """What a line with no number under any field is, if it is not a bad item."""
    lead = next(as_text(cell) for cell in line if not is_blank(cell))
    stated = [as_text(line[at]) for at in fields if at < len(line) and not is_blank(line[at])]
    if key_of(lead) in _UNIT_LABELS:
        return "units"
    if key_of(lead) in _REMARK_LABELS or _repeats(line, headers, fields):
        return "remark"
    understood = [text for text in stated if words_of(text) and unit_of(words_of(text))]
    if (first or sparse) and 2 * len(understood) > len(stated):
        return "units"
    # Beside labels, a column of words is a remark; a row of words may be a mistyped item.
    return "remark" if sparse and stated else ""
