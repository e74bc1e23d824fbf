"""`hybridlot solve`."""

from collections.abc import Iterable

import typer
from rich.console import RenderableType

from hybridlot.cli import options as flag
from hybridlot.cli.console import MOST_SHOWN, Destination, say, say_each, writing
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import Status


def solve(
    file: flag.File = None,
    shipments: flag.Shipments = None,
    outsourced_share: flag.Share = None,
    max_load: flag.MaxLoad = 1.0,
    max_shipments: flag.MaxShipments = DEFAULT_MAX_SHIPMENTS,
    cost_model: flag.CostModel = None,
    solver: flag.Solver = "newton",
    seed: flag.Seed = 0,
    budget: flag.Budget = None,
    report: flag.Report = None,
    kind: flag.Format = None,
    output: flag.Output = None,
    item: flag.ItemName = None,
    *,
    how: flag.ReadingFlags,
) -> None:
    """Find each item's best lot size, shipments and make-or-buy decision.

    A row's own shipments, outsourced_share or max_load takes the place of the flag. A bad row
    stays in the output with its reason, and the command exits 2.
    """
    import numpy as np

    from hybridlot.cli.answers import many_answers, one_answer
    from hybridlot.cli.display.solve import (
        errors,
        note_delivery,
        warn,
        with_share_free,
        with_typed_decisions,
    )
    from hybridlot.cli.source import cost_model_for, labels_in, load, names_in, require_one
    from hybridlot.solvers.many import solve_many
    from hybridlot.solvers.search.problem import check_options
    from hybridlot.solvers.what_if import sensitivities

    destination = Destination(kind, output, file)
    destination.check_report(report)
    reading = load(file, item, how)
    if report:
        require_one(reading, "--report")
        if (reading.frame["demand_rate"] == 0).all():
            raise InputError("the item has no demand, so there is nothing for --report")
    asked = (
        shipments,
        outsourced_share,
        max_load,
        max_shipments,
        cost_model_for(reading, cost_model),
    )
    results = solve_many(reading.frame, *asked, solver, seed, budget=budget)
    note_delivery(reading.frame)
    bad = results["reason"] != ""

    options, names = check_options(*asked), names_in(reading)
    problems = with_share_free(reading.frame.head(MOST_SHOWN), options)

    def in_words() -> Iterable[RenderableType]:
        if len(results) > 1:
            return many_answers(names, results, problems, how.days_per_year)
        return (
            [] if bad.any() else one_answer(names[0], results.iloc[0], problems, how.days_per_year)
        )

    destination.emit(with_typed_decisions(results, reading.frame, bad), in_words)
    if report and not bad.any():
        from hybridlot.reports.brief import write_brief  # loads Matplotlib

        changes = sensitivities(reading.frame, options)
        with writing(report):
            write_brief(report, names[0], results.iloc[0], problems, changes, how.days_per_year)
    labels = labels_in(reading)
    warn(labels, results)
    if (load_in_all := results["machine_load"].sum()) > 1 + 1e-9:
        say(
            "warning",
            f"the machine loads add up to {load_in_all:,.1%}, more than one machine has. Each item "
            "was solved as if it had a machine to itself; if they share one, use hybridlot plan",
        )
    say_each("error", errors(reading, labels, results))
    unfinished = results["status"].isin([Status.FAILED, Status.NOT_CONVERGED])
    stopped = np.flatnonzero(unfinished & ~bad)
    say_each("error", (f"{labels[row]}: {solver} did not converge" for row in stopped))
    if bad.any() or unfinished.any():
        raise typer.Exit(2 if (bad & ~unfinished).any() else 1)
