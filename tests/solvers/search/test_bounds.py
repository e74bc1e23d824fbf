"""The steps of the proof, each against the formula itself."""

from dataclasses import replace

import numpy as np
import pytest
from small_lattices import MOST_SHIPMENTS, RULES, every_policy, lattice_item

import hybridlot as hl
from hybridlot.formulations.formula import machine_load, policy_cost
from hybridlot.formulations.item import parameters_of
from hybridlot.solvers.search.cells import CellBounds, Cells
from hybridlot.solvers.search.newton import newton_search
from hybridlot.solvers.search.problem import problem_of
from hybridlot.solvers.search.regions import hybrid_regions
from hybridlot.solvers.search.sourcing import best_policies
from hybridlot.solvers.search.surface import surface_of
from support import COST_MODELS, by_the_book, cheapest_by_the_book, random_item

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def priced_cost(item, model, price, made, order, shipments):
    values, lot = parameters_of(item), made + order
    cost = policy_cost(values, lot, shipments, order / lot, model)
    return cost + price * machine_load(values, lot, order / lot, True)


@pytest.mark.parametrize("seed", range(30))
def test_the_surface_is_the_formula(seed):
    """This fails if a new term is not of a shape that the search can read off."""
    item, model = lattice_item(seed), COST_MODELS[seed % 3]
    made, order = item.run_multiple * 10 ** np.random.default_rng(seed).uniform(-2, 2, (2, 50))
    shipments = np.arange(1, 51) ** 2
    surface = surface_of(replace(problem_of(item, cost_model=model), load_price=7.0))
    expected = priced_cost(item, model, 7.0, made, order, shipments)
    assert surface.cost(made, order, shipments) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("seed", [seed for seed in range(45) if seed % 5])
def test_no_policy_in_a_cell_is_below_its_bound(seed):
    item, model = lattice_item(seed), COST_MODELS[seed % 3]
    item = item.replace(**dict.fromkeys(RULES[: 2 + seed % 5]))
    bought, rng = hl.solve(item, None, 1, cost_model=model), np.random.default_rng(seed)
    level, typical = bought.cost * rng.uniform(0.6, 1.1), bought.lot_size
    price = level * (seed % 2)
    problem = replace(problem_of(item, cost_model=model), load_price=price)
    regions = hybrid_regions(problem, np.zeros(1, dtype=int))
    index = rng.integers(len(regions), size=200)
    regions, surface = regions.select(index), surface_of(problem).select(0 * index)
    low = np.clip(typical * 10 ** rng.uniform(-2, 1, 200), regions.least_made, regions.most_made)
    high = np.minimum(low * (1 + 10 ** rng.uniform(-2, 1, 200)), regions.most_made)
    two, levels, largest = np.full(200, 2.0), np.full(200, level), np.full(200, 30 * typical)
    bounds = CellBounds(Cells(index, low, high, two, two, low), surface, regions, largest)
    chord = bounds.along_limits(levels)
    least = np.maximum(chord.least(), bounds.along_valley(levels))

    made = np.linspace(low, high, 11)
    order = regions.least_order(made) + typical * np.geomspace(1e-6, 10, 80)[:, None, None]
    repairs = surface.parabola(made, 2, 2).repairs
    excess = (priced_cost(item, model, price, made, order, 2) - level) * (made + order + repairs)
    excess[(order > regions.most_order(made)) | (order > largest)] = np.inf
    assert (excess.min(axis=(0, 1)) >= least - 1e-9 * level * (high + typical)).all()

    step = regions.order_step
    if step.any():  # on the multiples alone, the third bound holds too
        least = bounds.between_multiples(levels, chord.order[0])
        order = np.ceil(order / step) * step
        excess = (priced_cost(item, model, price, made, order, 2) - level) * (
            made + order + repairs
        )
        excess[(order > regions.most_order(made)) | (order > largest)] = np.inf
        assert (excess.min(axis=(0, 1)) >= least - 1e-9 * level * (high + typical)).all()


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_past_the_largest_lot_is_below_the_level(seed):
    item, model = random_item(seed, wild=seed % 2 == 1), COST_MODELS[seed % 3]
    item = item.replace(failure_rate=5, repair_time=0.1, repair_cost=0, safety_unit_cost=0)
    share = np.linspace(0.2, 0.9, 15)[:, None]
    lot = item.demand_rate * np.geomspace(1e-4, 1e4, 400)
    cost = by_the_book(item, lot, 1, share, model)
    level, surface = 1.01 * cost.min(), surface_of(problem_of(item, cost_model=model))
    largest = surface.largest_lot(level, share[0], share[-1], 1)
    assert lot[(cost < level).any(axis=0)].max() <= largest[0] < np.inf


