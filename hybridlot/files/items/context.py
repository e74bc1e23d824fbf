"""A sheet while it is being read: what its headers mean, and the fields that are known so far."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.vocabulary.headers import Certainty, Meaning, Vocabulary, names_of
from hybridlot.files.vocabulary.numbers import Convention, Placeholder
from hybridlot.files.vocabulary.periods import histories
from hybridlot.files.vocabulary.synonyms import key_of
from hybridlot.files.vocabulary.units import Unit
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.results import earlier_results
from hybridlot.solvers.table import Unreadable


@dataclass
class Numbers:
    """A column's values, NaN where a cell holds no number. The dicts are by item."""

    values: np.ndarray
    units: dict[int, Unit] = field(default_factory=dict)  # of cells that state their own
    bad: dict[int, Unreadable] = field(default_factory=dict)
    placeholders: dict[int, Placeholder] = field(default_factory=dict)
    readings: dict[str, list[int]] = field(default_factory=dict)  # how, and which items

    def dashes(self) -> list[int]:
        """The items that have a dash, which in a demand is 0. "n/a" is not."""
        nothing = [row for row, kind in self.placeholders.items() if kind is Placeholder.NOTHING]
        return [row for row in nothing if not any(map(str.isalpha, self.bad[row]))]


class FileContext:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.sheet, self.size, self.vocabulary = sheet, len(sheet.places), vocabulary
        self.instructions = vocabulary.instructions
        self.convention = Convention(self.instructions.decimal, frozenset(), ",")
        self.results = earlier_results(column.header for column in sheet.columns)
        self.numbers: dict[str, Numbers] = {}
        self.known: dict[str, np.ndarray] = defaultdict(lambda: np.full(self.size, np.nan))
        self.measures = np.broadcast_to("piece", self.size)  # what each demand is counted in
        found = histories([column.header for column in sheet.columns])
        self._periods = {sheet.columns[at] for positions, _ in found for at in positions}
        counts = Counter(key_of(column.header) for column in sheet.columns)
        for column in sheet.columns:
            is_unique = column.header and counts[key_of(column.header)] == 1
            column.handle = column.header if is_unique or column.place == "key" else column.place
        present = {name for each in sheet.columns for name in names_of(each.header, each.place)}
        for option, given in (("--column", vocabulary.renamed), ("--ignore", vocabulary.ignored)):
            for absent in sorted(given.keys() - present):
                raise InputError(f"{option} names {given[absent]!r}, which is not a header")

    def meaning(self, column: Column) -> Meaning | None:
        meaning = self.vocabulary.meaning(column.header, column.place)
        is_period = column in self._periods and meaning and meaning.certainty < Certainty.INSTRUCTED
        return None if column.header in self.results or is_period else meaning

    def is_ignored(self, column: Column) -> bool:
        return self.vocabulary.ignores(column.header, column.place)

    def others_than(self, columns: Iterable[Column]) -> list[Column]:
        read = {(column.place, column.header) for column in columns}
        return [each for each in self.sheet.columns if (each.place, each.header) not in read]

    def column(self, name: str) -> Numbers:
        """A field's numbers, which are added if it has none."""
        return self.numbers.setdefault(name, Numbers(np.full(self.size, np.nan)))

    def has(self, name: str) -> np.ndarray:
        """Which items have something in this field, even if it is no number."""
        numbers = self.numbers.get(name) or Numbers(np.full(self.size, np.nan))
        return np.asarray(~np.isnan(numbers.values) | self.among(list(numbers.bad)))

    def among(self, rows: list[int] | np.ndarray) -> np.ndarray:
        return np.isin(np.arange(self.size), rows)
