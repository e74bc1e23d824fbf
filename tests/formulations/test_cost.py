import numpy as np
import pytest

import hybridlot as hl
from support import COST_MODELS, OPTIMA, by_the_book, item_of, random_item


@pytest.mark.parametrize("model", COST_MODELS)
def test_the_formula_equals_the_cost_per_cycle_over_the_cycle_time(model):
    lots, counts = np.geomspace(1e-3, 10, 7)[:, None, None], np.array([1, 2, 30])[:, None]
    for seed in range(40):
        item, shares = random_item(seed), np.array([0.9, 0.97, 1])
        policy = lots * item.demand_rate, counts, shares
        expected = by_the_book(item, *policy, model)
        np.testing.assert_allclose(hl.annual_cost(item, *policy, model), expected, rtol=1e-12)


def test_the_reference_policies_cost_what_the_reference_says():
    for row in OPTIMA:
        share = float(row["best_outsourced_share"])
        if share in (0, 1):  # any other is printed too roughly to give six decimals of cost
            policy = float(row["best_lot_size"]), int(row["best_shipments"]), share
            cost = hl.annual_cost(item_of(row), *policy, row["cost_model"])
            assert cost == pytest.approx(float(row["best_cost"]), rel=1e-8)


@pytest.mark.parametrize("model", COST_MODELS)
def test_rare_failures_tend_to_none(model):
    never, rarely = (
        hl.annual_cost(hl.PAPER_EXAMPLE.replace(failure_rate=rate), 2000, 3, 0.4, model)
        for rate in (0, 1e-12)
    )
    assert isinstance(never, float)
    assert rarely == pytest.approx(never, rel=1e-13)


@pytest.mark.parametrize(
    ("policy", "complaint"),
    [
        ((0, 3, 0.4), "lot_size is 0"),
        (([1, np.nan], 3, 0.4), "lot_size is nan"),
        ((100, 2.5, 0.4), "shipments is 2.5"),
        ((100, 3, 1.1), "outsourced_share is 1.1"),
        ((100, 3, "half"), "outsourced_share is 'half'"),
        (([1, 2], [1, 2, 3], 0), "broadcast"),
        ((100, 3, 0.4, "exact"), "paper, corrected, full"),
    ],
)
def test_a_bad_policy_is_refused(policy, complaint):
    with pytest.raises(hl.InputError, match=complaint):
        hl.annual_cost(hl.PAPER_EXAMPLE, *policy)
