import json
import re
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import LocalCluster

import hybridlot as hl
from hybridlot.harness.store import read_study
from support import ROOT

ITEMS = [hl.PAPER_EXAMPLE.replace(name=f"β = {rate}", failure_rate=rate) for rate in (1, 4)]
SETTINGS = {"solvers": ["newton", "scipy", "optuna"], "decisions": ["uptime"], "budget": 14}


def timeless(runs):
    return runs.drop(columns="seconds")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def in_one_process():
    return timeless(hl.compare(ITEMS, repeats=5, **SETTINGS))


def test_workers_give_the_same_rows(in_one_process):
    runs = hl.compare(ITEMS, repeats=5, workers=2, **SETTINGS)
    pd.testing.assert_frame_equal(timeless(runs), in_one_process)


def test_a_dask_cluster_gives_the_same_rows(in_one_process):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
        runs = hl.compare(ITEMS, repeats=5, scheduler=cluster.scheduler_address, **SETTINGS)
    pd.testing.assert_frame_equal(timeless(runs), in_one_process)


@pytest.mark.usefixtures("pictures")
def test_the_folder_has_rows_a_record_and_an_offline_page_where_names_stay_text(tmp_path):
    name = "=<script>alert(1)</script>"
    solvers = {"newton": "newton", "<b>$x^$": lambda problem: 1 / 0}
    item = hl.PAPER_EXAMPLE.replace(name=name)
    runs = hl.compare(item, solvers=solvers, decisions=["joint"], out=tmp_path)
    saved = pd.read_csv(tmp_path / "runs.csv")
    assert (list(saved.columns), len(saved), saved["item"][0]) == (list(runs), 6, f"'{name}")
    record = json.loads((tmp_path / "study.json").read_text())
    assert (record["format_version"], record["settings"]["seed"]) == (3, 0)
    assert record["starts"][0]["versions"]["pandas"] == pd.__version__
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;alert(1)" in page
    assert not re.search(r"<script|<b>|(src|href)=\"(?!data:)", page)
    assert page.index("Which solver for which job") < page.index(">newton<") < page.index("Scores")
    assert r"\textless{}b\textgreater{}$\$$x" in (tmp_path / "tables" / "scores.tex").read_text()
    figures = [path.read_bytes() for path in (tmp_path / "figures").glob("*.pdf")]
    assert len(figures) == page.count("<figure") > 3
    assert all(b"/FontFile2" in figure and b"/Type3" not in figure for figure in figures)


