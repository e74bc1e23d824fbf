"""The `solve` command on large files: beside pandas and openpyxl, and with reorder points."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, redirect_stderr, suppress
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell

import hybridlot
from benchmarks.measure import apart, in_turns, ratio, seconds
from hybridlot.files.cells import Cell
from hybridlot.files.write import write_table
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites import catalogue
from hybridlot.writers.document import Heading, Part
from hybridlot.writers.saving import flat, plain_rows

TITLE = "Speed on large files"
LIBRARIES = ("pyarrow", "openpyxl", "xlsxwriter")
_RUNS = 7


def items(size: int) -> pd.DataFrame:
    frame = catalogue(size)
    frame.insert(0, "name", [f"part {number:06}" for number in range(size)])
    return frame


def with_service_levels(frame: pd.DataFrame) -> pd.DataFrame:
    random, size = np.random.default_rng(0), len(frame)
    return frame.assign(
        **{
            "Weekly demand std dev": frame["demand_rate"] / 52 * random.uniform(0.1, 0.8, size),
            "Lead time (weeks)": random.integers(1, 5, size),
            "Supplier lead time (weeks)": random.integers(2, 13, size),
            "Service level %": random.choice([90, 95, 98, 99], size),
        }
    )


def by_command(source: Path, target: Path, *flags: str) -> None:
    command = [sys.executable, "-m", "hybridlot", "solve", str(source), "--output", str(target)]
    subprocess.run([*command, *flags], check=True, capture_output=True)


def _in_this_process(source: Path, target: Path) -> None:
    from hybridlot.cli.main import main

    with redirect_stderr(io.StringIO()), suppress(SystemExit):
        main(["solve", str(source), "--output", str(target)])
    target.stat()  # a run that failed must not be measured


def by_pandas(source: Path, results: pd.DataFrame, target: Path) -> None:
    pd.read_csv(source)
    results.to_csv(target, index=False)


def read_by_openpyxl(path: Path) -> list[list[tuple[Cell, str]]]:
    """Each cell's value and number format, without which 25% cannot be told from 0.25."""
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        rows = book.worksheets[0].iter_rows()
        return [[(cell.value, cell.number_format) for cell in row] for row in rows]


def write_by_openpyxl(path: Path, frame: pd.DataFrame) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def as_text(text: str) -> WriteOnlyCell:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # never a formula
        return cell

    for row in (tuple(frame.columns), *plain_rows(frame)):
        cells = map(flat, row)
        sheet.append([(as_text(x) if x else None) if isinstance(x, str) else x for x in cells])
    book.save(path)


def _line(what: str, ours: float, peer: str, theirs: float) -> list[str]:
    return [what, seconds(ours), peer, seconds(theirs), ratio(ours / theirs)]


def _csv(folder: Path, size: int) -> tuple[list[str], float]:
    source, target = folder / "in.csv", folder / "out.csv"
    items(size).to_csv(source, index=False)
    _, peak = apart(_in_this_process, source, target)
    results = pd.read_csv(target, engine="pyarrow")
    (ours, _), (peer, _) = in_turns(
        partial(by_command, source, target),
        partial(by_pandas, source, results, folder / "pandas.csv"),
        runs=_RUNS,
    )
    return _line(f"CSV of {size:,} items, file to file", ours, "pandas", peer), peak


def _xlsx(folder: Path, size: int) -> list[list[str]]:
    source, frame = folder / "in.xlsx", items(size)
    write_by_openpyxl(source, frame)
    results = hybridlot.solve_many(frame)
    (reading, _), (peers_reading, _), (writing, _), (peers_writing, _) = in_turns(
        partial(hybridlot.read_items, source),
        partial(read_by_openpyxl, source),
        partial(write_table, folder / "out.xlsx", results, "xlsx"),
        partial(write_by_openpyxl, folder / "peer.xlsx", results),
        runs=_RUNS,
    )
    return [
        _line(f"XLSX of {size:,} items, read", reading, "openpyxl, read-only", peers_reading),
        _line(f"XLSX of {size:,} items, written", writing, "openpyxl, write-only", peers_writing),
    ]


def _reorder_points(folder: Path, size: int) -> TextTable:
    source, targets = folder / "master.csv", (folder / "lots.csv", folder / "points.csv")
    with_service_levels(items(size)).to_csv(source, index=False)
    times = in_turns(
        partial(by_command, source, targets[0]),
        partial(by_command, source, targets[1], "--with", "random-demand"),
        runs=_RUNS,
    )
    rows = [
        [what, seconds(spent), ratio(spent / times[0][0]), f"{proved:,} of {size:,}"]
        for what, (spent, _), proved in zip(
            ("hybridlot solve", "hybridlot solve --with random-demand"),
            times,
            ((pd.read_csv(target)["status"] == "optimal").sum() for target in targets),
            strict=True,
        )
    ]
    return TextTable(("Command", "Time", "Ratio", "Proved optimal"), rows)


def parts(size: int = 100_000, sheet_size: int = 10_000) -> Iterator[Part]:
    with tempfile.TemporaryDirectory() as scratch:
        line, peak = _csv(Path(scratch), size)
        lines = [line, *_xlsx(Path(scratch), sheet_size)]
        extended = _reorder_points(Path(scratch), sheet_size)
    yield TextTable(("Task", "hybridlot", "Peer", "Its time", "Ratio"), lines, (0, 2))
    yield f"The command's peak memory on the CSV is {peak:,.0f} MB."
    yield Heading("With reorder points")
    yield extended
    yield Heading("Method")
    yield (
        "The items are drawn as the typical suite's are, and each has a name. Times are the median "
        f"of {_RUNS} runs, taken in turns. A ratio below 1 means that hybridlot is the faster."
    )
    yield (
        "File to file is `hybridlot solve in.csv --output out.csv` in a new process, so its time "
        "includes starting Python, reading, checking, solving and writing. pandas, already "
        "imported and with its defaults, only reads the same input and writes the same output. "
        "Peak memory is that of one more run in a new process."
    )
    yield (
        "The XLSX times are for reading or writing alone. `read_items` also interprets and checks "
        "the cells, while openpyxl only fetches each cell's value and number format. Both writers "
        "take the same table of results and keep text from becoming formulas."
    )
    yield (
        "For reorder points, both commands go from the same CSV to a CSV, and the ratio is to the "
        "first. Each item has a weekly standard deviation of 10% to 80% of its weekly demand, a "
        "lead time of 1 to 4 weeks when made and 2 to 12 when bought, and a service level of 90% "
        "to 99%."
    )
