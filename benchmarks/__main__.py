"""What `make results` runs. Its arguments are the folder, and then any parts to rebuild alone.

A benchmark is any module of this folder with a `TITLE` and a function `parts()`, which yields the
paragraphs and tables of its page.
"""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks.studies import STUDIES, write_headline, write_study
from hybridlot.cli.console import progress, say
from hybridlot.formulations.checks import check_choice
from hybridlot.harness import environment
from hybridlot.harness.paper.checks import all_checks
from hybridlot.harness.paper.report import write_reproduction
from hybridlot.writers.document import write_markdown

_STUDIES = {f"study-{suite}": suite for suite in STUDIES}
# Found by their text, so that rebuilding one needs none of the others' peers installed.
_BENCHMARKS = sorted(
    file.stem
    for file in Path(__file__).parent.glob("*.py")
    if "\ndef parts(" in file.read_text("utf-8")
)
PARTS = ["paper", *_STUDIES, *_BENCHMARKS]


def write_benchmark(folder: Path, name: str) -> None:
    benchmark = import_module(f"benchmarks.{name}")
    versions = environment.versions("pyscipopt", *getattr(benchmark, "LIBRARIES", ()))
    setting = environment.in_words(environment.hardware(), versions)
    made = f"Measured by `make results ONLY={name}` on {setting}."
    write_markdown(folder / f"{name}.md", benchmark.TITLE, [*benchmark.parts(), made])


def rebuild(folder: Path, parts: list[str]) -> None:
    for part in [check_choice("part", each, PARTS) for each in parts or PARTS]:
        say("progress", part)
        if part == "paper":
            write_reproduction(folder / part, all_checks())
        elif part in _STUDIES:
            with progress("runs") as report:
                write_study(folder, _STUDIES[part], report)
            write_headline(folder)
        else:
            write_benchmark(folder / "speed", part)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python -m benchmarks FOLDER [PART...]; the parts are {', '.join(PARTS)}")
    rebuild(Path(sys.argv[1]), sys.argv[2:])
