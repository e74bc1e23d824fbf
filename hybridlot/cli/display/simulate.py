"""A simulated cost beside the formula's."""

from collections.abc import Iterator

from rich.text import Text

from hybridlot.cli.console import Shown
from hybridlot.formulations import wording
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.wording import Row, TextTable, money, printable


def in_words(row: Row) -> Iterator[Shown]:
    policy = wording.lots_and_shipments(row)
    decision = wording.decision(row["outsourced_share"])
    yield from (Text(f"{printable(row['name'])}: {decision}, {policy}", style="bold"), "")
    cost, error = row["cost"], row["standard_error"]
    is_random = error > 1e-12 * cost
    yield (
        f"Simulated cost: {money(cost)} a year, with a standard error of "
        f"{money(error) if is_random else 0}, from {row['cycles']:,} cycles with "
        f"{row['failures_per_cycle']:.3g} failures each on average."
    )
    rows = []
    for model in COST_MODELS:
        off = row[f"cost_{model}"] - cost
        distance = f"{off / error:+.1f}" if is_random else ""
        rows.append((model, money(cost + off), wording.change(off, cost), distance))
    yield from (
        "",
        TextTable(("Cost model", "a year", "difference", "in standard errors"), rows),
        "",
    )
    yield (
        "The simulation should be within about two standard errors of full. With --max-failures 1 "
        "and no defect spread, that holds of corrected instead."
    )
