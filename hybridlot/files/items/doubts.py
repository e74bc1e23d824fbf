"""Columns that look like a plant's fields, but pass through because reading them is a guess.

Item masters often have such columns for other purposes, so they never stop a file.
"""

import numpy as np

from hybridlot.files.instructions import flag
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.numbers import Placeholder
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.plausibility import Known
from hybridlot.solvers.table import RANGES


def passing_warning(source: Source, doubt: str) -> str:
    ignore = flag("ignore", source.handle)
    silence = "" if ignore in doubt else f". {ignore} silences this"
    return f"{source.column.label} is passed through unread: {doubt}{silence}"


def to_read(source: Source, form: str = "{}") -> str:
    """The flag that has a column read after all."""
    return flag("column", f"{source.handle}={form.format(source.meaning.target)}")


def doubt_about(source: Source, places: list[str], known: Known) -> str:
    """Why a column that has been read cannot be trusted, with the flag that settles it."""
    name, numbers = source.gives[0], source.numbers
    if not FIELDS[name].plant or source.is_instructed:
        return ""
    if source.fault:
        fault = source.fault.replace(f"{source.column.label} looks", "it looks", 1)
        return fault.removeprefix(f"{source.column.label}: ") if source.is_tentative else ""
    unreadable = [
        row
        for row in numbers.bad
        if numbers.placeholders.get(row, Placeholder.UNKNOWN) is Placeholder.UNKNOWN
    ]
    is_filled = ~np.isnan(numbers.values) & (numbers.values != 0)
    if not source.is_tentative and (is_filled.any() or not unreadable):
        return ""

    def finding(row: int, what: str) -> str:
        return f"{places[row]} has {source.typed(row)!r}, which {what}"

    for rule, rows in source.implausible_rows(known):
        if guessed := [row for row in rows.tolist() if source.is_guess(row)]:
            what = finding(guessed[0], f"would be {rule.wording}")
            return f"{what}. To read it, give {source.advice(rule)}"
    if source.scrapped is not None:
        has_defects = is_filled & ~np.isnan(known["defect_rate"])
        if (has_defects & (numbers.values != 1)).any():
            return (
                f"the defects are given too. If it is a share of all units, give "
                f"{to_read(source)}; if it is a share of the defects, give "
                f"{to_read(source, 'scrap_share')}"
            )
    outside = np.flatnonzero(is_filled & ~RANGES[name].allows(numbers.values)).tolist()
    if wrong := unreadable or outside:
        what = finding(wrong[0], f"is no {source.meaning.target}")
        return f"{what}. To read the column and have such rows fail, give {to_read(source)}"
    return ""
