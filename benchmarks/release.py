"""Today's joint decision beside that of the last release, whose search had no proof."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import pandas as pd

from benchmarks.measure import in_turns

RELEASE = "e0d84f1"
SINGLES = 100  # items that are solved one at a time
_CHECKOUT = Path(__file__).resolve().parents[2]
_SUBPACKAGES = ("formulations", "harness", "solvers")
_WORKER = f"""
import sys, pandas, hybridlot as hl
frame = pandas.read_pickle(sys.argv[1])
items = [hl.Item(**row) for row in frame.head({SINGLES}).to_dict("records")]
print(hl.__file__, flush=True)
for task in sys.stdin:
    if task.strip() == "solve_many":
        print(hl.solve_many(frame)["cost"].sum(), flush=True)
    else:
        print(sum(hl.solve(item).cost for item in items), flush=True)
"""


def extract(folder: Path) -> bool:
    """Lay the release out as a package in this folder. False if git cannot give it."""
    command = ["git", "archive", "--format=zip", RELEASE, "app", *_SUBPACKAGES]
    try:
        archive = subprocess.run(command, cwd=_CHECKOUT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with ZipFile(BytesIO(archive)) as files:
        files.extractall(folder)
    package = (folder / "app").rename(folder / "hybridlot")
    for name in _SUBPACKAGES:
        (folder / name).rename(package / name)
    return True


@contextmanager
def _worker(table: Path, library: Path | None) -> Iterator[Callable[[str], float]]:
    """A process that does a task when it is asked, and answers with the total cost."""
    command, pipe = [sys.executable, "-c", _WORKER, str(table)], subprocess.PIPE
    paths = {"PYTHONPATH": str(library)} if library else {}
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=os.environ | paths
    ) as process:
        tasks, answers = process.stdin, process.stdout
        assert tasks is not None
        assert answers is not None
        imported = answers.readline().strip()
        if not imported or (library and library not in Path(imported).parents):
            raise RuntimeError(f"hybridlot could not be run from {library or 'this installation'}")

        def ask(task: str) -> float:
            tasks.write(f"{task}\n")
            tasks.flush()
            return float(answers.readline())

        yield ask


def beside_release(frame: pd.DataFrame) -> dict[str, list[tuple[float, float]]]:
    """For each function, the time and the total cost: today's, then the release's.

    It is empty where there is no git history.
    """
    with TemporaryDirectory() as name:
        library, table = Path(name, "release"), Path(name, "items.pickle")
        if not extract(library):
            return {}
        frame.to_pickle(table)
        with _worker(table, None) as today, _worker(table, library) as released:
            return {
                task: in_turns(partial(today, task), partial(released, task))
                for task in ("solve_many", "solve")
            }
