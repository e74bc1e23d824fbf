"""Solving one item with any solver."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS, SEED, whole_numbers
from hybridlot.formulations.cost import OUT_OF_RANGE
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.formulations.extensions.interface import Extension, Template, name_of
from hybridlot.formulations.extensions.outcomes import is_feasible
from hybridlot.formulations.item import Item
from hybridlot.formulations.solution import Outcomes, Solution, Status
from hybridlot.solvers.extended.described import chosen_of, describe_extended
from hybridlot.solvers.methods.registry import Solver, load_solver, why_not_extended
from hybridlot.solvers.search.diagnosis import describe, unusable
from hybridlot.solvers.search.meter import Meter, OutOfBudget, OutOfTime, Policy
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import Problems, problem_of
from hybridlot.solvers.search.rows import Policies
from hybridlot.solvers.search.sourcing import best_policies


class _UnchosenSolver(str):
    """A name that the caller did not give, so that extensions may change it."""


DEFAULT_SOLVER: str = _UnchosenSolver("newton")


def solve(
    item: Item,
    shipments: int | None = None,
    outsourced_share: float | None = None,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    cost_model: str = "paper",
    solver: str | None = DEFAULT_SOLVER,
    seed: int = 0,
    *,
    budget: int | None = None,
    extensions: Iterable[Extension] = (),
) -> Solution:
    """Find the lot size, shipments and outsourced share with the least expected cost per year.

    Parameters
    ----------
    item : Item
        The product, with its machine, its supplier and its costs.
    shipments : int, optional
        Fixes n, the number of shipments per lot. By default it is optimised.
    outsourced_share : float, optional
        Fixes π, the share of each lot that is bought, from 0 to 1. By default it is optimised.
    max_load : float, default 1
        The largest share of the machine's time to spend setting up, making and reworking.
    max_shipments : int, default 100
        The largest n to consider, from 1 to 10,000.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        "paper" is the published formula, "corrected" mends its safety-stock term, and "full" also
        counts every failure in a run and the spread of the defect share.
    solver : str, optional
        The method, as docs/solvers.md describes. The default is "newton", or "interval" with
        extensions. "newton", "bracketing", "scipy" and "ipopt" find the lot within a search that
        proves the optimum. "interval", "optuna", "optuna:tpe", "optuna:cmaes", "optuna:random",
        "ipopt-relaxed", "bonmin", "scip", "maingo", "scipy-de" and "scipy-direct" get the whole
        problem, and can take extensions. So does "pyomo:NAME", which is any solver in Pyomo,
        followed by any options, as in "pyomo:baron EpsR=1e-7 MaxTime=20".
    seed : int, default 0
        The seed of a randomised method. Only Optuna's samplers and "scipy-de" use it.
    budget : int, optional
        The most evaluations of the cost for an item. By default "interval" stops at three million,
        and the samplers as docs/solvers.md says. It does not apply to "scip", "maingo" and
        "pyomo:NAME", which cannot count them.
    extensions : list of Extension, optional
        Your own costs, limits and decisions, as docs/extensions.md describes.

    Returns
    -------
    Solution
        It obeys the item's rules. With the status "optimal", its cost is within a relative 1e-8
        of its `lower_bound`, or 1e-6 for a hybrid under rules and for a solver of the whole
        problem. The bound of "interval" covers lots from 1e-20 to 1e20 years of demand. The
        status "locally_optimal" proves nothing. A solver in Pyomo is stopped after 60 seconds.

    Raises
    ------
    InputError
        If an argument is out of range, no policy is feasible, or the cost has no minimum
        because it keeps falling as the lot shrinks or grows. A fault in an extension is named.
    SolverError
        If the solver is not installed, fails, or ends with no feasible policy.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> paper = solve(PAPER_EXAMPLE, shipments=3, outsourced_share=0.4)
    >>> round(paper.uptime, 4), round(paper.cost, 2)
    (0.1181, 12295.06)
    >>> best = solve(PAPER_EXAMPLE)
    >>> best.sourcing, best.shipments, round(best.cost, 2)
    ('make', 1, 11438.28)
    """
    options = shipments, outsourced_share, max_load, max_shipments, cost_model
    problem = problem_of(item, *options, extensions)
    solver = choose_solver(solver, problem.extensions)
    return solve_problem(problem, solver, check_seed(seed), check_budget(budget))


def choose_solver(solver: str | None, extensions: Sequence[Template]) -> str:
    if solver is None or isinstance(solver, _UnchosenSolver):
        return "interval" if extensions else "newton"
    if extensions and (reason := why_not_extended(solver)):
        names = ", ".join(map(name_of, extensions))
        raise InputError(f"the solver {solver} cannot solve an item with {names}: {reason}")
    return solver


def check_seed(seed: object) -> int:
    return int(SEED.check("seed", seed))


def check_budget(budget: object) -> int | None:
    return None if budget is None else int(whole_numbers(1).check("budget", budget))


@np.errstate(all="ignore")
def solve_problem(problem: Problems, solver: str, seed: int, budget: int | None) -> Solution:
    method = load_solver(solver)
    if not (solver == "newton" or (solver == "interval" and problem.extensions)):
        check_best_lot_exists(problem)
    meter = Meter(budget)
    result = attempt(method, problem, meter, seed)
    if solver == "newton" and result.status != Status.OPTIMAL:  # a full run finds out for itself
        check_best_lot_exists(problem)
    if result.policy is None and meter.stop_reason:
        raise SolverError(f"{solver} has no policy: {meter.stop_reason}")
    if result.policy is None:
        raise SolverError(f"{solver} found no feasible policy: {result.message or result.status}")
    outcomes = _described(problem, result.policy)
    figures = (
        outcomes.figures[name] for name in ("lot_size", "shipments", "outsourced_share", "cost")
    )
    if unusable(problem, Policies(*figures)):
        check_best_lot_exists(problem)
        raise InputError(OUT_OF_RANGE)
    if result.message:
        outcomes.warn(np.array([0]), f"{solver}: {result.message}")
    if budget is not None and not meter.counted:
        outcomes.warn(np.array([0]), f"budget plays no part, as {solver} cannot count evaluations")
    return outcomes.solution(
        status=result.status.value,
        cost_model=problem.cost_model,
        solver=solver,
        evaluations=meter.spent,
        seconds=result.seconds,
        lower_bound=None if np.isnan(result.lower_bound) else result.lower_bound,
    )


def _described(problem: Problems, policy: Policy) -> Outcomes:
    columns = [np.array([value], dtype=float) for value in policy]
    if problem.extensions:
        return describe_extended(problem, problem.extended(), columns)
    lot, shipments, share = columns
    return describe(problem, lot, shipments, share)


@np.errstate(all="ignore")
def check_best_lot_exists(problem: Problems) -> None:
    """Raise InputError if there is no best policy. No solver is told the one found here."""
    if problem.extensions:
        if policy := load_solver("interval")(problem, Meter(), 0).policy:
            _described(problem, policy)
        return
    for reason in unusable(problem, best_policies(newton_search(problem))).values():
        raise InputError(reason)


@dataclass(frozen=True)
class Attempt:
    """A solver's Answer, and the time that it took."""

    policy: Policy | None
    status: Status
    seconds: float
    lower_bound: float = np.nan
    message: str = ""


