"""Choosing the worksheet that holds the items."""

import contextlib

from hybridlot.files.formats.workbooks import Contents, Worksheet
from hybridlot.files.grid.cells import grid_of
from hybridlot.files.grid.layout import SEARCHED_ROWS, best_layout, sheet_of
from hybridlot.files.grid.lines import is_number
from hybridlot.files.grid.sheet import Sheet, column_letters, is_blank
from hybridlot.files.instructions import flag
from hybridlot.files.vocabulary.headers import Vocabulary
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed

_ENOUGH_FIELDS = 3  # as the EOQ has


def read_worksheet(
    worksheets: list[Worksheet], wanted: str | None, vocabulary: Vocabulary
) -> Sheet:
    titles = [worksheet.title for worksheet in worksheets]
    if not titles:
        raise InputError("it has no worksheet")
    if wanted is not None and wanted not in titles:
        raise InputError(f"--sheet is {wanted!r}; it must be one of {', '.join(titles)}")
    if wanted is not None or len(titles) == 1:
        return _sheet(worksheets[titles.index(wanted) if wanted else 0].contents(), vocabulary)

    visible_first = sorted(worksheets, key=lambda worksheet: not worksheet.visible)
    merits = [_merit(worksheet, vocabulary) for worksheet in visible_first]
    chosen = visible_first[merits.index(max(merits))]
    full = [each for each, merit in zip(visible_first, merits, strict=True) if merit[0]]
    sheet = _sheet(chosen.contents(), vocabulary)
    if chosen.title != titles[0] or full[1:] or not full:
        others = [each.title for each in full or worksheets if each is not chosen]
        note = f"the items are read from sheet {chosen.title!r}"
        if others:
            note += f", and not from {listed(list(map(repr, others)))}; "
            note += f"{flag('sheet', others[0])} reads another"
        sheet.notes.insert(0, note)
    return sheet


def _merit(worksheet: Worksheet, vocabulary: Vocabulary) -> tuple[bool, bool, int]:
    """Whether a sheet has items, whether it has a row of headers, and how many fields they name.

    A sheet that only explains the fields has labels, but no number for the demand.
    """
    layout, has_items = best_layout([], vocabulary), False
    with contextlib.suppress(InputError):  # a sheet that cannot be read is no rival
        top = worksheet.contents().rows[: 2 * SEARCHED_ROWS]
        layout = best_layout(top[:SEARCHED_ROWS], vocabulary)
        columns = sheet_of(grid_of(top), vocabulary).columns
        has_items = layout.fields >= _ENOUGH_FIELDS and any(
            any(map(is_number, column.cells.tolist()))
            for column in columns
            if (meaning := vocabulary.meaning(column.header, column.place))
            and meaning.target in ("demand_rate", "holding_cost")
        )
    if has_items:  # the first of them that is complete
        return True, True, min(layout.fields, _ENOUGH_FIELDS + 1)
    return False, layout.across and layout.fields > 0, layout.fields


def _sheet(contents: Contents, vocabulary: Vocabulary) -> Sheet:
    grid, spread = grid_of(contents.rows), []
    grid.hidden_rows, grid.hidden_columns = contents.hidden_rows, contents.hidden_columns
    columns = [column.tolist() for column in grid.columns]
    for top, left, bottom, right in contents.merged:
        if top < len(grid) and left < len(columns) and not is_blank(value := columns[left][top]):
            for column in columns[left : right + 1]:
                column[top : bottom + 1] = [value] * len(column[top : bottom + 1])
            if is_number(value):
                spread.append(
                    f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
                )
    sheet = sheet_of(grid, vocabulary)
    if spread:
        sheet.notes.append(f"{listed(spread)}: merged, so the value is read in each of its cells")
    return sheet
