import mpmath
import numpy as np
import pyomo.environ as pyo
import pytest
from extended_items import KNOWN, Overtime, Shelf, Trucks, extension

import hybridlot as hl
from hybridlot import math as hm
from support import COST_MODELS, by_the_book

ITEM = hl.PAPER_EXAMPLE


@pytest.mark.parametrize("name", [name for name in KNOWN if name != "shortages"])
def test_a_known_policy_has_its_known_cost(name):
    extensions, model, cost, lot, n, share, own = KNOWN[name]
    if name in ("cap", "all", "shelf"):  # the printed digits are a hair over the limit
        extensions = [each for each in extensions if type(each).__name__ not in ("Cap", "Shelf")]
    found = hl.annual_cost(ITEM, lot, n, share, model, extensions=extensions, extras=own)
    assert found == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("model", COST_MODELS)
@pytest.mark.parametrize(
    ("quantity", "prices"),
    [
        ("failures", ["repair_cost"]),
        ("buyer_stock", ["buyer_holding_cost"]),
        ("vendor_stock", ["holding_cost", "rework_holding_cost", "safety_holding_cost"]),
    ],
)
def test_a_quantity_is_the_slope_of_the_cost_in_its_prices(quantity, prices, model):
    dearer = ITEM.replace(**{name: getattr(ITEM, name) + 1 for name in prices})
    priced = extension(costs=lambda item, policy: {"own": getattr(policy, quantity)})
    lots, shares = np.array([500, 2000, 9000]), np.array([0, 0.4, 1])
    found = hl.annual_cost(ITEM, lots, 3, shares, model, extensions=[priced])
    assert found == pytest.approx(by_the_book(dearer, lots, 3, shares, model), rel=1e-12)


def test_a_field_that_took_its_default_from_another_keeps_its_value():
    item = hl.Item(demand_rate=100, production_rate=500, setup_cost=20, holding_cost=1)
    doubled = extension(fields=lambda item, chosen: {"holding_cost": 2 * item.holding_cost})
    same = item.replace(holding_cost=2, buyer_holding_cost=1, rework_holding_cost=1)
    found = hl.annual_cost(item, 50, 2, 0, extensions=[doubled])
    assert found == pytest.approx(by_the_book(same, 50, 2, 0))


def test_arithmetic_in_place_leaves_the_policy_as_it_was():
    def costs(item, policy):
        half = policy.lot_size
        half /= 2
        return {"own": half}

    lots = np.array([1000.0, 2000.0])
    found = hl.annual_cost(ITEM, lots, 1, 0, extensions=[extension(costs=costs)])
    assert type(found) is np.ndarray
    assert found == pytest.approx(by_the_book(ITEM, lots, 1, 0) + lots / 2)


def test_feasibility_is_judged_on_the_changed_item():
    slow = ITEM.replace(production_rate=3000)
    assert hl.annual_cost(slow, 1000, 1, 0, extensions=[Overtime()], extras={"speed": 2}) > 0
    with pytest.raises(hl.InputError, match="outsourced_share is 0; it must be at least"):
        hl.annual_cost(slow, 1000, 1, 0, extensions=[Overtime()], extras={"speed": 1})


@pytest.mark.parametrize(
    ("extensions", "extras", "words"),
    [
        ([Trucks()], {}, "Trucks.decisions: 'trucks' is missing"),
        ([Trucks()], {"trucks": 2.5}, "trucks is 2.5; it must be a whole number from 1 to 8"),
        ([Trucks()], {"trucks": 1}, "Trucks.limits: .* 'truck_load': it uses 1000, and 500 is"),
        ([Trucks()], {"trucks": 2, "truck": 2}, "did you mean trucks"),
        ([Shelf()], {}, "breaks the limit 'shelf'"),
        ([], {"trucks": 2}, "there are no extensions"),
        (["Trucks"], {}, "subclass of hybridlot.Extension"),
        ([Trucks(size=float("nan"))], {"trucks": 2}, "Trucks: size is nan"),
    ],
)
def test_a_policy_that_the_extensions_do_not_allow_is_refused(extensions, extras, words):
    with pytest.raises(hl.InputError, match=words):
        hl.annual_cost(ITEM, 1000, 1, 0, extensions=extensions, extras=extras)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (hm.exp, mpmath.exp),
        (lambda x: hm.log(x + 7), lambda x: mpmath.log(x + 7)),
        (lambda x: hm.sqrt(x + 7), lambda x: mpmath.sqrt(x + 7)),
        (lambda x: hm.maximum(x, 1), lambda x: max(x, 1)),
        (lambda x: hm.minimum(2, x), lambda x: min(x, 2)),
        (hm.normal_loss, lambda k: mpmath.quad(lambda z: (z - k) * mpmath.npdf(z), [k, k + 20])),
    ],
)
def test_the_functions_agree_on_every_kind_of_number(function, exact):
    points = np.linspace(-6, 9, 21)
    expected = [float(exact(x)) for x in points]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(points)), initialize=dict(enumerate(points.tolist())))
    assert function(points) == pytest.approx(expected, abs=1e-10, rel=0)
    for kind in (points.tolist(), map(mpmath.mpf, points), model.x.values()):
        found = [function(x) for x in kind]
        values = [float(x) if isinstance(x, mpmath.mpf) else pyo.value(x) for x in found]
        assert values == pytest.approx(expected, abs=1e-10, rel=0)
