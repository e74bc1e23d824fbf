"""`hybridlot template`."""

from pathlib import Path
from typing import Annotated

import typer

from hybridlot.cli.console import say


def template(
    file: Annotated[
        Path, typer.Argument(help="A new file ending in .csv, .tsv, .xlsx, .toml, .json.")
    ],
) -> None:
    """Write a starter file with the paper's example and each field's meaning and unit."""
    from hybridlot.files.template import write_template

    write_template(file)
    say("note", f"wrote {file}; add your items, then run: hybridlot solve {file}")
