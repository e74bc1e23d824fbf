"""The unit that a header or a value states, and what it means for a field."""

from dataclasses import dataclass

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS, HOLDING, RATE
from hybridlot.formulations.names import key_of

HOLDING_COSTS = [name for name, field in FIELDS.items() if field.unit == HOLDING]
UNIT_RATES = [name for name, field in FIELDS.items() if field.unit == RATE]
_PER_TIME = {*HOLDING_COSTS, *UNIT_RATES, "failure_rate"}
_DURATIONS = {"repair_time", "mtbf"}
_SHARES = {"defect_rate", "defect_spread", "outsourced_share", "max_load", "x", "beta1", "beta2"}


def _by_word(words: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, several in words.items() for word in several.split()}


_PERIODS = _by_word(
    {
        "year": "year years yearly yr yrs y annual annually annum pa",
        "quarter": "quarter quarters quarterly qtr",
        "month": "month months monthly mo mth",
        "week": "week weeks weekly wk wks",
        "day": "day days daily d",
        "hour": "hour hours hourly hr hrs h",
        "minute": "minute minutes mins",
    }
)
_CURRENCIES = _by_word({"$": "$ usd us dollar dollars", "€": "€ eur euro euros", "£": "£ gbp"})
_CURRENCIES |= _by_word({"¥": "¥ jpy cny", "₹": "₹ inr"})
_CURRENCIES |= {code: code.upper() for code in ("chf", "cad", "aud", "sek", "pln", "brl", "mxn")}
_PERCENT = {"%", "percent", "percentage", "pct"}
# Words that do not change what a number means.
_FILLERS = _by_word(
    {
        "joins": "/ per of in a an the each ea",
        "counts": "unit units item items pc pcs piece pieces part parts qty failure failures",
        "events": "run setup batch lot order shipment delivery repair uptime",
        "kinds": "money currency share fraction ratio mean average avg expected fixed",
    }
)


@dataclass(frozen=True)
class Calendar:
    days_per_year: float | None = None
    hours_per_year: float | None = None

    def per_year(self, period: str) -> float:
        if period in ("day", "hour", "minute"):
            name = "days_per_year" if period == "day" else "hours_per_year"
            if (count := getattr(self, name)) is None:
                raise CalendarNeeded(
                    f"it is stated in {period}s, and how many make a year depends on the plant's "
                    f"calendar; give --{name.replace('_', '-')} ({name} in Python)"
                )
            return float(count * (60 if period == "minute" else 1))
        return {"year": 1, "quarter": 4, "month": 12, "week": 52}[period]


class CalendarNeeded(InputError):
    """A fault of the whole file, though one cell shows it."""


@dataclass(frozen=True)
class Unit:
    period: str | None = None
    percent: bool = False
    currency: str | None = None

    def within(self, header: "Unit") -> "Unit":
        """A cell's unit, completed by its header's."""
        for own, headed in ((self.period, header.period), (self.currency, header.currency)):
            if own and headed and own != headed:
                raise InputError(f"it says {own} where its header says {headed}")
        if self.currency and header.percent:
            raise InputError("it is money where its header says per cent")
        return Unit(
            self.period or header.period,
            self.percent or header.percent,
            self.currency or header.currency,
        )


def unit_of(words: list[str], target: str = "") -> Unit | None:
    """None if a word is not understood, as it might change the number's meaning."""
    symbol = key_of(FIELDS[target].symbol) if target in FIELDS else target
    words = [word for word in words if word != symbol]
    percent = bool(_PERCENT.intersection(words))
    periods = {_PERIODS[word] for word in words if word in _PERIODS}
    currencies = {_CURRENCIES[word] for word in words if word in _CURRENCIES}
    known = {*_PERIODS, *_CURRENCIES, *_PERCENT, *_FILLERS, *(["cost"] if percent else [])}
    if len(periods) > 1 or not known.issuperset(words):
        return None
    # "CAD $" is one currency.
    return Unit(min(periods, default=None), percent, max(currencies, default=None))


def conversion(unit: Unit, target: str, calendar: Calendar) -> tuple[float, float, str]:
    """What to multiply and divide a value by to reach the field's own unit, and that in words."""
    times, over, words = 1.0, 1.0, []
    if unit.percent:
        if target not in _SHARES and target not in HOLDING_COSTS:
            raise InputError(f"{target} cannot be a percentage")
        over = 100.0
        words.append("a percentage" + (" of unit_cost" if target in HOLDING_COSTS else ""))
    if unit.currency and not (target.endswith("_cost") and not unit.percent):
        raise InputError(f"{target} cannot be an amount in {unit.currency}")
    if unit.period:
        if target not in _PER_TIME and target not in _DURATIONS:
            raise InputError(f"{target} is not measured in or per {unit.period}")
        count = calendar.per_year(unit.period)
        if target in _DURATIONS and count != 1:
            over *= count
            words.append(f"in {unit.period}s, divided by {count:g} to give years")
        elif count != 1:
            times *= count
            words.append(f"per {unit.period}, multiplied by {count:g} to give a year")
    return times, over, ", ".join(words)
