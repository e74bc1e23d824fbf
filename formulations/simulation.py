"""Playing out cycles event by event. This is a second derivation: it never uses the formula."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.checks import POSITIVE, SEED, SHARE, SHIPMENTS, whole_numbers
from hybridlot.formulations.cost import OUT_OF_RANGE
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Extension, refuse_extensions
from hybridlot.formulations.feasibility import check_policies
from hybridlot.formulations.item import Item, check_item, parameters_of
from hybridlot.formulations.numbers import Array, Floats

STOCKS = ("good", "defective", "safety", "buyer")
DEFAULT_CYCLES = 1_000_000
_AT_ONCE = 16_384  # cycles played side by side; their arrays then fit in the processor's cache
_MOST_EVENTS = 1e10  # some minutes of work; more is likelier a slip than a wish
_OVERHEAD = 1000  # cycles that take as long as Python's own work on one event


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The result of `simulate`: an estimate of a policy's cost per year.

    Attributes
    ----------
    cost : float
        The total cost of all cycles, divided by their total length in years.
    standard_error : float
        The standard error of `cost`.
    cycles : int
        The number of cycles simulated.
    failures_per_cycle : float
        The mean number of machine failures in a cycle.
    """

    cost: float
    standard_error: float
    cycles: int
    failures_per_cycle: float


class Cycles:
    """Many cycles side by side. Each follows one lot until the buyer has used it up.

    `uptime_to_failure` gives each cycle's uptime until its next failure. `history`, if kept,
    holds the clock and the levels of STOCKS after every event.
    """

    def __init__(
        self,
        item: Item,
        policy: tuple[float, int, float],
        defect_share: Array,
        uptime_to_failure: Callable[[], Array],
        keep_history: bool = False,
    ) -> None:
        self._item, (lot, shipments, share) = item, policy
        self.clock, self.cost, self.failures = np.zeros((3, len(defect_share)))
        self._level: dict[str, Floats] = dict.fromkeys(STOCKS, 0.0)
        self._holding_cost = {
            "good": item.holding_cost,
            "defective": item.holding_cost,
            "safety": item.safety_holding_cost,
            "buyer": item.buyer_holding_cost,
        }
        self.history: list[tuple[Floats, ...]] | None = [] if keep_history else None
        to_stock = item.delivery == "continuous"
        self._drawn = item.demand_rate if to_stock else 0.0  # from good stock, as the machine works
        if share < 1:
            self._pass(0, safety=item.demand_rate * item.repair_time)
            self._make(units_started(item, policy), defect_share, uptime_to_failure)
            self._scrap(self._level["defective"] * item.scrap_share)
            self._rework()
        if to_stock:
            self._use_up()
        if share > 0:
            self.cost += item.outsourced_setup_cost + lot * share * (item.outsourced_unit_cost or 0)
            self._pass(0, good=lot * share)
        if to_stock:
            self._use_up()
            self._settle()
        else:
            self._cover_repairs()
            self._ship(shipments)

    def _pass(self, years: Floats, **changes: Floats) -> None:
        """Let time pass while stocks change at steady rates, and pay for holding them."""
        for stock, rate in self._holding_cost.items():
            change = changes.get(stock, 0.0)
            if not np.isscalar(years) or years:
                self.cost += (self._level[stock] + change / 2) * rate * years
            self._level[stock] = self._level[stock] + change
        self.clock = self.clock + years
        if self.history is not None:
            self.history.append((self.clock, *self._level.values()))

    def _make(self, units: float, defects: Array, to_failure: Callable[[], Array]) -> None:
        item, left = self._item, np.full(len(defects), units)
        self.cost += item.setup_cost + units * item.unit_cost
        while left.any():
            made = np.fmin(left, to_failure() * item.production_rate)
            years = made / item.production_rate
            self._pass(
                years, good=made * (1 - defects) - self._drawn * years, defective=made * defects
            )
            failed, left = made < left, left - made
            self.failures += failed
            self.cost += failed * item.repair_cost
            self._pass(failed * item.repair_time)

    def _scrap(self, units: Floats) -> None:
        self.cost += units * self._item.scrap_cost
        self._pass(0, defective=-units)

    def _rework(self) -> None:
        item, units = self._item, self._level["defective"]
        self._holding_cost["defective"] = item.rework_holding_cost
        years, lost = units / item.rework_rate, units * item.rework_scrap_share
        self.cost += units * item.rework_cost + lost * item.scrap_cost
        self._pass(years, good=units - lost - self._drawn * years, defective=-units)

    def _use_up(self) -> None:
        """Demand draws good stock down to nothing."""
        units = self._level["good"]
        self._pass(units / self._item.demand_rate, good=-units)

    def _settle(self) -> None:
        """Pay for delivering all that demand drew, and for what it drew from safety stock."""
        item, self.length = self._item, self.clock
        self.cost += self.clock * item.demand_rate * item.unit_shipping_cost
        self.cost += self.failures * item.repair_time * item.demand_rate * item.safety_unit_cost

    def _cover_repairs(self) -> None:
        """Each repair's demand joins the lot: the first's from safety stock, the rest on time."""
        units = self.failures * (self._item.demand_rate * self._item.repair_time)
        self.cost += units * self._item.safety_unit_cost
        self._pass(0, good=units, safety=-self._level["safety"] * (self.failures > 0))

    def _ship(self, shipments: int) -> None:
        item, units = self._item, self._level["good"]
        end = units / item.demand_rate  # a cycle lasts as long as its units meet demand
        interval = (end - self.clock) / shipments
        for _ in range(shipments):
            self.cost += item.shipment_cost + units / shipments * item.unit_shipping_cost
            self._pass(0, good=-units / shipments, buyer=units / shipments)
            self._pass(interval, buyer=-item.demand_rate * interval)
        # What the buyer has left is used while the next lot is made, and is this lot's to pay for.
        self.length, left = np.asarray(end), self._level["buyer"]
        self._pass(0, safety=-self._level["safety"])
        self._pass(left / item.demand_rate, buyer=-left)


