"""From a sheet of cells to a table of items, with a note of all that was not literal."""

import numpy as np
import pandas as pd

from hybridlot.files.cells import Cell
from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.instructions import flag
from hybridlot.files.items import other_columns
from hybridlot.files.items.context import FileContext, Numbers
from hybridlot.files.items.doubts import stays_unread
from hybridlot.files.items.fields import FieldReader
from hybridlot.files.items.finding import prices_as_unit_cost, qualified, sources_in
from hybridlot.files.items.history import history_source
from hybridlot.files.items.kinds import is_without_machine, settle_kinds, speeds_among
from hybridlot.files.items.size_rules import settle_rules
from hybridlot.files.items.sources import Source
from hybridlot.files.items.words import base_prices, prices_as_text, read_words
from hybridlot.files.vocabulary.headers import Vocabulary
from hybridlot.files.vocabulary.numbers import Convention, marks_shown
from hybridlot.files.vocabulary.periods import FEWEST_PERIODS, histories
from hybridlot.files.vocabulary.targets import QUALIFIERS
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed
from hybridlot.solvers.table import REQUIRED, Unreadable

_ANY_COLUMN = '--column "HEADER='
_OTHER_FORMS = {
    "holding_cost": f'. For a share of the unit cost, give {_ANY_COLUMN}holding_rate"',
    "production_rate": ". If a lot arrives at once, give --set production_rate=inf",
    "demand_std": '. That is for a year; for a week, give --set "demand_std=20 per week"',
}
# The ready-made extensions need the first of each of these, or another in its place.
_NEEDED = (
    ("demand_std", "variance_to_mean"),
    ("lead_time", "outsourced_lead_time"),
    ("service_level", "shortage_cost"),
    ("prices",),
)


def items_in(sheet: Sheet, vocabulary: Vocabulary) -> pd.DataFrame:
    try:
        return _items(FileContext(sheet, vocabulary))
    except InputError as error:
        headers = listed([repr(column.header) for column in sheet.columns if column.header], 500)
        seen = f"The headers are {headers}" if headers else "There is no header"
        raise InputError(f"{error}. {seen}") from None


@np.errstate(all="ignore")  # a value that overflows fails its range
def _items(context: FileContext) -> pd.DataFrame:
    sheet, numbers, sources = context.sheet, context.numbers, sources_in(context)
    if not sheet.places:
        raise InputError("it has a header but no items; it must have at least one")
    unknown = context.others_than(source.column for source in sources)
    unknown = [column for column in unknown if not context.is_ignored(column)]
    no_machine = is_without_machine(sources, unknown)
    past, has_settings = _history(context, sources, unknown), bool(context.instructions.defaults)
    if all(source.is_set if has_settings else source.is_tentative for source in sources):
        raise InputError(
            f'no header names a field; say which is which, as in {_ANY_COLUMN}demand_rate". '
            f"Every item needs {', '.join(REQUIRED)}"
        )
    sources += prices_as_unit_cost(sources, unknown) if no_machine else []
    sources = [source for source in qualified(sources) if not stays_unread(source, context)]
    numeric = [source for source in sources if source.target.is_number]
    _settle_marks(context, [s.column for s in numeric if not (s.is_tentative or s.is_set)])

    words, read = dict[str, list[Cell]](), list[Source]()
    for name in dict.fromkeys(source.name for source in sources if source not in numeric):
        cells, worded = read_words([source for source in sources if source.name == name], context)
        words, read = words | ({name: cells} if cells else {}), read + worded
        numeric += base_prices(cells, worded, numeric) if name == "prices" else []
    reader = FieldReader(context)
    reader.read(numeric)
    columns = [source.column for source in (*reader.chosen.values(), *reader.joined, *read)]
    if hidden := [column.label for column in columns if column.hidden]:
        sheet.notes.append(f"{listed(hidden)}: hidden, but read like the others")
    for name in QUALIFIERS.keys() & numbers.keys():
        sheet.faults |= {row: cell.reason for row, cell in numbers.pop(name).bad.items()}

    others = other_columns.titled(context, context.others_than(columns), "delivery" in words)
    other_columns.refuse_near_misses(context, others)
    other_columns.warn_of_qualifiers(context, [*others.values()], [*reader.chosen.values()])
    prices = words.get("prices", [])
    settle_kinds(context, no_machine, context.among([row for row, x in enumerate(prices) if x]))
    varied = context.instructions.parameters.keys() & context.instructions.varied
    _refuse_missing({*numbers, *words, *varied}, context.vocabulary, unknown)
    if (context.has("service_level") & context.has("shortage_cost")).all():
        either = (reader.chosen[name].to_ignore for name in _NEEDED[2] if name in reader.chosen)
        mend = " or ".join(either) or "--set for only one"
        raise InputError(f"a service_level and a shortage_cost each set the buffer; give {mend}")
    settle_rules(context, {s.gives: s for s in sources if s.is_set} | reader.chosen, no_machine)
    for row, reason in sheet.faults.items():
        typed = reader.chosen[REQUIRED[0]].typed(row) if REQUIRED[0] in reader.chosen else ""
        numbers[REQUIRED[0]].bad[row] = Unreadable(f"{typed} (?)", reason)
    _note_fixed_decisions(context)
    other_columns.note_unread(context, others, past)

    words |= {"prices": prices_as_text(prices, context)} if prices else {}
    table = {name: _series(numbers[name]) for name in context.vocabulary.fields if name in numbers}
    table |= {name: pd.Series(cells, dtype=object) for name, cells in words.items()}
    table |= {title: other_columns.as_series(context, title, others[title]) for title in others}
    if "name" in table:
        table = {"name": table["name"]} | table
        _note_repeated_names(table["name"], sheet)
    return pd.DataFrame(table, copy=False)


