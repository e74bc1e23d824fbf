"""Running the solver studies, and writing them up as pages of measurements."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.wording import TextTable
from hybridlot.harness import environment
from hybridlot.harness.cases import DECISIONS, cases_of
from hybridlot.harness.compare import compare
from hybridlot.harness.runs import Row
from hybridlot.harness.store import RECORD, RUNS, read_study
from hybridlot.harness.study import report, summary
from hybridlot.harness.suites import suite_extensions, suite_items
from hybridlot.solvers.methods.samplers.box import LIMITS_IN_WORDS, RANGES_IN_WORDS
from hybridlot.solvers.methods.samplers.optuna_search import DEFAULT_BUDGET
from hybridlot.solvers.search.problem import check_options
from hybridlot.writers.document import Heading, Part, write_markdown

PAGE, BUDGETS, HEADLINE = "README.md", "budgets.csv", "solvers.md"


class Settings(NamedTuple):
    repeats: int
    decisions: tuple[str, ...] = ("joint",)
    solvers: str = "all"
    time_limit: float = 10  # a few times what TPE needs for its trials, so that it is not cut short


# Chosen so that the five take about ten minutes on two cores, half of it Optuna's. Each item has a
# seed of its own, so one repeat of a suite still averages over many seeds.
STUDIES = {
    "paper": Settings(1, tuple(DECISIONS)),
    "typical": Settings(1),
    "hard": Settings(1),
    "plant": Settings(1),
    "extended": Settings(2),
}
_IN_HEADLINE = ("typical", "hard", "plant", "extended")


def study_folder(results: Path, suite: str) -> Path:
    return results / f"study-{suite}"


def write_study(results: Path, suite: str, progress: Callable[[int, int], None]) -> None:
    """Run a suite afresh, and keep its rows, its record and its report as Markdown."""
    folder, settings = study_folder(results, suite), STUDIES[suite]
    workers = min(2, environment.cores())
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch)
        runs = compare(
            suite=suite, out=saved, progress=progress, workers=workers, **settings._asdict()
        )
        record, rows = read_study(saved)
        command = (
            f"`hybridlot compare --suite {suite} --solvers {settings.solvers} --decisions "
            f"{','.join(settings.decisions)} --repeats {settings.repeats} --time-limit "
            f"{settings.time_limit} --workers {workers} --out DIR` makes this study. Each run has "
            f"{settings.time_limit} s, and a solver that takes a seed runs with "
            f"{summary.counted(settings.repeats, 'seed')} on each item. [{RUNS}]({RUNS}) has every "
            f"run, [{BUDGETS}]({BUDGETS}) the samplers at equal budgets, and [{RECORD}]({RECORD}) "
            "the items and settings."
        )
        options = check_options(None, None, 1, DEFAULT_MAX_SHIPMENTS, "paper")
        cases = cases_of(
            suite_items(suite), list(settings.decisions), options, (), suite_extensions(suite)
        )
        for picture in folder.glob("*.png"):  # a study with no misses has one fewer
            picture.unlink()
        parts = [command, *report.parts_of(record, rows, cases)]
        write_markdown(folder / PAGE, report.title_of(record), parts)
        for name in (RUNS, RECORD):
            shutil.copyfile(saved / name, folder / name)
    pd.DataFrame(runs.attrs["equal_budgets"]).to_csv(folder / BUDGETS, index=False)


def write_headline(results: Path) -> None:
    """The joint decision in two tables, from the studies that `results` holds."""
    folders = {suite: study_folder(results, suite) for suite in _IN_HEADLINE}
    folders = {suite: folder for suite, folder in folders.items() if (folder / BUDGETS).exists()}
    if not folders:
        return
    studies = {suite: _joint(folder / RUNS) for suite, folder in folders.items()}
    everything = [row for rows in studies.values() for row in rows]
    links = [f"[{suite}]({study_folder(Path(), suite)}/{PAGE})" for suite in studies]
    method = (
        f"These are the runs of the joint decision in the studies of {summary.joined(links)} "
        f"items. {summary.SOLVED_MEANS} {summary.WRONG_MEANS} "
        "Its excess is a share of the whole optimal cost. The last four columns pool "
        "the studies that a solver takes part in. Each solver stops by its own rule here, so the "
        "effort differs. An evaluation is a cost or a derivative at one policy, or for `interval` "
        "the bounds on one box, and the count is empty for a solver that cannot give it. "
        f"{_how_run(list(studies))}"
    )
    parts: list[Part] = [
        _by_own_rule(studies),
        method,
        f"{summary.scope_means(everything)} Only those take extensions.",
        Heading(f"The samplers at {DEFAULT_BUDGET} evaluations each"),
        _at_one_budget({suite: _joint(folder / BUDGETS) for suite, folder in folders.items()}),
        "The gap is the median excess cost, as a share of the controllable cost.",
        RANGES_IN_WORDS,
        LIMITS_IN_WORDS,
    ]
    write_markdown(results / HEADLINE, "The solvers side by side", parts)


def _how_run(suites: list[str]) -> str:
    alike: dict[str, list[str]] = {}
    for suite in suites:
        seeds = summary.counted(STUDIES[suite].repeats, "seed")
        alike.setdefault(f"{STUDIES[suite].time_limit} s and {seeds}", []).append(suite)
    given = ", and ".join(f"{how} on {summary.joined(each)} items" for how, each in alike.items())
    return (
        "Each row is one method with one set-up for all items, and `optuna` is Optuna's TPE. A "
        f"solver has {given}. Every seed counts, and not only the best."
    )


def _joint(path: Path) -> list[Row]:
    rows = summary.rows_in(pd.read_csv(path)) if path.read_text("utf-8").strip() else []
    return [row for row in rows if row["decision"] == "joint"]


def _by_own_rule(studies: dict[str, list[Row]]) -> TextTable:
    solved = [
        {stats.solver: stats.cells(["Solved"])[0] for stats in summary.solver_stats(rows)}
        for rows in studies.values()
    ]
    pooled = ("Worst excess", summary.EFFORT, "Median ms")
    cells = [
        [
            *(f"`{stats.solver}`", stats.scope, *(each.get(stats.solver, "") for each in solved)),
            f"{len(stats.wrong_claims)} of {len(stats.claims)}" if stats.claims else "no claims",
            *stats.cells(pooled),
        ]
        for stats in summary.solver_stats([row for rows in studies.values() for row in rows])
    ]
    headers = ["Solver", "Scope", *(f"Solved, {suite}" for suite in studies), "Wrong claims"]
    return TextTable([*headers, *pooled], cells, (0, 1))


def _at_one_budget(studies: dict[str, list[Row]]) -> TextTable:
    lines: dict[str, list[str]] = {}
    for row in (row for rows in studies.values() for row in rows):
        if row["budget"] == DEFAULT_BUDGET:
            line = lines.setdefault(row["solver"], [f"`{row['solver']}`", str(DEFAULT_BUDGET)])
            line += [summary.share(row["solved"], row["runs"]), summary.small(row["median_gap"])]
    headers = [f"{what}, {suite}" for suite in studies for what in ("Solved", "Gap")]
    return TextTable(["Sampler", "Evaluations", *headers], list(lines.values()))
