"""Headers that name one month, week or quarter each, and so make a history of demand."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridlot.files.vocabulary.synonyms import DEMAND_WORDS, words_of
from hybridlot.files.vocabulary.units import Role, Unit, unit_of

_MONTHS = """january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"""
_MONTH = {name[:n]: at % 12 for at, name in enumerate(_MONTHS.split()) for n in range(3, 11)}
_MONTH["mrz"] = 2
_YEAR = r"(?:19|20)\d\d"
_NUMBERED = rf"({_YEAR} )?({{}}) \d\d?( {_YEAR}| \d\d)?"
_FORMS = {
    "date": rf"{_YEAR} \d\d \d\d( 00 00 00)?|\d\d? \d\d? (20)?\d\d",
    "week": _NUMBERED.format("week|wk|w|cw|kw"),
    "quarter": _NUMBERED.format("quarter|qtr|q"),
    "month": rf"{_NUMBERED.format('month|mo|m')}|(\d+ )?({'|'.join(_MONTH)})( \d+)?"
    rf"|{_YEAR} ?(0?[1-9]|1[0-2])|(0?[1-9]|1[0-2]) {_YEAR}",
}
_PERIOD = re.compile("|".join(rf"\b(?P<{kind}>{form})\b" for kind, form in _FORMS.items()))
_DAYS_APART = {"week": (7, 7), "month": (28, 31), "quarter": (89, 92)}
FEWEST_PERIODS = 3


def period_in(header: str) -> tuple[str, tuple[str, ...]] | None:
    """The kind of period that a header names, and its other words."""
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z]{3}|[wmq]\d)", " ", " ".join(words_of(header)))
    found = _PERIOD.search(text := text.replace(" / ", " "))
    return found and (str(found.lastgroup), tuple(text.replace(found[0], "", 1).split()))


def histories(headers: Sequence[str]) -> list[tuple[list[int], Unit]]:
    """The positions and the unit of each history among these headers, the longest first."""
    groups, found = defaultdict(list), []
    for at, header in enumerate(headers):
        if named := period_in(header):
            groups[named].append(at)
    for (kind, words), positions in groups.items():
        unit = unit_of([word for word in words if word not in DEMAND_WORDS])
        if len(positions) < FEWEST_PERIODS or unit is None or unit.currency or unit.percent:
            continue
        if period := _even_period(kind, [headers[at] for at in positions]):
            found.append((positions, replace(unit, period=period, role=Role.PER)))
    return sorted(found, key=lambda history: -len(history[0]))


def _even_period(kind: str, headers: list[str]) -> str | None:
    """None unless dates or named months follow each other evenly: "Jan 7, Jan 14" do not."""
    if kind != "date":
        months = [_MONTH.get(word) for word in re.findall(r"[^\W\d_]+", " ".join(headers).lower())]
        steps = np.diff([month for month in months if month is not None]) % 12
        return kind if (steps == 1).all() or (steps == 11).all() else None
    for day_first in (False, True):
        texts = [re.sub(r"^\D+|\D+$", "", header) for header in headers]
        dates = pd.to_datetime(texts, "coerce", day_first, format="mixed")
        days = np.abs(np.diff(dates.to_numpy()) / np.timedelta64(1, "D"))
        for period, (least, most) in _DAYS_APART.items():
            if ((days >= least) & (days <= most)).all():
                return period
    return None
