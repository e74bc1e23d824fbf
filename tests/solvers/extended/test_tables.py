import math
from dataclasses import dataclass

import numpy as np
import pytest
from extended_items import KNOWN, Cap, Overtime, Trucks, extension

import hybridlot as hl
from hybridlot import math as hm
from hybridlot.extensions import PriceBreaks, RandomDemand
from support import frame_of, random_item

ITEM = hl.PAPER_EXAMPLE
PLAIN = 11_438.283727  # from tests/optima.csv


def copies(**columns):
    return frame_of([ITEM] * len(next(iter(columns.values())))).assign(**columns)


def test_columns_set_parameters_and_an_empty_cell_keeps_the_extensions_own():
    frame = copies(
        demand_std=[1500, 6000, 1500],
        lead_time=[0.02, 0.25, 0.05],
        outsourced_lead_time=[None, 0.01, None],
        lead_time_std=[None, None, 0.01],
        service_level=[0.95, 0.98, None],
        shortage_cost=[None, None, 6],
    )
    found = hl.solve_many(frame, extensions=[RandomDemand(outsourced_lead_time=0.15)])
    known = [KNOWN[name][2] for name in ("service", "quick supplier", "shortages")]
    assert found["cost"].tolist() == pytest.approx(known, abs=2e-6)
    assert found["reorder_point"][0] == pytest.approx(80 + 1.6448536 * 1500 * math.sqrt(0.02))
    assert found["safety_factor"].isna().tolist() == [True, True, False]
    assert found.filter(like="breakdown_").sum(axis=1).tolist() == pytest.approx(known)


def test_price_breaks_are_one_cell():
    frame = copies(prices=["2000: 2.5; 5000: 2.2", None, {4000: 2.7, 5000: 2.2}, "cheap"])
    found = hl.solve_many(frame, extensions=[PriceBreaks])
    assert found["cost"][:3].tolist() == pytest.approx([10_820, PLAIN, 10_820])
    assert found["reason"][3].startswith("PriceBreaks: prices is 'cheap'")


def test_a_bad_row_does_not_stop_the_others():
    frame = copies(
        cap=[11_000, 10, "many", 1e9, 11_000, 11_000, 11_000],
        premium=[5, 5, 5, 5, -9, 5, 5],
        demand_rate=[4000] * 5 + [0, -1],
    )
    done = []
    found = hl.solve_many(frame, extensions=[Cap, Overtime], progress=lambda *x: done.append(x))
    statuses = ["optimal", "infeasible", "invalid", "optimal", "invalid", "optimal", "invalid"]
    assert found["status"].tolist() == statuses
    assert found["cost"][[0, 3, 5]].tolist() == pytest.approx([KNOWN["cap"][2], PLAIN, 0])
    causes = ["'emissions' of Cap", "cap is 'many'", "Overtime.fields", "demand_rate is -1"]
    assert all(map(str.__contains__, found["reason"][[1, 2, 4, 6]], causes))
    assert found["limit_emissions_used"][0] == pytest.approx(11_000)
    assert done[-1] == (7, 7)


@dataclass(frozen=True)
class Fee(hl.Extension):
    rate: float
    style: str = "plain"

    def costs(self, item, policy):
        rate = self.rate
        rate *= 2  # which must not change the column
        rates = {
            "plain": lambda: rate,
            "branch": lambda: rate if item.demand_rate > 1e4 else max(rate, 3),
            "scalar": lambda: math.sqrt(rate),
            "pooled": lambda: np.max([rate, item.defect_rate + 0 * rate]),
            "nan": lambda: hm.sqrt(rate - 3),
        }
        return {"fee": rates[self.style]() * item.holding_cost * policy.lot_size}

    def reports(self, item, policy):
        return {"is_large": 1 if policy.lot_size > 1000 else 0}


@pytest.mark.parametrize("style", ["plain", "branch", "scalar", "pooled", "nan"])
def test_a_method_written_for_one_item_serves_a_table(style):
    items, rates = [random_item(seed) for seed in range(4)], [1, 2, 4, 0.5]
    items[1] = items[1].replace(delivery="continuous")
    frame = frame_of(items).assign(rate=rates, style=style)
    found = hl.solve_many(frame, extensions=[Fee])
    for item, rate, (_, row) in zip(items, rates, found.iterrows(), strict=True):
        if style == "nan" and rate < 1.5:
            assert row["reason"].startswith("Fee.costs: 'fee' is NaN")
            continue
        alone = hl.solve(item, extensions=[Fee(rate, style)])
        assert (row["status"], row["is_large"]) == ("optimal", alone.extras["is_large"])
        assert row["cost"] == pytest.approx(alone.cost, rel=1e-9)


def test_pooling_is_noticed_though_the_first_and_last_rows_are_alike():
    pooled = extension(costs=lambda item, policy: {"own": np.max([item.failure_rate])})
    found = hl.solve_many(copies(failure_rate=[2, 0, 1, 2]), extensions=[pooled])
    assert found["breakdown_own"].tolist() == [2, 0, 1, 2]


def test_a_misspelt_parameter_gets_a_note():
    with pytest.warns(hl.ReadingNote, match="'sise' .* the parameter size"):
        hl.solve_many(copies(sise=[300]), extensions=[Trucks()])


def test_results_can_be_solved_again_and_keep_a_users_column_of_the_same_name():
    first = hl.solve_many(copies(trucks=["mine"], size=[500]), extensions=[Trucks()])
    again = hl.solve_many(first, extensions=[Trucks()])
    assert sorted(again.columns) == sorted(first.columns)
    assert (again["trucks"][0], again["input_trucks"][0], again["lot_size"][0]) == (2, "mine", 1000)


def test_a_fault_of_the_whole_table_is_raised():
    branching = extension(costs=lambda item, policy: {"x": max(policy.lot_size, 1)})
    with pytest.raises(hl.InputError, match=r"Mine\.costs: it branches"):
        hl.solve_many([ITEM, ITEM], extensions=[branching])
    with pytest.raises(hl.InputError, match="'size' would set a parameter of Trucks and one of"):
        hl.solve_many(copies(size=[500]), extensions=[Trucks(), Trucks()])


def test_a_rebate_on_stock_needs_no_more_boxes_than_a_charge():
    """To rule out huge lots, the rebate must be set against the holding cost, unit by unit."""

    def evaluations(sign):
        def costs(item, policy):
            return {"stock": policy.vendor_stock * (policy.b**2 + sign * policy.b / 2)}

        own = extension(decisions=lambda item: {"b": hl.Real(0, 1)}, costs=costs)
        return hl.solve_many(copies(setup_cost=range(100, 300, 5)), extensions=[own])["evaluations"]

    assert evaluations(-1).mean() < 3 * evaluations(1).mean()
