"""Timing, peak memory, and how their figures are written."""

import multiprocessing
import re
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least time of some runs, and the last one's result."""
    earlier = [timed(work)[0] for _ in range(repeats - 1)]  # one result in memory at a time
    start = time.perf_counter()
    result = work()
    return min([time.perf_counter() - start, *earlier]), result


def in_turns(*works: Callable[[], Any], runs: int = 7) -> list[tuple[float, Any]]:
    """The median of some runs of each. Taking turns spreads a busy or quiet spell over all."""
    first = [timed(work) for work in works]
    later = [[timed(work)[0] for work in works] for _ in range(runs - 1)]
    return [
        (median([spent, *others]), result)
        for (spent, result), *others in zip(first, *later, strict=True)
    ]


def apart(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """The result from a new process, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    result, status = work(*arguments), Path("/proc/self/status")
    # On Linux, getrusage would report the parent's peak if that is higher.
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return result, int(peak[1]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def seconds(value: float) -> str:
    if value >= 1:
        return f"{value:,.1f} s"
    return f"{value * 1e3:.3g} ms" if value >= 1e-3 else f"{value * 1e6:.3g} µs"


def ratio(value: float) -> str:
    """Three digits, as in 0.287, 6.76 and 257, or a whole number above that."""
    if value >= 100:
        return f"{value:,.0f}"
    return np.format_float_positional(value, 3, fractional=False, trim="-")
