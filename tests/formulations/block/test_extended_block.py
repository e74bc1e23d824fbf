"""The block with extensions, and the quantities that it offers with or without them."""

import pickle
from dataclasses import dataclass

import pyomo.environ as pyo
import pytest
from extended_items import KNOWN, Overtime, Shelf, Trucks

import hybridlot as hl
from hybridlot.extensions import PriceBreaks, RandomDemand
from hybridlot.plugin import LotSizingBlock
from support import COST_MODELS, by_the_book

pytestmark = pytest.mark.plugin
EXAMPLE = hl.PAPER_EXAMPLE


@dataclass(frozen=True)
class AtLeast(hl.Extension):
    lot: float = 1e9

    def limits(self, item, policy):
        return {"large": (self.lot, policy.lot_size)}


def model_of(*extensions, model=None, **options):
    model = pyo.ConcreteModel() if model is None else model
    model.lot = LotSizingBlock(item=EXAMPLE, extensions=extensions, **options)
    model.total = pyo.Objective(expr=model.lot.cost)
    return model


def solved(model, solver="hybridlot_bonmin"):
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    return model.lot.solution()


@pytest.mark.parametrize("cost_model", COST_MODELS)
def test_each_quantity_is_the_costs_slope_in_its_price(cost_model):
    block, policy = model_of(cost_model=cost_model).lot, (1500, 3, 0.4)
    block.fix_policy(3, 0.4, lot_size=1500)
    cost = by_the_book(EXAMPLE, *policy, cost_model)

    def slope(*prices):
        dearer = EXAMPLE.replace(**{name: getattr(EXAMPLE, name) + 1 for name in prices})
        return by_the_book(dearer, *policy, cost_model) - cost

    expected = {
        "made": 2400,
        "bought": 1600,
        "failures": slope("repair_cost"),
        "buyer_stock": slope("buyer_holding_cost"),
        "vendor_stock": slope("holding_cost", "rework_holding_cost", "safety_holding_cost"),
    }
    assert {name: pyo.value(getattr(block, name)) for name in expected} == pytest.approx(expected)
    parts = {name: pyo.value(part) for name, part in block.breakdown.items()}
    assert parts == pytest.approx(block.solution().breakdown)
    assert sum(parts.values()) == pytest.approx(cost)


def test_a_host_may_limit_a_quantity_or_keep_its_name_for_itself():
    model = model_of()
    model.shelf = pyo.Constraint(expr=model.lot.buyer_stock <= 400)
    assert solved(model).cost == pytest.approx(KNOWN["shelf"][2], rel=1e-7)
    model.lot.made = pyo.Var(initialize=7)
    assert model.lot.made.value == 7


@pytest.mark.parametrize("name", KNOWN)
def test_bonmin_reaches_the_known_answers(name):
    extensions, cost_model, cost, *_, own = KNOWN[name]
    model = model_of(*extensions, cost_model=cost_model)
    found = solved(model)
    assert (found.cost, pyo.value(model.total)) == pytest.approx((cost, cost), rel=1e-7)
    assert {each: model.lot.component(each).value for each in own} == pytest.approx(own, rel=1e-4)
    assert found.extras == pytest.approx({k: pyo.value(x) for k, x in model.lot.extras.items()})
    assert list(found.limits) == list(model.lot.limits)
    assert all(used <= available for used, available in found.limits.values())


def test_a_limit_has_its_shadow_price():
    model = model_of(Shelf())
    model.lot.fix_policy(1, 0)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    found = solved(model, "hybridlot_ipopt")
    more = solved(model_of(Shelf(400.1))).cost
    assert model.dual[model.lot.limits["shelf"]] == pytest.approx(
        (more - found.cost) * 10, rel=1e-2
    )
    assert found.limits["shelf"].binds


def test_indexed_blocks_take_their_own_extensions_and_can_be_copied():
    model = pyo.ConcreteModel()
    names = ["trucks", "overtime"]
    model.lots = LotSizingBlock(names, item=EXAMPLE, extensions={n: KNOWN[n][0] for n in names})
    model.alike = LotSizingBlock([1, 2], item=EXAMPLE, extensions=[Shelf()])
    blocks = [*model.lots.values(), *model.alike.values()]
    model.total = pyo.Objective(expr=sum(block.cost for block in blocks))
    model = pickle.loads(pickle.dumps(model.clone()))
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_bonmin").solve(model))
    costs = [block.solution().cost for block in (*model.lots.values(), model.alike[2])]
    assert costs == pytest.approx([KNOWN[name][2] for name in (*names, "shelf")], rel=1e-6)


