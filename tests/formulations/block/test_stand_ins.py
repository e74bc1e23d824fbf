"""A field that is a large expression enters the model once, and the block behaves as before."""

import pickle

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

import hybridlot as hl
from hybridlot.plugin import LotSizingBlock
from support import by_the_book

pytestmark = pytest.mark.plugin
EXAMPLE = hl.PAPER_EXAMPLE.replace(buyer_holding_cost=None)  # so that it copies holding_cost


def summed(name="demand_rate", parent=None, model=None):
    """The field is the item's when every share is 1."""
    model = pyo.ConcreteModel() if model is None else model
    model.share = pyo.Var(range(8), bounds=(0.25, 0.5), initialize=0.5)
    total = sum(getattr(EXAMPLE, name) / 8 * share for share in model.share.values())
    holder = model if parent is None else parent
    holder.lot = LotSizingBlock(item=EXAMPLE, **{name: total})
    holder.lot.fix_policy(3, 0.4)
    return model


def solve(model, solver="hybridlot_ipopt"):
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))


@pytest.mark.parametrize("name", ["demand_rate", "holding_cost", "failure_rate"])
def test_the_sum_enters_once_and_the_cost_follows_it_without_a_solve(name):
    model = pickle.loads(pickle.dumps(summed(name).clone()))
    model.total = pyo.Objective(expr=model.lot.cost)
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective))
    uses = [any(x is model.share[0] for x in identify_variables(part.expr)) for part in parts]
    assert sum(uses) == 1
    model.lot.fix_policy(lot_size=900)
    model.share[:] = 0.25
    item = EXAMPLE.replace(**{name: getattr(EXAMPLE, name) / 4})
    assert pyo.value(model.total) == pytest.approx(by_the_book(item, 900, 3, 0.4), rel=1e-12)


def test_the_hosts_bounds_may_widen_after_the_block_is_built():
    model = summed()
    model.share[:].setub(1)
    model.total = pyo.Objective(expr=model.lot.cost - 1e4 * sum(model.share.values()))
    solve(model)
    assert pyo.value(model.lot.cost) == pytest.approx(hl.solve(EXAMPLE, 3, 0.4).cost, rel=1e-6)
    assert not model.lot.lot_size.stale


@pytest.mark.parametrize("rename", [True, False])
def test_the_hosts_variables_may_be_scaled(rename):
    model = summed()
    model.total = pyo.Objective(expr=model.lot.cost)
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.share] = 100
    pyo.TransformationFactory("core.scale_model").apply_to(model, rename=rename)
    solve(model)
    expected = hl.solve(EXAMPLE.replace(demand_rate=1000), 3, 0.4)
    found = model.lot.solution()
    assert (found.cost, found.lot_size) == pytest.approx((expected.cost, expected.lot_size))


def test_bigm_finds_its_own_m():
    model = pyo.ConcreteModel()
    model.on, model.off, model.paid = Disjunct(), Disjunct(), pyo.Var(bounds=(0, 1e5))
    summed(parent=model.on, model=model)
    model.on.pay = pyo.Constraint(expr=model.paid >= model.on.lot.cost)
    model.off.pay = pyo.Constraint(expr=model.paid >= 9e4)
    model.choose = Disjunction(expr=[model.on, model.off])
    model.total = pyo.Objective(expr=model.paid)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    solve(model, "hybridlot_bonmin")
    expected = hl.solve(EXAMPLE.replace(demand_rate=1000), 3, 0.4).cost
    assert model.paid.value == pytest.approx(expected, rel=1e-5)
