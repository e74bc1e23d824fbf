"""Deciding what to outsource when the machine cannot make everything."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS, POSITIVE, Range, shown
from hybridlot.formulations.errors import InputError, SolverError
from hybridlot.formulations.extensions.interface import Extension, refuse_extensions
from hybridlot.formulations.item import Item
from hybridlot.formulations.solution import Status
from hybridlot.formulations.wording import as_html, as_text
from hybridlot.solvers.many import solve_table, table_of
from hybridlot.solvers.planning.figures import PlanFigures
from hybridlot.solvers.planning.lagrangian import Relaxation, relax
from hybridlot.solvers.planning.shared_machine import SharedMachine
from hybridlot.solvers.planning.wording import POINT, answer, keep_baseline
from hybridlot.solvers.search.problem import check_options
from hybridlot.solvers.search.selection import Selection
from hybridlot.solvers.search.sourcing import TOLERANCE
from hybridlot.solvers.table import Table, cost_model_of, frame_of

DEFAULT_TOLERANCE, DEFAULT_TIME_LIMIT = 1e-4, 60.0
# Up to this many items, it usually costs little to go ten times further than the tolerance asks.
_FEW_ITEMS = 100
# Setups always take some time, so the load before them is not quite enough. With a smaller share
# than this to spare, the price is so high that rounding alone would hold the gap open.
_SPARE_FOR_SETUPS = 3e-6
_MARGIN = 1e-9  # taken off the bound, for the rounding of sums
_CAPACITY = Range("a number of machines, 0 or more, such as 0.85", includes_high=True)
_TOLERANCE = Range("a number from 1e-8 to 1", low=1e-8, high=1, includes_high=True)
_MOST_LISTED = 5
INSTEAD_OF_A_PLAN = (
    "give them to a LinearLotSizingBlock for each item, limit the sum of the blocks' machine_load "
    "and call solve_milp; or use solve_many with a max_load for each item"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(PlanFigures):
    """The result of `plan`: a policy for each item on a shared machine.

    Attributes
    ----------
    items : pandas.DataFrame
        One row for each item, with the columns that `solve_many` returns.
    cost : float
        The total expected cost per year.
    lower_bound : float
        No plan that fits the capacity costs less than this.
    gap : float
        The relative optimality gap, 1 - lower_bound/cost.
    shadow_price : float
        The marginal value of machine time, in money per year for one whole machine. Where cost
        falls in steps as capacity grows, it is an average over them.
    machine_load : float
        The total load of all items, in machines: setting up, making and reworking.
    repair_load : float
        The machine's expected time in repair, as a share of the year. It comes on top of
        `machine_load`, and counts failures as the cost model does.
    unlimited_cost : float
        The total cost per year if capacity were unlimited.
    status : str
        "optimal" if `gap` is within the tolerance, and otherwise "time_limit" or "feasible".
    """

    def __str__(self) -> str:
        return as_text(answer(self))

    def _repr_html_(self) -> str:
        return as_html(answer(self))


def plan(
    frame: pd.DataFrame | Iterable[Item],
    capacity: float = 0.85,
    cost_model: str | None = None,
    *,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float = DEFAULT_TIME_LIMIT,
    extensions: Iterable[Extension] = (),
) -> Plan:
    """Find the policies with the least total cost for items that share one machine.

    The plan shares out the machine's capacity. It is not a schedule.

    Parameters
    ----------
    frame : pandas.DataFrame or iterable of Item
        One row for each item, as for `solve_many`.
    capacity : float, default 0.85
        The largest total machine load allowed, setups included. 1 is all of one machine's time.
    cost_model : {"paper", "corrected", "full"}, optional
        As for `solve`. The default is the model in the table's `cost_model` column, if it has
        one, and otherwise "paper".
    max_shipments : int, default 100
        The largest n to consider, from 1 to 10,000.
    tolerance : float, default 1e-4
        The relative optimality gap at which the search stops, from 1e-8 to 1.
    time_limit : float, default 60
        The seconds, roughly, after which the search stops with the best plan found so far.
    extensions : iterable of Extension, optional
        None can be planned. The error for any says what to use.

    Returns
    -------
    Plan
        The policies, their total cost, a lower bound on it and the shadow price of capacity.

    Raises
    ------
    InputError
        If an argument is out of range, a row is bad, or the work that cannot be bought already
        exceeds the capacity.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> two = plan([PAPER_EXAMPLE, PAPER_EXAMPLE], capacity=0.5)
    >>> sorted(two.items["sourcing"]), round(two.cost, 2)
    (['buy', 'make'], 24063.92)
    """
    refuse_extensions(extensions, "plan", INSTEAD_OF_A_PLAN)
    return Planner(frame_of(frame), cost_model, max_shipments).plan(capacity, tolerance, time_limit)


class Planner:
    """Items that have been checked and solved alone, ready to be planned at any capacity."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        frame: pd.DataFrame,
        cost_model: str | None,
        max_shipments: int,
        labels: Sequence[str] | None = None,
    ) -> None:
        table, model = Table(frame), cost_model_of(frame, cost_model)
        if frame.empty:
            raise InputError("there are no items to plan; the table must have at least one row")
        self._table, self._frame, self._labels = table, frame, labels
        self._options = check_options(None, None, 1.0, max_shipments, model)
        self.alone = self._complete(solve_table(table, self._options), "")
        problems = table.problems(slice(None), self._options)[0]
        self._active = np.flatnonzero(~problems.is_idle)
        self._problems = problems.select(self._active)
        self.machine = machine = SharedMachine(self._problems, 0, TOLERANCE)
        spare = _SPARE_FOR_SETUPS * machine.is_endless.any()
        self.least_capacity = float(machine.least_load.sum() * (1 + spare))

    def _label(self, row: int) -> str:
        name = self._frame["name"].iloc[row] if "name" in self._frame else None
        named = f" ({name})" if isinstance(name, str) and name else ""
        return self._labels[row] if self._labels else f"row {self._frame.index[row]}{named}"

    def _complete(self, items: pd.DataFrame, context: str) -> pd.DataFrame:
        if bad := np.flatnonzero(items["reason"] != "").tolist():
            faults = [
                f"{self._label(row)}: {items['reason'].iloc[row]}" for row in bad[:_MOST_LISTED]
            ]
            more = [f"{len(bad) - _MOST_LISTED:,} more rows are bad"] * (len(bad) > _MOST_LISTED)
            reasons = ". ".join([*faults, *more])
            raise InputError(f"{context}{reasons}. A plan cannot leave a row out")
        return items

    @np.errstate(all="ignore")
    def plan(self, capacity: float, tolerance: float, time_limit: float) -> Plan:
        deadline = time.perf_counter() + POSITIVE.check("time_limit", time_limit)
        capacity = _CAPACITY.check("capacity", capacity)
        tolerance = _TOLERANCE.check("tolerance", tolerance)
        is_small = len(self._active) <= _FEW_ITEMS
        widest = tolerance - 2 * _MARGIN
        aim = widest / 10 if is_small else widest
        machine = SharedMachine(
            self._problems, capacity, TOLERANCE if is_small else aim / 1000, deadline
        )
        if not machine.fits(np.array(self.least_capacity)):
            digits = 5 - math.floor(math.log10(self.least_capacity))
            enough = math.ceil(self.least_capacity * (1 - 1e-13) * 10**digits) / 10**digits
            raise InputError(
                f"capacity is {shown(machine.capacity)}, but the work that cannot be bought "
                "(items with no supplier, or a fixed outsourced_share) already exceeds it; the "
                f"least capacity that would do is {shown(enough)} ({shown(100 * enough)}%)"
            )
        items, unlimited = self.alone, self.unlimited()
        bound = wider_bound = float(unlimited.bounds(0).sum())
        price = 0.0
        if not machine.fits(unlimited.load):
            relaxed = relax(machine, {0.0: unlimited})
            price, wider_bound = relaxed.price, relaxed.bound_for(capacity + POINT)
            best, bound = _best_plan(machine, relaxed, aim, widest)
            items = self._complete(self._items_of(best, unlimited), "within this capacity, ")

        cost = float(items["cost"].sum())
        bound = min(bound, cost) * (1 - _MARGIN)
        gap = 1 - bound / cost if cost else 0.0
        short = Status.TIME_LIMIT if machine.is_out_of_time() else Status.FEASIBLE
        found = Plan(
            items=items,
            cost=cost,
            lower_bound=bound,
            gap=gap,
            shadow_price=price,
            machine_load=float(items["machine_load"].sum()),
            unlimited_cost=unlimited.total,
            status=(Status.OPTIMAL if gap <= tolerance else short).value,
        )
        keep_baseline(found, self.alone, capacity, cost - max(wider_bound, unlimited.total))
        return found

    def unlimited(self) -> Selection:
        """The policies with no limit on capacity, of the items that have demand."""
        names = ["lot_size", "shipments", "outsourced_share", "cost", "machine_load", "lower_bound"]
        lot, n, share, cost, load, bound = self.alone[names].to_numpy(float)[self._active].T.copy()
        return Selection(lot, n, share, cost, load, cost - np.fmax(bound, 0))

    def _items_of(self, plan: Selection, unlimited: Selection) -> pd.DataFrame:
        """Solve each item that moved once more within its load, to full precision."""
        rows = np.flatnonzero(plan.differs_from(unlimited))
        exact = self.machine.within(rows, plan.load[rows])
        bound = unlimited.bounds(0)
        bound[rows] = exact.bounds(0)
        better = (exact.cost < plan.cost[rows]) & (exact.load <= plan.load[rows] * (1 + 1e-14))
        plan = plan.with_rows(rows[better], exact.select(better))
        return table_of(self._table, self._options, plan, np.minimum(bound, plan.cost))


def _best_plan(
    machine: SharedMachine, relaxed: Relaxation, aim: float, enough: float
) -> tuple[Selection, float]:
    """The plan, and a lower bound on every plan."""
    if not machine.fits(relaxed.plan.load):
        raise SolverError(f"no plan was found that fits a capacity of {shown(machine.capacity)}")
    # A price that dwarfs the costs leaves the items' own bounds too slack for a finer aim.
    aim = min(max(aim, 2 * relaxed.best.slack.sum() / relaxed.plan.total), enough)
    if relaxed.bound >= relaxed.plan.total * (1 - aim) or machine.is_out_of_time():
        return relaxed.plan, relaxed.bound
    from hybridlot.solvers.planning.core_problem import CoreProblem  # SciPy is slow to load

    core = CoreProblem(machine, relaxed, aim)
    core.run(enough)
    return core.plan, core.bound
