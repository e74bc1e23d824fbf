"""Items and expected values that several test modules use."""

import csv
from pathlib import Path

import numpy as np

import hybridlot as hl
from hybridlot.formulations.item import FIELDS

ROOT = Path(__file__).parent.parent
COST_MODELS = ("paper", "corrected", "full")
EXACT_SOLVERS = ("newton", "bracketing", "scipy", "ipopt")
MONEY_FIELDS = [name for name in FIELDS if name.endswith("_cost")]

# Joint optima from a brute-force search over the paper's per-cycle costs (Eqs. 13 and 25).
# Costs are good to six decimals, lots and shares to about four digits.
with (ROOT / "tests" / "optima.csv").open() as file:
    OPTIMA = list(csv.DictReader(file))


def item_of(row):
    return hl.Item(name=row["name"], **{name: float(row[name]) for name in FIELDS})


def known_item(name):
    return item_of(next(row for row in OPTIMA if row["name"] == name))


def in_other_money(item, factor):
    return item.replace(**{name: getattr(item, name) * factor for name in MONEY_FIELDS})


def random_item(seed, wild=False):
    """A valid item with a supplier. A wild one has ratios that no real plant has."""
    rng = np.random.default_rng([seed, wild])

    def spread(low, high, zero=0.0):
        if wild:
            low, high = low / 10, high * 10
        value = float(np.exp(rng.uniform(np.log(low), np.log(high))))
        return 0.0 if rng.random() < zero else value

    demand, price = 10 ** rng.uniform(0, 9), 10 ** rng.uniform(-6, 6)
    holding, setup = price * spread(0.05, 0.4), demand * price * spread(1e-3, 0.1)
    defects, speed = rng.uniform(0, 0.3), demand * spread(0.8, 6)
    return hl.Item(
        name=f"random {seed}",
        demand_rate=demand,
        production_rate=speed,
        setup_cost=setup * spread(0.03, 1, zero=0.1),
        holding_cost=holding,
        unit_cost=price,
        outsourced_unit_cost=price * (1 + spread(0.03, 0.6)),
        outsourced_setup_cost=setup * spread(0.01, 1, zero=0.2),
        defect_rate=defects,
        defect_spread=defects * rng.random(),
        rework_rate=speed * spread(0.3, 4),
        rework_cost=price * spread(0.05, 0.6),
        rework_holding_cost=holding * spread(0.5, 3),
        failure_rate=spread(0.1, 8, zero=0.1),
        repair_time=spread(0.001, 0.04, zero=0.1),
        repair_cost=setup * spread(0.1, 15, zero=0.1),
        safety_unit_cost=price * spread(0.8, 1.5),
        safety_holding_cost=holding * spread(0.5, 2),
        shipment_cost=setup * spread(0.003, 3),
        unit_shipping_cost=price * spread(0.001, 0.05),
        buyer_holding_cost=holding * spread(0.5, 6),
    )
