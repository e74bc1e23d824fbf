"""The columns that are not fields: the items' names, and whatever passes through unread."""

from typing import Any

import numpy as np
import pandas as pd

from hybridlot.files.grid.lines import is_number
from hybridlot.files.grid.sheet import Column, Formatted, as_text, is_blank
from hybridlot.files.instructions import flag
from hybridlot.files.items.columns import Numbers
from hybridlot.files.items.header_row import HeaderRow
from hybridlot.files.vocabulary.headers import (
    Certainty,
    meaning_of,
    name_rank,
)
from hybridlot.files.vocabulary.synonyms import IGNORED, delivery_in, is_of_plant, nearly_named
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS
from hybridlot.solvers.table import RANGES
from hybridlot.writers.saving import unguarded


def other_columns(
    headers: HeaderRow, unread: list[Column], has_delivery: bool
) -> dict[str, Column]:
    """The unread columns by their output titles, which never read back as a field."""

    def rank(column: Column) -> int | None:
        if (meaning := headers.meaning(column)) and meaning.target == "name":
            return -1
        return None if headers.is_ignored(column) else name_rank(column.header)

    ranked = [(order, at) for at, each in enumerate(unread) if (order := rank(each)) is not None]
    names = unread[min(ranked)[1]] if ranked else None
    if names is not None and names.header != "name":
        headers.sheet.notes.append(f"{names.label} is read as name")
    others = {} if names is None else {"name": names}
    for column in unread:
        title, meaning = column.header or column.place, meaning_of(column.header)
        if column is names or (title in headers.results and title != "cost_model"):
            continue
        title = unguarded(title) if headers.results else title
        if headers.is_ignored(column):
            is_misleading = any([meaning, nearly_named(title), title in ("name", "cost_model")])
        elif title == "delivery":
            texts = set(map(as_text, column.cells.tolist()))
            is_misleading = has_delivery or any(map(delivery_in, texts))
        elif meaning and is_of_plant(meaning.target):
            is_misleading = not meaning.is_guess  # an output is read by our own names alone
        else:
            is_misleading = (
                meaning is not None and meaning.certainty is Certainty.SURE and len(meaning.key) > 1
            )
        title = IGNORED + title if is_misleading else title
        while title in others or title in RANGES:
            title += " (2)"
        others[title] = column
    return others


def refuse_near_misses(
    headers: HeaderRow, others: dict[str, Column], numbers: dict[str, Numbers]
) -> None:
    """A near miss of one of a plant's fields gets only a warning."""
    complaints: list[str] = []
    for title, column in others.items():
        if title in headers.results or name_rank(title) is not None:
            continue
        if (name := nearly_named(title)) is None or name == "delivery":
            continue
        if is_of_plant(name) and headers.meaning(column):
            continue  # why it is not read has been said
        lacking = ~column.cells.blank
        if given := numbers.get(name):
            lacking &= np.isnan(given.values)
            lacking[list(given.bad)] = False
        rows = np.flatnonzero(lacking).tolist()
        if (row := next((row for row in rows if is_number(column.cells[row])), None)) is None:
            continue
        handle, field = headers.handle(column), FIELDS.get(name)
        what = f" ({field.meaning}, in {field.unit})" if field else ""
        mend = flag("set", f"{name}=VALUE") if given else flag("column", f"{handle}={name}")
        (headers.sheet.warnings if is_of_plant(name) else complaints).append(
            f"{column.label} is not a field, but looks like {name}, which "
            f"{headers.sheet.places[row]} would go without. If it is that{what}, give {mend}; "
            f"if not, give {flag('ignore', handle)}"
        )
    if complaints:
        raise InputError(". ".join(complaints))


def passed_through(headers: HeaderRow, column: Column, title: str) -> pd.Series:
    cells: list[Any] = column.cells.tolist()
    if title == "name":
        cells = list(map(as_text, cells))
    else:
        texts = (str(cell) if _stays_text(cell) else cell for cell in cells)
        cells = [None if is_blank(cell) else cell for cell in texts]
    if headers.results and headers.sheet.delimiter:
        cells = [cell and unguarded(cell) for cell in cells]
    return pd.Series(cells, dtype=object)


def _stays_text(cell: Any) -> bool:
    """pandas fails on a whole number that no float can hold."""
    return isinstance(cell, Formatted | str) or (isinstance(cell, int) and cell.bit_length() > 1023)
