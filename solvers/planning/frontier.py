"""Plans for a few items at many capacities at once, for the curve of cost against capacity.

Each item's best policy is found at a few hundred loads, all in one search. A dynamic program over
machine time then takes one policy of each item, for every capacity together, and the time that is
left over goes to the item that saves most by it. These plans fit, but have no proof.
"""

import numpy as np

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.planning.shared_machine import ROUNDING, SharedMachine
from hybridlot.solvers.search.selection import Selection

MOST_ITEMS = 12  # that can move. With more, each would get too few loads
_POLICIES = 3000  # shared among the items
_STEPS = 2**14  # of machine time. Rounding up to one wastes far less than the grid of loads does


@np.errstate(all="ignore")
def costs_at(machine: SharedMachine, unlimited: Selection, capacities: Array) -> Array:
    """The cost of a plan for each capacity, or inf where none was found."""
    rows = np.flatnonzero(machine.can_move & (unlimited.load > machine.least_load))
    least, still = machine.least_load[rows], np.ones(len(unlimited), dtype=bool)
    still[rows] = False
    room = capacities * (1 + ROUNDING) - unlimited.load[still].sum()
    if not rows.size:
        return np.where(room >= 0, unlimited.total, np.inf)

    limits = np.linspace(least, unlimited.load[rows], _POLICIES // len(rows))
    loads, costs = _best_within(machine, rows, limits)
    loads[-1], costs[-1] = unlimited.load[rows], unlimited.cost[rows]
    taken = _packed(loads - least, costs, room - least.sum())
    load, cost = (np.take_along_axis(each, taken, axis=0) for each in (loads, costs))

    spare = room - load.sum(axis=1)
    _, with_spare = _best_within(machine, rows, load + spare[:, None])
    saving = np.fmax((cost - with_spare).max(axis=1), 0)
    total = unlimited.cost[still].sum() + cost.sum(axis=1) - saving
    total = np.where(spare >= 0, total, np.inf)
    return np.where(room >= loads[-1].sum(), unlimited.total, total)


def _best_within(machine: SharedMachine, rows: Array, limits: Array) -> tuple[Array, Array]:
    """The loads and costs of the best policies. There is a column for each of `rows`."""
    found = machine.within(np.tile(rows, len(limits)), limits.ravel())
    exists = (np.isfinite(found.cost) & np.isfinite(found.lot)).reshape(limits.shape)
    load, cost = found.load.reshape(limits.shape), found.cost.reshape(limits.shape)
    return np.where(exists, load, limits), np.where(exists, cost, np.inf)


def _packed(loads: Array, costs: Array, rooms: Array) -> Array:
    """By room and item, the policy to take in the cheapest packing: a multiple-choice knapsack."""
    step = loads.max(axis=0).sum() / _STEPS
    sizes = np.ceil(loads / step - 1e-6).astype(int).clip(0, _STEPS)
    best = np.zeros(_STEPS + 1)  # the least cost of the items so far, within each number of steps
    choices = np.zeros((loads.shape[1], _STEPS + 1), dtype=int)
    for item, choice in enumerate(choices):
        before, best = best, np.full(_STEPS + 1, np.inf)
        for policy, size in enumerate(sizes[:, item]):
            cost = before[: _STEPS + 1 - size] + costs[policy, item]
            choice[size:][cost < best[size:]] = policy
            np.minimum(best[size:], cost, out=best[size:])

    left = (rooms / step).clip(0, _STEPS).astype(int)
    taken = np.zeros((len(rooms), len(choices)), dtype=int)
    for item in reversed(range(len(choices))):
        taken[:, item] = choices[item, left]
        left = np.maximum(left - sizes[taken[:, item], item], 0)
    return taken
