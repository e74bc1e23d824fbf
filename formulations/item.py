"""The item, and the one table of its fields."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar, dataclass_transform

import numpy as np

from hybridlot.formulations.checks import (
    NON_NEGATIVE,
    POSITIVE,
    SHARE,
    SHARE_BELOW_ONE,
    SIZE_LIMIT,
    SPEED,
    Range,
    check_choice,
    check_names,
    shown,
)
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.fields import UNIT_COST_NEEDED, Field, joint_checks
from hybridlot.formulations.numbers import Array, N
from hybridlot.formulations.parameters import Parameters

DELIVERIES = ("after_lot", "continuous")
Class = TypeVar("Class")


def _field(
    symbol: str, meaning: str, unit: str, allowed: Range = NON_NEGATIVE, **options: Any
) -> Any:
    row = Field(symbol, meaning, unit, allowed, **options)
    return dataclasses.field(default=None, metadata={"row": row})


def _required(
    symbol: str, meaning: str, unit: str, allowed: Range = NON_NEGATIVE, concerns: str | None = None
) -> Any:
    return _field(symbol, meaning, unit, allowed, required=True, concerns=concerns)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(_required,))
def _with_fields(cls: type[Class]) -> type[Class]:
    """A dataclass whose `_required` fields a type checker insists on, as `__post_init__` does."""
    return dataclass(frozen=True, kw_only=True)(cls)


_making, _buying = partial(_field, concerns="making"), partial(_field, concerns="buying")
_plant = partial(_making, plant=True)
_run_rule = partial(_making, plant=True, optional=True)
_order_rule = partial(_buying, plant=True, optional=True)

RATE = "units per year"
HOLDING = "money per unit per year"
PRICE = "money per unit"


@_with_fields
class Item:
    """One product: its demand, its machine, its supplier and its costs.

    Rates and holding costs are per year, times are in years, and money is in any one unit.
    The symbols are those of the paper, and docs/model.md shows where each enters the cost.

    Parameters
    ----------
    name : str, optional
        A label for reports.
    demand_rate : float
        λ, the units that the buyer uses per year.
    production_rate : float
        P1, the units made per year of uptime. `inf` means that making takes no time.
    setup_cost : float
        K, the cost of setting up one run.
    holding_cost : float
        h, the cost of holding one unit for a year at the vendor.
    unit_cost : float, default 0
        C, the cost of making one unit. It is required if there is a supplier.
    outsourced_unit_cost : float, optional
        Cπ, the supplier's price for one unit. Without it there is no supplier.
    outsourced_setup_cost : float, default 0
        Kπ, the cost of placing one order with the supplier.
    defect_rate, defect_spread : float, default 0
        E[x] and w. The share of a run that is defective is uniform on E[x] ± w.
    rework_rate : float, default `production_rate`
        P2, the units reworked per year of rework.
    rework_cost : float, default 0
        CR, the cost of reworking one unit.
    rework_holding_cost : float, default `holding_cost`
        h1, the cost of holding one defective unit for a year during rework.
    failure_rate : float, default 0
        β, the mean number of machine failures per year of uptime.
    repair_time, repair_cost : float, default 0
        g and M, the length in years and the cost of one repair.
    safety_unit_cost : float, default `unit_cost`
        C1, the cost of one unit of the safety stock that covers demand during a repair.
    safety_holding_cost : float, default `holding_cost`
        h3, the cost of holding one unit of safety stock for a year.
    shipment_cost, unit_shipping_cost : float, default 0
        K1 and CT, the cost of sending one shipment and of shipping one unit.
    buyer_holding_cost : float, default `holding_cost`
        h2, the cost of holding one unit for a year at the buyer.
    scrap_share, rework_scrap_share : float, default 0
        θ1 and θ2, the shares of the defects and of the reworked units that are scrapped.
    scrap_cost : float, default 0
        CS, the cost of disposing of one unit.
    setup_time : float, default 0
        τ, the years of machine time taken before each run.
    min_run, max_run, run_multiple : float, optional
        Rules for the units started in a run. Making nothing is always allowed.
    min_order, max_order, order_multiple : float, optional
        Rules for the units in one order. Buying nothing is always allowed.
    delivery : {"after_lot", "continuous"}, default "after_lot"
        Whether a lot is shipped once it is complete, or made to a stock that demand draws on.

    Raises
    ------
    InputError
        If a field is unknown, is required but missing, is outside its range, or contradicts
        another, as a minimum above its maximum does.

    Examples
    --------
    >>> Item(demand_rate=100, production_rate=500, setup_cost=20, holding_cost=1).rework_rate
    500.0
    """

    name: str = ""
    demand_rate: float = _required("λ", "the buyer's demand", RATE, POSITIVE)
    production_rate: float = _required("P1", "output while making", RATE, SPEED, "making")
    setup_cost: float = _required("K", "setting up one run", "money per run", concerns="making")
    holding_cost: float = _required("h", "holding stock at the vendor", HOLDING)
    unit_cost: float = _making("C", "making one unit", PRICE)
    outsourced_unit_cost: float | None = _buying("Cπ", "the supplier's price", PRICE, optional=True)
    outsourced_setup_cost: float = _buying("Kπ", "placing one order", "money per order")
    defect_rate: float = _making("E[x]", "mean share of defects", "share", SHARE_BELOW_ONE)
    defect_spread: float = _making(
        "w", "half-width of the defect share's uniform range", "share", SHARE_BELOW_ONE
    )
    rework_rate: float = _making(
        "P2", "output while reworking", RATE, SPEED, copies="production_rate"
    )
    rework_cost: float = _making("CR", "reworking one unit", PRICE)
    rework_holding_cost: float = _making(
        "h1", "holding a unit during rework", HOLDING, copies="holding_cost"
    )
    failure_rate: float = _making("β", "machine failures", "failures per year of uptime")
    repair_time: float = _making("g", "length of one repair", "years")
    repair_cost: float = _making("M", "one repair", "money per repair")
    safety_unit_cost: float = _making("C1", "one unit of safety stock", PRICE, copies="unit_cost")
    safety_holding_cost: float = _making(
        "h3", "holding safety stock", HOLDING, copies="holding_cost"
    )
    shipment_cost: float = _field("K1", "sending one shipment", "money per shipment")
    unit_shipping_cost: float = _field("CT", "shipping one unit", PRICE)
    buyer_holding_cost: float = _field(
        "h2", "holding stock at the buyer", HOLDING, copies="holding_cost"
    )
    scrap_share: float = _plant("θ1", "defects scrapped without rework", "share", SHARE)
    rework_scrap_share: float = _plant("θ2", "reworked units that are scrapped", "share", SHARE)
    scrap_cost: float = _plant("CS", "disposing of one unit", PRICE)
    setup_time: float = _plant("τ", "machine time before each run", "years")
    min_run: float | None = _run_rule("", "fewest units started in a run", "units")
    max_run: float | None = _run_rule("", "most units started in a run", "units", SIZE_LIMIT)
    run_multiple: float | None = _run_rule("", "a run starts a multiple of this", "units", POSITIVE)
    min_order: float | None = _order_rule("", "fewest units in an order", "units")
    max_order: float | None = _order_rule("", "most units in an order", "units", SIZE_LIMIT)
    order_multiple: float | None = _order_rule(
        "", "an order is a multiple of this", "units", POSITIVE
    )
    delivery: str = _field(
        "", "how demand is served", " or ".join(DELIVERIES), choices=DELIVERIES, plant=True
    )

    def __new__(cls, **fields: object) -> Self:
        check_names(fields, ["name", *FIELDS])
        return super().__new__(cls)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name is {shown(self.name)}; it must be text")
        given = {
            name: check_choice(name, value, field.choices)
            if field.choices
            else field.range.check(name, value)
            for name, field in FIELDS.items()
            if (value := getattr(self, name)) is not None or field.required
        }
        if "outsourced_unit_cost" in given and "unit_cost" not in given:
            raise InputError(UNIT_COST_NEEDED)
        values = with_defaults(given)
        for passes, complaint, numbers in joint_checks(values):
            if not passes:
                raise InputError(complaint(*numbers))
        self.__dict__.update(values | _LEFT_OUT | given, _given=tuple(given))

    def __setstate__(self, state: dict[str, object]) -> None:
        """An item that was pickled before a field existed has that field left out."""
        self.__dict__.update(with_defaults({}) | _LEFT_OUT | state)

    def replace(self, **changes: float | str | None) -> "Item":
        """Return a copy of the item with some fields changed.

        Parameters
        ----------
        **changes : float, str or None
            New values, by field name. `None` returns a field to its default.

        Returns
        -------
        Item
            The copy. A field that was left out still follows its default, so changing
            `holding_cost` also changes a `buyer_holding_cost` that was never given.

        Raises
        ------
        InputError
            If a field is unknown, or the changed item is not valid.

        Examples
        --------
        >>> PAPER_EXAMPLE.replace(failure_rate=3).failure_rate
        3.0
        """
        return item_from({"name": self.name, **given_fields(self), **changes})


FIELDS: dict[str, Field] = {
    field.name: field.metadata["row"] for field in dataclasses.fields(Item) if field.metadata
}
NUMERIC_FIELDS = {name: field for name, field in FIELDS.items() if not field.choices}
_LEFT_OUT = {name: None for name, field in FIELDS.items() if field.optional}


def item_from(fields: Mapping[str, Any]) -> Item:
    """An item from fields whose names and values are yet to be checked."""
    return Item(**fields)


def given_fields(item: Item) -> dict[str, float | str]:
    """The fields that were stated, as against left to their defaults."""
    return {name: getattr(item, name) for name in item.__dict__["_given"]}


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, field in FIELDS.items():
        default = field.choices[0] if field.choices else 0.0
        values[name] = given.get(name, values[field.copies] if field.copies else default)
    return values


def check_item(item: object) -> Item:
    if not isinstance(item, Item):
        raise InputError(f"item is a {type(item).__name__}; it must be a hybridlot.Item")
    return item


def parameters_of(item: Item) -> Parameters[float]:
    return Parameters(
        **{name: getattr(item, name) or 0.0 for name in NUMERIC_FIELDS},
        has_supplier=item.outsourced_unit_cost is not None,
        continuous=item.delivery == "continuous",
    )


def as_one_row(item: Item) -> Parameters[Array]:
    row: Parameters[Array] = Parameters(continuous=check_item(item).delivery == "continuous")
    for name, value in vars(parameters_of(item)).items():
        if name != "continuous" and (value or name not in FIELDS or not FIELDS[name].plant):
            setattr(row, name, np.array([value]))
    return row


def item_of(values: Parameters[N]) -> Item:
    """The item with these numbers as its fields."""
    fields: dict[str, float | str] = {
        name: value
        for name, field in NUMERIC_FIELDS.items()
        if (value := getattr(values, name)) or not field.plant
    }
    if not values.has_supplier:
        del fields["outsourced_unit_cost"]
    if values.continuous:
        fields["delivery"] = "continuous"
    return item_from(fields)


PAPER_EXAMPLE = Item(
    name="paper example",
    demand_rate=4000,
    production_rate=10000,
    setup_cost=200,
    holding_cost=0.4,
    unit_cost=2.0,
    outsourced_unit_cost=2.8,
    outsourced_setup_cost=60,
    defect_rate=0.1,
    defect_spread=0.1,
    rework_rate=5000,
    rework_cost=1.0,
    rework_holding_cost=0.4,
    failure_rate=1,
    repair_time=0.018,
    repair_cost=2500,
    safety_unit_cost=2.0,
    safety_holding_cost=0.4,
    shipment_cost=90,
    unit_shipping_cost=0.01,
    buyer_holding_cost=1.6,
)
PAPER_SHIPMENTS = 3
PAPER_SHARE = 0.4
