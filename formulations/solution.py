"""A policy with what follows from it: cost, times, load and warnings."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hybridlot.formulations.feasibility import dry_complaint, good_output, runs_dry, sizes_of
from hybridlot.formulations.formula import Terms, cost_parts, cost_terms, policy_cost, with_setups
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.parameters import Parameters, select
from hybridlot.formulations.wording import answer, as_html, as_text, binds, monies, plant_cells


class Status(StrEnum):
    OPTIMAL = "optimal"
    LOCALLY_OPTIMAL = "locally_optimal"
    FEASIBLE = "feasible"
    BUDGET_EXHAUSTED = "budget_exhausted"
    TIME_LIMIT = "time_limit"
    NOT_CONVERGED = "not_converged"
    FAILED = "failed"
    INFEASIBLE = "infeasible"
    INVALID = "invalid"


SOURCINGS = ("make", "hybrid", "buy")
IDLE = "idle"  # the sourcing of an item with no demand
FIGURES = (
    *("cost", "lot_size", "shipments", "outsourced_share"),
    *("uptime", "cycle_time", "machine_load", "utilization"),
    *("run_size", "order_size"),
)
# The columns of a table of solutions, but for the breakdown's and those of extensions.
RESULTS = (
    *FIGURES,
    *("sourcing", "lower_bound", "status", "reason", "warnings", "breakdown"),
    *("cost_model", "solver", "evaluations", "seconds"),
)


class Limit(NamedTuple):
    """How much of an extension's limit a policy uses."""

    used: float
    available: float

    @property
    def binds(self) -> bool:
        """Whether the policy uses all that is available."""
        return binds(self.used, self.available)


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A policy for one item, with its expected cost per year.

    Attributes
    ----------
    cost : float
        The expected cost per year of this policy.
    lot_size : float
        Q, the mean number of good units in one lot, made and bought together.
    run_size, order_size : float
        The units started in one run, those that will be scrapped included, and the units in one
        order. They obey the item's rules.
    uptime, cycle_time : float
        The years that the machine runs for one lot, and the expected years between lots.
    shipments : int
        n, the number of equal shipments in which a lot goes to the buyer.
    outsourced_share : float
        π, the share of each lot that is bought.
    sourcing : str
        "make" if π is 0, "buy" if it is 1, and otherwise "hybrid".
    machine_load : float
        The time spent setting up, making and reworking, as a share of a cycle without repairs.
    utilization : float
        The time spent making and reworking, as a share of a cycle with its repairs.
    lower_bound : float or None
        No feasible policy costs less than this. It is None if the solver proves no bound.
    status : str
        "optimal" only if `lower_bound` proves it, and "locally_optimal" for the success of a local
        or heuristic solver. With "budget_exhausted", "time_limit" or "not_converged", the policy
        is the best one that it tried. A block reports "feasible".
    warnings : tuple of str
        Cautions about the policy, such as a likely second failure in a run.
    breakdown : dict of str to float
        The cost per year by kind, such as "setup" and "shipping". It sums to `cost`, and
        includes the extensions' own costs.
    extras : dict of str to float
        The extensions' own decisions, and the values that they report.
    limits : dict of str to tuple
        `(used, available)` for each limit of an extension. Each pair also has `binds`.
    cost_model, solver : str
        The cost model and the method that were used.
    evaluations : int or None
        The number of evaluations of the cost that the solver made, or None if it cannot count.
    seconds : float
        The time that the solver took.
    """

    cost: float
    lot_size: float
    uptime: float
    cycle_time: float
    shipments: int
    outsourced_share: float
    sourcing: str
    machine_load: float
    utilization: float
    status: str
    warnings: tuple[str, ...]
    breakdown: dict[str, float]
    cost_model: str
    solver: str
    evaluations: int | None
    seconds: float
    run_size: float = math.nan
    order_size: float = math.nan
    lower_bound: float | None = None
    extras: dict[str, float] = field(default_factory=dict)
    limits: dict[str, Limit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Sizes that are not given are those of an item with no scrap."""
        shares = {"run_size": 1 - self.outsourced_share, "order_size": self.outsourced_share}
        for name, share in shares.items():
            if math.isnan(getattr(self, name)):
                vars(self)[name] = share * self.lot_size

    def __setstate__(self, state: dict[str, object]) -> None:
        """A solution may have been pickled before it had sizes, a bound and extensions."""
        vars(self).update({"lower_bound": None, "extras": {}, "limits": {}, **state})
        self.__post_init__()

    def __str__(self) -> str:
        return as_text(answer(self))

    def _repr_html_(self) -> str:
        return as_html(answer(self))


# u at which a Poisson count has a 5% chance of being two or more: 1 - exp(-u)(1 + u) = 0.05.
_MANY_FAILURES_FROM = 0.35536151069866
_MOST_FROM_SAFETY_STOCK = 0.02
_UNUSED_SHIPMENT_COST = "shipment_cost plays no part, as continuous delivery has no shipments"
_SLOW_MACHINE = (
    "the paper's condition P1(1 - x) > λ fails: good output is slower than demand at the worst "
    "defect share. This policy is still feasible, as making and rework fit in the cycle"
)


