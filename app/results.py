"""What `make results` runs, as `python -m hybridlot.results DIR [PART ...]`. It is not public."""

import sys
from pathlib import Path

from hybridlot.cli.console import progress, say
from hybridlot.formulations.checks import check_choice
from hybridlot.harness.paper.checks import all_checks
from hybridlot.harness.paper.report import write_reproduction
from hybridlot.harness.results import BENCHMARKS, write_benchmark, write_study
from hybridlot.harness.suites import SUITES

_STUDIES = {f"study-{suite}": suite for suite in SUITES}
_PARTS = ["paper", *_STUDIES, *BENCHMARKS]


def rebuild(folder: Path, parts: list[str]) -> None:
    for part in [check_choice("part", each, _PARTS) for each in parts or _PARTS]:
        say("progress", part)
        if part == "paper":
            write_reproduction(folder / part, all_checks())
        elif part in _STUDIES:
            with progress("runs") as report:
                write_study(folder / part, _STUDIES[part], report)
        else:
            write_benchmark(folder / "speed", part)


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]), sys.argv[2:])
