import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hybridlot as hl
from benchmarks.models import items_of, machine_model
from hybridlot.extensions import RandomDemand
from hybridlot.harness.suites import catalogue
from hybridlot.plugin import LotSizingBlock  # noqa: F401  (registers the solvers)
from hybridlot.solvers.planning import core_problem as closing
from support import COST_MODELS, cheapest_by_the_book, frame_of, known_item, scaled_demand

EXAMPLE = hl.PAPER_EXAMPLE
STEPS = 120


def full_load(item):
    return item.demand_rate * (1 / item.production_rate + item.defect_rate / item.rework_rate)


def exhaustive(items, capacity, model):
    """The best of every way to share out the capacity in equal steps, or to make an item whole."""
    loads, costs = np.zeros(1), np.zeros(1)
    for item in items:
        worst = full_load(item) + item.demand_rate * item.defect_spread / item.rework_rate
        most = full_load(item) / max(worst, 1)
        own = np.unique(np.minimum(np.linspace(0, capacity, STEPS + 1), most))
        own_costs = cheapest_by_the_book(item, 1 - own / full_load(item), model)
        loads, costs = (loads[:, None] + own).ravel(), (costs[:, None] + own_costs).ravel()
        order = np.lexsort((costs, loads))
        loads, costs = loads[order], costs[order]
        worth_keeping = (costs == np.minimum.accumulate(costs)) & (loads <= capacity + 1e-13)
        loads, costs = loads[worth_keeping], costs[worth_keeping]
    return costs.min()


def check(plan, items, capacity, model="paper"):
    rows = plan.items
    policies = zip(
        items, rows["lot_size"], rows["shipments"], rows["outsourced_share"], strict=True
    )
    assert plan.cost == pytest.approx(sum(hl.annual_cost(*each, model) for each in policies), 1e-12)
    load = np.dot([full_load(item) for item in items], 1 - rows["outsourced_share"])
    assert load <= capacity * (1 + 1e-12)
    assert plan.gap == pytest.approx(1 - plan.lower_bound / plan.cost, abs=1e-15)
    assert (plan.status, 0 <= plan.gap <= 1e-4) == ("optimal", True)


SMALL = {
    **{f"typical {seed}": items_of(catalogue(2 + seed % 4, seed)) for seed in range(6)},
    "identical": [EXAMPLE] * 4,
    "interior": [known_item("interior 1"), known_item("interior 2"), known_item("interior 1")],
    "mixed": [EXAMPLE, known_item("demand outruns the machine"), known_item("interior 2")],
}


SETTINGS = [(0, "paper"), *zip((0.3, 0.6, 0.9), COST_MODELS, strict=True)]


@pytest.mark.parametrize(
    ("name", "tightness", "model"),
    [(name, *setting) for at, name in enumerate(SMALL) for setting in SETTINGS[at % 2 :: 2]],
)
def test_an_exhaustive_search_neither_beats_the_plan_nor_goes_below_its_bound(
    name, tightness, model
):
    items, frame = SMALL[name], frame_of(SMALL[name])
    capacity = tightness * hl.solve_many(frame, cost_model=model)["machine_load"].sum()
    plan, best = hl.plan(frame, capacity, model), exhaustive(items, capacity, model)
    check(plan, items, capacity, model)
    assert plan.lower_bound <= best
    assert plan.cost == pytest.approx(best, rel=2e-3)  # the search's steps are coarse


@pytest.mark.parametrize("seed", range(0, 8, 2))
def test_the_bound_holds_when_most_items_stay_outside_the_core(seed, monkeypatch):
    monkeypatch.setattr(closing, "_FIRST_CORE", 1)
    frame = catalogue(6, 50 + seed)
    capacity = (0.2 + seed / 10) * hl.solve_many(frame)["machine_load"].sum()
    plan = hl.plan(frame, capacity)
    check(plan, items_of(frame), capacity)
    assert plan.lower_bound <= exhaustive(items_of(frame), capacity, "paper")


def nearly_alike(size):
    return [EXAMPLE.replace(demand_rate=4000 + row / size) for row in range(size)]


def few_large_among_many():
    small = catalogue(300)
    small[["production_rate", "rework_rate", "failure_rate"]] *= 1000
    return [*items_of(small), *(scaled_demand(EXAMPLE, size) for size in (1e5, 1.1e5, 1.2e5))]


