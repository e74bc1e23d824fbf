"""Sorting the lines under a header into items, units and remarks."""

import re
from collections.abc import Callable

import numpy as np

from hybridlot.files.cells import Cell, CellGrid, as_text, is_blank, is_number
from hybridlot.files.grid.totals import totals_among
from hybridlot.files.vocabulary.headers import Vocabulary, name_rank, names_of, unit_apart
from hybridlot.files.vocabulary.numbers import placeholder_in
from hybridlot.files.vocabulary.synonyms import key_of
from hybridlot.files.vocabulary.targets import Target

_UNIT_LABELS = {"unit", "units", "uom", "unitofmeasure", "period", "scale"}
_REMARK_LABELS = {"meaning", "description", "symbol", "note", "notes", "comment", "comments"}
_REMARK_LABELS |= {"ifleftout"}
VALUE_LABELS = {"value", "values"}
COLUMN_LABELS = _UNIT_LABELS | _REMARK_LABELS | VALUE_LABELS


class Lines:
    """`targets` are the fields by column. With `down`, the lines are a file's columns."""

    def __init__(
        self,
        grid: CellGrid,
        headers: list[str],
        targets: dict[int, Target],
        vocabulary: Vocabulary,
        place: Callable[[int], str],
        down: bool,
    ) -> None:
        self._grid, self._headers, self._targets = grid, headers, targets
        self._vocabulary, self._place, self._down = vocabulary, place, down
        self._names = [at for at, header in enumerate(headers) if name_rank(header) is not None]
        self._key = min(targets, key=lambda at: targets[at].name != "demand_rate", default=0)
        self.units: dict[int, str] = {}
        self.dropped: dict[int, str] = {}  # each line that is no item, and its kind
        self.named_as_totals: list[int] = []
        self.kept: set[str] = set()  # the values of --keep that named a line

    def items(self, first: int) -> np.ndarray:
        is_item = np.any([~column.blank for column in self._grid.columns], axis=0)
        is_item[:first] = False
        if self._targets:
            self._sort_words(is_item)
            fields = [self._key, *(self._targets.keys() - {self._key})]
            for row, is_total in totals_among(self._grid, is_item.copy(), fields, self._names):
                if not self._is_kept(row):
                    is_item[row] = not is_total
                    self.dropped |= {row: "total"} if is_total else {}
                    self.named_as_totals += [row] * (not is_total)
        return np.flatnonzero(is_item)

    def label(self, row: int) -> str:
        line = self._grid.row(row)
        return next(filter(None, map(as_text, [*(line[at] for at in self._names), *line])))

    def _is_kept(self, row: int) -> bool:
        names = names_of(self.label(row), self._place(row)) if self._vocabulary.kept else []
        self.kept.update(named := self._vocabulary.kept.keys() & names)
        return bool(named)

    def _sort_words(self, is_item: np.ndarray) -> None:
        """Look at each line that has no plain number under the demand."""
        demands = self._grid.columns[self._key]
        is_plain = ~np.isnan(demands.plain_numbers) & ~demands.matches("^000$")
        first_item, remark = min(np.flatnonzero(is_item & is_plain)[:1], default=len(demands)), None
        for row in np.flatnonzero(is_item & ~is_plain).tolist():
            if row > first_item and is_number(demands[row]):
                continue
            line = self._grid.row(row)
            kind = self._kind_of(line, is_first=row < first_item)
            if kind == "item" or self._is_kept(row):
                first_item = min(first_item, row)
                continue
            if kind == "header" and row > first_item:
                is_item[row:], self.dropped[row] = False, "table"
                break
            is_item[row], self.dropped[row] = False, "remark" if kind == "header" else kind
            if kind == "units":
                self._take_units(line)
            elif kind == "remark" and row > first_item and _lead(line) not in _REMARK_LABELS:
                remark = remark or row
        if self._down and remark and is_item[remark:].any():  # they have labels of their own
            is_item[remark:], self.dropped[remark] = False, "table"

    def _take_units(self, line: list[Cell]) -> None:
        for at in self._targets:
            text = as_text(line[at])
            if text and text != self._headers[at] and not placeholder_in(text):
                self.units[at] = f"{self.units.get(at, '')} {text}".strip()

    def _kind_of(self, line: list[Cell], is_first: bool) -> str:
        fields = {at: as_text(line[at]) for at in self._targets if not is_blank(line[at])}
        has_demand, is_alone = is_number(line[self._key]), len(set(map(as_text, line)) - {""}) == 1
        is_marked = re.match("#" if is_alone else r"#(?!\w)", as_text(line[0]))  # #12 is a name
        if is_marked and not has_demand and not placeholder_in(line[0]):
            has_numbers = any(is_number(line[at]) for at in fields)  # as "# 8 screw" may
            return "remark" if has_numbers and _lead(line) not in _REMARK_LABELS else "comment"
        stated = {at: text for at, text in fields.items() if text != self._headers[at]}
        if (fields and not stated) or (_lead(line) in _REMARK_LABELS and not has_demand):
            return "remark"  # such as the header again
        words = {at: text for at, text in stated.items() if not placeholder_in(text)}
        units = [at for at in words if unit_apart(words[at], self._targets[at]) is not None]
        numbers = [at for at in words if is_number(line[at])]
        may_be_units = is_first or self._down
        lacks_name = bool(self._names) and all(is_blank(line[at]) for at in self._names)
        if numbers:  # "1000 units" is a unit, but only among others, or alone on its line
            is_clear = len(numbers) < len(units) or (lacks_name and len(words) == 1)
            return "units" if may_be_units and is_clear and len(units) == len(words) else "item"
        if _lead(line) in _UNIT_LABELS or (may_be_units and 2 * len(units) > len(words)):
            return "units"
        if is_alone and not (is_first and words):
            return "remark"  # a heading or a footnote
        if self._down:
            return "units" if 2 * len(units) >= len(words) > 0 else "remark" if words else "item"
        if self._vocabulary.fields_named(line) > 1:
            return "header"
        looks_like_units = units or any(re.search(r"[/(\[]|^per ", text) for text in words.values())
        # Any other row of words may be a mistyped item.
        return "units" if is_first and words and (looks_like_units or lacks_name) else "item"


def _lead(line: list[Cell]) -> str:
    return key_of(next(filter(None, map(as_text, line))))
