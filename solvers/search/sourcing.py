"""The best share, and the entry point of the search. Every lot method shares it.

The cost jumps at both ends of the shares, where a fixed cost falls away, and the best policy is
usually at an end. So the work goes from cheap to dear:

1. Solve the least and the most share, which are usually "make" and "buy".
2. Try to rule out every hybrid at once, from those two costs and one bound on the curvature.
3. Give what is still open to branch and bound: a ray of one share, or the plane of all hybrids.

Invariant: no feasible policy costs less than `Search.lower_bound`, and a row stays `converged` only
if its policy is within the promised gap of that. See "Hybrids" in docs/proof.md.
"""

from dataclasses import replace

import numpy as np

from hybridlot.formulations.numbers import Array, Flags
from hybridlot.formulations.parameters import is_absent, rows_of
from hybridlot.formulations.rules import has_rules
from hybridlot.formulations.solution import Status
from hybridlot.solvers.search.branch_and_bound import BranchAndBound
from hybridlot.solvers.search.lots import LotMethod, Search, priced_curve, terms_of
from hybridlot.solvers.search.meter import Answer, Meter, Policy
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.regions import Regions, hybrid_regions, ray_regions
from hybridlot.solvers.search.rows import Choices, Policies, cheapest_of_each
from hybridlot.solvers.search.shipments import at_shares
from hybridlot.solvers.search.surface import surface_of

TOLERANCE = 1e-12  # a policy that saves a smaller share of the cost is not looked for
_ALLOWANCE = 1e-10  # taken off the bound for rounding, and for a lot method's own tolerance
_TIE = 1e-14  # costs within this share of each other differ only by rounding
_AS_GOOD = TOLERANCE / 10  # a polished lot may cost this much more, and still be within TOLERANCE
# The gaps within which `solve` promises that an "optimal" cost lies of its bound.
_OPTIMAL, _OPTIMAL_UNDER_RULES = 1e-8, 1e-6


def search_one(problem: Problems, meter: Meter, method: LotMethod) -> Answer:
    """One item's best policy with this lot method."""
    search = Search(problem, method, meter.watch)
    best = best_policies(search)
    policy = Policy(best.lot[0], best.shipments[0], best.share[0])
    status = Status.OPTIMAL if search.converged[0] else Status.NOT_CONVERGED
    return Answer(policy, status, float(search.lower_bound[0]))


def best_policies(
    search: Search,
    *,
    hybrid: Flags = False,
    tolerance: float = TOLERANCE,
    to_beat: Array | None = None,
) -> Policies:
    """The best policy for each item. Also fills the search's `lower_bound` and `converged`.

    Where `hybrid` is true, make and buy are left out. A row with no policy below `to_beat`
    gets that cost and a lot of NaN.
    """
    problems = search.problems
    least, most, size = problems.least_share, problems.most_share, len(problems)

    # 1. The ends: every row's least share, and then the most share of those that are free.
    free = np.flatnonzero(least < most)
    owner, share = np.arange(size), least
    if free.size:
        owner, share = np.concatenate([owner, free]), np.concatenate([least, most[free]])
    mixed = rows_of(hybrid, owner)
    ends, proved = at_shares(search, owner, share, mixed)
    # Under rules, a hybrid that makes or buys nothing is no limit of real hybrids.
    is_void = (least > most)[owner] | (problems.limits_lots and mixed & np.isin(share, (0, 1)))
    ends.cost[is_void], ends.lot[is_void], proved = np.inf, np.nan, proved | is_void

    best = ends
    if free.size:
        # A limit that no lot reaches loses a tie to a policy that can be run.
        best = ends.select(cheapest_of_each(owner, ends.cost * (1 + _TIE * ends.unreached()), size))
        search.terms = None
    if to_beat is not None:
        best.lot[~(best.cost < to_beat)], best.cost = np.nan, np.fmin(best.cost, to_beat)

    # 2. What is left open: an end that is not proved, unless a plane holds it, and the planes.
    rays = np.flatnonzero(~proved)
    is_make = (share[rays] == 0) & np.logical_not(rows_of(mixed, rays))
    rays = rays[(share[rays] < 1) & (is_make | (least == most)[owner[rays]])]
    rays = rays[search.converged[owner[rays]]]  # a method that broke down gets no help
    planes = search.converged[free]
    if free.size and not np.all(hybrid):
        suffice = _ends_suffice(search, free, ends, proved, best.cost[free] * (1 - tolerance))
        planes &= ~suffice | rows_of(hybrid, free)

    # 3. Branch and bound.
    bound = best.cost * (1 - tolerance)
    parts = [ray_regions(problems, owner[rays], share[rays])] if rays.size else []
    parts += [hybrid_regions(problems, free[planes])] if planes.any() else []
    if parts and len(regions := Regions.join(*parts)):
        tree = BranchAndBound(search, regions, best, tolerance)
        tree.run()
        searched = np.unique(regions.owner)
        bound[searched], search.terms = tree.bound[searched], None
        if tolerance <= TOLERANCE:
            _polish(search, best, np.flatnonzero(tree.improved), hybrid)
            _follow_endless_lots(problems, best, tree.improved)
    _record(search, best, bound, tolerance)
    return best


