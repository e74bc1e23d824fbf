"""Comparing solvers on items, and saving the comparison as a study."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from hybridlot.formulations.checks import (
    DEFAULT_MAX_SHIPMENTS,
    POSITIVE,
    check_choice,
    whole_numbers,
)
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Template, check_templates, name_of
from hybridlot.formulations.item import PAPER_EXAMPLE, Item
from hybridlot.harness.cases import DECISIONS, Case, cases_of, own_decisions
from hybridlot.harness.entrants import Solvers, kept_apart, listed, solver_specs
from hybridlot.harness.runs import Row, SolverSpec, Task, against_the_best, ignore, table_of
from hybridlot.harness.store import REPORT, RunKey, Store, key_of, saved_solvers
from hybridlot.harness.study.budgets import at_equal_budgets
from hybridlot.harness.suites import suite_extensions, suite_items
from hybridlot.harness.workers.cluster import on_cluster
from hybridlot.harness.workers.local import in_processes, one_by_one
from hybridlot.harness.workers.worker import can_be_sent, check_can_be_sent
from hybridlot.solvers.search.problem import check_options
from hybridlot.solvers.single import check_budget, check_seed
from hybridlot.solvers.table import cost_model_of, frame_of

STUDY_REPEATS = 5
DEFAULT_TIME_LIMIT = 60.0


def compare(
    items: Item | Iterable[Item] | pd.DataFrame | None = None,
    *,
    suite: str | None = None,
    solvers: Solvers | None = None,
    decisions: Iterable[str] | None = None,
    shipments: int | None = None,
    outsourced_share: float | None = None,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    cost_model: str | None = None,
    budget: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    repeats: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    extensions: Iterable[Template] = (),
) -> pd.DataFrame:
    """Run solvers side by side, and score each policy against an independent reference.

    Parameters
    ----------
    items : Item, iterable of Item or pandas.DataFrame, optional
        The items to solve. With neither `items` nor `suite`, the paper's example is used.
    suite : {"paper", "typical", "hard", "plant", "extended"}, optional
        A built-in set of items, in place of `items`.
    solvers : iterable or mapping, optional
        Names of built-in solvers, or functions that take a `Problem` and return `(lot_size,
        shipments, outsourced_share)`. A mapping names your functions. "all" stands for every
        built-in solver that is installed, and "pyomo:NAME OPTION=VALUE ..." for one of Pyomo's.
        The default is "newton", "bracketing", "scipy", "ipopt" and "optuna", or with extensions
        "interval", "ipopt-relaxed", "scipy-de" and "optuna".
    decisions : iterable of {"uptime", "shipments", "joint"}, optional
        What the solvers must choose: Q alone, Q and n, or Q, n and π. The default is all three.
    shipments : int, optional
        n for the "uptime" decision, where an item has none of its own. The default is 3.
        Under continuous delivery n is always 1.
    outsourced_share : float, optional
        π for the "uptime" and "shipments" decisions, where an item has none of its own. The
        default is 0.4, or the nearest feasible share.
    max_load : float, default 1
        The largest share of the machine's time to spend setting up, making and reworking.
    max_shipments : int, default 100
        The largest n to consider.
    cost_model : {"paper", "corrected", "full"}, optional
        As for `solve_many`.
    budget : int, optional
        The most evaluations in one run. By default each solver stops by its own rule, which for
        Optuna's samplers is a limit of 400, and for "scipy-direct" 500 for each free decision.
    time_limit : float, default 60
        The most seconds that one run may take.
    repeats : int, optional
        How many seeds Optuna's samplers, "scipy-de" and your own functions are run with. The
        default is 5 if `suite` or `out` is given, and otherwise 1.
    seed : int, default 0
        The seed from which each run's own seed is derived.
    out : str or path-like, optional
        A folder in which runs are saved as they finish, and a report is written, with its tables
        as LaTeX and its figures as PDF. Repeating the call resumes the study.
    workers : int, default 1
        The number of local processes to use. With more than one, or with a scheduler, a solver
        that hangs or kills its process costs one row. With one, your own functions run in the
        calling process.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    progress : callable, optional
        It is called as `progress(done, total)` at the start and after each run.
    extensions : iterable of Extension, optional
        As for `solve_many`. Every solver of scope whole takes them, and none of scope lot.

    Returns
    -------
    pandas.DataFrame
        One row for each run, with the columns that docs/comparing.md describes. A solver that
        crashes gets the status "failed". `attrs["notes"]` lists adjusted decisions, the items and
        solvers that were left out, and any file that was locked. `attrs["equal_budgets"]` scores
        the samplers after equal numbers of evaluations.

    Raises
    ------
    InputError
        If an argument or an item is bad, or `out` holds a study with other items, extensions or
        settings.
    HybridLotError
        If workers cannot start, or the scheduler cannot be reached or is lost.

    Examples
    --------
    >>> runs = compare(solvers=["newton", "scipy"], decisions=["joint"])
    >>> runs[["solver", "sourcing", "shipments", "status"]]
       solver sourcing  shipments   status
    0  newton     make          1  optimal
    1   scipy     make          1  optimal
    """
    if items is not None and suite is not None:
        raise InputError("both items and a suite are given; give one of them")
    if suite is not None:
        items = suite_items(suite)
    frame = frame_of(PAPER_EXAMPLE if items is None else items)
    model = cost_model_of(frame, cost_model)
    options = check_options(shipments, outsourced_share, max_load, max_shipments, model)
    templates, asked = check_templates(extensions), _decisions(decisions)
    own_extensions = None if suite is None else suite_extensions(suite)
    saved = [] if out is None else saved_solvers(Path(out))
    specs, notes = solver_specs(solvers, bool(templates or own_extensions), saved)
    seed, budget = check_seed(seed), check_budget(budget)
    time_limit = POSITIVE.check("time_limit", time_limit)
    if repeats is None:
        repeats = 1 if suite is None and out is None else STUDY_REPEATS
    repeats = int(whole_numbers(1, 10_000).check("repeats", repeats))
    workers = int(whole_numbers(1, 1024).check("workers", workers))
    if workers > 1 and scheduler is not None:
        raise InputError("both workers and a scheduler are given; give one of them")
    if workers > 1 or scheduler is not None:
        for spec in specs:
            check_can_be_sent(spec, f"the solver {spec.name!r}")
        for each in templates:
            check_can_be_sent(each, f"the extension {name_of(each)}")

    cases = cases_of(frame, asked, options, templates, own_extensions)
    runs = [(each, repeat) for each in specs for repeat in range(repeats if each.seeded else 1)]
    keys = [
        (case.item, case.decision, each.name, repeat) for case in cases for each, repeat in runs
    ]
    with ExitStack() as stack:
        store, done = None, dict[RunKey, Row]()
        if out is not None:
            settings = {
                "suite": suite,
                "solvers": [each.name for each in specs],
                "decisions": asked,
                **{name: None if pd.isna(v) else v for name, v in asdict(options).items()},
                "budget": budget,
                "time_limit": time_limit,
                "repeats": repeats,
                "seed": seed,
            }
            if own := [each.name for each in specs if each.own]:
                settings["own_solvers"] = own
            store = stack.enter_context(
                Store(Path(out), settings, frame, cases, workers, scheduler)
            )
            done = {key_of(row): row for row in store.rows}
        tasks = [Task(case, seed, budget, time_limit, _to_do(case, runs, done)) for case in cases]
        finished = _finished_rows(
            [task for task in tasks if task.runs], specs, workers, scheduler, store, notes
        )

        report = progress or (lambda done, total: None)
        report(len(done), len(keys))
        for row in stack.enter_context(closing(finished)):
            done[key_of(row)] = row
            if store:
                store.add(row)
            report(len(done), len(keys))
        rows = _final_rows(cases, [done[key] for key in keys], notes)
        if store:
            from hybridlot.harness.study.report import write_report  # loads Matplotlib

            store.write_rows(rows)
            with store.unless_locked(REPORT):
                write_report(store.folder, store.record, rows, cases)
            notes += store.notes()
    table = table_of(rows, own_decisions(cases))
    notes += dict.fromkeys(f"{case.item}: {case.note}" for case in cases if case.note)
    if idle := len(frame) - len({case.position for case in cases}):
        notes.append(f"items with no demand are left out: {idle:,}")
    table.attrs.update(notes=notes, equal_budgets=at_equal_budgets(rows))
    return table


def _final_rows(cases: list[Case], rows: list[Row], notes: list[str]) -> list[Row]:
    final, each = [], len(rows) // len(cases)
    for at, case in enumerate(cases):
        own = rows[at * each : (at + 1) * each]
        if rescored := against_the_best(case, own):
            notes.append(f"{case.item}: a run beat the reference, and takes its place")
        final += rescored or own
    return final


def _finished_rows(
    tasks: list[Task],
    specs: list[SolverSpec],
    workers: int,
    scheduler: str | None,
    store: Store | None,
    notes: list[str],
) -> Generator[Row, None, None]:
    if not tasks:
        return
    if scheduler is not None:
        how_to_resume = (
            f"The finished runs are saved in {store.folder}; repeat the command to resume, with "
            "any scheduler or with local workers"
            if store
            else "No runs were saved; a study with --out DIR (out= in Python) can resume"
        )
        yield from on_cluster(tasks, scheduler, how_to_resume)
    elif workers > 1:
        yield from in_processes(tasks, workers)
    else:
        suspects = store.suspects if store else []
        apart = kept_apart(specs, store is not None, suspects)
        if not can_be_sent([task.case for task in tasks]):  # an extension may hold anything
            apart = set()
        notes += (
            f"{name} was running when this study was cut off, so it now has a process of its own"
            for name in suspects
            if name in apart
        )
        yield from one_by_one(tasks, apart, store.mark if store else ignore)


def _to_do(
    case: Case, runs: list[tuple[SolverSpec, int]], done: dict[RunKey, Row]
) -> list[tuple[SolverSpec, int]]:
    return [run for run in runs if (case.item, case.decision, run[0].name, run[1]) not in done]


def _decisions(given: Iterable[str] | None) -> list[str]:
    names: list[str] = listed("decisions", DECISIONS if given is None else given)
    chosen = {check_choice("decision", name, DECISIONS) for name in names}
    return [name for name in DECISIONS if name in chosen]
