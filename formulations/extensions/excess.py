"""An extended item at many policies, and how far each is from being feasible."""

from collections.abc import Iterable

import numpy as np

from hybridlot.formulations.extensions.extended import Evaluation, ExtendedItem
from hybridlot.formulations.extensions.outcomes import decisions_of
from hybridlot.formulations.extensions.quantities import Decisions
from hybridlot.formulations.feasibility import runs_dry, worst_load
from hybridlot.formulations.formula import machine_load
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.rules import ROUNDING


def chosen_from(extended: ExtendedItem[Floats], values: Iterable[Floats]) -> Decisions[Floats]:
    """From Q, n, π and then each own decision, in the order in which they are declared."""
    lot, shipments, share, *own = values
    return decisions_of(lot, shipments, share, dict(zip(extended.decisions, own, strict=True)))


@np.errstate(all="ignore")
def excesses(found: Evaluation[Floats], max_load: Floats) -> Array:
    """A row for the machine's time and one for each limit, above 0 where a policy breaks it.

    An excess is a share of what is available, unless that is 0. The rules for sizes are left out.
    """
    item, lot, share = found.policy.item, found.policy.lot_size, found.policy.outsourced_share
    setups = item.demand_rate * item.setup_time / lot
    overload = np.maximum(
        machine_load(item, lot, share, True) - max_load, worst_load(item, 1 - share) + setups - 1
    )
    rows = [np.where(share < 1, np.where(runs_dry(item), 1.0, overload), -1.0)]
    for used, available in found.limits.values():
        excess = (used - available) / np.where(available == 0, 1.0, np.abs(available))
        rows.append(np.where(np.isfinite(excess), excess, np.where(used <= available, -1.0, 1.0)))
    return np.array(np.broadcast_arrays(*(row - ROUNDING for row in rows)))
