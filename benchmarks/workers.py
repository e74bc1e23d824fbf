"""A study in one process and in two."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import ratio, seconds, timed
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.compare import compare
from hybridlot.harness.suites import suite_items
from hybridlot.writers.document import Part

TITLE = "Speed of a study with two workers"
_BUDGET = 400  # about a second of Optuna for each item, so that the solvers outweigh the start


def parts(size: int = 40) -> Iterator[Part]:
    items = suite_items("typical").head(size)
    study = partial(compare, items, decisions=["joint"], budget=_BUDGET, repeats=1)
    (one, alone), (two, shared) = (timed(partial(study, workers=count)) for count in (1, 2))
    yield TextTable(
        ("Workers", "Time", "Times as fast"),
        [["1", seconds(one), "1"], ["2", seconds(two), ratio(one / two)]],
    )
    same = alone.drop(columns="seconds").equals(shared.drop(columns="seconds"))
    yield (
        f"The default solvers make all three decisions for {size} items of the typical suite, with "
        f"one seed and a budget of {_BUDGET} evaluations. Each study runs once, and its time "
        "includes starting the workers. Times aside, the two gave "
        f"{'the same' if same else 'DIFFERENT'} {len(alone):,} rows."
    )
