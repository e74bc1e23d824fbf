import math
from dataclasses import dataclass

import numpy as np
import pytest
from extended_items import KNOWN, Overtime, Shelf, Trucks, extension

import hybridlot as hl
from hybridlot import math as hm
from hybridlot.extensions import PriceBreaks, RandomDemand
from support import by_the_book

ITEM = hl.PAPER_EXAMPLE


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_answer_is_reached_and_proved(name):
    extensions, model, cost, lot, n, share, own = KNOWN[name]
    best = hl.solve(ITEM, cost_model=model, extensions=extensions)
    assert (best.status, best.solver) == ("optimal", "interval")
    assert best.cost == pytest.approx(cost, abs=2e-6)
    assert cost * (1 - 1e-6) <= best.lower_bound <= cost
    assert sum(best.breakdown.values()) == pytest.approx(best.cost, rel=1e-12)
    assert all(used <= available for used, available in best.limits.values())
    if name != "quick supplier":  # where one shipment of 866.03 costs exactly the same
        assert (best.lot_size, best.shipments) == (pytest.approx(lot, abs=0.006), n)
    assert best.outsourced_share == pytest.approx(share, abs=1e-6)
    assert {name: best.extras[name] for name in own} == pytest.approx(own, abs=1e-5)
    policy = best.lot_size, best.shipments, best.outsourced_share, model
    assert hl.annual_cost(ITEM, *policy, extensions=extensions, extras=best.extras) == best.cost


def test_a_lot_on_a_limit_is_exactly_on_it_and_printing_says_so():
    best = hl.solve(ITEM, extensions=[Trucks(), Shelf(900)])
    assert (best.lot_size, best.extras) == (1000, {"trucks": 2})
    assert isinstance(best.extras["trucks"], int)
    assert best.limits["truck_load"] == (1000, 1000)
    assert [limit.binds for limit in best.limits.values()] == [True, False]
    lines = [" ".join(line.split()) for line in str(best).splitlines()]
    assert {"Trucks 2", "truck load 1,000 1,000 binds"} <= set(lines)
    assert [line for line in lines if line.startswith("shelf") and line.endswith("900")]
    assert [line for line in lines if line.startswith("trucks 1,1")]  # 1,200 less the repairs


def test_the_r_q_policy_of_stockpyl():
    item = hl.Item(demand_rate=1300, production_rate=math.inf, setup_cost=8, holding_cost=0.225)
    risk = RandomDemand(demand_std=150, lead_time=1 / 12, shortage_cost=7.5)
    best = hl.solve(item, extensions=[risk])
    found = best.lot_size, best.extras["reorder_point"], best.cost
    assert found == pytest.approx((318.590, 213.970, 95.451), abs=6e-4)


def test_the_all_units_discount_of_stockpyl():
    fields = {"demand_rate": 1300, "production_rate": math.inf, "setup_cost": 0, "unit_cost": 0}
    item = hl.Item(**fields, holding_cost=0.225, outsourced_unit_cost=0.75, outsourced_setup_cost=8)
    breaks = PriceBreaks("400: 0.72; 800: 0.68", holding_rate=0.3)
    best = hl.solve(item, outsourced_share=1, extensions=[breaks])
    assert (best.lot_size, best.extras["unit_price"]) == (800, pytest.approx(0.68))
    assert best.cost == pytest.approx(978.60)


def test_planned_backorders_as_in_the_r_package_inventorymodel():
    @dataclass(frozen=True)
    class Backorders(hl.Extension):
        def decisions(self, item):
            return {"late": hl.Real(0, 1)}

        def costs(self, item, policy):
            rate = 100 * policy.late**2 + item.holding_cost * ((1 - policy.late) ** 2 - 1)
            return {"backorders": policy.vendor_stock * rate}

    fields = {"demand_rate": 500, "production_rate": 600, "setup_cost": 600, "holding_cost": 9.6}
    best = hl.solve(hl.Item(**fields, delivery="continuous"), extensions=[Backorders()])
    assert best.status == "optimal"
    assert (best.lot_size, best.cost) == pytest.approx((641.0928, 935.9019), abs=1e-4)


