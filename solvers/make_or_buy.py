"""Comparing the sourcings of one item: the best of each, and the break-even share."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.extensions.interface import Extension
from hybridlot.formulations.item import Item
from hybridlot.formulations.numbers import Array
from hybridlot.solvers.extended.search import best_extended
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import Problems, problem_of
from hybridlot.solvers.search.rows import Policies
from hybridlot.solvers.search.sourcing import TOLERANCE, best_policies

_BAND_TOLERANCE = 1e-6  # of the cost, for policies that are only drawn or looked for
_SLIVER = 1e-9  # with extensions, the least that a hybrid makes or buys, as a share of the lot
# The search for the break-even share.
_GRID = 33  # shares tried at once, so each round narrows the range 32 times
_SHARE_TOLERANCE = 1e-12
_EXTENDED_SHARE_TOLERANCE = 1e-6  # the interval search tells costs apart no more finely
_COST_TOLERANCE = 1e-8  # a hybrid that saves a smaller share of the cost is not looked for
_TIE = 1e-14  # costs within this share of each other differ only by rounding
_ALL_BOUGHT = 1 - 1e-7  # hybrids that win up to here only close in on buying, and never cross it
_JUST_ABOVE = 1e-8  # clears the rounding in a share that the rules fix


def _copies(problem: Problems, count: int) -> Problems:
    return problem.select(np.zeros(count, dtype=int))


def _best(
    problems: Problems, hybrid: bool, tolerance: float = TOLERANCE, to_beat: Array | None = None
) -> Policies:
    """Each row's best policy, by the search that suits. `to_beat` is only a hint to save work."""
    if not problems.extensions:
        search = newton_search(problems)
        return best_policies(search, hybrid=hybrid, tolerance=tolerance, to_beat=to_beat)
    if hybrid:
        least, most = np.clip([problems.least_share, problems.most_share], _SLIVER, 1 - _SLIVER)
        problems = replace(problems, least_share=least, most_share=most)
    found = best_extended(problems)
    is_limit = (found.reason != "") & (found.cost < np.inf)
    return Policies(np.where(is_limit, np.inf, found.lot), found.shipments, found.share, found.cost)


@np.errstate(all="ignore")
def policies_at(problem: Problems, shares: Array, hybrid: bool = False) -> Policies:
    """One item's best policy at each share. The cost is infinite where its rules allow none.

    A hybrid pays both fixed costs even at 0 and 1.
    """
    return _best(_copies(problem, len(shares)).with_share(shares), hybrid)


@np.errstate(all="ignore")
def policies_by_sourcing(problems: Problems) -> dict[str, Policies]:
    """Each item's best policy of each sourcing. The cost is infinite where it has none.

    A hybrid with a share of 0 or 1 is the limit that hybrids approach at that end.
    """
    least, most, best = problems.least_share, problems.most_share, {}
    for name, fits in (("make", least == 0), ("hybrid", least < most), ("buy", most == 1)):
        best[name] = Policies(*np.full((4, len(problems)), np.inf))
        if fits.any():
            own = problems.select(np.flatnonzero(fits))
            if name != "hybrid":
                own = own.with_share(np.full(len(own), float(name == "buy")))
            best[name].assign(fits, _best(own, hybrid=name == "hybrid"))
    return best


def best_by_sourcing(problem: Problems) -> dict[str, Policies]:
    """One item's best policy of each sourcing that is feasible."""
    best = policies_by_sourcing(problem)
    return {name: found for name, found in best.items() if found.cost[0] != np.inf}


@np.errstate(all="ignore")
def hybrids_between(problem: Problems, shares: Array) -> Policies:
    """One item's best hybrid between each two neighbouring shares."""
    bands = replace(
        _copies(problem, len(shares) - 1), least_share=shares[:-1], most_share=shares[1:]
    )
    return _best(bands, hybrid=True, tolerance=_BAND_TOLERANCE)


def break_even_share(
    item: Item,
    shipments: int | None = None,
    cost_model: str = "paper",
    *,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    extensions: Iterable[Extension] = (),
) -> float | None:
    """Find the outsourced share above which buying everything beats every hybrid policy.

    This is the paper's critical π (Figure 11). Each side of the comparison has its best lot.

    Parameters
    ----------
    item : Item
        The product, with its machine, its supplier and its costs.
    shipments : int, optional
        Fixes n on both sides. By default each side has its best n.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        "paper" is the published formula, "corrected" mends its safety-stock term, and "full" also
        counts every failure in a run and the spread of the defect share.
    max_load : float, default 1
        The largest share of the machine's time to spend setting up, making and reworking.
    max_shipments : int, default 100
        The largest n to consider, from 1 to 10,000.
    extensions : list of Extension, optional
        Your own costs, limits and decisions. The share is then found to about five decimals.

    Returns
    -------
    float or None
        The share, or None if the costs do not cross: there is no supplier, buying breaks a
        limit or beats every hybrid, or it beats none of those with the largest shares allowed.

    Raises
    ------
    InputError
        If an argument is out of range, or no policy is feasible.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> round(break_even_share(PAPER_EXAMPLE, shipments=3), 2)
    0.71
    """
    problem = problem_of(item, shipments, None, max_load, max_shipments, cost_model, extensions)
    return break_even_of(problem)


@np.errstate(all="ignore")
def break_even_of(problem: Problems) -> float | None:
    best = best_by_sourcing(problem)
    if "hybrid" not in best or "buy" not in best:
        return None
    buying = best["buy"].cost[0]
    if best["hybrid"].cost[0] >= buying * (1 - _TIE):
        return None
    # Raising the least share only removes hybrids. Zoom in on where the last cheaper one goes.
    low, high = best["hybrid"].share[0], 1.0
    tolerance = _EXTENDED_SHARE_TOLERANCE if problem.extensions else _SHARE_TOLERANCE
    while high - low > tolerance:
        shares = np.linspace(low, high, _GRID)
        above = replace(_copies(problem, _GRID - 1), least_share=shares[:-1])
        to_beat = np.full(len(above), buying)
        found = _best(above, hybrid=True, tolerance=_COST_TOLERANCE, to_beat=to_beat)
        cheaper = np.flatnonzero(found.cost < buying)
        last = cheaper[-1] if cheaper.size else 0
        low, high = shares[last], shares[last + 1]
    if high >= _ALL_BOUGHT:
        return None
    # Rules and limits may end the hybrids before any is dearer than buying.
    if problem.limits_lots or problem.extensions:
        beyond = hybrids_between(problem, np.array([high + _JUST_ABOVE, 1]))
        if beyond.cost[0] == np.inf:
            return None
    return float(low)
