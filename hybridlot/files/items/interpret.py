"""From a sheet of cells to a table of items, with a note of all that was not literal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hybridlot.files.grid.cells import Cells
from hybridlot.files.grid.lines import is_number
from hybridlot.files.grid.sheet import Column, Sheet, as_text, is_blank
from hybridlot.files.instructions import Instructions, flag
from hybridlot.files.items.columns import Numbers
from hybridlot.files.items.delivery import read_delivery
from hybridlot.files.items.doubts import passing_warning, to_read
from hybridlot.files.items.fields import Fields
from hybridlot.files.items.header_row import HeaderRow
from hybridlot.files.items.kinds import is_without_machine, settle_kinds
from hybridlot.files.items.other_columns import other_columns, passed_through, refuse_near_misses
from hybridlot.files.items.size_rules import settle_rules
from hybridlot.files.items.sources import Source, with_unit_cells
from hybridlot.files.vocabulary.headers import (
    Certainty,
    Meaning,
    Vocabulary,
    meaning_of,
    named_field,
    names_of,
)
from hybridlot.files.vocabulary.numbers import Convention, marks_shown
from hybridlot.files.vocabulary.synonyms import is_of_plant, key_of, words_of
from hybridlot.files.vocabulary.units import Unit, unit_of
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.wording import listed
from hybridlot.solvers.table import RANGES, REQUIRED, Unreadable

_PRICES = {"price", "unitprice", "priceperunit", "price/unit", "cost", "unitvalue"}
_UNIT_WORDS = {"unit", "units", "uom", "period", "basis", "per", "frequency"}


class Interpreter:
    def __init__(self, sheet: Sheet, instructions: Instructions, vocabulary: Vocabulary) -> None:
        self.sheet, self.instructions, self.vocabulary = sheet, instructions, vocabulary
        self.headers = HeaderRow(sheet, vocabulary)

    def frame(self) -> pd.DataFrame:
        try:
            return self._frame()
        except InputError as error:
            headers = [repr(column.header) for column in self.sheet.columns if column.header]
            seen = f"The headers are {listed(headers, 40)}" if headers else "There is no header"
            raise InputError(f"{error}. {seen}") from None

    def _frame(self) -> pd.DataFrame:
        sheet, sources, defaults = self.sheet, self._sources(), self._defaults()
        if not sheet.places:
            raise InputError("it has a header but no items; it must have at least one")
        if all(source.is_tentative for source in sources) and not (sources and defaults):
            raise InputError(
                f'no header names a field; say which is which, as in {_ANY_COLUMN}demand_rate". '
                f"Every item needs {', '.join(REQUIRED)}"
            )
        unknown = [
            column for column in self.headers.unread(sources) if not self.headers.is_ignored(column)
        ]
        no_machine = is_without_machine([*sources, *defaults], unknown)
        sources += self._price_as_unit_cost([*sources, *defaults]) if no_machine else []
        sources = [source for source in sources if not self._stays_unread(source)]
        delivery, worded = read_delivery(_of_delivery(sources), _of_delivery(defaults), sheet)
        marks = marks_shown(
            source.column.cells
            for source in sources
            if not source.is_tentative and source.gives != ("delivery",)
        )
        is_ours = self.headers.results and sheet.delimiter == "," and marks <= {"."}
        stated = self.instructions.decimal or ("." if is_ours else None)
        fields = Fields(
            sheet, Convention(stated, marks, sheet.delimiter), self.instructions.calendar
        )
        fields.read(sources, defaults)
        numbers, read = fields.numbers, [*fields.chosen.values(), *fields.joined, *worded]
        if hidden := [source.column.label for source in read if source.column.hidden]:
            sheet.notes.append(f"{listed(hidden)}: hidden, but read like the others")

        others = other_columns(self.headers, self.headers.unread(read), delivery is not None)
        refuse_near_misses(self.headers, others, numbers)
        settle_kinds(numbers, sheet, no_machine)
        _refuse_missing(numbers)
        settle_rules(
            numbers, {each.gives[0]: each for each in defaults} | fields.chosen, sheet, no_machine
        )
        for row, reason in sheet.faults.items():
            typed = fields.chosen[REQUIRED[0]].typed(row) if REQUIRED[0] in fields.chosen else ""
            numbers[REQUIRED[0]].bad[row] = Unreadable(f"{typed} (?)", reason)
        self._note_fixed_decisions(numbers)

        table = {name: _series(numbers[name]) for name in RANGES if name in numbers}
        table |= {} if delivery is None else {"delivery": delivery}
        table |= {
            title: passed_through(self.headers, column, title) for title, column in others.items()
        }
        if passed := [repr(title) for title in others if title not in ("name", "cost_model")]:
            sheet.notes.append(f"{listed(passed, 10)}: not a field, so passed through unread")
        if "name" in table:
            table = {"name": table["name"]} | table
            self._note_repeated_names(table["name"])
        return pd.DataFrame(table, copy=False)

    def _sources(self) -> list[Source]:
        columns, vocabulary = self.sheet.columns, self.vocabulary
        present = {name for column in columns for name in names_of(column.header, column.place)}
        for option, given in (("--column", vocabulary.renamed), ("--ignore", vocabulary.ignored)):
            for absent in sorted(given.keys() - present):
                raise InputError(f"{option} names {given[absent]!r}, which is not a header")
        unit_columns = [column for column in columns if self._gives_units(column)]
        sources = [
            Source(column, meaning, self.headers.handle(column), column.among_results)
            for column in columns
            if (meaning := self.headers.meaning(column))
            and meaning.target != "name"
            and not any(column is units for units in unit_columns)
            and not _is_only_text(column.cells, meaning)
        ]
        sources = [source for source in sources if not source.is_a_result()]
        # "Annual ordering cost" can only be a total, so "Annual holding cost" may be one too.
        if any(source.is_yearly_total() for source in sources):
            for source in sources:
                source.may_be_total |= bool(source.meaning.unit and source.meaning.unit.period)
        for units in unit_columns:
            sources = self._with_units(sources, units)
        return sources

    def _stays_unread(self, source: Source) -> bool:
        """What an earlier run passed through must pass again, or its costs would change."""
        results = self.headers.results
        if not is_of_plant(source.meaning.target) or source.is_instructed:
            return False
        if source.column.cells.blank.all():
            return source.is_tentative
        knew_the_field = "run_size" in results and not source.is_tentative
        if results and not knew_the_field:
            doubt = (
                f"the run that wrote this file did not read it. To read it, give {to_read(source)}"
            )
            self.sheet.warnings.append(passing_warning(source, doubt))
        return bool(results) and not knew_the_field

    def _gives_units(self, column: Column) -> bool:
        """Whether a column such as "Demand period" holds a period or a scale for each item."""
        if not _UNIT_WORDS.intersection(words_of(column.header)[-1:]):
            return False
        if self.vocabulary.ignores(column.header, column.place):
            return False
        if not np.isnan(column.cells.plain_numbers).all():
            return False
        texts = set(map(as_text, column.cells.tolist())) - {""}
        if not texts or any(map(is_number, texts)):
            return False
        # An MOQ in cases must not be taken for pieces, though "cases" is no unit that we know.
        subject = meaning_of(" ".join(words_of(column.header)[:-1]))
        is_of_a_plant = subject is not None and is_of_plant(subject.target)
        return is_of_a_plant or any(unit_of(words_of(text)) for text in texts)

    def _with_units(self, sources: list[Source], units: Column) -> list[Source]:
        words = [word for word in words_of(units.header) if word not in _UNIT_WORDS]
        if meaning := meaning_of(" ".join(words)):
            return [
                with_unit_cells(each, units) if each.meaning.target == meaning.target else each
                for each in sources
            ]
        if set(words) <= {"time"}:
            self.sheet.warnings.append(
                f"{units.label} holds periods or scales, which are not applied to any column; "
                'for each that they concern, give --column "HEADER=FIELD (UNIT)"'
            )
        return sources

    def _defaults(self) -> list[Source]:
        defaults = []
        for name, value in self.instructions.defaults.items():
            if is_blank(value):
                raise InputError(
                    f"--set gives {name} no value; write {flag('set', f'{name}=VALUE')}"
                )
            meaning = replace(
                named_field(name, "--set"), is_guess=name in ("yield", "holding_rate")
            )
            cell = value.item() if isinstance(value, np.generic) else value
            cells = Cells([cell] * len(self.sheet.places))
            defaults.append(Source(Column(name, "--set", cells), meaning, name))
        return defaults

    def _price_as_unit_cost(self, sources: list[Source]) -> list[Source]:
        """In a table of bought parts with no other cost of a unit, the price is that cost."""
        if any(source.gives[0] in ("unit_cost", "outsourced_unit_cost") for source in sources):
            return []
        found = []
        for column in self.headers.unread(sources):
            name, bracket, unit = column.header.partition("(")
            if key_of(name).strip("$€£") in _PRICES and not self.headers.is_ignored(column):
                meaning = meaning_of(f"unit_cost {bracket}{unit}") or Meaning(
                    "unit_cost", Unit(), ""
                )
                meaning = replace(meaning, certainty=Certainty.LIKELY, is_guess=True)
                found.append(Source(column, meaning, self.headers.handle(column)))
        return found

    def _note_fixed_decisions(self, numbers: dict[str, Numbers]) -> None:
        decisions = [name for name in ("shipments", "outsourced_share") if name in numbers]
        if fixed := [name for name in decisions if not np.isnan(numbers[name].values).all()]:
            origin = "this is the output of an earlier run, so " if self.headers.results else ""
            self.sheet.notes.append(
                f"{origin}the decisions {' and '.join(fixed)} are now fixed where their cells are "
                "filled; empty a cell to have that decision optimised"
            )

    def _note_repeated_names(self, names: pd.Series) -> None:
        repeated = names[names.duplicated() & (names != "")].unique()
        if len(repeated):
            rows = np.flatnonzero(names == repeated[0]).tolist()
            more = f", as have {len(repeated) - 1:,} more names" * (len(repeated) > 1)
            self.sheet.notes.append(
                f"the name {repeated[0]!r} is repeated ({self.sheet.where(rows)}){more}. Each is "
                f"an item of its own; {flag('item', self.sheet.places[rows[1]])} picks one"
            )


_ANY_COLUMN = '--column "HEADER='
_OTHER_FORMS = {
    "holding_cost": f'. For a share of the unit cost, give {_ANY_COLUMN}holding_rate"',
    "production_rate": ". If a lot arrives at once, give --set production_rate=inf",
}


def _of_delivery(sources: list[Source]) -> list[Source]:
    return [source for source in sources if source.gives == ("delivery",)]


def _refuse_missing(numbers: dict[str, Numbers]) -> None:
    if missing := [name for name in REQUIRED if name not in numbers]:
        settings = " ".join(flag("set", f"{name}=VALUE") for name in missing)
        units = "; ".join(f"{name} is in {FIELDS[name].unit}" for name in missing)
        raise InputError(
            f"there is no column for {' or '.join(missing)}. If one has another header, give "
            f'{_ANY_COLUMN}{missing[0]}"; else give {settings} ({units}, unless the VALUE says '
            f"otherwise){''.join(_OTHER_FORMS.get(name, '') for name in missing)}"
        )


def _is_only_text(cells: Cells, meaning: Meaning) -> bool:
    """A column of words is no field if its header is one letter, or only a likely name."""
    if len(meaning.key) > 1 and meaning.certainty is not Certainty.LIKELY:
        return False
    filled = cells.take(np.flatnonzero(~cells.blank)[:1000]).tolist()
    is_enough = len(filled) > 1 or meaning.certainty is Certainty.LIKELY
    return is_enough and not any(is_number(cell) or as_text(cell) == "inf" for cell in filled)


def _series(numbers: Numbers) -> pd.Series:
    if not numbers.bad:
        return pd.Series(numbers.values)
    cells = numbers.values.astype(object)
    for row, cell in numbers.bad.items():
        cells[row] = cell
    return pd.Series(cells, dtype=object)
