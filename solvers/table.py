"""A DataFrame of items as validated arrays."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
import pandas as pd

from hybridlot.formulations.checks import SHARE, SHIPMENTS, as_float, check_choice, choice_complaint
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import (
    Extension,
    Template,
    changes_fields,
    name_of,
    parameter_fields,
)
from hybridlot.formulations.fields import UNIT_COST_NEEDED, Field, joint_checks
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.item import (
    DELIVERIES,
    FIELDS,
    NUMERIC_FIELDS,
    Item,
    given_fields,
)
from hybridlot.formulations.numbers import Array, Flags, Floats
from hybridlot.formulations.parameters import Parameters, changed, rows_of
from hybridlot.solvers.extended.groups import Varied
from hybridlot.solvers.search.problem import Options, Problems, problems_of

_OPTIONS = {"shipments": SHIPMENTS, "outsourced_share": SHARE, "max_load": SHARE}
RANGES = {name: field.range for name, field in NUMERIC_FIELDS.items()} | _OPTIONS
REQUIRED = [name for name, field in FIELDS.items() if field.required]
# An item with a supplier and neither of these is only bought. The values stand in, unused.
_MAKING = {"production_rate": math.inf, "setup_cost": 0.0}


class Unreadable(str):
    """A cell as it was typed, with why it is not a number."""

    reason: str

    def __new__(cls, typed: str, reason: str = "") -> Self:
        cell = super().__new__(cls, typed)
        cell.reason = reason
        return cell


def cost_model_of(frame: pd.DataFrame, option: str | None) -> str:
    """The option, else the model that the table names, else the paper's."""
    if option is None and "cost_model" in frame:
        named = [model for model in frame["cost_model"].dropna().unique() if model != ""]
        if len(named) > 1:
            raise InputError(
                f"the cost_model column holds {', '.join(map(str, named))}; "
                "it must hold one model, unless the cost model is given as an option"
            )
        option = named[0] if named else None
    return check_choice("cost_model", "paper" if option is None else option, COST_MODELS)


def frame_of(items: object) -> pd.DataFrame:
    """A DataFrame as it is, or a row for each Item."""
    if isinstance(items, pd.DataFrame):
        return items
    listed = list(items) if isinstance(items, Iterable) else [items]
    checked = [item for item in listed if isinstance(item, Item)]
    if not listed or len(checked) < len(listed):
        raise InputError(
            f"the items are given as a {type(items).__name__}; they must be a DataFrame with one "
            "row for each item (see read_items), or one or more hybridlot.Item"
        )
    return pd.DataFrame([{"name": item.name, **given_fields(item)} for item in checked])


