"""Solving a whole catalogue, a chunk of rows at a time."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.formulations.extensions.interface import Template, check_templates
from hybridlot.formulations.formula import Terms
from hybridlot.formulations.item import Item
from hybridlot.formulations.numbers import Array, Rows
from hybridlot.formulations.solution import Outcomes, Status
from hybridlot.solvers.extended.described import describe_extended
from hybridlot.solvers.extended.groups import Varied, extended_rows, in_groups
from hybridlot.solvers.extended.search import Found, search_rows
from hybridlot.solvers.methods.registry import DEFAULT_SOLVERS, load_solver
from hybridlot.solvers.results import Results
from hybridlot.solvers.search.diagnosis import describe, unusable
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import Options, Problems, check_options
from hybridlot.solvers.search.rows import Policies
from hybridlot.solvers.search.sourcing import best_policies
from hybridlot.solvers.single import (
    DEFAULT_SOLVER,
    check_budget,
    check_seed,
    choose_solver,
    solve_problem,
)
from hybridlot.solvers.table import Table, cost_model_of, frame_of

CHUNK = 50_000  # rows at once; fewer spend more on Python's overhead, and more gain nothing
EXTENDED_CHUNK = 1000  # about a second's work, and enough boxes to fill each round
Progress: TypeAlias = Callable[[int, int], object]


def solve_many(
    frame: pd.DataFrame | Iterable[Item],
    shipments: int | None = None,
    outsourced_share: float | None = None,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    cost_model: str | None = None,
    solver: str | None = DEFAULT_SOLVER,
    seed: int = 0,
    *,
    budget: int | None = None,
    extensions: Iterable[Template] = (),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Find the best policy for each item in a table.

    Parameters
    ----------
    frame : pandas.DataFrame or iterable of Item
        One row for each item, with columns named as the fields of `Item`. An empty optional
        cell takes its default. A filled `shipments`, `outsourced_share` or `max_load` cell
        overrides the argument of that name for its row.
    shipments : int, optional
        Fixes n, the number of shipments per lot. By default it is optimised.
    outsourced_share : float, optional
        Fixes π, the share of each lot that is bought, from 0 to 1. By default it is optimised.
    max_load : float, default 1
        The largest machine load ρ allowed: the share of its time spent making and reworking.
    max_shipments : int, default 100
        The largest n to consider, from 1 to 10,000.
    cost_model : {"paper", "corrected", "full"}, optional
        As for `solve`. The default is the model in the table's `cost_model` column, if it has
        one, and otherwise "paper".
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
        Your own costs, limits and decisions. A column named after a parameter sets it for each
        row whose cell is filled. A class may stand in for an extension that the columns complete.
    progress : callable, optional
        Called with the rows done and the rows in all, as the work goes on.

    Returns
    -------
    pandas.DataFrame
        The attributes of `Solution`, with the breakdown as `breakdown_*` columns, followed by
        the table's own columns, on the same index. A bad row has no cost, the status "invalid"
        or "infeasible", and a `reason`. A row with a demand of 0 is "idle" and costs nothing. A
        row with a supplier but no `production_rate` or `setup_cost` can only be bought.
        `evaluations` is NA where the solver did not count them. Extensions add their extras
        after `order_size`, their own costs to the breakdown, and `limit_NAME_used` and
        `limit_NAME_available` for each limit.

    Raises
    ------
    InputError
        If an argument is out of range, or the table as a whole cannot be used, as when a
        required column is missing or an extension's code is at fault. A bad row does
        not raise.
    SolverError
        If the solver is not installed. A row on which it fails has the status "failed".

    Examples
    --------
    >>> items = pd.DataFrame({"demand_rate": [800, -1]}).assign(
    ...     production_rate=float("inf"), setup_cost=25, holding_cost=1
    ... )
    >>> solve_many(items)[["lot_size", "status"]]
       lot_size   status
    0     200.0  optimal
    1       NaN  invalid
    """
    table = Table(frame_of(frame), check_templates(extensions))
    model = cost_model_of(table.frame, cost_model)
    options = check_options(shipments, outsourced_share, max_load, max_shipments, model)
    load_solver(solver := choose_solver(solver, table.templates))
    seed, budget = check_seed(seed), check_budget(budget)
    if solver == "interval":
        return _by_intervals(table, options, None, budget, progress)
    if solver == "newton" and budget is None:
        return solve_table(table, options, progress=progress)

    # The default solvers always count, in a plain column of integers.
    results = Results(len(table.frame), counts=solver in DEFAULT_SOLVERS)
    with np.errstate(all="ignore"):
        for rows, problems in _good_rows(table, options, results, CHUNK):
            for position, row in enumerate(rows.tolist()):
                _solve_alone(table, problems.select([position]), row, results, solver, seed, budget)
                if progress:
                    progress(row + 1, len(table.frame))
    return results.beside(table.frame, model, solver)


