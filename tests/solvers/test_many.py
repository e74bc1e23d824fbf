import numpy as np
import pandas as pd
import pytest

import hybridlot as hl
from hybridlot.solvers import many
from support import COST_MODELS, OPTIMA, frame_of, item_of, random_item

EXAMPLE = hl.PAPER_EXAMPLE


@pytest.mark.parametrize("model", COST_MODELS)
@pytest.mark.parametrize("decisions", [(), (3, None), (None, 0.9), (2, 0.95)])
def test_it_equals_solve_row_for_row_across_chunks(model, decisions, monkeypatch):
    monkeypatch.setattr(many, "CHUNK", 16)
    items = [item_of(row) for row in OPTIMA[::3]] + [random_item(seed) for seed in range(25)]
    frame = frame_of(items).set_axis([f"k{-row}" for row in range(len(items))])
    before = frame.copy()
    results = hl.solve_many(frame, *decisions, cost_model=model)
    pd.testing.assert_frame_equal(frame, before)
    assert results.index.equals(frame.index)
    for item, row in zip(items, results.to_dict("records"), strict=True):
        alone = hl.solve(item, *decisions, cost_model=model)
        for name in ("cost", "lot_size", "uptime", "cycle_time", "outsourced_share", "utilization"):
            assert row[name] == pytest.approx(getattr(alone, name), rel=1e-12)
        for name in ("shipments", "sourcing", "status", "warnings"):
            assert row[name] == getattr(alone, name)
        assert row["breakdown_shipping"] == pytest.approx(alone.breakdown["shipping"])


def test_a_bad_row_keeps_its_place_and_reason():
    frame = frame_of([EXAMPLE] * 7).astype({"setup_cost": object}).assign(shipments=np.nan)
    frame.loc[1, "demand_rate"], frame.loc[2, "setup_cost"] = -5, "lots"
    frame.loc[3, "holding_cost"], frame.loc[4, "shipments"] = np.nan, 2.5
    frame.loc[5, ["demand_rate", "outsourced_unit_cost"]] = 1e5, np.nan
    results = hl.solve_many(frame)
    assert list(results["status"]) == ["optimal", *["invalid"] * 4, "infeasible", "optimal"]
    causes = ["demand_rate is -5", "setup_cost is 'lots'", "holding_cost is missing"]
    causes += ["shipments is 2.5", "cannot make everything"]
    assert all(
        cause in reason for cause, reason in zip(causes, results["reason"][1:], strict=False)
    )
    assert results["cost"][1:6].isna().all()
    assert results["cost"][[0, 6]].tolist() == pytest.approx([11438.283727] * 2)


def test_a_filled_cell_applies_to_its_row_and_other_columns_pass_through():
    frame = frame_of([EXAMPLE] * 3).assign(
        shipments=[3, None, None],
        outsourced_share=[0.4, None, None],
        max_load=[None, 0.3, None],
        buyer=["a", "b", "c"],
        status=["new", "old", "old"],
    )
    results = hl.solve_many(frame)
    assert results["cost"].tolist() == pytest.approx([12295.06, 12192.84, 11438.28], abs=0.005)
    assert (list(results["buyer"]), results["input_status"][0]) == (["a", "b", "c"], "new")


def test_another_solver_and_an_empty_table():
    frame = frame_of([EXAMPLE, EXAMPLE]).assign(demand_rate=[4000, -1])
    results = hl.solve_many(frame, solver="scipy")
    assert results["cost"].tolist() == pytest.approx([11438.283727, np.nan], nan_ok=True)
    assert list(hl.solve_many(frame.head(0)).columns) == list(results.columns)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda frame: frame.drop(columns="setup_cost"), "no column for setup_cost"),
        (lambda frame: frame.rename(columns={"failure_rate": "failure_rat"}), "like failure_rate"),
        (lambda frame: pd.concat([frame, frame["unit_cost"]], axis=1), "two columns"),
        (lambda frame: "items.csv", "must be a DataFrame"),
    ],
)
def test_a_fault_of_the_whole_table_is_an_error(change, complaint):
    with pytest.raises(hl.InputError, match=complaint):
        hl.solve_many(change(frame_of([EXAMPLE])))
