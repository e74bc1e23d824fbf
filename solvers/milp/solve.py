"""Solving a large MILP of linear blocks: a bound, then plans from few pieces, then the proof.

A MILP solver spends most of its time looking for a plan among thousands of pieces. Those near the
demands of a good relaxation nearly always hold one that is as good. Without the host's Vars that no
relaxation uses, they are searched in seconds. Such a search gives no bound: only the tree and the
whole model do.
"""

import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from pyomo.core.base.block import BlockData

from hybridlot.formulations.checks import POSITIVE, SHARE, shown
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.formulations.numbers import Array
from hybridlot.solvers.bridge.highs import HighsOptions, Milp, MilpResult, configured
from hybridlot.solvers.milp.branching import PieceTree
from hybridlot.solvers.milp.certificate import Certifier, TrueCost
from hybridlot.solvers.milp.host import Host
from hybridlot.solvers.milp.program import HostProgram

# The shares of the time limit at which the first three steps stop.
_TREE_ENDS, _FIRST_PLANS_END, _PLANS_END = 0.4, 0.75, 0.95
# The tree also stops when a round of branchings gains less than this share of the gap. Then many
# blocks are mixed at once, and HiGHS's cuts do better.
_BRANCHINGS_A_ROUND, _LEAST_GAIN = 10, 0.1
_RELAXATIONS = 10  # the most to search near. Which of them holds the best plan is largely luck
_NARROW, _WIDE = 1.15, 1.3  # the factors by which a block's demand may move
_PLAN_TIME, _PLAN_GAP = 0.25, 0.25  # of the time limit and of the gap, for each search
# These searches are short, so they need more heuristics than HiGHS's 0.05, and no second start.
_PLAN_OPTIONS = {"mip_heuristic_effort": 0.3, "mip_allow_restart": False}
_ERROR_MARGIN = 1.2  # a better plan may have this much more error from its blocks than the last
_LEAST_GAP = 1 / 10  # of the gap: HiGHS is never asked for less, even if the blocks use it all up
# These cut plans off or drop the integers, so HiGHS's bound or plan would not be the model's.
_UNSAFE_OPTIONS = ("objective_bound", "objective_target", "solve_relaxation", "solver")


def solve_milp(
    model: BlockData,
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
        tree, near = PieceTree(self._program, self._left), self._program.near
        is_rising = self._branch(tree, _TREE_ENDS)
        if self._bound == np.inf:
            return
        pool = tree.relaxations
        for done, relaxed in enumerate(pool[:_RELAXATIONS]):
            is_tight = done and self._best is None  # then a plan may need Vars outside the pool
            self._search(near(relaxed, _NARROW, () if is_tight else pool), _FIRST_PLANS_END, None)
        if self._best is not None:
            wide = near(self._best, _WIDE, [self._best, *pool], hybrids=True)
            self._search(wide, _PLANS_END, self._best)
            self._search(near(self._best, _NARROW), _PLANS_END, self._best)
            if is_rising:
                self._branch(tree, 1.0)
        if self._best is None or (self._left() and not self._is_done()):
            error = self._gap / 2 if self._best is None else self._found(self._value()).gap
            allowed = max(self._gap - _ERROR_MARGIN * error, _LEAST_GAP * self._gap)
            options = {"mip_rel_gap": allowed, **self._options, "time_limit": self._left()}
            self._keep_all(self._program.milp.minimise(options, self._best, self._keep_all))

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

    def _branch(self, tree: PieceTree, until: float) -> bool:
        """Whether the bound was still rising quickly at that share of the time limit."""
        while True:
            self._bound = before = tree.bound
            for _ in range(_BRANCHINGS_A_ROUND):
                if self._is_done() or not self._left(until):
                    return True
                if not tree.branch():
                    return False
                self._bound = tree.bound
            if tree.bound - before <= _LEAST_GAIN * self._gap * abs(before):
                return False

    def _search(self, part: Milp, until: float, start: Array | None) -> None:
        """Look for a better plan in a part of the program."""
        seconds = min(self._left(until), _PLAN_TIME * self._time_limit)
        if seconds and not self._is_done():
            cutoff = self._value() if start is None else np.inf
            aims = {"mip_rel_gap": _PLAN_GAP * self._gap, "objective_bound": cutoff}
            options = {**_PLAN_OPTIONS, **aims, **self._options, "time_limit": seconds}
            self._keep(part.minimise(options, start, self._keep))

    def _keep_all(self, whole: MilpResult) -> None:
        self._status = whole.status
        if whole.bound < np.inf or self._best is None:  # else only rounding made it infeasible
            self._bound = max(self._bound, whole.bound)
        self._keep(whole)

    def _keep(self, found: MilpResult) -> None:
        values = found.values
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
