"""Turning one column's cells into numbers in its field's own unit."""

import math
import re
from dataclasses import dataclass, field, replace
from datetime import time, timedelta
from typing import Any

import numpy as np

from hybridlot.files.grid.cells import Cells
from hybridlot.files.grid.sheet import Formatted, as_text
from hybridlot.files.vocabulary.numbers import Convention, Placeholder, placeholder_in, read_number
from hybridlot.files.vocabulary.synonyms import words_of
from hybridlot.files.vocabulary.units import (
    DURATIONS,
    IN_AN_HOUR,
    SIZES,
    SPEEDS,
    UNIT_RATES,
    Calendar,
    Role,
    Unit,
    Unsettled,
    conversion,
    unit_of,
)
from hybridlot.formulations.checks import as_float
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import RANGES, REQUIRED, Unreadable

_COUNTS = {*UNIT_RATES, *SIZES}
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_SPELT_TIME = re.compile(
    r"(?:(\d{1,6}) ?h(?:rs?)? ?)?(\d{1,6}) ?m(?:ins?)?(?: ?(\d{1,6}) ?s(?:ecs?)?)?", re.ASCII
)


class UnitNeeded(InputError):
    """The column's numbers mean nothing without a unit."""


@dataclass
class Numbers:
    """A column's values, NaN where a cell holds no number. The dicts are by item."""

    values: np.ndarray
    units: dict[int, Unit] = field(default_factory=dict)  # of cells that state their own
    bad: dict[int, Unreadable] = field(default_factory=dict)
    placeholders: dict[int, Placeholder] = field(default_factory=dict)
    readings: dict[str, list[int]] = field(default_factory=dict)  # how, and which items

    def where(self, test: Any) -> np.ndarray:
        """The items whose own unit passes a test."""
        passes = np.zeros(len(self.values), dtype=bool)
        passes[[row for row, unit in self.units.items() if test(unit)]] = True
        return passes


@dataclass(frozen=True)
class NumberReader:
    target: str
    unit: Unit
    convention: Convention
    calendar: Calendar

    def read(self, cells: Cells, places: list[str]) -> Numbers:
        """Raises InputError, naming the item, where one cell shows a fault of the whole column."""
        values = self.convention.plain_numbers(cells, self.target in _COUNTS)
        numbers = Numbers(conversion(self.unit, self.target, self.calendar)(values))
        if commas := np.flatnonzero(cells.holds(",") & ~np.isnan(values)).tolist():
            numbers.readings[""] = commas
        rows = np.flatnonzero(np.isnan(values) & ~cells.blank)
        for row, cell in zip(rows.tolist(), cells.take(rows).tolist(), strict=True):
            try:
                self._read(row, cell, numbers)
            except Unsettled as error:
                error.place, error.args = places[row], (f"{cell}: {error}",)
                raise
            except UnitNeeded as error:
                raise UnitNeeded(f"{places[row]} has {cell}, and {error}") from None
            except InputError as error:
                reason = f"{self.target} is {as_text(cell)!r}; {error}"
                numbers.bad[row] = Unreadable(as_text(cell), reason)
                if placeholder := placeholder_in(cell):
                    numbers.placeholders[row] = placeholder
        return numbers

    def _read(self, row: int, cell: Any, numbers: Numbers) -> None:
        value, own = self._value_and_unit(cell)
        if math.isnan(value):
            allowed = RANGES[self.target].wording if self.target in RANGES else "a number"
            raise InputError(f"it must be {allowed}{', or empty' * (self.target not in REQUIRED)}")
        if own.role is Role.BARE and own.period:
            own = replace(own, role=Role.LENGTH) if self.target in SPEEDS else own
        convert = conversion(own.within(self.unit), self.target, self.calendar)
        numbers.values[row] = convert(value)
        if own or own.currency:
            numbers.units[row] = own
        if own or (isinstance(cell, str) and not _is_literal(cell, value)):
            numbers.readings.setdefault(convert.words if own else "", []).append(row)

    def _value_and_unit(self, cell: Any) -> tuple[float, Unit]:
        if isinstance(cell, Unreadable):
            raise InputError(cell.reason)
        if isinstance(cell, Formatted):
            return cell.value, unit_of(words_of(cell.suffix)) or Unit()
        if (hours := self._hours_in(cell)) is not None:
            role = Role.LENGTH if self.target in DURATIONS else Role.PER_PIECE
            return hours, Unit("hour", role)
        if isinstance(cell, str):
            found = read_number(cell, self.convention, self.target in _COUNTS)
            return found or (math.nan, Unit())
        return as_float(cell), Unit()

    def _hours_in(self, cell: Any) -> float | None:
        """A spreadsheet's time cell, or a time typed as on a clock."""
        if self.target not in DURATIONS and self.target not in SPEEDS:
            return None
        if isinstance(cell, timedelta):
            return cell.total_seconds() / 3600
        if isinstance(cell, time):
            return cell.hour + cell.minute / 60 + (cell.second + cell.microsecond / 1e6) / 3600
        spelt = isinstance(cell, str) and _SPELT_TIME.fullmatch(cell.strip())
        # Between failures a lone "6m" may be months, and as a speed it may be millions.
        if spelt and (spelt[1] or spelt[3] or self.target in DURATIONS - {"mtbf"}):
            hours, minutes, seconds = map(int, spelt.groups("0"))
            return hours + minutes / 60 + seconds / 3600
        if not (clock := isinstance(cell, str) and _CLOCK.fullmatch(cell.strip())):
            return None
        leading = "hour" if clock[3] else self.unit.period
        if leading not in ("hour", "minute"):
            raise UnitNeeded("it could be hours and minutes, or minutes and seconds")
        return (int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600) / IN_AN_HOUR[
            leading
        ]


def _is_literal(text: str, value: float) -> bool:
    try:
        return float(text) == value
    except ValueError:
        return False
