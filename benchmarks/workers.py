"""A study in one process and in two."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Targets, seconds, timed
from hybridlot.harness.compare import compare
from hybridlot.harness.suites import suite_items
from hybridlot.writers.document import Part

TITLE = "Speed of a study with two workers"


def parts(size: int = 40) -> Iterator[Part]:
    study = partial(compare, suite_items("typical").head(size), repeats=1)
    (one, alone), (two, shared) = (timed(partial(study, workers=count)) for count in (1, 2))
    targets = Targets()
    targets.at_least("two workers against one", one / two, 1.6, "times as fast")
    yield targets.grid()
    same = alone.drop(columns="seconds").equals(shared.drop(columns="seconds"))
    yield (
        f"{size} items of the typical suite, with the default solvers and one seed: "
        f"{seconds(one)} and {seconds(two)}, starting the workers included. Times aside, the two "
        f"runs gave {'the same' if same else 'DIFFERENT'} {len(alone):,} rows."
    )
