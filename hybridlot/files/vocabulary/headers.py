"""Which field a header names, and in what unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from typing import Any

from hybridlot.files.instructions import Instructions
from hybridlot.files.vocabulary.synonyms import (
    LIKELY,
    MEANINGS,
    OF_ONE_PIECE_OR_A_LOT,
    STAND_INS,
    TEXTBOOK_SYMBOLS,
    is_of_plant,
    key_of,
    words_of,
)
from hybridlot.files.vocabulary.units import (
    AS_A_SHARE,
    DURATIONS,
    IN_AN_HOUR,
    PIECES,
    Role,
    Unit,
    unit_of,
    with_span,
)
from hybridlot.formulations.checks import check_names
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS
from hybridlot.solvers.table import RANGES

# In order of preference, where a file has several.
_NAME_KEYS = """name itemname item sku productname product partname partnumber partno part itemcode
itemnumber itemno itemid productcode productid skucode skuid article material id code""".split()  # noqa: SIM905
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_LONGEST = 120
_COUNTED = {*PIECES, "qty", "quantity"}  # so it is no share
_OUR_NAMES = list(dict.fromkeys([*FIELDS, *RANGES]))
_STILL_STAND_INS = ("yield", "mtbf", "holding_rate", "time_per_piece")


class Certainty(IntEnum):
    """Of two columns for one field, the more certain is read."""

    LIKELY = 0
    SURE = 1
    INSTRUCTED = 2


@dataclass(frozen=True)
class Meaning:
    """`unit` is None where the header names a field but its unit is not understood."""

    target: str
    unit: Unit | None
    key: str
    certainty: Certainty = Certainty.SURE
    is_guess: bool = True  # False if the user wrote our own name, or told us the unit
    is_fraction: bool = False  # the header says so, which makes a holding cost a share


def name_rank(header: str) -> int | None:
    key = key_of(header)
    return _NAME_KEYS.index(key) if key in _NAME_KEYS else None


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """The longest run of words that names a field, if the other words are only a unit."""
    if len(header) > _LONGEST or not any(letter.isalpha() for letter in header):
        return None
    if (key := key_of(header)) == "cs" and header != "CS":  # a textbook's setup or shortage cost
        return None
    if key in MEANINGS or key in LIKELY:
        meaning = _meaning(key, Unit(each="perunit" in key))
        symbol = FIELDS[meaning.target].symbol if meaning.target in FIELDS else ""
        # SETUP_TIME is an ERP's column, whose unit is not ours.
        spelt = header if is_of_plant(meaning.target) else header.lower()
        is_ours = spelt == meaning.target and meaning.target in _OUR_NAMES
        if key not in OF_ONE_PIECE_OR_A_LOT:
            return replace(meaning, is_guess=not (is_ours or header == symbol))
    words = words_of(_BRACKETS.sub(" ", header))
    asides = [words_of(aside) for aside in _BRACKETS.findall(header)]
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            key = "".join(words[start : start + length])
            if key not in MEANINGS and (key not in LIKELY or (len(key) == 1 and len(words) > 1)):
                continue
            meaning, before, after = _meaning(key, None), words[:start], words[start + length :]
            if meaning.target == "delivery":  # it has no unit, so "Delivery days" is not it
                continue
            if key == "cs" or (key == "scrap" and _COUNTED.intersection(words_of(header))):
                continue
            if "min" in before or unit_of(_no_symbol(before, meaning.target)) is None:
                continue
            rest = [_no_symbol(part, meaning.target) for part in (before, *asides, after)]
            unit = unit_of([word for part in rest for word in part])
            if key in OF_ONE_PIECE_OR_A_LOT and not (unit is not None and unit.each):
                return None
            states_unit = not after or after[0] in ("per", "/", "in")
            if key == "ct" and unit is not None and unit.period:  # a cycle time, not the symbol
                meaning = _meaning("cycletime", unit)
            if key == "setup" and unit and unit.period in IN_AN_HOUR and unit.role is not Role.PER:
                meaning = _meaning("setuptime", unit)
            if unit is not None or (states_unit and len(key) > 2):
                return replace(meaning, unit=unit, is_fraction=_says_share(header))
    return _speed_by_its_unit(words_of(header))


def _says_share(header: str) -> bool:
    return not AS_A_SHARE.isdisjoint(words_of(header)) or "(i)" in header.lower()  # h = iC


def _meaning(key: str, unit: Unit | None) -> Meaning:
    if key in MEANINGS:
        return Meaning(MEANINGS[key], unit, key)
    return Meaning(LIKELY[key], unit, key, Certainty.LIKELY)


def _no_symbol(words: list[str], target: str) -> list[str]:
    """In "Demand (D)" the D is no day, and in "Order cost (S)" the S is no second."""
    field = STAND_INS[target][0] if target in STAND_INS and target not in DURATIONS else target
    own = key_of(FIELDS[field].symbol) if field in FIELDS else target
    symbols = {own, *TEXTBOOK_SYMBOLS.get(field, "").split()}
    words = with_span(words) if target == "demand_rate" else words
    if target == "setup_time":  # which is always that of one lot
        words = re.sub(r"(\bper|/) (batch|lot|run|changeover)\b", "", " ".join(words)).split()
    pairs = zip(["", *words], words, strict=False)
    return [word for before, word in pairs if word not in symbols or before in ("per", "/")]


def _speed_by_its_unit(words: list[str]) -> Meaning | None:
    """Such as "Pieces per hour" or "Seconds/part"."""
    unit = unit_of(words)
    if unit is None or unit.period not in IN_AN_HOUR or unit.currency or unit.percent:
        return None
    if unit.role is Role.PER_PIECE or words[0] in {*PIECES, "pph", "uph"}:
        return Meaning("production_rate", unit, "".join(words), Certainty.LIKELY)
    return None


def unit_apart(text: str, target: str) -> Unit | None:
    """The unit in a second header row, or in a row or column of units."""
    return unit_of(_no_symbol(words_of(text), target))


def named_field(text: str, flag: str) -> Meaning:
    """The FIELD of --column or --set, which may have a unit in brackets."""
    meaning = meaning_of(text.strip())
    if meaning is None:
        check_names([text.strip()], _OUR_NAMES)
    if meaning is None or meaning.unit is None or "(UNIT)" in text:
        raise InputError(
            f"{flag} has {text!r}, whose unit is not understood; write one such as (per month), "
            "(thousands per year), (per 8 hours), (minutes per piece), (hours) or (%)"
        )
    has_unit = bool(meaning.unit) or "(" in text
    return replace(
        meaning,
        certainty=Certainty.INSTRUCTED,
        is_guess=not has_unit,
        is_fraction=_says_share(text),
    )


class Vocabulary:
    """The meanings of headers, with the caller's instructions first.

    An instruction names a column by its header, in any case or spacing, or by its place.
    """

    def __init__(self, instructions: Instructions) -> None:
        self.ignored = {_loosely(header): header for header in instructions.ignore}
        self.renamed = {_loosely(header): header for header in instructions.columns}
        self._meanings = {
            _loosely(header): Meaning("name", Unit(), "name", Certainty.INSTRUCTED)
            if field.strip().lower() == "name"
            else named_field(field, "--column")
            for header, field in instructions.columns.items()
        }
        for both in self.ignored.keys() & self.renamed.keys():
            raise InputError(f"{self.ignored[both]!r} is given to both --column and --ignore")

    def ignores(self, header: str, place: str = "") -> bool:
        return bool(self.ignored) and not self.ignored.keys().isdisjoint(names_of(header, place))

    def meaning(self, header: str, place: str = "") -> Meaning | None:
        if self.ignores(header, place):
            return None
        names = names_of(header, place) if self._meanings else []
        told = next((self._meanings[name] for name in names if name in self._meanings), None)
        if told is None:
            return meaning_of(header)
        if not told.is_guess or told.target == "name":
            return told
        # "Monthly sales" is still per month, a yield is no defect rate, and a rate is no money.
        own = meaning_of(header)
        if own and own.target in _STILL_STAND_INS and told.target in STAND_INS[own.target]:
            return replace(own, certainty=Certainty.INSTRUCTED, is_guess=True)
        unit = unit_of(_own_words(header, told.target), leniently=True)
        is_rate = (
            "rate" in words_of(header) and unit is not None and not (unit.currency or unit.each)
        )
        return replace(told, unit=unit, is_fraction=is_rate or _says_share(header))

    def fields_named(self, cells: Iterable[Any]) -> int:
        """How many fields a line of labels names. One letter alone may be anything."""
        texts = (cell.strip() for cell in cells if isinstance(cell, str))
        meanings = [m for text in texts if (m := self.meaning(text) or meaning_of(text))]
        targets = {meaning.target for meaning in meanings} - {"name"}
        are_letters = all(len(meaning.key) == 1 for meaning in meanings)
        return 0 if are_letters and len(targets) < 3 else len(targets)


def _own_words(header: str, target: str) -> list[str]:
    """A header's words, without those of the name that it has, and without lone letters."""
    words = _no_symbol(words_of(header), target)
    if words[:1] == ["min"] or len(words) == 1 == len(words[0]):
        return words[1:]
    return [word for word in words if word not in ("unit", "units") or word != words[0]]


def _loosely(header: str) -> str:
    return " ".join(header.casefold().split())


def names_of(header: str, place: str) -> list[str]:
    """What an instruction may call a column."""
    return [_loosely(name) for name in (place, header) if name]