@dataclass
class Outcomes:
    """Solution's figures for many policies at once, with one row for each item."""

    figures: dict[str, np.ndarray]
    breakdown: dict[str, np.ndarray]
    warnings: np.ndarray  # of tuples of text
    items: Parameters
    extras: dict[str, Array] = field(default_factory=dict)
    limits: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def warn(self, rows: np.ndarray, texts: list[str] | str) -> None:
        if rows.size:
            each = [texts] if isinstance(texts, str) else texts
            self.warnings[rows] += np.fromiter(zip(each), dtype=object, count=len(each))

    def warn_of_most_shipments(self, rows: Array) -> None:
        words = "max_shipments ({:.0f}) decides the answer: more shipments would cost less"
        self.warn(rows, [words.format(most) for most in self.figures["shipments"][rows].tolist()])

    def warn_of_no_shipments(self, rows: Array) -> None:
        self.warn(rows, "the shipments asked for do not apply, as continuous delivery has none")

    def solution(self, **about_the_run: Any) -> Solution:
        """The first row as a Solution."""
        figures: dict[str, Any] = {name: float(row[0]) for name, row in self.figures.items()}
        figures["shipments"] = int(figures["shipments"])
        found = Solution(
            **figures,
            sourcing=SOURCINGS[sourcing_codes(self.figures["outsourced_share"])[0]],
            breakdown={name: float(row[0]) for name, row in self.breakdown.items()},
            warnings=self.warnings[0],
            extras={name: row[0].item() for name, row in self.extras.items()},
            limits={
                name: Limit(float(used[0]), float(available[0]))
                for name, (used, available) in self.limits.items()
            },
            **about_the_run,
        )
        if cells := plant_cells(self.items):  # for its wording; they are not public fields
            vars(found)["_plant"] = cells
        return found


def sourcing_codes(share: np.ndarray) -> np.ndarray:
    """Positions in SOURCINGS."""
    return (share > 0).astype(np.int8) + (share >= 1)


def outcomes_of(
    items: Parameters,
    lot: np.ndarray,
    shipments: np.ndarray,
    share: np.ndarray,
    cost_model: str,
    terms: Terms | None = None,
    full_cost: Callable[[Array], Array] | None = None,
) -> Outcomes:
    """`terms` are those of these policies, for a caller that has them already.

    `full_cost` gives some rows' cost under "full", where that is more than the formula's.
    """
    makes = share < 1
    terms = terms or cost_terms(items, shipments, share, makes, share > 0, cost_model)
    parts, stretch = cost_parts(terms, lot, cost_model)
    run, order = sizes_of(items, lot, share)
    no_warnings = np.empty(len(lot), dtype=object)
    no_warnings.fill(())
    outcomes = Outcomes(
        figures={
            "cost": sum(parts.values()) / stretch,
            "lot_size": lot,
            "uptime": run / items.production_rate,
            "cycle_time": lot / items.demand_rate * stretch,
            "shipments": shipments,
            "outsourced_share": share,
            "machine_load": with_setups(items, terms.load, lot, makes),
            "utilization": terms.load / stretch,
            "run_size": run,
            "order_size": order,
        },
        breakdown={name: part / stretch for name, part in parts.items()},
        warnings=no_warnings,
        items=items,
    )
    if cost_model != "full":

        def by_formula(rows: Array) -> Array:
            return policy_cost(select(items, rows), lot[rows], shipments[rows], share[rows], "full")

        _warn_of_many_failures(outcomes, terms, cost_model, full_cost or by_formula)
    is_slow = (good_output(items) <= items.demand_rate) & makes
    outcomes.warn(np.flatnonzero(is_slow & np.logical_not(items.continuous)), _SLOW_MACHINE)
    rows = np.flatnonzero(stretch > 1 / (1 - _MOST_FROM_SAFETY_STOCK))
    per_mille = np.rint(1000 - 1000 / stretch[rows]).tolist()
    outcomes.warn(rows, [_from_safety_stock(each) for each in per_mille])
    if items.continuous is not False:
        rows = np.flatnonzero(items.continuous & (items.shipment_cost > 0))
        outcomes.warn(rows, _UNUSED_SHIPMENT_COST)
        rows = np.flatnonzero(runs_dry(items))
        outcomes.warn(rows, [dry_complaint(select(items, row)) for row in rows])
    return outcomes


@lru_cache(maxsize=1024)
def _from_safety_stock(per_mille: float) -> str:
    return (
        f"{per_mille / 10:.1f}% of demand is met from the safety stock that covers repairs. The "
        "model buys those units at safety_unit_cost (by default the cost of making them), and "
        "they take no machine time"
    )


def _warn_of_many_failures(
    outcomes: Outcomes, terms: Terms, cost_model: str, full_cost: Callable[[Array], Array]
) -> None:
    mean_failures = terms.failures_per_unit * outcomes.figures["lot_size"]
    rows = np.flatnonzero(mean_failures > _MANY_FAILURES_FROM)
    if not rows.size:
        return
    u = mean_failures[rows]
    chance = 1 - np.exp(-u) * (1 + u)
    pairs = zip(np.rint(1000 * chance).tolist(), monies(full_cost(rows)), strict=True)
    texts = [f"{_many_failures(likely, cost_model)} {cost} a year" for likely, cost in pairs]
    outcomes.warn(rows, texts)


@lru_cache(maxsize=2048)  # in a large catalogue, wording the warnings rivals solving it
def _many_failures(per_mille: float, cost_model: str) -> str:
    return (
        f"a run has a {per_mille / 10:.1f}% chance of two or more failures, but cost model "
        f"'{cost_model}' counts at most one; under 'full' this policy costs"
    )
