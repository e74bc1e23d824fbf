"""`hybridlot solve`."""

from collections.abc import Iterable
from contextlib import nullcontext

import typer

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, Shown, progress, say, say_each, writing
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import Status

_MANY = 20  # extended items that take long enough to show progress


def solve(
    file: flag.File = None,
    shipments: flag.Shipments = None,
    outsourced_share: flag.Share = None,
    max_load: flag.MaxLoad = 1.0,
    max_shipments: flag.MaxShipments = DEFAULT_MAX_SHIPMENTS,
    cost_model: flag.CostModel = None,
    solver: flag.Solver = None,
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

    --with random-demand adds reorder points, from a standard deviation of demand or a history, a
    lead time and a service level. --with price-breaks reads cells such as "400: 0.72; 800: 0.68".
    """
    import numpy as np

    from hybridlot.cli.display.answers import many_answers, one_answer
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
    reading = load(file, item, how, extensible=True)
    if report:
        require_one(reading, "--report")
        if (reading.frame["demand_rate"] == 0).all():
            raise InputError("the item has no demand, so there is nothing for --report")
    model, extensions = cost_model_for(reading, cost_model), reading.extensions
    asked = (shipments, outsourced_share, max_load, max_shipments, model)
    is_slow = bool(extensions) and len(reading.frame) > _MANY
    with progress("items") if is_slow else nullcontext() as tell:
        results = solve_many(
            reading.frame, *asked, solver, seed, budget=budget, extensions=extensions, progress=tell
        )
    note_delivery(reading.frame)
    bad = results["reason"] != ""
    options, names, days = check_options(*asked), names_in(reading), how.days_per_year

    def in_words() -> Iterable[Shown]:
        if len(results) > 1:  # with extensions, the other sourcings would take three times as long
            problems = None if extensions else with_share_free(reading, options)
            return many_answers(names, results, problems, days)
        if bad.any():
            return []
        return one_answer(names[0], results, with_share_free(reading, options), days)

    destination.emit(with_typed_decisions(results, reading.frame, bad), in_words)
    if report and not bad.any():
        from hybridlot.reports.brief import write_brief  # loads Matplotlib

        changes = sensitivities(reading.frame, options, extensions)
        problem, own = with_share_free(reading, options), reading.frame.get("outsourced_share")
        is_fixed = outsourced_share is not None or (own is not None and own.notna().any())
        with writing(report):
            write_brief(report, names[0], results.iloc[0], problem, changes, days, bool(is_fixed))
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
    used = results["solver"].iloc[0]
    say_each("error", (f"{labels[row]}: {used} did not converge" for row in stopped))
    if bad.any() or unfinished.any():
        raise typer.Exit(2 if (bad & ~unfinished).any() else 1)
