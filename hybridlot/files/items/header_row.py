"""The columns of one sheet, as their headers and the caller's instructions describe them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from hybridlot.files.cells import CellColumn, as_text, is_blank, is_number
from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.instructions import Instructions, flag
from hybridlot.files.items.doubts import pass_through
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.headers import Certainty, Meaning, Vocabulary, names_of, unit_apart
from hybridlot.files.vocabulary.synonyms import key_of, words_of
from hybridlot.files.vocabulary.targets import NAME, QUALIFIERS, TARGETS
from hybridlot.files.vocabulary.units import IN_AN_HOUR, Unit, unit_of
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import earlier_results

_PRICES = {"price", "unitprice", "priceperunit", "price/unit", "cost", "unitvalue"}
_UNIT_WORDS = {"unit", "units", "uom", "period", "basis", "per", "frequency"}
_TAKEN_AS_TYPED = ("yield", "holding_rate")  # whose --set may be 0.25 or 25


class HeaderRow:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.sheet, self.vocabulary = sheet, vocabulary
        self.results = earlier_results(column.header for column in sheet.columns)
        counts = Counter(key_of(column.header) for column in sheet.columns)
        for column in sheet.columns:
            is_unique = column.header and counts[key_of(column.header)] == 1
            column.handle = column.header if is_unique or column.place == "key" else column.place
        present = {name for each in sheet.columns for name in names_of(each.header, each.place)}
        for option, given in (("--column", vocabulary.renamed), ("--ignore", vocabulary.ignored)):
            for absent in sorted(given.keys() - present):
                raise InputError(f"{option} names {given[absent]!r}, which is not a header")

    def meaning(self, column: Column) -> Meaning | None:
        is_result = column.header in self.results
        return None if is_result else self.vocabulary.meaning(column.header, column.place)

    def is_ignored(self, column: Column) -> bool:
        return self.vocabulary.ignores(column.header, column.place)

    def unread(self, sources: list[Source]) -> list[Column]:
        read = {(source.column.place, source.column.header) for source in sources}
        return [each for each in self.sheet.columns if (each.place, each.header) not in read]

    def sources(self) -> list[Source]:
        unit_columns = list(filter(self._gives_units, self.sheet.columns))
        sources = [
            Source(column, meaning, column.among_results)
            for column in self.sheet.columns
            if (meaning := self.meaning(column))
            and meaning.target is not NAME
            and not (column in unit_columns or _is_only_text(column, meaning))
            and not _is_a_result(column, meaning)
        ]
        # "Annual ordering cost" can only be a total, so "Annual holding cost" may be one too.
        periodic = [each for each in sources if each.meaning.unit and each.meaning.unit.period]
        for source in periodic * any(each.gives.endswith("setup_cost") for each in periodic):
            source.may_be_total = True
        for units in unit_columns:
            self._join_units(sources, units)
        return sources

    def defaults(self, instructions: Instructions) -> list[Source]:
        defaults = []
        for name, value in instructions.defaults.items():
            if is_blank(value):
                raise InputError(
                    f"--set gives {name} no value; write {flag('set', f'{name}=VALUE')}"
                )
            meaning = self.vocabulary.named_field(name, "--set")
            cells = CellColumn(
                [value.item() if isinstance(value, np.generic) else value] * len(self.sheet.places)
            )
            column = Column(name, "--set", cells, handle=name)
            defaults.append(Source(column, replace(meaning, is_guess=name in _TAKEN_AS_TYPED)))
        return defaults

    def stays_unread(self, source: Source) -> bool:
        """What an earlier run passed through must pass again, or its costs would change."""
        if not source.target.field.plant or source.is_instructed:
            return False
        if source.column.cells.blank.all():
            return source.is_tentative
        was_unread = bool(self.results) and ("run_size" not in self.results or source.is_tentative)
        if was_unread:
            doubt = "the run that wrote this file did not read it. To read it, give"
            pass_through(source, self.sheet, f"{doubt} {source.to_read()}")
        return was_unread

    def _gives_units(self, column: Column) -> bool:
        """Whether a column such as "Demand period" holds a period or a scale for each item."""
        *subject, last = ["", *words_of(column.header)]
        own = self.meaning(column)
        if (
            last not in _UNIT_WORDS
            or self.is_ignored(column)
            or (own and own.target.name in QUALIFIERS)
        ):
            return False
        texts = set(map(as_text, column.cells.tolist())) - {""}
        if not texts or any(map(is_number, texts)):
            return False
        # An MOQ in drums must not be taken for pieces, though "drums" is no unit that we know.
        meaning = self.vocabulary.as_written(" ".join(subject))
        is_of_a_plant = meaning is not None and meaning.target.field.plant
        return is_of_a_plant or any(unit_of(words_of(text)) for text in texts)

    def _join_units(self, sources: list[Source], units: Column) -> None:
        words = [word for word in words_of(units.header) if word not in _UNIT_WORDS]
        meaning = self.vocabulary.as_written(" ".join(words))
        for source in (each for each in sources if meaning and each.target == meaning.target):
            pairs = zip(source.column.cells.tolist(), units.cells.tolist(), strict=True)
            cells = [as_text(x) and f"{as_text(x)} {as_text(unit)}".strip() for x, unit in pairs]
            source.column = replace(source.column, cells=CellColumn(cells))
        if not meaning and set(words) <= {"time"}:
            self.sheet.warnings.append(
                f"{units.label} holds periods or scales, which are not applied to any column; "
                'for each that they concern, give --column "HEADER=FIELD (UNIT)"'
            )

    def prices_as_unit_cost(self, sources: list[Source]) -> list[Source]:
        """In a table of bought parts with no other cost of a unit, the price is that cost."""
        if any(source.gives in ("unit_cost", "outsourced_unit_cost") for source in sources):
            return []
        # "Price per 100" and "Price/kg" are read only where a holding rate cannot do without.
        is_needed = any(
            each.name == "holding_rate" or "%" in each.column.header for each in sources
        )
        found = []
        for column in self.unread(sources):
            name = re.split(r"\(| per |/" if is_needed else r"\(", column.header)[0]
            if key_of(name).strip("$€£") in _PRICES and not self.is_ignored(column):
                unit = unit_apart(column.header[len(name) :], TARGETS["unit_cost"])
                found.append(
                    Source(column, Meaning(TARGETS["unit_cost"], "price", Certainty.LIKELY, unit))
                )
        return found


def qualified(sources: list[Source]) -> list[Source]:
    """Tell each column of its qualifier, and leave out a qualifier that concerns no column."""
    given = {each.name: each for each in sources if each.name in QUALIFIERS}
    for source in sources:
        words = {*words_of(source.column.header), source.meaning.key}
        is_of_cycles = (
            re.search("cycle|shot|stroke", " ".join(words))
            and not (source.meaning.unit or Unit()).each
        )
        if source.name in ("unit_cost", "outsourced_unit_cost", "prices") and not source.is_set:
            source.qualifier = "price_unit"
        elif source.gives == "production_rate" and is_of_cycles:
            source.qualifier = "pieces_per_cycle"
    unused = given.keys() - {source.qualifier for source in sources}
    for source in (given[name] for name in unused if given[name].is_instructed):
        what = "a price" if source.name == "price_unit" else "a cycle time"
        raise InputError(f"{source.name} is given, but no column is read as {what}")
    return [source for source in sources if source.name not in unused]


def _is_only_text(column: Column, meaning: Meaning) -> bool:
    """A column of words is no field if its header is one letter, or only a likely name."""
    if len(meaning.key) > 1 and meaning.certainty is not Certainty.LIKELY:
        return False
    filled = column.cells.take(np.flatnonzero(~column.cells.blank)[:1000]).tolist()
    is_enough = len(filled) > 1 or meaning.certainty is Certainty.LIKELY
    return is_enough and not any(
        is_number(c) or re.match(r"inf$|per \d", as_text(c)) for c in filled
    )


def _is_a_result(column: Column, meaning: Meaning) -> bool:
    """A "cycle time" of days is the time between lots, and "unit costs" may be a year's."""
    if meaning.certainty is not Certainty.LIKELY or meaning.key not in ("unitcosts", "cycletime"):
        return False
    unit = unit_apart(column.unit, meaning.target) or meaning.unit or Unit()
    is_long = meaning.key == "cycletime" and unit.period not in (None, *IN_AN_HOUR)
    return is_long or column.among_results