def test_a_price_that_rises_is_paid():
    cheap = ITEM.replace(outsourced_unit_cost=1.5)
    best = hl.solve(cheap, extensions=[PriceBreaks({500: 1.6})])
    assert best.order_size < 500 if best.extras["unit_price"] == 1.5 else best.order_size >= 500
    below = by_the_book(cheap, 500, 1, 1)
    above = by_the_book(cheap.replace(outsourced_unit_cost=1.6), math.sqrt(750_000), 1, 1)
    assert best.cost == pytest.approx(min(below, above), rel=1e-7)


@pytest.mark.parametrize(("lot", "width"), [(3217.3, 1e-4), (4e9, 1e-3), (1e-3, 1e-6)])
def test_a_narrow_dip_is_found_however_far_off(lot, width):
    usual = min(by_the_book(ITEM, lot, n, share) for n in range(1, 101) for share in (0, 1))

    def costs(item, policy):
        return {"dip": -2 * usual * hm.exp(-(((policy.lot_size / lot - 1) / width) ** 2))}

    best = hl.solve(ITEM, extensions=[extension(costs=costs)])
    assert (best.status, best.lot_size) == ("optimal", pytest.approx(lot, rel=width))
    assert best.lower_bound <= -usual


def test_an_equation_may_be_written_against_zero():
    def limits(item, policy):
        off = policy.lot_size - 2 * policy.order_size - 1000.1
        return {"above": (off, 0), "below": (0, off)}

    best = hl.solve(ITEM, extensions=[extension(limits=limits)])
    assert (best.status, best.lot_size, best.sourcing) == ("optimal", 1000.1, "make")


def test_a_lot_on_a_kink_is_exactly_on_it():
    kink = extension(costs=lambda item, policy: {"kink": 3 * abs(policy.lot_size - 900)})
    assert hl.solve(ITEM, extensions=[kink]).lot_size == 900


def test_what_would_pass_in_silence_gets_a_warning():
    both = extension(limits=lambda item, policy: {"both": (2, policy.makes + policy.buys)})
    assert "next to nothing" in hl.solve(ITEM, extensions=[both]).warnings[0]
    cheap = extension(fields=lambda item, chosen: {"outsourced_unit_cost": 1})
    alone = ITEM.replace(outsourced_unit_cost=None)
    assert "no supplier" in hl.solve(alone, extensions=[cheap]).warnings[0]


def test_a_faster_machine_may_make_what_the_plain_one_cannot():
    slow = ITEM.replace(production_rate=3000, outsourced_unit_cost=None)
    best = hl.solve(slow, max_load=0.5, extensions=[Overtime(premium=1)])
    assert best.extras["speed"] == pytest.approx(4000 * (1 / 3000 + 0.1 / 5000) / 0.5, rel=1e-10)


@pytest.mark.parametrize("budget", [12, 100, 1500, 4000])
def test_at_its_budget_the_search_gives_its_best_policy_and_a_true_bound(budget):
    extensions, _, cost, *_ = KNOWN["overtime"]
    best = hl.solve(ITEM, extensions=extensions, budget=budget)
    assert best.status == "budget_exhausted"
    assert 0 < best.evaluations <= budget
    assert best.lower_bound <= cost <= best.cost + 1e-6


def test_warnings_take_the_extensions_into_account():
    failing, fee = ITEM.replace(failure_rate=9), extension(costs=lambda item, policy: {"fee": 1e5})
    best = hl.solve(failing, 3, 0, extensions=[fee])
    full = by_the_book(failing, best.lot_size, 3, 0, "full") + 1e5
    assert f"{full:,.2f}" in best.warnings[0]
    (warning,) = hl.solve(ITEM, None, 1, max_shipments=2, extensions=[Shelf(100)]).warnings
    assert warning.startswith("max_shipments (2) decides")
    assert np.isfinite(best.lower_bound)
