"""What a cell's number format makes of its number."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial

from hybridlot.files.cells import Cell, Formatted
from hybridlot.files.vocabulary.synonyms import words_of
from hybridlot.files.vocabulary.units import unit_of
from hybridlot.solvers.table import Unreadable

# The formats that a workbook names only by number, where they change a meaning. Those from 27 to
# 36 and from 50 to 58 are East Asian.
BUILT_IN = {9: "0%", 10: "0%", 46: "[h]:mm:ss"}
BUILT_IN |= dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd")
BUILT_IN |= dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47], "h:mm:ss")

_FIRST_SECTION = re.compile(r'(?:"[^"]*"|[\\_*].|[^;])*')
_LITERALS = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\[\]]*\]', re.IGNORECASE)
_BEFORE_DIGITS = re.compile(r'^(?:"[^"%]*"|[\\_*][^%]|\[[^\]]*\]|[^0#?"\\%])*+(?=[0#?])')


def unsaved(formula: str) -> Unreadable:
    return Unreadable(
        formula, "it is a formula with no saved value; open the workbook and save it again"
    )


def number_in(text: str) -> float:
    return int(text) if text.isdigit() or (text[0] == "-" and text[1:].isdigit()) else float(text)


def as_shown(number: float, number_format: str, from_1904: bool = False) -> Cell:
    return _shower(number_format, from_1904)(number)


@lru_cache(maxsize=1024)
def _shower(number_format: str, from_1904: bool) -> Callable[[float], Cell]:
    section = _FIRST_SECTION.findall(number_format)[0]
    code = _LITERALS.sub("", section).lower()
    if re.search("[dmyhs]", code) and not re.search(r"#|0\.0", code):
        return partial(_moment, code, from_1904)
    # What stands before the digits is a currency, such as S/ or K, and never a unit.
    after = _BEFORE_DIGITS.sub("", section, 1)
    literal = "".join(quoted or escaped for quoted, escaped in _LITERALS.findall(after)).strip()
    unit = unit_of(words_of(literal)) if literal else None
    scale, suffix = (unit.scale, f" {literal}") if unit else (1, "")
    if "%" in code:
        return lambda value: Formatted(float(f"{value * 100:.15g}"), f"%{suffix}")
    if re.search(r"[0#?],+(?![,0#?])", code):
        # A last comma shows 12,000 as 12, so a "k" beside it must not multiply the value again.
        return lambda value: value if scale == 1 else Formatted(value / scale, suffix)
    if re.fullmatch("00+", section):
        return partial(_code, len(section))
    return lambda value: Formatted(value, suffix) if suffix else value


def _code(digits: int, value: float) -> Cell:
    return str(int(value)).zfill(digits) if value >= 0 and value % 1 == 0 else value


def _moment(code: str, from_1904: bool, days: float) -> Cell:
    try:
        span = timedelta(milliseconds=round(days * 86_400_000))
        if "[" not in code and span.days == 0:
            return (datetime.min + span).time()
        if "[" in code or (re.search("[hs]", code) and not re.search("[dy]", code)):
            return span
        # Excel counts a 29 February 1900, which never was.
        start = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30 + (days < 60))
        return start + span
    except (OverflowError, ValueError):
        return Unreadable(str(days), "it is formatted as a date, and is too large for one")
