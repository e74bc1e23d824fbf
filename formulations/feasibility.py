"""Which outsourced shares the machine allows."""

from typing import Any

import numpy as np

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.formula import machine_load
from hybridlot.formulations.item import Parameters

# A share this far below the least one still passes, so that one printed to 12 digits reads back.
SHARE_TOLERANCE = 1e-12


def worst_load(item: Parameters, made_share: Any) -> Any:
    """The load at the top of the defect share's range. Above 1, the lot is not ready in time."""
    return machine_load(item, made_share, item.defect_rate + item.defect_spread)


def least_share(item: Parameters, max_load: Any = 1.0) -> Any:
    """The least π at which the work fits in the cycle and the mean load is at most `max_load`."""
    with np.errstate(all="ignore"):
        most_made = np.fmin(
            np.divide(1.0, worst_load(item, 1.0)),
            np.divide(max_load, machine_load(item, 1.0, item.defect_rate)),
        )
    # A machine that is exactly full can make everything, whichever way the division rounds.
    return np.where(most_made >= 1 - 1e-15, 0.0, 1 - most_made)


def share_fits(item: Parameters, share: Any, least: Any) -> Any:
    return (share >= least - SHARE_TOLERANCE) & (item.has_supplier | (share == 0))


def check_shares_fit(item: Parameters, shares: np.ndarray) -> None:
    """Raise InputError for the first share that one item cannot have."""
    refused = shares[~share_fits(item, shares, least_share(item))]
    if refused.size:
        raise InputError(share_complaint(item, float(refused[0])))


def share_complaint(item: Parameters, share: float, max_load: float = 1.0) -> str:
    """Why one item cannot have this share."""
    if share > 0 and not item.has_supplier:
        return (
            f"outsourced_share is {shown(share)}, but there is no supplier; "
            "it must be 0 unless outsourced_unit_cost is given"
        )
    least = float(least_share(item, max_load))
    if least > least_share(item):
        load = machine_load(item, 1 - share, item.defect_rate)
        cause = f"the machine load would be {load:.6g}, and max_load is {shown(max_load)}"
    else:
        cause = (
            f"with demand_rate {shown(item.demand_rate)}, production_rate "
            f"{shown(item.production_rate)} and rework_rate {shown(item.rework_rate)}, making "
            f"and reworking would take up to {worst_load(item, 1 - share):.6g} times the cycle"
        )
    if item.has_supplier:
        return f"outsourced_share is {shown(share)}; it must be at least {least:.12g}: {cause}"
    return (
        f"the machine cannot make everything: {cause}; "
        f"give outsourced_unit_cost so that a share of at least {least:.6g} can be bought"
    )
