"""The `hybridlot` command. It exits 0 on success, 2 on bad input and 1 on any other failure."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from importlib import metadata
from typing import Annotated, TextIO

import typer

from hybridlot.cli import compare, paper, plan, simulate, solve, sweep, template
from hybridlot.cli.console import say
from hybridlot.cli.options import with_flag_groups
from hybridlot.cli.spelling import SPELL_OUT
from hybridlot.formulations.errors import ClusterNote, HybridLotError, InputError
from hybridlot.writers.fonts import MissingGlyphs

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    template.template,
    solve.solve,
    sweep.sweep,
    plan.plan,
    compare.compare,
    simulate.simulate,
    paper.paper,
):
    app.command(short_help=str(command.__doc__).splitlines()[0])(with_flag_groups(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hybridlot {metadata.version('hybridlot')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Lot size, shipments and make-or-buy for a machine that fails and reworks defects.

    With no FILE, a command uses the example of Chiu et al. (2021).
    """


@contextlib.contextmanager
def _notes_said() -> Iterator[None]:
    """Characters that no font has get one note, and so does a cluster with no workers."""
    show, said = warnings.showwarning, set()

    def note(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if category not in (MissingGlyphs, ClusterNote):
            show(message, category, filename, lineno, file, line)
        elif str(message) not in said:
            said.add(str(message))
            say("note", str(message))

    with warnings.catch_warnings(action="always", category=MissingGlyphs):
        warnings.simplefilter("always", ClusterNote)
        warnings.showwarning = note
        yield


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        with _notes_said():
            app(arguments, prog_name="hybridlot")
    except BrokenPipeError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (HybridLotError, OSError) as error:
        say("error", str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if os.environ.get("HYBRIDLOT_DEBUG"):
            raise
        say("error", f"{type(error).__name__}: {error} (HYBRIDLOT_DEBUG=1 shows where)")
        sys.exit(1)
