"""Running a solver on the restated block, and rounding what it leaves fractional."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from hybridlot.formulations.block.points import SOLVER_TOLERANCE
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import SOURCINGS, Status
from hybridlot.solvers.methods.algebraic.restated import Restated
from hybridlot.solvers.search.meter import Answer, Meter, Policy
from hybridlot.solvers.search.problem import Problems

CLOSED_GAP = 1e-6  # a bound this near the cost, as a share of it, proves a policy optimal
DEFAULT_SECONDS = 60.0  # where the caller sets no limit, as branch and bound may never end


class Ending(NamedTuple):
    """How one call of a solver ended. Its success is LOCALLY_OPTIMAL until a bound says more."""

    status: Status
    has_point: bool  # whether it left its answer in the block's variables
    message: str
    bound: float = math.nan  # in the restated units


BROKEN = Ending(Status.NOT_CONVERGED, False, "the fixed decisions break a constraint")
# Solves a problem within some seconds.
Engine = Callable[[Restated, float], Ending]


def solve_block(problem: Problems, meter: Meter, engine: Engine) -> Answer:
    restated = Restated(problem)
    deadline = time.perf_counter() + DEFAULT_SECONDS

    def run() -> Ending:
        if not restated.unknowns():  # some solvers refuse a model with nothing left to choose
            try:
                restated.block.solution()  # the test that the answer must pass in the end
            except InputError:
                return BROKEN
            return Ending(Status.LOCALLY_OPTIMAL, True, "")
        return engine(restated, meter.seconds_left() or max(deadline - time.perf_counter(), 0))

    ending = run()
    bound = ending.bound * restated.money if math.isfinite(ending.bound) else math.nan
    while ending.has_point and (roundings := list(_roundings(restated, problem))):
        rounded = _best_of(restated, roundings, run)
        is_first_cause = ending.status != Status.LOCALLY_OPTIMAL
        ending = ending._replace(has_point=rounded.has_point) if is_first_cause else rounded
    return _answer(restated, ending, bound)


def _answer(restated: Restated, ending: Ending, bound: float) -> Answer:
    status, message, block = ending.status, ending.message, restated.block
    succeeded = status == Status.LOCALLY_OPTIMAL
    short = Status.NOT_CONVERGED if succeeded else status
    if not ending.has_point:
        return Answer(None, short, bound, message)
    try:
        found = block.solution()
    except InputError as error:
        cause = str(error).removeprefix("lot: ")
        return Answer(None, short, bound, f"its last point ({message}) is not feasible: {cause}")
    notes = [] if succeeded else [message]
    if math.isclose(found.cost, bound, rel_tol=CLOSED_GAP):
        status, notes = Status.OPTIMAL, []
    elif succeeded and not math.isnan(bound):
        status = Status.FEASIBLE
        notes.append(f"it reported success, but its bound is {bound:.9g}")
    if block._extensions and not math.isnan(bound):
        notes.append("its bound covers lots from {:.3g} to {:.3g}".format(*block.lot_size.bounds))
    own = tuple(float(found.extras[name]) for name in restated.own)
    policy = Policy(found.lot_size, found.shipments, found.outsourced_share, own)
    return Answer(policy, status, bound, "; ".join(notes))


Rounding = dict[str, float]  # values to fix, by variable


def _roundings(restated: Restated, problem: Problems) -> Iterator[Rounding]:
    """The ways to make the first fractional decision whole: the sourcing, a count, or any other."""
    block, unknowns = restated.block, restated.unknowns()
    values = {name: block.component(name).value for name in unknowns if unknowns[name].is_whole}
    fractional = [name for name, x in values.items() if abs(x - round(x)) > SOLVER_TOLERANCE]
    share = block.outsourced_share
    if {"makes", "buys"} & {*fractional}:
        for sourcing in SOURCINGS:
            fixed = {"makes": float(sourcing != "buy"), "buys": float(sourcing != "make")}
            yield fixed if sourcing == "hybrid" else fixed | {"outsourced_share": fixed["buys"]}
    elif {*restated.counts.values()} & {*fractional} and share.fixed and not block._changed:
        # Both counts follow from the lot, which must be a common multiple.
        lots = problem.lots_at(np.array([share.value]))
        for lot in np.unique(lots.neighbours(block.lot_size.value)[:, lots.is_possible()]):
            ratio = float(lot) / block.lot_size.value
            counts = {name: block.component(name).value for name in restated.counts.values()}
            yield {"lot_size": float(lot)} | {name: round(x * ratio) for name, x in counts.items()}
    elif fractional:
        name = min(fractional, key=lambda name: name not in restated.counts.values())
        for value in (math.floor(values[name]), math.ceil(values[name])):
            yield {name: float(value)}


def _best_of(restated: Restated, roundings: list[Rounding], run: Callable[[], Ending]) -> Ending:
    """Solve with each rounding fixed, and leave the block at the cheapest."""
    variables = list(restated.block.component_data_objects(pyo.Var))

    def state() -> list[tuple[float, bool]]:
        return [(each.value, each.fixed) for each in variables]

    def restore(saved: list[tuple[float, bool]]) -> None:
        for variable, (value, is_fixed) in zip(variables, saved, strict=True):
            variable.set_value(value, skip_validation=True)
            variable.fixed = is_fixed

    relaxed, least, kept = state(), math.inf, state()
    best = Ending(
        Status.NOT_CONVERGED, False, "it found no feasible rounding of its relaxed answer"
    )
    for rounding in roundings:
        restore(relaxed)
        for name, value in rounding.items():
            restated.block.component(name).fix(value, skip_validation=True)
        ending = run()
        if ending.has_point and (cost := pyo.value(restated.block.cost)) < least:
            best, least, kept = ending, cost, state()
        elif ending.status == Status.TIME_LIMIT and not best.has_point:
            best = ending
    restore(kept)
    return best
