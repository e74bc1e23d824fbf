import json

import numpy as np
import pandas as pd
import pytest

import hybridlot as hl
from hybridlot.formulations.formula import policy_cost
from hybridlot.formulations.item import parameters_of
from hybridlot.harness.reference import reference_optimum
from hybridlot.harness.suites import plant_catalogue, suite_items
from hybridlot.solvers.search.problem import problem_of
from support import ROOT, frame_of

EXAMPLE = hl.PAPER_EXAMPLE
KNOWN = pd.read_csv(ROOT / "tests" / "plant.csv").to_dict("records")


@pytest.mark.parametrize("row", KNOWN, ids=range(len(KNOWN)))
def test_the_reference_reaches_the_best_known_policies(row):
    given = {name: cell for name, cell in row.items() if pd.notna(cell) and "best_" not in name}
    options = {name: given.pop(name) for name in ("max_load", "cost_model")}
    cost = float(reference_optimum(problem_of(hl.Item(**given), **options)).cost)
    assert row["best_cost"] * (1 - 1e-6) <= cost <= row["best_cost"] * (1 + 1e-10)


@pytest.mark.parametrize(("run_pack", "order_pack"), [(1, 1), (7, 144), (250, 3)])
def test_the_reference_equals_trying_every_pair_of_packs(run_pack, order_pack):
    item = EXAMPLE.replace(
        outsourced_unit_cost=6,
        setup_time=0.01,
        run_multiple=run_pack,
        order_multiple=order_pack,
        max_run=1200,
        max_order=900,
    )
    run, order = np.meshgrid(np.arange(0, 1201, run_pack), np.arange(order_pack, 901, order_pack))
    lot = run + order
    fits = (0.01 * (run > 0) + run / 10000 + 0.1 * run / 5000) * 4000 <= 0.331 * lot
    lot, share = lot[fits], (order / lot)[fits]
    least = min(policy_cost(parameters_of(item), lot, n, share, "full").min() for n in (1, 2, 3))
    best = reference_optimum(problem_of(item, max_load=0.331, max_shipments=3, cost_model="full"))
    assert 0 < best.policy.outsourced_share < 1
    assert float(best.cost) == pytest.approx(least, rel=1e-12)


def test_a_rule_that_does_not_bind_leaves_the_reference_as_it_is():
    for row in suite_items("hard").iloc[[16, 22, 27]].to_dict("records"):
        limit = np.fmin(row.pop("max_load"), 1)
        plain, ruled = (
            reference_optimum(problem_of(hl.Item(**row, **rule), max_load=limit, max_shipments=500))
            for rule in ({}, {"max_run": 1e12})
        )
        assert float(ruled.cost) == pytest.approx(float(plain.cost), rel=1e-10)


@pytest.mark.parametrize(
    ("fields", "max_load", "policy", "reason"),
    [
        ({"run_multiple": 100}, 1, (1050, 1, 0), "run_multiple 100"),
        ({"min_order": 500}, 1, (1000, 1, 0.4), "min_order 500"),
        ({"setup_time": 0.05}, 0.6, (1000, 1, 0), "load would be 0.68"),
        ({"setup_time": 0.12}, 1, (1000, 1, 0), "too little time"),  # 1.04 at the worst x
        ({}, 0.3, (1000, 1, 0), "max_load is 0.3"),
    ],
)
@pytest.mark.usefixtures("no_report")
def test_a_policy_that_breaks_a_limit_is_infeasible_and_earns_no_credit(
    tmp_path, fields, max_load, policy, reason
):
    def cheat(problem):
        if fields:
            problem.cost(*policy)
        return policy

    options = {"max_load": max_load, "decisions": "joint", "repeats": 1, "out": tmp_path}
    (run,) = hl.compare(EXAMPLE.replace(**fields), solvers=cheat, **options).itertuples()
    assert run.status == "infeasible"
    assert reason in run.message
    assert json.loads((tmp_path / "journal.jsonl").read_text())["convergence"] == []


def test_uptime_counts_the_units_that_are_scrapped():
    item = EXAMPLE.replace(scrap_share=1)
    runs = hl.compare(item, solvers=lambda problem: (900, 1, 0), decisions="joint")
    assert runs["uptime"].tolist() == pytest.approx([1000 / 10000])


def test_the_default_decisions_get_feasible_stand_ins():
    items = [
        EXAMPLE.replace(max_run=300, min_order=700),
        EXAMPLE.replace(delivery="continuous", shipment_cost=0),
        EXAMPLE.replace(demand_rate=1e5 / 3.5, setup_time=0.01),  # a year's lot needs 1% of it
        EXAMPLE.replace(run_multiple=30, order_multiple=20),
    ]
    runs = hl.compare(items, solvers="newton", decisions="uptime")
    assert (runs["status"] == "optimal").all()
    assert runs["outsourced_share"].tolist() == pytest.approx([0.7, 0.4, 0.7525, 0.4], abs=2e-3)
    assert runs["shipments"].tolist() == [3, 1, 3, 3]
    assert "max_run 300, min_order 700" in runs["message"][0]
    assert "n is 1" in runs["message"][1]
    assert "cannot make that much" in runs["message"][2]
    assert runs["message"][3] == ""


def test_the_plant_suite_is_solved_and_an_own_solver_can_obey_its_rules():
    def rounds(problem):
        share = sum(problem.outsourced_share) / 2
        lot, share = problem.nearest_allowed(problem.item.demand_rate / 9, share)
        return lot, problem.shipments[0], share

    runs = hl.compare(suite_items("plant")[:4], solvers=["newton", rounds])
    newton, own = (runs[runs["solver"] == name] for name in ("newton", "rounds"))
    assert (newton["status"] == "optimal").all()
    assert newton["gap"].between(-1e-9, 1e-6).all()
    assert (hl.solve_many(suite_items("plant"))["sourcing"] == "hybrid").sum() >= 10
    assert (own["status"] == "feasible").all()
    assert (own["gap"] > -1e-9).all()


def test_a_study_resumes_only_with_the_same_delivery(tmp_path):
    items = frame_of([EXAMPLE.replace(shipment_cost=0, min_run=2000, delivery="continuous")])
    options = {"solvers": "newton", "decisions": "joint", "out": tmp_path}
    assert hl.compare(items, **options).equals(hl.compare(items, **options))
    assert (tmp_path / "report.html").exists()
    with pytest.raises(hl.InputError, match="items differ"):
        hl.compare(items.assign(delivery="after_lot"), **options)


def test_every_item_of_the_plant_catalogue_can_be_made_and_bought():
    items = plant_catalogue(2000, seed=3)
    assert items.equals(plant_catalogue(2000, seed=3))
    for share in (0, 1):
        assert (hl.solve_many(items, outsourced_share=share)["status"] == "optimal").all()