class Table:
    """Raises InputError for a fault of the whole table. A row's faults come with its problem."""

    def __init__(self, frame: pd.DataFrame, templates: Sequence[Template] = ()) -> None:
        if frame.columns.has_duplicates:
            twice = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"there are two columns named {twice!r}; keep one of them")
        self.frame, self.templates = frame, tuple(templates)
        self._ranges, self._owners = dict(RANGES), dict.fromkeys([*FIELDS, *RANGES], "the item")
        self._parameters = [self._columns_of(each) for each in templates]
        self._numbers = {name: _numbers(frame[name]) for name in self._ranges if name in frame}
        for name, field in NUMERIC_FIELDS.items():
            if field.plant and name in frame:
                cells = self._numbers[name]
                if (np.isnan(cells) | ((cells == 0) & field.range.allows(0.0))).all():
                    del self._numbers[name]  # so that its terms are not worked out
        self._delivery = _deliveries(frame["delivery"]) if states_delivery(frame) else None
        needed = [n for n in REQUIRED if n not in _MAKING or "outsourced_unit_cost" not in frame]
        if "production_rate" in frame or "setup_cost" in frame:
            needed = REQUIRED
        if missing := [name for name in needed if name not in frame]:
            raise InputError(
                f"there is no column for {' or '.join(missing)}; "
                f"every item needs {', '.join(REQUIRED)}"
            )

    def _columns_of(self, template: Template) -> dict[str, Array]:
        """The columns that set an extension's parameters."""
        columns = {}
        for name, field in parameter_fields(template).items():
            if name not in self.frame:
                continue
            if name in self._owners:
                raise InputError(
                    f"the column {name!r} would set a parameter of {name_of(template)} and one of "
                    f"{self._owners[name]}, as that name is used twice; rename one"
                )
            self._owners[name], cells = name_of(template), self.frame[name]
            if field.is_number:
                self._ranges[name], columns[name] = field.range, _numbers(cells)
            else:
                pairs = zip(cells.tolist(), _is_empty(cells), strict=True)
                parsed = (None if is_empty else _parsed(cell, field) for cell, is_empty in pairs)
                columns[name] = np.fromiter(parsed, dtype=object, count=len(cells))
        return columns

    def varied(self, rows: Array) -> list[Varied]:
        """The extensions of these rows."""
        return [
            Varied(template, {name: cells[rows] for name, cells in columns.items()})
            for template, columns in zip(self.templates, self._parameters, strict=True)
        ]

    def extensions_of(self, row: int) -> tuple[Extension, ...]:
        """The extensions with one row's parameters."""
        return tuple(each.of_rows(np.array([0])) for each in self.varied(np.array([row])))

    def problems(
        self, rows: slice, options: Options
    ) -> tuple[Problems, dict[int, tuple[str, str]]]:
        """These rows' problems, and by position among them the status and reason of bad ones."""
        faults: dict[int, str] = {}
        values: dict[str, Floats] = {}
        size = len(range(*rows.indices(len(self.frame))))
        has_supplier = self._filled("outsourced_unit_cost", rows, size)
        can_make = ~has_supplier
        for name in _MAKING:
            can_make |= self._filled(name, rows, size)
        for name in RANGES:
            copies = FIELDS[name].copies if name in FIELDS else None
            default = values[copies] if copies else getattr(options, name, _MAKING.get(name, 0.0))
            if name in self._numbers:
                may_be_empty = ~can_make if name in _MAKING else np.bool_(name not in REQUIRED)
                values[name] = self._checked(name, rows, default, may_be_empty, faults)
            elif name in FIELDS and FIELDS[name].plant:
                values[name] = 0.0
            else:
                values[name] = np.broadcast_to(np.asarray(default, dtype=float), size)

        for columns in self._parameters:
            for name, cells in columns.items():
                if name in self._ranges:
                    self._checked(name, rows, np.nan, True, faults)
                    continue
                for row, cell in enumerate(cells[rows]):
                    if isinstance(cell, Unreadable):
                        faults.setdefault(row, cell.reason)

        unpriced = has_supplier & can_make & ~self._filled("unit_cost", rows, size)
        for row in np.flatnonzero(unpriced).tolist():
            faults.setdefault(row, UNIT_COST_NEEDED)
        for passes, complaint, numbers in joint_checks(values):
            for row in np.flatnonzero(~passes).tolist():
                faults.setdefault(row, complaint(*(rows_of(each, row) for each in numbers)))

        flags: Parameters = Parameters(
            has_supplier=has_supplier, continuous=self._continuous(rows, faults)
        )
        items = changed(flags, {name: values[name] for name in NUMERIC_FIELDS})
        shipments, share, max_load = (np.asarray(values[name]) for name in _OPTIONS)
        problems, refusals = problems_of(
            items,
            shipments,
            share,
            max_load,
            options.max_shipments,
            options.cost_model,
            can_make,
            changes_fields(self.templates),
        )
        infeasible = {row: ("infeasible", reason) for row, reason in refusals.items()}
        bad = infeasible | {row: ("invalid", reason) for row, reason in faults.items()}
        # Nothing else about an item matters while it has no demand.
        is_idle = problems.is_idle
        return problems, {row: fault for row, fault in bad.items() if not is_idle[row]}

    def _continuous(self, rows: slice, faults: dict[int, str]) -> Array | bool:
        if self._delivery is None:
            return False
        for row in np.flatnonzero(self._delivery[rows] < 0).tolist():
            cell = self.frame["delivery"].iloc[rows].iloc[row]
            faults.setdefault(row, choice_complaint("delivery", cell, DELIVERIES))
        continuous = self._delivery[rows] == DELIVERIES.index("continuous")
        return continuous if continuous.any() else False

    def _filled(self, name: str, rows: slice, size: int) -> Array:
        if name not in self._numbers:
            return np.zeros(size, dtype=bool)
        return np.asarray(~np.isnan(self._numbers[name][rows]))

    def _checked(
        self, name: str, rows: slice, default: Floats, may_be_empty: Flags, faults: dict[int, str]
    ) -> Array:
        column, allowed = self._numbers[name][rows], self._ranges[name]
        if not column.size:
            return column
        if not allowed.whole and allowed.allows(column.min()) and allowed.allows(column.max()):
            return column
        empty = np.isnan(column) & may_be_empty
        for row in np.flatnonzero(~(allowed.allows(column) | empty)).tolist():
            cell = None if np.isnan(column[row]) else self.frame[name].iloc[rows].iloc[row]
            faults.setdefault(row, getattr(cell, "reason", "") or allowed.complaint(name, cell))
        return np.where(empty, default, column)


def states_delivery(frame: pd.DataFrame) -> bool:
    """A column of this name may be the user's own, such as one of weekdays."""
    return "delivery" in frame and bool(frame["delivery"].isin(DELIVERIES).any())


def _deliveries(column: pd.Series) -> Array:
    """Positions in DELIVERIES, and -1 for a word that is not there."""
    known = [column.isna() | column.isin(["", DELIVERIES[0]]), column.isin(DELIVERIES[1:])]
    return np.select([each.to_numpy() for each in known], [0, 1], -1)


def _numbers(column: pd.Series) -> Array:
    """NaN for an empty cell, and -inf, which no range allows, for one that is not a number."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    numbers = np.array([as_float(cell) for cell in column.tolist()], dtype=float)
    return np.where(np.isnan(numbers) & ~_is_empty(column), -np.inf, numbers)


def _parsed(cell: object, field: Field) -> object:
    try:
        return field.parse(cell) if field.parse and not isinstance(cell, Unreadable) else cell
    except ValueError as error:
        return Unreadable(str(cell), str(error))


def _is_empty(column: pd.Series) -> Array:
    return np.asarray(
        column.isna().to_numpy() | (column.astype(object).fillna("") == "").to_numpy()
    )
