"""Random demand and lead times, by the usual (r, Q) approximation."""

import math
from dataclasses import dataclass, field

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.functions import maximum, normal_loss, normal_quantile, sqrt
from hybridlot.formulations.extensions.interface import Extension, Real
from hybridlot.formulations.extensions.quantities import Quantities
from hybridlot.formulations.numbers import N, plain
from hybridlot.formulations.parameters import Parameters

_MOST_DEVIATIONS = 10  # beyond this, the mean shortage is below 1e-24 of a standard deviation


def _about(meaning: str, unit: str, most: float = math.inf) -> dict[str, object]:
    return {"meaning": meaning, "unit": unit, "range": (0, most)}


@dataclass(frozen=True, kw_only=True)
class RandomDemand(Extension):
    """Normal demand over a lead time, covered by a buffer stock and a reorder point.

    Demand over the lead time L has the standard deviation s = √(Lσ² + λ²·lead_time_std²). A
    buffer of k·s units is held at the buyer's holding cost, or at `holding_cost` under continuous
    delivery. The extras are `buffer_stock`, `reorder_point` and `fill_rate`.

    Parameters
    ----------
    demand_std : float
        σ, the standard deviation of a year's demand.
    lead_time : float
        L, in years, when making.
    outsourced_lead_time : float, default `lead_time`
        L when buying. A hybrid takes the longer of the two.
    lead_time_std : float, default 0
        The standard deviation of the lead time, in years.
    service_level : float
        The chance of no shortage in a cycle, which fixes k.
    shortage_cost : float
        The cost of each unit short, in place of `service_level`. Then k is the decision
        `safety_factor`.
    variance_to_mean : float
        σ²/λ, in place of `demand_std`, for a demand that is itself a variable.

    Examples
    --------
    >>> import hybridlot as hl
    >>> risk = RandomDemand(demand_std=1500, lead_time=0.02, service_level=0.95)
    >>> round(hl.solve(hl.PAPER_EXAMPLE, extensions=[risk]).extras["reorder_point"])
    429
    """

    demand_std: float | None = field(
        default=None, metadata=_about("standard deviation of a year's demand", "units")
    )
    lead_time: float | None = field(default=None, metadata=_about("lead time of a run", "years"))
    outsourced_lead_time: float | None = field(
        default=None, metadata=_about("lead time of an order", "years")
    )
    lead_time_std: float = field(
        default=0.0, metadata=_about("standard deviation of the lead time", "years")
    )
    service_level: float | None = field(
        default=None, metadata=_about("chance of no shortage in a cycle", "share", 1)
    )
    shortage_cost: float | None = field(
        default=None, metadata=_about("one unit short", "money per unit")
    )
    variance_to_mean: float | None = field(
        default=None, metadata=_about("variance of a year's demand over its mean", "units")
    )

    def decisions(self, item: Parameters[float]) -> dict[str, Real]:
        """The parameters are checked here, as a table's columns may yet have supplied them."""
        for pair in (("demand_std", "variance_to_mean"), ("service_level", "shortage_cost")):
            if (count := sum(getattr(self, name) is not None for name in pair)) != 1:
                state = "are both given" if count else "are both missing"
                raise InputError(f"{' and '.join(pair)} {state}; give one of them")
        if self.lead_time is None and (
            self.outsourced_lead_time is None or item.production_rate < math.inf
        ):
            raise InputError("lead_time is missing; it must be a number of years, 0 or more")
        if self.service_level is None:
            return {"safety_factor": Real(0, _MOST_DEVIATIONS)}
        if not 0 < self.service_level < 1:
            raise InputError(
                f"service_level is {self.service_level}; it must be above 0 and below 1, "
                "as no finite buffer rules out every shortage"
            )
        return {}

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        (_, deviation), factor = self._over_lead_time(item, policy), self._safety_factor(policy)
        holding = item.holding_cost if item.delivery == "continuous" else item.buyer_holding_cost
        costs = {"buffer_stock": holding * deviation * factor}
        if self.shortage_cost is not None:
            short = deviation * normal_loss(factor)
            costs["shortages"] = self.shortage_cost * short / policy.cycle_time
        return costs

    def reports(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        (mean, deviation), factor = self._over_lead_time(item, policy), self._safety_factor(policy)
        return {
            "reorder_point": mean + deviation * factor,
            "buffer_stock": deviation * factor,
            "fill_rate": maximum(1 - deviation * normal_loss(factor) / policy.lot_size, 0.0),
        }

    def _safety_factor(self, policy: Quantities[N]) -> N:
        level = self.service_level
        factor: N = policy.safety_factor if level is None else plain(normal_quantile(level))
        return factor

    def _over_lead_time(self, item: Parameters[N], policy: Quantities[N]) -> tuple[N, N]:
        """The mean and the standard deviation of the demand during the lead time."""
        given = [time for time in (self.lead_time, self.outsourced_lead_time) if time is not None]
        making, buying, demand = given[0], given[-1], item.demand_rate
        std = self.demand_std
        variance: N = demand * self.variance_to_mean if std is None else plain(std * std)
        # Each sourcing has a root of its own, which keeps `makes` and `buys` out of the roots.
        hybrid = policy.makes * policy.buys
        shares = policy.makes - hybrid, policy.buys - hybrid, hybrid
        mean: N = plain(0.0)
        deviation: N = plain(0.0)
        for share, time in zip(shares, (making, buying, maximum(making, buying)), strict=True):
            mean = mean + share * demand * time
            deviation = deviation + share * sqrt(
                variance * time + (demand * self.lead_time_std) ** 2
            )
        return mean, deviation
