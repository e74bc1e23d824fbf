"""Turning one column's cells into numbers in its field's own unit."""

import math
import re
from dataclasses import replace
from datetime import time, timedelta

import numpy as np

from hybridlot.files.cells import Cell, CellColumn, Formatted, as_text
from hybridlot.files.items.context import FileContext, Numbers
from hybridlot.files.vocabulary.numbers import Convention, placeholder_in, read_number
from hybridlot.files.vocabulary.synonyms import words_of
from hybridlot.files.vocabulary.targets import Target
from hybridlot.files.vocabulary.units import IN_AN_HOUR, Role, Unit, Unsettled, conversion, unit_of
from hybridlot.formulations.checks import as_float
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import Unreadable

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_SPELT_TIME = re.compile(
    r"(?:(\d{1,6}) ?h(?:rs?)? ?)?(\d{1,6}) ?m(?:ins?)?(?: ?(\d{1,6}) ?s(?:ecs?)?)?", re.ASCII
)


class UnitNeeded(InputError):
    """The column's numbers mean nothing without a unit."""


def read_numbers(cells: CellColumn, target: Target, unit: Unit, context: FileContext) -> Numbers:
    """Raises InputError, naming the item, where one cell shows a fault of the whole column."""
    values = context.convention.plain_numbers(cells, target.counts_units)
    numbers = Numbers(np.asarray(conversion(unit, target, context.instructions)(values)))
    if commas := np.flatnonzero(cells.holds(",") & ~np.isnan(values)).tolist():
        numbers.readings[""] = commas
    rows, may_be_empty = np.flatnonzero(np.isnan(values) & ~cells.blank), not target.field.required
    for row, cell in zip(rows.tolist(), cells.take(rows).tolist(), strict=True):
        try:
            value, own = _measured(cell, target, unit, context.convention)
            if math.isnan(value):
                allowed = "a number" if target.stands_for else target.field.range.wording
                raise InputError(f"it must be {allowed}" + ", or empty" * may_be_empty)
            if own.role is Role.BARE and own.period and target.is_speed:
                own = replace(own, role=Role.LENGTH)
            convert = conversion(own.within(unit), target, context.instructions)
        except Unsettled as error:
            error.place, error.args = context.sheet.places[row], (f"{cell}: {error}",)
            raise
        except UnitNeeded as error:
            raise UnitNeeded(f"{context.sheet.places[row]} has {cell}, and {error}") from None
        except InputError as error:
            reason = f"{target.name} is {as_text(cell)!r}; {error}"
            numbers.bad[row] = Unreadable(as_text(cell), reason)
            if placeholder := placeholder_in(cell):
                numbers.placeholders[row] = placeholder
            continue
        numbers.values[row] = convert(value)
        if own or own.currency or own.measure:
            numbers.units[row] = own
        if own or (isinstance(cell, str) and cell.strip().lower() != "inf"):
            numbers.readings.setdefault(convert.words if own else "", []).append(row)
    return numbers


def _measured(cell: Cell, target: Target, unit: Unit, marks: Convention) -> tuple[float, Unit]:
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    if isinstance(cell, Formatted):
        return cell.value, unit_of(words_of(cell.suffix)) or Unit()
    takes_times = target.is_duration or target.is_speed
    if takes_times and (hours := _hours_in(cell, target, unit)) is not None:
        return hours, Unit("hour", Role.LENGTH if target.is_duration else Role.PER_PIECE)
    if isinstance(cell, str):
        return read_number(cell, marks, target.counts_units) or (math.nan, Unit())
    return as_float(cell), Unit()


def _hours_in(cell: Cell, target: Target, unit: Unit) -> float | None:
    """A spreadsheet's time cell, or a time typed as on a clock."""
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60 + (cell.second + cell.microsecond / 1e6) / 3600
    # Between failures or as a lead time a lone "6m" may be months, and as a speed millions.
    is_short = target.is_duration and target.name != "mtbf" and not target.is_parameter
    if (spelt := _SPELT_TIME.fullmatch(as_text(cell))) and (spelt[1] or spelt[3] or is_short):
        hours, minutes, seconds = map(int, spelt.groups("0"))
        return hours + minutes / 60 + seconds / 3600
    if not (clock := _CLOCK.fullmatch(as_text(cell))):
        return None
    if (leading := "hour" if clock[3] else unit.period) not in ("hour", "minute"):
        raise UnitNeeded("it could be hours and minutes, or minutes and seconds")
    return (int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600) / IN_AN_HOUR[leading]
