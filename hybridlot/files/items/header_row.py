"""The columns of one sheet, as their headers and the caller's instructions describe them."""

from collections import Counter

from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.headers import (
    Meaning,
    Vocabulary,
)
from hybridlot.files.vocabulary.synonyms import key_of
from hybridlot.solvers.table import earlier_results


class HeaderRow:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.sheet, self.vocabulary = sheet, vocabulary
        self.results = earlier_results(column.header for column in sheet.columns)
        self._counts = Counter(key_of(column.header) for column in sheet.columns)

    def handle(self, column: Column) -> str:
        """What a flag calls this column: its header if that is unique, and else its place."""
        is_unique = column.header and self._counts[key_of(column.header)] == 1
        return column.header if is_unique or column.place == "key" else column.place

    def meaning(self, column: Column) -> Meaning | None:
        if column.header in self.results:
            return None
        return self.vocabulary.meaning(column.header, column.place)

    def is_ignored(self, column: Column) -> bool:
        return self.vocabulary.ignores(column.header, column.place)

    def unread(self, sources: list[Source]) -> list[Column]:
        read = {(source.column.place, source.column.header) for source in sources}
        return [each for each in self.sheet.columns if (each.place, each.header) not in read]
