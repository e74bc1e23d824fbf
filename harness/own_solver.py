"""What a user's own solver is given, and how it joins the built-in ones."""

import signal
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.excess import excesses
from hybridlot.formulations.extensions.extended import Evaluation
from hybridlot.formulations.extensions.interface import Extension, Integer, Real, changes_fields
from hybridlot.formulations.item import Item, item_of
from hybridlot.formulations.numbers import Floats
from hybridlot.formulations.parameters import select
from hybridlot.formulations.solution import Status
from hybridlot.harness.scoring import evaluated, out_of_range
from hybridlot.solvers.methods.registry import Solver
from hybridlot.solvers.methods.samplers.box import lot_range
from hybridlot.solvers.methods.samplers.repair import Repair
from hybridlot.solvers.search.curve import lot_bounds
from hybridlot.solvers.search.meter import Answer, Meter, OutOfTime, Policy
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.regions import nearest_allowed


class Problem:
    """One decision on one item, as `compare` hands it to a solver of your own.

    The solver returns `(lot_size, shipments, outsourced_share)`, followed by a dict of the
    extensions' own decisions if there are any. Once the budget or the time limit is spent, the next
    evaluation ends the run, which is credited with the best feasible policy that it tried. Only
    `compare` creates a Problem.

    Attributes
    ----------
    item : Item
        The product to solve for.
    cost_model : str
        The cost model that `cost` uses.
    shipments : tuple of int
        The least and the greatest n allowed. They are equal if n is given.
    outsourced_share : tuple of float
        The least and the greatest π allowed. They are equal if π is given.
    lot_range : tuple of float
        The smallest and the largest lot that the built-in samplers try. Others are allowed too.
    extensions : tuple of Extension
        The item's extensions, which `cost` and `limits` include.
    decisions : dict of str to Real or Integer
        The extensions' own decisions by name, each with its `low`, `high` and `is_whole`.
    max_load : float
        The largest share of the machine's time to spend setting up, making and reworking.
    budget : int or None
        The most evaluations allowed, if there is a limit.
    seed : int
        The seed for any random numbers that the solver draws.

    Examples
    --------
    >>> from hybridlot import compare
    >>> def midpoint(problem):
    ...     n, share = problem.shipments[0], problem.outsourced_share[0]
    ...     return sum(problem.lot_bounds(n, share)) / 2, n, share
    >>> compare(solvers=[midpoint], decisions=["uptime"])["status"].tolist()
    ['feasible']
    """

    def __init__(self, problem: Problems, meter: Meter, seed: int) -> None:
        self._problem, self._meter, self._values = problem, meter, select(problem.items, 0)
        self.item: Item = item_of(self._values)
        self.cost_model: str = problem.cost_model
        self.shipments = int(problem.fewest_shipments[0]), int(problem.most_shipments[0])
        self.outsourced_share = float(problem.least_share[0]), float(problem.most_share[0])
        self.lot_range = lot_range(problem)
        self.extensions: tuple[Extension, ...] = problem.extensions
        self.decisions: dict[str, Real | Integer] = problem.extended().decisions
        self._last: tuple[Policy, str, Evaluation[Floats]] | None = None
        self.max_load = float(problem.max_load[0])
        self.budget: int | None = meter.budget
        self.seed = seed

    def cost(self, lot_size: float, shipments: int, outsourced_share: float, **own: float) -> float:
        """Compute a policy's expected cost per year. This counts as one evaluation.

        A policy that breaks the item's rules or a limit, or leaves no time for its setup, is costed
        too. It earns no credit, and is infeasible as an answer.

        Parameters
        ----------
        lot_size : float
            Q, above 0.
        shipments : int
            n, within the problem's `shipments`.
        outsourced_share : float
            π, within the problem's `outsourced_share`.
        **own : float
            Each of the problem's `decisions`, by name.

        Returns
        -------
        float
            The cost under the problem's cost model.

        Raises
        ------
        InputError
            If an argument is outside the problem's limits.
        """
        policy = self._checked(lot_size, shipments, outsourced_share, own)
        return float(self._evaluated(policy, "cost").cost)

    def limits(
        self, lot_size: float, shipments: int, outsourced_share: float, **own: float
    ) -> dict[str, tuple[float, float]]:
        """Compute the extensions' limits. With `cost` at the same policy, this is one evaluation.

        Parameters
        ----------
        lot_size : float
            Q, above 0.
        shipments : int
            n, within the problem's `shipments`.
        outsourced_share : float
            π, within the problem's `outsourced_share`.
        **own : float
            Each of the problem's `decisions`, by name.

        Returns
        -------
        dict of str to tuple of float
            `(used, available)` for each limit. If an extension changes the item's fields, the
            range of π cannot say what the machine can make, so "machine time" is a limit too.

        Raises
        ------
        InputError
            If an argument is outside the problem's limits.
        """
        found = self._evaluated(self._checked(lot_size, shipments, outsourced_share, own), "limits")
        limits = {name: (float(used), float(most)) for name, (used, most) in found.limits.items()}
        if changes_fields(self.extensions):
            limits["machine time"] = 1 + float(excesses(found, self.max_load)[0]), 1.0
        return limits

    def lot_bounds(self, shipments: int, outsourced_share: float) -> tuple[float, float]:
        """Bound the best lot, with hybridlot's help. This counts as one evaluation.

        The built-in solvers of scope whole get no such help. With extensions nothing is known of
        the best lot, so this returns `lot_range` and counts as no evaluation.

        Parameters
        ----------
        shipments : int
            n, within the problem's `shipments`.
        outsourced_share : float
            π, within the problem's `outsourced_share`.

        Returns
        -------
        tuple of float
            A lower and an upper bound on the best Q for this n and π.

        Raises
        ------
        InputError
            If an argument is outside the problem's limits.
        """
        self._checked(1.0, shipments, outsourced_share, self._lowest)
        if self.extensions:
            return self.lot_range
        limit = self._problem.max_load[0]
        low, high = lot_bounds(self._values, shipments, outsourced_share, self.cost_model, limit)
        self._meter.watch(1, *np.array([[np.nan], [shipments], [outsourced_share]]))
        return low, high

    @np.errstate(all="ignore")
    def nearest_allowed(
        self, lot_size: float, outsourced_share: float, **own: float
    ) -> tuple[float, float]:
        """Move a lot and a share to nearby ones that are feasible. This is not an evaluation.

        They obey the item's rules, and leave time for the setup within `max_load`. The share stays
        as it is if it is given, or if it is 0 or 1 and some lot is allowed with it. They may
        still break an extension's `limits`.

        Parameters
        ----------
        lot_size : float
            Q, above 0.
        outsourced_share : float
            π, within the problem's `outsourced_share`.
        **own : float
            Any of the problem's `decisions` that change the item. The others may be left out.

        Returns
        -------
        tuple of float
            A feasible Q and π. Everything is bought if no mix is found near the one asked for.

        Raises
        ------
        InputError
            If an argument is outside the problem's limits.
        """
        policy = self._checked(lot_size, self.shipments[0], outsourced_share, self._lowest | own)
        for share in (policy.outsourced_share, self.outsourced_share[1]):
            lot = policy.lot_size
            if changes_fields(self.extensions):
                start = np.array([list(replace(policy, outsourced_share=share))]).T
                lot, _, share, *_ = Repair(self._problem).nearest(start)[:, 0]
            elif self._problem.limits_lots:
                lot, share = nearest_allowed(self._problem, lot, share)
            if np.isfinite(lot):
                break
        return float(lot), float(share)

    @property
    def _lowest(self) -> dict[str, float]:
        return {name: decision.low for name, decision in self.decisions.items()}

    def _checked(self, lot: float, n: float, share: float, own: Mapping[str, float]) -> Policy:
        policy = Policy(lot, n, share, _in_order(own, self.decisions))
        if reason := out_of_range(self._problem, policy):
            raise InputError(reason)
        return Policy.of(policy)

    def _evaluated(self, policy: Policy, asked: str) -> Evaluation[Floats]:
        """The cost and the limits of one policy, asked for one after the other, count once."""
        last, self._last = self._last, None
        if last and last[0] == policy and last[1] != asked:
            return last[2]
        self._meter.watch(1, *np.array([list(policy)]).T)
        self._last = policy, asked, evaluated(self._problem, policy)
        return self._last[2]


