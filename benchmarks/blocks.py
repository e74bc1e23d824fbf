"""Building and solving many Pyomo blocks under one capacity constraint."""

import cProfile
import pstats
from collections.abc import Iterator
from pathlib import Path

import pyomo.environ as pyo

from benchmarks.measure import apart, seconds, timed
from benchmarks.models import items_of, machine_model
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites import catalogue
from hybridlot.solvers.bridge.pyomo_solvers import IpoptSolver
from hybridlot.writers.document import Part

TITLE = "Speed of the Pyomo block"
_LOAD_AN_ITEM = 0.1


def _built(size: int) -> pyo.ConcreteModel:
    model = machine_model(items_of(catalogue(size)), _LOAD_AN_ITEM * size)
    for lot in model.lots.values():
        lot.fix_policy(shipments=3, sourcing="hybrid")
    return model


def _steps(size: int) -> tuple[dict[str, float], int]:
    IpoptSolver().solve(_built(2))
    build, model = timed(lambda: _built(size))
    solve, results = timed(lambda: IpoptSolver().solve(model))
    times = results.timing_info
    steps = {
        "Build": build,
        "Translation": times.translation_time,
        "Derivatives": times.derivative_time,
        "Solve": solve - times.translation_time - times.derivative_time,
    }
    return steps, results.extra_info.iteration_count


def _profile(size: int) -> list[list[str]]:
    IpoptSolver().solve(_built(2))
    with cProfile.Profile() as profile:
        IpoptSolver().solve(_built(size))
    stats = pstats.Stats(profile).get_stats_profile()
    slowest = sorted(stats.func_profiles.items(), key=lambda each: -each[1].tottime)[:6]
    return [
        [name, Path(call.file_name).name.strip("~"), f"{call.tottime / stats.total_tt:.0%}"]
        for name, call in slowest
    ]


def parts(size: int = 1000) -> Iterator[Part]:
    runs = {count: apart(_steps, count) for count in (size, 10 * size)}
    totals = {count: sum(steps.values()) for count, ((steps, _), _) in runs.items()}
    rows = [
        [
            f"{count:,}",
            *map(seconds, [*steps.values(), totals[count]]),
            str(iterations),
            f"{peak:,.0f}",
        ]
        for count, ((steps, iterations), peak) in runs.items()
    ]
    yield TextTable(("Blocks", *runs[size][0][0], "In all", "Iterations", "Peak MB"), rows)
    yield (
        "Typical items as hybrids with n = 3, so that each lot and share is free, and a capacity "
        f"of {_LOAD_AN_ITEM} per item, which binds. `hybridlot_ipopt` runs with default options, "
        "once, in a new process. Translation is from Pyomo to CasADi, which then works out the "
        f"derivatives. A profile of the run with {size:,} blocks is led by:"
    )
    yield TextTable(("Function", "File", "Share of the time"), _profile(size), (0, 1))
