"""Columns that hold no single number: the delivery, price breaks, and other parameters."""

import re
from dataclasses import replace
from functools import cache, partial

import numpy as np

from hybridlot.files.cells import Cell, CellColumn, as_text, is_blank
from hybridlot.files.instructions import flag
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.numbers import Placeholder, placeholder_in, read_number
from hybridlot.files.vocabulary.synonyms import delivery_in
from hybridlot.files.vocabulary.targets import TARGETS
from hybridlot.files.vocabulary.units import Unit, Unsettled
from hybridlot.formulations.checks import choice_complaint
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import DELIVERIES
from hybridlot.solvers.table import Unreadable

_NEXT_BREAK = r"[;|\n]|, (?=[^:@,]+[:@])"
_UP_TO_PRICE = r"(?:\+| *[-–] *\d[\d.,]*)? *[:=@]"  # as in "800+:" and "400-799:"


def read_words(sources: list[Source], context: FileContext) -> tuple[list[Cell], list[Source]]:
    """Each item's value of one field, if any is stated, and the column that was read for it."""
    sheet, words, read = context.sheet, list[Cell](), list[Source]()
    for source in sorted(sources, key=lambda s: (s.is_set, not s.is_instructed, s.is_tentative)):
        name, label = source.name, source.column.label
        if source.is_set:
            setting, given = flag("set", f"{name}={source.typed(0)}"), _cells(source, context)
            if count := (words := words or [None] * context.size).count(None):
                sheet.notes.append(f"{setting} fills {count:,} empty cell{'s' * (count > 1)}")
            else:
                sheet.warnings.append(f"{setting} changes nothing, as no {name} is empty")
            words = [given[0] if word is None else word for word in words]
        elif read:
            sheet.notes.append(f"{label} is not read, as {read[0].column.label} gives {name}")
        elif words := _cells(source, context):
            read = [source]
            sheet.notes += [f"{label} is read as {name}"] * (source.column.header != name)
    return words, read


def _cells(source: Source, context: FileContext) -> list[Cell]:
    """None at all for a column that is about something else, such as a delivery on weekdays."""
    cells, places = source.column.cells.tolist(), context.sheet.places
    cells = [None if is_blank(c) or placeholder_in(c) is Placeholder.NOTHING else c for c in cells]
    if source.name not in ("delivery", "prices"):
        return [{"true": True, "false": False}.get(as_text(cell).lower(), cell) for cell in cells]
    read = cache(partial(_word, source, context))
    words: list[Cell] = [None if cell is None else read(_flat(cell)) for cell in cells]
    wrong = [(places[row], word) for row, word in enumerate(words) if isinstance(word, Unreadable)]
    is_foreign = len(wrong) == len(words) - words.count(None) or source.is_tentative
    if not wrong or not is_foreign or not (source.is_instructed or source.name == "delivery"):
        return words  # a wrong word fails its own row
    place, word = wrong[0]
    if source.is_instructed:
        where = "--set" if source.is_set else f"{place}, {source.column.label}"
        raise InputError(f"{where}: {word.reason}")
    mend = "To make every item to stock, give --set delivery=continuous"
    source.pass_through(context, f"in {place}, {word.reason}. {mend}")
    return []


def _flat(cell: Cell) -> str:
    """TOML and JSON may give price breaks as a table, or as a list of pairs."""
    if isinstance(cell, dict):
        return "; ".join(f"{size}: {price}" for size, price in cell.items())
    if isinstance(cell, list):
        return "; ".join(": ".join(map(str, x)) if isinstance(x, list) else str(x) for x in cell)
    return as_text(cell)


def _word(source: Source, context: FileContext, text: str) -> Cell:
    """A delivery, or the price from each order size, which is written as in the table of items."""
    if source.name == "delivery":
        return delivery_in(text) or Unreadable(text, choice_complaint("delivery", text, DELIVERIES))
    parts, breaks = [*filter(str.strip, re.split(_NEXT_BREAK, text))], dict[str, Cell]()
    for part in parts if source.meaning.unit is not None else ():
        size, *price = re.split(_UP_TO_PRICE, re.sub(r"^\s*(>=|≥|from)", "", part), maxsplit=1)
        try:
            least = read_number(size, context.convention, True)
            cost = price and read_number(price[0], context.convention, False)
        except Unsettled as error:
            raise InputError(f"{source.column.label}: {part.strip()}: {error}") from None
        if least and cost and not (least[1].currency or cost[1].percent):
            scale = cost[1].scale * source.unit.scale / max(source.unit.per, cost[1].per)
            breaks[f"{least[0] * least[1].scale:.15g}"] = cost[0] * scale
    form = 'it must give each order size once, with its price, as in "400: 0.72; 800: 0.68"'
    return breaks if len(breaks) == len(parts) else Unreadable(text, f"prices is {text!r}; {form}")


def base_prices(prices: list[Cell], read: list[Source], others: list[Source]) -> list[Source]:
    """Where no column gives the supplier's price, a break at 0 or 1 unit does."""
    cells = [cell.get("0", cell.get("1")) if isinstance(cell, dict) else None for cell in prices]
    if not read or not any(cells) or any(each.gives == "outsourced_unit_cost" for each in others):
        return []
    place = f"the first price in {read[0].column.place}"
    column = replace(read[0].column, place=place, cells=CellColumn(cells))
    meaning = replace(read[0].meaning, target=TARGETS["outsourced_unit_cost"], unit=Unit())
    return [Source(column, meaning, qualifier=read[0].qualifier)]


def prices_as_text(prices: list[Cell], context: FileContext) -> list[Cell]:
    counts = np.where(context.known["price_unit"] > 0, context.known["price_unit"], 1)
    return [
        "; ".join(f"{size}: {price / count:.15g}" for size, price in cell.items())
        if isinstance(cell, dict)
        else cell
        for cell, count in zip(prices, counts, strict=True)
    ]
