"""Numbers as people type them: separators, currency signs, per cent signs and units."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from itertools import product

import numpy as np

from hybridlot.files.cells import Cell, CellColumn
from hybridlot.files.vocabulary.synonyms import CURRENCY_SIGNS, words_of
from hybridlot.files.vocabulary.units import Unit, Unsettled, unit_of

_PARTS = re.compile(
    r"(?P<before>[^\d.,]*?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][+-]?\d+)?"
    r"(?P<after>\D*(?:(?:per |/ ?)100+(?![.,])\D*)?)",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
EITHER_WAY_CELL = r"^([1-9]\d{0,2}\.|-?[1-9]\d{0,2},)\d{3}$"
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{2,3}(?=\1))*[.,' ]\d{3}")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""})
_INFINITE = {"inf", "+inf", "infinity", "infinite", "instant", "∞"}


class Placeholder(Enum):
    """What people and spreadsheets put where there is no number."""

    NOTHING = auto()
    UNKNOWN = auto()
    NOT_FOUND = auto()  # a lookup found nothing, which in a supplier's price means no supplier


_PLACEHOLDERS = {
    **dict.fromkeys(("-", "--", "—", "n/a", "na", "n.a.", "none", "nil"), Placeholder.NOTHING),
    **dict.fromkeys(("no supplier", "not applicable"), Placeholder.NOTHING),
    **dict.fromkeys(("tbd", "tbc", "?", "#ref!", "#value!", "#div/0!"), Placeholder.UNKNOWN),
    **dict.fromkeys(("#n/a", "#nv", "null", "nan"), Placeholder.NOT_FOUND),
}


def placeholder_in(cell: Cell) -> Placeholder | None:
    return _PLACEHOLDERS.get(_tidy(cell).lower().strip("$€£ ")) if isinstance(cell, str) else None


@dataclass(frozen=True)
class Convention:
    """The decimal mark that the caller states, and those that the file's own numbers show."""

    stated: str | None
    shown: frozenset[str]
    delimiter: str

    def mark_in(self, digits: str, counts_units: bool) -> str:
        """The decimal mark to assume for a number such as 4.000 or 4,000."""
        if self.stated:
            return self.stated
        mark, is_round = digits[-4], digits.endswith("00")
        if len(self.shown) == 1:
            (decimal,) = self.shown
            # Whatever the other cells say, nobody who types a demand of 4.000 means four.
            if not (decimal == mark and counts_units and is_round):
                return decimal
        likely = mark == "," or not (counts_units or is_round)
        if not self.shown and self.delimiter == "," and likely:
            return "."
        small, large = float(digits.replace(",", ".")), int(digits.replace(mark, ""))
        raise Unsettled(
            f"it is ambiguous: give --decimal {mark} if it is {small:g}, or --decimal "
            f"{'.' if mark == ',' else ','} if it is {large} (decimal in Python)"
        )

    def plain_numbers(self, cells: CellColumn, counts_units: bool) -> np.ndarray:
        """A column's plain numbers, with NaN for those whose mark may not be the decimal mark."""
        numbers = cells.plain_numbers.copy()
        if self.stated == ".":
            numbers[cells.holds(",")] = np.nan
        for mark, ending in product(".,", ("200", "234")):
            with contextlib.suppress(Unsettled):
                if self.mark_in(f"1{mark}{ending}", counts_units) == mark:
                    continue
            if cells.holds(mark).any():
                either_way = cells.holds(mark) & cells.matches(EITHER_WAY_CELL)
                numbers[either_way & (cells.matches("00$") == (ending == "200"))] = np.nan
        return numbers


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    text = re.sub(r"^([A-Z][a-z/])\.(?= ?\d)", r"\1", text)  # as in Rs. 50 and S/. 50
    quoted = re.fullmatch(r"'([^']*)'?|=?\"(.*)\"", text)  # how spreadsheets mark text
    return (quoted[1] or quoted[2] or "").strip() if quoted else text


def _own_mark(digits: str) -> str | None:
    """The decimal mark that a number shows by itself."""
    marks = re.findall(r"[.,]", digits)
    if not marks or _EITHER_WAY.fullmatch(digits):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return str(marks[-1])


def marks_shown(columns: Iterable[CellColumn]) -> frozenset[str]:
    """The decimal marks that the numbers in these columns show by themselves."""
    shown: set[str] = set()
    for cells in columns:
        is_plain = ~np.isnan(cells.plain_numbers)
        for mark in {".", ","} - shown:
            if (marked := cells.holds(mark) & is_plain).any():
                shown |= {mark} if (marked & ~cells.matches(EITHER_WAY_CELL)).any() else set()
        others = cells.take(np.flatnonzero(~is_plain & ~cells.blank)).tolist()
        texts = {cell for cell in others if isinstance(cell, str)}
        for parts in filter(None, (_PARTS.fullmatch(_tidy(text)) for text in texts)):
            own = _own_mark(parts["digits"])
            if own and _value(parts["digits"], own) is not None:
                shown.add(own)
    return frozenset(shown)


def _value(digits: str, mark: str) -> str | None:
    """The number in Python's spelling, or None if its separators are out of place."""
    whole, _, fraction = digits.partition(mark)
    if (fraction and not fraction.isdigit()) or not (
        whole.isdigit() or not whole or _GROUPED.fullmatch(whole)
    ):
        return None
    return f"{re.sub(r'[^0-9]', '', whole)}.{fraction}"


@lru_cache(maxsize=16_384)
def read_number(text: str, convention: Convention, counts_units: bool) -> tuple[float, Unit] | None:
    """The value and the unit typed with it, or None for text that is not a number."""
    text = _tidy(text)
    if text.lower() in _INFINITE:
        return float("inf"), Unit()
    if accounting := re.fullmatch(r"([^\d(]*)\((.*\d.*)\)", text):
        text = f"-{accounting[1]}{accounting[2]}"
    if not (parts := _PARTS.fullmatch(text)):
        return None
    digits, around = parts["digits"], f"{parts['before']} {parts['after']}"
    unit = unit_of(words_of(around))
    # A sign such as ~, < or ‰ changes the meaning, so it must not be dropped.
    has_sign = re.search(rf"[^\w\s%/{CURRENCY_SIGNS}.+-]", around) or "+" in parts["after"]
    if unit is None or unit.measure == "m" or has_sign or around.count("-") > 1:
        return None
    if _EITHER_WAY.fullmatch(digits):
        mark = digits[-4] if parts["exponent"] else convention.mark_in(digits, counts_units)
    else:
        mark = convention.stated or _own_mark(digits) or "."
    if (value := _value(digits, mark)) is None:
        return None
    return float(("-" if "-" in around else "") + value + (parts["exponent"] or "")), unit
