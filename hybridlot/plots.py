"""Plots of sweeps, policies, plans and comparisons. The reports draw the same pictures.

Each function returns a Matplotlib Figure, which a notebook shows and `figure.savefig(path)`
saves. None uses pyplot or chooses a backend, and your Matplotlib settings stay as they were.
"""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS, POSITIVE
from hybridlot.formulations.cost import annual_cost
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import (
    Extension,
    check_extensions,
    refuse_extensions,
)
from hybridlot.formulations.extensions.outcomes import decisions_of
from hybridlot.formulations.formula import BREAKDOWN
from hybridlot.formulations.item import Item, check_item, item_of, parameters_of
from hybridlot.formulations.numbers import Floats
from hybridlot.formulations.solution import SOURCINGS, Solution
from hybridlot.formulations.wording import Row, row_of
from hybridlot.harness.stock_levels import stock_picture
from hybridlot.harness.study.figures import PROFILED, RUN_KEY, profiles_picture
from hybridlot.reports.capacity import capacity_picture, cost_by_capacity
from hybridlot.reports.costs import breakdown_picture, make_or_buy_picture
from hybridlot.reports.sweeps import DECISIONS, inputs_to_plot, sweep_picture
from hybridlot.solvers.planning.plan import (
    DEFAULT_TIME_LIMIT,
    DEFAULT_TOLERANCE,
    INSTEAD_OF_A_PLAN,
    Planner,
)
from hybridlot.solvers.planning.wording import Story, item_names
from hybridlot.solvers.search.problem import problem_of
from hybridlot.solvers.single import solve
from hybridlot.solvers.table import frame_of
from hybridlot.tables import refuse_near_misses
from hybridlot.writers.charts import figure_of

__all__ = ["breakdown", "capacity", "make_or_buy", "profiles", "stock", "sweep"]


def sweep(swept: pd.DataFrame, inputs: str | Sequence[str] | None = None) -> Figure:
    """Curves of the cost and the decisions for one input, or a map of the sourcing for two.

    The curves include the extensions' own costs and extras, up to nine panels in all.

    Parameters
    ----------
    swept : DataFrame
        What `hybridlot.sweep` returned. It may be filtered, sorted or read back from a file.
    inputs : str or sequence of str, optional
        The columns for the horizontal and vertical axes. By default they are the swept inputs,
        which lead the table, less those that have only one value left.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If more than two inputs vary, or the rows give one point two different costs.

    Examples
    --------
    >>> import hybridlot as hl
    >>> figure = hl.plots.sweep(hl.sweep(hl.PAPER_EXAMPLE, {"failure_rate": range(7)}))
    """
    _check_table("swept", swept, ("cost", "sourcing"), "hybridlot.sweep")
    varied = inputs_to_plot(swept, inputs)
    names = swept["name"].dropna().unique() if "name" in swept else []
    return figure_of(sweep_picture(str(names[0]) if len(names) == 1 else "", swept, varied))


def make_or_buy(
    item: Item,
    *,
    shipments: int | None = None,
    outsourced_share: float | None = None,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    cost_model: str = "paper",
    extensions: Iterable[Extension] = (),
) -> Figure:
    """The least cost at each bought share π, with making, buying and the break-even share.

    Under rules or extensions, each dot is the best mix in a narrow band of shares.

    Parameters
    ----------
    item : Item
        An item with a supplier.
    shipments : int, optional
        Fix the shipments n. By default each share has its best n.
    outsourced_share : float, optional
        The share whose policy is ringed. By default it is the best share.
    max_load : float, default 1
        The largest share of the machine's time that the item may take.
    max_shipments : int, default 100
        The largest n to consider.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        The cost formula.
    extensions : list of Extension, optional
        Your own costs, limits and decisions. A share that breaks a limit has no dot.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the item has no supplier, or `solve` would refuse it.

    Examples
    --------
    >>> import hybridlot as hl
    >>> figure = hl.plots.make_or_buy(hl.PAPER_EXAMPLE, shipments=3)
    """
    problem = problem_of(item, shipments, None, max_load, max_shipments, cost_model, extensions)
    if not problem.items.has_supplier:
        raise InputError("the item has no supplier; give outsourced_unit_cost to weigh buying")
    chosen = solve(
        item,
        shipments,
        outsourced_share,
        max_load,
        max_shipments,
        cost_model,
        extensions=problem.extensions,
    )
    return figure_of(make_or_buy_picture(_policy(chosen, ()), problem))


def breakdown(solution: Solution | pd.Series) -> Figure:
    """The parts of a policy's cost as bars, with the largest first. Own costs are among them.

    Parameters
    ----------
    solution : Solution or Series
        What `solve` returned, or one row of `solve_many`, `sweep` or a plan's items.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the row has no policy.

    Examples
    --------
    >>> import hybridlot as hl
    >>> figure = hl.plots.breakdown(hl.solve(hl.PAPER_EXAMPLE))
    """
    parts = [f"breakdown_{part}" for part in BREAKDOWN if part != "scrap"]  # older results lack it
    return figure_of(breakdown_picture(_policy(solution, parts)))


