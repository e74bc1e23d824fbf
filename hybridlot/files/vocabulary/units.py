"""The unit that a header or a value states, and what it means for a field."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS, HOLDING, RATE


def _measured_in(unit: str) -> list[str]:
    return [name for name, field in FIELDS.items() if field.unit == unit]


HOLDING_COSTS = [*_measured_in(HOLDING), "holding_rate"]
UNIT_RATES = _measured_in(RATE)
SIZES = _measured_in("units")
SPEEDS = [name for name in UNIT_RATES if name != "demand_rate"]
DURATIONS = {*_measured_in("years"), "mtbf", "time_per_piece"}
_PER_TIME = {*HOLDING_COSTS, *UNIT_RATES, "failure_rate"}
_SHARES = {*_measured_in("share"), "outsourced_share", "max_load", "x", "beta1", "beta2", "yield"}
_SHARES |= {"scrap_rate"}


def _by_word(words: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, several in words.items() for word in several.split()}


_ADJECTIVES = _by_word({"year": "yearly annual annually pa", "quarter": "quarterly"})
_ADJECTIVES |= {"monthly": "month", "weekly": "week", "daily": "day", "hourly": "hour"}
_ADJECTIVES |= {"mthly": "month", "wkly": "week"}
_LENGTHS = _by_word(
    {
        "year": "years yrs",
        "quarter": "quarters",
        "month": "months mos mths",
        "week": "weeks wks",
        "day": "days",
        "hour": "hours hrs",
        "minute": "minutes mins min mn",
        "second": "seconds secs sec s",
    }
)
_PERIODS = _by_word(
    {
        "year": "year yr y annum",
        "quarter": "quarter qtr",
        "month": "month mo mth",
        "week": "week wk",
        "day": "day d",
        "hour": "hour hr h",
        "minute": "minute",
        "second": "second",
    }
)
_PERIODS |= _ADJECTIVES | _LENGTHS
IN_AN_HOUR = {"hour": 1, "minute": 60, "second": 3600}
_CURRENCIES = _by_word({"$": "$ usd us dollar dollars", "€": "€ eur euro euros", "£": "£ gbp"})
_CURRENCIES |= _by_word({"¥": "¥ jpy cny", "₹": "₹ inr rs"})
_CURRENCIES |= {code: code.upper() for code in ("chf", "cad", "aud", "sek", "pln", "brl", "mxn")}
_PERCENT = {"%", "percent", "percentage", "pct"}
_SCALES = dict.fromkeys(("k", "000", "1000", "thousand", "thousands"), 1e3)
_SCALES |= dict.fromkeys(("million", "millions", "mio"), 1e6) | {"hundred": 1e2, "hundreds": 1e2}
_SCALES |= dict.fromkeys(("dozen", "dozens", "doz"), 12.0)
_PER = {"/", "per"}
_FOREIGN_PER = {"pro", "par", "por"}
AS_A_SHARE = {"share", "fraction", "decimal", "ratio"}
_SPANNED = "|".join(sorted(_PERIODS.keys() - _ADJECTIVES))
_SPAN = re.compile(rf"\b(?:(?:per|/|last|past|next) )?([1-9]\d{{0,2}}) ?({_SPANNED})\b")
PIECES = {"unit", "units", "item", "items", "pc", "pcs", "piece", "pieces", "part", "parts"}
_EACH = {"each", "ea"}
# Words that do not change what a number means.
_FILLERS = _by_word(
    {
        "joins": "of in a an the",
        "counts": "qty quantity failure failures",
        "events": "run setup batch lot order shipment delivery repair uptime cycle",
        "kinds": "money currency share fraction decimal ratio mean average avg expected fixed",
    }
)
_RESPELT = {
    r"\bhh? mm( ss)?\b": "hours",
    r"\b(mm ss|min sec)\b": "minutes",
    r"\b[pu]ph\b": "units per hour",
    r"\bp a\b": "annual",
    r"(?<=\d) 000": "000",
    r"\bx ?(?=1000)": "",
    r"(?<=000) ?s\b": "",
    r"\bk(?=eur|usd|gbp|pcs)": "k ",
}


@dataclass(frozen=True)
class Calendar:
    days_per_year: float | None = None
    hours_per_year: float | None = None

    def per_year(self, period: str) -> float:
        if period == "day" or period in IN_AN_HOUR:
            name = "days_per_year" if period == "day" else "hours_per_year"
            if (count := getattr(self, name)) is None:
                raise Unsettled(
                    f"it is stated in {period}s, and how many make a year depends on the plant's "
                    f"calendar; give --{name.replace('_', '-')} N ({name} in Python)"
                )
            return float(count * IN_AN_HOUR.get(period, 1))
        return {"year": 1, "quarter": 4, "month": 12, "week": 52}[period]


class Unsettled(InputError):
    """A fault of the whole file that a flag settles, though one cell may show it."""

    place = ""


class Role(Enum):
    """How a period is used."""

    PER = auto()  # "per month", "monthly"
    PER_PIECE = auto()  # "minutes per piece"
    LENGTH = auto()  # "minutes"
    BARE = auto()  # "month"


@dataclass(frozen=True)
class Unit:
    period: str | None = None
    role: Role = Role.BARE
    percent: bool = False
    currency: str | None = None
    scale: float = 1.0
    each: bool = False  # it says "per unit"

    def __bool__(self) -> bool:
        """Whether it can change a number."""
        return bool(self.period or self.percent or self.scale != 1)

    def within(self, header: "Unit") -> "Unit":
        """A cell's unit, completed by its header's."""
        own_length = self.role is not Role.PER and header.role is not Role.PER
        for own, headed in ((self.period, header.period), (self.currency, header.currency)):
            if own and headed and own != headed and not (own_length and own == self.period):
                raise InputError(f"it says {own} where its header says {headed}")
        if self.currency and header.percent:
            raise InputError("it is money where its header says per cent")
        if 1 not in (self.scale, header.scale) and self.scale != header.scale:
            raise InputError("it has one scale and its header has another")
        says_more = self.role in (Role.PER, Role.PER_PIECE) or not header.period
        return Unit(
            self.period or header.period,
            self.role if self.period and says_more else header.role,
            self.percent or header.percent,
            self.currency or header.currency,
            header.scale if self.scale == 1 else self.scale,
            self.each or header.each,
        )


def with_span(words: list[str]) -> list[str]:
    """A demand of the "last 6 months" is per 6 months."""
    return _SPAN.sub(r"per \1 \2", " ".join(words)).split()


def unit_of(words: list[str], leniently: bool = False) -> Unit | None:
    """None if a word is not understood, as it might change the number's meaning.

    Read `leniently`, such a word is passed over unless it says what the number is per.
    """
    text = " ".join(words)
    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text)
    periods: dict[str, Role] = {}
    currencies, scale, each, divides, before = set(), 1.0, False, False, ""
    percent = bool(_PERCENT.intersection(text.split()))
    whole = {"cost", "value", "price"} if percent or AS_A_SHARE & set(text.split()) else set()
    for word in text.split():
        divides = divides or word in _PER
        if word in _PERIODS:
            is_per = word in _ADJECTIVES or before in ("a", "each") or divides
            role = Role.PER if is_per else Role.LENGTH if word in _LENGTHS else Role.BARE
            periods[_PERIODS[word]] = role
        elif word in _CURRENCIES:
            currencies.add(_CURRENCIES[word])
        elif before in _PER and (word in _SCALES or re.fullmatch(r"[1-9]\d{0,8}", word, re.ASCII)):
            scale /= _SCALES.get(word) or int(word)
            each = True
        elif word in _SCALES:
            scale *= _SCALES[word]
        elif word in _EACH or word in PIECES:
            each = each or word in _EACH or divides or word == "unit"
        elif word not in {*_PER, *_PERCENT, *_FILLERS, *whole}:
            if not leniently or before in _PER | _FOREIGN_PER:
                return None
        elif before in _PER and word in ("batch", "lot", "run") and Role.LENGTH in periods.values():
            return None  # the time of a whole lot says nothing without the lot's size
        before = word
    if len(periods) > 1:
        return None
    period, role = next(iter(periods.items()), (None, Role.BARE))
    if period and role is not Role.PER and each:
        role = Role.PER_PIECE
    # "CAD $" is one currency.
    return Unit(period, role, percent, max(currencies, default=None), scale, each)


@dataclass(frozen=True)
class Conversion:
    times: float
    over: float
    inverts: bool
    words: str

    def __call__(self, value: Any) -> Any:
        with np.errstate(all="ignore"):
            if self.inverts:
                return np.divide(self.over, value * self.times)
            return value * self.times / self.over


def conversion(unit: Unit, target: str, calendar: Calendar) -> Conversion:
    """How a value in this unit is brought to the field's own."""
    times, over, words = max(unit.scale, 1), max(1 / unit.scale, 1), []
    if unit.scale != 1:
        words.append(f"multiplied by {times:,.0f}" if times > 1 else f"divided by {over:,.0f}")
    if unit.percent:
        if target not in _SHARES and target not in HOLDING_COSTS:
            raise InputError(f"{target} cannot be a percentage")
        over *= 100
        words.append("a percentage" + (" of unit_cost" if target in HOLDING_COSTS else ""))
    if unit.currency and (
        unit.percent or not (target.endswith("_cost") or target in HOLDING_COSTS)
    ):
        raise InputError(f"{target} cannot be an amount in {unit.currency}")
    inverts = target in SPEEDS and unit.role is Role.PER_PIECE
    if period := unit.period:
        _check_period(unit, target)
        count = calendar.per_year(period)
        if inverts:
            over *= count
            words.append(f"{period}s per piece, of {count:,.10g} a year")
        elif target in DURATIONS and count != 1:
            over *= count
            words.append(f"in {period}s, divided by {count:,.10g} to give years")
        elif count != 1:
            times *= count
            words.append(f"per {period}, multiplied by {count:,.10g} to give a year")
    return Conversion(times, over, inverts, ", ".join(words))


def _check_period(unit: Unit, target: str) -> None:
    if target not in _PER_TIME and target not in DURATIONS:
        raise InputError(f"{target} is not measured in or per {unit.period}")
    if target in DURATIONS and unit.role is Role.PER:
        raise InputError(f"{target} is one length of time, and not an amount per {unit.period}")
    if unit.role is Role.LENGTH and target in SPEEDS:
        raise InputError(f"it could be pieces per {unit.period}, or {unit.period}s per piece")
    is_length = unit.role is Role.LENGTH and unit.period in IN_AN_HOUR
    if target in _PER_TIME and (
        is_length or (unit.role is Role.PER_PIECE and target == "demand_rate")
    ):
        raise InputError(f"{target} is not a length of time")