@np.errstate(all="ignore")
def attempt(solver: Solver, problem: Problems, meter: Meter, seed: int) -> Attempt:
    """Run a solver. One that stops short is credited with the best policy that it tried."""
    start = time.perf_counter()
    try:
        policy, status, bound, message = solver(problem, meter, seed)
    except (OutOfBudget, OutOfTime) as stop:
        status = Status.BUDGET_EXHAUSTED if isinstance(stop, OutOfBudget) else Status.TIME_LIMIT
        policy, bound, message = None, np.nan, ""
    seconds = time.perf_counter() - start
    if policy is None or (status == Status.NOT_CONVERGED and not 0 < policy.lot_size < np.inf):
        policy = _best_tried(problem, meter) or policy
    return Attempt(policy, status, seconds, bound, message)


def _best_tried(problem: Problems, meter: Meter) -> Policy | None:
    if not (tried := meter.history()[1:]).size:
        return None
    extended = problem.extended()
    found = extended.at(chosen_of(extended, list(tried)))
    cost = np.where(is_feasible(found, problem.max_load[0]), found.cost, np.nan)
    if not np.isfinite(cost).any():
        return None
    lot, shipments, share, *own = tried[:, np.nanargmin(cost)]
    return Policy(lot, shipments, share, tuple(own))
