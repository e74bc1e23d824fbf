"""The items that a command works on: a file's, or the paper's example."""

from pathlib import Path
from typing import Any

import numpy as np

from hybridlot.cli.console import say
from hybridlot.files.read import Reading, calendar_of, read_file
from hybridlot.files.sheet import listed
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import PAPER_EXAMPLE
from hybridlot.solvers.problem import Problems, check_options
from hybridlot.solvers.table import Table, cost_model_of, frame_of


def load(
    file: Path | None, item: str | None, days: float | None, hours: float | None, *how_to_read: Any
) -> Reading:
    if file is None:
        calendar_of(days, hours)  # the example is in years, but answers are shown in days
        reading = Reading(frame_of(PAPER_EXAMPLE), [], [""])
    else:
        reading = read_file(file, days, hours, *how_to_read)
    for note in reading.notes:
        say("note", note)
    if item is None:
        return reading
    names = names_in(reading)
    rows = [row for row, name in enumerate(names) if name == item]
    if not rows:
        raise InputError(f"--item is {item!r}; it must be one of {listed(names, 10)}")
    frame = reading.frame.iloc[rows].reset_index(drop=True)
    return Reading(frame, [], [reading.places[row] for row in rows])


def names_in(reading: Reading) -> list[str]:
    """An item with no name goes by its place."""
    names = (
        reading.frame["name"].tolist() if "name" in reading.frame else [""] * len(reading.places)
    )
    return [name or place for name, place in zip(names, reading.places, strict=True)]


def labels_in(reading: Reading) -> list[str]:
    """Each item's place and name, for errors and warnings."""
    pairs = zip(reading.places, names_in(reading), strict=True)
    return [f"{place} ({name})" if place and place != name else name for place, name in pairs]


@np.errstate(all="ignore")
def only_problem(reading: Reading, what: str, *options: Any) -> Problems:
    """The problem of the one item that a command is for. `options` are those of `solve`."""
    require_one(reading, what)
    problem, faults = Table(reading.frame).problems(slice(None), check_options(*options))
    for _, reason in faults.values():
        raise InputError(f"{labels_in(reading)[0]}: {reason}")
    return problem


def require_one(reading: Reading, what: str) -> None:
    if len(reading.places) > 1:
        raise InputError(
            f"{what} is for one item, and there are {len(reading.places):,}; "
            f"choose one with --item, from {listed(names_in(reading), 10)}"
        )


def cost_model_for(reading: Reading, flag: str | None) -> str:
    model = cost_model_of(reading.frame, flag)
    if flag is None and model != "paper":
        say("note", f"the cost model is {model}, as the file's cost_model column says")
    return model
