"""The formula and the constraints in standard algebra, with no branches, for any solver.

The failure terms are spelt for the sake of global solvers, which bound each factor on its own.
No exponential may be a factor of a product: at a large lot it is near 1e-300, and SCIP then cuts
off feasible policies. SCIP multiplies out a sum in a product but leaves a function of it alone.
So F is wrapped in one, e is 1 - F, and the series for rare failures is a fraction.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic

from hybridlot.formulations.extensions.functions import exp, log
from hybridlot.formulations.extensions.quantities import Quantities
from hybridlot.formulations.feasibility import worst_load
from hybridlot.formulations.formula import Terms, cost_parts, started_for, with_setups
from hybridlot.formulations.numbers import N, plain
from hybridlot.formulations.parameters import is_absent
from hybridlot.formulations.rules import RULE_FIELDS

# Where a typical run has fewer failures than this, F/u - e loses its digits, and with none it is
# 0/0. So a series takes over, with a weight that depends on a power of the typical failures.
RARE = 3e-5
_NEVER = 1e-11  # below this, F itself is mostly rounding error, which misleads SCIP; it counts as 0
SHARP = 12  # for a given failure rate, so that the form not in use drops out of a solver's model
SMOOTH = 4  # for a failure rate that the solver chooses, and needs derivatives of
_MAGNIFIED = 4
BINARIES = {"run": "makes", "order": "buys"}


def wrapped_chance(u: N) -> N:
    """1 - exp(-u). It is magnified inside, or a solver's tolerance on it keeps a gap open."""
    return log(exp(_MAGNIFIED - _MAGNIFIED * exp(-u))) / _MAGNIFIED


def _step(x: N, threshold: float) -> N:
    """Exactly 0 from 25 times below the threshold, and 1 from as far above, as floats round."""
    return 1 - threshold**SHARP / (x**SHARP + threshold**SHARP)


def _weights(typical: N, power: int | None) -> tuple[N | float, N | float, N | float]:
    """Those of F, of the series for the time, and of its exact form over the `typical` failures."""
    if power is None:
        return 1.0, 0.0, 1 / typical
    if power == SMOOTH:
        both = typical**power + RARE**power
        return 1.0, RARE**power / both, typical ** (power - 1) / both
    fails, exact = _step(typical, _NEVER), _step(typical, RARE)
    return fails, fails - exact, exact / (typical + 1e-100)


@dataclass(frozen=True)
class Spelling(Generic[N]):
    """How to write the factors that depend on the lot."""

    typical_lot: N | float
    typical_over_lot: N  # near 1, as solvers' tolerances are absolute
    series_power: int | None  # None where failures cannot be rare
    chance_of_failure: Callable[[N], N] = wrapped_chance

    def parts_of(self, terms: Terms[N], lot: N, cost_model: str) -> tuple[dict[str, N], N]:
        made, typical = terms.made, terms.failures_per_made * self.typical_lot
        fails, rare, over_typical = _weights(typical, self.series_power)

        def first_failure(u: N) -> tuple[N, N, N]:
            """The time comes multiplied by a, which cancels the 0/0 of buying everything."""
            some = fails * self.chance_of_failure(u)
            scaled_time = some * self.typical_over_lot - typical * made * (1 - some)
            if is_absent(rare):
                return 1 - some, some, over_typical * scaled_time
            time = over_typical * scaled_time + rare / 2 * made * u / (1 + u * (2 / 3))
            return 1 - some, some, time

        if cost_model != "full":  # which has no use for the time of the first failure
            terms = replace(terms, made=plain(1))
        per_lot = self.typical_over_lot / self.typical_lot
        return cost_parts(terms, lot, cost_model, first_failure, per_lot)


@dataclass(slots=True)
class Relation(Generic[N]):
    """`body` is at most `bound`, or is equal to it."""

    body: N
    bound: float = 0.0
    is_equality: bool = False


def relations(
    policy: Quantities[N], counts: Mapping[str, N], max_load: N | float, small_lot: N | float
) -> dict[str, Relation[N]]:
    """The constraints by name. `counts` has the multiples in a "run" and in an "order"."""
    item, lot, makes = policy.item, policy.lot_size, policy.makes
    made = 1 - policy.outsourced_share
    found = {
        "making_needs_setup": Relation(made - makes),
        "buying_needs_order": Relation(policy.outsourced_share - policy.buys),
        "work_fits_cycle": Relation(with_setups(item, worst_load(item, made), lot, makes), 1.0),
        "load_within_limit": Relation(policy.machine_load - max_load),
    }
    for source in RULE_FIELDS:
        found |= _rules(policy, source, counts, small_lot)
    if item.continuous:  # running dry does not depend on the policy, so these only rule out making
        good_share = 1 - item.defect_rate - item.defect_spread
        shortfall = item.demand_rate / item.production_rate - good_share
        found["stock_lasts_run"] = Relation(makes * shortfall)
        found["stock_lasts_rework"] = Relation(makes * (worst_load(item, 1.0) - 1))
    return found


def _rules(
    policy: Quantities[N], source: str, counts: Mapping[str, N], small_lot: N | float
) -> dict[str, Relation[N]]:
    """An unused source has a size of 0 through the share, so no rule needs a big M."""
    item = policy.item
    minimum, maximum, multiple = rule = [getattr(item, name) for name in RULE_FIELDS[source]]
    if all(map(is_absent, rule)):
        return {}
    size, used = getattr(policy, f"{source}_size"), getattr(policy, BINARIES[source])
    if source == "run" and "order" in counts:  # this is linear, which SCIP solves more surely
        size = started_for(item, policy.lot_size - item.order_multiple * counts["order"])
    found: dict[str, Relation[N]] = {}
    if source in counts:
        found["is_multiple"] = Relation(size / multiple - counts[source], is_equality=True)
        found["not_empty"] = Relation(used - counts[source])
        size = multiple * counts[source]
    # Solvers' tolerances are absolute, so each limit is divided by a size.
    if not is_absent(minimum):
        found["above_minimum"] = Relation((minimum * used - size) / small_lot)
    if not is_absent(maximum):
        found["below_maximum"] = Relation(size * (1 / maximum) - used)
    return {f"{source}_{name}": relation for name, relation in found.items()}
