"""The unit that a header or a value states, and what it means for a field."""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from hybridlot.files.instructions import Instructions
from hybridlot.files.vocabulary.synonyms import CURRENCY_SIGNS
from hybridlot.files.vocabulary.targets import Target
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.numbers import Floats


def _by_word(groups: str, start: int = 0) -> dict[str, str]:
    """Each word of these groups from `start` on, with the first word of its group."""
    return {word: each.split()[0] for each in groups.split(",") for word in each.split()[start:]}


_ADJECTIVES = _by_word(
    "year yearly annual annually pa, quarter quarterly, month monthly mthly, week weekly wkly, "
    "day daily, hour hourly",
    start=1,
)
_LENGTHS = _by_word(
    "year years yrs, quarter quarters, month months mos mths, week weeks wks, day days, "
    "hour hours hrs, minute minutes mins min mn, second seconds secs sec s",
    start=1,
) | {"calendardays": "calendar day"}
_PERIODS = _by_word(
    "year yr y annum, quarter qtr, month mo mth, week wk, day d, hour hr h, minute, second"
)
_PERIODS |= _ADJECTIVES | _LENGTHS
_IN_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52, "calendar day": 365}
IN_AN_HOUR = {"hour": 1, "minute": 60, "second": 3600}
_CODES = """aed ars aud bdt bgn brl cad chf clp cop czk dkk egp ghs hkd huf idr ils isk kes krw kwd
kzt lkr mad mxn myr ngn nok nzd omr pen php pkr pln qar ron rsd rub sar sek sgd thb try twd uah vnd
xaf xof zar bhd jod tnd dzd ugx tzs etb zmw bwp mur npr mmk khr mnt uzs azn byn irr iqd lbp crc gtq
dop uyu pyg jmd ttd nkr skr dkr ksh tk peso pesos ringgit rand baht naira dirham dirhams kroner"""
_CURRENCIES = {code: code.upper() for code in _CODES.split()} | _by_word(
    "$ usd us dollar dollars, € eur euro euros, £ gbp, ¥ jpy cny rmb yen yuan, ₹ inr rs rupees, "
    "kr, PLN zł, CZK kč, MYR rm, IDR rp, RON lei, CHF fr, ZAR r, TRY tl"
)
# What goods are counted in. Nothing is converted, so an item's columns must agree. A demand in
# PACKS needs a cost per pack, as costs are often per piece, and "pounds" or "m" may be no measure.
PACKS = _by_word(
    "case cases, box boxes, carton cartons, pallet pallets, bag bags, roll rolls, drum drums, "
    "bottle bottles, can cans, sack sacks, reel reels, coil coils, pack packs, "
    "tube tubes, jar jars, keg kegs, crate crates, bale bales, bundle bundles, pound pounds, m"
)
_MEASURES = PACKS | _by_word(
    "kg kgs kilo kilos kilogram kilograms, gram grams g, tonne tonnes ton tons t mt, lb lbs, oz, "
    "set sets, kit kits, dose doses, vial vials, kwh, mwh, hl, sqft, cwt, bushel bushels, "
    "litre litres liter liters ltr l, ml, gallon gallons gal, barrel barrels bbl, m2 sqm, m3, "
    "metre metres meter meters mtr, km, foot feet ft, yard yards yd, pair pairs, sheet sheets"
)
_PERCENT = {"%", "percent", "percentage", "pct"}
_SCALES = dict.fromkeys(("k", "000", "1000", "thousand", "thousands"), 1e3)
_SCALES |= dict.fromkeys(("million", "millions", "mio"), 1e6) | {"hundred": 1e2, "hundreds": 1e2}
_SCALES |= dict.fromkeys(("dozen", "dozens", "doz"), 12.0)
_PER = {"/", "per"}
_FOREIGN_PER = {"pro", "par", "por"}
AS_A_SHARE = {"share", "fraction", "decimal", "ratio"}
_SPANNED = "|".join(sorted(_PERIODS.keys() - _ADJECTIVES))
SPAN = re.compile(rf"\b(?:(?:per|/|last|past|next) )?([1-9]\d{{0,2}}) ?({_SPANNED})\b")
PIECES = {"unit", "units", "item", "items", "pc", "pcs", "piece", "pieces", "part", "parts"}
_EACH = {"each", "ea", "stk", "nos"}
# Words that do not change what a number means.
_FILLERS = {"of", "in", "a", "an", "the", "qty", "quantity", "failure", "failures", *AS_A_SHARE}
_FILLERS |= {"run", "setup", "batch", "lot", "order", "shipment", "delivery", "repair", "uptime"}
_FILLERS |= {"cycle", "money", "currency", "mean", "average", "avg", "expected", "fixed", "metric"}
_RESPELT = {
    r"\bhh? mm( ss)?\b": "hours",
    r"\b(mm ss|min sec)\b": "minutes",
    r"\b[pu]ph\b": "units per hour",
    r"\bp a\b": "annual",
    r"\bset ups?\b": "setup",
    r"(?<=\d) 000": "000",
    r"\bx ?(?=1000)": "",
    r"(?<=000) ?s\b": "",
    r"\bk(?=eur|usd|gbp|pcs)": "k ",
    r"\bcalendar days?\b": "calendardays",
    r"\b(working|business|work) ?(?=day|hour)": "",
    r"\b(s|r|a|c|au|ca|sg|hk|nz|nt|mx) \$": "$",
    r"\b(sq|square) (ft|foot|feet)\b": "sqft",
    r"\b(sq|square) (m|metres?|meters?)\b": "sqm",
    r"^s /(?= per| /|$)": "pen",
}


