"""The columns that are not fields: the items' names, and whatever passes through unread."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hybridlot.files.cells import Cell, Formatted, as_text, is_blank, is_number
from hybridlot.files.grid.sheet import Column
from hybridlot.files.instructions import READY_MADE, Instructions, flag
from hybridlot.files.items.columns import FileContext
from hybridlot.files.items.header_row import HeaderRow
from hybridlot.files.vocabulary.headers import Certainty, Vocabulary, name_rank
from hybridlot.files.vocabulary.periods import histories
from hybridlot.files.vocabulary.synonyms import (
    EXTENSION_OF,
    IGNORED,
    delivery_in,
    is_of_plant,
    nearly_named,
)
from hybridlot.files.vocabulary.targets import NAME
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed
from hybridlot.writers.saving import unguarded


def other_columns(
    headers: HeaderRow, unread: list[Column], worded: Collection[str]
) -> dict[str, Column]:
    """The unread columns by their output titles, which never read back as a field."""

    def rank(column: Column) -> int | None:
        if (meaning := headers.meaning(column)) and meaning.target is NAME:
            return -1
        return None if headers.is_ignored(column) else name_rank(column.header)

    ranked = [(order, at) for at, each in enumerate(unread) if (order := rank(each)) is not None]
    names = unread[min(ranked)[1]] if ranked else None
    if names is not None and names.header != "name":
        headers.sheet.notes.append(f"{names.label} is read as name")
    others = {} if names is None else {"name": names}
    for column in unread:
        title, meaning = column.header or column.place, headers.vocabulary.as_written(column.header)
        if column is names or (title in headers.results and title != "cost_model"):
            continue
        title = unguarded(title) if headers.results else title
        if headers.is_ignored(column):
            is_misleading = any([meaning, nearly_named(title), title in ("name", "cost_model")])
        elif title == "delivery":
            texts = set(map(as_text, column.cells.tolist()))
            is_misleading = title in worded or any(map(delivery_in, texts))
        elif meaning and meaning.target.field.plant:
            is_misleading = not meaning.is_guess  # an output is read by our own names alone
        else:
            is_misleading = bool(
                meaning and meaning.certainty is Certainty.SURE and meaning.key[1:]
            )
        title = IGNORED + title if is_misleading else title
        while title in others or (title in headers.vocabulary.fields and title != "delivery"):
            title += " (2)"
        others[title] = column
    return others


def refuse_near_misses(headers: HeaderRow, others: dict[str, Column], context: FileContext) -> None:
    """A near miss of one of a plant's fields, or of a parameter, gets only a warning."""
    complaints, vocabulary = list[str](), headers.vocabulary
    for title, column in others.items():
        if title in headers.results or name_rank(title) is not None:
            continue
        if (name := nearly_named(title, vocabulary.sure)) is None or name == "delivery":
            continue
        is_mild = is_of_plant(name) or name in context.instructions.parameters
        if is_mild and headers.meaning(column):
            continue  # why it is not read has been said
        rows = np.flatnonzero(~column.cells.blank & ~context.has(name)).tolist()
        if (row := next((row for row in rows if is_number(column.cells[row])), None)) is None:
            continue
        field = vocabulary.fields.get(name)
        what = f" ({field.meaning}, in {field.unit})" if field and field.meaning else ""
        mend = (
            ("set", f"{name}=VALUE")
            if name in context.numbers
            else ("column", f"{column.handle}={name}")
        )
        (headers.sheet.warnings if is_mild else complaints).append(
            f"{column.label} is not a field, but looks like {name}, which "
            f"{headers.sheet.places[row]} would go without. If it is that{what}, give "
            f"{flag(*mend)}; if not, give {flag('ignore', column.handle)}"
        )
    if complaints:
        raise InputError(". ".join(complaints))


def passed_through(
    headers: HeaderRow, others: dict[str, Column], history: list[Column]
) -> dict[str, pd.Series]:
    """The columns as they stand, with a note of them, and one if an extension would read any."""
    unread = {
        t: c for t, c in others.items() if t not in ("name", "cost_model") and c not in history
    }
    if unread:
        headers.sheet.notes.append(
            f"{listed(list(map(repr, unread)), 10)}: not a field, so passed through unread"
        )
    if unread or history:
        _note_extensions(
            headers, [c for c in [*unread.values(), *history] if not headers.is_ignored(c)]
        )
    table = {}
    for title, column in others.items():
        cells: list[Cell] = list(
            map(as_text if title == "name" else _as_it_stands, column.cells.tolist())
        )
        if headers.results and headers.sheet.delimiter:
            cells = [cell and unguarded(str(cell)) for cell in cells]
        table[title] = pd.Series(cells, dtype=object)
    return table


def _as_it_stands(cell: Cell) -> Cell:
    is_huge = isinstance(cell, int) and cell.bit_length() > 1023  # pandas fails on it
    return (
        None
        if is_blank(cell)
        else str(cell)
        if is_huge or isinstance(cell, Formatted | str)
        else cell
    )


def _note_extensions(headers: HeaderRow, columns: list[Column]) -> None:
    fuller = Vocabulary(Instructions(extensions=list(READY_MADE.values())))
    meanings = {
        repr(c.header): fuller.as_written(c.header) for c in columns if not c.cells.blank.all()
    }
    names = {header: meaning.target.name for header, meaning in meanings.items() if meaning}
    names |= {"the history": "demand_std"} if histories([c.header for c in columns]) else {}
    wanted = EXTENSION_OF.keys() - headers.vocabulary.fields.keys()
    if names := {header: name for header, name in names.items() if name in wanted}:
        flags = dict.fromkeys(f"--with {EXTENSION_OF[name]}" for name in names.values())
        headers.sheet.notes.append(
            f"hybridlot solve {' '.join(flags)} would use {listed(list(names), 10)}"
            + ", and give each item's reorder point" * ("--with random-demand" in flags)
            + " (extensions in Python)"
        )
