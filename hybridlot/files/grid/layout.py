"""Finding the table in a grid of cells: where its headers are, and which way it runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from hybridlot.files.cells import Cell, CellColumn, CellGrid, as_text, column_letters, is_number
from hybridlot.files.grid.lines import COLUMN_LABELS, VALUE_LABELS, Lines
from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.instructions import flag
from hybridlot.files.vocabulary.headers import Vocabulary, name_rank, unit_apart
from hybridlot.files.vocabulary.periods import histories, period_in
from hybridlot.files.vocabulary.synonyms import DEMAND_WORDS, key_of, words_of
from hybridlot.files.vocabulary.targets import NAME, QUALIFIERS, TARGETS
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed

SEARCHED_ROWS, _SEARCHED_COLUMNS, _WIDEST = 200, 30, 1000
_RESULTS = re.compile(r"(results?|outputs?|solution|calculations?|eoq|epq|optimal|economic)\b")
_INPUTS = re.compile(r"(inputs?|data|parameters?|assumptions?|given|fields?|variables?)\b")
_LOT = re.compile(r"(eoq|epq|q|(order|lot|batch) (quantity|qty|size))\b")
_TOTAL_COST = re.compile(r"total\b.*\bcosts?\b")
_RESCALES = re.compile(
    r"\b(in|of) (thousands|millions|'?000)|\b000'?s\b|\(\W*000\)|\bper (month|week|quarter)\b"
    r"|\b(month|week|quarter|dai)ly (figures|quantities|values|demand|usage)",
    re.IGNORECASE,
)

_WHY_DROPPED = {
    "units": "read as units, and not as an item",
    "remark": "a remark or a header, so not an item",
    "total": "a total, so not an item",
    "table": "another table starts here, and is not read",
}


@dataclass(frozen=True, order=True)
class Layout:
    """The line that names the most fields. A tie goes to one row, and then to the first."""

    fields: int
    across: bool
    on_one_line: bool
    earliness: int
    headers: list[str] = field(compare=False, default_factory=list)


def best_layout(top: Sequence[Sequence[Cell]], vocabulary: Vocabulary) -> Layout:
    layouts, above = [], None
    for at, row in enumerate(top):
        texts = [as_text(cell) for cell in row[:_WIDEST]]
        has_numbers = any(map(is_number, row[:_WIDEST]))
        count = vocabulary.fields_named(texts)
        if count == 1 and any(map(_is_value, row[:_WIDEST])):
            count = 0  # one word, such as "Production", makes no header of a row of data
        layouts.append(Layout(count, True, True, -at))
        if above and not has_numbers:
            both = [_joined(*pair, vocabulary) for pair in zip_longest(above, texts, fillvalue="")]
            periods = [at for at, text in enumerate(texts) if period_in(text)]  # as under "Sales"
            is_history = any(positions == periods for positions, _ in histories(both))
            layouts += [Layout(vocabulary.fields_named(both) + is_history, True, False, -at, both)]
        above = None if has_numbers or len(set(texts) - {""}) < 2 else texts
    for at, line in enumerate(zip_longest(*(row[:_SEARCHED_COLUMNS] for row in top))):
        if (count := vocabulary.fields_named(line)) > 1:
            layouts.append(Layout(count, False, True, -at))
    return max(layouts, default=Layout(0, True, True, 0))


def _is_value(cell: Cell) -> bool:
    return is_number(cell) and not period_in(as_text(cell))


def _joined(upper: str, lower: str, vocabulary: Vocabulary) -> str:
    """One header from two rows, as "Setup" over "cost". What is under a name is its unit."""
    both = upper if upper == lower else f"{upper} {lower}".strip()
    is_whole = upper.lower() in DEMAND_WORDS and period_in(lower)
    if is_whole or vocabulary.meaning(both):
        return lower if is_whole else both
    if vocabulary.meaning(lower) or name_rank(lower) is not None:
        return lower
    return f"{upper} ({lower})" if vocabulary.meaning(upper) else both


def sheet_of(grid: CellGrid, vocabulary: Vocabulary) -> Sheet:
    """A table whose headers name no field is returned too, so that they can be listed."""
    if all(column.blank.all() for column in grid.columns):
        raise InputError("it is empty; it must have a header and at least one item")
    top = grid.head(SEARCHED_ROWS)
    layout = best_layout(top, vocabulary)
    at, joined = -layout.earliness if layout.fields else _likeliest_header(top), layout.headers
    sheet = _across(grid, at, joined, vocabulary) if layout.across else _down(grid, at, vocabulary)
    sheet.notes += grid.notes
    return sheet


def _likeliest_header(top: list[list[Cell]]) -> int:
    """The first of the fullest rows. A header may leave one cell empty, over the names."""
    filled = [sum(map(bool, map(as_text, row))) for row in top]
    at = filled.index(max(filled))
    is_under_header = at and filled[at - 1] == filled[at] - 1 and any(map(_is_value, top[at]))
    return at - 1 if is_under_header else at


def _row(position: int) -> str:
    return f"row {position + 1}"


def _column(position: int) -> str:
    return f"column {column_letters(position)}"


def _across(grid: CellGrid, at: int, joined: list[str], vocabulary: Vocabulary) -> Sheet:
    top = grid.head(at + 1)
    headers = [*joined, *map(as_text, top[at][len(joined) :])]
    first = at - bool(joined)
    is_data = 2 * sum(map(_is_value, top[at])) > sum(map(bool, headers))
    if is_data and vocabulary.fields_named(headers) < 2:  # there is no header
        headers, first, at = [""] * len(headers), at, at - 1
    sheet = _gather(grid, headers, at + 1, vocabulary)
    if first and _take_units_above(sheet, top[first - 1], vocabulary):
        first -= 1
    _note_titles(sheet, top[:first], f"the header is in {_row(at)}")
    return sheet


def _note_titles(sheet: Sheet, rows: list[list[Cell]], where: str) -> None:
    texts = {_row(at): " ".join(map(as_text, row)).strip() for at, row in enumerate(rows)}
    if titles := [place for place, text in texts.items() if text and text[0] != "#"]:
        sheet.notes.insert(0, f"{where}; {listed(titles)} above it not read")
    _warn_of_scales(sheet, texts)


def _take_units_above(sheet: Sheet, above: list[Cell], vocabulary: Vocabulary) -> bool:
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


def _down(grid: CellGrid, at: int, vocabulary: Vocabulary) -> Sheet:
    """Labels down a column. A row above the first label that we know may name the items."""
    cells = grid.head(len(grid))
    labels = [as_text(row[at]) for row in cells]
    first = [bool(vocabulary.meaning(x) or vocabulary.ignores(x)) for x in labels].index(True)
    above = [r for r in range(first) if set(map(as_text, cells[r][at + 1 :])) - {"", labels[r]}]
    items = [each for each in range(at + 1, len(grid.columns)) if is_number(cells[first][each])]
    values = [r for r in above if labels[r] and any(is_number(cells[r][each]) for each in items)]
    named = [row for row, label in enumerate(labels) if name_rank(label) is not None]
    # A heading with no label, or one such as "Parameter", is preferred to one such as "Supplier".
    ranks = {r: (not labels[r] or bool(_INPUTS.match(labels[r].lower())), r) for r in above}
    heading = max(set(above) - set(values), key=ranks.__getitem__, default=None)
    if heading is not None:
        keys = [key_of(as_text(cell)) for cell in cells[heading]]
        # A row such as "Parameter, Value, Unit" labels the columns, and is no item's data.
        if set(keys[at + 1 :]) <= {"", *COLUMN_LABELS}:
            labels[heading] = ""
        elif not named:
            labels[heading] = "name"
        pairs = zip(keys, cells[heading], strict=True)
        cells[heading] = [None if key in VALUE_LABELS else cell for key, cell in pairs]
    start = min([first if heading is None else heading, *values, *named])
    hidden = grid.hidden_columns, {row - start for row in grid.hidden_rows}
    lines = CellGrid([CellColumn(row) for row in cells[start:]], None, *hidden)
    sheet = _gather(lines, labels[start:], at + 1, vocabulary, start)
    _note_titles(sheet, cells[:start], f"the table starts in {_row(start)}")
    sheet.notes.insert(0, f"the labels run down {_column(at)}, so each column is read as an item")
    return sheet


def _gather(
    grid: CellGrid, headers: list[str], first: int, vocabulary: Vocabulary, top: int | None = None
) -> Sheet:
    """The items from line `first` on. Lines that run down a file start in its row `top`."""
    down, place = top is not None, _row if top is None else _column
    places = [_column(at) if top is None else _row(top + at) for at in range(len(headers))]
    meanings = map(vocabulary.meaning, headers, places)
    targets = {at: m.target for at, m in enumerate(meanings) if m and m.target is not NAME}
    targets = {at: target for at, target in targets.items() if target.name not in QUALIFIERS}
    if (demand := TARGETS["demand_rate"]) not in targets.values():
        targets |= {at: demand for positions, _ in histories(headers)[:1] for at in positions}
    lines = Lines(grid, headers, targets, vocabulary, place, down)
    items = lines.items(first)
    sheet = Sheet([], [place(row) for row in items.tolist()])
    results = _among_results(["" if at in targets else h for at, h in enumerate(headers)], down)
    for at, (header, cells) in enumerate(zip(headers, grid.columns, strict=True)):
        own = cells.take(items)
        if (header and (at in targets or not down)) or not own.blank.all():
            unit, hidden = lines.units.get(at, ""), at in grid.hidden_columns
            sheet.columns.append(Column(header, places[at], own, unit, hidden, results[at]))

    remarks = [row for row, kind in lines.dropped.items() if kind in ("remark", "total")][-20:]
    _warn_of_scales(sheet, {place(row): " ".join(map(as_text, grid.row(row))) for row in remarks})
    for kind, why in _WHY_DROPPED.items():
        if rows := [row for row, each in lines.dropped.items() if each == kind]:
            named = listed([f"{place(row)} ({lines.label(row)[:40]!r})" for row in rows], 20)
            said = f"{named}: {why}; {flag('keep', place(rows[0]))} reads it as an item"
            (sheet.warnings if kind == "table" else sheet.notes).append(said)
    for unused in vocabulary.kept.keys() - lines.kept:
        sheet.warnings.append(f"{flag('keep', vocabulary.kept[unused])} names no dropped row")
    why = "named like a total but not the sum of its neighbours, so it is read as an item"
    sheet.note(np.isin(items, lines.named_as_totals), why)
    sheet.note(np.isin(items, list(grid.hidden_rows)), "hidden, but read like the others")
    if grid.lengths is not None and targets:
        lengths, width = grid.lengths[items], int(grid.lengths[max(first - 1, 0)])
        sheet.note(lengths <= max(targets), "fewer cells than headers; the rest count as empty")
        for column in grid.columns[width:]:
            sheet.faults |= {
                row: f"it has {lengths[row]} cells under {width} headers, so its values may have "
                "slipped; put a value that holds the delimiter in quotes"
                for row in np.flatnonzero(~column.blank[items]).tolist()
            }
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
