"""The true objective of a solved MILP, and how far it can be from the best."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pyomo.environ as pyo

from hybridlot.formulations.checks import as_float, shown
from hybridlot.formulations.errors import InputError
from hybridlot.solvers.linear.block import LinearLotSizingBlockData
from hybridlot.solvers.linear.host import blocks_in, objective_of, statements_on

_ROUNDING = 1e-5  # how far a solver's tolerances may carry its bound past the true objective


@dataclass(frozen=True, kw_only=True)
class TrueCost:
    """The result of `true_cost`.

    Attributes
    ----------
    cost : float
        The model's objective, with each block's cost replaced by that of its exact policy.
    bound : float
        The solver's bound. No plan of the real problem has a better objective.
    gap : float
        The distance between the two, as a share of `cost`. It is infinite if there is no bound.
    """

    cost: float
    bound: float
    gap: float


def true_cost(model: Any, results: Any) -> TrueCost:
    """Cost a solved model's plan exactly, and prove how near the best it is.

    The gap covers both the blocks' error and the gap at which the solver stopped. It holds if
    nothing in the model gains from a higher block cost. Any nonlinear LotSizingBlock counts at
    its solved values, which are exact; the bound then needs a global solver.

    Parameters
    ----------
    model : pyomo.core.Block
        A model with one active objective and any number of LinearLotSizingBlocks, with its
        solution loaded. It is left as it was.
    results : solver results or float
        What `solve` returned, through any of Pyomo's interfaces, or the solver's bound itself.

    Returns
    -------
    TrueCost
        The true objective, the bound and the relative gap.

    Raises
    ------
    InputError
        If the model is not solved, the true costs break a constraint such as a budget, or the
        true objective is better than the bound, which then cannot belong to this model.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from hybridlot import PAPER_EXAMPLE
    >>> from hybridlot.plugin import LinearLotSizingBlock
    >>> model = pyo.ConcreteModel()
    >>> model.lot = LinearLotSizingBlock(item=PAPER_EXAMPLE)
    >>> model.total = pyo.Objective(expr=100 + model.lot.cost)
    >>> found = true_cost(model, pyo.SolverFactory("highs").solve(model))
    >>> round(found.cost, 2), found.gap < 1e-3
    (11538.28, True)
    """
    objective = objective_of(model)
    minimises = objective.sense == pyo.minimize
    bound = _bound_of(results, minimises)
    blocks = [block for block in blocks_in(model) if isinstance(block, LinearLotSizingBlockData)]
    costs = [block.solution().cost for block in blocks]
    before = [block.total_cost.value for block in blocks]
    using = statements_on(model, [block.total_cost for block in blocks])
    try:
        for block, cost in zip(blocks, costs, strict=True):
            block.total_cost.set_value(cost, skip_validation=True)
        total = pyo.value(objective, exception=False)
        _check_hold([each for each in using if each.ctype is pyo.Constraint])
    finally:
        for block, cost in zip(blocks, before, strict=True):
            block.total_cost.set_value(cost, skip_validation=True)
    if total is None:
        raise InputError("the model has no solution yet; solve it first")
    distance = total - bound if minimises else bound - total
    if distance < -_ROUNDING * max(abs(total), sum(costs), 1):
        raise InputError(
            f"the true objective, {shown(total)}, is better than the solver's bound, "
            f"{shown(bound)}. Pass the results of the solve whose solution is loaded, and check "
            "that the objective does not gain from a higher block cost"
        )
    distance = max(distance, 0.0)
    gap = distance / abs(total) if total else math.inf if distance else 0.0
    return TrueCost(cost=float(total), bound=bound, gap=gap)


def _bound_of(results: Any, minimises: bool) -> float:
    bound: Any
    if isinstance(results, Real):
        bound = results
    elif hasattr(results, "problem"):
        bound = getattr(results.problem, "lower_bound" if minimises else "upper_bound", None)
    elif hasattr(results, "objective_bound"):
        bound = results.objective_bound
    elif hasattr(results, "best_objective_bound"):
        bound = results.best_objective_bound
    else:
        raise InputError(
            f"results is a {type(results).__name__}; it must be what the solver's solve returned, "
            "or its bound as a number"
        )
    number = as_float(bound)
    return number if not math.isnan(number) else -math.inf if minimises else math.inf


def _check_hold(constraints: list[Any]) -> None:
    for constraint in constraints:
        body = pyo.value(constraint.body)
        if (miss := -min(constraint.lslack(), constraint.uslack())) > 1e-6 * max(1, abs(body)):
            raise InputError(
                f"with the blocks' true costs, {constraint.name} is broken by {shown(miss)}. If it "
                "only adds costs up, put that sum in the objective itself. If it is a limit, solve "
                "with it tightened by the blocks' tolerance, and read each block's solution()"
            )
