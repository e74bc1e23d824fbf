"""The reproduction of the paper as a folder: a Markdown page, a CSV file and images."""

from collections.abc import Iterator
from pathlib import Path

from hybridlot.formulations.cost import annual_cost
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.item import PAPER_EXAMPLE, PAPER_SHARE, PAPER_SHIPMENTS
from hybridlot.formulations.simulation import simulate
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.paper.checks import MATCH, Check, at_paper_policy, in_words, table_of
from hybridlot.harness.paper.figures import drift_picture, pictures
from hybridlot.harness.stock_levels import stock_picture
from hybridlot.writers.document import Heading, Part, write_for_print, write_markdown
from hybridlot.writers.saving import write_csv

PAGE, NUMBERS = "README.md", "numbers.csv"
TITLE = "Chiu et al. (2021), recomputed"


def write_reproduction(folder: Path, checks: list[Check], for_print: bool = False) -> None:
    write_csv(folder / NUMBERS, table_of(checks))
    write_markdown(folder / PAGE, TITLE, parts := list(_parts(checks)))
    if for_print:
        write_for_print(folder, parts)


def _parts(checks: list[Check]) -> Iterator[Part]:
    yield (
        f"{in_words(checks)} A number matches if ours rounds to it. All use the paper's example "
        f"with n = 3 and π = 0.4 unless they say otherwise. [{NUMBERS}]({NUMBERS}) has them in "
        "full; `hybridlot paper --out DIR` writes this folder."
    )
    yield Heading("Numbers in the text")
    yield _listed([check for check in checks if not check.where.startswith("Table")])
    for table in ("Table 2", "Table 3", "Table C-1"):
        own = [check for check in checks if check.where == table]
        yield from (Heading(table), "Each cell is published / ours.", _tabled(own))
        if differing := [check for check in own if check.status != MATCH]:
            yield _listed(differing)
    yield Heading("Figures")
    policy = at_paper_policy().lot_size, PAPER_SHIPMENTS, PAPER_SHARE
    yield stock_picture(PAPER_EXAMPLE, policy)
    yield from pictures()
    yield from (Heading("How far the cost models drift apart"), drift_picture())
    yield from _simulated(policy)


def _listed(checks: list[Check]) -> TextTable:
    rows = [
        [check.where, check.what, check.printed, check.ours_shown, check.status, check.explanation]
        for check in checks
    ]
    return TextTable(("Where", "What", "Published", "Ours", "Verdict", "Why"), rows, (0, 1, 4, 5))


def _tabled(checks: list[Check]) -> TextTable:
    rows: dict[str, dict[str, str]] = {}
    for check in checks:
        row, _, column = check.what.partition(": ")
        remark = "" if check.status == MATCH else f" ({check.status})"
        rows.setdefault(row, {})[column] = f"{check.printed} / {check.rounded(0)}{remark}"
    headers = ["", *next(iter(rows.values()))]
    return TextTable(headers, [[name, *cells.values()] for name, cells in rows.items()])


def _simulated(policy: tuple[float, int, float]) -> Iterator[Part]:
    cases = {
        "as it is": (PAPER_EXAMPLE, None),
        "β = 6": (PAPER_EXAMPLE.replace(failure_rate=6), None),
        "at most one failure, no defect spread": (PAPER_EXAMPLE.replace(defect_spread=0), 1),
    }
    rows = []
    for name, (item, most) in cases.items():
        run = simulate(item, *policy, max_failures=most)
        costs = (annual_cost(item, *policy, model) for model in COST_MODELS)
        offs = (f"{cost:,.1f} ({(cost - run.cost) / run.standard_error:+.1f})" for cost in costs)
        rows.append([name, f"{run.cost:,.1f} ± {run.standard_error:.1f}", *offs])
    yield Heading("An independent check")
    yield (
        f"The paper's policy, simulated for {run.cycles:,} cycles without the cost formula. Costs "
        "are in $ a year; in brackets is each model's distance in standard errors."
    )
    yield TextTable(("The example", "Simulated", *COST_MODELS), rows)
