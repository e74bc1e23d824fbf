"""Items that have no machine: the textbook EOQ, parts that are only bought, and idle parts."""

import numpy as np

from hybridlot.files.cells import is_number
from hybridlot.files.grid.sheet import Column
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.synonyms import words_of
from hybridlot.files.vocabulary.units import IN_AN_HOUR, unit_of
from hybridlot.formulations.item import FIELDS

_MACHINE_WORDS = {"machine", "speed", "capacity", "throughput", "production", "output", "takt"}
_MACHINE_WORDS |= {"prod", "mfg", "build", "p", "p1"}
_BUYING = ("outsourced_unit_cost", "outsourced_setup_cost")
_OTHER_TIMES = {"lead", "setup", "changeover", "min"}  # "Min" is most often a least stock


def is_without_machine(sources: list[Source], unread: list[Column]) -> bool:
    """Whether a table says nothing of a machine, even under a header that we do not know."""
    given = {source.gives for source in sources}
    making = {name for name, row in FIELDS.items() if row.concerns == "making" and not row.plant}
    is_both = "setup_cost" in given and given & set(_BUYING)
    return not (is_both or given & (making - {"setup_cost", "unit_cost"}) or speeds_among(unread))


def speeds_among(unread: list[Column]) -> list[Column]:
    hinting = (column for column in unread if _hints_at_speed(words_of(column.header)))
    return [column for column in hinting if any(map(is_number, column.cells.tolist()))]


def _hints_at_speed(words: list[str]) -> bool:
    if _MACHINE_WORDS.intersection(words) or words == ["rate"]:
        return {"warehouse", "storage", "shelf", "bin", "truck"}.isdisjoint(words)
    units = filter(None, (unit_of([word]) for word in words if len(word) > 1))
    return _OTHER_TIMES.isdisjoint(words) and any(unit.period in IN_AN_HOUR for unit in units)


def settle_kinds(context: FileContext, no_machine: bool, has_breaks: np.ndarray) -> None:
    """Give each item without a speed the fields that say what it is, and note them."""
    numbers, sheet, has = context.numbers, context.sheet, context.has

    def copy(name: str, to: str, rows: np.ndarray) -> None:
        if (rows := rows & has(name) & ~has(to)).any():
            context.column(to).values[rows] = numbers[name].values[rows]

    if no_machine and has_breaks.any():  # they are a supplier's, so the item is bought
        copy("unit_cost", "outsourced_unit_cost", has_breaks)
        copy("setup_cost", "outsourced_setup_cost", has_breaks)
        context.column("setup_cost").values[has_breaks & has("outsourced_unit_cost")] = np.nan
    if no_machine and numbers.keys() & {"setup_cost", *_BUYING}:
        plain = ~has("outsourced_unit_cost")
        context.column("production_rate").values[plain] = np.inf
        if not numbers.keys() & {"setup_cost", "outsourced_unit_cost"}:
            numbers["setup_cost"] = numbers.pop("outsourced_setup_cost")
        copy("outsourced_setup_cost", "setup_cost", plain)
        context.column("setup_cost")
        if plain.any():
            sheet.notes.append(
                f"{sheet.where(plain)}: "
                * (not plain.all())
                + "nothing is said of a machine or a supplier's price, so this is the textbook "
                "EOQ: a lot arrives at once (production_rate is inf), setup_cost is the cost of "
                'one order, and the sourcing is shown as "make"'
            )
    elif "production_rate" not in numbers:
        return
    idle = context.known["demand_rate"] == 0
    bought = ~has("production_rate") & ~has("setup_cost") & ~idle
    # An item master has one column for the cost of a unit, whether it is made or bought.
    unpriced = bought & ~has(_BUYING[0]) & has(_BUYING[1]) & has("unit_cost")
    copy("unit_cost", "outsourced_unit_cost", unpriced)
    sheet.note(bought & has(_BUYING[0]), "no speed or setup cost, so it is only bought")
    sheet.note(unpriced, "no supplier's price, so it is bought at its unit_cost")
    sheet.note(idle, "no demand, so it is idle and costs nothing")
