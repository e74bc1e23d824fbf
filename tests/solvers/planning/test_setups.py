"""Plans for items with setup times and rules."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_lattices import MOST_SHIPMENTS, every_policy, lattice_item

import hybridlot as hl
from hybridlot.harness.suites import plant_catalogue
from hybridlot.solvers.planning import core_problem
from hybridlot.solvers.planning.knapsack import Knapsack
from hybridlot.solvers.planning.plan import Planner
from hybridlot.solvers.search import newton
from support import COST_MODELS, in_other_money

# Bomberger (1966), with a year of 240 days and holding at 10% of the unit cost.
BOMBERGER = pd.read_csv(Path(__file__).parent / "bomberger.csv")


def test_bombergers_items_get_the_lower_bound_of_lot_scheduling():
    assert round(hl.plan(BOMBERGER, 1).cost, 1) == 7589.0
    running = (BOMBERGER["demand_rate"] / BOMBERGER["production_rate"]).sum()
    busy = BOMBERGER.assign(demand_rate=BOMBERGER["demand_rate"] * 0.95 / running)
    plan = hl.plan(busy, 1)
    assert (round(plan.cost, 1), plan.status) == (8418.9, "optimal")
    assert 1 - 1e-9 < plan.machine_load <= 1
    # At the shadow price, each lot is the EPQ with the price of its setup time added.
    setups = busy["setup_cost"] + plan.shadow_price * busy["setup_time"]
    holding = busy["holding_cost"] * (1 - busy["demand_rate"] / busy["production_rate"])
    lots = np.sqrt(2 * busy["demand_rate"] * setups / holding)
    assert list(plan.items["lot_size"]) == pytest.approx(list(lots), rel=1e-3)
    with pytest.raises(hl.InputError, match=r"least capacity that would do is 0\.95000"):
        hl.plan(busy, 0.95)


@pytest.mark.parametrize("seed", range(1, 16, 2))
def test_a_brute_force_over_small_lattices_gives_the_same_plan(seed):
    model, items = COST_MODELS[seed % 3], [lattice_item(10 * seed + each) for each in range(3)]
    items = [in_other_money(item, 1 / hl.solve(item).cost, "scrap_cost") for item in items]
    costs, loads = np.zeros(1), np.zeros(1)
    for item in items:
        cost, load, _ = every_policy(item, model)
        costs, loads = (costs[:, None] + cost).ravel(), (loads[:, None] + load).ravel()
        order = np.lexsort((costs, loads))
        efficient = order[costs[order] == np.minimum.accumulate(costs[order])]
        costs, loads = costs[efficient], loads[efficient]
    capacity = loads[-1] * (0.2 + seed / 21)
    plan = hl.plan(items, capacity, model, max_shipments=MOST_SHIPMENTS)
    least = costs[loads <= capacity].min()
    assert (plan.status, plan.machine_load <= capacity) == ("optimal", True)
    assert plan.lower_bound <= least == pytest.approx(plan.cost, rel=1e-4)


@pytest.mark.parametrize(("size", "suppliers"), [(8, True), (8, False), (150, True)])
def test_the_gap_closes_on_real_items(size, suppliers):
    frame = plant_catalogue(size, seed=size)
    frame = frame if suppliers else frame.drop(columns="outsourced_unit_cost")
    alone = hl.solve_many(frame)
    capacity = alone["machine_load"].sum() * (0.6 if suppliers else 0.99)
    plan = hl.plan(frame, capacity)
    assert (plan.status, plan.gap <= 1e-4) == ("optimal", True)
    assert plan.machine_load <= capacity
    assert suppliers or (plan.items["lot_size"] >= alone["lot_size"]).all()


def test_a_search_that_does_not_converge_gives_no_bound(monkeypatch):
    items = [hl.PAPER_EXAMPLE] * 2
    monkeypatch.setattr(newton, "_LAST_STEP", -1.0)
    monkeypatch.setattr(newton, "_MOST_ITERATIONS", 2)
    for capacity in (1.0, 0.5):
        plan = hl.plan(items, capacity, time_limit=1)
        assert plan.status != "optimal"
        assert plan.lower_bound <= 0


def test_the_time_in_repair_is_failures_times_their_length():
    plan = hl.plan([hl.PAPER_EXAMPLE.replace(outsourced_unit_cost=None)] * 2, 1, "full")
    uptime = (plan.items["uptime"] / plan.items["cycle_time"]).sum()
    assert plan.repair_load == pytest.approx(uptime * 1 * 0.018, rel=1e-10)


@pytest.mark.parametrize("capacity", [0.25, 0.33])
def test_a_few_items_with_multiples_need_only_small_knapsacks(capacity, monkeypatch):
    sizes, pack = [], core_problem.pack

    def counted(problem, *limits):
        sizes.append(len(problem.owner))
        return pack(problem, *limits)

    monkeypatch.setattr(core_problem, "pack", counted)
    plan = hl.plan(hl.read_items(Path(__file__).parents[3] / "examples" / "plant.csv"), capacity)
    assert (plan.status, plan.machine_load <= capacity) == ("optimal", True)
    assert sum(sizes) < 250


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_on_a_piece_is_below_every_packing_that_takes_it(seed):
    random = np.random.RandomState(seed)
    loads, costs = random.uniform(-1, 1, 9), random.uniform(0, 1, 9)
    slopes, intercepts = np.array([1.0, 0.0, -2.0]), np.array([-0.3, 0.0, -0.4])
    problem = Knapsack(
        owner=np.repeat([0, 1, 2], 3),
        bought=np.zeros(9),
        loads=np.array([loads, loads]),
        costs=np.array([costs, costs]),
        copies=np.repeat([1, 1, 2], 3),
        room=0.5,
        least_rest=-0.6,
        intercepts=intercepts,
        slopes=slopes,
    )
    least = np.full(9, np.inf)
    for taken in map(list, product(range(3), range(3, 6), range(6, 9), range(6, 9))):
        if (rest := problem.room - loads[taken].sum()) >= problem.least_rest:
            total = costs[taken].sum() + (intercepts + slopes * rest).max()
            least[taken] = np.minimum(least[taken], total)
    bounds = problem.least_with_each()
    assert (bounds <= least + 1e-12).all()
    assert (bounds >= costs - 1e-12).all()


def test_the_time_in_repair_does_not_depend_on_how_the_table_is_stored():
    frame = plant_catalogue(3)
    stored = frame.convert_dtypes().astype({"demand_rate": object}).assign(uptime="own column")
    plan = hl.plan(stored.set_axis([0, 0, 0]), 3, "full")
    failures = plan.items["uptime"] / plan.items["cycle_time"] * frame["failure_rate"].to_numpy()
    assert plan.repair_load == pytest.approx(failures @ frame["repair_time"].to_numpy())


@pytest.mark.parametrize(
    ("size", "seed", "spare"), [(2, 157, 1e-3), (3, 163, 0), (5, 115, 1e-6), (4, 7, 1e-2)]
)
def test_the_gap_closes_just_above_the_least_capacity(size, seed, spare):
    frame = plant_catalogue(size, seed).drop(columns="outsourced_unit_cost")
    planner = Planner(frame, "full", 100)
    least, enough = planner.least_capacity, planner.alone["machine_load"].sum()
    capacity = least + spare * (enough - least)
    plan = hl.plan(frame, capacity, "full")
    assert (plan.status, plan.machine_load <= capacity * (1 + 1e-12)) == ("optimal", True)
