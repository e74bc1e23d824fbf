"""Arguments and flags that mean the same in every command."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from hybridlot.formulations.formula import COST_MODELS
from hybridlot.solvers.methods.registry import SOLVERS


def parse_share(text: str | float) -> float:
    """0.85 and 85% are the same."""
    typed = str(text).strip()
    try:
        share = float(f"{typed[:-1].strip()}e-2") if typed.endswith("%") else float(typed)
    except ValueError:
        raise BadParameter(f"{typed!r} must be a share such as 0.85 or 85%") from None
    if 1 < share < math.inf and not typed.endswith("%"):
        raise BadParameter(
            f"{typed} is ambiguous; write {typed}%{f' or {share / 100:g}' * (share <= 100)} if it "
            f"is a percentage, and {100 * share:.10g}% if it is not"
        )
    return share


def split(values: list[str] | None) -> list[str] | None:
    """A flag's values, whether it is repeated or they are joined by commas."""
    return values and [part.strip() for value in values for part in value.split(",")]


class Kind(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


File = Annotated[
    Path | None,
    Argument(
        metavar="[FILE]",
        help="Items, as CSV, TSV, XLSX, XLS, ODS, TOML or JSON; - is standard input.",
        show_default=False,
        allow_dash=True,
    ),
]
ItemName = Annotated[
    str | None,
    Option("--item", metavar="NAME", help='Take only this item, by its name or as "row 7".'),
]
Shipments = Annotated[int | None, Option(metavar="N", help="Fix the shipments per lot.")]
Share = Annotated[
    float | None,
    Option(parser=parse_share, metavar="SHARE", help="Fix the share bought, as 0.4 or 40%."),
]
MaxLoad = Annotated[
    float, Option(parser=parse_share, metavar="SHARE", help="The largest machine load for an item.")
]
MaxShipments = Annotated[int, Option(metavar="N", help="The most shipments per lot to try.")]
CostModel = Annotated[
    str | None,
    Option(
        metavar="|".join(COST_MODELS),
        help="paper (Eq. 30, the default), corrected (its safety stock mended) or full (every "
        "failure counted).",
    ),
]
Solver = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help=f'One of {", ".join(SOLVERS)}, or any in Pyomo, as "pyomo:ipopt tol=1e-9". '
        "The default is newton, or interval under --with.",
    ),
]
Seed = Annotated[int, Option(metavar="N", help="The seed of the random numbers.")]
Budget = Annotated[
    int | None,
    Option(metavar="N", help="The most evaluations of the cost in one run."),
]
Format = Annotated[
    Kind | None,
    Option("--format", help="By default a table, or the format that --output's extension implies."),
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write to a .csv, .tsv, .xlsx, .json or .txt."),
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a one-page report.")]
Plot = Annotated[Path | None, Option(metavar="FILE.png", help="Also draw a .png, .svg or .pdf.")]
With = Annotated[
    list[str] | None,
    Option(
        "--with",
        metavar="EXTENSION",
        help="Add random-demand, price-breaks or FILE.py:Class, whose parameters are then columns. "
        "It can be repeated. plan and simulate cannot take it.",
    ),
]


@dataclass(frozen=True)
class ReadingFlags:
    """The flags of every command that reads a file."""

    extensions: With = None
    set: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="FIELD=VALUE",
            help='Fill a missing column or empty cells, as holding_cost=25% or "repair_time=4 h".',
        ),
    ] = None
    column: Annotated[
        list[str] | None,
        Option(
            metavar="HEADER=FIELD",
            help='Say what a column holds, as "Bedarf=demand_rate (per month)".',
        ),
    ] = None
    ignore: Annotated[
        list[str] | None, Option(metavar="HEADER", help="Pass a column through unread.")
    ] = None
    keep: Annotated[
        list[str] | None,
        Option(metavar="ROW", help='Read a dropped row as an item, by its name or as "row 7".'),
    ] = None
    days_per_year: Annotated[
        float | None, Option(metavar="N", help="Working days a year, for values stated in days.")
    ] = None
    hours_per_year: Annotated[
        float | None,
        Option(metavar="N", help="Working hours a year, for values in hours, minutes or seconds."),
    ] = None
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The file's decimal mark, if it is ambiguous.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's encoding, e.g. cp1250.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet to read.")] = (
        None
    )


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer wants each flag as a parameter, so spread out the ReadingFlags."""
    parameters = inspect.signature(command).parameters
    groups = {n: p.annotation for n, p in parameters.items() if p.annotation is ReadingFlags}
    spread = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in parameters.items()
        for each in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [own]
        )
    ]

    def run(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{field.name: flags.pop(field.name) for field in fields(group)})
        command(**flags)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in spread}
    return run
