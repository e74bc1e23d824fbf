"""Lagrangian relaxation: a price on machine time gives a lower bound and a first plan."""

from dataclasses import dataclass

import numpy as np

from hybridlot.solvers.planning.shared_machine import ROUNDING, SharedMachine
from hybridlot.solvers.search.selection import Selection

_MOST_PRICES = 200
_FIRST_PRICE, _GROWTH = 0.1, 4.0  # the first is a share of the cost for each unit of load
_MOST_TRIMMED = 100

# By the price of a whole machine for a year, each item's own best policy at that price.
Responses = dict[float, Selection]


@dataclass(frozen=True)
class Relaxation:
    """No plan that fits costs less than `bound`, which `price` proves.

    `plan` fits, unless no price was high enough to make one that does.
    """

    price: float
    bound: float
    plan: Selection
    responses: Responses

    @property
    def best(self) -> Selection:
        return self.responses[self.price]

    def bound_for(self, capacity: float) -> float:
        """No plan that fits this other capacity costs less."""
        return max(_bound_at(price, found, capacity) for price, found in self.responses.items())


def _bound_at(price: float, response: Selection, capacity: float) -> float:
    return float(response.bounds(price).sum() - (price and price * capacity))


def relax(machine: SharedMachine, known: Responses) -> Relaxation:
    """Maximise the bound, which is concave in the price, by cutting planes.

    `known` has at least the price 0. `over` holds the policies at a price too low to fit, and
    `under` those at one high enough. An item that chooses the same at both does so at every price
    between, and is not solved again.
    """
    responses = _until_one_fits(machine, dict(known))

    def bound_at(price: float) -> float:
        return _bound_at(price, responses[price], machine.capacity)

    fitting = [price for price, found in responses.items() if machine.fits(found.load)]
    high = min(fitting, default=max(responses))
    under = responses[high]
    if high == 0 or not fitting:
        return Relaxation(high, bound_at(high), under, responses)
    over = responses[max(price for price in responses if price < high)]
    while len(responses) < len(known) + _MOST_PRICES and not machine.is_out_of_time():
        too_much, enough = over.load.sum(), under.load.sum()
        price = float(max(under.total - over.total, 0) / (too_much - enough))
        if price in responses:
            break
        ceiling = over.total + price * (too_much - machine.capacity)
        rows = np.flatnonzero(over.differs_from(under))
        found = over.with_rows(slice(None), over)
        found.slack = np.maximum(over.slack, under.slack)
        found.assign(rows, machine.priced(price, rows))
        responses[price] = found
        over, under = (over, found) if machine.fits(found.load) else (found, under)
        if not bound_at(price) + found.slack.sum() < ceiling * (1 - 10 * machine.tolerance):
            break
    price = max(responses, key=bound_at)
    plan = _first_plan(machine, over, under, by_regret(machine, price, responses)[0])
    return Relaxation(price, bound_at(price), plan, responses)


def _until_one_fits(machine: SharedMachine, responses: Responses) -> Responses:
    price, last = max(responses.items(), key=lambda pair: pair[0])
    for _ in range(_MOST_PRICES):
        rows = np.flatnonzero(machine.can_move & (last.load > machine.least_load))
        if machine.fits(last.load) or not rows.size:
            break
        price = _GROWTH * price or _FIRST_PRICE * last.total / last.load.sum()
        responses[price] = last = last.with_rows(rows, machine.priced(price, rows))
    return responses


def by_regret(
    machine: SharedMachine, price: float, responses: Responses
) -> tuple[np.ndarray, np.ndarray]:
    """The items that can move, from the nearest to a jump in its policy; and each jump's load.

    The distance is the change in price that would make the item jump.
    """
    best, items = responses[price], machine.problems.items
    on_lattice = items.run_multiple + items.order_multiple > 0
    distance, jump = np.full(len(best), np.inf), np.zeros(len(best))
    for other in responses.values():
        shift = np.abs(other.load - best.load)
        sources = ((other.share > 0) != (best.share > 0)) | ((other.share < 1) != (best.share < 1))
        jumps = (sources | on_lattice | (other.shipments != best.shipments)) & (shift > 0)
        regret = (other.cost - best.cost + price * (other.load - best.load)) / shift
        nearer = jumps & (regret < distance)
        distance, jump = np.where(nearer, regret, distance), np.where(nearer, shift, jump)
    rows = np.flatnonzero(machine.can_move)
    rows = rows[np.argsort(distance[rows], kind="stable")]
    return rows, jump[rows]


def _first_plan(
    machine: SharedMachine, over: Selection, under: Selection, nearest: np.ndarray
) -> Selection:
    """Take work back in-house, in order of saving per unit of machine time, while it fits."""
    rows = np.flatnonzero(over.load > under.load)
    needs = (over.load - under.load)[rows]
    order = np.argsort((over.cost - under.cost)[rows] / needs, kind="stable")
    spare, taken = machine.capacity * (1 + ROUNDING / 2) - under.load.sum(), []
    for row, need in zip(rows[order].tolist(), needs[order].tolist(), strict=True):
        if need <= spare:
            spare -= need
            taken.append(row)
    back = np.array(taken, dtype=int)
    plan = machine.trimmed(under.with_rows(back, over.select(back)), nearest[:_MOST_TRIMMED])
    return plan if machine.fits(plan.load) else under
