"""From a sheet of cells to a table of items, with a note of all that was not literal."""

import numpy as np
import pandas as pd

from hybridlot.files.cells import Cell
from hybridlot.files.grid.sheet import Sheet
from hybridlot.files.instructions import Instructions, flag
from hybridlot.files.items.columns import FileContext, Numbers
from hybridlot.files.items.fields import FieldReader
from hybridlot.files.items.header_row import HeaderRow, qualified
from hybridlot.files.items.history import history_sources
from hybridlot.files.items.kinds import is_without_machine, settle_kinds
from hybridlot.files.items.other_columns import other_columns, passed_through, refuse_near_misses
from hybridlot.files.items.size_rules import settle_rules
from hybridlot.files.items.sources import Source
from hybridlot.files.items.words import base_prices, prices_as_text, read_words
from hybridlot.files.vocabulary.headers import Vocabulary
from hybridlot.files.vocabulary.numbers import Convention, marks_shown
from hybridlot.files.vocabulary.periods import histories
from hybridlot.files.vocabulary.targets import QUALIFIERS
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed
from hybridlot.solvers.table import REQUIRED, Unreadable

_ANY_COLUMN = '--column "HEADER='
_OTHER_FORMS = {
    "holding_cost": f'. For a share of the unit cost, give {_ANY_COLUMN}holding_rate"',
    "production_rate": ". If a lot arrives at once, give --set production_rate=inf",
}
# The ready-made extensions need the first of each of these, or another in its place.
_NEEDED = (
    ("demand_std", "variance_to_mean"),
    ("lead_time", "outsourced_lead_time"),
    ("service_level", "shortage_cost"),
    ("prices",),
)
_MOST_HEADERS = 500


def items_in(sheet: Sheet, instructions: Instructions, vocabulary: Vocabulary) -> pd.DataFrame:
    try:
        return _items(HeaderRow(sheet, vocabulary), instructions)
    except InputError as error:
        headers = [repr(column.header) for column in sheet.columns if column.header]
        seen = (
            f"The headers are {listed(headers, _MOST_HEADERS)}" if headers else "There is no header"
        )
        raise InputError(f"{error}. {seen}") from None


def _items(headers: HeaderRow, instructions: Instructions) -> pd.DataFrame:
    sheet, fields = headers.sheet, headers.vocabulary.fields
    sources, defaults = headers.sources(), headers.defaults(instructions)
    if not sheet.places:
        raise InputError("it has a header but no items; it must have at least one")
    unknown = [column for column in headers.unread(sources) if not headers.is_ignored(column)]
    given = {source.gives for source in sources + defaults}
    given |= {"demand_std"} if "variance_to_mean" in given else set()
    lacking = [name for name in ("demand_rate", "demand_std") if name in fields.keys() - given]
    pasts = histories([column.header for column in unknown])
    past = [unknown[at] for at in pasts[0][0]] if pasts and lacking else []
    if all(source.is_tentative for source in sources) and not (past or (sources and defaults)):
        raise InputError(
            f'no header names a field; say which is which, as in {_ANY_COLUMN}demand_rate". '
            f"Every item needs {', '.join(REQUIRED)}"
        )
    no_machine = is_without_machine(sources + defaults, unknown)
    sources += headers.prices_as_unit_cost(sources + defaults) if no_machine else []
    sources = [each for each in qualified(sources + defaults) if not headers.stays_unread(each)]

    numeric = [each for each in sources if each.target.is_number]
    shown = [each.column for each in numeric if not (each.is_tentative or each.is_set)]
    marks = marks_shown(column.cells for column in shown + past)
    is_ours = headers.results and sheet.delimiter == "," and marks <= {"."}
    stated = instructions.decimal or ("." if is_ours else None)
    context = FileContext(sheet, Convention(stated, marks, sheet.delimiter), instructions)
    words, read = dict[str, list[Cell]](), list[Source]()
    for name in dict.fromkeys(each.name for each in sources if each not in numeric):
        cells, worded = read_words([each for each in sources if each.name == name], context)
        words, read = words | ({name: cells} if cells else {}), read + worded
        numeric += base_prices(cells, worded, numeric) if name == "prices" else []
    if past:
        targets = [headers.vocabulary.named_field(name, "").target for name in lacking]
        numeric += history_sources(past, pasts[0][1], targets, context)
        for positions, _ in pasts[1:]:
            sheet.warnings.append(
                f"{unknown[positions[0]].label} starts another history, which is not read"
            )
    reader = FieldReader(context, fields, is_output=bool(headers.results))
    reader.read(numeric)
    numbers, read = context.numbers, [*reader.chosen.values(), *reader.joined, *read]
    if hidden := [source.column.label for source in read if source.column.hidden]:
        sheet.notes.append(f"{listed(hidden)}: hidden, but read like the others")
    for name in QUALIFIERS.keys() & numbers.keys():
        sheet.faults |= {row: cell.reason for row, cell in numbers.pop(name).bad.items()}

    others = other_columns(headers, headers.unread(read), words.keys())
    refuse_near_misses(headers, others, context)
    has_breaks = np.array([bool(cell) for cell in words.get("prices", [None] * context.size)])
    settle_kinds(context, no_machine, has_breaks)
    _refuse_missing({*numbers, *words}, headers.vocabulary, instructions)
    settle_rules(context, {each.gives: each for each in defaults} | reader.chosen, no_machine)
    for row, reason in sheet.faults.items():
        typed = reader.chosen[REQUIRED[0]].typed(row) if REQUIRED[0] in reader.chosen else ""
        numbers[REQUIRED[0]].bad[row] = Unreadable(f"{typed} (?)", reason)
    _note_fixed_decisions(context, bool(headers.results))

    words |= {"prices": prices_as_text(words["prices"], context)} if "prices" in words else {}
    table = {name: _series(numbers[name]) for name in fields if name in numbers}
    table |= {name: pd.Series(cells, dtype=object) for name, cells in words.items()}
    table |= passed_through(headers, others, past)
    if "name" in table:
        table = {"name": table["name"]} | table
        _note_repeated_names(table["name"], sheet)
    return pd.DataFrame(table, copy=False)


