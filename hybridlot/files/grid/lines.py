"""Sorting the lines under a header into items, units, remarks and totals."""

import contextlib
import re
from typing import Any

import numpy as np

from hybridlot.files.grid.cells import Grid
from hybridlot.files.grid.sheet import Formatted, as_text, is_blank
from hybridlot.files.vocabulary.headers import Vocabulary, name_rank, unit_apart
from hybridlot.files.vocabulary.numbers import placeholder_in
from hybridlot.files.vocabulary.synonyms import key_of, words_of

_UNIT_LABELS = {"unit", "units", "uom", "unitofmeasure", "period", "scale"}
_REMARK_LABELS = {"meaning", "description", "symbol", "note", "notes", "comment", "comments"}
_REMARK_LABELS |= {"ifleftout"}
VALUE_LABELS = {"value", "values"}
COLUMN_LABELS = _UNIT_LABELS | _REMARK_LABELS | VALUE_LABELS
_TOTAL = r"(grand |sub[ -]?)?totals?|sum|average|avg|(zwischen|gesamt)?summe|gesamt|totale"
_TOTAL += r"|all (items|parts|products|skus)"
_NUMBER = re.compile(r"(?!\W*(000|1,?000'?s)(?![\d.,]))(\W|[A-Z]{3} ?)*\d")
_LABEL_COLUMNS = 8  # how many columns of text are searched for the label of a total


def is_number(cell: Any) -> bool:
    """Whether a cell starts like a number. The scale "(000s)" does not."""
    if isinstance(cell, str):
        return bool(_NUMBER.match(cell))
    return cell is not None and not isinstance(cell, bool)


