"""Columns whose reading is a guess. A plant's never stop a file, as they may serve other ends."""

from collections.abc import Collection

import numpy as np

from hybridlot.files.grid.sheet import Sheet
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.numbers import Placeholder


def stays_unread(source: Source, context: FileContext) -> bool:
    """What an earlier run passed through must pass again, or its costs would change."""
    if not source.target.field.plant or source.is_instructed:
        return False
    if source.column.cells.blank.all():
        return source.is_tentative
    if not context.results or ("run_size" in context.results and not source.is_tentative):
        return False
    doubt = f"the run that wrote this file did not read it. To read it, give {source.to_read()}"
    source.pass_through(context, doubt)
    return True


def doubt_about(source: Source, context: FileContext) -> str:
    """Why a column that has been read cannot be trusted, with the flag that settles it."""
    numbers, known = source.numbers, context.known
    if not source.target.field.plant or source.is_instructed:
        return ""
    if source.fault:
        fault = source.fault.replace(f"{source.column.label} looks", "it looks", 1)
        return fault.removeprefix(f"{source.column.label}: ") if source.is_tentative else ""
    unknown = Placeholder.UNKNOWN
    unreadable = [row for row in numbers.bad if numbers.placeholders.get(row, unknown) is unknown]
    is_filled = ~np.isnan(numbers.values) & (numbers.values != 0)
    if not source.is_tentative and (is_filled.any() or not unreadable):
        return ""

    def finding(row: int, what: str) -> str:
        return f"{context.sheet.places[row]} has {source.typed(row)!r}, which {what}"

    for rule, rows in source.implausible_rows(known):
        for row in filter(source.is_guess, rows.tolist()):
            what = finding(row, f"would be {rule.wording}")
            return f"{what}. To read it, give {source.advice(rule)}"
    has_defects = is_filled & ~np.isnan(known["defect_rate"])
    if source.name == "scrap_rate" and (has_defects & (numbers.values != 1)).any():
        return (
            f"the defects are given too. If it is a share of all units, give {source.to_read()}; "
            f"if it is a share of the defects, give {source.to_read('scrap_share')}"
        )
    outside = is_filled & ~source.target.field.range.allows(numbers.values)
    if wrong := unreadable or np.flatnonzero(outside).tolist():
        what = finding(wrong[0], f"is no {source.name}")
        return f"{what}. To read the column and have such rows fail, give {source.to_read()}"
    return ""


def warn_of_two_conventions(sources: Collection[Source], sheet: Sheet) -> None:
    """If one column has 0.2 for 20% under a per cent sign, the next may well do the same."""
    rescaled = {source.unit.percent: source for source in sources if source.rescaled}
    for source in sources:
        percent, typed = source.unit.percent, np.nan_to_num(source.column.cells.plain_numbers)
        is_open = source.meaning.is_guess and source.target.field.unit == "share"
        if is_open and not source.least_share and percent in rescaled and 0 < typed.max() < 1:
            readings = f"{typed.max():g}%", f"{100 * typed.max():g}%"
            sheet.warnings.append(
                f"{sheet.places[typed.argmax()]}, {source.column.label}: {typed.max():g} is "
                f"read as {readings[not percent]}, though {rescaled[percent].column.label} is read "
                f"{rescaled[percent].rescaled}. If it is {readings[percent]}, give "
                f"{source.to_read('{} (fraction)' if percent else '{} (%)')}"
            )
