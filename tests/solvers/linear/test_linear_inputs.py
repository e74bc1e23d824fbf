"""The ways to give a linear block its inputs, and what it refuses."""

import math

import pandas as pd
import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, NO_SUPPLIER, assert_serves, solve

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock

pytestmark = pytest.mark.plugin


def minimise(m, lots):
    m.total = pyo.Objective(expr=sum(lot.cost for lot in lots.values()))
    solve(m)


def test_indexed_inputs_of_every_kind():
    keys = [("north", 1), ("south", 2)]
    m = pyo.ConcreteModel()
    m.keys_ = pyo.Set(initialize=keys)
    m.setup = pyo.Param(m.keys_, initialize=dict(zip(keys, (300, 500), strict=True)))
    m.holding = pyo.Param(initialize=0.5)
    m.delivery = pyo.Param(initialize="after_lot", within=pyo.Any)
    m.sales = pyo.Var(m.keys_, bounds=(3000, 3500))
    m.lots = LinearLotSizingBlock(
        m.keys_,
        item=dict.fromkeys(keys, NO_SUPPLIER),
        demand_rate=m.sales,
        setup_cost=m.setup,
        holding_cost=m.holding,
        delivery=m.delivery,
        outsourced_unit_cost=pd.Series([2.1, math.nan], pd.MultiIndex.from_tuples(keys)),
        max_shipments=lambda m, place, number: number,
        max_load=dict(zip(keys, (0.2, 0.9), strict=True)),
    )
    minimise(m, m.lots)
    north = NO_SUPPLIER.replace(setup_cost=300, holding_cost=0.5, outsourced_unit_cost=2.1)
    south = north.replace(setup_cost=500, outsourced_unit_cost=None)
    assert_serves(m.lots["north", 1], 3000, north, max_shipments=1, max_load=0.2)
    assert_serves(m.lots["south", 2], 3000, south, max_shipments=2, max_load=0.9)


def test_fields_without_an_item():
    m = pyo.ConcreteModel()
    m.lot = LinearLotSizingBlock(
        demand_rate=800, production_rate=math.inf, setup_cost=50, holding_cost=2
    )
    minimise(m, m.lot)
    assert m.lot.solution().cost == pytest.approx(math.sqrt(2 * 800 * 50 * 2))


def test_an_abstract_model():
    model = pyo.AbstractModel()
    model.plants = pyo.Set()
    model.least, model.price = pyo.Param(model.plants), pyo.Param()
    model.sales = pyo.Var(model.plants, bounds=lambda m, p: (m.least[p], 5000))
    model.lots = LinearLotSizingBlock(
        model.plants, item=ITEM, demand_rate=model.sales, unit_cost=model.price
    )
    for least in (1000, 2000):
        data = {"plants": {None: ["a"]}, "least": {"a": least}, "price": {None: 1.5}}
        m = model.create_instance({None: data})
        minimise(m, m.lots)
        assert_serves(m.lots["a"], least, ITEM.replace(unit_cost=1.5))
    with pytest.raises(hl.InputError, match="put the values in Params"):
        model.create_instance({None: data | {"lots": {"a": {"unit_cost": {None: 1}}}}})


def test_an_index_that_is_added_later():
    m = pyo.ConcreteModel()
    m.plants = pyo.Set(initialize=[1000])
    m.lots = LinearLotSizingBlock(m.plants, item=ITEM, demand_rate=lambda m, p: p)
    m.plants.add(2000)
    later = m.lots[2000]
    minimise(m, m.lots)
    assert_serves(later, 2000)


def test_units_of_time_are_converted():
    pytest.importorskip("pint")
    units, m = pyo.units, pyo.ConcreteModel()
    m.sales = pyo.Var(bounds=(250, 500), units=1 / units.month)
    m.repair = pyo.Param(initialize=3, units=units.day)
    m.lot = LinearLotSizingBlock(
        item=ITEM, demand_rate=m.sales, repair_time=m.repair, failure_rate=0.25 / units.month
    )
    minimise(m, m.lot)
    assert_serves(m.lot, 3000, ITEM.replace(repair_time=3 / 365.25, failure_rate=3))
    m.repair = 4
    with pytest.raises(hl.InputError, match=r"repair_time of lot was .* build the block again"):
        m.lot.solution()


def variables():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, 4)), pyo.Var(bounds=(-2, 3))
    m.free, m.capped = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(bounds=(None, 5000))
    m.on, m.set, m.beyond = pyo.Var(within=pyo.Binary), pyo.Var(), pyo.Var(bounds=(0, 1))
    m.rate, m.unknown = pyo.Param(initialize=500, mutable=True), pyo.Param(mutable=True)
    m.sum = pyo.Expression(expr=700 * m.x + 300 * m.on)
    m.set.fix(600)
    m.beyond.fix(1)
    m.beyond.setub(None)
    return m