@pytest.mark.parametrize(
    "make",
    [
        lambda: items_of(catalogue(20)),
        lambda: items_of(catalogue(600)),
        lambda: nearly_alike(31),
        few_large_among_many,
    ],
)
def test_the_gap_closes_on_larger_problems(make):
    items = make()
    capacity = hl.solve_many(frame_of(items))["machine_load"].sum() / 2
    check(hl.plan(frame_of(items), capacity), items, capacity)


def test_ample_capacity_gives_solve_many():
    frame = catalogue(30).set_axis(range(100, 70, -1))
    plan, timeless = hl.plan(frame, capacity=100), {"columns": "seconds"}
    pd.testing.assert_frame_equal(
        plan.items.drop(**timeless), hl.solve_many(frame).drop(**timeless)
    )
    assert plan.shadow_price == 0


def test_a_binding_plan_keeps_the_index():
    frame = frame_of([EXAMPLE.replace(outsourced_unit_cost=9), EXAMPLE]).set_axis(["z", "a"])
    assert hl.plan(frame, 0.5).items["sourcing"].to_dict() == {"z": "make", "a": "buy"}


def test_a_capacity_that_fits_exactly_buys_nothing_for_rounding():
    assert list(hl.plan([EXAMPLE] * 3, 0.96).items["sourcing"].sort_values()) == [
        "buy",
        "make",
        "make",
    ]


def test_the_shadow_price_is_the_slope_of_cost_against_capacity():
    frame = catalogue(2000)
    less, plan, more = (hl.plan(frame, capacity, tolerance=1e-6) for capacity in (295, 300, 305))
    assert plan.shadow_price == pytest.approx((less.cost - more.cost) / 10, rel=0.03)


def test_fixed_decisions_and_items_with_no_supplier_are_respected():
    frame = frame_of([EXAMPLE.replace(outsourced_unit_cost=None), *[EXAMPLE] * 3]).assign(
        outsourced_share=[None, 0.5, None, None], shipments=[None, None, 7, None]
    )
    plan = hl.plan(frame, 0.73)
    assert list(plan.items["outsourced_share"]) == [0, 0.5, 1, 1]
    assert plan.items["shipments"][2] == 7
    assert list(plan.items.columns) == list(hl.solve_many(frame).columns)
    with pytest.raises(hl.InputError, match=r"least capacity that would do is 0\.72 \(72%\)"):
        hl.plan(frame, 0.7)


@pytest.mark.parametrize("size", [3, 12])
def test_ipopt_does_not_improve_on_the_plan_given_its_integers(size):
    frame = catalogue(size, 7)
    plan, model = hl.plan(frame, 0.15 * size), machine_model(items_of(frame), 0.15 * size)
    for lot, row in zip(model.lots.values(), plan.items.itertuples(), strict=True):
        lot.fix_policy(shipments=row.shipments, sourcing=row.sourcing)
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_ipopt").solve(model))
    assert plan.lower_bound * (1 - 1e-7) <= pyo.value(model.total) <= plan.cost * (1 + 1e-7)


def test_a_time_limit_gives_a_feasible_plan_with_its_real_gap():
    items = SMALL["identical"]
    plan = hl.plan(frame_of(items), 1.2, time_limit=1e-9)
    assert (plan.status, plan.machine_load <= 1.2, plan.gap > 1e-4) == ("time_limit", True, True)
    assert plan.lower_bound <= exhaustive(items, 1.2, "paper") <= plan.cost * (1 + 2e-3)


def test_a_bad_row_or_capacity_is_an_error():
    frame = frame_of([EXAMPLE, EXAMPLE.replace(name="second")])
    with pytest.raises(hl.InputError, match=r"row 1 \(second\): setup_cost is -1"):
        hl.plan(frame.assign(setup_cost=[200, -1]))
    for capacity in (-0.1, np.nan, "85%"):
        with pytest.raises(hl.InputError, match="capacity is"):
            hl.plan(frame, capacity)


def test_extensions_are_refused_with_what_to_use():
    with pytest.raises(hl.InputError, match=r"plan cannot take .*RandomDemand.*solve_milp"):
        hl.plan([EXAMPLE], extensions=[RandomDemand()])
    assert hl.plan([EXAMPLE], extensions=[]).status == "optimal"
