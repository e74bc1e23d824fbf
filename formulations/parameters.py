"""An item's fields as the formula takes them, in any kind of number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from hybridlot.formulations.numbers import N, N_co, Rows

_ABSENT: Any = 0.0  # a plain 0 mixes with every kind of number
Entry = TypeVar("Entry")


@dataclass(kw_only=True, eq=False)
class Parameters(Generic[N_co]):
    """The numeric fields of `Item`, with every default filled in.

    An optional field that is left out is 0. Among arrays, a plant field that no row has stays a
    plain 0.0, and `continuous` a plain False, so that their terms are not worked out.
    """

    demand_rate: N_co = _ABSENT
    production_rate: N_co = _ABSENT
    setup_cost: N_co = _ABSENT
    holding_cost: N_co = _ABSENT
    unit_cost: N_co = _ABSENT
    outsourced_unit_cost: N_co = _ABSENT
    outsourced_setup_cost: N_co = _ABSENT
    defect_rate: N_co = _ABSENT
    defect_spread: N_co = _ABSENT
    rework_rate: N_co = _ABSENT
    rework_cost: N_co = _ABSENT
    rework_holding_cost: N_co = _ABSENT
    failure_rate: N_co = _ABSENT
    repair_time: N_co = _ABSENT
    repair_cost: N_co = _ABSENT
    safety_unit_cost: N_co = _ABSENT
    safety_holding_cost: N_co = _ABSENT
    shipment_cost: N_co = _ABSENT
    unit_shipping_cost: N_co = _ABSENT
    buyer_holding_cost: N_co = _ABSENT
    scrap_share: N_co = _ABSENT
    rework_scrap_share: N_co = _ABSENT
    scrap_cost: N_co = _ABSENT
    setup_time: N_co = _ABSENT
    min_run: N_co = _ABSENT
    max_run: N_co = _ABSENT
    run_multiple: N_co = _ABSENT
    min_order: N_co = _ABSENT
    max_order: N_co = _ABSENT
    order_multiple: N_co = _ABSENT
    has_supplier: bool | np.ndarray = False
    continuous: bool | np.ndarray = False

    @property
    def delivery(self) -> str:
        return "continuous" if self.continuous else "after_lot"


def is_absent(value: object) -> bool:
    """Whether this is a plain 0, whose terms need not be worked out."""
    return isinstance(value, float) and value == 0


def rows_of(column: Entry, rows: Rows) -> Entry:
    """Some rows of an array, or the plain value that stands for every row."""
    return column[rows] if isinstance(column, np.ndarray) else column  # type: ignore[return-value]


def changed(item: Parameters[N], fields: Mapping[str, N | float]) -> Parameters[N]:
    return Parameters(**{**vars(item), **fields})


def select(items: Parameters[N], rows: Rows) -> Parameters[N]:
    """Some rows of parameters that are arrays."""
    return Parameters(**{name: rows_of(column, rows) for name, column in vars(items).items()})
