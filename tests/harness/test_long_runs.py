"""A study outlives its solvers, its workers, its scheduler and a spreadsheet."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import hybridlot as hl
from hybridlot.harness.entrants import kept_apart, solver_specs
from hybridlot.harness.store import read_study
from hybridlot.harness.study import report
from hybridlot.harness.workers import worker

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solvers use Unix's signals")
ITEMS = [hl.PAPER_EXAMPLE.replace(name=f"β = {rate}", failure_rate=rate) for rate in (1, 4)]
UPTIME = {"decisions": ["uptime"], "repeats": 1}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}


@pytest.fixture(autouse=True)
def _quick(monkeypatch, no_report):
    monkeypatch.setattr(worker, "GRACE_SECONDS", 0.5)


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def hanging(pids):
    """A solver that starts a program, lists both processes, and hangs with the GIL held."""

    def hangs(problem):
        program = subprocess.Popen(["sleep", "100"])
        pids.with_suffix(".part").write_text(f"{os.getpid()} {program.pid}")
        pids.with_suffix(".part").rename(pids)
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        ctypes.PyDLL(None).sleep(100)

    return hangs


def assert_ended(pids):
    wait_until(lambda: all(has_ended(int(pid)) for pid in pids.read_text().split()))


@contextmanager
def running_on(where):
    if where == "workers":
        yield {"workers": 2}
    else:
        with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster:
            yield {"scheduler": cluster.scheduler_address}


@pytest.mark.parametrize(
    ("where", "die", "words"),
    [
        ("workers", lambda: ctypes.string_at(0), "killed by SIGSEGV"),
        ("dask", lambda: os._exit(7), "exited with code 7"),
    ],
)
def test_a_hang_and_a_death_are_one_row_each(tmp_path, where, die, words):
    pids = tmp_path / "pids"

    def noisy(problem):
        os.write(1, b"to standard output\n")
        return 1000 + len(sys.stdin.read()), 3, 0.4

    solvers = {"noisy": noisy, "hangs": hanging(pids), "dies": lambda _: die(), "newton": "newton"}
    with running_on(where) as place:
        runs = hl.compare(solvers=solvers, time_limit=1, out=tmp_path / "s", **place, **UPTIME)
    assert list(runs["status"]) == ["feasible", "time_limit", "failed", "optimal"]
    assert words in runs["message"][2]
    assert runs["seconds"][1] > 1
    assert list(runs["evaluations"].isna()) == [False, True, True, False]
    assert runs["reference_cost"].tolist() == pytest.approx([12295.06] * 4, abs=0.005)
    assert len(read_study(tmp_path / "s")[1]) == 4
    assert_ended(pids)


def test_a_worker_that_is_killed_does_not_touch_the_others_run(tmp_path):
    calls = tmp_path / "calls"

    def solver(problem):
        with calls.open("a") as file:
            file.write(f"{os.getpid()}\n")
        while len(pids := calls.read_text().split()) < 2:
            time.sleep(0.01)
        if problem.item.failure_rate == 4:
            os.kill(os.getpid(), signal.SIGKILL)
        (other,) = {int(pid) for pid in pids} - {os.getpid()}
        while psutil.pid_exists(other):
            time.sleep(0.01)
        return 1000, 3, 0.4

    before = set(psutil.Process().children())
    runs = hl.compare(ITEMS, solvers=[solver], workers=2, **UPTIME)
    assert list(runs["status"]) == ["feasible", "failed"]
    assert len(calls.read_text().split()) == 2
    assert set(psutil.Process().children()) <= before


def test_start_up_is_neither_timed_nor_held_against_the_limit():
    class SlowToArrive:
        def __reduce__(self):
            return eval, ("__import__('time').sleep(1.5) or (lambda problem: (1000, 3, 0.4))",)

        def __call__(self, problem): ...

    runs = hl.compare(solvers=[SlowToArrive()], workers=2, time_limit=0.75, **UPTIME)
    assert list(runs["status"]) == ["feasible"]


@pytest.mark.parametrize("where", ["workers", "dask"])
def test_ctrl_c_ends_a_hung_solver_and_records_no_row_for_it(tmp_path, where):
    pids = tmp_path / "pids"

    def press():
        wait_until(pids.exists)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with running_on(where) as place:
            threading.Thread(target=press).start()
            with pytest.raises(KeyboardInterrupt):
                hl.compare(solvers=[hanging(pids)], out=tmp_path / "s", **place, **UPTIME)
            assert_ended(pids)
    finally:
        signal.signal(signal.SIGINT, before)
    assert read_study(tmp_path / "s")[1] == []


def in_another_python(call):
    process = subprocess.Popen(
        [sys.executable, "-c", "import pickle, sys; pickle.load(sys.stdin.buffer)()"],
        stdin=subprocess.PIPE,
    )
    with process.stdin:
        process.stdin.write(worker.cloudpickle.dumps(call))
    return process


def test_a_hung_solver_does_not_outlive_a_parent_that_is_killed(tmp_path):
    hangs = hanging(pids := tmp_path / "pids")
    with in_another_python(lambda: hl.compare(solvers=[hangs], workers=2, **UPTIME)) as parent:
        try:
            wait_until(pids.exists)
        finally:
            parent.kill()
    assert_ended(pids)


def test_an_own_solver_that_killed_a_study_is_kept_apart_when_it_resumes(tmp_path):
    seen = []

    def records(problem):
        seen.append(problem.item.failure_rate)
        return 1000, 3, 0.4

    def study():
        solvers = {"records": records, "dies": lambda problem: os._exit(3)}
        return hl.compare(ITEMS, solvers=solvers, out=tmp_path, **UPTIME)

    assert in_another_python(study).wait() == 3
    runs = study()
    assert list(runs["status"]) == ["feasible", "failed"] * 2
    assert seen == [4]
    assert runs.attrs["notes"][0].startswith("dies was running when this study was cut off")


@pytest.mark.parametrize(
    ("solvers", "is_saved", "apart"),
    [
        (None, False, set()),
        (["newton", "optuna", min], True, set()),
        (["newton", "ipopt", min], True, {"newton", "ipopt"}),
        (["optuna:cmaes", "scipy-de"], True, set()),
        (["scipy-direct", min], False, {"scipy-direct"}),
    ],
)
def test_one_worker_starts_a_process_only_where_it_is_called_for(solvers, is_saved, apart):
    assert kept_apart(solver_specs(solvers)[0], is_saved, []) == apart


def test_a_solver_that_cannot_reach_a_worker_is_an_error_and_not_a_row(tmp_path):
    lock = threading.Lock()
    with pytest.raises(hl.InputError, match="'locks' cannot be sent"):
        hl.compare(solvers={"locks": lambda _: lock}, workers=2, out=tmp_path / "s")
    assert not (tmp_path / "s").exists()
    assert len(hl.compare(solvers={"locks": lambda _: lock}, **UPTIME)) == 1


def test_workers_that_cannot_start_blame_no_solver(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(5)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(hl.HybridLotError, match="exited with code 5 twice"):
        hl.compare(solvers=["newton"], workers=2, out=tmp_path / "s", **UPTIME)
    assert read_study(tmp_path / "s")[1] == []


def test_an_empty_scheduler_gets_a_note_and_a_lost_one_says_how_to_resume(tmp_path):
    command = [sys.executable, "-m", "hybridlot", "compare", "--solvers", "newton"]

    def schedule():
        with LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOOPBACK) as cluster:
            os.symlink(cluster.scheduler_address, tmp_path / "address")
            time.sleep(60)

    with in_another_python(schedule) as scheduler:
        try:
            wait_until((tmp_path / "address").is_symlink)
            command += ["--out", str(tmp_path), "--scheduler", os.readlink(tmp_path / "address")]
            process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            note = next(line for line in process.stderr if not line.startswith("progress"))
        finally:
            scheduler.kill()
    said = process.communicate()[1]
    assert note.startswith("note: the Dask scheduler at tcp://127.0.0.1")
    assert "has no workers" in note
    assert process.returncode == 1
    assert "was lost. The finished runs are saved" in said
    assert "Traceback" not in said
    assert len(hl.compare(solvers=["newton"], out=tmp_path)) == 3


@pytest.fixture
def locked(monkeypatch):
    """Files that Windows would refuse to open for writing, or to replace."""
    names, real_open, real_replace = set(), Path.open, Path.replace

    def refuse(path):
        if path.name in names:
            raise PermissionError(13, "Permission denied", str(path))

    def opened(path, mode="r", *more, **options):
        if mode not in ("r", "rb"):
            refuse(path)
        return real_open(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", opened)
    monkeypatch.setattr(Path, "replace", lambda path, to: refuse(to) or real_replace(path, to))
    return names


def test_runs_csv_catches_up_once_it_is_unlocked(tmp_path, locked):
    lengths = []

    def spreadsheet(done, total):
        lengths.append(len(pd.read_csv(tmp_path / "runs.csv")))
        (locked.add if done in (1, 2) else locked.discard)("runs.csv")

    runs = hl.compare(ITEMS, solvers=["newton"], out=tmp_path, progress=spreadsheet)
    assert lengths == [0, 1, 1, 1, 4, 5, 6]
    assert runs.attrs["notes"] == []


def test_files_that_stay_locked_get_a_note_and_are_mended_by_the_same_command(
    tmp_path, cli, locked, monkeypatch
):
    def write_report(folder, record, rows, cases):
        (folder / "report.html").write_text(json.dumps(len(rows)))

    monkeypatch.setattr(report, "write_report", write_report)
    command = ("compare", "--solvers", "newton", "--out", "s", "--format", "json")
    locked.update({"runs.csv", "report.html"})
    first = cli(*command)
    assert (first.code, len(first.json())) == (0, 3)
    assert "runs.csv is locked" in first.err
    assert "report.html is locked" in first.err
    locked.clear()
    again = cli(*command)
    assert again.json() == first.json()
    assert "locked" not in again.err
    assert len(pd.read_csv(tmp_path / "s" / "runs.csv")) == 3
    assert (tmp_path / "s" / "report.html").read_text() == "3"