def _ends_suffice(
    search: Search, free: Array, ends: Policies, proved: Array, level: Array
) -> Array:
    """Where no hybrid can be below the level, judging by the two ends of the shares alone.

    The policies with one lot Q form a segment. A hybrid pays both fixed costs, so Φ0 and Φ1 at its
    ends are at least the fixed cost that the end saves, plus Q times the end's cost above the
    level. Φ is nowhere negative between them if √sag ≤ √Φ0 + √Φ1. As √sag is linear in Q and the
    two roots are concave, the largest lot decides.
    """
    own, size = search.problems_of(free), len(search.problems)
    if own.lot is not None or not (is_absent(own.load_price) and is_absent(own.least_load)):
        return np.zeros(len(free), dtype=bool)
    items, surface, shipments = own.items, surface_of(own), np.array(own.shipment_range())
    lot = surface.largest_lot(level, own.least_share, own.most_share, shipments[1])
    made = (1 - own.least_share) * lot
    curvature = surface.curvature(level, shipments, -1.0, (0.0, made), (0.0, lot)).max(axis=0)
    root_of_sag = made * np.sqrt(np.maximum(curvature, 0) / 2)
    ordering = (own.least_share == 0) * (items.demand_rate * items.outsourced_setup_cost)
    margins = np.sqrt(ordering + lot * (ends.cost[free] - level))
    margins += np.sqrt(items.demand_rate * items.setup_cost + lot * (ends.cost[size:] - level))
    is_plain = ~(has_rules(items) | (items.setup_time > 0) | (own.most_share < 1))
    covered = (root_of_sag <= margins) & (margins < np.inf)
    return np.asarray(is_plain & proved[free] & proved[size:] & covered)


def _polish(search: Search, best: Policies, rows: Array, hybrid: Flags) -> None:
    """Have the lot method find the lot at the n and π that branch and bound chose."""
    own = search.problems.select(rows)
    keep = np.broadcast_to(own.items.run_multiple + own.items.order_multiple == 0, len(rows))
    if own.lot is not None or not is_absent(own.load_price) or not keep.any():
        return
    rows, shipments = rows[keep], best.shipments[rows[keep]]
    given = replace(own.select(keep), fewest_shipments=shipments, most_shipments=shipments)
    again = Search(given, search.method, search.watch)
    found, _ = at_shares(again, np.arange(len(rows)), best.share[rows], rows_of(hybrid, rows))
    search.evaluations[rows] += again.evaluations
    search.converged[rows] &= again.converged
    as_good = found.cost <= best.cost[rows] * (1 + _AS_GOOD)
    best.assign(rows[as_good], found.select(as_good))


def _follow_endless_lots(problems: Problems, best: Policies, improved: Array) -> None:
    """Where the cost falls for ever as the lot grows, give its limit in place of a huge lot.

    That limit is linear in the share, so it is least at an end, and buying has been tried.
    """
    items = problems.items
    is_free = (items.holding_cost == 0) | (items.buyer_holding_cost == 0)
    has_no_end = (items.max_run == 0) & ((items.max_order == 0) | (best.share == 0))
    rows = np.flatnonzero(improved & is_free & has_no_end & (problems.least_load == 0))
    if rows.size and problems.lot is None:
        own, share = problems.select(rows), problems.least_share[rows]
        choices = Choices(rows, best.shipments[rows], share, share < 1, share > 0)
        curve = priced_curve(own, choices, terms_of(own, choices))
        limit = curve.base + curve.limits()[1]
        falls = limit < best.cost[rows]
        endless = Policies(np.full(len(rows), np.inf), choices.shipments, share, limit)
        best.assign(rows[falls], endless.select(falls))


def _record(search: Search, best: Policies, bound: Array, tolerance: float) -> None:
    """Store the bound, and clear `converged` where it is too far under the cost."""
    bound = np.minimum(bound, best.cost) * (1 - _ALLOWANCE)
    search.lower_bound = np.where(search.converged, bound, np.nan)
    allowed = max(_OPTIMAL, 2 * tolerance)
    if search.problems.limits_lots:
        under_rules = (best.share > 0) & (best.share < 1) & has_rules(search.problems.items)
        allowed = np.maximum(allowed, _OPTIMAL_UNDER_RULES * under_rules)
    search.converged &= ~(bound < best.cost * (1 - allowed)) | np.isinf(best.cost)
