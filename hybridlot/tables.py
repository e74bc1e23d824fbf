"""Checking the column names of a caller's own DataFrame, which no file reader has seen."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import pandas as pd

from hybridlot.files.vocabulary.synonyms import delivery_in, nearly_named
from hybridlot.files.vocabulary.targets import OF_PLANT
from hybridlot.formulations.checks import as_float, misspelt
from hybridlot.formulations.errors import InputError, ReadingNote
from hybridlot.formulations.extensions.interface import all_parameters, check_templates
from hybridlot.formulations.item import DELIVERIES, FIELDS
from hybridlot.solvers.results import earlier_results
from hybridlot.solvers.table import RANGES, states_delivery

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def refuse_near_misses(frame: pd.DataFrame, extensions: object = ()) -> None:
    """Refuse a column that is nearly named as a field, where that field would take its default.

    For one of a plant's fields it is only a warning, as item masters often have such columns.
    """
    if frame.columns.has_duplicates:
        return  # which has an error of its own
    known = {"name", *RANGES, *earlier_results(frame.columns)}
    known.update(parameters := all_parameters(check_templates(extensions)))
    for header in (str(each) for each in frame.columns if each not in known):
        meant = misspelt(header, [name for name in parameters if name not in frame])
        if meant and meant.count("_") == header.count("_"):
            _warn(frame, header, f"to set the parameter {meant}, give it that name")
    for header in frame.columns:
        if header in known or not (name := nearly_named(str(header))):
            continue
        cells = frame[header]
        if name == "delivery":
            if not states_delivery(frame) and _may_mean_delivery(header, cells):
                _warn(frame, header, f"delivery must hold {' or '.join(DELIVERIES)}")
            continue
        if name in frame:
            cells = cells[(frame[name].isna() | frame[name].isin([""])).to_numpy()]
        if not any(map(_is_number, cells.dropna())):
            continue
        if name not in OF_PLANT:
            raise InputError(
                f"column {header!r} is not a field, but looks like {name}, which is not given; "
                f"give {name} a column of its own, or rename this one to something unlike it"
            )
        fields = (
            f"{name} ({FIELDS[name].unit})" if name in FIELDS else "defect_rate and scrap_share"
        )
        _warn(frame, header, f"to have it obeyed, give it as {fields}")


def _may_mean_delivery(header: object, cells: pd.Series) -> bool:
    texts = set(map(str, cells.dropna())) - {""}
    return bool(texts) if header == "delivery" else any(map(delivery_in, texts))


def _warn(frame: pd.DataFrame, header: object, mend: str) -> None:
    if not any(f"({header!r})" in str(note) for note in frame.attrs.get("notes", ())):
        warnings.warn(f"column {header!r} is passed through unread; {mend}", ReadingNote, 4)


def _is_number(cell: object) -> bool:
    return bool(
        pd.notna(pd.to_numeric(cell, "coerce") if isinstance(cell, str) else as_float(cell))
    )


def checking_columns(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The public form of a function that takes a table of items."""

    @wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if "extensions" in options:  # which may be an iterator, to be read only once
            options["extensions"] = check_templates(options["extensions"])
        for value in (*arguments, *options.values()):
            if isinstance(value, pd.DataFrame):
                refuse_near_misses(value, options.get("extensions"))
        return function(*arguments, **options)

    checked.__module__ = "hybridlot"  # where pickle must look for it
    return checked
