"""The software and hardware behind a measurement."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

_PACKAGES = ("hybridlot", "numpy", "scipy", "pandas", "mpmath", "optuna", "pyomo", "casadi")
OPTIONAL_SOLVERS = ("pyscipopt", "maingopy", "cmaes")


def versions(*more: str) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in (*_PACKAGES, *more):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> dict[str, object]:
    details = Path("/proc/cpuinfo")
    named = details.exists() and re.search(r"model name\s*:\s*(.+)", details.read_text())
    return {
        "processor": named[1] if named else platform.processor() or "unknown",
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def in_words(hardware: dict[str, object], versions: dict[str, str]) -> str:
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    return f"{hardware['processor']}, {hardware['cores']} cores, {hardware['system']}; {software}"
