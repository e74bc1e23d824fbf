"""Columns of months or weeks, as the source of the demand and of its standard deviation."""

from dataclasses import replace

import numpy as np

from hybridlot.files.cells import Cell, CellColumn
from hybridlot.files.grid.sheet import Column
from hybridlot.files.items.columns import read_numbers
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.targets import TARGETS
from hybridlot.files.vocabulary.units import Unit, Unsettled
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import Unreadable


def history_source(columns: list[Column], unit: Unit, name: str, context: FileContext) -> Source:
    """Each item's mean or sample standard deviation, as a column like any other."""
    sheet, periods, bad = context.sheet, [], dict[int, Cell]()
    for column in columns:
        try:
            numbers = read_numbers(column.cells, TARGETS["demand_rate"], Unit(), context)
        except Unsettled as error:
            raise InputError(f"{error.place}, {column.label}: {error}") from None
        numbers.values[numbers.dashes()] = 0
        reason = f"{column.label} must hold the demand of that {unit.period}, or be empty"
        for row in numbers.bad.keys() - numbers.placeholders.keys():
            bad[row] = Unreadable(numbers.bad[row], reason)
        periods.append(numbers.values)
    past, is_mean = np.ma.masked_invalid(periods), name == "demand_rate"
    gaps = f"{sheet.where(past.count(axis=0) < len(columns))}: a {unit.period} with no number"
    gaps += " is left out of the history; write 0 where there was no demand"
    sheet.warnings += [gaps] * (np.ma.is_masked(past) and gaps not in sheet.warnings)
    values = past.mean(axis=0) if is_mean else past.std(axis=0, ddof=1)
    cells = CellColumn([bad.get(row, value) for row, value in enumerate(values.tolist())])
    span = f"{columns[0].header} to {columns[-1].header}"
    what = f"the {'mean' if is_mean else 'standard deviation'} of {len(columns)} {unit.period}s"
    meaning = replace(context.vocabulary.named_field(name, ""), unit=unit, is_guess=False)
    return Source(Column(span, f"{what} of history", cells, handle=span), meaning)
