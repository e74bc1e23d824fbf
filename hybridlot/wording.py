"""The comparison of an item's sourcings in a planner's words, for the terminal and reports."""

import numpy as np

from hybridlot.formulations.extensions.interface import changes_fields
from hybridlot.formulations.feasibility import least_share, runs_dry, sizes_of, stated_rules
from hybridlot.formulations.parameters import select
from hybridlot.formulations.wording import (
    SOURCING_NAMES,
    change,
    lots_and_shipments,
    money,
    percent,
    plant_cells,
)
from hybridlot.solvers.make_or_buy import best_by_sourcing
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Policies

_NEXT_TO_NOTHING = 1e-6  # of a lot
_LIMITS = "no such policy meets the limits of the item and its extensions"


def sourcing_lines(problem: Problems, cost: float) -> list[tuple[str, str, str, str]]:
    """Each sourcing's best cost, its difference from `cost`, and its policy. π must be free."""
    best, lines = best_by_sourcing(problem), []
    for sourcing, name in SOURCING_NAMES.items():
        if sourcing not in best:
            lines.append((name, "", "", f"not possible: {_obstacle(problem, sourcing)}"))
            continue
        found = best[sourcing]
        cost_of_it = found.cost[0]
        policy = _policy(problem, sourcing, found)
        lines.append((name, money(cost_of_it), change(cost_of_it - cost, cost), policy))
    return lines


def _policy(problem: Problems, sourcing: str, found: Policies) -> str:
    lot, share = found.lot[0], found.share[0]
    if found.unreached()[0] or not np.isfinite(found.cost[0]):
        return "a limit that no lot size reaches"
    run, order = sizes_of(problem.items, found.lot, found.share)
    sizes = {"lot_size": lot, "run_size": run[0], "order_size": order[0]}
    policy = lots_and_shipments(
        {**sizes, "shipments": found.shipments[0], **plant_cells(problem.items)}
    )
    if sourcing != "hybrid":
        return policy
    if min(share, 1 - share) < _NEXT_TO_NOTHING:
        return f"{'making' if share > 0.5 else 'buying'} next to nothing; {policy}"
    return f"buying {percent(share)}; {policy}"


def _obstacle(problem: Problems, sourcing: str) -> str:
    """Why an item that has a policy has none of this sourcing."""
    item, max_load = select(problem.items, 0), problem.max_load[0]
    if sourcing != "make" and not item.has_supplier:
        return "there is no supplier"
    # Where extensions change the fields, the machine's load is not the one worked out below.
    if sourcing == "buy" or (changes_fields(problem.extensions) and problem.least_share[0] == 0):
        return _LIMITS
    least = least_share(item, max_load)
    if problem.least_share[0] > least:
        return "the item is only bought"
    if runs_dry(item):
        return "the machine cannot keep up with demand under continuous delivery"
    if sourcing == "make" and least_share(item) > 0:
        return "the machine has too little time"
    if least == 1 or (sourcing == "make" and least > 0):
        return f"the machine load would be above max_load ({percent(max_load)})"
    if problem.extensions and not item.setup_time:
        return _LIMITS
    rules = stated_rules(item, True, sourcing == "hybrid", max_load)
    reason = f"no run leaves time for its setup under {rules}"
    return f"{reason}, or {_LIMITS}" if problem.extensions else reason
