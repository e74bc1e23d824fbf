"""The exact policy for the demand, load and split that a MILP solver chose."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.solution import SOURCINGS, Solution
from hybridlot.solvers.linear.product import BUY, HAIR, HYBRID, MAKE, SHIPMENTS, Product
from hybridlot.solvers.single import solve_problem

SOLVER_TOLERANCE = 1e-5  # how far from an integer or a constraint a solver may leave the model
_HAIRS = np.array([0, 1e-11, 1e-9, 1e-7, 1e-6, SOLVER_TOLERANCE])
_MOVES = np.array([1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 1])  # of a split that no policy has
_ABSURD = 10  # times the block's cost, which a policy costs only if the planes are far out
_PRECISION = 1e-6


@dataclass(frozen=True)
class SolvedFlows:
    sourcing: int
    demand: float
    most_demand: float  # of the chosen piece
    made: float | None  # None without flows
    load: float
    promised: float  # about the most that the policy should cost


@dataclass(frozen=True)
class _Asked:
    """A problem for the search, and its least cost."""

    demand: float
    shares: tuple[float, float]  # the least and the most made
    load: float
    cost: float


def policy_for(
    product: Product, solved: SolvedFlows, has_free_sourcing: Callable[[], bool]
) -> Solution:
    """`has_free_sourcing` says whether the host ignores `makes` and `buys`. It is slow."""
    own = {MAKE: (1.0, 1.0), HYBRID: (HAIR, 1 - HAIR), BUY: (0.0, 0.0)}[solved.sourcing]
    warning = None
    if solved.made is None:
        asked = _first_fit(product, solved, own, _HAIRS * 0)
        # A piece that another sourcing beats is only roughly right, and a solver may stop on one.
        if solved.sourcing == HYBRID or asked.cost > solved.promised:
            free = _first_fit(product, solved, (0.0, 1.0), _HAIRS * 0)
            if free.cost < asked.cost - 1e-8 * abs(free.cost) and has_free_sourcing():
                if solved.sourcing != HYBRID:
                    warning = (
                        f"the model chose to {SOURCINGS[solved.sourcing]} everything, but that "
                        f"costs {shown(asked.cost)} within its machine_load; this policy is "
                        "cheaper, and does not follow makes and buys"
                    )
                asked = free
    else:
        asked, warning = _at_split(product, solved, own, has_free_sourcing)

    # Too little time for setups makes a cost absurd. So may a hybrid's rules, but that one is real.
    is_squeezed = product.setup_time and asked.shares[0] > 0
    is_squeezed = is_squeezed and (asked.shares[0] == 1 or not product.rules_of(HYBRID))
    if asked.cost == np.inf or (is_squeezed and asked.cost > _ABSURD * abs(solved.promised)):
        cause = (
            "breaks a limit of its extensions" if product.request.extensions else "fits no policy"
        )
        if product.setup_time and solved.sourcing != BUY:
            cause = (
                "leaves next to no time for setups, so no policy fits; give the machine more time"
            )
        demand, load = shown(solved.demand), shown(solved.load)
        raise InputError(f"a demand of {demand} with a machine_load of {load} {cause}")
    rows = np.array([[asked.demand], *zip(asked.shares), [asked.load]])
    shipments = product.low[SHIPMENTS], product.high[SHIPMENTS]
    problem = product.problems(rows[0], (rows[1], rows[2]), rows[3], shipments)
    solution = solve_problem(problem, "interval" if problem.extensions else "newton", 0, None)
    if warning:
        vars(solution)["warnings"] += (warning,)
    return solution


def _at_split(
    product: Product,
    solved: SolvedFlows,
    own: tuple[float, float],
    has_free_sourcing: Callable[[], bool],
) -> tuple[_Asked, str | None]:
    assert solved.made is not None
    if solved.sourcing != HYBRID:
        return _first_fit(product, solved, own, _HAIRS * 0), None
    share = float(np.clip(solved.made / solved.demand, 0, 1))
    if min(share, 1 - share) <= SOLVER_TOLERANCE / 10 and has_free_sourcing():
        pure = _first_fit(product, solved, (round(share),) * 2, _HAIRS * 0)
        if pure.cost < np.inf:
            return pure, None
    share = float(np.clip(share, *own))
    asked = _first_fit(product, solved, (share, share), _HAIRS)
    has_lattice = product.runs.step and product.orders.step
    if asked.cost <= solved.promised or (asked.cost < np.inf and not has_lattice):
        return asked, None
    moved = _first_fit(product, solved, (share, share), _MOVES)
    if not moved.cost < asked.cost:
        return asked, None
    return moved, (
        f"no fit policy makes just {shown(solved.made)} units a year, so this one may miss that by "
        f"up to {shown((moved.shares[1] - share) * solved.demand)}"
    )


def _first_fit(
    product: Product, solved: SolvedFlows, shares: tuple[float, float], moves: Array
) -> _Asked:
    """The first of ever looser problems that costs what was promised, or what the loosest does.

    A solver may leave the demand, the load and the split a hair outside what is feasible.
    """
    hairs = np.resize(_HAIRS[-1:], len(moves)) if moves is _MOVES else _HAIRS
    hairs, moves = np.tile(hairs, 2), np.tile(moves, 2)
    less = np.minimum(solved.demand, solved.most_demand) * (1 - hairs - 1e-11)
    demand = np.where(np.arange(len(hairs)) < len(hairs) / 2, solved.demand, less)
    load = (solved.load + hairs) * (solved.load > 0 or shares[0] > 0)
    low, high = (
        np.where(moves > 0, np.clip(end, HAIR, 1 - HAIR), end)
        for end in (shares[0] - moves, shares[1] + moves)
    )
    for count in (1, None):  # the first nearly always does
        cost = product.best(
            demand[:count], (low[:count], high[:count]), load[:count], _PRECISION
        ).cost
        if cost[0] <= solved.promised:
            break
    least = cost.min()
    row = (cost <= max(solved.promised, least + 10 * SOLVER_TOLERANCE * abs(least))).argmax()
    return _Asked(demand[row], (low[row], high[row]), load[row], cost[row])
