"""What an extension sees of a policy: its decisions, and the quantities that follow from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeAlias

from hybridlot.formulations.checks import hint
from hybridlot.formulations.formula import Terms, cost_parts, cost_terms, started_for, with_setups
from hybridlot.formulations.item import HOLDING, NUMERIC_FIELDS
from hybridlot.formulations.numbers import N, plain
from hybridlot.formulations.parameters import Parameters, changed

DECISIONS = ("lot_size", "shipments", "outsourced_share", "makes", "buys")
QUANTITIES = (
    *DECISIONS,
    *("run_size", "order_size", "uptime", "cycle_time", "machine_load", "utilization"),
    *("made", "bought", "failures", "buyer_stock", "vendor_stock"),
)
_FREE = {name: 0.0 for name, field in NUMERIC_FIELDS.items() if field.unit.startswith("money")}
_HELD_AT_VENDOR = [
    name
    for name, field in NUMERIC_FIELDS.items()
    if field.unit == HOLDING and name != "buyer_holding_cost"
]

# `cost_parts`, or the same in the algebra that suits a solver.
PartsOf: TypeAlias = Callable[[Terms[N], N, str], tuple[dict[str, N], N]]


@dataclass(eq=False)
class Decisions(Generic[N]):
    """Q, n and π, whether each source is used (0 or 1), and each own decision by its name."""

    lot_size: N
    shipments: N
    outsourced_share: N
    makes: N
    buys: N
    own: Mapping[str, N]

    def __getattr__(self, name: str) -> N:
        own: Mapping[str, N] = vars(self).get("own", {})
        if name in own:
            return own[name]
        known = QUANTITIES if isinstance(self, Quantities) else DECISIONS
        kind = "a quantity of a policy" if known is QUANTITIES else "a decision"
        raise AttributeError(f"{name!r} is not {kind}; {hint(name, [*known, *own])}")


@dataclass(eq=False)
class Quantities(Decisions[N]):
    """The decisions with all that follows from them. Each quantity is worked out on first use."""

    item: Parameters[N]
    cost_model: str
    parts_of: PartsOf[N] = cost_parts

    def _terms_of(self, item: Parameters[N]) -> Terms[N]:
        decisions = self.shipments, self.outsourced_share, self.makes, self.buys
        return cost_terms(item, *decisions, self.cost_model)

    @cached_property
    def terms(self) -> Terms[N]:
        return self._terms_of(self.item)

    @cached_property
    def parts_and_stretch(self) -> tuple[dict[str, N], N]:
        return self.parts_of(self.terms, self.lot_size, self.cost_model)

    @property
    def built_in_cost(self) -> N:
        return _per_year(*self.parts_and_stretch)

    def _priced(self, *prices: str) -> N:
        """The cost is linear in its prices, so a quantity is the cost when only it is paid for."""
        item = changed(self.item, _FREE | dict.fromkeys(prices, 1.0))
        return _per_year(*self.parts_of(self._terms_of(item), self.lot_size, self.cost_model))

    @property
    def run_size(self) -> N:
        return started_for(self.item, (1 - self.outsourced_share) * self.lot_size)

    @property
    def order_size(self) -> N:
        return self.outsourced_share * self.lot_size

    @property
    def uptime(self) -> N:
        return self.run_size * (1 / self.item.production_rate)

    @property
    def cycle_time(self) -> N:
        return self.lot_size / self.item.demand_rate * self.parts_and_stretch[1]

    @property
    def machine_load(self) -> N:
        return with_setups(self.item, self.terms.load, self.lot_size, self.makes)

    @property
    def utilization(self) -> N:
        return self.terms.load / self.parts_and_stretch[1]

    @property
    def made(self) -> N:
        return (1 - self.outsourced_share) * self.item.demand_rate

    @property
    def bought(self) -> N:
        return self.outsourced_share * self.item.demand_rate

    @cached_property
    def failures(self) -> N:
        return self._priced("repair_cost")

    @cached_property
    def buyer_stock(self) -> N:
        return self._priced("buyer_holding_cost")

    @cached_property
    def vendor_stock(self) -> N:
        return self._priced(*_HELD_AT_VENDOR)


def _per_year(parts: dict[str, N], stretch: N) -> N:
    total: N = plain(sum(parts.values()))
    return total / stretch
