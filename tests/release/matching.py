"""What it means for today's result to be the released one. Keys may have been added."""

import csv
import io
import json
import re

import openpyxl
import pytest

_ABOUT_THE_RUN = {"seconds", "evaluations"}
_PROSE = {"warnings", "reason", "message", "explanation"}  # may be reworded
_FOLLOW_THE_POLICY = {
    *("lot_size", "outsourced_share", "uptime", "cycle_time", "machine_load", "utilization"),
    *("run_size", "order_size", "repair_load", "shadow_price", "ours"),
}
_NEAR_ZERO = {"gap": 1e-9, "controllable_gap": 1e-9, "lot_error": 1e-5}
_PLAN_TOLERANCE = 1e-4  # all that a plan promises of its bound
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")


def recorded(release, name):
    return contents_of(release.folder / name)


def contents_of(path):
    """A file's cells, read without hybridlot."""
    if path.suffix == ".xlsx":
        sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
        return {title: _records(rows) for title, rows in sheets.items()}
    return parsed(path.read_bytes().decode(), path.suffix[1:])


def parsed(text, kind):
    """A byte-order mark stays in the first key, so it must be where the release put it."""
    if kind == "json":
        return json.loads(text, parse_constant=pytest.fail)
    mark = "\ufeff" * text.startswith("\ufeff")
    lines = io.StringIO(text.removeprefix(mark), newline="")
    rows = list(csv.reader(lines, delimiter="\t" if kind == "tsv" else ","))
    rows[0][0] = mark + rows[0][0]
    return _records([[json.loads(c) if _NUMBER.fullmatch(c) else c for c in row] for row in rows])


def _records(rows):
    assert len(set(rows[0])) == len(rows[0]), f"a header is repeated in {rows[0]}"
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def assert_in_order(today, released, where=""):
    kept = [name for name in today if name in released]
    assert kept == list(released), f"{where}: {kept} was {list(released)}"


def assert_as_released(today, released, path=(), siblings=()):
    key = next((step for step in reversed(path) if isinstance(step, str)), "")
    where = "/".join(map(str, path))
    complaint = f"{where} is {today!r}, and was {released!r}"
    if isinstance(released, dict):
        assert_in_order(today, released, where)
        for name in released.keys() - _ABOUT_THE_RUN:
            assert_as_released(today[name], released[name], (*path, name), released)
    elif isinstance(released, list):
        assert isinstance(today, list | tuple), complaint
        assert len(today) == len(released), complaint
        for at, pair in enumerate(zip(today, released, strict=True)):
            assert_as_released(*pair, (*path, at))
    elif key in _PROSE and isinstance(released, str):
        assert isinstance(today, str), complaint
        assert bool(today) == bool(released), complaint
    elif isinstance(released, int | float) and not isinstance(released, bool):
        # A program may call int() on a count, which "3.0" would break.
        is_count = key in ("shipments", "repeat", "cycles", "seed") and isinstance(released, int)
        assert isinstance(today, int if is_count else int | float), complaint
        assert today == pytest.approx(released, **_tolerance(key, path, siblings)), complaint
    else:
        assert today == released, complaint


def _tolerance(key, path, siblings):
    if "lower_bound" in siblings and key in ("lower_bound", "gap"):
        return {"rel": _PLAN_TOLERANCE, "abs": _PLAN_TOLERANCE}
    if key in _NEAR_ZERO:
        return {"abs": _NEAR_ZERO[key]}
    # The total is flat at the optimum, but its parts move with the lot.
    is_part = "breakdown" in path or key.startswith("breakdown_")
    is_papers_cost = key == "ours" and siblings["what"].startswith("least cost")
    loose = is_part or (key in _FOLLOW_THE_POLICY and not is_papers_cost)
    return {"rel": 1e-5 if loose else 1e-9}
