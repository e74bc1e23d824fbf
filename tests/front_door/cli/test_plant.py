"""What a planner reads about items with scrap, setups, rules and continuous delivery."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import hybridlot as hl
from hybridlot import plots
from hybridlot.solvers.search.problem import check_options, problem_of
from hybridlot.solvers.what_if import sensitivities
from hybridlot.wording import sourcing_lines
from support import ROOT, frame_of

PLANT = ROOT / "examples" / "plant.csv"
BOOK = hl.Item(demand_rate=1000, production_rate=3200, setup_cost=400, holding_cost=4)
EPQ = BOOK.replace(delivery="continuous")
SUPPLIED = BOOK.replace(unit_cost=5, outsourced_unit_cost=6, outsourced_setup_cost=50)
HEADER = "demand_rate,production_rate,setup_cost,holding_cost"


def words(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize(
    ("rules", "shown"),
    [
        ({"run_multiple": 1234.25}, "1,234.25"),
        ({"min_run": 1000.4}, "1,000.4"),
        ({"max_run": 539.38}, "539.359"),  # the EPQ, which four digits would round up to 539.4
        ({"max_run": 600}, "539.4 units"),
    ],
)
def test_a_size_is_never_rounded_into_one_that_breaks_a_rule(rules, shown):
    assert f"Run size {shown}" in words(hl.solve(EPQ.replace(**rules)))


def test_a_solution_tells_of_scrap_and_setups_and_not_of_shipments():
    item = EPQ.replace(defect_rate=0.1, scrap_share=1, scrap_cost=2, min_run=900, setup_time=0.0081)
    said = words(pickle.loads(pickle.dumps(hl.solve(item))))
    assert "810 good units Run size 900 units, of which 90 are scrapped" in said
    assert f"load {(0.0081 + 900 / 3200) / 0.81:.2%} with setups" in said
    assert "disposing of scrap 222.22" in said
    assert "hipment" not in said + str(hl.plan([item]))


@pytest.mark.parametrize(
    ("changes", "max_load", "why"),
    [
        ({"production_rate": 900}, 1, "too little time"),
        ({"production_rate": 900, "delivery": "continuous"}, 1, "cannot keep up"),
        ({}, 0.2, "above max_load (20%)"),
        ({"setup_time": 0.1}, 0, "above max_load (0%)"),
        ({"setup_time": 0.1, "max_run": 100}, 1, "max_run 100, setup_time 0.1"),
    ],
)
def test_why_making_everything_is_impossible(changes, max_load, why):
    make, _, buy = sourcing_lines(problem_of(SUPPLIED.replace(**changes), max_load=max_load), 1)
    assert why in make[3]
    assert buy[1]


def test_the_picture_shows_the_only_mix_that_the_rules_allow():
    item = SUPPLIED.replace(run_multiple=300, max_run=300, order_multiple=70, max_order=70)
    mixes = plots.make_or_buy(item).axes[0].lines[0]
    assert np.array(mixes.get_data()).ravel() == pytest.approx(
        [70 / 370, hl.annual_cost(item, 370, 1, 70 / 370)]
    )


def test_there_is_no_break_even_where_every_allowed_mix_beats_buying():
    item = SUPPLIED.replace(outsourced_unit_cost=60, min_run=300, max_order=70)
    assert hl.break_even_share(item) is None


def test_sensitivities_keep_rules_and_shares_sensible():
    item = SUPPLIED.replace(min_run=500, max_run=520, min_order=900, order_multiple=144)
    item = item.replace(defect_rate=0.1, scrap_share=1)
    changes = sensitivities(frame_of([item]), check_options(None, None, 1, 100, "paper"))
    assert set(changes.index) & {"min_run", "max_run", "order_multiple", "min_order"} == {
        "min_order"
    }
    assert changes.notna().all(axis=None)


def test_a_plan_tells_of_longer_lots():
    plan = hl.plan([EPQ.replace(name="gear", setup_time=0.1)], capacity=0.3125 + 0.1)
    assert "Given longer lots, to spend less time on setups: gear." in str(plan)
    assert "lots of 539.4 make everything, lots of 1,000" in words(plan)


def test_a_plan_reports_the_time_in_repair(cli):
    Path("a.csv").write_text(f"{HEADER},failure_rate,repair_time\n1000,4000,400,4,10,0.02\n")
    plan = ("plan", "a.csv", "--capacity", "85%", "--cost-model", "full")
    # A quarter of a year of uptime has 2.5 repairs of 0.02, which stretch that year to 1.05.
    assert cli(*plan, "--format", "json").json()["repair_load"] == pytest.approx(0.05 / 1.05)
    assert "repairs to take 4.8%" in cli(*plan, "--report", "a.html").words
    assert "repairs to take 4.8%" in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["plan", "--capacity", "85%"],
        ["simulate", "--item", "row 2", "--cycles", 2],
        ["sweep", "--item", "row 2", "--vary", "setup_cost=1,2"],
    ],
)
def test_a_file_gets_one_note_that_nothing_ships_early(cli, command):
    Path("a.csv").write_text(HEADER + "\n1000,3200,400,4" * 2)
    assert cli(*command, "a.csv").err.count("--set delivery=continuous") == 1
    run = cli(*command, "a.csv", "--set", "delivery=continuous")
    assert (run.code, "nothing ships" in run.err, "hip" in run.out) == (0, False, False)


@pytest.mark.parametrize("text", ["\n1000,inf,400,4", ",shipment_cost\n1000,3200,400,4,9"])
def test_no_note_where_the_item_is_instant_or_has_shipments(cli, text):
    Path("a.csv").write_text(HEADER + text)
    assert "nothing ships" not in cli("solve", "a.csv").err


def test_a_sweep_over_delivery_and_a_rule(cli):
    Path("a.csv").write_text(HEADER + "\n1000,3200,400,4")
    vary = ("--vary", "delivery=after_lot,continuous", "--vary", "min_run=0,500")
    rows = cli("sweep", "a.csv", *vary, "--format", "json", "--plot", "a.png").json()
    lots = [math.sqrt(200_000 / (1 + 0.3125)), 500, 539.36, 539.36]
    assert [row["lot_size"] for row in rows] == pytest.approx(lots, abs=0.005)
    assert "after_lot" in cli("sweep", "a.csv", "--vary", "delivery=daily").err
    figure = plots.sweep(hl.sweep(BOOK, {"delivery": ["after_lot", "continuous"]}))
    assert figure.axes[0].get_xlabel().startswith("delivery")


def test_the_example_plant(cli):
    assert "spacer buy 5,040 5,040" in cli("solve", PLANT).words  # 35 boxes of 144 reach 5,000
    assert cli("solve", PLANT, "--item", "clip", "--report", "a.html").code == 0
    assert "continuous, from stock" in Path("a.html").read_text("utf-8")