def settle(m, **values):
    m.settled = pyo.ConstraintList()
    for name, value in ({"x": 3, "y": -1, "free": 700, "capped": 900, "on": 1} | values).items():
        m.settled.add(m.component(name) == value)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (lambda m: 5000 - 400 * m.x - 300 * m.y, 4100),
        (lambda m: 1000 * m.x + 900 * m.y, 2100),  # its bounds let it be negative
        (lambda m: 3000 - m.free, 2300),
        (lambda m: m.capped + 100 * m.x, 1200),
        (lambda m: 2 * (m.sum + m.x) - 2 * m.x, 4800),
        (lambda m: m.sum, 2400),
        (lambda m: m.set * m.x, 1800),
        (lambda m: m.set + 100 * m.beyond, 700),
        (lambda m: m.rate * m.x + m.rate, 2000),
        (lambda m: m.rate, 500),
    ],
)
def test_any_bounded_linear_demand(demand, expected):
    m = variables()
    m.lot = LinearLotSizingBlock(item=ITEM, demand_rate=demand(m), tolerance=0.02)
    settle(m)
    minimise(m, m.lot)
    assert_serves(m.lot, expected, tolerance=0.02)


def test_a_fixed_variable_may_be_freed_and_bounds_and_params_may_shrink():
    m = variables()
    m.x.fix(1)
    m.lots = LinearLotSizingBlock(
        [0, 1], item=ITEM, demand_rate={0: m.sum, 1: m.rate * m.x}, tolerance=0.01
    )
    assert m.x.fixed
    m.x.unfix()
    m.x.bounds, m.rate = (2, 3.5), 100
    settle(m)
    minimise(m, m.lots)
    assert_serves(m.lots[0], 2400, tolerance=0.01)
    assert_serves(m.lots[1], 300, tolerance=0.01)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.x.setub(5),
        lambda m: m.x.setlb(0),
        lambda m: (m.x.setub(4.2), m.on.setub(0)),
        lambda m: (m.x.setub(3.9), m.x.setlb(0.9), m.on.setlb(1)),
        lambda m: m.sum.set_value(700 * m.x + 60 * (m.y + 2)),
        lambda m: m.rate.set_value(600),
    ],
)
def test_a_change_that_the_block_would_cut_off_is_reported(change):
    m = variables()
    m.lots = LinearLotSizingBlock(
        [0, 1], item=ITEM, demand_rate={0: m.sum, 1: m.rate * m.on}, tolerance=0.05
    )
    change(m)
    with pytest.raises(hl.InputError, match="Build it again"):
        [
            lot.solution()
            for lot in sorted(m.lots.values(), key=lambda lot: lot.index() != (m.rate.value > 500))
        ]


def test_max_load_may_be_linked():
    m = variables()
    m.hours = pyo.Var(bounds=(0, 2400))
    m.lot = LinearLotSizingBlock(item=ITEM, max_load=m.hours / 6000)
    minimise(m, m.lot)
    assert_serves(m.lot, 4000, max_load=0.4)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (lambda m: {"demand_rate": m.free}, "free has no upper bound. Give it one"),
        (lambda m: {"demand_rate": 9000 - m.capped}, "capped has no lower bound"),
        (lambda m: {"demand_rate": m.x * m.y}, "not linear. Give it a bounded Var"),
        (lambda m: {"demand_rate": -m.x}, "is at most -1"),
        (lambda m: {"demand_rate": -5}, "demand_rate of lot is -5"),
        (lambda m: {"demand_rate": m.unknown * m.x}, "unknown, which has no value. Give it one"),
        (lambda m: {"setup_cost": m.x}, "setup_cost of lot is linked.*use LotSizingBlock"),
        (lambda m: {"setup_cost": m.rate}, r"such as pyo.value\(rate\)"),
        (lambda m: {"max_shipments": 2 * m.rate}, "max_shipments of lot is linked"),
        (lambda m: {"max_load": m.x * m.y}, "give it a Var of its own"),
        (lambda m: {"max_load": 1.5}, "lot: max_load is 1.5"),
        (lambda m: {"holding_cost": -1}, "lot: holding_cost is -1"),
        (lambda m: {"setup_cost": {}}, "setup_cost has no entry for lot"),
        (lambda m: {"setup_cots": 1}, "setup_cost"),
        (lambda m: {"tolerance": 0}, "from 1e-6 to 0.2"),
        (lambda m: {"cost_model": "best"}, "corrected"),
        (lambda m: {"item": None}, "demand_rate of lot is missing"),
        (lambda m: {"item": "widget"}, "Item"),
    ],
)
def test_bad_input_says_what_to_do(inputs, message):
    m = variables()
    with pytest.raises(hl.InputError, match=message):
        m.lot = LinearLotSizingBlock(**{"item": ITEM} | inputs(m))
