"""The best policies of items with extensions, and what is proved of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import Evaluation, ExtendedItem
from hybridlot.formulations.extensions.outcomes import is_feasible
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.solution import Status
from hybridlot.solvers.extended.described import chosen_of
from hybridlot.solvers.extended.groups import Varied, agreed, as_given, extended_rows, in_groups
from hybridlot.solvers.extended.probes import (
    check_field_ranges,
    check_rows_agree,
    check_single_numbers,
)
from hybridlot.solvers.extended.reasons import reasons_of
from hybridlot.solvers.extended.sourcings import LOT_RANGE, NEAR_END, Sourcing
from hybridlot.solvers.intervals.search import EVALUATIONS_A_BOX, minimise
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Columnar

OPTIMAL_WITHIN = 1e-6  # of the cost
DEFAULT_BUDGET = 3_000_000  # evaluations of one item, which take some seconds
ROUNDING_MARGIN = 1e-10  # of the cost, for the coefficients, which are worked out in plain floats
_FINEST_GAP = 1e-10  # of the cost: a hundred times what the enclosures add for rounding
_PATIENCE = 100_000  # evaluations, after which the search asks only what "optimal" needs
_NEAR_ZERO = 1e-3  # a cost that rebates bring nearer to 0 is judged by this share of the usual one
_ALL_BUT_PURE = 1e-6  # a share this near 0 or 1


@dataclass
class Found(Columnar):
    """A policy for each row, and what is known of it. The cost is inf where none was found."""

    lot: Array
    shipments: Array
    share: Array
    own: Array  # a column for each own decision
    cost: Array
    lower_bound: Array
    evaluations: Array
    status: Array  # of Status
    reason: Array  # of text: why there is no best policy, or ""


def search_rows(
    problems: Problems,
    varied: Sequence[Varied],
    budget: int | None = None,
    seconds: float | None = None,
    tolerance: float = OPTIMAL_WITHIN,
    polish: bool = True,
) -> Iterator[tuple[Array, Found | InputError]]:
    """Search the rows in groups of the same shape. An error concerns one row."""

    def search(rows: Array) -> Found:
        extended, own = extended_rows(problems, rows, varied), problems.select(rows)
        check_single_numbers(extended, len(rows))
        sourcings = _sourcings(own, extended)
        check_field_ranges(extended, own, sourcings[0].usual_lot)
        if len(rows) > 1 and varied:
            lot = sourcings[0].usual_lot
            check_rows_agree(extended, lambda at: extended_rows(problems, rows[[at]], varied), lot)
        limits = budget or DEFAULT_BUDGET, seconds or math.inf
        return _search(own, sourcings, extended, *limits, tolerance, polish)

    return in_groups(np.arange(len(problems)), np.errstate(all="ignore")(search))


def _sourcings(problems: Problems, extended: ExtendedItem[Floats]) -> list[Sourcing]:
    least, most = problems.least_share, problems.most_share
    is_allowed = {
        (True, False): least == 0,
        (False, True): most == 1,
        (True, True): (least < 1) & (most > 0),
    }
    allowed = [sources for sources, rows in is_allowed.items() if agreed(rows)]
    return [Sourcing(problems, extended, *sources) for sources in allowed]


def _search(
    problems: Problems,
    sourcings: Sequence[Sourcing],
    extended: ExtendedItem[Floats],
    budget: int,
    seconds: float,
    tolerance: float,
    polish: bool,
) -> Found:
    usual = np.min([each.usual_cost for each in sourcings], axis=0)
    rows, programs = np.arange(len(usual)), [each.program() for each in sourcings]

    def scale_of(cost: Array) -> Array:
        return np.asarray(np.maximum(np.abs(cost), _NEAR_ZERO * usual))

    def gap(cost: Array, evaluations: Array) -> Array:
        # Where most of the cost is beyond any policy's reach, a millionth of it could hide the
        # best n. So aim at a millionth of the fixed and holding costs, for as long as that is easy.
        needed = (0.99 * tolerance - 2 * ROUNDING_MARGIN) * scale_of(cost)
        wanted = np.maximum(tolerance * usual, _FINEST_GAP * scale_of(cost))
        return np.asarray(np.where(evaluations > _PATIENCE, needed, np.minimum(needed, wanted)))

    pairs = zip(sourcings, programs, strict=True)
    starts = [sourcing.first_boxes(program, rows, budget) for sourcing, program in pairs]
    minima = minimise(programs, starts, gap, budget, seconds, polish=polish)

    policies = np.full((3 + len(extended.decisions), len(rows)), np.nan)
    grows = np.zeros(len(rows), dtype=bool)
    for place, sourcing in enumerate(sourcings):
        if (own := np.flatnonzero((minima.program == place) & (minima.value < np.inf))).size:
            policies[:, own] = sourcing.policy.at(minima.points[place][:, own], own)
            grows[own] = sourcing.is_endless(programs[place], minima.points[place], minima.value)[
                own
            ]
    cost = _settled(problems, extended, policies)
    scale = scale_of(np.nan_to_num(cost, posinf=0, neginf=0))
    bound = minima.bound - ROUNDING_MARGIN * scale
    is_bound = np.isfinite(bound) & (bound <= cost)  # unless a method's own floats lose digits
    endings = {
        Status.INFEASIBLE: minima.bound == np.inf,
        Status.OPTIMAL: is_bound & (cost - bound <= tolerance * scale),
        Status.NOT_CONVERGED: minima.is_finished,
        Status.BUDGET_EXHAUSTED: minima.evaluations > budget - EVALUATIONS_A_BOX,
    }
    status = np.select(list(endings.values()), list(endings), Status.TIME_LIMIT).astype(object)
    shrinks = policies[0] < NEAR_END * LOT_RANGE[0] * problems.items.demand_rate
    reason = reasons_of(problems, sourcings, extended, minima, grows, shrinks)
    lot, shipments, share, own = *policies[:3], policies[3:].T
    bound = np.where(is_bound, bound, np.nan)
    return Found(lot, shipments, share, own, cost, bound, minima.evaluations, status, reason)


def _settled(problems: Problems, extended: ExtendedItem[Floats], policies: Array) -> Array:
    """The policies' costs by the extensions themselves, or inf where there is no policy.

    A hybrid that all but makes or buys everything is changed to do so, if that costs no more.
    """

    def evaluated(policies: Array) -> tuple[Array, Evaluation[Floats]]:
        found = extended.at(chosen_of(extended, list(policies)))
        return np.where(np.isnan(policies[0]), np.inf, found.cost), found

    (cost, _), share, pure = evaluated(policies), policies[2], policies.copy()
    end = pure[2] = np.rint(share)
    is_near = (share != end) & (np.abs(share - end) < _ALL_BUT_PURE)
    is_near &= (problems.least_share <= end) & (end <= problems.most_share)
    if is_near.any():
        other, found = evaluated(pure)
        is_near &= is_feasible(found, problems.max_load) & (other <= cost + _FINEST_GAP * abs(cost))
        share[is_near], cost[is_near] = end[is_near], other[is_near]
    return cost


def best_extended(
    problems: Problems,
    tolerance: float = OPTIMAL_WITHIN,
    polish: bool = True,
    budget: int | None = None,
) -> Found:
    """For rows that share their extensions and differ in little else. Raises their first error."""
    groups = []
    for rows, found in search_rows(problems, as_given(problems), budget, None, tolerance, polish):
        if isinstance(found, InputError):
            raise found
        groups.append((rows, found))
    order = np.argsort(np.concatenate([rows for rows, _ in groups]))
    return Found.join(*(found for _, found in groups)).select(order)
