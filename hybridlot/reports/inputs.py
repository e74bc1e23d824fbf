"""What a report on one item was worked out from."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hybridlot.formulations.extensions.interface import name_of, parameter_fields
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.wording import Row, TextTable
from hybridlot.solvers.search.problem import Problems
from hybridlot.writers.document import Beside, Heading, Part


def input_parts(row: Row, problem: Problems, share_is_fixed: bool) -> Iterator[Part]:
    """The fields that the row states, the extensions' parameters, and the decisions held fixed."""
    stated = [name for name in FIELDS if pd.notna(row.get(name)) and row[name] != ""]
    lines = [
        (name, as_typed(row[name]), "" if FIELDS[name].choices else FIELDS[name].unit)
        for name in stated
    ]
    lines += _fixed(row, problem, share_is_fixed)
    for extension in problem.extensions:
        lines += [
            (f"{name} ({name_of(extension)})", as_typed(value), field.unit)
            for name, field in parameter_fields(extension).items()
            if (value := getattr(extension, name)) is not None
        ]
    half = (len(lines) + 1) // 2
    yield Heading("Inputs")
    yield Beside([[TextTable((), each, (0, 2))] for each in (lines[:half], lines[half:])])

    copies = [
        f"{name} is {field.copies}"
        for name, field in FIELDS.items()
        if field.copies in stated and name not in stated
    ]
    extensions = ", ".join(map(name_of, problem.extensions))
    notes = [f"By default, {', '.join(copies)}."] * bool(copies)
    notes += [f"Extensions: {extensions}."] * bool(extensions)
    if notes:
        yield " ".join(notes)


def _fixed(row: Row, problem: Problems, share_is_fixed: bool) -> Iterator[tuple[str, str, str]]:
    if not np.isnan(problem.asked_shipments[0]):
        yield "shipments", as_typed(row["shipments"]), "fixed, not optimised"
    if share_is_fixed:
        yield "outsourced_share", as_typed(row["outsourced_share"]), "fixed, not optimised"
    if problem.max_load[0] < 1:
        yield "max_load", as_typed(problem.max_load[0]), "share of the machine's time"


def as_typed(value: object) -> str:
    """An input, with all the digits that a person would have given."""
    if isinstance(value, Mapping):
        return "; ".join(f"{as_typed(key)}: {as_typed(each)}" for key, each in value.items())
    return f"{value:,.10g}" if isinstance(value, int | float | np.number) else str(value)