def units_started(item: Item, policy: tuple[float, int, float]) -> float:
    """The size of a run that yields, on average, the good units that the policy makes."""
    saved = (1 - item.scrap_share) * (1 - item.rework_scrap_share)
    return policy[0] * (1 - policy[2]) / (1 - item.defect_rate * (1 - saved))


def checked_policy(
    item: Item, lot: object, count: object, share: object
) -> tuple[float, int, float]:
    values = parameters_of(check_item(item))
    lot, count = POSITIVE.check("lot_size", lot), int(SHIPMENTS.check("shipments", count))
    share = SHARE.check("outsourced_share", share)
    check_policies(values, lot, count, share)
    return lot, count, share


@np.errstate(all="ignore")
def simulate(
    item: Item,
    lot_size: float,
    shipments: int,
    outsourced_share: float,
    cycles: int = DEFAULT_CYCLES,
    seed: int = 0,
    *,
    max_failures: int | None = None,
    extensions: Iterable[Extension] = (),
) -> Simulation:
    """Estimate a policy's cost per year by simulating random failures and defect shares.

    The simulation does not use the cost formula, so it is an independent check of the cost
    model "full". With `max_failures=1` and no `defect_spread`, it checks "corrected" instead.

    Parameters
    ----------
    item : Item
        The product, with its machine, its supplier and its costs.
    lot_size : float
        Q, the mean number of good units in one lot, made and bought together.
    shipments : int
        n, the number of equal shipments in which a lot goes to the buyer. It is 1 under
        continuous delivery.
    outsourced_share : float
        π, the share of each lot that is bought, from 0 to 1.
    cycles : int, default 1,000,000
        The number of independent cycles to simulate, at least 2.
    seed : int, default 0
        The seed of the random numbers. The same seed gives the same result.
    max_failures : int, optional
        The most failures that one run may have. By default there is no limit.
    extensions : list of Extension, optional
        Refused, as an extension gives a cost a year and no events to play.

    Returns
    -------
    Simulation
        The estimate and its standard error. The latter comes from the delta method, and is too
        small if only a handful of the cycles have a failure.

    Raises
    ------
    InputError
        If an argument is out of range, the policy is infeasible, or the simulation would take
        more than 1e10 events.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE, annual_cost
    >>> run = simulate(PAPER_EXAMPLE, 1969, 3, 0.4, cycles=100_000)
    >>> abs(run.cost - annual_cost(PAPER_EXAMPLE, 1969, 3, 0.4, "full")) < 3 * run.standard_error
    True
    """
    refuse_extensions(
        extensions,
        "simulate",
        "they give costs a year and no events to play, so use annual_cost to price a policy",
    )
    policy = checked_policy(item, lot_size, shipments, outsourced_share)
    cycles = int(whole_numbers(2).check("cycles", cycles))
    random = np.random.default_rng(int(SEED.check("seed", seed)))
    most = (
        math.inf if max_failures is None else whole_numbers(0).check("max_failures", max_failures)
    )
    failures_a_run = item.failure_rate * units_started(item, policy) / item.production_rate
    events = min(failures_a_run, most) + policy[1] + 2
    if events * max(cycles, _OVERHEAD) > _MOST_EVENTS:
        raise InputError(
            f"{cycles:,} cycles of about {events:,.0f} failures and shipments each would take too "
            f"long; they must come to at most {_MOST_EVENTS:.0e} events"
        )

    totals, scatter, failures, guess = np.zeros(2), np.zeros((2, 2)), 0.0, None
    for done in range(0, cycles, _AT_ONCE):
        played = _play(item, policy, min(_AT_ONCE, cycles - done), most, random)
        # Residuals from a first estimate, in its units, so squares neither cancel nor overflow.
        guess = guess or played.cost.sum() / played.length.sum() or 1.0
        pairs = np.array([played.cost / guess - played.length, played.length])
        totals += pairs.sum(axis=1)
        scatter += pairs @ pairs.T
        failures += played.failures.sum()
    shift = totals[0] / totals[1]
    squares = max(np.array([1, -shift]) @ scatter @ np.array([1, -shift]), 0)
    cost, error = guess * (1 + shift), guess * np.sqrt(squares * cycles / (cycles - 1)) / totals[1]
    if not np.isfinite(cost + error):
        raise InputError(OUT_OF_RANGE)
    return Simulation(
        cost=float(cost),
        standard_error=float(error),
        cycles=cycles,
        failures_per_cycle=float(failures / cycles),
    )


def _play(
    item: Item,
    policy: tuple[float, int, float],
    count: int,
    most: float,
    random: np.random.Generator,
) -> Cycles:
    draws = 0

    def uptime_to_failure() -> Array:
        nonlocal draws
        draws += 1
        if draws > most or not item.failure_rate:
            return np.full(count, np.inf)
        return np.asarray(random.standard_exponential(count) / item.failure_rate)

    defects = item.defect_rate + item.defect_spread * random.uniform(-1, 1, count)
    return Cycles(item, policy, defects, uptime_to_failure)
