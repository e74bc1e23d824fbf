"""Turning one column's cells into numbers in its field's own unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hybridlot.files.numbers import PLAIN, Ambiguous, Convention, read_number
from hybridlot.files.sheet import Formatted, as_text, is_blank
from hybridlot.files.units import (
    HOLDING_COSTS,
    UNIT_RATES,
    Calendar,
    CalendarNeeded,
    Unit,
    conversion,
    unit_of,
)
from hybridlot.formulations.checks import as_float
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.names import words_of
from hybridlot.solvers.table import RANGES, REQUIRED, Unreadable


@dataclass
class Numbers:
    """A column's values, NaN where a cell is empty or bad. The dicts are by item."""

    values: np.ndarray
    bad: dict[int, Unreadable] = field(default_factory=dict)
    shares_of_unit_cost: list[int] = field(default_factory=list)
    currencies: dict[int, str] = field(default_factory=dict)
    readings: dict[str, list[int]] = field(default_factory=dict)  # how, and which items


@dataclass(frozen=True)
class Column:
    target: str
    unit: Unit
    label: str  # such as "column C ('Annual Demand')"
    cells: Sequence[Any]
    needs_percent: bool = False

    def numbers(self, places: list[str], convention: Convention, calendar: Calendar) -> Numbers:
        times, over, _ = conversion(self.unit, self.target, calendar)
        numbers = Numbers(np.full(len(self.cells), np.nan))
        as_headed = not self.unit.percent and not self.unit.currency and not self.needs_percent
        for row, cell in enumerate(self.cells):
            if as_headed and cell.__class__ is str and PLAIN.fullmatch(cell):
                numbers.values[row] = float(cell) * times / over
            elif not is_blank(cell):
                try:
                    self._read(row, cell, numbers, convention, calendar)
                except (Ambiguous, CalendarNeeded) as error:
                    raise InputError(f"{places[row]}, {self.label}: {cell}: {error}") from None
                except InputError as error:
                    reason = f"{self.target} is {as_text(cell)!r}; {error}"
                    numbers.bad[row] = Unreadable(as_text(cell), reason)
        return numbers

    def _read(
        self, row: int, cell: Any, numbers: Numbers, convention: Convention, calendar: Calendar
    ) -> None:
        if isinstance(cell, Unreadable):
            raise InputError(cell.reason)
        if isinstance(cell, Formatted):
            value, own = cell.value, unit_of(words_of(cell.suffix)) or Unit()
        elif isinstance(cell, str):
            value, own = read_number(cell, convention, self.target in UNIT_RATES) or (
                math.nan,
                Unit(),
            )
        else:
            value, own = as_float(cell), Unit()
        if math.isnan(value):
            allowed = RANGES[self.target].wording if self.target in RANGES else "a number"
            raise InputError(
                f"it must be {allowed}{'' if self.target in REQUIRED else ', or empty'}"
            )
        unit = own.within(self.unit)
        if self.needs_percent and not (unit.percent or unit.currency):
            raise Ambiguous(
                "a holding rate could be money or a share of the unit cost; add % to it, "
                "or name the column holding_cost"
            )
        times, over, _ = conversion(unit, self.target, calendar)
        numbers.values[row] = value * times / over
        if unit.percent and self.target in HOLDING_COSTS:
            numbers.shares_of_unit_cost.append(row)
        if unit.currency:
            numbers.currencies[row] = unit.currency
        if own.percent or own.period or (isinstance(cell, str) and not _is_literal(cell, value)):
            numbers.readings.setdefault(conversion(own, self.target, calendar)[2], []).append(row)


def _is_literal(text: str, value: float) -> bool:
    try:
        return float(text) == value
    except ValueError:
        return False
