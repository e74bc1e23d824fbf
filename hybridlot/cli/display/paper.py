"""The paper's numbers beside ours."""

from collections.abc import Iterator

from hybridlot.cli.console import Shown
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.paper.checks import MATCH, Check, in_words


def each_number(checks: list[Check]) -> Iterator[Shown]:
    rows = [[each.where, each.what, each.printed, each.ours_shown, each.status] for each in checks]
    yield from (TextTable(("Where", "What", "Published", "Ours", "Verdict"), rows, (0, 1, 4)), "")
    for check in checks:
        if check.status != MATCH:
            yield f"{check.where}, {check.what}: {check.explanation or 'no known reason'}."
    yield from ("", in_words(checks))