def test_fields_and_parameters_may_be_the_hosts():
    model = pyo.ConcreteModel()
    model.price = pyo.Param(initialize=1, mutable=True)
    model.sales = pyo.Var(bounds=(4000, 5000), initialize=4500)
    model_of(Trucks(price=model.price), model=model, demand_rate=model.sales, setup_cost=1)
    model.price, model.lot.setup_cost = 150, 200
    assert solved(model.clone()).cost == pytest.approx(KNOWN["trucks"][2], rel=1e-7)


def test_pooled_risk_follows_a_demand_that_the_solver_chooses():
    model = pyo.ConcreteModel()
    model.sales = pyo.Var(bounds=(4000, 9000), initialize=6000)
    times = {"lead_time": 0.02, "outsourced_lead_time": 0.15}
    risk = RandomDemand(variance_to_mean=1500**2 / 4000, service_level=0.95, **times)
    found = solved(model_of(risk, model=model, demand_rate=model.sales))
    assert found.cost == pytest.approx(KNOWN["service"][2], rel=1e-7)


def test_a_changed_rate_decides_what_the_machine_can_make():
    model = model_of(Overtime(premium=0.1), max_load=0.2, outsourced_unit_cost=9)
    found = solved(model)
    assert (found.sourcing, found.extras["speed"]) == ("make", pytest.approx(0.48 / 0.2))
    assert found.machine_load <= 0.2


def test_an_extension_may_add_a_rule():
    @dataclass(frozen=True)
    class Pallets(hl.Extension):
        def fields(self, item, chosen):
            return {"run_multiple": 700.0}

    expected = hl.solve(EXAMPLE.replace(run_multiple=700))
    assert solved(model_of(Pallets())).cost == pytest.approx(expected.cost)


def test_a_decisions_ends_follow_the_item():
    @dataclass(frozen=True)
    class Reserve(hl.Extension):
        def decisions(self, item):
            return {"reserve": hl.Real(0, item.demand_rate / 10)}

    block = model_of(Reserve()).lot
    block.demand_rate = 5000
    assert block.reserve.bounds == (0, 500)


def test_the_bounds_hold_a_lot_that_a_limit_or_a_discount_calls_for():
    assert solved(model_of(AtLeast())).lot_size == pytest.approx(1e9)
    item = EXAMPLE.replace(unit_cost=1e6, outsourced_unit_cost=1e6)
    model = pyo.ConcreteModel()
    model.lot = LotSizingBlock(item=item, extensions=[PriceBreaks({1e9: 0})])
    assert model.lot.lot_size.ub > 1e9  # holding that many costs less than the discount saves


def test_a_policy_is_moved_onto_a_limit_within_tolerance_and_refused_beyond():
    block = model_of(Trucks()).lot
    block.fix_policy(1, 0)
    block.trucks, block.lot_size = 2, 1000.001
    assert 1000 - 1e-9 < block.solution().lot_size <= 1000
    block.lot_size = 1001
    with pytest.raises(hl.InputError, match="lot: it breaks the limit 'truck_load' of Trucks"):
        block.solution()
    block.trucks.set_value(2.5, skip_validation=True)
    with pytest.raises(hl.InputError, match=r"lot\.trucks is 2\.5"):
        block.solution()


@pytest.mark.parametrize(
    ("method", "returns", "named"),
    [
        ("costs", lambda policy: {"fee": 1 if policy.lot_size > 5 else 0}, "costs: it branches"),
        ("costs", lambda policy: {"fee": policy.lot_sise}, "did you mean lot_size"),
        ("fields", lambda chosen: {"defect_rate": 2 * chosen.makes}, "defect_rate is 2"),
        ("decisions", lambda: {"index": hl.Real(0, 1)}, "own use for the name 'index'"),
    ],
)
def test_a_faulty_extension_is_named(method, returns, named):
    faulty = type("Faulty", (hl.Extension,), {method: lambda self, item, *at: returns(*at)})
    with pytest.raises(hl.InputError, match=f"Faulty.*{named}"):
        model_of(faulty())
