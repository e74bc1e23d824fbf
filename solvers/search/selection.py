"""Best policies with their loads and bounds, for callers that put a price or a limit on load.

The search minimises the cost plus μ times the load. Such a caller needs the two apart, and needs to
know how far from proved each answer is, as it builds bounds of its own on them.

Invariant: at the price μ for which a selection was made, no policy of an item has a cost plus
μ times its load below `bounds(μ)`.
"""

from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.numbers import Array, Flags, Floats, Rows
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Policies
from hybridlot.solvers.search.sourcing import best_policies


@dataclass
class Selection(Policies):
    """A policy for each item. `cost` leaves out any price on its load.

    At the price for which it was chosen, no policy is cheaper by more than `slack`.
    """

    load: Array
    slack: Array

    @property
    def total(self) -> float:
        return float(self.cost.sum())

    def bounds(self, price: Floats) -> Array:
        return np.asarray(self.cost + price * self.load - self.slack)

    def with_rows(self, rows: Rows, other: "Selection") -> "Selection":
        changed = self.select(np.arange(len(self)))
        changed.assign(rows, other)
        return changed

    def differs_from(self, other: "Selection") -> Array:
        return np.asarray((self.load != other.load) | (self.cost != other.cost))


def best_selection(
    problems: Problems, tolerance: float, *, hybrid: Flags = False, to_beat: Array | None = None
) -> Selection:
    """Where the search has no bound, the slack is the whole cost, so that the bound is 0."""
    search = newton_search(problems)
    best = best_policies(search, hybrid=hybrid, tolerance=tolerance, to_beat=to_beat)
    load = np.where(
        np.isnan(best.lot) | (best.share == 1), 0.0, problems.load(best.lot, best.share)
    )
    cost, slack = best.cost - problems.load_price * load, best.cost - np.fmax(search.lower_bound, 0)
    return Selection(best.lot, best.shipments, best.share, cost, load, slack)
