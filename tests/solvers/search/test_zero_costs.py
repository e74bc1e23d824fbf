"""Items with a holding or fixed cost of 0, where no textbook lot bounds the search."""

from dataclasses import replace

import numpy as np
import pytest
from small_lattices import RULES, lattice_item

import hybridlot as hl
from hybridlot.formulations.feasibility import lot_rule
from hybridlot.formulations.item import parameters_of
from hybridlot.harness.reference import reference_optimum
from hybridlot.solvers.search.problem import problem_of
from hybridlot.solvers.search.surface import surface_of
from support import COST_MODELS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# Its load is 0.4 of the made share, and holding costs h·0.4·M²/2 for each lot of M + O.
SIMPLE = hl.Item(
    demand_rate=4000,
    production_rate=10_000,
    setup_cost=200,
    holding_cost=0.5,
    buyer_holding_cost=0,
    unit_cost=2,
    outsourced_unit_cost=4,
    outsourced_setup_cost=50,
    run_multiple=100,
    order_multiple=70,
)


def test_free_holding_at_the_buyer_gives_the_hybrid_of_a_brute_force():
    made, order = np.meshgrid(100.0 * np.arange(1, 400), 70.0 * np.arange(1, 900))
    cost = (4000 * (250 + 2 * made + 4 * order) + 0.1 * made**2) / (made + order)
    cost[0.4 * made > 0.17 * (made + order) * (1 + 1e-12)] = np.inf
    best = hl.solve(SIMPLE, max_load=0.17)
    assert (best.status, best.sourcing) == ("optimal", "hybrid")
    assert best.lower_bound <= cost.min() == pytest.approx(best.cost, rel=2e-7)


@pytest.mark.parametrize("seed", [0, 1, 8, 10, 15, 17])  # each zero, model and set of rules
def test_free_holding_at_the_buyer_reaches_the_reference(seed):
    item = lattice_item(seed).replace(
        **dict.fromkeys(RULES[: seed % 4]), buyer_holding_cost=0, delivery="after_lot"
    )
    item = item.replace(max_order=None, outsourced_unit_cost=20 * item.unit_cost)
    item = item.replace(**{("setup_cost", "outsourced_setup_cost", "shipment_cost")[seed // 6]: 0})
    options = {"cost_model": COST_MODELS[seed % 3]}
    options["max_load"] = min(1, 0.8 * item.demand_rate / item.production_rate)
    least = float(reference_optimum(problem_of(item, **options)).cost)
    best = hl.solve(item, **options)
    assert best.status == "optimal"
    assert best.lower_bound <= least == pytest.approx(best.cost, rel=1e-6)


def test_a_hybrid_whose_cost_falls_for_ever_has_no_best_lot():
    """A load of 0.1 makes a quarter of demand, so the limit is 4000·(2/4 + 4·3/4)."""
    item = SIMPLE.replace(holding_cost=0, setup_time=0.01)
    with pytest.raises(hl.InputError, match=r"no best lot.*0\.75 .*14,000.*grows without end"):
        hl.solve(item, max_load=0.1)


@pytest.mark.parametrize("seed", range(24))
def test_no_order_past_the_rising_one_is_better(seed):
    item = lattice_item(seed).replace(buyer_holding_cost=1e-3 * (seed % 2), delivery="after_lot")
    level = 0.9 * item.demand_rate * item.outsourced_unit_cost
    problem = problem_of(item, cost_model=COST_MODELS[seed % 3])
    surface = surface_of(replace(problem, load_price=level * 100 ** (seed % 4)))
    ends = item.demand_rate * np.array([[0.1], [0.2]])
    made, steps = np.linspace(*ends, 9), item.demand_rate * np.geomspace(1e-3, 1e3, 60)
    order = np.maximum(surface.rising_order(level, ends, 1), 0) + steps
    length = made + order + surface.parabola(made, 1, 1).repairs
    assert (np.diff((surface.cost(made, order, 1) - level) * length) > 0).all()


@pytest.mark.parametrize(("share", "step"), [(0.0, 100), (1.0, 70), (0.5, 1400)])
def test_the_rule_for_lots_takes_a_plain_float(share, step):
    assert lot_rule(parameters_of(SIMPLE), share).step == pytest.approx(step)
