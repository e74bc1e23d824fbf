"""The `solve` command on large files, beside pandas and openpyxl on the same files."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, redirect_stderr, suppress
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell

import hybridlot
from benchmarks.measure import Targets, apart, in_turns, seconds
from hybridlot.harness.suites import catalogue
from hybridlot.writers.document import Grid, Part
from hybridlot.writers.saving import flat, plain_rows

TITLE = "Speed on large files"


def items(size: int) -> pd.DataFrame:
    frame = catalogue(size)
    frame.insert(0, "name", [f"part {number:06}" for number in range(size)])
    return frame


def by_command(source: Path, target: Path) -> None:
    command = [sys.executable, "-m", "hybridlot", "solve", str(source), "--output", str(target)]
    subprocess.run(command, check=True, capture_output=True)


def _in_this_process(source: Path, target: Path) -> None:
    from hybridlot.cli.main import main

    with redirect_stderr(io.StringIO()), suppress(SystemExit):
        main(["solve", str(source), "--output", str(target)])
    target.stat()  # a run that failed must not be measured


def by_pandas(source: Path, results: pd.DataFrame, target: Path) -> None:
    pd.read_csv(source)
    results.to_csv(target, index=False)


def read_by_openpyxl(path: Path) -> list[list[Any]]:
    """Each cell's value and number format, without which 25% cannot be told from 0.25."""
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        rows = book.worksheets[0].iter_rows()
        return [[(cell.value, cell.number_format) for cell in row] for row in rows]


def write_by_openpyxl(path: Path, frame: pd.DataFrame) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell_of(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, value or None)
        if value:
            cell.data_type = "s"  # never a formula
        return cell

    for row in (tuple(frame.columns), *plain_rows(frame)):
        sheet.append([cell_of(flat(value)) for value in row])
    book.save(path)


def _csv(folder: Path, size: int, targets: Targets) -> list[tuple[str, float]]:
    source, target = folder / "in.csv", folder / "out.csv"
    items(size).to_csv(source, index=False)
    _, peak = apart(_in_this_process, source, target)
    results = pd.read_csv(target, engine="pyarrow")
    (ours, _), (peer, _) = in_turns(
        partial(by_command, source, target),
        partial(by_pandas, source, results, folder / "pandas.csv"),
    )
    what = f"CSV of {size:,} items, the whole command"
    targets.at_most(f"{what} against pandas", ours / peer, 0.75, "times as long")
    targets.at_most(f"{what}'s peak memory", peak, 500, "MB")
    return [("hybridlot solve, CSV in and out", ours), ("pandas.read_csv and to_csv", peer)]


def _xlsx(folder: Path, size: int, targets: Targets) -> list[tuple[str, float]]:
    from hybridlot.files.write import write_table

    source, frame = folder / "in.xlsx", items(size)
    write_by_openpyxl(source, frame)
    results = hybridlot.solve_many(frame)
    runs: dict[str, Callable[[], Any]] = {
        "read_items, XLSX": partial(hybridlot.read_items, source),
        "openpyxl, read-only mode": partial(read_by_openpyxl, source),
        "the command's writer, XLSX": partial(write_table, folder / "out.xlsx", results, "xlsx"),
        "openpyxl, write-only mode": partial(write_by_openpyxl, folder / "peer.xlsx", results),
    }
    times = [spent for spent, _ in in_turns(*runs.values())]
    for way, ours, peer in zip(("in", "out"), times[::2], times[1::2], strict=True):
        what = f"XLSX of {size:,} rows {way}, against openpyxl"
        targets.at_least(what, peer / ours, 3, "times as fast")
    return list(zip(runs, times, strict=True))


def parts(size: int = 100_000, sheet_size: int = 10_000) -> Iterator[Part]:
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        times = _csv(Path(scratch), size, targets) + _xlsx(Path(scratch), sheet_size, targets)
    yield targets.grid()
    yield Grid(("Run", "Time"), [[what, seconds(spent)] for what, spent in times])
    yield (
        "The items are drawn as the typical suite's are, and each has a name. The command is "
        "`hybridlot solve in.csv --output out.csv` in a new process, so its time includes "
        "starting Python, reading, checking, solving and writing. pandas, already imported and "
        "with its defaults, only reads the same input and writes the same output. Peak memory is "
        "that of one more run in a new process. The XLSX times are for reading or writing alone. "
        "`read_items` also interprets and checks the cells, while openpyxl only fetches each "
        "cell's value and number format. Both writers take the same table of results and keep "
        "text from becoming formulas. Times are the median of seven runs, taken in turns."
    )