def _settle_marks(context: FileContext, columns: list[Column]) -> None:
    marks, delimiter = marks_shown(column.cells for column in columns), context.sheet.delimiter
    is_ours = context.results and delimiter == "," and marks <= {"."}
    stated = context.instructions.decimal or ("." if is_ours else None)
    context.convention = Convention(stated, marks, delimiter)


def _history(context: FileContext, sources: list[Source], unknown: list[Column]) -> list[Column]:
    """The columns of a history, if it gives what no other column does. It joins the sources."""
    told = [s for s in sources if s.name == "demand_rate" and s.is_instructed and not s.is_set]
    found = histories([column.header for column in unknown])
    if len(told) >= FEWEST_PERIODS and told[0].unit.period and len({s.unit for s in told}) == 1:
        sources[:] = [source for source in sources if source not in told]
        unknown, found = [s.column for s in told], [([*range(len(told))], told[0].unit)]
    given = {source.gives for source in sources if not source.column.cells.blank.all()}
    given |= {"demand_std"} if "variance_to_mean" in given else set()
    lacking = sorted({"demand_rate", "demand_std"} & context.vocabulary.fields.keys() - given)
    if not lacking or not found:
        return []
    (positions, unit), *rivals = found
    columns = [unknown[at] for at in positions]
    _settle_marks(context, [*columns, *(source.column for source in sources if not source.is_set)])
    sources[:0] = [history_source(columns, unit, name, context) for name in lacking]
    for label in (unknown[positions[0]].label for positions, _ in rivals):
        context.sheet.warnings.append(f"{label} starts another history, which is not read")
    return columns


def _note_fixed_decisions(context: FileContext) -> None:
    decisions = ("shipments", "outsourced_share")
    if fixed := [name for name in decisions if not np.isnan(context.known[name]).all()]:
        origin = "this is the output of an earlier run, so " if context.results else ""
        context.sheet.notes.append(
            f"{origin}the decisions {' and '.join(fixed)} are now fixed where their cells are "
            "filled; empty a cell to have that decision optimised"
        )


def _note_repeated_names(names: pd.Series, sheet: Sheet) -> None:
    if len(repeated := names[names.duplicated() & (names != "")].unique()):
        rows = (names == repeated[0]).to_numpy()
        more = f", as have {len(repeated) - 1:,} more names" * (len(repeated) > 1)
        sheet.notes.append(
            f"the name {repeated[0]!r} is repeated ({sheet.where(rows)}){more}. Each is an item "
            f"of its own; {flag('item', sheet.places[np.flatnonzero(rows)[1]])} picks one"
        )


def _refuse_missing(given: set[str], vocabulary: Vocabulary, unknown: list[Column]) -> None:
    fields, extensions = vocabulary.fields, vocabulary.instructions.extensions
    missing = [name for name, field in fields.items() if field.required and name not in given]
    unset = {n for n in fields if all(getattr(x, n, "") in (None, "", {}) for x in extensions)}
    missing += [names[0] for names in _NEEDED if set(names) <= unset - given - set(missing)]
    if missing:
        settings = " ".join(flag("set", f"{name}=VALUE") for name in missing)
        units = "; ".join(f"{name} is in {fields[name].unit or 'its own unit'}" for name in missing)
        raise InputError(
            f"there is no column for {' or '.join(missing)}. If one has another header, give "
            f'{_ANY_COLUMN}{missing[0]}"; else give {settings} ({units}, unless the VALUE says '
            f"otherwise){''.join(_OTHER_FORMS.get(name, '') for name in missing)}"
            + "".join(
                f". {each.label} may be a speed; if it is not, give {flag('ignore', each.handle)}"
                for each in (speeds_among(unknown) if "production_rate" in missing else ())
            )
        )


def _series(numbers: Numbers) -> pd.Series:
    cells = numbers.values.astype(object) if numbers.bad else numbers.values
    for row, cell in numbers.bad.items():
        cells[row] = cell
    return pd.Series(cells, dtype=cells.dtype)
