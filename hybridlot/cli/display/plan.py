"""A plan for a shared machine."""

from collections.abc import Iterator

from hybridlot.cli.console import MOST_SHOWN, Shown, if_cut_short
from hybridlot.cli.display.answers import PolicyColumns
from hybridlot.formulations.wording import TextTable
from hybridlot.solvers.planning.wording import MOVE_HEADERS, Story, rows_in


def in_words(story: Story, days_per_year: float | None) -> Iterator[Shown]:
    yield from story.sentences()
    if moves := story.moves()[:MOST_SHOWN]:
        yield from ("", TextTable(MOVE_HEADERS, moves, (0, 1, 2)))
    items = story.plan.items
    shown = rows_in(items.head(MOST_SHOWN))
    columns = PolicyColumns(shown, days_per_year)
    rows = [
        [name, *columns.cells(row), f"{row['machine_load']:.2%}"]
        for name, row in zip(story.names, shown, strict=False)
    ]
    yield from ("", TextTable(("Item", *columns.headers, "Machine\nload"), rows, (0, 1)))
    yield from if_cut_short(len(items))
