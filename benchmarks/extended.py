"""The interval search on the extended suite: beside two global solvers, and in large tables."""

from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measure import apart, ratio, seconds, timed
from hybridlot.formulations.extensions.interface import Extension
from hybridlot.formulations.item import item_from
from hybridlot.formulations.solution import Status
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites.extended import extended_items
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.methods.registry import load_solver
from hybridlot.solvers.search.meter import Meter
from hybridlot.solvers.search.problem import Problems, problem_of
from hybridlot.solvers.single import attempt, solve
from hybridlot.writers.document import Part

TITLE = "Speed of proving an item with extensions"
LIBRARIES = ("maingopy",)
_PEERS = ("maingo", "scip")
_VARIED = ("demand_rate", "setup_cost", "holding_cost", "shipment_cost", "repair_cost")
_SPREAD = 1.25  # each of those is multiplied by a factor from 1/1.25 to 1.25
_SINGLES = 15  # rows of a table that are also solved alone
_REPEATS = 3  # of a run that takes under a second


def _proof(solver: str, problem: Problems, limit: float) -> tuple[float, bool]:
    """The time to a proof, or the limit if there was none, and whether there was."""

    def run() -> float:
        result = attempt(load_solver(solver), problem, Meter(time_limit=limit), 0)
        return min(result.seconds, limit) if result.status == Status.OPTIMAL else limit

    first = run()
    spent = median([first, *(run() for _ in range(_REPEATS - 1))]) if first < 1 else first
    return spent, spent < limit


def _family(name: object) -> str:
    return str(name).rsplit(" ", 1)[0]


def _beside_peers(limit: float, count: int | None) -> Iterator[Part]:
    solvers, runs = ("interval", *_PEERS), []
    items = [(f, problem_of(item_from(f), extensions=own)) for f, own in extended_items()[:count]]
    for solver in solvers:
        _proof(solver, items[0][1], limit)  # which loads its libraries
    for fields, problem in items:
        proofs = {solver: _proof(solver, problem, limit) for solver in solvers}
        times = {solver: spent for solver, (spent, _) in proofs.items()}
        proved = {f"{solver} proved": is_proved for solver, (_, is_proved) in proofs.items()}
        faster = min(times[peer] for peer in _PEERS) / times["interval"]
        runs.append({"family": _family(fields["name"]), "faster": faster, **times, **proved})
    table = pd.DataFrame(runs)

    def line(name: object, own: pd.DataFrame) -> list[str]:
        cells = (
            f"{seconds(own[each].median())} ({own[f'{each} proved'].sum()} of {len(own)})"
            for each in solvers
        )
        return [str(name), *cells, ratio(own["faster"].median())]

    lines = [line(name, own) for name, own in table.groupby("family", sort=False)]
    yield "## One item"
    yield TextTable(
        ("Extensions", "interval", "MAiNGO", "SCIP", "Times as fast"), [line("all", table), *lines]
    )
    yield (
        f"Each solver gets the same {len(table)} items of the extended suite, one thread, a "
        f"relative gap of 1e-6 and {limit:g} s. A cell has the median time to a proof, and how "
        "many items were proved. A time includes posing the problem to the solver; it is the "
        f"median of {_REPEATS} runs if under a second, and the limit if there was no proof. The "
        "last column is the median, over items, of the faster peer's time on that item over "
        "interval's."
    )


def _in_a_table(position: int, size: int) -> tuple[float, float, int]:
    """The time of one call, the time of a row in the table, and the rows that were proved."""
    fields, own = extended_items()[position]
    extensions: list[Extension] = list(own)
    factors = _SPREAD ** np.random.default_rng(position).uniform(-1, 1, (len(_VARIED), size))
    frame = pd.DataFrame([fields] * size)
    frame[list(_VARIED)] *= factors.T
    solve(item_from(fields), extensions=extensions)
    spent, results = timed(partial(solve_many, frame, extensions=extensions))
    solved = frame[results["cost"].notna()].head(_SINGLES).to_dict("records")
    items = [item_from({str(name): cell for name, cell in row.items()}) for row in solved]
    single = median(timed(partial(solve, item, extensions=extensions))[0] for item in items)
    return single, spent / size, int(results["status"].isin(["optimal", "infeasible"]).sum())


def _tables(size: int, count: int | None) -> Iterator[Part]:
    names = [_family(fields["name"]) for fields, _ in extended_items()[:count]]
    lines = []
    for name in dict.fromkeys(names):
        (single, row, proved), peak = apart(_in_a_table, names.index(name), size)
        cells = seconds(single), seconds(row), ratio(row / single), f"{peak:,.0f} MB"
        lines.append([name, *cells, f"{proved:,}"])
    yield f"## A table of {size:,} items"
    yield TextTable(("Extensions", "One call", "A row", "Ratio", "Peak memory", "Proved"), lines)
    yield (
        "Each table is the first item of a family, with its demand and four of its costs each "
        f"multiplied by a random factor from {1 / _SPREAD:g} to {_SPREAD:g}. `solve_many` runs "
        f"once, in a new process, and one call is the median of `solve` on {_SINGLES} of its rows. "
        "A row is proved if it is optimal, or is shown to have no feasible policy."
    )


def parts(size: int = 10_000, limit: float = 10, count: int | None = None) -> Iterator[Part]:
    yield from _beside_peers(limit, count)
    yield from _tables(size, count)
