"""The figures and warnings of policies that were found for items with extensions."""

from collections.abc import Sequence

import numpy as np

from hybridlot.formulations.extensions.excess import chosen_from
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.outcomes import extended_outcomes, is_feasible
from hybridlot.formulations.extensions.quantities import Decisions
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.solution import Outcomes
from hybridlot.solvers.extended.groups import ByRow
from hybridlot.solvers.search.problem import Problems

_SAVING = 1e-12  # a smaller share of the cost is only rounding
_NEXT_TO_NOTHING = 1e-10
_EDGE = (
    "one source supplies next to nothing, and is used only because the extensions reward or "
    "require both; give min_run or min_order to make that a real quantity"
)


def chosen_of(extended: ExtendedItem[Floats], columns: Sequence[Array]) -> Decisions[Floats]:
    """From Q, n, π and each own decision. A report may branch on them, as they are known."""
    return chosen_from(extended, [x[0] if len(x) == 1 else x.view(ByRow) for x in columns])


@np.errstate(all="ignore")
def describe_extended(
    problems: Problems, extended: ExtendedItem[Floats], columns: Sequence[Array]
) -> Outcomes:
    """Raises InputError if an extension gives NaN there, or drives a field out of its range."""
    outcomes = extended_outcomes(extended, chosen_of(extended, columns))
    lot, shipments, share, *own = columns
    is_continuous = bool(extended.item.continuous)
    is_at_most = np.isnan(problems.asked_shipments) & (shipments == problems.most_shipments)
    if is_at_most.any() and not is_continuous:
        cost, saves = outcomes.figures["cost"], np.zeros(len(lot), dtype=bool)
        for growth in (1, np.sqrt(1 + 1 / shipments), 1 + 1 / shipments):
            more = extended.at(chosen_of(extended, [lot * growth, shipments + 1, share, *own]))
            is_cheaper = np.asarray(more.cost) < cost - _SAVING * np.abs(cost)
            saves |= is_cheaper & is_feasible(more, problems.max_load)
        outcomes.warn_of_most_shipments(np.flatnonzero(is_at_most & saves))
    is_edge = (share > 0) & (share < 1) & (np.minimum(share, 1 - share) < _NEXT_TO_NOTHING)
    outcomes.warn(np.flatnonzero(is_edge & (problems.least_share < problems.most_share)), _EDGE)
    if is_continuous:
        outcomes.warn_of_no_shipments(np.flatnonzero(problems.asked_shipments > 1))
    return outcomes
