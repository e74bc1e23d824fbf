"""Finding the columns that give fields, and those that change the meaning of another."""

import re
from dataclasses import replace

import numpy as np

from hybridlot.files.cells import CellColumn, as_text, is_blank, is_number
from hybridlot.files.grid.sheet import Column
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.headers import Certainty, Meaning, unit_apart
from hybridlot.files.vocabulary.synonyms import key_of, words_of
from hybridlot.files.vocabulary.targets import NAME, QUALIFIERS, TARGETS
from hybridlot.files.vocabulary.units import IN_AN_HOUR, Unit, unit_of
from hybridlot.formulations.errors import InputError

_PRICES = {"price", "unitprice", "priceperunit", "price/unit", "cost", "unitvalue"}
_UNIT_WORDS = {"unit", "units", "uom", "period", "basis", "per", "frequency"}


def sources_in(context: FileContext) -> list[Source]:
    """The file's columns that give fields, and then each --set as a column."""
    unit_columns = [column for column in context.sheet.columns if _gives_units(column, context)]
    sources = [
        Source(column, meaning, column.among_results)
        for column in context.others_than(unit_columns)
        if (meaning := context.meaning(column)) and meaning.target is not NAME
        if not _is_only_text(column, meaning) and not _is_a_result(column, meaning)
    ]
    # "Annual ordering cost" can only be a total, so "Annual holding cost" may be one too.
    periodic = [each for each in sources if each.unit.period]
    for source in periodic * any(each.gives.endswith("setup_cost") for each in periodic):
        source.may_be_total = True
    for units in unit_columns if not context.results else ():  # an output is converted already
        _join_units(sources, units, context)
    for name, value in context.instructions.defaults.items():
        if is_blank(value):
            raise InputError(f"--set gives {name} no value; write --set {name}=VALUE")
        cells = [value.item() if isinstance(value, np.generic) else value] * context.size
        is_guess = name in ("yield", "holding_rate")  # which may be 0.25 or 25
        meaning = replace(context.vocabulary.settings[name], is_guess=is_guess)
        sources.append(Source(Column(name, "--set", CellColumn(cells), handle=name), meaning))
    return sources


def _is_only_text(column: Column, meaning: Meaning) -> bool:
    """A column of words is no field if its header is one letter, or only a likely name."""
    if len(meaning.key) > 1 and meaning.certainty is not Certainty.LIKELY:
        return False
    filled = column.cells.take(np.flatnonzero(~column.cells.blank)[:1000]).tolist()
    has_numbers = any(is_number(cell) or re.match(r"inf$|per \d", as_text(cell)) for cell in filled)
    return not has_numbers and (len(filled) > 1 or meaning.certainty is Certainty.LIKELY)


def _is_a_result(column: Column, meaning: Meaning) -> bool:
    """A "cycle time" of days is the time between lots, and "unit costs" may be a year's."""
    if meaning.certainty is not Certainty.LIKELY or meaning.key not in ("unitcosts", "cycletime"):
        return False
    unit = unit_apart(column.unit, meaning.target) or meaning.unit or Unit()
    is_long = meaning.key == "cycletime" and unit.period not in (None, *IN_AN_HOUR)
    return is_long or column.among_results


def _gives_units(column: Column, context: FileContext) -> bool:
    """Whether a column such as "Demand period" holds a period or a scale for each item."""
    (*subject, last), own = ["", *words_of(column.header)], context.meaning(column)
    if last not in _UNIT_WORDS or context.is_ignored(column):
        return False
    texts = set(map(as_text, column.cells.tolist())) - {""}
    is_qualifier = own and own.target.name in QUALIFIERS and re.search(r"\d", "".join(texts))
    if not texts or is_qualifier or any(map(is_number, texts)):
        return False
    # An MOQ in kegs must not be taken for pieces, though "kegs" is no unit that we know.
    meaning = context.vocabulary.as_written(" ".join(subject))
    return bool(meaning and meaning.target.field.plant) or any(unit_of(words_of(t)) for t in texts)


def _join_units(sources: list[Source], units: Column, context: FileContext) -> None:
    words = [word for word in words_of(units.header) if word not in _UNIT_WORDS]
    meaning = context.vocabulary.as_written(" ".join(words))
    for source in (each for each in sources if meaning and each.target == meaning.target):
        pairs = zip(source.column.cells.tolist(), units.cells.tolist(), strict=True)
        cells = [as_text(x) and f"{as_text(x)} {as_text(unit)}".strip() for x, unit in pairs]
        source.column = replace(source.column, cells=CellColumn(cells))
    if not meaning and set(words) <= {"time"}:
        context.sheet.warnings.append(
            f"{units.label} holds periods or scales, which are not applied to any column; "
            'for each that they concern, give --column "HEADER=FIELD (UNIT)"'
        )


def prices_as_unit_cost(sources: list[Source], unknown: list[Column]) -> list[Source]:
    """In a table of bought parts with no other cost of a unit, the price is that cost."""
    if any(source.gives in ("unit_cost", "outsourced_unit_cost") for source in sources):
        return []
    # "Price per 100" and "Price/kg" are read only where a holding rate cannot do without.
    is_needed = any(each.name == "holding_rate" or each.unit.percent for each in sources)
    found, target = [], TARGETS["unit_cost"]
    for column in unknown:
        name = re.split(r"\(| per |/" if is_needed else r"\(", column.header)[0]
        if key_of(name).strip("$€£") in _PRICES:
            unit = unit_apart(column.header[len(name) :], target)
            found.append(Source(column, Meaning(target, "price", Certainty.LIKELY, unit)))
    return found


def qualified(sources: list[Source]) -> list[Source]:
    """Tell each column of its qualifier, and leave out a qualifier that concerns no column."""
    for source in sources:
        is_of_cycles = re.search("(?i)cycle|shot|stroke", source.column.header + source.meaning.key)
        if source.name in ("unit_cost", "outsourced_unit_cost", "prices") and not source.is_set:
            source.qualifier = "price_unit"
        elif source.gives == "production_rate" and is_of_cycles and not source.unit.each:
            source.qualifier = "pieces_per_cycle"
    unused = QUALIFIERS.keys() - {source.qualifier for source in sources}
    for name in unused & {source.name for source in sources if source.is_instructed}:
        what = "a price" if name == "price_unit" else "a cycle time"
        raise InputError(f"{name} is given, but no column is read as {what}")
    return [source for source in sources if source.name not in unused]
