"""The linear block in supply-chain MILPs, beside Bonmin, SCIP and Pyomo's piecewise functions."""

import math
import runpy
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.measure import Targets, seconds, timed
from benchmarks.models import Outcome, by_bonmin, by_scip, run_solver
from benchmarks.networks import Network
from hybridlot.solvers.milp.solve import solve_milp
from hybridlot.writers.document import Grid, Part

TITLE = "The linear block in a MILP"
_OURS = "linear block, solve_milp"


def location(plants: int, markets: int, size: float, examples: Path = Path("examples")) -> Network:
    draw = runpy.run_path(str(examples / "plant_location.py"))["random_network"]
    items, opening, demand, freight = draw(plants, markets, 0)
    return Network(
        {(p, 0): item for p, item in enumerate(items)}, size * demand[None], freight, opening
    )


def shared(plants: int, products: int, markets: int, examples: Path = Path("examples")) -> Network:
    example = runpy.run_path(str(examples / "shared_plants.py"))
    items, demand, freight = example["random_network"](plants, products, markets, 0)
    return Network(items, demand, freight, np.zeros(plants), example["CAPACITY"])


def outcomes(network: Network, gap: float, limit: float) -> tuple[dict[str, Outcome], float, int]:
    """Each method's outcome, and the mean seconds and pieces that a linear block takes."""
    building, model = timed(partial(network.with_blocks, linear=True))
    pieces = round(np.mean([len(lot.chosen) for lot in model.lots.values()]))
    spent, found = timed(partial(solve_milp, model, gap, limit))
    results = {_OURS: Outcome(spent, found.cost, found.bound)}

    def by_highs(model: Any, gap: float, limit: float, cost_of: Callable[[Any], float]) -> Outcome:
        return run_solver(SolverFactory("highs"), model, cost_of, time_limit=limit, rel_gap=gap)

    cost_of = network.true_cost
    results["linear block, HiGHS alone"] = by_highs(
        network.with_blocks(True), gap / 2, limit, cost_of
    )
    uniform = by_highs(network.with_uniform_pieces(pieces), gap / 2, limit, cost_of)
    results["Pyomo's pieces, HiGHS"] = Outcome(uniform.seconds, uniform.cost)
    for name, run in (("Bonmin", by_bonmin), ("SCIP", by_scip)):
        results[f"nonlinear block, {name}"] = run(network.with_blocks(False), gap, limit, cost_of)
    return results, building / len(network.items), pieces


def _row(name: str, outcome: Outcome, best: float) -> list[str]:
    if not math.isfinite(outcome.cost):
        return [name, "no plan", "", "", seconds(outcome.seconds)]
    gap = f"{1 - outcome.bound / outcome.cost:.2%}" if outcome.bound > 0 else "none"
    extra = f"{outcome.cost / best - 1:+z.2%}"
    return [name, f"{outcome.cost:,.0f}", extra, gap, seconds(outcome.seconds)]


def parts() -> Iterator[Part]:
    cases = {
        "30 plants, 150 small markets": (location(30, 150, 0.25), 2e-3, 30),
        "30 plants, 150 large markets": (location(30, 150, 1.0), 2e-3, 30),
        "5 plants, 10 products, 30 markets": (shared(5, 10, 30), 3e-3, 120),
    }
    targets, tables = Targets(), list[Part]()
    for case, (network, gap, limit) in cases.items():
        results, building, pieces = outcomes(network, gap, limit)
        ours, best = results[_OURS], min(outcome.cost for outcome in results.values())
        targets.at_most(
            f"{case}: true gap in {limit} s", 100 * (1 - ours.bound / ours.cost), 100 * gap, "%"
        )
        targets.at_most(f"{case}: building a block", building, 0.2, "s")
        headers = ("Method", "True cost a year", "Against the best", "Proven gap", "Time")
        tables.append(f"{case}, with {pieces} pieces for each block on average:")
        tables.append(Grid(headers, [_row(*each, best) for each in results.items()]))
    yield targets.grid()
    yield from tables
    yield (
        "The networks are those of examples/plant_location.py and examples/shared_plants.py, with "
        "seed 0. Small markets have a quarter of the demand, so that few machines fill; with large "
        "ones most open plants are full, which makes single sourcing a hard packing problem. Every "
        "method gets the same time limit, and building the model is not timed. The blocks have the "
        "default tolerance of 0.1%. solve_milp, Bonmin and SCIP aim at the target gap, and HiGHS "
        "alone at half of it, to leave room for the pieces' error. The flows of each peer are "
        "costed again by plan, with the best lots for them. Pyomo's pieces interpolate the true "
        "cost on an even grid with as many pieces as ours, in the multiple-choice form: Piecewise "
        "for one product, and PiecewiseLinearFunction of demand and load for several. They state "
        "no error, so their bound proves nothing; nor does Bonmin's, whose search is local."
    )
