"""The paper's numbers beside ours."""

from collections.abc import Iterator

from rich.console import RenderableType

from hybridlot.cli.console import table
from hybridlot.harness.paper.checks import MATCH, Check, in_words


def each_number(checks: list[Check]) -> Iterator[RenderableType]:
    rows = table("Where", "What", "Published", "Ours", "Verdict", left=(0, 1, 4))
    for check in checks:
        rows.add_row(check.where, check.what, check.printed, check.ours_shown, check.status)
    yield from (rows, "")
    for check in checks:
        if check.status != MATCH:
            yield f"{check.where}, {check.what}: {check.explanation or 'no known reason'}."
    yield from ("", in_words(checks))
