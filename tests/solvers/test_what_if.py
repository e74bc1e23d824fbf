import numpy as np
import pytest
from extended_items import Tax, extension

import hybridlot as hl
from hybridlot.solvers import what_if
from hybridlot.solvers.search.problem import Options, problem_of
from support import by_the_book, frame_of, known_item

EXAMPLE = hl.PAPER_EXAMPLE
FREE = Options(np.nan, np.nan, 1.0, 100, "paper")


def test_the_decision_flips_where_buying_costs_what_making_does():
    buying_at_2_80 = 4000 * 2.81 + np.sqrt(2 * 4000 * 150 * 1.6)
    expected = 2.8 - (buying_at_2_80 - 11438.283727) / 4000
    assert what_if.price_thresholds(problem_of(EXAMPLE)) == [
        (pytest.approx(expected), "buy", "make")
    ]


def test_an_interior_item_flips_twice():
    item = known_item("interior 1")
    thresholds = what_if.price_thresholds(problem_of(item))
    assert len(thresholds) == 2
    for price, *sides in thresholds:
        prices = (price * (1 - 1e-5), price * (1 + 1e-5))
        assert [hl.solve(item.replace(outsourced_unit_cost=p)).sourcing for p in prices] == sides


@pytest.mark.parametrize("item", [EXAMPLE, known_item("interior 2")])
def test_a_given_lot_gets_its_best_shipments_and_share(item):
    lots = item.demand_rate * np.array([0.02, 0.3, 2])
    found = what_if.sweep(frame_of([item]), {"lot_size": lots}, FREE)
    grid = by_the_book(
        item, lots[:, None, None], np.arange(1, 101)[:, None], np.linspace(0, 1, 1001)
    )
    assert found["cost"].tolist() == pytest.approx(grid.min(axis=(1, 2)), rel=1e-7)


def test_sensitivities_are_ranked_changes_of_the_optimum():
    changes = what_if.sensitivities(frame_of([EXAMPLE]), FREE)
    assert list(changes.index[:2]) == ["demand_rate", "unit_cost"]
    dearer = hl.solve(EXAMPLE.replace(repair_cost=2750)).cost
    assert changes.loc["repair_cost", "higher"] == pytest.approx(dearer - 11438.283727)
    assert changes.loc["defect_rate"].notna().all()


def test_sensitivities_include_a_parameter_as_the_row_sets_it():
    item = hl.Item(demand_rate=800, production_rate=np.inf, setup_cost=25, holding_cost=1)
    changes = what_if.sensitivities(frame_of([item]).assign(tax=0.5), FREE, [Tax])

    def by_hand(tax):  # the tax raises the textbook EOQ's three prices
        return 2400 * tax + np.sqrt(2 * 800 * (25 + 460 * tax) * (1 + 0.5 * tax))

    expected = [by_hand(0.45) - by_hand(0.5), by_hand(0.55) - by_hand(0.5)]
    assert changes.loc["tax"].tolist() == pytest.approx(expected)


def test_the_break_even_share_counts_own_costs():
    duty = extension(costs=lambda item, policy: {"duty": 0.05 * policy.bought})
    dearer = hl.break_even_share(EXAMPLE.replace(failure_rate=0, outsourced_unit_cost=2.85), 3)
    steady = EXAMPLE.replace(failure_rate=0)
    assert hl.break_even_share(steady, 3, extensions=[duty]) == pytest.approx(dearer, abs=1e-5)
    assert abs(dearer - hl.break_even_share(steady, 3)) > 1e-3


@pytest.mark.parametrize("most", [2000, 4000])
def test_there_is_no_break_even_share_where_a_limit_ends_buying_or_the_hybrids(most):
    def limits(item, policy):  # the second leaves buying, and hybrids up to a share of a half
        return {"quota": (policy.bought * (1 + (most > 2000) * policy.makes), most)}

    assert hl.break_even_share(EXAMPLE, 3, extensions=[extension(limits=limits)]) is None
