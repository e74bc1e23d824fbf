"""Finding the table in a grid of cells: where its headers are, and which way it runs."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np

from hybridlot.files.grid.cells import Grid
from hybridlot.files.grid.lines import COLUMN_LABELS, VALUE_LABELS, Lines, is_number
from hybridlot.files.grid.sheet import Column, Sheet, as_text, column_letters, is_blank
from hybridlot.files.vocabulary.headers import Vocabulary, name_rank, unit_apart
from hybridlot.files.vocabulary.synonyms import key_of, words_of
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed

SEARCHED_ROWS, _SEARCHED_COLUMNS, _WIDEST = 200, 30, 1000
_RESULTS = re.compile(r"(results?|outputs?|solution|calculations?|eoq|epq|optimal|economic)\b")
_INPUTS = re.compile(r"(inputs?|data|parameters?|assumptions?|given)\b")
_LOT = re.compile(r"(eoq|epq|q|(order|lot|batch) (quantity|qty|size))\b")
_TOTAL_COST = re.compile(r"total\b.*\bcosts?\b")
_RESCALES = re.compile(
    r"\b(in|of) (thousands|millions|'?000)|\b000'?s\b|\(\W*000\)|\bper (month|week|quarter)\b"
    r"|\b(month|week|quarter|dai)ly (figures|quantities|values|demand|usage)",
    re.IGNORECASE,
)

Rows = list[list[Any]]


@dataclass(frozen=True, order=True)
class Layout:
    """The line that names the most fields. A tie goes to one row, and then to the first."""

    fields: int
    across: bool
    on_one_line: bool
    earliness: int
    headers: list[str] = field(compare=False, default_factory=list)


def best_layout(top: Rows, vocabulary: Vocabulary) -> Layout:
    layouts, above = [], None
    for at, row in enumerate(top):
        texts = [as_text(cell) for cell in row[:_WIDEST]]
        has_numbers = any(map(is_number, row[:_WIDEST]))
        layouts.append(Layout(vocabulary.fields_named(texts), True, True, -at))
        if above and not has_numbers:
            both = [_joined(*pair, vocabulary) for pair in zip_longest(above, texts, fillvalue="")]
            layouts.append(Layout(vocabulary.fields_named(both), True, False, -at, both))
        above = None if has_numbers or len(set(texts) - {""}) < 2 else texts
    for at, line in enumerate(zip_longest(*(row[:_SEARCHED_COLUMNS] for row in top))):
        if (count := vocabulary.fields_named(line)) > 1:
            layouts.append(Layout(count, False, True, -at))
    return max(layouts, default=Layout(0, True, True, 0))


def _joined(upper: str, lower: str, vocabulary: Vocabulary) -> str:
    """One header from two rows, as "Setup" over "cost". What is under a name is its unit."""
    both = upper if upper == lower else f"{upper} {lower}".strip()
    if vocabulary.meaning(both):
        return both
    if vocabulary.meaning(lower) or name_rank(lower) is not None:
        return lower
    return f"{upper} ({lower})" if vocabulary.meaning(upper) else both


def sheet_of(grid: Grid, vocabulary: Vocabulary) -> Sheet:
    """A table whose headers name no field is returned too, so that they can be listed."""
    if all(column.blank.all() for column in grid.columns):
        raise InputError("it is empty; it must have a header and at least one item")
    top = grid.head(SEARCHED_ROWS)
    layout = best_layout(top, vocabulary)
    if not layout.across:
        return _down(grid, -layout.earliness, vocabulary)
    at = -layout.earliness
    if not layout.fields:
        at = max(range(len(top)), key=lambda row: sum(not is_blank(cell) for cell in top[row]))
    return _across(grid, top, at, layout.headers, vocabulary)


def _row(position: int) -> str:
    return f"row {position + 1}"


def _column(position: int) -> str:
    return f"column {column_letters(position)}"


def _across(grid: Grid, top: Rows, at: int, joined: list[str], vocabulary: Vocabulary) -> Sheet:
    headers = [*joined, *map(as_text, top[at][len(joined) :])]
    first = at - bool(joined)
    if 2 * sum(map(is_number, top[at])) > sum(map(bool, headers)):  # there is no header
        headers, first, at = [""] * len(headers), at, at - 1
    sheet = _gather(grid, headers, at + 1, vocabulary, _row, _column)
    if (
        first
        and len(set(map(as_text, top[first - 1])) - {""})
        and _take_units_above(sheet, top[first - 1], vocabulary)
    ):
        first -= 1
    texts = [" ".join(map(as_text, row)).strip() for row in top[:first]]
    if titles := [_row(row) for row, text in enumerate(texts) if text and text[0] != "#"]:
        sheet.notes.insert(0, f"the header is in {_row(at)}; {listed(titles)} above it not read")
    _warn_of_scales(sheet, {_row(row): text for row, text in enumerate(texts)})
    return sheet


def _take_units_above(sheet: Sheet, above: list[Any], vocabulary: Vocabulary) -> bool:
    """A period or a scale may stand over its header, as "Monthly" over "Demand"."""
    texts, found = {_column(at): as_text(cell) for at, cell in enumerate(above)}, False
    for column in sheet.columns:
        meaning, text = vocabulary.meaning(column.header, column.place), texts[column.place]
        if meaning and not is_number(text) and unit_apart(text, meaning.target):
            column.unit, found = f"{text} {column.unit}".strip(), True
    return found


def _warn_of_scales(sheet: Sheet, remarks: dict[str, str]) -> None:
    for place, text in remarks.items():
        if found := _RESCALES.search(text):
            sheet.warnings.append(
                f"{place} says {found[0]!r}, which is not applied to any column; for each "
                'that it concerns, give --column "HEADER=FIELD (UNIT)", with a UNIT such as '
                "thousands or per month"
            )


def _down(grid: Grid, at: int, vocabulary: Vocabulary) -> Sheet:
    """Labels down a column. The row above the first label may name the items."""
    cells = grid.head(len(grid))
    labels = [as_text(row[at]) for row in cells]
    first = next(
        row
        for row, label in enumerate(labels)
        if vocabulary.meaning(label) or vocabulary.ignores(label)
    )
    named = [row for row, label in enumerate(labels) if name_rank(label) is not None]
    above = [
        row for row in range(first) if set(map(as_text, cells[row][at + 1 :])) - {"", labels[row]}
    ]
    start = min([*above[-1:], *named, first])
    if (
        above
        and not named
        and not any(map(is_number, cells[start][at + 1 :]) if labels[start] else ())
    ):
        labels[start] = "name"
    if start < first:
        # A row such as "Parameter, Value, Unit" labels the columns, and is no item's data.
        keys = [key_of(as_text(cell)) for cell in cells[start]]
        if all(key in COLUMN_LABELS or not key for key in keys[at + 1 :]):
            labels[start] = ""
    lines = grid.transposed()
    for position, cell in enumerate(cells[start] if start < first else ()):
        if key_of(as_text(cell)) in VALUE_LABELS:
            lines.columns[start].tolist()[position] = None
    lines.columns, headers = lines.columns[start:], labels[start:]
    lines.hidden_columns = {row - start for row in lines.hidden_columns}
    sheet = _gather(
        lines, headers, at + 1, vocabulary, _column, lambda row: _row(start + row), True
    )
    sheet.notes.insert(0, f"the labels run down {_column(at)}, so each column is read as an item")
    _warn_of_scales(sheet, {_row(row): " ".join(map(as_text, cells[row])) for row in range(start)})
    return sheet


def _gather(
    grid: Grid,
    headers: list[str],
    first: int,
    vocabulary: Vocabulary,
    place: Callable[[int], str],
    header_place: Callable[[int], str],
    down: bool = False,
) -> Sheet:
    """The items among the grid's rows from `first` on, under these headers."""
    meanings = [vocabulary.meaning(header, header_place(at)) for at, header in enumerate(headers)]
    targets = {at: m.target for at, m in enumerate(meanings) if m and m.target != "name"}
    lines = Lines(grid, headers, targets, first, vocabulary, down)
    items = lines.items
    sheet = Sheet([], [place(row) for row in items.tolist()])
    results = _among_results(["" if at in targets else h for at, h in enumerate(headers)], down)
    for at, (header, cells) in enumerate(zip(headers, grid.columns, strict=True)):
        own = cells.take(items)
        if (header and (at in targets or not down)) or not own.blank.all():
            unit, hidden = lines.units.get(at, ""), at in grid.hidden_columns
            sheet.columns.append(Column(header, header_place(at), own, unit, hidden, results[at]))

    def note(rows: Any, what: str, to: list[str] = sheet.notes) -> None:
        if len(rows):
            to.append(f"{listed([place(row) for row in rows])}: {what}")

    remarks = {place(row): " ".join(map(as_text, grid.row(row))) for row in lines.skipped[-20:]}
    _warn_of_scales(sheet, remarks)
    note(lines.skipped, "a remark, a total or a header, so not an item")
    note(
        lines.not_totals,
        "named like a total but not the sum of its neighbours, so it is read as an item",
    )
    note(lines.second_table, "another table starts here, and is not read", sheet.warnings)
    note(np.intersect1d(items, list(grid.hidden_rows)), "hidden, but read like the others")
    if grid.lengths is not None and targets and len(items):
        _check_lengths(sheet, grid, items, first)
        note(
            items[grid.lengths[items] <= max(targets)],
            "fewer cells than headers; the rest count as empty",
        )
    return sheet


def _among_results(labels: list[str], down: bool) -> list[bool]:
    """Which labels are under a heading of results, or between a lot and a total cost."""
    texts = [" ".join(words_of(label)) for label in labels]
    total = max((at for at, text in enumerate(texts) if _TOTAL_COST.match(text)), default=0)
    among, is_under_heading, is_after_lot = [], False, False
    for at, text in enumerate(texts):
        if _INPUTS.match(text):
            is_under_heading = is_after_lot = False
        is_under_heading |= down and bool(_RESULTS.match(text))
        is_after_lot |= bool(_LOT.match(text))
        among.append(is_under_heading or (is_after_lot and at < total))
    return among


def _check_lengths(sheet: Sheet, grid: Grid, items: np.ndarray, first: int) -> None:
    assert grid.lengths is not None
    width = int(grid.lengths[max(first - 1, 0)])
    overflows = np.zeros(len(items), dtype=bool)
    for column in grid.columns[width:]:
        overflows |= ~column.blank[items]
    for row in np.flatnonzero(overflows).tolist():
        sheet.faults[row] = (
            f"it has {grid.lengths[items[row]]} cells under {width} headers, so its values may "
            "have slipped; put a value that holds the delimiter in quotes"
        )
