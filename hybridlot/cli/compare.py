"""`hybridlot compare`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, progress, say, say_each
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.errors import InputError

if TYPE_CHECKING:
    from hybridlot.files.read import Reading
    from hybridlot.formulations.extensions.interface import Extension

_MOST_RUNS_LISTED = 90


def compare(
    file: flag.File = None,
    suite: Annotated[
        str | None,
        Option(metavar="NAME", help="paper, typical, hard, plant, extended, or a file of items."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save a study and its report here, or resume the one in it."),
    ] = None,
    solvers: Annotated[
        list[str] | None,
        Option(
            "--solvers",
            "--solver",
            metavar="NAMES",
            help="The solvers to run, or all; the default is below.",
        ),
    ] = None,
    decisions: Annotated[
        list[str] | None,
        Option(
            "--decisions",
            "--decision",
            metavar="NAMES",
            help="The decisions to pose; by default all three.",
        ),
    ] = None,
    shipments: flag.Shipments = None,
    outsourced_share: flag.Share = None,
    max_load: flag.MaxLoad = 1.0,
    max_shipments: flag.MaxShipments = DEFAULT_MAX_SHIPMENTS,
    cost_model: flag.CostModel = None,
    budget: flag.Budget = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="The time limit of each run.")
    ] = 60.0,
    repeats: Annotated[
        int | None,
        Option(metavar="N", help="Seeds for a random solver: 5 with --suite or --out, else 1."),
    ] = None,
    seed: flag.Seed = 0,
    workers: Annotated[int, Option(metavar="N", help="The number of local processes to use.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    kind: flag.Format = None,
    output: flag.Output = None,
    item: flag.ItemName = None,
    *,
    how: flag.ReadingFlags,
) -> None:
    """Run the solvers side by side, and score them against an independent reference.

    The solvers newton, bracketing, scipy and ipopt find the lot within hybridlot's search. The
    solvers interval, ipopt-relaxed, bonmin, scip, maingo, scipy-de, scipy-direct, optuna (which is
    optuna:tpe), optuna:cmaes and optuna:random get the whole problem, and take extensions. "all"
    runs those that are installed, and "pyomo:NAME OPTION=VALUE" any solver that Pyomo has. The
    default is the first four and optuna, or under --with interval, ipopt-relaxed, scipy-de and
    optuna.

    The decisions are uptime (the shipments and the share are given: 3 and 0.4 unless the file or a
    flag says otherwise), shipments (the share is given) and joint (all three are optimised).
    """
    from hybridlot.cli.display.compare import each_run, scores_in_words
    from hybridlot.cli.source import advising, cost_model_for, load
    from hybridlot.harness import compare as harness
    from hybridlot.harness.store import JOURNAL, RECORD, REPORT, RUNS
    from hybridlot.harness.suites import SUITES

    if suite is not None and file is not None:
        raise InputError("both FILE and --suite are given; give one of them")
    if suite is not None and suite not in SUITES and Path(suite).is_file():
        file, suite, repeats = (
            Path(suite),
            None,
            harness.STUDY_REPEATS if repeats is None else repeats,
        )
    if suite is not None and item is not None:
        raise InputError("--item takes an item from a FILE, and cannot be given with a suite")
    destination = Destination(kind, output, file)
    if out and output:
        for name in (JOURNAL, RECORD, REPORT, RUNS):
            Destination(kind, output, out / name)
    reading = load(file, item, how, extensible=True)
    if scheduler is not None:  # Dask logs a traceback for a lost scheduler, which we report
        logging.getLogger("distributed.client").addFilter(_has_no_traceback)
    try:
        with advising(reading), progress("runs") as report:
            runs = harness.compare(
                None if suite is not None else reading.frame,
                suite=suite,
                solvers=flag.split(solvers),
                decisions=flag.split(decisions),
                shipments=shipments,
                outsourced_share=outsourced_share,
                max_load=max_load,
                max_shipments=max_shipments,
                cost_model=cost_model_for(reading, cost_model),
                budget=budget,
                time_limit=time_limit,
                repeats=repeats,
                seed=seed,
                out=out,
                workers=workers,
                scheduler=scheduler,
                progress=report,
                extensions=reading.extensions if suite is None else _with_set_values(reading),
            )
    except KeyboardInterrupt:
        say("stopped", "the same command resumes" if out else "--out DIR would save the runs")
        raise typer.Exit(130) from None
    say_each("note", runs.attrs["notes"])
    failed = runs[runs["cost"].isna()].to_dict("records")
    say_each(
        "warning", (f"{r['solver']}, {r['item']}, {r['decision']}: {r['message']}" for r in failed)
    )
    destination.emit(
        runs, lambda: each_run(runs) if len(runs) <= _MOST_RUNS_LISTED else scores_in_words(runs)
    )
    if out:
        say(
            "note",
            f"the report is {out / REPORT}, with its tables and figures in folders beside it",
        )


def _with_set_values(reading: "Reading") -> "tuple[Extension, ...]":
    """A suite has no columns for --set to fill, so its values go into the extensions."""
    from hybridlot.solvers.table import Table

    return Table(reading.frame, reading.extensions).extensions_of(0)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info
