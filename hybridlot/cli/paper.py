"""`hybridlot paper`."""

from pathlib import Path
from typing import Annotated

import typer

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, say, say_each
from hybridlot.formulations.errors import InputError


def paper(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a page, LaTeX tables and PDF figures here."),
    ] = None,
    kind: flag.Format = None,
    output: flag.Output = None,
) -> None:
    """Recompute the paper's numbers and figures. Exits 1 on a mismatch with no known reason."""
    from hybridlot.cli.display.paper import each_number
    from hybridlot.files.write import check_target
    from hybridlot.harness.paper.checks import MISMATCH, all_checks, table_of

    destination, checks = Destination(kind, output), all_checks()
    if out:
        from hybridlot.harness.paper import report  # loads Matplotlib

        page = out / report.PAGE
        check_target(page)
        if page.exists() and not page.read_bytes().startswith(f"# {report.TITLE}".encode()):
            raise InputError(f"{page} is some other page, and would be lost; choose another folder")
        report.write_reproduction(out, checks, for_print=True)
        say("note", f"the tables and figures are in {page}, and for print in folders beside it")
    destination.emit(table_of(checks), lambda: each_number(checks))
    if wrong := [check for check in checks if check.status == MISMATCH]:
        say_each("error", (f"{c.where}, {c.what}: {c.ours_shown}, not {c.printed}" for c in wrong))
        raise typer.Exit(1)
