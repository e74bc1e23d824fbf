import pickle
import re
from dataclasses import replace

import pytest

import hybridlot as hl
from support import frame_of

EXAMPLE = hl.PAPER_EXAMPLE


def test_a_plan_prints_what_the_command_says(cli):
    plan = hl.plan([EXAMPLE], 0.2)
    said = cli("plan", "--capacity", 0.2).words
    sentences = str(plan).split("\n\n")[0].splitlines()
    assert sentences[0].startswith("With no limit, the items would take 48.0%")
    assert [sentence for sentence in sentences if sentence not in said] == []
    assert str(pickle.loads(pickle.dumps(plan))) == str(plan)
    assert repr(plan).startswith("Plan(items=")


def test_names_are_escaped():
    plan = hl.plan([EXAMPLE.replace(name="<b>\x1b[2J")], 0.2)
    assert "\x1b" not in str(plan)
    assert "<b>" not in plan._repr_html_()
    assert "&lt;b&gt;" in plan._repr_html_()


def test_a_plan_without_its_baseline_still_prints():
    plan = hl.plan([EXAMPLE, EXAMPLE], 0.5)
    copy = replace(plan)
    plan.items.index = ["a", "b"]
    for each in (copy, plan):
        assert "24,063.92, against 22,876.57 without it" in str(each)


def test_a_long_plan_is_cut_short_and_unnamed_items_go_by_their_rows():
    text = str(hl.plan(frame_of([EXAMPLE] * 70).drop(columns="name", errors="ignore"), 100))
    assert "row 59" in text
    assert "row 60" not in text
    assert ".items has all 70" in text


@pytest.mark.parametrize("capacity", [0.05, 0.45, 0.475, 0.955])
def test_what_a_point_of_capacity_is_said_to_save_is_true(capacity):
    plan, wider = (hl.plan([EXAMPLE, EXAMPLE], each) for each in (capacity, capacity + 0.01))
    most = float(re.search(r"saves at most ([\d,.]+\d)", str(plan))[1].replace(",", ""))
    assert plan.cost - wider.cost - 0.005 <= most <= plan.cost - plan.unlimited_cost + 0.005


def test_where_cost_falls_smoothly_a_point_saves_nearly_the_most_that_is_said():
    item = EXAMPLE.replace(outsourced_unit_cost=None, setup_time=0.1)
    plan, wider = (hl.plan([item], each) for each in (0.65, 0.66))
    most = float(re.search(r"saves at most ([\d,.]+\d) a year.\n", str(plan))[1].replace(",", ""))
    assert 0.8 * most <= plan.cost - wider.cost <= most
