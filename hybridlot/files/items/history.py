"""Columns of months or weeks, as the source of the demand and of its standard deviation."""

import warnings

import numpy as np

from hybridlot.files.cells import Cell, CellColumn
from hybridlot.files.grid.sheet import Column
from hybridlot.files.items.columns import FileContext, read_numbers
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.headers import Certainty, Meaning
from hybridlot.files.vocabulary.numbers import Placeholder
from hybridlot.files.vocabulary.targets import TARGETS, Target
from hybridlot.files.vocabulary.units import Unit, Unsettled
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.table import Unreadable


def history_sources(
    columns: list[Column], unit: Unit, targets: list[Target], context: FileContext
) -> list[Source]:
    """Each item's mean or sample standard deviation, as a column like any other."""
    sheet, periods, bad = context.sheet, [], dict[int, Cell]()
    for column in columns:
        try:
            numbers = read_numbers(column.cells, TARGETS["demand_rate"], Unit(), context)
        except Unsettled as error:
            raise InputError(f"{error.place}, {column.label}: {error}") from None
        dashes = [r for r, each in numbers.placeholders.items() if each is Placeholder.NOTHING]
        dashes = [row for row in dashes if not any(map(str.isalpha, numbers.bad[row]))]
        numbers.values[dashes] = 0
        reason = f"{column.label} must hold the demand of that {unit.period}, or be empty"
        bad |= {
            r: Unreadable(c, reason)
            for r, c in numbers.bad.items()
            if r not in numbers.placeholders
        }
        periods.append(numbers.values)
    if (gaps := np.isnan(np.sum(periods, axis=0))).any():
        sheet.warnings.append(
            f"{sheet.where(gaps)}: a {unit.period} with no number is left out of the history; "
            "write 0 where there was no demand"
        )
    span, sources = f"{columns[0].header} to {columns[-1].header}", []
    for target in targets:
        is_mean = target.name == "demand_rate"
        with warnings.catch_warnings(action="ignore"):  # an item with too few periods gets NaN
            values = np.nanmean(periods, axis=0) if is_mean else np.nanstd(periods, axis=0, ddof=1)
        cells: list[Cell] = [
            bad.get(r, None if np.isnan(x) else x) for r, x in enumerate(values.tolist())
        ]
        what = f"the {'mean' if is_mean else 'standard deviation'} of {len(columns)} {unit.period}s"
        meaning = Meaning(target, "history", Certainty.SURE, unit, is_guess=False)
        sources.append(
            Source(Column(span, f"{what} of history", CellColumn(cells), handle=span), meaning)
        )
    return sources
