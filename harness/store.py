"""A study's folder. docs/comparing.md describes the format.

journal.jsonl is the record of truth. runs.csv is kept in step with it, and is written afresh from
it on every start, so a kill between the two writes loses nothing, and nor does a spreadsheet that
holds runs.csv locked.
"""

import errno
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import pandas as pd
from filelock import FileLock, Timeout

from hybridlot.formulations.checks import as_float
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import DELIVERIES
from hybridlot.harness.cases import Case, own_decisions
from hybridlot.harness.environment import OPTIONAL_SOLVERS, hardware, versions
from hybridlot.harness.fingerprints import changed_extensions, extensions_record
from hybridlot.harness.runs import Row, Stage, cells_of, table_of
from hybridlot.solvers.table import RANGES
from hybridlot.writers.saving import csv_lines, plain_rows, write_csv, write_lines

FORMAT_VERSION = 3
Record = dict[str, Any]  # what study.json holds
RunKey = tuple[str, str, str, int]
RECORD, JOURNAL, RUNS, REPORT = "study.json", "journal.jsonl", "runs.csv", "report.html"
_RUNNING = ".running"  # names the user's solver that is at work in the study's own process
_LOCKED = (errno.EACCES, errno.EPERM, errno.EAGAIN, errno.EBUSY, errno.ETXTBSY)
# Any other solver in a study of format 1 is a user's own.
_FORMAT_1_SCOPES = dict.fromkeys(("newton", "bracketing", "scipy", "ipopt"), "lot") | {
    "optuna": "whole"
}
_ELSEWHERE = "choose another folder, or move that one away"


def key_of(row: Row) -> RunKey:
    return row["item"], row["decision"], row["solver"], row["repeat"]


def read_study(folder: Path) -> tuple[Record, list[Row]]:
    """A saved study's record and rows, in today's format. A line cut short is left out."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        version = record["format_version"]
        if version <= FORMAT_VERSION:
            record["settings"].keys(), len(record["items"]), len(record["starts"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / RECORD} is not the record of a study; {_ELSEWHERE}") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} holds a study in format {version}, and this release of hybridlot reads "
            f"formats up to {FORMAT_VERSION}; upgrade hybridlot"
        )
    journal = folder / JOURNAL
    rows = []
    for number, line in enumerate(
        journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []
    ):
        try:
            rows.append(_upgraded_row(json.loads(line)))
            key_of(rows[-1])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"line {number + 1} of {journal} is damaged; delete that line to repeat its run"
            ) from None
    return _upgraded_record(record), rows


def saved_solvers(folder: Path) -> list[str]:
    """Those of the study in a folder. What is wrong with any other is said when it is opened."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads((folder / RECORD).read_bytes())["settings"]["solvers"])
    return []


def _upgraded_record(record: Record) -> Record:
    """Format 3 only adds to format 2. A start that states no format is of an earlier one."""
    if record["format_version"] == 1:
        settings = record["settings"]
        if own := [name for name in settings.get("solvers", []) if name not in _FORMAT_1_SCOPES]:
            settings["own_solvers"] = own
    return record | {"format_version": FORMAT_VERSION}


def _upgraded_row(row: Row) -> Row:
    """Told by the row itself, since a kill may leave an old journal beside an upgraded record."""
    if "scope" in row:
        return row
    scope = _FORMAT_1_SCOPES.get(row["solver"], "whole")
    return row | {"scope": scope, "lower_bound": None, "bound_valid": None}


