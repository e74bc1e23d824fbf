"""Running a study, and writing it up as a page of measurements."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from hybridlot.formulations.wording import TextTable
from hybridlot.harness import environment
from hybridlot.harness.compare import compare
from hybridlot.harness.runs import COLUMNS, Row
from hybridlot.harness.store import RECORD, RUNS, read_study
from hybridlot.harness.study import report, summary
from hybridlot.writers.document import Part, write_markdown

PAGE, HEADLINE = "README.md", "solvers.md"
# Chosen so that the four studies take under ten minutes on two cores.
_EVERY_STUDY = {"solvers": "all", "repeats": 3, "time_limit": 5}
STUDIES: dict[str, dict[str, Any]] = {
    "paper": _EVERY_STUDY,
    **{suite: _EVERY_STUDY | {"decisions": "joint"} for suite in ("typical", "hard", "plant")},
}
_IN_HEADLINE = ("typical", "hard", "plant")


def study_folder(results: Path, suite: str) -> Path:
    return results / f"study-{suite}"


def write_study(results: Path, suite: str, progress: Callable[[int, int], None]) -> None:
    """Run a suite afresh, and keep its rows, its record and its report as Markdown."""
    folder = study_folder(results, suite)
    workers = min(2, environment.hardware()["cores"])
    settings: dict[str, Any] = {**STUDIES[suite], "workers": workers}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch)
        compare(suite=suite, out=saved, progress=progress, **settings)
        record, rows = read_study(saved)
        command = (
            f"`hybridlot compare --suite {suite} {flags} --out DIR` makes this study. Each run "
            f"has {settings['time_limit']} s, and a solver that takes a seed runs with "
            f"{summary.counted(settings['repeats'], 'seed')}. "
            f"[{RUNS}]({RUNS}) has every run, and [{RECORD}]({RECORD}) the items and settings."
        )
        for picture in folder.glob("*.png"):  # a study with no misses has one fewer
            picture.unlink()
        write_markdown(
            folder / PAGE, report.title_of(record), [command, *report.parts_of(record, rows)]
        )
        for name in (RUNS, RECORD):
            shutil.copyfile(saved / name, folder / name)


def write_headline(results: Path) -> None:
    """The joint decision in one table, from the studies that `results` holds."""
    studies = {
        suite: rows
        for suite in _IN_HEADLINE
        if (rows := _joint_runs(study_folder(results, suite) / RUNS))
    }
    everything = [row for rows in studies.values() for row in rows]
    if not everything:
        return
    solved = [
        {stats.solver: stats.cells(["Solved"])[0] for stats in summary.solver_stats(rows)}
        for rows in studies.values()
    ]
    cells = [
        [
            *(f"`{stats.solver}`", stats.scope, *(each.get(stats.solver, "") for each in solved)),
            f"{len(stats.wrong_claims)} of {len(stats.claims)}" if stats.claims else "no claims",
            *stats.cells(["Worst excess", "Median ms"]),
        ]
        for stats in summary.solver_stats(everything)
    ]
    headers = ["Solver", "Scope", *(f"Solved, {suite}" for suite in studies)]
    headers += ["Wrong claims", "Worst excess", "Median ms"]
    links = [f"[{suite}]({study_folder(Path(), suite)}/{PAGE})" for suite in studies]
    method = (
        f"These are the runs of the joint decision in the studies of {summary.joined(links)} "
        f"items. {summary.SOLVED_MEANS} A wrong claim ended optimal or locally_optimal and was not "
        "solved, and its excess is a share of the whole optimal cost. The last three columns "
        "pool the studies."
    )
    parts: list[Part] = [TextTable(headers, cells, (0, 1)), method, summary.scope_means(everything)]
    write_markdown(results / HEADLINE, "The solvers side by side", parts)


def _joint_runs(path: Path) -> list[Row]:
    """Nothing from a study that is missing, or has yet to be rebuilt with today's columns."""
    if not path.exists() or not set(COLUMNS) <= set(runs := pd.read_csv(path)):
        return []
    return summary.rows_in(runs[runs["decision"] == "joint"])