def test_splitting_loses_no_policy():
    """Ranges of Qm from 0, wide, narrow and on multiples of 7, and then a range of n."""
    low, high = np.array([[0, 1, 50, 7, 7, 5], [90, 900, 60, 21, 700, 5]], dtype=float)
    ones, step = np.ones(6), np.array([0, 0, 0, 7, 7, 0])
    pieces = Cells(np.arange(6), low, high, ones, 10 * ones, ones).split(step, ones < 0)
    for cell in range(5):
        own = pieces.select(pieces.region == cell)
        assert len(own) > 2
        assert (own.least_made[0], own.most_made[-1]) == (low[cell], high[cell])
        assert own.least_made[1:] == pytest.approx(own.most_made[:-1] + step[cell])
    own = pieces.select(pieces.region == 5)
    ranges = map(np.arange, own.fewest, own.most + 1)
    assert np.concatenate(list(ranges)).tolist() == list(range(1, 11))


@pytest.mark.parametrize("seed", range(45))
def test_the_bound_of_a_plain_item_holds_at_every_share_and_n(seed):
    item, model = random_item(300 + seed, wild=seed % 2 == 1), COST_MODELS[seed % 3]
    item = item.replace(outsourced_unit_cost=item.unit_cost * (1 + seed / 200))
    best = hl.solve(item, max_shipments=30, cost_model=model)
    shares = np.linspace(problem_of(item).least_share[0], 1, 41)
    assert best.cost * (1 - 1e-8) <= best.lower_bound
    assert best.lower_bound <= cheapest_by_the_book(item, shares, model, 30).min()


@pytest.mark.parametrize("seed", range(40))
def test_a_priced_search_within_a_range_of_loads_matches_a_brute_force(seed):
    item, model = lattice_item(seed), COST_MODELS[seed % 3]
    cost, load, _ = every_policy(item, model)
    ends = np.sort(np.random.default_rng(seed).uniform(0, load.max(), (2, 12)), axis=0)
    price = cost.min() * np.linspace(0, 3, 12)
    problem = problem_of(item, max_shipments=MOST_SHIPMENTS, cost_model=model)
    search = newton_search(replace(problem.select([0] * 12).with_loads(*ends), load_price=price))
    inside = (load[:, None] >= ends[0]) & (load[:, None] <= ends[1])
    least = np.where(inside, cost[:, None] + price * load[:, None], np.inf).min(axis=0)
    assert best_policies(search).cost == pytest.approx(least, rel=2e-7)
    assert (search.lower_bound <= least).all()


def test_thousands_of_shipments_are_searched_to_the_last_one():
    item = hl.PAPER_EXAMPLE.replace(shipment_cost=2e-5, failure_rate=4)
    each = hl.sweep(item, {"shipments": range(1, 10_001)}, outsourced_share=0.4)
    best = hl.solve(item, None, 0.4, max_shipments=10_000)
    assert 1000 < best.shipments < 10_000
    assert best.lower_bound <= each["cost"].min() == pytest.approx(best.cost, rel=1e-11)