@pytest.mark.usefixtures("no_report")
def test_an_interrupted_study_resumes_without_repeating_a_run(tmp_path, in_one_process):
    def stop(done, total):
        if done == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hl.compare(ITEMS, out=tmp_path, progress=stop, **SETTINGS)
    first = pd.read_csv(tmp_path / "runs.csv", dtype=str)
    for name in ("journal.jsonl", "runs.csv"):
        with (tmp_path / name).open("a") as file:
            file.write('{"item":"cut sh')
    runs = hl.compare(ITEMS, out=tmp_path, **SETTINGS)
    pd.testing.assert_frame_equal(timeless(runs), in_one_process)
    assert list(runs["seconds"][:9]) == list(map(float, first["seconds"]))
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 14


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize(("name", "workers"), [("SIGKILL", "1"), ("SIGINT", "2")])
@pytest.mark.usefixtures("no_report")
def test_the_command_resumes_after_a_signal(tmp_path, cli, name, workers):
    how = signal.Signals[name]
    arguments = ["compare", "--suite", "paper", "--solvers", "newton,scipy"]
    arguments += ["--decisions", "uptime", "--out", "study", "--format", "json"]
    journal = tmp_path / "study" / "journal.jsonl"
    with subprocess.Popen(
        [sys.executable, "-m", "hybridlot", *arguments, "--workers", workers],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (journal.exists() and b"\n" in journal.read_bytes()):
            time.sleep(0.02)
        process.send_signal(how)
        said = process.communicate()[1]
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert not re.search("Traceback|Warning", said)
    kept = read_study(tmp_path / "study")[1]
    rows = cli(*arguments).json()
    assert (
        len({(r["item"], r["decision"], r["solver"], r["repeat"]) for r in rows}) == len(rows) == 20
    )
    assert set() < {row["seconds"] for row in kept} < {row["seconds"] for row in rows}


@pytest.mark.parametrize(
    ("items", "change", "complaint"),
    [
        (ITEMS[:1], {"seed": 1}, "seed is 0 there and 1 here"),
        (ITEMS[:1], {"cost_model": "full"}, "cost_model is paper there"),
        ([ITEMS[0].replace(setup_cost=201)], {}, "the items differ"),
    ],
)
@pytest.mark.usefixtures("no_report")
def test_a_folder_with_other_settings_is_refused_untouched(tmp_path, items, change, complaint):
    settings = {"solvers": ["newton"], "decisions": ["uptime"], "out": tmp_path}
    hl.compare(ITEMS[:1], **settings)
    before = contents(tmp_path)
    with pytest.raises(hl.InputError, match=complaint):
        hl.compare(items, **settings, **change)
    assert contents(tmp_path) == before


def test_someone_elses_files_and_a_newer_format_are_refused(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(hl.InputError, match=r"has a runs\.csv but no study\.json"):
        hl.compare(out=tmp_path)
    (tmp_path / "study.json").write_text('{"format_version": 99}')
    with pytest.raises(hl.InputError, match=r"format 99.*upgrade"):
        hl.compare(out=tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


FORMAT_1 = {"solvers": ["newton", "optuna"], "decisions": ["joint"], "budget": 20, "repeats": 2}


@pytest.fixture
def format_1(tmp_path):
    """Never make tests/harness/format-1 again: it stands for what users have stored."""
    return shutil.copytree(ROOT / "tests" / "harness" / "format-1", tmp_path / "study")


def stored(folder):
    lines = (folder / "journal.jsonl").read_text().splitlines()
    return json.loads((folder / "study.json").read_text()), list(map(json.loads, lines))


def test_a_study_saved_in_format_1_opens_whole(format_1):
    record, rows = stored(format_1)
    lines = (format_1 / "runs.csv").read_text().splitlines()
    hl.compare(out=format_1, **FORMAT_1)
    scopes = ["lot", "whole", "whole"]
    added = [{"scope": scope, "lower_bound": None, "bound_valid": None} for scope in scopes]
    upgraded = [row | more for row, more in zip(rows, added, strict=True)]
    assert stored(format_1) == (record | {"format_version": 3}, upgraded)
    ends = ["scope,lower_bound,bound_valid", *(f"{scope},," for scope in scopes)]
    assert (format_1 / "runs.csv").read_text().splitlines() == [
        f"{line},{end}" for line, end in zip(lines, ends, strict=True)
    ]
    assert "newton" in (format_1 / "report.html").read_text()


@pytest.mark.usefixtures("no_report")
def test_an_upgrade_that_was_cut_short_resumes(format_1):
    record, rows = stored(format_1)
    (format_1 / "study.json").write_text(json.dumps(record | {"format_version": 2}))
    (format_1 / "journal.jsonl").write_text(json.dumps(rows[0]) + "\n")
    runs = hl.compare(out=format_1, **FORMAT_1)
    assert list(runs["scope"]) == ["lot", "whole", "whole"]
    assert runs["seconds"][0] == rows[0]["seconds"]


@pytest.mark.usefixtures("no_report")
def test_an_own_solver_in_format_1_keeps_a_name_that_is_now_built_in(format_1):
    for name in ("study.json", "journal.jsonl"):
        path = format_1 / name
        path.write_text(path.read_text().replace('"optuna"', '"scipy-de"'))
    before = contents(format_1)
    with pytest.raises(hl.InputError, match=r"own_solvers is \['scipy-de'\] there"):
        hl.compare(out=format_1, **FORMAT_1 | {"solvers": ["newton", "scipy-de"]})
    assert contents(format_1) == before
    solvers = {"newton": "newton", "scipy-de": lambda problem: 1 / 0}
    runs = hl.compare(out=format_1, **FORMAT_1 | {"solvers": solvers})
    assert runs["cost"].notna().all()
