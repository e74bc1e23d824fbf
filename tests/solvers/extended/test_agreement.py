"""With no extensions, the interval search and the fast one check each other."""

import numpy as np
import pandas as pd
import pytest

import hybridlot as hl
from support import COST_MODELS, ROOT, frame_of, random_item


def assert_agree(frame, **options):
    fast = hl.solve_many(frame, **options)
    slow = hl.solve_many(frame, solver="interval", **options)
    assert slow["status"].tolist() == fast["status"].tolist()
    solved = fast["status"] == "optimal"
    fast, slow = fast[solved], slow[solved]
    assert (slow["lower_bound"] <= fast["cost"]).all()
    assert (fast["lower_bound"] <= slow["cost"]).all()
    assert slow["cost"].to_numpy() == pytest.approx(fast["cost"].to_numpy(), rel=1e-6)
    return fast, slow


@pytest.mark.parametrize("model", COST_MODELS)
@pytest.mark.parametrize(
    "options", [{}, {"max_load": 0.3}, {"shipments": 3, "outsourced_share": 0.6}], ids=str
)
def test_on_random_items(model, options):
    frame = frame_of(random_item(seed, wild=seed % 2 == 1) for seed in range(40))
    fast, slow = assert_agree(frame, cost_model=model, **options)
    assert slow["sourcing"].tolist() == fast["sourcing"].tolist()
    assert slow["shipments"].tolist() == fast["shipments"].tolist()
    assert slow["lot_size"].to_numpy() == pytest.approx(fast["lot_size"].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("share", [None, 0.25])
def test_on_a_plants_items(share):
    known = pd.read_csv(ROOT / "tests" / "plant.csv")
    for model, frame in known.groupby("cost_model"):
        fields = frame.filter(["max_load", *hl.Item.__dataclass_fields__])
        _, slow = assert_agree(fields, cost_model=model, outsourced_share=share)
        if share is None:
            assert (slow["cost"] <= frame["best_cost"] * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    "zeros",
    [
        ("setup_cost", "shipment_cost", "outsourced_setup_cost"),
        ("holding_cost", "buyer_holding_cost", "rework_holding_cost", "safety_holding_cost"),
        ("outsourced_setup_cost",),
        ("shipment_cost",),
        ("buyer_holding_cost",),
        ("failure_rate", "defect_rate", "defect_spread"),
    ],
)
def test_where_costs_are_zero(zeros):
    items = [hl.PAPER_EXAMPLE, hl.PAPER_EXAMPLE.replace(production_rate=np.inf)]
    items.append(hl.PAPER_EXAMPLE.replace(outsourced_unit_cost=1, order_multiple=1))
    frame = frame_of(item.replace(**dict.fromkeys(zeros, 0)) for item in items)
    fast, slow = assert_agree(frame)
    assert slow["sourcing"].tolist() == fast["sourcing"].tolist()
    assert slow["warnings"].tolist() == fast["warnings"].tolist()
