"""What to tell the caller about a policy that a search has found.

A search returns only numbers. Here a policy gets its figures and warnings, and a result that is no
policy gets a reason that names the fields at fault.

Invariant: every figure comes from the formula, never from the search's own curves or surfaces.
"""

from dataclasses import replace

import numpy as np

from hybridlot.formulations.checks import shown
from hybridlot.formulations.cost import OUT_OF_RANGE
from hybridlot.formulations.feasibility import stated_rules
from hybridlot.formulations.formula import Terms
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.parameters import select
from hybridlot.formulations.solution import Outcomes, outcomes_of
from hybridlot.formulations.wording import money
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Policies
from hybridlot.solvers.search.shipments import at_shares

_SAVING = 1e-15  # a smaller share of the cost is only rounding


def describe(
    problems: Problems,
    lot: Array,
    shipments: Array,
    share: Array,
    terms: Terms | None = None,
) -> Outcomes:
    """Score policies with the formula, and attach their warnings."""
    items = problems.items
    outcomes = outcomes_of(items, lot, shipments, share, problems.cost_model, terms)
    is_free = np.isnan(problems.asked_shipments) & np.logical_not(items.continuous)
    rows = np.flatnonzero(is_free & (shipments == problems.most_shipments))
    if rows.size:  # n is at its bound, so see whether one more shipment would pay
        owner, more = np.tile(rows, 2), np.concatenate([shipments[rows], shipments[rows] + 1])
        given = replace(problems.select(owner), fewest_shipments=more, most_shipments=more)
        found, _ = at_shares(newton_search(given), np.arange(len(owner)), share[owner])
        at_bound, beyond = found.cost.reshape(2, -1)
        always_helps = (items.shipment_cost == 0) & (items.buyer_holding_cost > items.holding_cost)
        rows = rows[(beyond < at_bound * (1 - _SAVING)) | always_helps[rows]]
        outcomes.warn_of_most_shipments(rows)
    if items.continuous is not False:
        is_asked = items.continuous & (problems.asked_shipments > 1)
        outcomes.warn_of_no_shipments(np.flatnonzero(is_asked))
    return outcomes


def unusable(problems: Problems, policies: Policies) -> dict[int, str]:
    """By row, why a search's result is no policy."""
    usable = (policies.lot > 0) & np.isfinite(policies.lot) & np.isfinite(policies.cost)
    return {int(row): _reason(problems, policies, row) for row in np.flatnonzero(~usable)}


def _reason(problems: Problems, policies: Policies, row: np.integer) -> str:
    item, share, shrinks = select(problems.items, row), policies.share[row], policies.lot[row] == 0
    if problems.lot is not None and np.isinf(policies.cost[row]):
        sources = bool(problems.least_share[row] < 1), bool(problems.most_share[row] > 0)
        rules = stated_rules(item, *sources, problems.max_load[row])
        if rules:
            return f"lot_size is {shown(problems.lot[row])}, but no policy with it meets {rules}"
    if shrinks:
        names = ["setup_cost"] * int(share < 1) + ["outsourced_setup_cost"] * int(share > 0)
        names += ["shipment_cost"] * (not item.continuous)
    else:
        names = ["holding_cost"] + ["buyer_holding_cost"] * (not item.continuous)
    zeros = [name for name in names if getattr(item, name) == 0]
    if not zeros or not np.isfinite(policies.cost[row]) or np.isnan(policies.lot[row]):
        return OUT_OF_RANGE
    return (
        f"there is no best lot: {' and '.join(zeros)} {'are' if len(zeros) > 1 else 'is'} 0, so "
        f"at an outsourced share of {shown(share)} the cost falls towards "
        f"{money(policies.cost[row])} a year as the lot "
        f"{'shrinks to nothing' if shrinks else 'grows without end'}; "
        f"{'one of them' if len(zeros) > 1 else 'it'} must be above 0"
    )
