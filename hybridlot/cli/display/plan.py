"""A plan for a shared machine."""

from collections.abc import Iterator

from rich.console import RenderableType

from hybridlot.cli.answers import PolicyColumns
from hybridlot.cli.console import MOST_SHOWN, if_cut_short, table
from hybridlot.formulations.wording import printable
from hybridlot.solvers.planning.wording import MOVE_HEADERS, Story


def in_words(story: Story, days_per_year: float | None) -> Iterator[RenderableType]:
    yield from story.sentences()
    if moves := story.moves()[:MOST_SHOWN]:
        moved = table(*MOVE_HEADERS, left=(0, 1, 2))
        for name, *cells in moves:
            moved.add_row(printable(name), *cells)
        yield from ("", moved)
    items = story.plan.items
    shown = items.head(MOST_SHOWN).to_dict("records")
    columns = PolicyColumns(shown, days_per_year)
    rows = table("Item", *columns.headers, "Machine\nload", left=(0, 1))
    for name, row in zip(story.names, shown, strict=False):
        rows.add_row(printable(name), *columns.cells(row), f"{row['machine_load']:.2%}")
    yield from ("", rows)
    yield from if_cut_short(len(items))
