"""What the caller says about how to read a file, and the flags that we advise."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hybridlot.files.vocabulary.units import Calendar
from hybridlot.formulations.checks import Range
from hybridlot.formulations.errors import InputError

_DAYS = Range("a number above 0, up to 366", high=366, includes_low=False, includes_high=True)
_HOURS = Range("a number above 0, up to 8784", high=8784, includes_low=False, includes_high=True)


@dataclass(frozen=True, kw_only=True)
class Instructions:
    """The options of `read_items`, checked."""

    days_per_year: float | None = None
    hours_per_year: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    ignore: Iterable[str] = ()

    def __post_init__(self) -> None:
        for name, allowed in (("days_per_year", _DAYS), ("hours_per_year", _HOURS)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, allowed.check(name, getattr(self, name)))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}; it must be '.' or ','")
        if not isinstance(self.columns, Mapping) or not _is_text(
            [*self.columns, *self.columns.values()]
        ):
            raise InputError(f"columns is {self.columns!r}; it must map headers to fields")
        if not isinstance(self.defaults, Mapping) or not _is_text(self.defaults):
            raise InputError(f"defaults is {self.defaults!r}; it must map fields to values")
        is_one = isinstance(self.ignore, str) or not isinstance(self.ignore, Iterable)
        object.__setattr__(self, "ignore", [self.ignore] if is_one else list(self.ignore))
        if not _is_text(self.ignore):
            raise InputError(f"ignore is {self.ignore!r}; it must be a list of headers")

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.days_per_year, self.hours_per_year)


def _is_text(values: Iterable[Any]) -> bool:
    return all(isinstance(value, str) for value in values)


def flag(name: str, value: str) -> str:
    """A flag as it can be pasted into a shell."""
    value = " ".join(value.split())
    if re.fullmatch(r"\w[\w=.%]*", value):
        return f"--{name} {value}"
    if re.search(r'["`\\!]|\$[^)/ ]', value):  # a shell would act on these inside double quotes
        return "--{} '{}'".format(name, value.replace("'", "'\\''"))
    return f'--{name} "{value}"'
