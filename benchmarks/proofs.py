"""Checking the bounds of SCIP and MAiNGO against the optimum that `hybridlot.solve` proves."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from random import Random

import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.item import PAPER_EXAMPLE, Item, item_from
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites import catalogue, suite_items
from hybridlot.solvers.methods import maingo, scip
from hybridlot.solvers.methods.algebraic.driver import CLOSED_GAP
from hybridlot.solvers.methods.algebraic.pyomo_engine import call, without_log
from hybridlot.solvers.methods.registry import Solver
from hybridlot.solvers.search.meter import Meter
from hybridlot.solvers.search.problem import problem_of
from hybridlot.solvers.single import solve
from hybridlot.writers.document import Part

TITLE = "The bounds of global solvers"
LIBRARIES = ("maingopy",)
_SECONDS, _NODES = 2, 20  # a false bound comes from presolving or the first nodes
_UNDERFLOW = (640, 760)  # exp(-x) leaves the normal floats at 708, and is 0 from 745
_EXPONENTS = (
    1,
    1 / 2,
    1 / 4,
    2 / 3,
)  # multiples of u in the formula, and in a common series for it

Check = tuple[Item, float]  # an item and its max_load
Bound = Callable[[Item, float, str], float]


def _checks(frame: pd.DataFrame) -> list[Check]:
    rows = [row.dropna().to_dict() for _, row in frame.iterrows()]
    limits = [row.pop("max_load", 1.0) for row in rows]
    return [(item_from(row), limit) for row, limit in zip(rows, limits, strict=True)]


def _model(item: Item, max_load: float, cost_model: str) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.lot = LotSizingBlock(item=item, max_load=max_load, cost_model=cost_model)
    return model


def near_underflow(item: Item, exponent: float) -> Item:
    """The item with a failure rate at which u is `exponent` at the block's largest lot."""
    largest = _model(item, 1.0, "paper").lot.lot_size.ub
    return item.replace(failure_rate=exponent * item.production_rate / largest)


def _families(size: int) -> dict[str, list[Check]]:
    random, typical = Random(77), [item for item, _ in _checks(catalogue(size, seed=77))]
    tuned = [
        near_underflow(item, random.uniform(*_UNDERFLOW) / random.choice(_EXPONENTS))
        for item in [PAPER_EXAMPLE] * (size // 2) + typical
    ]
    slight = [
        item.replace(
            **{random.choice(("failure_rate", "repair_time")): 10 ** random.uniform(-14, -2)}
        )
        for item in typical
    ]
    return {
        **{name: _checks(suite_items(name)[: 2 * size]) for name in ("typical", "hard", "plant")},
        "near underflow": [(item, 1.0) for item in tuned],
        "slight failures": [(item, 1.0) for item in slight],
    }


def bound_on_block(item: Item, max_load: float = 1.0, cost_model: str = "paper") -> float:
    model = _model(item, max_load, cost_model)
    scale = 1e4 / pyo.value(model.lot.cost)
    model.total = pyo.Objective(expr=scale * model.lot.cost)
    options = scip.options() | {"limits/nodes": _NODES}
    with without_log():
        _, results = call(SolverFactory("scip_direct"), model, _SECONDS, solver_options=options)
    return float(results.objective_bound / scale)


def _bound_of(solver: Solver, item: Item, max_load: float, cost_model: str) -> float:
    problem = problem_of(item, max_load=max_load, cost_model=cost_model)
    answer = solver(problem, Meter(time_limit=_SECONDS), 0)
    # To find no policy before the limit is to claim that there is none.
    return (
        math.inf if answer.status == "not_converged" and not answer.policy else answer.lower_bound
    )


_ROUTES: dict[str, Bound] = {
    "SCIP on the block": bound_on_block,
    "`scip`": partial(_bound_of, scip.solve),
    "`maingo`": partial(_bound_of, maingo.solve),
}


def parts(size: int = 70) -> Iterator[Part]:
    rows = []
    for family, checks in _families(size).items():
        models = [COST_MODELS[at % 4 % 3] for at in range(len(checks))]
        posed = [(*check, model) for check, model in zip(checks, models, strict=True)]
        optima = [solve(item, max_load=load, cost_model=model).cost for item, load, model in posed]
        for route, bound in _ROUTES.items():
            above = [bound(*each) / best - 1 for each, best in zip(posed, optima, strict=True)]
            false = sum(excess > CLOSED_GAP for excess in above)
            closed = sum(abs(excess) <= CLOSED_GAP for excess in above)
            highest = max(excess for excess in above if not math.isnan(excess))
            rows.append([family, route, *map(str, (len(above), false, closed)), f"{highest:.1e}"])
    headers = ("Items", "Solver", "Count", "False bounds", "Tight bounds", "Highest bound")
    yield TextTable(headers, rows, (0, 1))
    yield (
        "Each solver chooses all three decisions, and its lower bound is compared with the optimum "
        "that `hybridlot.solve` proves. A bound is false if it is above that by more than 1e-6 of "
        "it, and tight if it is within 1e-6. The last column is the highest bound over the "
        "optimum, less 1. Half of the items have the cost model `paper`, and a quarter have each "
        "of the others."
    )
    yield (
        f"Each run has {_SECONDS} s. SCIP on the block is `scip_direct` on a `LotSizingBlock` in "
        f"the item's own units, with the objective scaled to start at 10,000. It has the options "
        f"of `scip` and stops after {_NODES} nodes, so few of its bounds are tight."
    )
    yield (
        "The first three families are the suites of those names. Near underflow has the paper's "
        "example and typical items, with a failure rate at which exp(-cu) "
        f"is between exp(-{_UNDERFLOW[1]}) and exp(-{_UNDERFLOW[0]}) at the block's largest lot, "
        "where c is 1, 1/2, 1/4 or 2/3. Slight failures has typical items with a failure rate or a "
        "repair time from 1e-14 to 0.01. On the block itself, such a field can give coefficients "
        "below 1e-9, which SCIP cannot tell from 0. `scip` leaves out terms that small."
    )
