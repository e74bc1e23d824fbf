"""Putting a price on machine time, which gives a lower bound and a first plan."""

import time
from dataclasses import dataclass

import numpy as np

from hybridlot.solvers.planning.machine import SharedMachine, Shares

_SETTLED = 1e-11  # how near the best bound that any price gives, as a share of the cost
_MOST_PRICES = 200


@dataclass(frozen=True)
class Pricing:
    """`choices` are the items' own best at `price`. No plan that fits costs less than `bound`."""

    price: float
    bound: float
    choices: Shares
    plan: Shares


def price_machine(machine: SharedMachine, unlimited: Shares, deadline: float) -> Pricing:
    """Maximise the bound, which is concave in the price, by cutting planes.

    `over` holds the choices at a price too low to fit, and `under` those at one high enough. An
    item that chooses the same at both does so at every price between, and is not solved again.
    """
    everyone, most = np.arange(len(machine.problems)), machine.problems.most_share
    open_ = machine.full_load > 0
    share = np.where(open_, most, unlimited.share)
    over, under = unlimited, Shares(share, machine.at(everyone, share).cost)
    best = Pricing(0.0, unlimited.total, unlimited, under)
    for _ in range(_MOST_PRICES):
        excess, spare = (machine.load(plan.share) - machine.capacity for plan in (over, under))
        price = max(under.total - over.total, 0) / (excess - spare)
        ceiling = over.total + price * excess
        if time.perf_counter() > deadline:
            break
        rows = np.flatnonzero(over.share != under.share)
        choices = over.with_rows(rows, *machine.priced(price, rows))
        bound = choices.total + price * (machine.load(choices.share) - machine.capacity)
        if bound > best.bound:
            best = Pricing(price, bound, choices, under)
        if not bound < ceiling * (1 - _SETTLED):
            break
        over, under = (over, choices) if machine.fits(choices.share) else (choices, under)
    return Pricing(best.price, best.bound, best.choices, _first_plan(machine, over, under))


def _first_plan(machine: SharedMachine, over: Shares, under: Shares) -> Shares:
    """Take work back in-house, in order of saving per unit of machine time, while it fits."""
    rows = np.flatnonzero(over.share < under.share)
    needs = (machine.full_load * (under.share - over.share))[rows]
    order = np.argsort((over.cost - under.cost)[rows] / needs, kind="stable")
    spare, taken = machine.capacity - machine.load(under.share), []
    for row, need in zip(rows[order].tolist(), needs[order].tolist(), strict=True):
        if need <= spare:
            spare -= need
            taken.append(row)
    back = np.array(taken, dtype=int)
    plans = [under, under.with_rows(back, over.share[back], over.cost[back])]
    trimmed = [machine.trimmed(plan) for plan in plans[1:]]
    return min(
        (plan for plan in plans + trimmed if machine.fits(plan.share)), key=lambda p: p.total
    )
