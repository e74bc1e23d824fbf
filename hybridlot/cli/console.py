"""Results go to standard output or a file; notes, warnings and progress to standard error."""

import io
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from hybridlot.cli.options import Kind
from hybridlot.cli.spelling import spelt
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.wording import TextTable, printable

if TYPE_CHECKING:
    import pandas as pd

    from hybridlot.files.cells import Cell

MOST_SHOWN = 200  # rows of a table on the screen
MOST_SAID = 20
Shown = RenderableType | TextTable


def say(kind: str, text: str) -> None:
    print(f"{kind}: {printable(text)}", file=sys.stderr, flush=True)


def say_each(kind: str, texts: Iterable[str]) -> None:
    texts = list(texts)
    for text in texts[:MOST_SAID]:
        say(kind, text)
    if len(texts) > MOST_SAID:
        say(kind, f"and {len(texts) - MOST_SAID:,} more; CSV and JSON output have them all")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Around the writing of a file, to say that it was written and whether it replaced one."""
    replaces = path.is_file()
    yield
    say("note", f"wrote {path}" + ", and replaced the file that was there" * replaces)


def table(*headers: str, left: tuple[int, ...] = (0,), show_header: bool = True) -> Table:
    """Columns are right-aligned, but for those in `left`. Nothing is ever cut short."""
    made = Table(
        box=box.SIMPLE_HEAD if show_header else None,
        show_header=show_header,
        show_edge=False,
        pad_edge=False,
        collapse_padding=show_header,
    )
    for at, header in enumerate(headers):
        made.add_column(header, justify="left" if at in left else "right", overflow="fold")
    return made


def _ruled(text: TextTable) -> Table:
    made = table(
        *text.headers or [""] * len(text.rows[0]), left=text.left, show_header=bool(text.headers)
    )
    for row in text.rows:
        made.add_row(*map(printable, row))
    return made


def if_cut_short(rows: int) -> Iterator[str]:
    if rows > MOST_SHOWN:
        yield f"The first {MOST_SHOWN} of {rows:,} are shown; --output FILE has them all."


class Destination:
    """Where results go and in what form, checked before any work is done."""

    def __init__(self, kind: Kind | None, path: Path | None, source: Path | None = None) -> None:
        from hybridlot.files.write import FORMATS, check_target

        self.path, self.kind, self._source = path, kind.value if kind else "table", source
        if path is None:
            return
        check_target(path, source)
        implied = FORMATS.get(path.suffix.lower())
        if kind is None and implied is None:
            raise InputError(
                f"--output is {path}; it must end in {', '.join(FORMATS)}, or --format be given"
            )
        if kind and implied not in (None, "table", kind.value):
            raise InputError(f"--format is {kind.value}, but --output is {path}; drop --format")
        self.kind = kind.value if kind else str(implied)

    def check_picture(self, path: Path | None) -> None:
        self._check_also("--plot", path, (".png", ".svg", ".pdf"))

    def check_report(self, path: Path | None) -> None:
        self._check_also("--report", path, (".html", ".htm"))

    def _check_also(self, flag: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
        from hybridlot.files.write import check_target

        if path is not None:
            check_target(path, self._source, self.path)
            if path.suffix.lower() not in suffixes:
                raise InputError(f"{flag} is {path}; it must end in {' or '.join(suffixes)}")

    def emit(
        self,
        frame: "pd.DataFrame",
        in_words: Callable[[], Iterable[Shown]],
        totals: "Mapping[str, Cell] | None" = None,
    ) -> None:
        """With `totals`, JSON is an object that has them and the rows as "items"."""
        from hybridlot.files.write import text_of, write_table
        from hybridlot.writers.saving import write_lines

        if self.path:
            with writing(self.path):
                if self.kind == "table":
                    write_lines(self.path, [_as_text(in_words(), "utf-8")])
                else:
                    write_table(self.path, frame, self.kind, totals)
        elif self.kind != "table":
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", errors="replace")
            sys.stdout.writelines(text_of(frame, self.kind, totals))
        elif sys.stdout.isatty():
            width = shutil.get_terminal_size().columns
            _print(_Console(sys.stdout.encoding, width=width), in_words())
        else:
            sys.stdout.write(_as_text(in_words(), sys.stdout.encoding or "utf-8"))
        sys.stdout.flush()


class _Console(Console):
    """Spells out what the encoding lacks before columns are measured, so that they line up."""

    def __init__(self, encoding: str, **settings: Any) -> None:
        super().__init__(markup=False, emoji=False, highlight=False, **settings)
        self._written_in = encoding

    def render_str(self, text: str, **settings: Any) -> Text:
        return super().render_str(spelt(text, self._written_in), **settings)


def _print(console: Console, parts: Iterable[Shown]) -> None:
    for part in parts:
        width = min(console.width, 100) if isinstance(part, str) else None
        console.print(_ruled(part) if isinstance(part, TextTable) else part, width=width)


def _as_text(parts: Iterable[Shown], encoding: str) -> str:
    text = io.StringIO()
    _print(_Console(encoding, file=text, width=200, color_system=None), parts)
    lines = "".join(line.rstrip() + "\n" for line in text.getvalue().splitlines())
    # Even a code page that has the rule is seldom the one in which the file is then opened.
    return lines if encoding.lower().startswith("utf") else lines.replace("─", "-")


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar in a terminal. In a log, a line every few seconds."""
    if sys.stderr.isatty():
        columns = (what, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(what, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last = -float("inf")

    def log(done: int, total: int) -> None:
        nonlocal last
        if done == total or time.monotonic() - last > 5:
            last = time.monotonic()
            say("progress", f"{done} of {total} {what}")

    yield log
