"""The examples with flows and extensions, against enumeration that does not use Pyomo."""

import runpy

import pyomo.environ as pyo
import pytest

from hybridlot.plugin import solve_milp, true_cost
from support import ROOT

pytestmark = pytest.mark.plugin


def solved(name, *size):
    """The enumerated plan is feasible, and is the best one or within a step of it."""
    script = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    model, best = script["build_model"](*size), script["by_enumeration"](*size)
    found = solve_milp(model)
    assert found.bound <= best
    assert found.gap <= 2e-3
    assert found.cost == pytest.approx(best, rel=1e-3)
    assert true_cost(model, found.bound).cost == pytest.approx(found.cost)
    return script, model


def test_a_shared_supplier_is_used_to_its_limit_and_the_policies_keep_the_split():
    script, model = solved("shared_supplier", 2, 0)
    items, capacity = script["random_plants"](2, 0)
    shares = [lot.solution().outsourced_share for lot in model.lots.values()]
    bought = [share * item.demand_rate for share, item in zip(shares, items, strict=True)]
    assert bought == pytest.approx(pyo.value(model.lots[:].bought), abs=1e-3)
    assert sum(bought) == pytest.approx(capacity)


def test_what_is_made_of_a_product_is_the_demand_for_its_parts():
    script, model = solved("bill_of_materials", 2, 1, 0)
    assemblies, _, usage, line = script["random_bill"](2, 1, 0)
    made = [
        (1 - lot.solution().outsourced_share) * item.demand_rate
        for lot, item in zip(model.products.values(), assemblies, strict=True)
    ]
    assert sum(made) == pytest.approx(line)
    assert pyo.value(model.parts[0].demand_rate) == pytest.approx(made @ usage[:, 0])


def test_pooled_markets_share_one_buffer():
    _, model = solved("risk_pooling", 2, 3, 0)
    for lot in model.lots.values():
        if (policy := lot.solution()).sourcing == "make":
            deviation = (0.05 * 1000 * pyo.value(lot.demand_rate)) ** 0.5
            assert policy.extras["buffer_stock"] == pytest.approx(2.05375 * deviation, rel=1e-4)
    assert "make" in [lot.solution().sourcing for lot in model.lots.values()]