def per_year(period: str, calendar: Instructions) -> float:
    if period in _IN_A_YEAR:
        return _IN_A_YEAR[period]
    name = "days_per_year" if period == "day" else "hours_per_year"
    if (count := getattr(calendar, name)) is None:
        raise Unsettled(
            f"it is stated in {period}s, and how many make a year depends on the plant's "
            f"calendar; give --{name.replace('_', '-')} N ({name} in Python)"
        )
    return float(count * IN_AN_HOUR.get(period, 1))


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
    per: float = 1.0  # the 100 of "per 100", or the 8 of "per 8 hours"
    measure: str = ""  # such as "kg" or "piece"

    def __bool__(self) -> bool:
        """Whether it can change a number."""
        return bool(self.period or self.percent or self.scale != 1 or self.per != 1)

    def within(self, header: "Unit") -> "Unit":
        """A cell's unit, completed by its header's."""
        own_length = self.role is not Role.PER and header.role is not Role.PER
        pairs = (self.period, header.period), (self.currency, header.currency)
        for own, headed in (*pairs, (self.measure, header.measure)):
            if own and headed and own != headed and not (own_length and own == self.period):
                raise InputError(f"it says {own} where its header says {headed}")
        if self.currency and header.percent:
            raise InputError("it is money where its header says per cent")
        if len({(each.scale, each.per) for each in (self, header)} - {(1, 1)}) > 1:
            raise InputError("it has one scale and its header has another")
        says_more = self.role in (Role.PER, Role.PER_PIECE) or not header.period
        return Unit(
            self.period or header.period,
            self.role if self.period and says_more else header.role,
            self.percent or header.percent,
            self.currency or header.currency,
            header.scale if self.scale == 1 else self.scale,
            self.each or header.each,
            header.per if self.per == 1 else self.per,
            self.measure or header.measure,
        )


