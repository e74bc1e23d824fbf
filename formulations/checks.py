"""Ranges of numbers, and the wording of the error when a value is outside one."""

import difflib
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import overload

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.numbers import Array, Flags, Floats


@dataclass(frozen=True)
class Range:
    """The values that a number may take."""

    wording: str
    low: float = 0.0
    high: float = math.inf
    includes_low: bool = True
    includes_high: bool = False
    whole: bool = False

    @overload
    def allows(self, value: float) -> bool: ...
    @overload
    def allows(self, value: Array) -> Array: ...
    def allows(self, value: Floats) -> Flags:
        """Test a float, or each element of an array. NaN is never allowed."""
        above = value >= self.low if self.includes_low else value > self.low
        below = value <= self.high if self.includes_high else value < self.high
        return above & below & (np.floor(value) == value) if self.whole else above & below

    def complaint(self, name: str, value: object) -> str:
        return f"{name} is {shown(value)}; it must be {self.wording}"

    def check(self, name: str, value: object) -> float:
        """Return `value` as a float, or raise InputError."""
        number = as_float(value)
        if not self.allows(number):
            raise InputError(self.complaint(name, value))
        return number

    def check_all(self, name: str, values: object) -> np.ndarray:
        """Return `values` as a float array, or raise InputError for the first bad one."""
        try:
            array = np.asarray(values)
        except ValueError as ragged:
            raise InputError(self.complaint(name, values)) from ragged
        if array.dtype.kind not in "iuf":
            checked = [self.check(name, value) for value in array.ravel().tolist()]
            return np.reshape(checked, array.shape)
        refused = array[~self.allows(array)]
        if refused.size:
            raise InputError(self.complaint(name, refused[0]))
        return array.astype(float)


def whole_numbers(low: int, high: float = math.inf) -> Range:
    bounded = math.isfinite(high)
    span = f" from {low} to {high:,}" if bounded else f", {low} or more"
    return Range(f"a whole number{span}", low, high, includes_high=bounded, whole=True)


POSITIVE = Range("a finite number above 0", includes_low=False)
NON_NEGATIVE = Range("a finite number, 0 or more")
SPEED = Range("a number above 0, or inf for instant", includes_low=False, includes_high=True)
SIZE_LIMIT = Range("a number above 0", includes_low=False, includes_high=True)
SHARE = Range("a number from 0 to 1", high=1.0, includes_high=True)
SHARE_BELOW_ONE = Range("a number from 0 up to, but not including, 1", high=1.0)
SHIPMENTS = whole_numbers(1, 10_000)
DEFAULT_MAX_SHIPMENTS = 100
SEED = whole_numbers(0, 2**32 - 1)
_LIKE_WORDS = 0.75  # difflib's ratio for one slip in a word of four letters
_SHORTEST_STEM = 4  # so that "prod" stands for "production"


def as_float(value: object) -> float:
    """The value as a float, or NaN for what is not a number (text and booleans are not)."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def shown(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return "missing"
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


def choice_complaint(name: str, value: object, choices: Collection[str]) -> str:
    return f"{name} is {shown(value)}; it must be one of {', '.join(choices)}"


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(choice_complaint(name, value, choices))
    return value


def misspelt(name: str, known: Collection[str]) -> str | None:
    """The known name that this one misspells, if any.

    Every word must be like the other's word in its place. One shared word is no evidence:
    lead_time is not repair_time, and following such a hint would give a wrong answer.
    """

    def is_like(word: str, other: str) -> bool:
        shortened = len(word) >= _SHORTEST_STEM and other.startswith(word)
        return shortened or difflib.SequenceMatcher(None, word, other).ratio() >= _LIKE_WORDS

    def is_meant(other: str) -> bool:
        words, others = re.findall(r"[^\W_]+", name.lower()), other.lower().split("_")
        if "".join(words) == "".join(others) or sorted(words) == sorted(others):
            return True
        if len(words) < len(others):  # a part of a name is evidence only if it is exact
            return bool(words) and words == others[: len(words)]
        return len(words) == len(others) and all(map(is_like, words, others))

    meant = [other for other in known if is_meant(other)]
    return next(iter(difflib.get_close_matches(name.lower(), meant, n=1, cutoff=0)), None)


def hint(name: str, known: Collection[str]) -> str:
    meant = misspelt(name, known)
    return f"did you mean {meant}?" if meant else f"they are {', '.join(known)}"


def check_names(given: Collection[str], known: Collection[str]) -> None:
    """Refuse a field name that is not known."""
    for name in given:
        if name not in known:
            raise InputError(f"{name!r} is not one of an item's fields; {hint(name, known)}")