def _note_fixed_decisions(context: FileContext, is_output: bool) -> None:
    decisions = ("shipments", "outsourced_share")
    if fixed := [name for name in decisions if not np.isnan(context.known[name]).all()]:
        context.sheet.notes.append(
            "this is the output of an earlier run, so "
            * is_output
            + f"the decisions {' and '.join(fixed)} are now fixed where their cells are filled; "
            "empty a cell to have that decision optimised"
        )


def _note_repeated_names(names: pd.Series, sheet: Sheet) -> None:
    if len(repeated := names[names.duplicated() & (names != "")].unique()):
        rows = (names == repeated[0]).to_numpy()
        more = f", as have {len(repeated) - 1:,} more names" * (len(repeated) > 1)
        sheet.notes.append(
            f"the name {repeated[0]!r} is repeated ({sheet.where(rows)}){more}. Each is an item "
            f"of its own; {flag('item', sheet.places[np.flatnonzero(rows)[1]])} picks one"
        )


def _refuse_missing(given: set[str], vocabulary: Vocabulary, instructions: Instructions) -> None:
    fields = vocabulary.fields
    valued = {
        n
        for n in fields
        for each in instructions.extensions
        if getattr(each, n, None) not in (None, "", {})
    }
    missing = [name for name, field in fields.items() if field.required and name not in given]
    missing += [
        names[0] for names in _NEEDED if set(names) <= fields.keys() - given - valued - {*missing}
    ]
    if missing:
        settings = " ".join(flag("set", f"{name}=VALUE") for name in missing)
        units = "; ".join(
            f"{name}: {fields[name].meaning}, in {fields[name].unit or 'its own unit'}"
            for name in missing
        )
        raise InputError(
            f"there is no column for {' or '.join(missing)}. If one has another header, give "
            f'{_ANY_COLUMN}{missing[0]}"; else give {settings} ({units}, unless the VALUE says '
            f"otherwise){''.join(_OTHER_FORMS.get(name, '') for name in missing)}"
        )


def _series(numbers: Numbers) -> pd.Series:
    cells = numbers.values.astype(object) if numbers.bad else numbers.values
    for row, cell in numbers.bad.items():
        cells[row] = cell
    return pd.Series(cells, dtype=cells.dtype)
