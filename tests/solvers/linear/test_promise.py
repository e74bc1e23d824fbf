"""The bound and the stated error, at random demands, splits and limits on load."""

import numpy as np
import pytest
from linear_checks import check, pieces_of
from small_lattices import lattice_item

import hybridlot as hl
from hybridlot.solvers.linear import approximation
from hybridlot.solvers.linear.product import HYBRID
from support import COST_MODELS, in_other_money, random_item, scaled_demand

PAPER = hl.PAPER_EXAMPLE
ALONE = PAPER.replace(outsourced_unit_cost=None)


@pytest.mark.parametrize("seed", range(5))
def test_plain_items_meet_the_tolerance_under_every_cost_model(seed):
    item, tolerance = random_item(seed, wild=seed % 2 == 1), (1e-3, 0.01)[seed > 0]
    most, options = item.demand_rate * (1, 3, 10)[seed // 2], {"cost_model": COST_MODELS[seed % 3]}
    assert check(item, most, tolerance, flows=seed in (1, 2), **options) <= tolerance


def test_the_error_covers_a_peak_where_planes_cross_between_sampled_shares():
    item = random_item(1, wild=True)
    assert check(item, 3 * item.demand_rate, 1e-3, flows=True, points=900) <= 1e-3


@pytest.mark.parametrize(
    "fields",
    [
        {"scrap_share": 0.3, "rework_scrap_share": 0.2, "scrap_cost": 0.4},
        {"setup_time": 0.01},
        {"min_run": 3000, "max_order": 1500},
        {"max_run": 900, "min_order": 1200},
        {"run_multiple": 1, "order_multiple": 1},
        {"delivery": "continuous", "shipment_cost": 0},
        {"production_rate": np.inf, "rework_rate": np.inf},
        {"setup_cost": 0, "outsourced_setup_cost": 0},
        {"unit_cost": 0, "shipment_cost": 0},
        {"holding_cost": 0},
    ],
    ids="+".join,
)
def test_every_field_meets_the_tolerance(fields):
    cost_model = COST_MODELS[len("".join(fields)) % 3]
    least = 5000 if fields.keys() & {"setup_time", "run_multiple"} else 0  # these are slow
    assert (
        check(PAPER.replace(**fields), 20_000, 0.02, least, points=60, cost_model=cost_model)
        <= 0.02
    )


@pytest.mark.parametrize(
    ("tolerance", "options"),
    [
        (1e-3, {"max_load": 0}),
        (0.01, {"max_load": 0.4, "max_shipments": 1}),
        (5e-3, {"least": 6000}),
        (1e-5, {"least": 20_000}),
        (1e-5, {"least": 19_000}),
        (0.2, {}),
    ],
    ids=str,
)
def test_options_and_tolerances(tolerance, options):
    assert check(PAPER, 20_000, tolerance, **options) <= tolerance


def test_coarse_multiples_keep_the_bound_and_state_their_error():
    item = lattice_item(1)
    check(item, item.demand_rate, 0.05, item.demand_rate / 3, cost_model="full")


def test_cutting_stops_at_a_jump():
    item = lattice_item(23)
    pieces = pieces_of(item, 3 * item.demand_rate, 0.05)
    assert check(item, 3 * item.demand_rate, 0.05, pieces=pieces, points=60) > 0.05
    assert len(pieces) < 100


def test_the_bound_holds_on_wide_bands_where_the_machine_fills():
    """Here n changes just before the cost starts to climb."""
    item = lattice_item(14).replace(run_multiple=None, outsourced_unit_cost=None)
    check(item, 3 * item.demand_rate, 0.2, cost_model="corrected")


@pytest.mark.parametrize("max_load", [1, 0.6])
def test_with_no_supplier_demand_ends_where_the_machine_is_full(max_load):
    worst = ALONE.defect_rate + ALONE.defect_spread
    time, worst_time = (
        1 / ALONE.production_rate + each / ALONE.rework_rate for each in (ALONE.defect_rate, worst)
    )
    pieces = pieces_of(ALONE, 20_000, 1e-3, max_load=max_load)
    assert pieces.most_demand.max() == pytest.approx(min(max_load / time, 1 / worst_time), 1e-10)
    assert check(ALONE, 20_000, 1e-3, pieces=pieces, max_load=max_load) <= 1e-3


def test_with_no_supplier_and_a_setup_time_runs_of_usual_length_meet_the_tolerance():
    assert check(ALONE.replace(setup_time=0.01), 9000, 0.03, least=5000) <= 0.03


@pytest.mark.parametrize(
    ("item", "most", "options"),
    [(PAPER, 0, {}), (ALONE, 4000, {"max_load": 0}), (ALONE, 60_000, {"least": 50_000})],
)
def test_there_are_no_pieces_where_no_demand_can_be_met(item, most, options):
    assert len(pieces_of(item, most, 1e-3, **options)) == 0


@pytest.mark.parametrize(("size", "money"), [(1e7, 1e-6), (1e-5, 1e8)])
def test_extreme_units(size, money):
    item = in_other_money(scaled_demand(PAPER, size), money)
    assert check(item, 2 * item.demand_rate, 0.01) <= 0.01


def test_hybrids_that_buying_always_beats_stay_rough():
    item = PAPER.replace(outsourced_unit_cost=PAPER.unit_cost / 2)
    pieces = pieces_of(item, 20_000, 1e-3)
    assert 0 < (pieces.sourcing == HYBRID).sum() <= 6
    assert check(item, 20_000, 1e-3, pieces=pieces) <= 1e-3


@pytest.mark.parametrize(
    "fields",
    [
        {"setup_time": 0.02},
        {"max_run": 900, "max_order": 1200},
        {"delivery": "continuous", "shipment_cost": 0},
        {"scrap_share": 0.3, "production_rate": 5000},
        {"production_rate": np.inf, "rework_rate": np.inf},
    ],
    ids="+".join,
)
def test_with_flows_every_split_meets_the_tolerance(fields):
    assert check(PAPER.replace(**fields), 8000, 0.01, least=5000, flows=True) <= 0.01


def test_with_flows_the_error_shows_the_jump_that_a_minimum_makes():
    assert check(PAPER.replace(min_run=900), 5000, 0.01, least=4000, flows=True) > 0.9


@pytest.mark.parametrize("limit", ["_MOST_PIECES", "_MOST_SAMPLES", "_MOST_CELLS"])
def test_at_each_limit_the_bound_stays_and_the_error_is_stated(monkeypatch, limit):
    monkeypatch.setattr(approximation, limit, 12)
    pieces = pieces_of(PAPER, 8000, 1e-3)
    assert len(pieces) <= 12
    assert check(PAPER, 8000, 1e-3, pieces=pieces) > 1e-3
