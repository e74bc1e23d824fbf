# ruff: noqa: E501
import math

import numpy as np
import pytest
from extended_items import Cap, Overtime, Shelf, Trucks, extension

import hybridlot as hl
from hybridlot import math as hm
from hybridlot.extensions import PriceBreaks, RandomDemand

ITEM = hl.PAPER_EXAMPLE


def costing(cost):
    return extension(costs=lambda item, policy: {"own": cost(policy)})


def deciding(**decisions):
    return extension(decisions=lambda item: decisions)


def least_lot(size):
    return extension(limits=lambda item, policy: {"least": (size, policy.lot_size)})


BRANCH, UNBOUNDED = "^Mine.costs: it branches on a decision", "^Mine.costs: .* cannot be bounded"
CASES = {
    "if": ([costing(lambda p: 5 if p.lot_size > 900 else 0)], BRANCH),
    "equal": ([costing(lambda p: 5 * (p.shipments == 2))], BRANCH),
    "flag": ([costing(lambda p: 5 if p.makes else 0)], BRANCH),
    "max": ([costing(lambda p: max(p.lot_size, 900))], BRANCH),
    "where": ([costing(lambda p: np.where(np.float64(9) < p.lot_size, 1, 0))], BRANCH),
    "math": ([costing(lambda p: math.sqrt(p.lot_size))], UNBOUNDED),
    "numpy": ([costing(lambda p: np.sin(p.lot_size))], UNBOUNDED),
    "ceil": ([costing(lambda p: math.ceil(p.lot_size / 500))], UNBOUNDED),
    "floor": ([costing(lambda p: p.lot_size // 500)], UNBOUNDED),
    "look-up": ([costing(lambda p: {1: 5}[p.shipments])], UNBOUNDED),
    "quantity": ([costing(lambda p: p.lotsize)], "^Mine.costs: 'lotsize' .* did you mean lot_size"),
    "read field": ([extension(costs=lambda item, p: {"x": item.lead_time})], "'lead_time' is not"),
    "set field": ([extension(fields=lambda item, c: {"setup_cots": 1})], "Mine.fields: .*setup_cost"),
    "range": ([Overtime(premium=-0.6)], "^Overtime.fields: at speed 3, unit_cost is -0.4"),
    "defects": ([extension(fields=lambda item, c: {"defect_rate": 0.05})], "Mine.* defect_spread is"),
    "twice": ([Trucks(), Trucks(900)], "^Trucks.decisions: the name 'trucks' is used twice"),
    "limit twice": ([Cap(), Cap()], "^Cap.limits: the name 'emissions' is used twice"),
    "our cost": ([extension(costs=lambda item, p: {"setup": 1})], "'setup' is used twice"),
    "our name": ([deciding(lot_size=hl.Real(0, 1))], "'lot_size' is used twice"),
    "singular": ([extension(cost=lambda item, p: {"x": 1})], "^Mine.cost .* did you mean costs"),
    "infinite": ([costing(lambda p: hm.log(p.bought))], "^Mine.costs: 'own' is -inf .* no minimum"),
    "rules": ([extension(fields=lambda item, c: {"min_run": 9, "max_run": 5})], "^Mine.*min_run is 9"),
    "array": ([costing(lambda p: np.arange(3.0) * p.lot_size)], "^Mine.costs: 'own' is an array"),
    "array limit": ([least_lot(np.arange(3.0))], "^Mine.limits: 'least' is an array"),
    "no dict": ([extension(costs=lambda item, p: p.lot_size)], "Mine.costs: .* must return a dict"),
    "no pair": ([extension(limits=lambda item, p: {"x": p.made})], "Mine.limits: .* must be a pair"),
    "ends": ([deciding(x=hl.Real(2, 1))], "^Mine.decisions: 'x' .* the low first"),
    "endless": ([deciding(x=hl.Real(0, math.inf))], "^Mine.decisions: 'x' .* finite"),
    "halves": ([deciding(x=hl.Integer(0, 1.5))], "^Mine.decisions: 'x' .* whole numbers"),
    "nan": ([costing(lambda p: math.nan)], "^Mine.costs: 'own' is NaN"),
    "nan in part": ([costing(lambda p: hm.sqrt(p.lot_size - 100))], "'own' is NaN at lot_size"),
    "nan limit": ([least_lot(math.nan)], "^Mine.limits: 'least' is NaN"),
    "grows": ([costing(lambda p: -5 * p.lot_size)], "^with Mine, .* no minimum.* grows"),
    "shrinks": ([costing(lambda p: -1e7 / p.lot_size)], "^with Mine, .* no minimum.* shrinks"),
    "pole": ([costing(lambda p: 1 / (p.lot_size - 1234.5678))], "Mine.* no minimum"),
    "unmet": ([Shelf(), Cap(10)], "^no policy meets the limit 'emissions' of Cap$"),
    "conflict": (
        [Cap(1e9), Shelf(1), least_lot(1e4)],
        "^no policy meets the limits 'shelf' of Shelf and 'least' of Mine together$",
    ),
    "no level": ([RandomDemand(demand_std=1, lead_time=1)], "RandomDemand.*service_level and short"),
    "no lead": ([RandomDemand(demand_std=1, service_level=0.9)], "RandomDemand.*lead_time is miss"),
    "per cent": ([RandomDemand(service_level=95)], "^RandomDemand: service_level is 95"),
    "certain": ([RandomDemand(demand_std=1, lead_time=1, service_level=1)], "above 0 and below 1"),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_the_error_names_the_extension_and_the_cause(name):
    extensions, words = CASES[name]
    with pytest.raises(hl.InputError, match=words):
        hl.solve(ITEM, extensions=extensions)


def test_a_rule_is_named_beside_the_limit_that_it_conflicts_with():
    with pytest.raises(hl.InputError, match="'shelf' of Shelf and min_run together"):
        hl.solve(ITEM.replace(min_run=9000), 1, 0, extensions=[Shelf()])


def test_an_option_is_named_beside_the_limit_that_it_rules_out():
    with pytest.raises(hl.InputError, match=r"'little' of Mine, given max_load 0\.2, for which"):
        hl.solve(
            ITEM,
            max_load=0.2,
            extensions=[extension(limits=lambda i, p: {"little": (p.bought, 9)})],
        )


@pytest.mark.parametrize("solver", ["newton", "bracketing", "scipy", "ipopt"])
def test_a_solver_of_the_lot_alone_says_what_to_use(solver):
    with pytest.raises(hl.InputError, match=r"with Shelf: .* cannot take extensions; use interval"):
        hl.solve(ITEM, solver=solver, extensions=[Shelf()])


@pytest.mark.parametrize("prices", ["400 0.72", "400: 1; 400: 2", {400: -1}, [400], {"a": 1}])
def test_prices_that_make_no_sense_are_refused(prices):
    with pytest.raises(hl.InputError, match=r"^PriceBreaks: "):
        PriceBreaks(prices)
