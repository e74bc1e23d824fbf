"""What a user's own solver is given, and how it joins the built-in ones."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.formula import policy_cost
from hybridlot.formulations.item import Item, item_of, select
from hybridlot.formulations.solution import Status
from hybridlot.harness.scoring import out_of_range
from hybridlot.solvers.methods.registry import Solver
from hybridlot.solvers.search.curve import lot_bounds
from hybridlot.solvers.search.meter import Answer, Meter, OutOfTime, Policy
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.regions import nearest_allowed


class Problem:
    """One decision on one item, as `compare` hands it to a solver of your own.

    The solver returns `(lot_size, shipments, outsourced_share)`. Once the budget or the time limit
    is spent, the next evaluation ends the run, which is credited with the best policy it tried.
    Only `compare` creates a Problem.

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
        self.max_load = float(problem.max_load[0])
        self.budget: int | None = meter.budget
        self.seed = seed

    def cost(self, lot_size: float, shipments: int, outsourced_share: float) -> float:
        """Compute a policy's expected cost per year. This counts as one evaluation.

        A lot that breaks the item's rules, or leaves no time for its setup, is costed too. It earns
        no credit, and is infeasible as an answer.

        Parameters
        ----------
        lot_size : float
            Q, above 0.
        shipments : int
            n, within the problem's `shipments`.
        outsourced_share : float
            π, within the problem's `outsourced_share`.

        Returns
        -------
        float
            The cost under the problem's cost model.

        Raises
        ------
        InputError
            If an argument is outside the problem's limits.
        """
        self._check(Policy(lot_size, shipments, outsourced_share))
        lot, n, share = np.array([[lot_size], [shipments], [outsourced_share]], dtype=float)
        self._meter.watch(1, lot, n, share)
        return float(policy_cost(self._values, lot[0], n[0], share[0], self.cost_model))

    def lot_bounds(self, shipments: int, outsourced_share: float) -> tuple[float, float]:
        """Bound the best lot, as for the built-in solvers. This counts as one evaluation.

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
        self._check(Policy(1.0, shipments, outsourced_share))
        limit = self._problem.max_load[0]
        low, high = lot_bounds(self._values, shipments, outsourced_share, self.cost_model, limit)
        self._meter.watch(1, *np.array([[np.nan], [shipments], [outsourced_share]]))
        return low, high

    @np.errstate(all="ignore")
    def nearest_allowed(self, lot_size: float, outsourced_share: float) -> tuple[float, float]:
        """Move a lot and a share to nearby ones that are feasible. This is not an evaluation.

        They obey the item's rules, and leave time for the setup within `max_load`. The share stays
        as it is if it is given, or if it is 0 or 1 and some lot is allowed with it.

        Parameters
        ----------
        lot_size : float
            Q, above 0.
        outsourced_share : float
            π, within the problem's `outsourced_share`.

        Returns
        -------
        tuple of float
            A feasible Q and π. Everything is bought if no mix is found near the one asked for.

        Raises
        ------
        InputError
            If an argument is outside the problem's limits.
        """
        self._check(Policy(lot_size, self.shipments[0], outsourced_share))
        lot, share = float(lot_size), float(outsourced_share)
        if self._problem.limits_lots:
            lot, share = nearest_allowed(self._problem, lot, share)
        if not np.isfinite(lot):
            lot, share = nearest_allowed(self._problem, float(lot_size), self.outsourced_share[1])
        return float(lot), float(share)

    def _check(self, policy: Policy) -> None:
        if reason := out_of_range(self._problem, policy):
            raise InputError(reason)


OwnSolver = Callable[[Problem], tuple[float, int, float]]


def as_solver(own: OwnSolver, time_limit: float) -> Solver:
    def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
        with _alarm(time_limit):
            answer = own(Problem(problem, meter, seed))
        try:
            lot_size, shipments, share = answer
            return Answer(Policy(lot_size, shipments, share), Status.FEASIBLE)
        except (TypeError, ValueError):
            raise InputError(
                f"it returned {answer!r}; a solver must return "
                "(lot_size, shipments, outsourced_share)"
            ) from None

    return solve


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
