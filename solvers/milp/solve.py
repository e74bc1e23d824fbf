"""Solving a large MILP of linear blocks: a bound, then plans from few pieces, then the proof.

A MILP solver spends most of its time looking for a plan among thousands of pieces. Those near the
demands of a good relaxation nearly always hold one that is as good, and are searched in seconds.
Such a search gives no bound: only the tree and the whole model do.
"""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from hybridlot.formulations.checks import POSITIVE, SHARE, shown
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.solution import SOURCINGS
from hybridlot.solvers.bridge.highs import HighsOptions, Milp, MilpResult, configured
from hybridlot.solvers.milp.branching import USED, PieceTree
from hybridlot.solvers.milp.certificate import Certifier, TrueCost
from hybridlot.solvers.milp.host import Host
from hybridlot.solvers.milp.program import HostProgram

_TREE_ENDS = 0.4  # the share of the time limit at which the tree stops
# It also stops when a round of branchings gains less than this share of the gap. Then many blocks
# are mixed at once, and HiGHS's cuts do better.
_BRANCHINGS_A_ROUND, _LEAST_GAIN = 10, 0.1
# The factor by which a block's demand may move, and whether every block may turn hybrid.
_NEIGHBOURHOODS = ((1.15, False), (1.5, False), (1.3, True), (2.0, False))
_PLANS_END = 0.75  # the share of the time limit at which they stop
_PLAN_GAP = 1 / 8  # of the gap, for each of them
_PLAN_EFFORT = 0.5  # HiGHS's share of work for heuristics there; its default is 0.05
_ERROR_MARGIN = 1.2  # a better plan may have this much more error from its blocks than the last
_LEAST_GAP = 1 / 10  # of the gap: HiGHS is never asked for less, even if the blocks use it all up
_HYBRID = SOURCINGS.index("hybrid")
# These cut plans off or drop the integers, so HiGHS's bound or plan would not be the model's.
_UNSAFE_OPTIONS = ("objective_bound", "objective_target", "solve_relaxation", "solver")


