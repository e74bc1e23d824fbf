"""From a sheet of cells to a table of items, with a note of all that was not literal."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from hybridlot.files.columns import Column, Numbers
from hybridlot.files.headers import meaning_of, name_rank
from hybridlot.files.numbers import Convention, marks_shown
from hybridlot.files.sheet import Formatted, Sheet, as_text, is_blank, listed
from hybridlot.files.units import Calendar, conversion, unit_of
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.names import STAND_INS, nearly_named, words_of
from hybridlot.harness.saving import unguarded
from hybridlot.solvers.table import RANGES, REQUIRED, Unreadable, earlier_results

_STAND_IN_NOTES = {
    "x": "the top of a uniform range from 0, so defect_rate and defect_spread are each half of it",
    "beta1": "β1, so outsourced_setup_cost is (1 + β1) times setup_cost",
    "beta2": "β2, so outsourced_unit_cost is (1 + β2) times unit_cost",
    "mtbf": "the mean time between failures, so failure_rate is 1 over it",
}


class Interpreter:
    def __init__(self, sheet: Sheet, calendar: Calendar, decimal: str | None) -> None:
        self.sheet, self.calendar, self.notes = sheet, calendar, sheet.notes
        self.results = earlier_results(sheet.headers)
        self.columns: dict[str, Column] = {}
        self.others: list[int] = []
        self._sort_headers()
        cells = (column.cells for column in self.columns.values())
        written_by_us = frozenset(".") if self.results and sheet.delimiter == "," else None
        marks = marks_shown(chain.from_iterable(cells))
        stated = decimal or ("." if written_by_us and marks <= written_by_us else None)
        self.convention = Convention(stated, marks, sheet.delimiter)

    def _label(self, at: int) -> str:
        return f"{self.sheet.header_places[at]} ({self.sheet.headers[at]!r})"

    def _sort_headers(self) -> None:
        giver: dict[str, int] = {}
        for at, header in enumerate(self.sheet.headers):
            meaning = None if header in self.results else meaning_of(header)
            if meaning is None or _is_only_text(self.sheet.columns[at], meaning.key):
                self.others.append(at)
                continue
            target, stated = meaning.target, self.sheet.units.get(at, "")
            apart = unit_of(words_of(stated), target)
            if meaning.unit is None or apart is None:
                own = f" It is in {FIELDS[target].unit}." if target in FIELDS else ""
                raise InputError(
                    f"{self._label(at)} is {target}, but its unit {stated and f'{stated!r} '}is "
                    f"not understood; convert the values, and name the column {target}.{own}"
                )
            for name in STAND_INS.get(target, (target,)):
                if giver.setdefault(name, at) != at:
                    raise InputError(
                        f"{self._label(giver[name])} and {self._label(at)} both give {name}; "
                        "keep one of them"
                    )
            try:
                unit = apart.within(meaning.unit)
                how = conversion(unit, target, self.calendar)[2]
            except InputError as error:
                raise InputError(f"{self._label(at)}: {error}") from None
            is_rate = meaning.key in ("holdingrate", "carryingrate")
            self.columns[target] = Column(
                target, unit, self._label(at), self.sheet.columns[at], is_rate
            )
            if header != target or how or target in STAND_INS:
                what = ", ".join(filter(None, [_STAND_IN_NOTES.get(target, target), how]))
                self.notes.append(f"{self._label(at)} is read as {what}")

    def frame(self) -> pd.DataFrame:
        places = self.sheet.places
        numbers = {
            target: column.numbers(places, self.convention, self.calendar)
            for target, column in self.columns.items()
        }
        self._apply_shares(numbers)
        self._note_readings(numbers)
        _refuse_mixed_currencies(numbers)
        self._apply_stand_ins(numbers)
        self._refuse_near_misses(numbers)
        if missing := [name for name in REQUIRED if name not in numbers]:
            raise InputError(
                f"there is no column for {' or '.join(missing)}; every item needs "
                f"{', '.join(REQUIRED)}. The headers are {listed(self.sheet.headers, 30)}"
            )
        for row, reason in self.sheet.faults.items():
            typed = as_text(self.columns[REQUIRED[0]].cells[row])
            numbers[REQUIRED[0]].bad[row] = Unreadable(f"{typed} (?)", reason)
        self._note_fixed_decisions(numbers)

        others = self._other_columns()
        fields = {name: _series(numbers[name]) for name in RANGES if name in numbers}
        name = {"name": others.pop("name")} if "name" in others else {}
        return pd.DataFrame(name | fields | others)

    def _apply_shares(self, numbers: dict[str, Numbers]) -> None:
        for target, column in numbers.items():
            self._scale(target, column, column.shares_of_unit_cost, "unit_cost", numbers)

    def _scale(
        self, target: str, column: Numbers, rows: list[int], base: str, numbers: dict[str, Numbers]
    ) -> None:
        """Multiply by another field, which these rows must have."""
        column.values[rows] *= numbers[base].values[rows] if base in numbers else np.nan
        for row in np.array(rows, dtype=int)[np.isnan(column.values[rows])].tolist():
            typed = as_text(self.columns[target].cells[row])
            reason = f"{target} is {typed!r}, relative to {base}; {base} must be given as a number"
            column.bad[row] = Unreadable(f"{typed} of {base}", reason)

    def _apply_stand_ins(self, numbers: dict[str, Numbers]) -> None:
        for target in [name for name in STAND_INS if name in numbers]:
            column = numbers.pop(target)
            if target == "x":
                column.values /= 2
            elif target == "mtbf":
                with np.errstate(all="ignore"):
                    column.values = 1 / column.values
            else:
                column.values += 1
                filled = np.flatnonzero(~np.isnan(column.values)).tolist()
                base = "setup_cost" if target == "beta1" else "unit_cost"
                self._scale(target, column, filled, base, numbers)
            numbers.update(dict.fromkeys(STAND_INS[target], column))

    def _note_readings(self, numbers: dict[str, Numbers]) -> None:
        for target, read in numbers.items():
            column = self.columns[target]
            for how, (row, *more) in read.readings.items():
                if row not in read.bad:
                    self.notes.append(
                        f"{self.sheet.places[row]}, {column.label}: {as_text(column.cells[row])!r} "
                        f"is read as {shown(read.values[row])}{how and f' ({how})'}"
                        + (f", and {len(more):,} more likewise" if more else "")
                    )

    def _note_fixed_decisions(self, numbers: dict[str, Numbers]) -> None:
        decisions = [name for name in ("shipments", "outsourced_share") if name in numbers]
        if fixed := [name for name in decisions if not np.isnan(numbers[name].values).all()]:
            origin = "this is the output of an earlier run, so " if self.results else ""
            self.notes.append(
                f"{origin}the decisions {' and '.join(fixed)} are now fixed where their cells are "
                "filled; empty a cell to have that decision optimised"
            )

    def _refuse_near_misses(self, numbers: dict[str, Numbers]) -> None:
        for at in self.others:
            header = self.sheet.headers[at]
            if header in self.results or name_rank(header) is not None:
                continue
            if (name := nearly_named(header)) is None:
                continue
            given = numbers.get(name)
            for row, cell in enumerate(self.sheet.columns[at]):
                if _looks_numeric(cell) and (
                    given is None or (np.isnan(given.values[row]) and row not in given.bad)
                ):
                    raise InputError(
                        f"{self._label(at)} is not a field, but looks like {name}, which "
                        f"{self.sheet.places[row]} would go without; rename it to {name}, or to "
                        "something unlike it"
                    )

    def _other_columns(self) -> dict[str, Any]:
        headers = self.sheet.headers
        ranks = {at: rank for at in self.others if (rank := name_rank(headers[at])) is not None}
        names_at = min(ranks, key=ranks.__getitem__, default=None)
        if names_at is not None and headers[names_at] != "name":
            self.notes.append(f"{self._label(names_at)} is read as name")
        columns: dict[str, Any] = {}
        for at in sorted(self.others, key=lambda at: at != names_at):
            if headers[at] in self.results and headers[at] != "cost_model":
                continue
            title = "name" if at == names_at else headers[at] or self.sheet.header_places[at]
            title = unguarded(title) if self.results else title
            while title in columns or title in RANGES:
                title += " (2)"
            cells = [_passed(cell, at == names_at) for cell in self.sheet.columns[at]]
            if self.results and self.sheet.delimiter:
                cells = [cell and unguarded(cell) for cell in cells]
            columns[title] = pd.Series(cells, dtype=object)
        if passed := [repr(title) for title in columns if title not in ("name", "cost_model")]:
            self.notes.append(f"{listed(passed, 10)}: not a field, so passed through unread")
        return columns


def _looks_numeric(cell: Any) -> bool:
    return (
        not is_blank(cell)
        and sum(map(str.isalpha, text := str(cell))) <= 12
        and (any(map(str.isdigit, text)) and not text.strip()[0].isalpha())
    )


def _is_only_text(cells: Any, key: str) -> bool:
    """A column headed by one letter, such as M or x, and full of words, is not that symbol."""
    filled = [as_text(cell) for cell in cells if not is_blank(cell)] if len(key) == 1 else []
    return len(filled) > 1 and not any(letter.isdigit() for text in filled for letter in text)


def _passed(cell: Any, is_name: bool) -> Any:
    if is_name:
        return as_text(cell)
    return None if is_blank(cell) else str(cell) if isinstance(cell, Formatted | str) else cell


def _series(numbers: Numbers) -> pd.Series:
    if not numbers.bad:
        return pd.Series(numbers.values)
    cells = numbers.values.astype(object)
    for row, cell in numbers.bad.items():
        cells[row] = cell
    return pd.Series(cells, dtype=object)


def _refuse_mixed_currencies(numbers: dict[str, Numbers]) -> None:
    first: dict[int, tuple[str, str]] = {}
    for target, column in numbers.items():
        for row, currency in column.currencies.items():
            other, its_currency = first.setdefault(row, (target, currency))
            if currency != its_currency:
                column.bad[row] = Unreadable(
                    f"{shown(column.values[row])} (in {currency}?)",
                    f"{target} is in {currency} and {other} in {its_currency}; "
                    "an item's costs must be in one currency",
                )