@np.errstate(all="ignore")
def solve_table(
    table: Table, options: Options, lots: Array | None = None, progress: Progress | None = None
) -> pd.DataFrame:
    """Solve on arrays: by newton, or by interval if there are extensions. `lots` are given ones."""
    if table.templates:
        return _by_intervals(table, options, lots, None, progress)
    results = Results(len(table.frame))
    for rows, problems in _good_rows(table, options, results, CHUNK, lots, progress):
        start, search = time.perf_counter(), newton_search(problems)
        place = _enter(results, rows, problems, best_policies(search), search.terms)
        results.mark(rows[~search.converged & (results.status[place] == 0)], Status.NOT_CONVERGED)
        results.evaluations[place] = search.evaluations
        results.numbers["lower_bound"][place] = search.lower_bound
        results.seconds[place] = (time.perf_counter() - start) / len(rows)
    return results.beside(table.frame, options.cost_model, "newton")


@np.errstate(all="ignore")
def table_of(table: Table, options: Options, policies: Policies, bound: Array) -> pd.DataFrame:
    """The table of solutions for policies found elsewhere, one for each row that is not idle."""
    results, done = Results(len(table.frame)), 0
    for rows, problems in _good_rows(table, options, results, CHUNK):
        own, done = slice(done, done + len(rows)), done + len(rows)
        _enter(results, rows, problems, policies.select(own))
        results.numbers["lower_bound"][rows] = bound[own]
        results.mark(rows[bound[own] < policies.cost[own] * (1 - 1e-6)], Status.FEASIBLE)
    return results.beside(table.frame, options.cost_model, "newton")


@np.errstate(all="ignore")
def _by_intervals(
    table: Table,
    options: Options,
    lots: Array | None,
    budget: int | None,
    progress: Progress | None,
) -> pd.DataFrame:
    results = Results(len(table.frame))
    for rows, problems in _good_rows(table, options, results, EXTENDED_CHUNK, lots, progress):
        varied, start = table.varied(rows), time.perf_counter()
        for own, found in search_rows(problems, varied, budget):
            if isinstance(found, InputError):
                results.fail(rows[own[0]], found)
            else:
                group = rows[own]
                _enter_extended(results, group, problems.select(own), table.varied(group), found)
        results.seconds[rows] = (time.perf_counter() - start) / len(rows)
    return results.beside(table.frame, options.cost_model, "interval")


def _good_rows(
    table: Table,
    options: Options,
    results: Results,
    chunk: int,
    lots: Array | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[Array, Problems]]:
    for start in range(0, len(table.frame), chunk):
        problems, faults = table.problems(slice(start, start + chunk), options)
        rows = np.arange(start, start + len(problems))
        for position, (status, reason) in faults.items():
            results.refuse(start + position, status, reason)
        idle = np.flatnonzero(problems.is_idle)
        if faults or idle.size:
            results.leave_idle(rows[idle])
            good = np.delete(np.arange(len(problems)), [*faults, *idle])
            rows, problems = rows[good], problems.select(good)
        if rows.size:
            yield rows, replace(problems, lot=None if lots is None else lots[rows])
        if progress:
            progress(min(start + chunk, len(table.frame)), len(table.frame))


def _enter(
    results: Results, rows: Array, problems: Problems, best: Policies, terms: Terms | None = None
) -> Rows:
    """Score these policies into their rows, and return the quickest index of those rows."""
    outcomes = describe(problems, best.lot, best.shipments, best.share, terms)
    place = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows
    results.fill(place, outcomes)
    scored = Policies(best.lot, best.shipments, best.share, outcomes.figures["cost"])
    for position, reason in (unusable(problems, scored) | unusable(problems, best)).items():
        no_policy = problems.lot is not None and np.isinf(best.cost[position])
        results.refuse(
            int(rows[position]), Status.INFEASIBLE if no_policy else Status.INVALID, reason
        )
    return place


def _enter_extended(
    results: Results, rows: Array, problems: Problems, varied: list[Varied], found: Found
) -> None:
    def described(own: Array) -> Outcomes:
        some, extended = found.select(own), extended_rows(problems, own, varied)
        columns = some.lot, some.shipments, some.share, *some.own.T
        return describe_extended(problems.select(own), extended, columns)

    results.evaluations[rows], results.numbers["lower_bound"][rows] = (
        found.evaluations,
        found.lower_bound,
    )
    has_policy = (found.reason == "") & ~np.isnan(found.lot)
    for row, status, reason, lot in zip(rows, found.status, found.reason, found.lot, strict=True):
        results.mark(row, status)
        if reason:
            results.refuse(row, status if status == Status.INFEASIBLE else Status.INVALID, reason)
        elif np.isnan(lot):
            results.refuse(row, Status.FAILED, f"interval found no feasible policy: {status}")
    for own, outcomes in in_groups(np.flatnonzero(has_policy), described):
        if isinstance(outcomes, InputError):
            results.fail(rows[own[0]], outcomes)
        else:
            results.fill(rows[own], outcomes)


def _solve_alone(
    table: Table,
    problem: Problems,
    row: int,
    results: Results,
    solver: str,
    seed: int,
    budget: int | None,
) -> None:
    try:
        extensions = table.extensions_of(row)
        solution = solve_problem(replace(problem, extensions=extensions), solver, seed, budget)
    except (InputError, SolverError) as error:
        results.fail(row, error)
    else:
        results.enter(row, solution)
