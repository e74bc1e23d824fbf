"""What a solver is asked: items with the range of each decision, as arrays.

Without extensions, every share in a row's range fits the machine, and some policy is feasible.
"""

from dataclasses import dataclass, replace

import numpy as np

from hybridlot.formulations.checks import (
    DEFAULT_MAX_SHIPMENTS,
    SHARE,
    SHIPMENTS,
    check_choice,
    shown,
)
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import Extension, changes_fields, check_extensions
from hybridlot.formulations.feasibility import (
    least_share,
    limits_lots,
    lot_fits,
    lot_rule,
    rules_complaint,
    share_complaint,
    share_fits,
    shipments_complaint,
)
from hybridlot.formulations.formula import COST_MODELS, machine_load
from hybridlot.formulations.item import Item, as_one_row
from hybridlot.formulations.numbers import Array, Flags, Floats, Rows
from hybridlot.formulations.parameters import Parameters, is_absent, rows_of, select
from hybridlot.formulations.rules import SizeRule

_ONLY_BOUGHT = "it must be 1, as the item is only bought"


@dataclass(frozen=True)
class Problems:
    """One row for each item. A decision is fixed where its least and most values are equal.

    The search minimises the cost plus `load_price` times the machine load, over loads from
    `least_load` to `max_load`, and at the given `lot` if there is one.
    """

    items: Parameters
    fewest_shipments: Array
    most_shipments: Array
    least_share: Array
    most_share: Array
    asked_shipments: Array  # NaN where n was left free
    max_load: Array
    cost_model: str
    least_load: Floats = 0.0
    load_price: Floats = 0.0
    lot: Array | None = None
    extensions: tuple[Extension, ...] = ()

    def __len__(self) -> int:
        return len(self.least_share)

    @property
    def is_idle(self) -> Array:
        return np.asarray(self.items.demand_rate == 0)

    @property
    def limits_lots(self) -> bool:
        """False if every share in range allows every lot."""
        return limits_lots(self.items) or self.lot is not None or not is_absent(self.least_load)

    def select(self, rows: Rows) -> "Problems":
        own = {name: rows_of(column, rows) for name, column in vars(self).items()}
        own["items"] = select(self.items, rows)
        return Problems(**own)

    def extended(self, row: int = 0) -> ExtendedItem[Floats]:
        """One row's item, in plain numbers, with the extensions."""
        return ExtendedItem(select(self.items, row), self.extensions, self.cost_model)

    def with_share(self, share: Array) -> "Problems":
        return replace(self, least_share=share, most_share=share)

    def with_loads(self, least: Floats, most: Array) -> "Problems":
        """The same within a range of machine loads. No share may be left, which the search sees."""
        most = np.minimum(most, self.max_load)
        share = np.maximum(self.least_share, least_share(self.items, most))
        return replace(self, least_load=least, max_load=most, least_share=share)

    def load(self, lot: Array, share: Array) -> Array:
        return np.asarray(machine_load(self.items, lot, share, share < 1))

    def lots_at(self, share: Array) -> SizeRule:
        """The lots that each row may have at a share in its range."""
        if self.lot is None:
            return lot_rule(self.items, share, self.max_load, self.least_load)
        fits = lot_fits(self.items, self.lot, share, self.max_load)
        return SizeRule(np.where(fits, self.lot, np.inf), self.lot, np.zeros(()))

    def shipment_range(self) -> tuple[Array, Array]:
        """The range of n worth trying. More shipments only move stock from buyer to vendor."""
        helps = self.items.buyer_holding_cost > self.items.holding_cost
        most = np.where(helps, self.most_shipments, self.fewest_shipments)
        return np.where(self.items.shipment_cost > 0, self.fewest_shipments, most), most


def problems_of(
    items: Parameters,
    shipments: Array,
    share: Array,
    max_load: Array,
    max_shipments: int,
    cost_model: str,
    can_make: Flags = True,
    fields_change: bool = False,
) -> tuple[Problems, dict[int, str]]:
    """Build problems from validated arrays, where NaN frees a decision.

    Also returns, by row, why an item has no feasible policy.
    """
    # Where extensions change fields, what the machine can do is known only with their decisions.
    least = np.zeros(len(share)) if fields_change else least_share(items, max_load)
    least = np.where(can_make, least, 1.0)
    share_free = np.isnan(share)
    given = shipments if items.continuous is False else np.where(items.continuous, 1.0, shipments)
    shipments_free = np.isnan(given)
    problems = Problems(
        items=items,
        fewest_shipments=np.where(shipments_free, 1.0, given),
        most_shipments=np.where(shipments_free, max_shipments, given),
        least_share=np.where(share_free, least * items.has_supplier, share),
        most_share=np.where(share_free, items.has_supplier, share),
        asked_shipments=shipments,
        max_load=max_load,
        cost_model=cost_model,
    )
    is_made, refusals = np.broadcast_to(can_make, len(problems)), {}
    if not fields_change and limits_lots(
        items
    ):  # where the share is free, everything can be bought
        for row in np.flatnonzero(~problems.lots_at(problems.most_share).is_possible()).tolist():
            item = select(items, row)
            refusals[row] = rules_complaint(item, problems.most_share[row], max_load[row])
    for row in np.flatnonzero(~share_fits(items, problems.least_share, least)).tolist():
        refusals[row] = (
            share_complaint(select(items, row), problems.least_share[row], max_load[row])
            if is_made[row]
            else f"outsourced_share is {shown(share[row])}; {_ONLY_BOUGHT}"
        )
    return problems, refusals


@dataclass(frozen=True)
class Options:
    """Checked options. The first three apply where a row's own cell is empty; NaN is free."""

    shipments: float
    outsourced_share: float
    max_load: float
    max_shipments: int
    cost_model: str


def check_options(
    shipments: object, share: object, max_load: object, max_shipments: object, cost_model: object
) -> Options:
    """Validate the options that all ways of solving share. A free decision becomes NaN."""
    return Options(
        np.nan if shipments is None else SHIPMENTS.check("shipments", shipments),
        np.nan if share is None else SHARE.check("outsourced_share", share),
        SHARE.check("max_load", max_load),
        int(SHIPMENTS.check("max_shipments", max_shipments)),
        check_choice("cost_model", cost_model, COST_MODELS),
    )


def problem_of(
    item: Item,
    shipments: int | None = None,
    outsourced_share: float | None = None,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    cost_model: str = "paper",
    extensions: object = (),
) -> Problems:
    """One item's problem. Raises InputError if an option is bad or no policy is feasible."""
    asked = check_options(shipments, outsourced_share, max_load, max_shipments, cost_model)
    n, share, load = np.array([[asked.shipments], [asked.outsourced_share], [asked.max_load]])
    row, checked = as_one_row(item), check_extensions(extensions)
    problem, refusals = problems_of(
        row,
        n,
        share,
        load,
        asked.max_shipments,
        asked.cost_model,
        fields_change=changes_fields(checked),
    )
    if refusals:
        raise InputError(refusals[0])
    if problem.items.continuous and asked.shipments > 1:
        raise InputError(shipments_complaint(asked.shipments))
    return replace(problem, extensions=checked)
