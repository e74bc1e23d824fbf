"""`hybridlot plan`."""

from dataclasses import fields
from typing import Annotated

from typer import Option

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, progress, say, writing
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS


def plan(
    capacity: Annotated[
        float,
        Option(
            parser=flag.parse_share,
            metavar="SHARE",
            help="The share of the year that the machine can work, as 0.85 or 85%.",
        ),
    ],
    file: flag.File = None,
    max_shipments: flag.MaxShipments = DEFAULT_MAX_SHIPMENTS,
    cost_model: flag.CostModel = None,
    tolerance: Annotated[
        float,
        Option(parser=flag.parse_share, metavar="GAP", help="The optimality gap at which to stop."),
    ] = 1e-4,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Stop after this long, with the best plan found.")
    ] = 60.0,
    report: flag.Report = None,
    kind: flag.Format = None,
    output: flag.Output = None,
    *,
    how: flag.ReadingFlags,
) -> None:
    """Decide what to outsource when the items share one machine that cannot make them all.

    This plans capacity and is not a schedule: load counts setups, making and reworking, but
    not repairs, and the lots are not sequenced.
    """
    from hybridlot.cli.display.plan import in_words
    from hybridlot.cli.display.solve import note_delivery, warn
    from hybridlot.cli.source import advising, cost_model_for, labels_in, load, names_in
    from hybridlot.solvers.planning.plan import Planner
    from hybridlot.solvers.planning.wording import Story

    destination = Destination(kind, output, file)
    destination.check_report(report)
    reading = load(file, None, how)
    labels, model = labels_in(reading), cost_model_for(reading, cost_model)
    with advising(reading):
        planner = Planner(reading.frame, model, max_shipments, labels)
        found = planner.plan(capacity, tolerance, time_limit)
    note_delivery(reading.frame)
    story = Story(found, planner.alone, capacity, names_in(reading))
    totals = {
        "capacity": capacity,
        **{each.name: getattr(found, each.name) for each in fields(found) if each.name != "items"},
        "repair_load": found.repair_load,
    }
    destination.emit(found.items, lambda: in_words(story, how.days_per_year), totals)
    if destination.kind != "table":
        for sentence in story.sentences():
            say("note", sentence)
    warn(labels, found.items)
    if found.status != "optimal":
        say("warning", f"the search stopped ({found.status}) with a gap of {story.gap()}")
    if report:
        from hybridlot.reports.capacity import cost_by_capacity, write_plan  # loads Matplotlib

        with progress("capacities") as tell:
            curve = cost_by_capacity(planner, story, time_limit, tell)
        with writing(report):
            write_plan(report, story, curve)
