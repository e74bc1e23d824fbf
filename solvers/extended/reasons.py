"""Why an interval search has ended with no best policy, in words that name the cause."""

from collections.abc import Collection, Sequence

import numpy as np

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS, shown
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import name_of
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.parameters import rows_of
from hybridlot.solvers.extended.sourcings import Sourcing
from hybridlot.solvers.intervals.enclosures import HUGE
from hybridlot.solvers.intervals.search import Minima, minimise
from hybridlot.solvers.search.problem import Problems

_BUDGET_TO_BLAME = 100_000  # evaluations for asking whether some limits can be met
_PLUNGE = 1e4  # times the usual cost: with no bound below it either, this is a pole


def reasons_of(
    problems: Problems,
    sourcings: Sequence[Sourcing],
    extended: ExtendedItem[Floats],
    minima: Minima,
    grows: Array,
    shrinks: Array,
) -> Array:
    reasons = np.full(len(grows), "", dtype=object)
    names = ", ".join(map(name_of, extended.extensions))
    no_minimum = f"{f'with {names}, ' if names else ''}the cost has no minimum"
    is_number = np.abs(minima.value) < HUGE / 2  # elsewhere the cost at fault is named later
    for rows, how, mend in (
        (grows, "grows without end", "a cost of holding stock, or an upper limit"),
        (shrinks, "shrinks to nothing", "a fixed cost for each lot, or a lower limit"),
    ):
        reasons[rows & is_number] = (
            f"{no_minimum}, so there is no best lot: it does not rise as the lot {how}; give {mend}"
        )
    has_fallen = minima.is_finished | (minima.value < -_PLUNGE * sourcings[0].usual_cost)
    reasons[has_fallen & is_number & (minima.bound == -np.inf)] = (
        f"{no_minimum} that can be bounded: it seems to fall without end near some policy, as "
        "where a divisor or the argument of a logarithm can be 0, or is too near it to tell"
    )
    if (rows := np.flatnonzero(minima.bound == np.inf)).size:
        unmet = zip(_unmet_limits(sourcings, rows), rows.tolist(), strict=True)
        reasons[rows] = [words + _given(problems, row) for words, row in unmet]
    return reasons


def _given(problems: Problems, row: int) -> str:
    """What else narrows the policies, as it may be the real cause."""
    least, most, load = problems.least_share[row], problems.most_share[row], problems.max_load[row]
    given = [] if problems.lot is None else [f"lot_size {shown(problems.lot[row])}"]
    if not np.isnan(problems.asked_shipments[row]):
        given.append(f"shipments {shown(problems.asked_shipments[row])}")
    elif 1 < problems.most_shipments[row] < DEFAULT_MAX_SHIPMENTS:
        given.append(f"max_shipments {shown(problems.most_shipments[row])}")
    if not rows_of(problems.items.has_supplier, row):
        given.append("no supplier")
    elif least == most:
        given.append(f"outsourced_share {shown(least)}")
    elif least > 0:
        cause = f"max_load {shown(load)}" if load < 1 else "the machine's speed"
        given.append(f"{cause}, for which a share of {least:.4g} must be bought")
    return f", given {' and '.join(given)}" if given else ""


def _unmet_limits(sourcings: Sequence[Sourcing], rows: Array) -> list[str]:
    """Name the limits that no policy meets alone, or else those that conflict."""
    names = list(dict.fromkeys(name for sourcing in sourcings for name in sourcing.limits))

    def cannot_meet(limits: Collection[str], rows: Array) -> Array:
        programs = [each.program(limits) for each in sourcings]
        pairs = zip(sourcings, programs, strict=True)
        starts = [each.first_boxes(program, rows, _BUDGET_TO_BLAME) for each, program in pairs]
        minima = minimise(
            programs, starts, lambda cost, _: cost + 1, _BUDGET_TO_BLAME, polish=False
        )
        return np.asarray(minima.bound[rows] == np.inf)

    alone = np.array([cannot_meet([name], rows) for name in names])
    needed, jointly = alone.copy(), np.asarray(~alone.any(axis=0))
    if jointly.any():
        others = ([other for other in names if other != name] for name in names)
        needed[:, jointly] = [~cannot_meet(each, rows[jointly]) for each in others]
        needed[:, jointly & (needed.sum(axis=0) < 2)] = True
    reasons = []
    for is_named, is_joint in zip(needed.T, jointly, strict=True):
        listed = [name for name, is_in in zip(names, is_named, strict=True) if is_in]
        words = f"the limits {' and '.join(listed)} together" if is_joint else ""
        words = words or ", nor ".join(f"the limit {name}" for name in listed)
        reasons.append(f"no policy meets {words}")
    return reasons
