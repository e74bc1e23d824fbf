"""`hybridlot paper`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.console import RenderableType

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, say, say_each, table
from hybridlot.files.write import check_target
from hybridlot.formulations.errors import InputError
from hybridlot.harness.paper.checks import MATCH, MISMATCH, Check, all_checks, in_words, table_of


def paper(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and figures here.")
    ] = None,
    kind: flag.Format = None,
    output: flag.Output = None,
) -> None:
    """Recompute the paper's numbers and figures. Exits 1 on a mismatch with no known reason."""
    destination, checks = Destination(kind, output), all_checks()
    if out:
        from hybridlot.harness.paper import report  # loads Matplotlib

        page = out / report.PAGE
        check_target(page)
        if page.exists() and not page.read_bytes().startswith(f"# {report.TITLE}".encode()):
            raise InputError(f"{page} is some other page, and would be lost; choose another folder")
        report.write_reproduction(out, checks)
        say("note", f"the tables and figures are in {page}")
    destination.emit(table_of(checks), lambda: _each_number(checks))
    if wrong := [check for check in checks if check.verdict == MISMATCH]:
        say_each("error", (f"{c.where}, {c.what}: {c.ours_shown}, not {c.printed}" for c in wrong))
        raise typer.Exit(1)


def _each_number(checks: list[Check]) -> Iterator[RenderableType]:
    rows = table("Where", "What", "Published", "Ours", "Verdict", left=(0, 1, 4))
    for check in checks:
        rows.add_row(check.where, check.what, check.printed, check.ours_shown, check.verdict)
    yield from (rows, "")
    for check in checks:
        if check.verdict != MATCH:
            yield f"{check.where}, {check.what}: {check.explanation or 'no known reason'}."
    yield from ("", in_words(checks))
