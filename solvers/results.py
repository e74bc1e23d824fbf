"""A table of solutions, filled as its rows are solved."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from hybridlot.formulations.errors import ExtensionFault, HybridLotError, InputError
from hybridlot.formulations.formula import BREAKDOWN
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.numbers import Array, Floats, Rows
from hybridlot.formulations.solution import (
    FIGURES,
    IDLE,
    RESULTS,
    SOURCINGS,
    Outcomes,
    Solution,
    Status,
    sourcing_codes,
)
from hybridlot.formulations.wording import limit_columns

_STATUSES = [status.value for status in Status]
_PARTS = [f"breakdown_{part}" for part in BREAKDOWN]
_NUMBERS = [*FIGURES, "lower_bound", *_PARTS]
Name = TypeVar("Name", bound=Hashable)
_DECISIONS = ("shipments", "outsourced_share")  # which are inputs too


def earlier_results(columns: Iterable[Name]) -> list[Name]:
    """The columns that an earlier solve wrote, if this table is its output."""
    columns = list(columns)
    names = [str(name) for name in columns]
    if not {"lot_size", "sourcing", "cost_model"} <= set(names):
        return []
    has_ends = {"order_size", "lower_bound"} <= set(names)
    extras = names[names.index("order_size") : names.index("lower_bound")] if has_ends else []
    results = {*RESULTS, *(name for name in extras if name not in FIELDS)} - set(_DECISIONS)
    return [
        column
        for column, name in zip(columns, names, strict=True)
        if name in results or re.fullmatch(r"breakdown_.*|limit_.*_(used|available)", name)
    ]


class Results:
    """`counts` is False if a solver may not count its evaluations."""

    def __init__(self, size: int, counts: bool = True) -> None:
        self.numbers = dict(zip(_NUMBERS, np.empty((len(_NUMBERS), size)), strict=True))
        self.status = np.zeros(size, dtype=np.int8)
        self.evaluations = np.zeros(size, dtype=int)
        self._is_counted = None if counts else np.zeros(size, dtype=bool)
        self._extras: dict[str, bool] = {}  # whether each is a whole number
        self._limits: dict[str, None] = {}
        self._faults: list[ExtensionFault] = []
        self.seconds = np.zeros(size)
        self.warnings = np.empty(size, dtype=object)
        self.reasons: dict[int, str] = {}
        self.idle = np.zeros(size, dtype=bool)

    def fill(self, rows: Rows, outcomes: Outcomes) -> None:
        self._set(rows, outcomes.figures, outcomes.breakdown, outcomes.extras, outcomes.limits)
        self.warnings[rows] = outcomes.warnings

    def enter(self, row: int, found: Solution) -> None:
        figures = {name: getattr(found, name) for name in FIGURES}
        figures["lower_bound"] = np.nan if found.lower_bound is None else found.lower_bound
        self._set(row, figures, found.breakdown, found.extras, found.limits)
        self.mark(row, found.status)
        self.warnings[row], self.seconds[row] = found.warnings, found.seconds
        self.evaluations[row] = found.evaluations or 0
        if self._is_counted is not None:
            self._is_counted[row] = found.evaluations is not None

    def _set(
        self,
        rows: Rows,
        figures: Mapping[str, Floats],
        breakdown: Mapping[str, Floats],
        extras: Mapping[str, Floats],
        limits: Mapping[str, tuple[Floats, Floats]],
    ) -> None:
        columns = {**figures, **extras, **{f"breakdown_{k}": v for k, v in breakdown.items()}}
        for name, limit in limits.items():
            columns.update(zip(limit_columns(name), limit, strict=True))
        for name, column in columns.items():
            if name not in self.numbers:  # an extension's, which other rows may not have
                absent = 0.0 if name.startswith("breakdown_") else np.nan
                self.numbers[name] = np.full(len(self.status), absent)
            self.numbers[name][rows] = column
        for name, values in extras.items():
            self._extras[name] = self._extras.get(name, True) and np.asarray(values).dtype == int
        self._limits |= dict.fromkeys(limits)

    def mark(self, rows: Rows, status: str) -> None:
        self.status[rows] = _STATUSES.index(status)

    def leave_idle(self, rows: Array) -> None:
        for name in _NUMBERS:
            self.numbers[name][rows] = 0
        self.idle[rows] = True
        for row in rows.tolist():
            self.warnings[row] = ()

    def refuse(self, row: int, status: str, reason: str) -> None:
        self.mark(row, status)
        self.reasons[row], self.warnings[row] = reason, ()

    def fail(self, row: int, error: HybridLotError) -> None:
        self.refuse(
            row, Status.INVALID if isinstance(error, InputError) else Status.FAILED, str(error)
        )
        if isinstance(error, ExtensionFault):
            self._faults.append(error)

    def beside(self, inputs: pd.DataFrame, cost_model: str, solver: str) -> pd.DataFrame:
        """The finished table. Raises InputError if faulty code has left no row a policy."""
        if self._faults and len(self.reasons) + self.idle.sum() == len(self.status):
            raise self._faults[0]
        frame = _with_inputs(self._frame(cost_model, solver), inputs)
        if self._extras or self._limits:
            frame.attrs.update(extras=list(self._extras), limits=list(self._limits))
        return frame

    def _frame(self, cost_model: str, solver: str) -> pd.DataFrame:
        size, numbers = len(self.status), self.numbers
        refused = np.zeros(size, dtype=bool)
        refused[list(self.reasons)] = True
        for column in numbers.values():
            column[list(self.reasons)] = np.nan
        reason = np.empty(size, dtype=object)
        reason.fill("")
        reason[list(self.reasons)] = list(self.reasons.values())
        sourcing = np.where(refused, -1, sourcing_codes(numbers["outsourced_share"]))
        sourcing[self.idle] = len(SOURCINGS)
        shipments = np.where(refused, 0, numbers["shipments"]).astype(np.int64)
        same = np.zeros(size, dtype=np.int8)
        columns = {
            "status": _words(self.status, _STATUSES),
            "sourcing": _words(sourcing, (*SOURCINGS, IDLE)),
            **{name: numbers[name] for name in FIGURES},
            **{
                name: pd.Series(numbers[name]).astype("Int64") if is_whole else numbers[name]
                for name, is_whole in self._extras.items()
            },
            "lower_bound": numbers["lower_bound"],
            "shipments": pd.arrays.IntegerArray(shipments, refused),
            "reason": pd.Series(reason, dtype=object, copy=False),
            "warnings": pd.Series(self.warnings, dtype=object, copy=False),
            **{name: column for name, column in numbers.items() if name.startswith("breakdown_")},
            **{name: numbers[name] for each in self._limits for name in limit_columns(each)},
            "cost_model": _words(same, [cost_model]),
            "solver": _words(same, [solver]),
            "evaluations": self.evaluations
            if self._is_counted is None
            else pd.arrays.IntegerArray(self.evaluations, ~self._is_counted),
            "seconds": self.seconds,
        }
        return pd.DataFrame(columns, copy=False)


def _words(codes: Array, words: Sequence[str]) -> pd.Series:
    """Plain text: a categorical would list words that no row has in counts and groups."""
    if codes.size and (codes == codes[0]).all() and codes[0] >= 0:
        column = np.empty(len(codes), dtype=object)
        column.fill(words[codes[0]])
    else:
        column = np.array([*words, None], dtype=object)[codes]
    return pd.Series(column, dtype=object, copy=False)


def _with_inputs(results: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """The name, the results, then the other columns. One that clashes is renamed, not lost."""
    replaced = [*_DECISIONS, "cost_model", *earlier_results(frame.columns)]
    replaced = [name for name in replaced if name in frame]
    inputs = frame.drop(columns=replaced) if replaced else frame
    renamed = {}
    for name in inputs.columns:
        if name in results or name in RESULTS:
            renamed[name] = f"input_{name}"
            while renamed[name] in inputs:
                renamed[name] = f"input_{renamed[name]}"
    inputs = (inputs.rename(columns=renamed) if renamed else inputs).set_axis(results.index)
    first = [inputs.pop("name")] if "name" in inputs else []
    return pd.concat([*first, results, inputs], axis=1).set_axis(frame.index)
