"""Solving a large MILP of linear blocks: a good plan from few pieces first, and then the proof.

A MILP solver spends most of its time looking for a plan among thousands of pieces. Those near the
linear relaxation's demands nearly always hold one that is as good, and are searched in seconds.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from hybridlot.formulations.checks import POSITIVE, SHARE
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.solvers.bridge.highs import Milp
from hybridlot.solvers.linear.block import LinearLotSizingBlockData
from hybridlot.solvers.linear.host import blocks_in, objective_of
from hybridlot.solvers.linear.value import HYBRID
from hybridlot.solvers.milp.certificate import TrueCost, true_cost

# The factor by which a block's demand may move, and whether every block may turn hybrid.
_NEIGHBOURHOODS = ((1.15, False), (1.5, False), (1.3, True), (2.0, False))
_TIME_FOR_PLANS = 0.45  # the share of the time limit that they may take in all


def solve_milp(model: Any, gap: float = 2e-3, time_limit: float = 300.0) -> TrueCost:
    """Solve a model of LinearLotSizingBlocks with HiGHS, until its true gap is small enough.

    Any MILP solver can take such a model. On a large one, this finds a good plan much sooner, as
    it looks first among the pieces near the linear relaxation. The bound is for the whole model.

    Parameters
    ----------
    model : pyomo.core.Block
        A linear model with one active objective. The best plan found is loaded into it.
    gap : float, default 2e-3
        The gap to aim for, between the plan's true cost and the bound. It includes the blocks'
        own error, so it should be above their tolerance.
    time_limit : float, default 300
        The seconds, roughly, after which to stop with the best plan and bound so far.

    Returns
    -------
    TrueCost
        As from `true_cost`. Its `gap` is the one that was reached.

    Raises
    ------
    InputError
        If the model is not linear, or has no feasible plan.
    SolverError
        If no plan was found in time, or the model is unbounded.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from hybridlot import PAPER_EXAMPLE
    >>> from hybridlot.plugin import LinearLotSizingBlock
    >>> model = pyo.ConcreteModel()
    >>> model.lots = LinearLotSizingBlock([1, 2], item=PAPER_EXAMPLE)
    >>> model.machine = pyo.Constraint(expr=sum(model.lots[:].machine_load) <= 0.5)
    >>> model.total = pyo.Objective(expr=sum(model.lots[:].cost))
    >>> round(solve_milp(model).cost, 2)
    24063.92
    """
    gap, time_limit = SHARE.check("gap", gap), POSITIVE.check("time_limit", time_limit)
    deadline, time_for_proof = time.perf_counter() + time_limit, (1 - _TIME_FOR_PLANS) * time_limit

    def left() -> float:
        return max(deadline - time.perf_counter(), 0.01)

    search = _Search(model)
    program = search.program
    relaxed = replace(program, is_integer=0 * program.is_integer).minimise(time_limit=left())
    search.bound = relaxed.bound
    for reach, hybrids in _NEIGHBOURHOODS if relaxed.values is not None else ():
        if search.reaches(gap) or (seconds := left() - time_for_proof) <= 0:
            break
        near = replace(search.lean, most=search.most_near(relaxed.values, reach, hybrids))
        found = near.minimise(
            search.best, mip_rel_gap=gap / 8, time_limit=seconds, mip_heuristic_effort=0.5
        )
        search.offer(search.completed(found.values))
    if search.bound < np.inf and not search.reaches(gap):
        # What the blocks' own error leaves of the gap.
        own = search.found(search.value()).gap if search.best is not None else gap / 2
        allowed = max(gap - 1.2 * own, gap / 10)
        whole = program.minimise(search.best, mip_rel_gap=allowed, time_limit=left())
        search.bound = max(search.bound, whole.bound)
        search.offer(whole.values)

    if search.best is not None:
        return search.found(min(search.bound, search.value()))
    if search.bound == np.inf:
        raise InputError("the model is infeasible: no plan meets all of its constraints")
    why = "it is unbounded or badly scaled" if left() > 0.01 else "the time limit passed first"
    raise SolverError(f"HiGHS found no plan for the model, as {why}")


class _Search:
    """The model as a program to minimise, with the best values and the bound so far."""

    def __init__(self, model: Any) -> None:
        self._model, self.bound = model, -np.inf
        self.best: np.ndarray | None = None
        self.program, self._variables, rows, self._sign = _program_of(model)
        column = {id(variable): at for at, variable in enumerate(self._variables)}
        self._blocks, extras = [], set()
        for block in blocks_in(model):
            if isinstance(block, LinearLotSizingBlockData):
                extras.add(id(block.component("disaggregation")))
                own = [*block.chosen.values(), *block.along.values()]
                if own and all(id(variable) in column for variable in own):
                    columns = np.reshape([column[id(variable)] for variable in own], (2, -1))
                    self._blocks.append((block._pieces, columns))
        # The disaggregation helps the bound, and only slows the search for a plan.
        is_extra = np.array([id(row.parent_block()) in extras for row in rows])
        self._is_decision = np.array(
            [id(each.parent_block()) not in extras for each in self._variables]
        )
        low, high = (
            np.where(is_extra, end, own)
            for end, own in ((-np.inf, self.program.low), (np.inf, self.program.high))
        )
        self.lean = replace(self.program, low=low, high=high)

    def completed(self, values: np.ndarray | None) -> np.ndarray | None:
        """A solution of the lean program, with the disaggregation filled in."""
        if values is None or self.program.objective(values) >= self.value():
            return None
        program, given = self.program, self._is_decision & self.program.is_integer
        least, most = (
            np.where(given, np.rint(values), own) for own in (program.least, program.most)
        )
        return replace(program, least=least, most=most).minimise().values

    def value(self) -> float:
        return np.inf if self.best is None else self.program.objective(self.best)

    def offer(self, values: Any) -> None:
        if values is not None and self.program.objective(values) < self.value():
            self.best = values
            whole = np.where(self.program.is_integer, np.rint(values), values)
            for variable, value in zip(self._variables, whole.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)

    def found(self, bound: float) -> TrueCost:
        return true_cost(self._model, self._sign * bound)

    def reaches(self, gap: float) -> bool:
        if self.best is None or self.value() - self.bound > gap * abs(self.value()):
            return False
        return self.found(self.bound).gap <= gap

    def most_near(self, relaxed: Any, reach: float, hybrids: bool) -> np.ndarray:
        """Upper bounds that rule out the pieces far from the relaxation and from the best plan."""
        most = self.program.most.copy()
        points = np.array([relaxed] if self.best is None else [relaxed, self.best])
        for pieces, (chosen, along) in self._blocks:
            weight, width = points[:, chosen], pieces.most_demand - pieces.least_demand
            served, used = weight * pieces.least_demand + points[:, along] * width, weight > 1e-6
            demands = np.concatenate([served[used] / weight[used], served.sum(axis=1)])[:, None]
            near = (pieces.most_demand * reach >= demands) & (
                pieces.least_demand <= demands * reach
            )
            kinds = set(pieces.sourcing[used.any(axis=0)].tolist())
            may_mix = hybrids or len(kinds) > 1 or HYBRID in kinds
            kept = (near & (demands > 0)).any(axis=0) & ((pieces.sourcing != HYBRID) | may_mix)
            most[chosen[~(kept | used.any(axis=0))]] = 0
        return most


def _program_of(model: Any) -> tuple[Milp, list[Any], list[Any], int]:
    """Also gives each column's variable, each row's constraint, and -1 if the model maximises."""
    objective = objective_of(model)
    compiler = LinearStandardFormCompiler()
    is_new = "format" in compiler.CONFIG  # Pyomo 6.11 renamed the option
    mixed = {"format": "MIXED_STANDARD_FORM"} if is_new else {"mixed_form": True}
    try:
        form = compiler.write(model, set_sense=pyo.minimize, **mixed)
    except (ValueError, PyomoException) as error:
        raise InputError(f"solve_milp needs a feasible, linear model: {error}") from None
    for variable in form.columns:
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"{variable.name} has a domain with steps; use integers or reals")
    least, most = np.array([each.bounds for each in form.columns], dtype=float).reshape(-1, 2).T
    side, limit = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    program = Milp(
        costs=form.c.toarray()[0],
        least=np.fmax(least, -np.inf),
        most=np.fmin(most, np.inf),
        is_integer=np.array([each.is_integer() for each in form.columns]),
        matrix=form.A.tocsc(),
        low=np.where(side > 0, -np.inf, limit),
        high=np.where(side < 0, np.inf, limit),
        offset=float(form.c_offset[0]),
    )
    return (
        program,
        list(form.columns),
        [row.constraint for row in form.rows],
        int(objective.sense),
    )