def solve_milp(
    model: Any,
    gap: float = 2e-3,
    time_limit: float = 300.0,
    *,
    options: HighsOptions | None = None,
) -> TrueCost:
    """Solve a model of LinearLotSizingBlocks with HiGHS, until its true gap is small enough.

    Any MILP solver can take such a model. On a large one, this is quicker: it branches on sets of
    pieces for a bound, and looks for plans among the pieces near that relaxation.

    Parameters
    ----------
    model : pyomo.core.Block
        A linear model with one active objective. The best plan found is loaded into it.
    gap : float, default 2e-3
        The gap to aim for, between the plan's true cost and the bound. It includes the blocks'
        own error, so it should be above their tolerance.
    time_limit : float, default 300
        The seconds, roughly, after which to stop with the best plan and bound so far.
    options : mapping, optional
        HiGHS's options, such as `{"threads": 4, "output_flag": True}`. They apply to each MILP
        that is solved on the way, in place of this function's own.

    Returns
    -------
    TrueCost
        As from `true_cost`. Its `gap` is the one that was reached.

    Raises
    ------
    InputError
        If the model is not linear, has a number that is not finite, has no feasible plan, or is
        one that `true_cost` refuses; or if HiGHS does not know an option.
    SolverError
        If no plan was found in time, or the model is unbounded.
    KeyboardInterrupt
        On Ctrl-C. The best plan so far is loaded first, and a note gives its cost and the bound.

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
    started = time.perf_counter()
    gap, time_limit = SHARE.check("gap", gap), POSITIVE.check("time_limit", time_limit)
    own = _checked({} if options is None else options)
    time_limit = min(time_limit, float(own.pop("time_limit", time_limit)))
    search = _HostSearch(Host(model), gap, started, time_limit, own)
    try:
        search.run()
    except KeyboardInterrupt as interrupt:
        with suppress(InputError):
            interrupt.add_note(search.progress())
        raise
    return search.answer()


def _checked(options: HighsOptions) -> dict[str, bool | int | float | str]:
    if not isinstance(options, Mapping):
        raise InputError(f"options is {shown(options)}; it must be a dict of HiGHS's options")
    for name in _UNSAFE_OPTIONS:
        if name in options:
            raise InputError(
                f"solve_milp cannot take the option {name}, as its proof would be lost"
            )
    configured(options)
    return dict(options)


class _HostSearch:
    """`_best` and `_bound` are valid at every moment. Both are for a program that minimises."""

    def __init__(
        self, host: Host, gap: float, started: float, time_limit: float, options: HighsOptions
    ) -> None:
        self._sign, self._certifier, self._program = host.sign, Certifier(host), HostProgram(host)
        self._certifier.gains.check_costs()
        self._gap, self._started, self._time_limit = gap, started, time_limit
        self._options, self._status = options, ""
        self._bound = -np.inf
        self._best: Array | None = None
        self._true_cost: float | None = None  # of the best plan, once it has been needed

    def run(self) -> None:
        relaxed = self._relax()
        if self._bound == np.inf:
            return
        for reach, hybrids in _NEIGHBOURHOODS:
            if relaxed is None or self._is_done() or not (seconds := self._left(_PLANS_END)):
                break
            near = replace(self._program.lean, most=self._most_near(relaxed, reach, hybrids))
            aims = {"mip_rel_gap": _PLAN_GAP * self._gap, "mip_heuristic_effort": _PLAN_EFFORT}
            self._keep_plan(self._minimise(near, seconds, aims, self._keep_plan))
        if not self._is_done():
            error = self._gap / 2 if self._best is None else self._found(self._value()).gap
            allowed = max(self._gap - _ERROR_MARGIN * error, _LEAST_GAP * self._gap)
            aims = {"mip_rel_gap": allowed}
            self._keep_all(self._minimise(self._program.milp, self._left(), aims, self._keep_all))

    def answer(self) -> TrueCost:
        if self._best is not None:
            return self._found(self._bound)
        if self._bound == np.inf:
            raise InputError("the model is infeasible: no plan meets all of its constraints")
        raise SolverError(f"HiGHS found no plan for the model; it ended with: {self._status}")

    def progress(self) -> str:
        if self._best is None:
            return "solve_milp had found no plan yet, and the model is as it was."
        self._program.load(self._best)  # the interrupt may have cut this short
        return f"solve_milp has loaded its best plan so far: {self.answer()}"

    def _left(self, share: float = 1.0) -> float:
        return max(self._started + share * self._time_limit - time.perf_counter(), 0.0)

    def _relax(self) -> Array | None:
        tree = PieceTree(self._program, self._left)
        self._bound = before = tree.bound
        for done in count(1):
            if not self._left(_TREE_ENDS) or not tree.branch():
                break
            self._bound = tree.bound
            if done % _BRANCHINGS_A_ROUND == 0:
                if tree.bound - before <= _LEAST_GAIN * self._gap * abs(before):
                    break
                before = tree.bound
        return tree.values

    def _minimise(
        self, milp: Milp, seconds: float, aims: HighsOptions, keep: Callable[[MilpResult], None]
    ) -> MilpResult:
        return milp.minimise({**aims, **self._options, "time_limit": seconds}, self._best, keep)

    def _keep_all(self, whole: MilpResult) -> None:
        self._status = whole.status
        if whole.bound < np.inf or self._best is None:  # else only rounding made it infeasible
            self._bound = max(self._bound, whole.bound)
        self._keep(whole.values)

    def _keep_plan(self, lean: MilpResult) -> None:
        """Fill in the variables of the rows that the lean program lacks."""
        milp, given = self._program.milp, self._program.is_decision
        if lean.values is not None and milp.objective(lean.values) < self._value():
            whole = np.rint(lean.values)
            least, most = np.where(given, whole, milp.least), np.where(given, whole, milp.most)
            self._keep(replace(milp, least=least, most=most).minimise({"threads": 1}).values)

    def _keep(self, values: Array | None) -> None:
        if values is not None and self._program.milp.objective(values) < self._value():
            self._best, self._true_cost = values, None
            self._program.load(values)

    def _value(self) -> float:
        return np.inf if self._best is None else self._program.milp.objective(self._best)

    def _found(self, bound: float) -> TrueCost:
        if self._true_cost is None:
            self._true_cost = self._certifier.cost()
        return self._certifier.with_gap(self._true_cost, self._sign * min(bound, self._value()))

    def _is_done(self) -> bool:
        if self._best is None or self._value() - self._bound > self._gap * abs(self._value()):
            return False
        return self._found(self._bound).gap <= self._gap

    def _most_near(self, relaxed: Array, reach: float, hybrids: bool) -> Array:
        """Upper bounds that rule out the pieces far from the relaxation and from the best plan."""
        most = self._program.milp.most.copy()
        points = np.array([relaxed] if self._best is None else [relaxed, self._best])
        for choice in self._program.choices:
            low, high, weight = choice.least_demand, choice.most_demand, points[:, choice.columns]
            used = (weight > USED).any(axis=0)
            # The bands in use, and the demand that they add up to.
            starts = np.concatenate([low[used], weight @ low])[:, None]
            ends = np.concatenate([high[used], weight @ high])[:, None]
            near = ((high * reach >= starts) & (low <= ends * reach) & (ends > 0)).any(axis=0)
            kinds = set(choice.sourcing[used].tolist())
            may_mix = hybrids or len(kinds) > 1 or _HYBRID in kinds
            kept = near & ((choice.sourcing != _HYBRID) | may_mix)
            most[choice.columns[~(kept | used)]] = 0
        return most
