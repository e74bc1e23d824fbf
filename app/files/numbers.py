"""Numbers as people type them: separators, currency signs, per cent signs and units."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from hybridlot.files.units import Unit, unit_of
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.names import words_of

# Reads the same in every convention, so it needs no thought.
PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+(\.\d+)?([eE][+-]?\d+)?", re.ASCII)
_PARTS = re.compile(
    r"(?P<before>[^\d.,]*?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][+-]?\d+)?"
    r"(?P<after>\D*)",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{2,3}(?=\1))*[.,' ]\d{3}")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""})
_INFINITE = {"inf", "+inf", "infinity", "infinite", "instant", "∞"}


class Ambiguous(InputError):
    """A fault of the whole file, which does not settle how its numbers are written."""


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
        raise Ambiguous(
            f"it is ambiguous: it could be {small:g} or {large}; write it without the "
            f"{mark!r}, or state the decimal mark with --decimal (decimal in Python)"
        )


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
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


def marks_shown(cells: Iterable[Any]) -> frozenset[str]:
    shown: set[str | None] = set()
    for cell in cells:
        if not isinstance(cell, str) or ("," not in cell and "." not in cell):
            continue
        if PLAIN.fullmatch(cell):
            shown.add(".")
        elif parts := _PARTS.fullmatch(_tidy(cell)):
            mark = _own_mark(parts["digits"])
            if mark and _value(parts["digits"], mark) is not None:
                shown.add(mark)
    return frozenset(mark for mark in shown if mark)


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
    if unit is None or re.search(r"[^\w\s%/$€£¥₹.+-]", around) or around.count("-") > 1:
        return None
    if "+" in parts["after"]:
        return None
    if _EITHER_WAY.fullmatch(digits):
        mark = digits[-4] if parts["exponent"] else convention.mark_in(digits, counts_units)
    else:
        mark = convention.stated or _own_mark(digits) or "."
    if (value := _value(digits, mark)) is None:
        return None
    return float(("-" if "-" in around else "") + value + (parts["exponent"] or "")), unit
