"""Items that have no machine: the textbook EOQ, parts that are only bought, and idle parts."""

import numpy as np

from hybridlot.files.grid.lines import is_number
from hybridlot.files.grid.sheet import Column, Sheet
from hybridlot.files.items.columns import Numbers
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.synonyms import words_of
from hybridlot.files.vocabulary.units import IN_AN_HOUR, unit_of
from hybridlot.formulations.item import FIELDS

_MACHINE_WORDS = {"machine", "speed", "capacity", "throughput", "production", "output", "takt"}
_MACHINE_WORDS |= {"prod", "mfg", "build", "p", "p1"}
_OTHER_TIMES = {"lead", "setup", "changeover", "min"}  # "Min" is most often a least stock


def is_without_machine(sources: list[Source], unread: list[Column]) -> bool:
    """Whether a table says nothing of a machine, even under a header that we do not know."""
    given = {source.gives[0] for source in sources}
    making = {
        name for name, field in FIELDS.items() if field.concerns == "making" and not field.plant
    }
    if given & (making - {"setup_cost", "unit_cost"}):
        return False
    if "setup_cost" in given and given & {"outsourced_setup_cost", "outsourced_unit_cost"}:
        return False
    return not any(
        _hints_at_speed(words_of(column.header)) and any(map(is_number, column.cells.tolist()))
        for column in unread
    )


def _hints_at_speed(words: list[str]) -> bool:
    if _MACHINE_WORDS.intersection(words) or words == ["rate"]:
        return True
    units = filter(None, (unit_of([word]) for word in words if len(word) > 1))
    return _OTHER_TIMES.isdisjoint(words) and any(unit.period in IN_AN_HOUR for unit in units)


def settle_kinds(numbers: dict[str, Numbers], sheet: Sheet, no_machine: bool) -> None:
    """Give each item without a speed the fields that say what it is, and note them."""
    size = len(sheet.places)

    def values(name: str) -> np.ndarray:
        return numbers.setdefault(name, Numbers(np.full(size, np.nan))).values

    def empty(name: str) -> np.ndarray:
        if name not in numbers:
            return np.ones(size, dtype=bool)
        is_empty = np.isnan(numbers[name].values)
        is_empty[list(numbers[name].bad)] = False
        return np.asarray(is_empty)

    idle = numbers["demand_rate"].values == 0 if "demand_rate" in numbers else np.False_
    if no_machine and numbers.keys() & {
        "setup_cost",
        "outsourced_setup_cost",
        "outsourced_unit_cost",
    }:
        plain = empty("outsourced_unit_cost")
        values("production_rate")[plain] = np.inf
        if "setup_cost" not in numbers and "outsourced_unit_cost" not in numbers:
            numbers["setup_cost"] = numbers.pop("outsourced_setup_cost")
        elif "outsourced_setup_cost" in numbers:
            values("setup_cost")[plain] = values("outsourced_setup_cost")[plain]
        values("setup_cost")
        if plain.any():
            sheet.notes.append(
                f"{sheet.where(np.flatnonzero(plain).tolist())}: "
                * (not plain.all())
                + "nothing is said of a machine or a supplier's price, so this is the textbook "
                "EOQ: a lot arrives at once (production_rate is inf), setup_cost is the cost of "
                'one order, and the sourcing is shown as "make"'
            )
    elif "production_rate" not in numbers:
        return
    bought = empty("production_rate") & empty("setup_cost") & ~idle
    # An item master has one column for the cost of a unit, whether it is made or bought.
    unpriced = bought & empty("outsourced_unit_cost") & ~empty("outsourced_setup_cost")
    if (unpriced := unpriced & ~empty("unit_cost")).any():
        values("outsourced_unit_cost")[unpriced] = values("unit_cost")[unpriced]
    for rows, what in (
        (bought & ~empty("outsourced_unit_cost"), "no speed or setup cost, so it is only bought"),
        (unpriced, "no supplier's price, so it is bought at its unit_cost"),
        (idle, "no demand, so it is idle and costs nothing"),
    ):
        if rows.any():
            sheet.notes.append(f"{sheet.where(np.flatnonzero(rows).tolist())}: {what}")
