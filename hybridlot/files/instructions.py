"""What the caller says about how to read a file, and the flags that we advise."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from hybridlot.extensions import PriceBreaks, RandomDemand
from hybridlot.files.cells import Cell
from hybridlot.formulations.checks import Range
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Template, all_parameters, check_templates

READY_MADE = {"random-demand": RandomDemand, "price-breaks": PriceBreaks}  # as --with names them
_DAYS = Range("a number above 0, up to 366", high=366, includes_low=False, includes_high=True)
_HOURS = Range("a number above 0, up to 8784", high=8784, includes_low=False, includes_high=True)


@dataclass(kw_only=True)
class Instructions:
    """The options of `read_items`, checked."""

    days_per_year: float | None = None
    hours_per_year: float | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Cell] = field(default_factory=dict)
    ignore: Iterable[str] = ()
    keep: Iterable[str] = ()
    extensions: Sequence[Template] = ()
    varied: Iterable[str] = ()  # a sweep gives these parameters, so the file need not

    def __post_init__(self) -> None:
        self.extensions = check_templates(self.extensions)
        self.parameters = all_parameters(self.extensions)
        for name, allowed in (("days_per_year", _DAYS), ("hours_per_year", _HOURS)):
            if getattr(self, name) is not None:
                setattr(self, name, allowed.check(name, getattr(self, name)))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}; it must be '.' or ','")
        columns = self.columns
        if not isinstance(columns, Mapping) or not _is_text([*columns, *columns.values()]):
            raise InputError(f"columns is {columns!r}; it must map headers to fields")
        self.columns = {each: name for text, name in columns.items() for each in _numbered(text)}
        if not isinstance(self.defaults, Mapping) or not _is_text(self.defaults):
            raise InputError(f"defaults is {self.defaults!r}; it must map fields to values")
        for name, what in (("ignore", "headers"), ("keep", "names or places")):
            given = getattr(self, name)
            is_one = isinstance(given, str) or not isinstance(given, Iterable)
            setattr(self, name, given := [given] if is_one else list(given))
            if not _is_text(given):
                raise InputError(f"{name} is {given!r}; it must be a list of {what}")


def _numbered(text: str) -> list[str]:
    """The headers that "P1..P12" stands for, or else the one that is given."""
    if not (ends := re.fullmatch(r"(.*?)(\d{1,4})\.\.\1(\d{1,4})", text)):
        return [text]
    numbers = range(int(ends[2]), int(ends[3]) + 1)
    return [ends[1] + str(number).zfill(len(ends[2])) for number in numbers] or [text]


def _is_text(values: Iterable[object]) -> bool:
    return all(isinstance(value, str) for value in values)


def flag(name: str, value: str) -> str:
    """A flag as it can be pasted into a shell."""
    value = " ".join(value.split())
    if re.fullmatch(r"\w[\w=.%]*", value):
        return f"--{name} {value}"
    if re.search(r'["`\\!]|\$[^)/ ]', value):  # a shell would act on these inside double quotes
        return "--{} '{}'".format(name, value.replace("'", "'\\''"))
    return f'--{name} "{value}"'
