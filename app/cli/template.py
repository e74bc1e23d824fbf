"""`hybridlot template`."""

from pathlib import Path
from typing import Annotated

import typer

from hybridlot.cli.console import say
from hybridlot.files.template import SUFFIXES, write_template


def template(
    file: Annotated[Path, typer.Argument(help=f"A new file ending in {', '.join(SUFFIXES)}.")],
) -> None:
    """Write a starter file with the paper's example and each field's meaning and unit."""
    write_template(file)
    say("note", f"wrote {file}; add your items, then run: hybridlot solve {file}")
