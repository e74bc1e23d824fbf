"""`hybridlot template`."""

from pathlib import Path
from typing import Annotated

import typer

from hybridlot.cli import options as flag
from hybridlot.cli.console import say


def template(
    file: Annotated[
        Path, typer.Argument(help="A new file ending in .csv, .tsv, .xlsx, .toml, .json.")
    ],
    extensions: flag.With = None,
) -> None:
    """Write a starter file with the paper's example and each field's meaning and unit."""
    from hybridlot.cli.extensions import extensions_named
    from hybridlot.files.template import write_template

    write_template(file, extensions_named(extensions))
    flags = "".join(f" --with {text}" for text in extensions or ())
    say("note", f"wrote {file}; add your items, then run: hybridlot solve {file}{flags}")
