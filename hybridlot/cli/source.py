"""The items that a command works on: a file's, or the paper's example."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hybridlot.cli.console import say
from hybridlot.cli.extensions import extensions_named
from hybridlot.cli.options import ReadingFlags
from hybridlot.files.instructions import Instructions, flag
from hybridlot.files.read import Reading, read_file
from hybridlot.files.vocabulary.numbers import placeholder_in
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Template, all_parameters
from hybridlot.formulations.item import FIELDS, PAPER_EXAMPLE, given_fields
from hybridlot.formulations.wording import listed
from hybridlot.solvers.search.problem import Options, Problems
from hybridlot.solvers.table import Table, cost_model_of, frame_of


def load(
    file: Path | None,
    item: str | None,
    flags: ReadingFlags,
    extensible: bool = False,
    varied: Sequence[str] = (),
) -> Reading:
    if flags.extensions and not extensible:
        raise InputError(
            "this command cannot take --with; solve, sweep and compare can. For extended items "
            "that share a machine, give each a max_load in solve, or use LotSizingBlock in Python"
        )
    instructions = Instructions(
        days_per_year=flags.days_per_year,
        hours_per_year=flags.hours_per_year,
        decimal=flags.decimal,
        encoding=flags.encoding,
        sheet=flags.sheet,
        columns=_pairs("--column", "HEADER=FIELD", flags.column),
        defaults=_pairs("--set", "FIELD=VALUE", flags.set),
        ignore=flags.ignore or (),
        keep=flags.keep or (),
        extensions=extensions_named(flags.extensions),
        varied=varied,
    )
    if file is not None:
        reading = read_file(file, instructions)
    elif flags.column or flags.ignore or flags.keep or (flags.set and not flags.extensions):
        raise InputError(
            "--set, --column, --ignore and --keep say how to read a FILE, and none is given"
        )
    elif flags.extensions:
        example = json.dumps({"name": PAPER_EXAMPLE.name, **given_fields(PAPER_EXAMPLE)})
        reading = replace(
            read_file("the paper's example", instructions, example.encode()), places=[""]
        )
    else:
        reading = Reading(frame_of(PAPER_EXAMPLE), [""])
    for kind, texts in (("note", reading.notes), ("warning", reading.warnings)):
        for text in texts:
            say(kind, text)
    if item is None:
        return reading
    names = names_in(reading)
    rows = [row for row, name in enumerate(names) if name == item]
    rows = rows or [row for row, place in enumerate(reading.places) if place == item]
    if not rows:
        raise InputError(
            f"--item is {item!r}; it must be one of {listed(names, 10)}"
            + f", or a place such as {reading.places[0]!r}" * (file is not None)
        )
    frame = reading.frame.iloc[rows].reset_index(drop=True)
    return replace(reading, frame=frame, places=[reading.places[row] for row in rows])


def _pairs(name: str, form: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or ():
        left, _, right = (part.strip() for part in text.rpartition("="))
        if not left or not right:
            raise InputError(f"{name} is {text!r}; it must be {form}")
        if pairs.setdefault(left, right) != right:
            raise InputError(f"{name} is given twice for {left}; give it once")
    return pairs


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


def with_advice(reason: str, items: pd.DataFrame, extensions: Sequence[Template] = ()) -> str:
    """A refusal, with the flag that gives the first field it names that these items lack."""
    fields = FIELDS | all_parameters(extensions)
    reason = re.sub(r"^(RandomDemand|PriceBreaks)(\.\w+)?: ", "", reason)  # not the user's code
    for name in re.findall(r"\b[a-z]+(?:_[a-z]+)+\b", reason):
        if name not in fields or fields[name].copies or fields[name].plant or "--set" in reason:
            continue
        cells = items.get(name, pd.Series([None]))
        is_text = cells.dtype.kind == "O"
        if cells.isna().any() or (is_text and any(map(placeholder_in, cells))):
            return f"{reason}. {flag('set', f'{name}=VALUE')} fills it where the file has no value"
    return reason


@contextmanager
def advising(reading: Reading) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        is_from_file = any(reading.places)
        raise InputError(
            with_advice(str(error), reading.frame, reading.extensions) if is_from_file else error
        ) from None


@np.errstate(all="ignore")
def only_problem(reading: Reading, what: str, options: Options) -> Problems:
    """The problem of the one item that a command is for."""
    require_one(reading, what)
    problem, faults = Table(reading.frame).problems(slice(None), options)
    for _, reason in faults.values():
        raise InputError(with_advice(f"{labels_in(reading)[0]}: {reason}", reading.frame))
    if problem.is_idle[0]:
        raise InputError(f"{labels_in(reading)[0]} has no demand, so there is nothing for {what}")
    return problem


def require_one(reading: Reading, what: str) -> None:
    if len(reading.places) > 1:
        names = names_in(reading)
        choices = names if len(set(names)) > 1 else list(map(repr, reading.places))
        raise InputError(
            f"{what} is for one item, and there are {len(reading.places):,}; "
            f"choose one with --item, from {listed(choices, 10)}"
        )


def cost_model_for(reading: Reading, option: str | None) -> str:
    model = cost_model_of(reading.frame, option)
    if option is None and model != "paper":
        say("note", f"the cost model is {model}, as the file's cost_model column says")
    return model
