"""The true objective of a solved MILP, and how far it can be from the best."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from hybridlot.formulations.block.inputs import is_switched_off
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import Solution
from hybridlot.solvers.linear.block import LinearLotSizingBlockData
from hybridlot.solvers.milp.gains import USE_FLOWS, Gains
from hybridlot.solvers.milp.host import SOLVER_TOLERANCE, Host, builder_of
from hybridlot.solvers.milp.staleness import bound_of_loaded_plan

_TRUE_TOLERANCE = 1e-6  # of a row's size: the most by which the exact policies may miss it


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


def true_cost(model: BlockData, results: object) -> TrueCost:
    """Cost a solved model's plan exactly, and prove how near the best it is.

    The gap covers both the blocks' error and the gap at which the solver stopped. Any nonlinear
    LotSizingBlock counts at its solved values, which are exact; the bound then needs a global
    solver.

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
        If the solve failed, the loaded plan is not that of `results` or no longer fits the model,
        a number in the model is not finite, the model may gain from a higher cost or load of a
        block, or the true costs break a constraint such as a budget.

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
    host = Host(model)
    certifier = Certifier(host)
    bound, cost = bound_of_loaded_plan(host, results), certifier.cost()
    certifier.gains.check_costs()  # last, as a broken constraint says better what to do
    return certifier.with_gap(cost, bound)


class Certifier:
    """Costs whichever plan is loaded in a host."""

    def __init__(self, host: Host) -> None:
        self._host, self.gains = host, Gains(host)
        self.gains.check_loads_and_sources()

    def cost(self) -> float:
        """The objective with each block's exact policy in it."""
        exact = []
        for block in self._host.blocks:
            policy = block.solution()
            self._check_sources(block, policy)
            exact += _exact_figures(block, policy)
        changed = {id(variable): builder_of(variable) for variable, _ in exact}
        with _set_to(exact):
            for statement in self._host.written[1:]:
                row = statement.component
                blocks = [
                    changed[id(each)] for each in statement.variables() if id(each) in changed
                ]
                is_affected = any(block is not builder_of(row) for block in blocks)
                if is_affected and not is_switched_off(row):
                    _check_kept(row.name, statement.miss(_TRUE_TOLERANCE))
            return self._host.objective.evaluated()[0]

    def with_gap(self, cost: float, bound: float) -> TrueCost:
        distance = self._host.sign * (cost - bound)
        if distance < -SOLVER_TOLERANCE * self._host.objective.evaluated()[1]:
            raise InputError(
                f"the true objective, {shown(cost)}, is better than the solver's bound, "
                f"{shown(bound)}. Pass the results of the solve whose solution is loaded"
            )
        distance = max(distance, 0.0)
        gap = distance / abs(cost) if cost else math.inf if distance else 0.0
        return TrueCost(cost=float(cost), bound=float(bound), gap=gap)

    def _check_sources(self, block: LinearLotSizingBlockData, policy: Solution) -> None:
        """Without flows, `makes` and `buys` only allow a source, so a host cannot insist on one."""
        unused = {"make": block.buys, "buy": block.makes}.get(policy.sourcing)
        if unused is None or unused.value < 0.5 or _has_flows(block):
            return
        if name := self.gains.against_lowering(unused):
            raise InputError(
                f"through {name}, the model forces or rewards {unused.name}, but that only allows "
                f"a source, and the best policy is to {policy.sourcing} everything. To insist on "
                f"some units from a source, {USE_FLOWS}"
            )


def _has_flows(block: LinearLotSizingBlockData) -> bool:
    return "total_made" in block._formulation


def _exact_figures(
    block: LinearLotSizingBlockData, policy: Solution
) -> list[tuple[VarData, float]]:
    """The block's Vars with the policy's values. Time that was set aside counts, used or not."""
    load = max(policy.machine_load, block.total_load.value or 0.0)
    figures = [(block.total_cost, policy.cost), (block.total_load, load)]
    if _has_flows(block) and policy.sourcing != "idle":
        demand = pyo.value(block.total_made + block.total_bought)
        bought = policy.outsourced_share * demand
        figures += [(block.total_made, demand - bought), (block.total_bought, bought)]
    return figures


@contextmanager
def _set_to(values: list[tuple[VarData, float]]) -> Iterator[None]:
    before = [(variable, variable.value) for variable, _ in values]
    try:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)
        yield
    finally:
        for variable, value in before:
            variable.set_value(value, skip_validation=True)


def _check_kept(name: str, miss: float) -> None:
    if miss:
        raise InputError(
            f"with the blocks' exact policies, {name} is broken by {shown(miss)}. If it only adds "
            "costs up, put that sum in the objective itself. If it is a limit, solve with it "
            "tightened by the blocks' tolerance, and read each block's solution(), which warns if "
            "no policy has the solved made and bought"
        )