def unit_of(words: list[str], leniently: bool = False) -> Unit | None:
    """None if a word is not understood, as it might change the number's meaning.

    Read `leniently`, such a word is passed over unless it says what the number is per.
    """
    text = " ".join(words)
    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text)
    periods: dict[str, Role] = {}
    currencies, measures = set(), set()
    scale, per, each, divides, before = 1.0, 1.0, False, False, ""
    percent = bool(_PERCENT.intersection(text.split()))
    whole = {"cost", "value", "price"} if percent or AS_A_SHARE & set(text.split()) else set()
    for word in text.split():
        divides = divides or word in _PER
        if word in _PERIODS:
            is_per = word in _ADJECTIVES or before in ("a", "each") or divides
            role = Role.PER if is_per else Role.LENGTH if word in _LENGTHS else Role.BARE
            periods[_PERIODS[word]] = role
        elif word in _CURRENCIES or re.fullmatch(f"[{CURRENCY_SIGNS}]", word):
            currencies.add(_CURRENCIES.get(word, word))
        elif before in _PER and (word in _SCALES or re.fullmatch(r"[1-9]\d{0,8}", word, re.ASCII)):
            per *= _SCALES.get(word) or int(word)
            each = True
        elif word in _SCALES:
            scale *= _SCALES[word]
        elif word in _EACH or word in PIECES or word in _MEASURES:
            each = each or word in _EACH or divides or word == "unit"
            measures.add(_MEASURES.get(word, "piece" if word in PIECES and word[0] == "p" else ""))
        elif word not in {*_PER, *_PERCENT, *_FILLERS, *whole}:
            if not leniently or before in _PER | _FOREIGN_PER:
                return None
        elif before in _PER and word in ("batch", "lot", "run") and Role.LENGTH in periods.values():
            return None  # the time of a whole lot says nothing without the lot's size
        before = word
    if len(periods) > 1 or len(measures - {""}) > 1:
        return None
    if "m" in measures and not (periods or (currencies and each)):
        return None  # it may be months, minutes, millions or thousands
    period, role = next(iter(periods.items()), (None, Role.BARE))
    if period and role is not Role.PER and each:
        role = Role.PER_PIECE
    # "CAD $" is one currency.
    currency = max(currencies, default=None)
    return Unit(period, role, percent, currency, scale, each, per, max(measures, default=""))


@dataclass(frozen=True)
class Conversion:
    times: float
    over: float
    inverts: bool
    words: str

    def __call__(self, value: Floats) -> Floats:
        scaled = value * self.times
        return np.divide(self.over, scaled) if self.inverts else scaled / self.over


def conversion(unit: Unit, target: Target, calendar: Instructions) -> Conversion:
    """How a value in this unit is brought to the field's own."""
    _check_kind(unit, target)
    times, over, words = unit.scale, unit.per, []
    words += [f"multiplied by {times:,.0f}"] * (times != 1)
    words += [f"divided by {over:,.0f}"] * (over != 1 and target.name != "demand_std")
    if unit.percent:
        over *= 100
        words.append("a percentage" + " of unit_cost" * target.is_holding)
    inverts = target.is_speed and unit.role is Role.PER_PIECE
    if period := unit.period:
        count = per_year(period, calendar)
        if target.name == "demand_std":  # it is the variances of periods that add up
            times, count, over = times * (count / over) ** 0.5, count / over, 1
            span = period if unit.per == 1 else f"{unit.per:g} {period}s"
            words.append(f"per {span}, multiplied by the root of {count:,.10g} to give a year")
        elif inverts:
            over *= count
            words.append(f"{period}s per piece, of {count:,.10g} a year")
        elif target.is_duration and count != 1:
            over *= count
            words.append(f"in {period}s, divided by {count:,.10g} to give years")
        elif count != 1:
            times *= count
            words.append(f"per {period}, multiplied by {count:,.10g} to give a year")
    return Conversion(times, over, inverts, ", ".join(words))


def _check_kind(unit: Unit, target: Target) -> None:
    """A parameter that states no unit of its own may be a share, money or a quantity."""
    name, own, period = target.name, target.field.unit, unit.period
    if unit.percent and own and "share" not in own and not target.is_holding:
        raise InputError(f"{name} cannot be a percentage")
    if unit.currency and (unit.percent or (own and "money" not in own)):
        raise InputError(f"{name} cannot be an amount in {unit.currency}")
    is_of_units = not own or "unit" in own or name == "time_per_piece"
    if unit.measure not in ("", "piece") and not is_of_units:
        raise InputError(f"{name} is not measured in or per {unit.measure}")
    if not period:
        return
    if "year" not in own and name != "demand_std":
        raise InputError(f"{name} is not measured in or per {period}")
    if target.is_duration and unit.role is Role.PER:
        raise InputError(f"{name} is one length of time, and not an amount per {period}")
    if unit.role is Role.LENGTH and target.is_speed:
        raise InputError(f"it could be pieces per {period}, or {period}s per piece")
    is_length = unit.role is Role.LENGTH and (period in IN_AN_HOUR or name == "demand_std")
    is_per_piece = unit.role is Role.PER_PIECE and name in ("demand_rate", "demand_std")
    if not target.is_duration and (is_length or is_per_piece):
        raise InputError(f"{name} is not a length of time")
