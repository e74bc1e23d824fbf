"""The benchmarks compare like with like. Nothing here is timed."""

import re

import pandas as pd
import pytest

import hybridlot as hl
from benchmarks import catalogue, models, planning
from benchmarks import files as files_benchmark
from benchmarks.__main__ import PARTS
from hybridlot.harness.suites import plant_catalogue
from support import ROOT, frame_of


def test_the_peers_solve_the_same_problem():
    frame = catalogue.items(50)
    ours = hl.solve_many(frame, 3, 0.4)["cost"].to_numpy()
    assert catalogue.by_elementwise(frame) == pytest.approx(ours, rel=1e-9)
    assert catalogue.by_loop(frame) == pytest.approx(ours, rel=1e-9)
    assert hl.solve_many(frame)["sourcing"][0] == "hybrid"


def test_the_rule_of_thumb_buys_the_cheapest_hours_first():
    dear = hl.PAPER_EXAMPLE.replace(outsourced_unit_cost=9)
    frame = frame_of([dear, hl.PAPER_EXAMPLE])
    assert planning.by_rule_of_thumb(frame, 0.5) == pytest.approx(11438.28 + 12625.64, abs=0.01)
    assert planning.by_rule_of_thumb(frame, 0.78) == pytest.approx(11438.28 + 12192.84, abs=0.01)


def test_the_peers_take_items_with_rules():
    frame = plant_catalogue(6)
    alone = hl.solve_many(frame)
    capacity = 0.6 * alone["machine_load"].sum()
    assert [hl.solve(item).cost for item in models.items_of(frame)] == pytest.approx(
        list(alone["cost"])
    )
    assert len(models.machine_model(models.items_of(frame), capacity).lots) == 6
    assert planning.by_rule_of_thumb(frame, capacity) >= hl.plan(frame, capacity).lower_bound


def test_the_peers_read_and_write_the_same_tables(tmp_path):
    frame = files_benchmark.items(20)
    source, ours, peers = (tmp_path / name for name in ("in.csv", "ours.csv", "peers.csv"))
    frame.to_csv(source, index=False)
    files_benchmark.by_command(source, ours)
    results = pd.read_csv(ours, engine="pyarrow")
    files_benchmark.by_pandas(source, results, peers)
    assert peers.read_text("utf-8") == ours.read_text("utf-8-sig")

    files_benchmark.write_by_openpyxl(tmp_path / "in.xlsx", frame)
    header, *rows = (
        [value for value, _ in row]
        for row in files_benchmark.read_by_openpyxl(tmp_path / "in.xlsx")
    )
    for read in (pd.DataFrame(rows, columns=header), hl.read_items(tmp_path / "in.xlsx")):
        assert list(hl.solve_many(read)["cost"]) == pytest.approx(list(results["cost"]), rel=1e-12)


def test_the_index_of_results_lists_every_part():
    listed = re.findall(r"(?m)^\| `([\w-]+)` \|", (ROOT / "results/README.md").read_text("utf-8"))
    assert sorted(listed) == sorted(PARTS)
