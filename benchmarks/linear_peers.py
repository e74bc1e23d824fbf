"""The linear block in supply networks, beside Bonmin, SCIP and Pyomo's piecewise functions."""

import math
from collections.abc import Iterator
from statistics import mean

from benchmarks.linear_runs import GAP, by_highs, by_solve_milp, gap_of
from benchmarks.measure import seconds
from benchmarks.models import Outcome, by_bonmin, by_scip
from benchmarks.networks import Network
from hybridlot.formulations.wording import TextTable
from hybridlot.writers.document import Part

_SCALE = 1e4  # the objective at which Bonmin starts, as docs/pyomo.md advises


def outcomes(
    network: Network, time_limit: float, ours: Outcome | None = None
) -> tuple[dict[str, Outcome], int]:
    """Each method's outcome, and the mean number of pieces in a linear block.

    `ours` is that of solve_milp, if it has been run.
    """
    model, cost_of = network.with_linear_blocks(), network.true_cost
    pieces = round(mean(len(lot.chosen) for lot in model.lots.values()))
    results = {
        "linear block, solve_milp": ours or by_solve_milp(model.clone(), time_limit),
        "linear block, HiGHS alone": by_highs(model, GAP / 2, time_limit, cost_of),
    }
    uniform = by_highs(network.with_uniform_pieces(pieces), GAP / 2, time_limit, cost_of)
    results["Pyomo's pieces, HiGHS"] = Outcome(uniform.seconds, uniform.cost)
    scaled = network.with_nonlinear_blocks()
    scaled.total.expr *= _SCALE / scaled.total()
    local = by_bonmin(scaled, GAP, time_limit, cost_of)
    results["nonlinear block, Bonmin"] = Outcome(local.seconds, local.cost)
    nonlinear = network.with_nonlinear_blocks()
    results["nonlinear block, SCIP"] = by_scip(nonlinear, GAP, time_limit, cost_of)
    return results, pieces


def _row(name: str, outcome: Outcome, best: float) -> list[str]:
    if not math.isfinite(outcome.cost):
        return [name, "no plan", "", "", seconds(outcome.seconds)]
    gap = f"{gap_of(outcome):z.2%}" if outcome.bound > 0 else "none"
    extra = f"{outcome.cost / best - 1:+z.2%}"
    return [name, f"{outcome.cost:,.0f}", extra, gap, seconds(outcome.seconds)]


def table(
    name: str, network: Network, time_limit: float, ours: Outcome | None = None
) -> Iterator[Part]:
    results, pieces = outcomes(network, time_limit, ours)
    best = min(outcome.cost for outcome in results.values())
    yield f"{name}, with {pieces} pieces for each block on average:"
    headers = ("Method", "True cost a year", "Against the best", "Proved gap", "Time")
    yield TextTable(headers, [_row(*each, best) for each in results.items()])


def method(time_limit: float) -> str:
    return (
        "These are the networks above with seed 0 alone, so a small difference is luck. "
        f"Every method gets one thread and {time_limit:g} s, and building the "
        "model is not timed. The blocks have the default tolerance of 0.1%. solve_milp, Bonmin and "
        f"SCIP aim at a gap of {GAP:.1%}, and HiGHS alone at half of it, to leave room for the "
        "pieces' error. The flows of each peer are costed again by plan, with the best lots for "
        "them. In the nonlinear block, each plant's sum over markets enters the model once, "
        "the markets start evenly shared, and Bonmin's objective is scaled to start at 10,000. "
        "Pyomo's pieces interpolate the true cost on an even grid with as many pieces as ours, in "
        "the multiple-choice form: Piecewise for one product, and PiecewiseLinearFunction of "
        "demand and load for several. They state no error, so their bound proves nothing; nor does "
        "Bonmin's, whose search is local."
    )
