"""`solve_milp` against the examples' own checks."""

import runpy

import pyomo.environ as pyo
import pytest

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, LotSizingBlock, solve_milp
from support import ROOT

pytestmark = pytest.mark.plugin
LOCATION = runpy.run_path(str(ROOT / "examples" / "plant_location.py"))


@pytest.mark.parametrize("seed", range(2))
def test_the_enumerated_optimum_lies_between_the_bound_and_the_cost(seed, capfd):
    found = solve_milp(LOCATION["build_model"](3, 5, seed))
    assert found.bound <= LOCATION["by_enumeration"](3, 5, seed) <= found.cost * (1 + 1e-9)
    assert found.gap <= 2e-3
    assert capfd.readouterr() == ("", "")


def selling(item=hl.PAPER_EXAMPLE, least=0):
    model = pyo.ConcreteModel()
    model.sales = pyo.Var(bounds=(least, 9000))
    model.lot = LinearLotSizingBlock(item=item, demand_rate=model.sales, tolerance=2e-3)
    model.profit = pyo.Objective(expr=3 * model.sales - model.lot.cost - 50, sense=pyo.maximize)
    return model


def test_a_model_that_maximises_gets_an_upper_bound():
    model = selling()
    model.sales.setub(6000)
    found = solve_milp(model, gap=0.05)
    best = 18_000 - hl.solve(hl.PAPER_EXAMPLE.replace(demand_rate=6000)).cost - 50
    assert found.cost == pytest.approx(best, rel=1e-7)
    assert best <= found.bound <= 1.05 * best


def test_models_that_it_cannot_solve_are_named():
    with pytest.raises(hl.InputError, match="feasible"):
        solve_milp(selling(hl.PAPER_EXAMPLE.replace(outsourced_unit_cost=None), least=8000))
    model = pyo.ConcreteModel()
    model.lot = LotSizingBlock(item=hl.PAPER_EXAMPLE)
    with pytest.raises(hl.InputError, match="0 active objectives"):
        solve_milp(model)
    model.total = pyo.Objective(expr=model.lot.cost)
    with pytest.raises(hl.InputError, match="linear model"):
        solve_milp(model)