class Store:
    """Opens a new study, or the same one to resume it. Anything else is refused untouched."""

    def __init__(
        self,
        folder: Path,
        settings: Mapping[str, object],
        items: pd.DataFrame,
        cases: list[Case],
        workers: int,
        scheduler: str | None,
    ) -> None:
        self.folder, self._own = folder, own_decisions(cases)
        self.rows: list[Row] = []
        self._locked: set[str] = set()
        self.record: Record = {
            "format_version": FORMAT_VERSION,
            "settings": settings,
            "starts": [],
            "items": _described(items),
        }
        if extended := extensions_record(cases):
            self.record["extensions"] = extended
        self._start: dict[str, object] | None = {
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "format_version": FORMAT_VERSION,
            "workers": "dask" if scheduler else workers,
            "versions": versions(*OPTIONAL_SOLVERS),
            "hardware": hardware(),
        }

    def __enter__(self) -> Self:
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file; a study must be saved in a folder")
        self._load()
        self.folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            try:
                stack.enter_context(FileLock(self.folder / ".lock", timeout=0))
            except Timeout:
                raise InputError(f"another process is running the study in {self.folder}") from None
            self._load()  # it may have grown before the lock was won
            self._note_crash()
            self._save_record()
            self.write_rows(self.rows)
            stack.callback((self.folder / _RUNNING).unlink, missing_ok=True)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def suspects(self) -> list[str]:
        """The user's solvers that were at work when the study's process died."""
        return list(self.record.get("isolated", []))

    def mark(self, stage: Stage, row: Row) -> None:
        """Leave a mark while a user's solver runs, which only a death leaves behind."""
        if row["solver"] in self.record["settings"].get("own_solvers", []):
            if stage == Stage.LOADING:
                (self.folder / _RUNNING).write_text(json.dumps(row["solver"]))
            elif stage == Stage.SCORING:
                (self.folder / _RUNNING).unlink(missing_ok=True)

    def _note_crash(self) -> None:
        with suppress(FileNotFoundError, ValueError):
            name = json.loads((self.folder / _RUNNING).read_bytes())
            self.record["isolated"] = list(dict.fromkeys([*self.suspects, name]))

    @contextmanager
    def unless_locked(self, name: str) -> Iterator[None]:
        """For writing a file that can be rebuilt from the journal."""
        try:
            yield
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno not in _LOCKED:
                raise
            self._locked.add(name)
        else:
            self._locked.discard(name)

    def notes(self) -> list[str]:
        return [
            f"{self.folder / name} is locked by another program or read-only, so it is out of "
            f"date. Every run is in {JOURNAL}; close the file and repeat the command to update it"
            for name in sorted(self._locked)
        ]

    def _load(self) -> None:
        if not (self.folder / RECORD).exists():
            for name in (JOURNAL, RUNS, REPORT):
                if (self.folder / name).exists():
                    raise InputError(f"{self.folder} has a {name} but no {RECORD}; {_ELSEWHERE}")
            return
        saved, self.rows = read_study(self.folder)
        there, here = saved["settings"], self.record["settings"]
        differences = [
            f"{name} is {there.get(name)} there and {here.get(name)} here"
            for name in here | there
            if there.get(name) != here.get(name)
        ]
        if saved["items"] != self.record["items"]:
            differences.append("the items differ")
        elif not differences:
            differences += changed_extensions(
                *(each.get("extensions", []) for each in (saved, self.record))
            )
        if differences:
            raise InputError(
                f"{self.folder} holds a study with other settings ({'; '.join(differences)}); "
                f"{_ELSEWHERE}"
            )
        if not (self.folder / JOURNAL).exists() and (self.folder / RUNS).exists():
            raise InputError(
                f"{self.folder} has lost its {JOURNAL}, so cannot resume; {_ELSEWHERE}"
            )
        self.record = saved

    def _save_record(self) -> None:
        write_lines(self.folder / RECORD, [json.dumps(self.record, indent=1), "\n"])

    def add(self, row: Row) -> None:
        if self._start:
            self.record["starts"].append(self._start)
            self._start = None
            self._save_record()
        with (self.folder / JOURNAL).open("ab") as journal:
            journal.write(_line(row).encode())
            journal.flush()
            os.fsync(journal.fileno())
        self.rows.append(row)
        with self.unless_locked(RUNS):
            is_behind = RUNS in self._locked
            with (self.folder / RUNS).open("ab") as runs:
                if not is_behind:
                    (line,) = csv_lines([cells_of(row, self._own)])
                    runs.write(line.encode(errors="replace"))
            if is_behind:  # it opened, so the lock may have gone
                write_csv(self.folder / RUNS, table_of(self.rows, self._own))

    def write_rows(self, rows: list[Row]) -> None:
        """Rewrite the journal and runs.csv with these rows, in the order given."""
        write_lines(self.folder / JOURNAL, map(_line, rows))
        with self.unless_locked(RUNS):
            write_csv(self.folder / RUNS, table_of(rows, self._own))


def _line(row: Row) -> str:
    return json.dumps(row, separators=(",", ":")) + "\n"


def _described(items: pd.DataFrame) -> list[dict[str, float | str]]:
    """Each item's filled cells, in a form that JSON gives back unchanged.

    The default delivery is left out, as is a column of that name with the user's own words.
    """
    columns = [name for name in ("name", *RANGES, "delivery") if name in items]
    return [
        {
            name: as_float(cell) if name != "name" and math.isfinite(as_float(cell)) else str(cell)
            for name, cell in zip(columns, row, strict=True)
            if cell is not None and cell != "" and (name != "delivery" or cell in DELIVERIES[1:])
        }
        for row in plain_rows(items[columns])
    ]