def stock(
    item: Item, solution: Solution | pd.Series, *, extensions: Iterable[Extension] = ()
) -> Figure:
    """Good, defective, safety and buyer's stock over a cycle, with no failure and with one.

    Under continuous delivery the buyer holds no stock, so that panel is left out.

    Parameters
    ----------
    item : Item
        The item that was solved. The cycle is played at its mean defect share.
    solution : Solution or Series
        What `solve` returned, or one row of `solve_many`, `sweep` or a plan's items.
    extensions : list of Extension, optional
        Those that it was solved with. The cycle follows the fields that they change, such as a
        speed. Stock of their own, such as a buffer, is not drawn.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If there is no policy, or it is not feasible for this item.

    Examples
    --------
    >>> import hybridlot as hl
    >>> figure = hl.plots.stock(hl.PAPER_EXAMPLE, hl.solve(hl.PAPER_EXAMPLE, shipments=3))
    """
    row = _policy(solution, ())
    policy = float(row["lot_size"]), int(row["shipments"]), float(row["outsourced_share"])
    if checked := check_extensions(extensions):
        extended = ExtendedItem[Floats](parameters_of(check_item(item)), checked, "paper")
        cells = {**row, **row.get("extras", {})}
        if missing := [name for name in extended.decisions if name not in cells]:
            raise InputError(f"solution has no {missing[0]}; solve it with these extensions")
        own = {name: float(cells[name]) for name in extended.decisions}
        item = item_of(extended.changes(decisions_of(*policy, own))[0])
    annual_cost(item, *policy)  # refuses a policy that this item cannot follow
    return figure_of(stock_picture(item, policy))


def capacity(
    items: pd.DataFrame | Iterable[Item],
    capacity: float | None = None,
    *,
    cost_model: str | None = None,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    time_limit: float = DEFAULT_TIME_LIMIT,
    extensions: Iterable[Extension] = (),
) -> Figure:
    """The cost of the best plan against the capacity of the machine that the items share.

    With up to 12 items, the dots come from a fine grid of each item's loads, and only the marked
    plan is proved.

    Parameters
    ----------
    items : DataFrame or iterable of Item
        The items as they are given to `plan`. They are planned at about 25 capacities.
    capacity : float, optional
        A capacity whose plan is marked, as a share of one machine's year.
    cost_model : {"paper", "corrected", "full"}, optional
        By default, the one in the table's `cost_model` column, or else "paper".
    max_shipments : int, default 100
        The largest n to consider.
    time_limit : float, default 60
        About how many seconds the marked plan may take, and likewise a curve of over 12 items.
    extensions : list of Extension, optional
        Refused, as `plan` refuses them.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If a row is bad, or no plan fits `capacity`.

    Examples
    --------
    >>> import hybridlot as hl
    >>> figure = hl.plots.capacity([hl.PAPER_EXAMPLE], capacity=0.3)
    """
    refuse_extensions(extensions, "plots.capacity", INSTEAD_OF_A_PLAN)
    frame, time_limit = frame_of(items), POSITIVE.check("time_limit", time_limit)
    refuse_near_misses(frame)
    planner, story = Planner(frame, cost_model, max_shipments), None
    if capacity is not None:
        marked = planner.plan(capacity, DEFAULT_TOLERANCE, time_limit)
        story = Story(marked, planner.alone, float(capacity), item_names(frame))
    curve = cost_by_capacity(planner, story, time_limit, lambda done, total: None)
    return figure_of(capacity_picture(curve, planner.alone["cost"].sum(), story))


def profiles(runs: pd.DataFrame) -> Figure:
    """Dolan–Moré performance profiles of whole runs, by time and by evaluations.

    Each decision has a column of panels. A line is the share of items that a solver solved
    within a multiple of the best solver's effort, and a band spans its seeds. Solvers of scope
    "lot", which share one search over n and π, have dashed lines, and the others have markers.
    A solver that counts no evaluations is only in the panels of time.

    Parameters
    ----------
    runs : DataFrame
        What `compare` returned, or a study's runs.csv. It may be filtered. Where a solver has
        no row for an item that others have, the item counts as not solved.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If a column is missing, or a run is there twice.

    Examples
    --------
    >>> import hybridlot as hl
    >>> figure = hl.plots.profiles(hl.compare(solvers=["newton"], decisions=["uptime"]))
    """
    _check_table("runs", runs, PROFILED, "hybridlot.compare")
    if runs.duplicated(list(RUN_KEY)).any():
        raise InputError(f"two runs have the same {', '.join(RUN_KEY)}; keep one of them")
    return figure_of(profiles_picture(runs))


def _check_table(name: str, table: object, columns: Iterable[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} is a {type(table).__name__}; it must be a table from {source}")
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{name} has no {' or '.join(missing)}; it must be a table from {source}")
    if table.empty:
        raise InputError(f"{name} has no rows, so there is nothing to plot")


def _policy(solution: object, more: Iterable[str]) -> Row:
    row = row_of(solution) if isinstance(solution, Solution) else solution
    needed = ("sourcing", "cost", *DECISIONS, *more)
    if not isinstance(row, Mapping | pd.Series) or not all(name in row for name in needed):
        raise InputError(
            f"solution is a {type(solution).__name__}; it must be a Solution, or one whole row "
            "of a table of solutions, such as results.iloc[0]"
        )
    if pd.isna(row["sourcing"]) or row["sourcing"] not in SOURCINGS:
        why: object = (
            "it has no demand"
            if pd.notna(row["cost"])
            else dict(row).get("reason", "it is unsolved")
        )
        raise InputError(f"there is no policy to plot: {why}")
    return {str(name): cell for name, cell in row.items()}