class Lines:
    """`targets` are the fields by column. With `down`, the lines are a file's columns."""

    def __init__(
        self,
        grid: Grid,
        headers: list[str],
        targets: dict[int, str],
        first: int,
        vocabulary: Vocabulary,
        down: bool,
    ) -> None:
        self._grid, self._headers, self._targets = grid, headers, targets
        self._vocabulary, self._down = vocabulary, down
        self.units: dict[int, str] = {}
        self.skipped: list[int] = []
        self.not_totals: list[int] = []
        self.second_table: list[int] = []
        self._is_item = np.zeros(len(grid), dtype=bool)
        for column in grid.columns:
            self._is_item[first:] |= ~column.blank[first:]
            if self._is_item[first:].all():
                break
        if targets:
            self._key = next((at for at in targets if targets[at] == "demand_rate"), min(targets))
            self._sort_words()
            self._drop_totals()
        self.items = np.flatnonzero(self._is_item)
        self.skipped.sort()

    def _sort_words(self) -> None:
        """Look at each line that has no plain number under the demand."""
        is_plain = ~np.isnan(self._grid.columns[self._key].plain_numbers)
        is_plain &= ~self._grid.columns[self._key].matches("^000$")
        rows = np.flatnonzero(self._is_item)
        unusual, remark = rows[~is_plain[rows]].tolist(), None
        first_item = min(rows[is_plain[rows]], default=len(self._grid))
        for row in unusual:
            if is_number(self._grid.columns[self._key][row]) and row > first_item:
                continue
            line = self._grid.row(row)
            kind = self._kind_of(line, is_first=row < first_item)
            if kind == "item":
                first_item = min(first_item, row)
                continue
            self._is_item[row] = False
            if kind == "units":
                self._take_units(line)
            elif kind == "header" and row > first_item:
                self._end_at(row)
                break
            elif kind != "comment":
                self.skipped.append(row)
                is_labelled = key_of(_lead(line)) in _REMARK_LABELS
                remark = remark or (row if row > first_item and not is_labelled else None)
        if self._down and remark and self._is_item[remark:].any():
            self._end_at(remark)  # these numbers have labels of their own

    def _end_at(self, row: int) -> None:
        self._is_item[row:] = False
        self.second_table = [row]

    def _take_units(self, line: list[Any]) -> None:
        for at in self._targets:
            text = as_text(line[at])
            if text and text != self._headers[at] and not placeholder_in(text):
                self.units[at] = f"{self.units.get(at, '')} {text}".strip()

    def _kind_of(self, line: list[Any], is_first: bool) -> str:
        lead, fields = _lead(line), {at: line[at] for at in self._targets if not is_blank(line[at])}
        if as_text(line[0]).startswith("#") and not is_number(line[self._key]):
            return "comment"  # with a demand it is an item, with a name such as #12
        stated = {
            at: text for at, cell in fields.items() if (text := as_text(cell)) != self._headers[at]
        }
        if fields and not stated:
            return "remark"  # the header again
        words = {at: text for at, text in stated.items() if not placeholder_in(text)}
        units = [
            at for at, text in words.items() if unit_apart(text, self._targets[at]) is not None
        ]
        numbers = [at for at in words if is_number(fields[at])]
        may_be_units = is_first or self._down
        if key_of(lead) in _UNIT_LABELS and not numbers:
            return "units"
        if key_of(lead) in _REMARK_LABELS and not is_number(line[self._key]):
            return "remark"
        is_named = any(not is_blank(line[at]) for at in self._name_columns())
        lacks_name = bool(self._name_columns()) and not is_named
        if numbers:  # "1000 units" is a unit, but only among others, or alone on its line
            is_clear = len(numbers) < len(units) or (lacks_name and len(words) == 1)
            return "units" if may_be_units and is_clear and len(units) == len(words) else "item"
        if may_be_units and 2 * len(units) > len(words):
            return "units"
        if len({as_text(cell) for cell in line} - {""}) == 1 and not (is_first and words):
            return "remark"  # a heading or a footnote
        if not self._down and self._vocabulary.fields_named(line) > 1:
            return "header"
        looks_like_units = units or any(re.search(r"[/(\[]|^per ", text) for text in words.values())
        if self._down:
            return "units" if 2 * len(units) >= len(words) > 0 else "remark" if words else "item"
        if is_first and words and (looks_like_units or lacks_name):
            return "units"
        return "item"  # a row of words may be a mistyped item

    def _name_columns(self) -> list[int]:
        return [at for at, header in enumerate(self._headers) if name_rank(header) is not None]

    def _drop_totals(self) -> None:
        """Drop each line that is named as a total, or looks like one and sums its neighbours."""
        columns, size = self._grid.columns, len(self._grid)
        texts = [at for at in range(len(columns)) if at not in self._targets][:_LABEL_COLUMNS]
        hinted, unnamed = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
        for at in {*texts, 0}:
            hinted |= columns[at].matches(rf"(?i)^\W*({_TOTAL})\b|\b({_TOTAL})\W*$")
        if names := self._name_columns():
            unnamed = np.all([columns[at].blank for at in names], axis=0) & self._is_item
            unnamed &= 2 * unnamed.sum() < self._is_item.sum()
        suspects = np.flatnonzero((hinted | unnamed) & self._is_item).tolist()
        if not suspects:
            return
        amounts = np.array([_roughly(cell) for cell in columns[self._key].tolist()])
        counted = self._is_item & ~hinted & ~unnamed
        running, counts = np.cumsum(np.where(counted, amounts, 0)), np.cumsum(counted)
        breaks = np.flatnonzero(~counted | (np.arange(size) == size - 1))
        for row in suspects:
            line = self._grid.row(row)
            sums, spans = (
                np.abs(running[breaks] - running[row]),
                np.abs(counts[breaks] - counts[row]),
            )
            spans = spans[
                np.abs(sums - amounts[row]) <= 1e-9 * amounts[row] + 0.5 * (amounts[row] > 100)
            ]
            is_total = (spans > 1).any()
            if hinted[row]:
                outright = re.fullmatch(_TOTAL, " ".join(words_of(_lead(line)))) and counts[row]
                is_total = is_total or outright or self._is_bare(line)
                is_total = is_total or ((spans == 1).any() and self._repeats_above(row, line))
                is_label = re.search(rf"(?i)\b({_TOTAL})\b", _lead(line))
                self.not_totals += [row] * bool(is_label and not is_total)
            if is_total:
                self._is_item[row] = False
                self.skipped.append(row)

    def _is_bare(self, line: list[Any]) -> bool:
        """Whether a line is too empty for an item: no demand or holding cost, or a demand alone."""
        filled = {target for at, target in self._targets.items() if is_number(line[at])}
        has_holding = any(target.startswith("holding") for target in self._targets.values())
        return not filled or (has_holding and not any(t.startswith("holding") for t in filled))

    def _repeats_above(self, row: int, line: list[Any]) -> bool:
        above = self._grid.row(row - 1)
        return all(is_blank(line[at]) or line[at] == above[at] for at in self._targets)


def _lead(line: list[Any]) -> str:
    return next(as_text(cell) for cell in line if not is_blank(cell))


def _roughly(cell: Any) -> float:
    """A number, before the decimal mark is known. A mark before three digits groups thousands."""
    value = cell.value if isinstance(cell, Formatted) else cell
    if isinstance(value, str):
        value = re.sub(r"[^\d.]", "", re.sub(r"[.,](?=\d{3}(\D|$))", "", value).replace(",", "."))
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if np.isfinite(number := float(value)):
            return abs(number)
    return 0.0
