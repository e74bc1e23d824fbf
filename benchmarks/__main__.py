"""What `make results` runs. Its arguments are the folder, and then any parts to rebuild alone."""

import sys
from importlib import import_module
from pathlib import Path

from hybridlot.cli.console import progress, say
from hybridlot.formulations.checks import check_choice
from hybridlot.harness.measurements import STUDIES, write_benchmark, write_headline, write_study
from hybridlot.harness.paper.checks import all_checks
from hybridlot.harness.paper.report import write_reproduction

_STUDIES = {f"study-{suite}": suite for suite in STUDIES}
_BENCHMARKS = {
    name: f"benchmarks.{name}"
    for name in ("catalogue", "blocks", "planning", "linear", "workers", "files")
}
_PARTS = ["paper", *_STUDIES, *_BENCHMARKS]


def rebuild(folder: Path, parts: list[str]) -> None:
    for part in [check_choice("part", each, _PARTS) for each in parts or _PARTS]:
        say("progress", part)
        if part == "paper":
            write_reproduction(folder / part, all_checks())
        elif part in _STUDIES:
            with progress("runs") as report:
                write_study(folder, _STUDIES[part], report)
            write_headline(folder)
        else:
            write_benchmark(folder / "speed", part, import_module(_BENCHMARKS[part]))


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]), sys.argv[2:])