OwnSolver = Callable[
    [Problem], tuple[float, int, float] | tuple[float, int, float, Mapping[str, float]]
]


def _in_order(own: Mapping[str, float], names: Collection[str]) -> tuple[float, ...]:
    if set(own) != set(names):
        given, wanted = (", ".join(map(str, each)) or "none" for each in (own, names))
        raise InputError(f"the own decisions given are {given}; the extensions have {wanted}")
    return tuple(own[name] for name in names)


def as_solver(own: OwnSolver, time_limit: float) -> Solver:
    def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
        with _alarm(time_limit):
            answer = own(posed := Problem(problem, meter, seed))
        return Answer(_policy_in(answer, list(posed.decisions)), Status.FEASIBLE)

    return solve


def _policy_in(answer: object, names: list[str]) -> Policy:
    values = list(answer) if isinstance(answer, Iterable) else []
    if len(values) == 4 and isinstance(values[3], Mapping):
        values[3:] = _in_order(values[3], names)
    if len(values) != 3 + len(names):
        own = f", {{{', '.join(f'{name!r}: ...' for name in names)}}}" * bool(names)
        raise InputError(
            f"it returned {answer!r}; a solver must return "
            f"(lot_size, shipments, outsourced_share{own})"
        )
    return Policy(values[0], values[1], values[2], tuple(values[3:]))


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Stop a solver that hangs between evaluations, where the timer is free to be used."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not (in_main_thread and hasattr(signal, "setitimer")) or any(
        signal.getitimer(signal.ITIMER_REAL)
    ):
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime

    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
