"""The curve of cost against capacity, beside plans that are proved one at a time."""

import numpy as np
import pytest

import hybridlot as hl
from hybridlot.harness.suites import catalogue, plant_catalogue
from hybridlot.reports.capacity import cost_by_capacity
from hybridlot.solvers.planning import frontier
from hybridlot.solvers.planning.plan import Planner
from support import ROOT, frame_of

FRAMES = {
    "rules": lambda: hl.read_items(ROOT / "examples" / "plant.csv"),
    "no supplier": lambda: plant_catalogue(3, 1).drop(columns="outsourced_unit_cost"),
    "identical": lambda: frame_of([hl.PAPER_EXAMPLE] * 3),
    "most": lambda: catalogue(frontier.MOST_ITEMS),
}


def curve_of(planner):
    return cost_by_capacity(planner, None, 60, lambda done, total: None)


@pytest.mark.parametrize("name", FRAMES)
def test_the_dots_are_plans_and_nearly_the_best(name):
    planner = Planner(FRAMES[name](), None, 100)
    curve = curve_of(planner)
    assert len(curve.costs) == 26
    for dot in (0, 12):
        proved = planner.plan(curve.capacities[dot], 1e-4, 60)
        assert proved.lower_bound <= curve.costs[dot] <= proved.cost * (1 + 2e-4)
    assert curve.costs[-2:] == pytest.approx([proved.unlimited_cost] * 2)


def test_the_first_dot_does_not_dwarf_the_others_where_lots_have_no_end():
    costs = curve_of(Planner(FRAMES["rules"](), None, 100)).costs
    assert costs[0] < 1.5 * costs[-1]


def test_with_more_items_each_dot_is_a_proved_plan(monkeypatch):
    planner = Planner(frame_of([hl.PAPER_EXAMPLE]), None, 100)
    together = curve_of(planner)
    monkeypatch.setattr(frontier, "MOST_ITEMS", 0)
    monkeypatch.setattr("hybridlot.reports.capacity._POINTS", 3)
    apart = curve_of(planner)
    assert (together.is_proved, apart.is_proved) == (False, True)
    assert apart.costs == pytest.approx(np.take(together.costs, [0, 12, 24, 25]))
