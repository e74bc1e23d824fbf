"""All-units discounts on a supplier's price."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import TypeAlias

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Extension, Integer
from hybridlot.formulations.extensions.quantities import Decisions, Quantities
from hybridlot.formulations.numbers import N, plain
from hybridlot.formulations.parameters import Parameters

_JUST_UNDER = 1 - 1e-8  # an order of exactly a break's size has reached it, even if the price rises


Breaks: TypeAlias = tuple[tuple[float, float], ...]  # order sizes, rising, with their prices


def parse_prices(prices: object) -> Breaks:
    """From a dict, from pairs, or from text such as "400: 0.72; 800: 0.68"."""
    try:
        if isinstance(prices, str):
            parts = [part.split(":") for part in re.split(r"[;\n]", prices) if part.strip()]
            pairs = [(float(size), float(price)) for size, price in parts]
        else:
            given = prices.items() if isinstance(prices, Mapping) else plain(prices)
            pairs = [(1.0 * size, 1.0 * price) for size, price in given]
        pairs.sort(key=itemgetter(0))
        is_valid = all(0 <= number < math.inf for pair in pairs for number in pair)
        if is_valid and all(first[0] < second[0] for first, second in pairwise(pairs)):
            return tuple(pairs)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"PriceBreaks: prices is {shown(prices)}; it must give one price for each order size, "
        "none below 0, as in {400: 0.72, 800: 0.68} or '400: 0.72; 800: 0.68'"
    )


@dataclass(frozen=True)
class PriceBreaks(Extension):
    """Prices that apply to every unit of an order once it reaches a size.

    Below the first break the price is the item's `outsourced_unit_cost`. The decisions
    `price_break_1`, `price_break_2` and so on are 1 for each break that the order reaches, and
    the extra `unit_price` is the price paid.

    Parameters
    ----------
    prices : dict of float to float, or str
        The price from each order size, as `{400: 0.72, 800: 0.68}` or `"400: 0.72; 800: 0.68"`.
    holding_rate : float, default 0
        The share of the price that holding a unit costs a year. `holding_cost` and
        `buyer_holding_cost` fall by this times the bought share times the saving on a unit.

    Examples
    --------
    >>> import hybridlot as hl
    >>> breaks = PriceBreaks({2000: 2.5, 5000: 2.2})
    >>> hl.solve(hl.PAPER_EXAMPLE, extensions=[breaks]).order_size
    5000.0
    """

    prices: Mapping[float, float] | Breaks | str = field(
        default="",
        metadata={
            "meaning": "price from each order size",
            "unit": "size: price; ...",
            "parse": parse_prices,
        },
    )
    holding_rate: float = field(
        default=0.0,
        metadata={
            "meaning": "holding cost as a share of the price",
            "unit": "share per year",
            "range": (0, math.inf),
        },
    )

    def __post_init__(self) -> None:
        parse_prices(self.prices)

    @cached_property
    def _breaks(self) -> dict[str, tuple[float, float]]:
        return {f"price_break_{at}": pair for at, pair in enumerate(parse_prices(self.prices), 1)}

    def decisions(self, item: Parameters[float]) -> dict[str, Integer]:
        if self._breaks and not item.has_supplier:
            raise InputError("outsourced_unit_cost is missing; it is the price below every break")
        return {name: Integer(0, 1) for name in self._breaks}

    def fields(self, item: Parameters[N], chosen: Decisions[N]) -> dict[str, N]:
        # Each break reached replaces the price so far, so that none falls below the least.
        price = item.outsourced_unit_cost
        for name, (_, lower) in self._breaks.items():
            reached = getattr(chosen, name)
            price = reached * lower + (1 - reached) * price
        saved = self.holding_rate * chosen.outsourced_share * (item.outsourced_unit_cost - price)
        return {
            "outsourced_unit_cost": price,
            "holding_cost": item.holding_cost - saved,
            "buyer_holding_cost": item.buyer_holding_cost - saved,
        }

    def limits(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, tuple[N, N]]:
        """An order is at least each break that it reaches, and under each that it does not."""
        order, limits = policy.order_size, {}
        for name, (size, _) in self._breaks.items():
            reached: N = getattr(policy, name)
            limits[name] = (
                reached * size + (1 - reached) * order,
                reached * order + (1 - reached) * (size * _JUST_UNDER),
            )
        return limits

    def reports(self, item: Parameters[N], policy: Quantities[N]) -> dict[str, N]:
        return {"unit_price": item.outsourced_unit_cost} if item.has_supplier else {}
