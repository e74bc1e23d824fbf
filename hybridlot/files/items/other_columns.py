"""The columns that are not fields: the items' names, and whatever passes through unread."""

import re

import numpy as np
import pandas as pd

from hybridlot.files.cells import Cell, Formatted, as_text, is_blank, is_number
from hybridlot.files.grid.sheet import Column
from hybridlot.files.instructions import READY_MADE, Instructions, flag
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary import synonyms
from hybridlot.files.vocabulary.headers import Certainty, Vocabulary, name_rank
from hybridlot.files.vocabulary.periods import histories
from hybridlot.files.vocabulary.synonyms import EXTENSION_OF, nearly_named
from hybridlot.files.vocabulary.targets import NAME, OF_PLANT, QUALIFIERS
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import listed
from hybridlot.writers.saving import unguarded

# The header, and one of the cells, of a column that may change the meaning of another.
_MAY_QUALIFY = {
    "price_unit": (r"^(units?|uom|per\b.*)$|(price|cost).*(unit|uom|per|qty|factor|size)|per price",
                   r"^((per |/)? ?1[,.]?00+\D*|C|M|hundred|thousand)$"),
    "pieces_per_cycle": (r"cavit|impression|^up$|(per |/)(cycle|shot|stroke|batch)", r"[2-9]|1\d"),
}  # fmt: skip


def titled(context: FileContext, unread: list[Column], has_delivery: bool) -> dict[str, Column]:
    """The unread columns by their output titles, which never read back as a field."""

    def rank(column: Column) -> int | None:
        if (meaning := context.meaning(column)) and meaning.target is NAME:
            return -1
        return None if context.is_ignored(column) else name_rank(column.header)

    ranked = [(order, at) for at, each in enumerate(unread) if (order := rank(each)) is not None]
    names = unread[min(ranked)[1]] if ranked else None
    if names is not None and names.header != "name":
        context.sheet.notes.append(f"{names.label} is read as name")
    others = {} if names is None else {"name": names}
    for column in unread:
        title, meaning = column.header or column.place, context.vocabulary.as_written(column.header)
        if column is names or (title in context.results and title != "cost_model"):
            continue
        if title in context.instructions.parameters and column.cells.blank.all():
            continue
        title = unguarded(title) if context.results else title
        if context.is_ignored(column):
            is_misleading = any([meaning, nearly_named(title), title in ("name", "cost_model")])
        elif title == "delivery":
            texts = set(map(as_text, column.cells.tolist()))
            is_misleading = has_delivery or any(map(synonyms.delivery_in, texts))
        elif meaning is None or meaning.target.field.plant:  # read back by our own name alone
            is_misleading = meaning is not None and not meaning.is_guess
        else:
            is_misleading = meaning.certainty is Certainty.SURE and len(meaning.key) > 1
        title = synonyms.IGNORED + title if is_misleading else title
        while title in others or (title in context.vocabulary.fields and title != "delivery"):
            title += " (2)"
        others[title] = column
    return others


def refuse_near_misses(context: FileContext, others: dict[str, Column]) -> None:
    """A near miss of one of a plant's fields, or of a parameter, gets only a warning."""
    complaints, vocabulary = list[str](), context.vocabulary
    for title, column in others.items():
        if title in context.results or name_rank(title) is not None:
            continue
        if (name := nearly_named(title, vocabulary.sure)) is None or name == "delivery":
            continue
        if name.startswith("safety_") and "repair_time" not in context.numbers:
            continue  # that stock covers repairs, so the field would change nothing
        is_mild = name in OF_PLANT or name in context.instructions.parameters
        if is_mild and context.meaning(column):
            continue  # why it is not read has been said
        rows = np.flatnonzero(~column.cells.blank & ~context.has(name)).tolist()
        if (row := next((row for row in rows if is_number(column.cells[row])), None)) is None:
            continue
        field = vocabulary.fields.get(name)
        what = f" ({field.meaning}, in {field.unit})" if field and field.meaning else ""
        mend = flag("column", f"{column.handle}={name}")
        mend = f"--set {name}=VALUE" if name in context.numbers else mend
        (context.sheet.warnings if is_mild else complaints).append(
            f"{column.label} is not a field, but looks like {name}, which "
            f"{context.sheet.places[row]} would go without. If it is that{what}, give "
            f"{mend}; if not, give {flag('ignore', column.handle)}"
        )
    if complaints:
        raise InputError(". ".join(complaints))


def warn_of_qualifiers(context: FileContext, unread: list[Column], read: list[Source]) -> None:
    """A column that may say how many units a price or a cycle is for is never just passed over."""
    unread = unread + [each.column for each in read if each.meaning.key == "costunit"]
    for name in sorted({each.qualifier for each in read} - {"", *(each.name for each in read)}):
        header, cell = _MAY_QUALIFY[name]
        for column in (each for each in unread if re.search(header, each.header.lower())):
            is_told = context.is_ignored(column) or column.label in "".join(context.sheet.warnings)
            cells = map(as_text, column.cells.tolist())
            if not (is_told or context.results) and any(re.match(cell, text) for text in cells):
                context.sheet.warnings.append(
                    f"{column.label} may be {QUALIFIERS[name].partition(',')[0]}, but is not read "
                    f"as that. If it is, give {flag('column', f'{column.handle}={name}')}"
                )


def as_series(context: FileContext, title: str, column: Column) -> pd.Series:
    cells = [as_text(x) if title == "name" else _as_it_stands(x) for x in column.cells.tolist()]
    if context.results and context.sheet.delimiter:
        cells = [cell and unguarded(str(cell)) for cell in cells]
    return pd.Series(cells, dtype=object)


def _as_it_stands(cell: Cell) -> Cell:
    is_huge = isinstance(cell, int) and cell.bit_length() > 1023  # pandas fails on it
    cell = str(cell) if is_huge or isinstance(cell, Formatted | str) else cell
    return None if is_blank(cell) else cell


def note_unread(context: FileContext, others: dict[str, Column], history: list[Column]) -> None:
    """One note of the columns that pass through, and one if an extension would use any."""
    notes, fuller = context.sheet.notes, Vocabulary(Instructions(extensions=[*READY_MADE.values()]))
    others = {title: each for title, each in others.items() if title not in ("name", "cost_model")}
    if unread := [repr(title) for title, column in others.items() if column not in history]:
        notes.append(f"{listed(unread, 10)}: not a field, so passed through unread")
    filled = [column for column in others.values() if not column.cells.blank.all()]
    headers = [column.header for column in filled if not context.is_ignored(column)]
    names = {repr(h): meaning.target.name for h in headers if (meaning := fuller.as_written(h))}
    names |= {"the history": "demand_std"} if histories(headers) else {}
    wanted = EXTENSION_OF.keys() - context.vocabulary.fields.keys()
    if names := {header: name for header, name in names.items() if name in wanted}:
        flags = " ".join(dict.fromkeys(f"--with {EXTENSION_OF[name]}" for name in names.values()))
        gain = ", and give each item's reorder point" * ("random-demand" in flags)
        notes.append(f"hybridlot solve {flags} would use {listed(list(names), 10)}{gain}")
