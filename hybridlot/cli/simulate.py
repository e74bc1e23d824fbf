"""`hybridlot simulate`."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, say, writing
from hybridlot.formulations import simulation
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS, POSITIVE
from hybridlot.formulations.cost import annual_cost
from hybridlot.formulations.feasibility import shipments_complaint, sizes_of
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.item import item_of
from hybridlot.formulations.parameters import select
from hybridlot.formulations.wording import plant_cells


def simulate(
    file: flag.File = None,
    lot_size: Annotated[float | None, Option(metavar="UNITS", help="Fix the lot size.")] = None,
    shipments: flag.Shipments = None,
    outsourced_share: flag.Share = None,
    max_load: flag.MaxLoad = 1.0,
    max_shipments: flag.MaxShipments = DEFAULT_MAX_SHIPMENTS,
    cost_model: flag.CostModel = None,
    cycles: Annotated[
        int, Option(metavar="N", help="The number of cycles to simulate.")
    ] = simulation.DEFAULT_CYCLES,
    max_failures: Annotated[
        int | None, Option(metavar="N", help="The most failures in one run; the paper assumes 1.")
    ] = None,
    seed: flag.Seed = 0,
    plot: flag.Plot = None,
    kind: flag.Format = None,
    output: flag.Output = None,
    item: flag.ItemName = None,
    *,
    how: flag.ReadingFlags,
) -> None:
    """Simulate one item's cycles with random failures and defects, to check the cost formula.

    Decisions that are not fixed are the best ones under the cost model. --plot draws the stock
    levels over a cycle.
    """
    import pandas as pd

    from hybridlot.cli.display.simulate import in_words
    from hybridlot.cli.display.solve import note_delivery
    from hybridlot.cli.source import advising, cost_model_for, load, names_in, only_problem
    from hybridlot.solvers.search.problem import check_options
    from hybridlot.solvers.what_if import best_policy

    destination = Destination(kind, output, file)
    destination.check_picture(plot)
    reading = load(file, item, how)
    model = cost_model_for(reading, cost_model)
    asked = (shipments, outsourced_share, max_load, max_shipments, model)
    problem = only_problem(reading, "a simulation", check_options(*asked))
    lot = None if lot_size is None else POSITIVE.check("lot_size", lot_size)
    with advising(reading):
        policy = best_policy(problem, lot)
    values = select(problem.items, 0)
    own, sizes = item_of(values), sizes_of(values, policy[0], policy[2])
    note_delivery(reading.frame)
    if values.continuous and (count := problem.asked_shipments[0]) > 1:
        say("warning", f"{shipments_complaint(count)}, so 1 is used")
    run = simulation.simulate(own, *policy, cycles, seed, max_failures=max_failures)
    row = {
        "name": names_in(reading)[0],
        **asdict(run),
        **dict(zip(("lot_size", "shipments", "outsourced_share"), policy, strict=True)),
        **{f"cost_{each}": annual_cost(own, *policy, each) for each in COST_MODELS},
        "max_failures": max_failures,
        "seed": seed,
        "run_size": float(sizes[0]),
        "order_size": float(sizes[1]),
    }
    destination.emit(pd.DataFrame([row]), lambda: in_words({**row, **plant_cells(problem.items)}))
    if plot:
        from hybridlot.harness.stock_levels import stock_picture
        from hybridlot.writers.document import write_picture  # loads Matplotlib

        with writing(plot):
            write_picture(plot, stock_picture(own, policy))
