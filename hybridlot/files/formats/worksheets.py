"""Choosing the worksheet that holds the items."""

import contextlib

from hybridlot.files.cells import grid_of, is_number
from hybridlot.files.formats.workbooks.worksheet import Worksheet
from hybridlot.files.grid.layout import SEARCHED_ROWS, best_layout, sheet_of
from hybridlot.files.grid.sheet import Sheet
from hybridlot.files.instructions import flag
from hybridlot.files.vocabulary.headers import Vocabulary
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed

_ENOUGH_FIELDS = 3  # as the EOQ has


def read_worksheet(worksheets: list[Worksheet], vocabulary: Vocabulary) -> Sheet:
    titles, wanted = [each.title for each in worksheets], vocabulary.instructions.sheet
    if wanted is not None and wanted not in titles:
        raise InputError(f"--sheet is {wanted!r}; it must be one of {', '.join(titles)}")
    if wanted is not None or len(titles) == 1:
        return sheet_of(worksheets[titles.index(wanted) if wanted else 0].grid, vocabulary)

    visible_first = sorted(worksheets, key=lambda worksheet: not worksheet.visible)
    merits = [_merit(worksheet, vocabulary) for worksheet in visible_first]
    chosen = visible_first[merits.index(max(merits))]
    full = [each for each, merit in zip(visible_first, merits, strict=True) if merit[0]]
    sheet = sheet_of(chosen.grid, vocabulary)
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
        top = worksheet.grid.head(2 * SEARCHED_ROWS)
        layout = best_layout(top[:SEARCHED_ROWS], vocabulary)
        columns = sheet_of(grid_of(top), vocabulary).columns
        has_items = layout.fields >= _ENOUGH_FIELDS and any(
            any(map(is_number, column.cells.tolist()))
            for column in columns
            if (meaning := vocabulary.meaning(column.header, column.place))
            and meaning.target.name in ("demand_rate", "holding_cost")
        )
    if has_items:  # the first of them that is complete
        return True, True, min(layout.fields, _ENOUGH_FIELDS + 1)
    return False, layout.across and layout.fields > 0, layout.fields
