"""Telling a row of totals from an item. It takes both the row's label and its numbers."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np

from hybridlot.files.cells import Cell, CellGrid, Formatted
from hybridlot.files.vocabulary.numbers import EITHER_WAY_CELL

_SUM = r"(grand |sub[ -]?)?totals?|sum|(zwischen|gesamt)?summe|gesamt|totale"
_SUM += r"|all (items|parts|products|skus)"
_MEAN = "average|avg"
_ROUNDING = 0.01  # of a sum or a mean that is typed in
_LABEL_COLUMNS = 8  # a total's label stands near the left edge


def totals_among(
    grid: CellGrid, is_item: np.ndarray, fields: list[int], names: list[int]
) -> Iterator[tuple[int, bool]]:
    """Each row that is a total, with True, or is only named like one, with False.

    `fields` are the columns of numbers, the demand's first. A row's label is its name, so a class
    such as "Average" is none. Only without a name is it the row's first text.
    """
    columns, size = grid.columns, len(grid)
    has_name = np.any([np.zeros(size, dtype=bool), *(~columns[at].blank for at in names)], axis=0)

    def labelled(pattern: str) -> np.ndarray:
        found, is_first = np.zeros(size, dtype=bool), ~has_name
        for at in sorted({*range(len(columns))[:_LABEL_COLUMNS]} - set(fields[1:]) | set(names)):
            found |= columns[at].matches(f"(?i){pattern}") & (at in names or is_first)
            is_first &= columns[at].blank
        return np.asarray(found & is_item)

    is_sum, is_mean = (labelled(rf"^\W*({word})\b|\b({word})\W*$") for word in (_SUM, _MEAN))
    is_aside = columns[0].matches(rf"(?i)^\W*({_SUM})\W*$") & is_item & ~is_sum  # beside a name
    is_sum |= is_aside
    is_unnamed = is_item & ~has_name & (2 * (is_item & ~has_name).sum() < is_item.sum())
    counted = is_item & ~(is_sum | is_mean | is_unnamed)
    if (counted == is_item).all():
        return
    is_outright = labelled(rf"^\W*({_SUM}|{_MEAN})\W*$")  # the label says nothing else
    demands = np.array([_roughly(cell) for cell in columns[fields[0]].tolist()])
    others = [columns[at] for at in fields[1:]]
    numbers = [np.where(c.matches(EITHER_WAY_CELL), np.nan, c.plain_numbers) for c in others]
    running, counts = np.cumsum(np.where(counted, demands, 0)), np.cumsum(counted)
    ends = np.flatnonzero(~counted | (np.arange(size) == size - 1))

    @np.errstate(all="ignore")
    def sums_up(row: int, end: int) -> bool:
        """Whether each other number of the row is the sum or the mean of those up to `end`."""
        rows = slice(min(row, end), max(row, end) + 1)
        pairs = [(each[row], each[rows][counted[rows]]) for each in numbers]
        pairs = [(own, span) for own, span in pairs if not np.isnan(own + span.sum())]
        if is_aside[row] and pairs and all((own == span).all() for own, span in pairs):
            return False  # a brand, as items often share their costs
        return all(np.isclose(own, [x.sum(), x.mean()], _ROUNDING).any() for own, x in pairs)

    for row in np.flatnonzero(is_item & ~counted).tolist():
        spans = np.abs(counts[ends] - counts[row])
        sums = np.abs(running[ends] - running[row]) / (np.maximum(spans, 1) if is_mean[row] else 1)
        fits = np.isclose(sums, demands[row], _ROUNDING * is_mean[row], 0.5 * (demands[row] > 100))
        matched = ends[fits & (spans > (0 if is_sum[row] and counts[row] else 1))].tolist()
        is_last = is_sum[row] and 0 < counts[row] == counts[-1]
        is_last = is_last and (any(c.blank[row] for c in others) or sums_up(row, 0))
        is_bare = columns[fields[0]].blank[row] or (others and all(c.blank[row] for c in others))
        is_total = is_outright[row] and (matched or is_last or is_bare)
        is_total = is_total or any(sums_up(row, end) for end in matched)
        if is_total or is_sum[row]:
            yield row, bool(is_total)


def _roughly(cell: Cell) -> float:
    """A number, before the decimal mark is known. A mark before three digits groups thousands."""
    value = cell.value if isinstance(cell, Formatted) else cell
    if isinstance(value, str):
        value = re.sub(r"[^\d.]", "", re.sub(r"[.,](?=\d{3}(\D|$))", "", value).replace(",", "."))
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(value, str | int | float) and np.isfinite(number := float(value)):
            return abs(number)
    return 0.0
