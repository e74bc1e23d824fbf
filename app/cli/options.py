"""Arguments and flags that mean the same in every command."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from hybridlot.formulations.formula import COST_MODELS
from hybridlot.solvers.registry import SOLVERS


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
    Argument(metavar="[FILE]", help="Items, as CSV, TSV, XLSX, TOML or JSON.", show_default=False),
]
ItemName = Annotated[
    str | None, Option("--item", metavar="NAME", help="Take only this item from the file.")
]
Shipments = Annotated[int | None, Option(metavar="N", help="Fix the shipments per lot.")]
Share = Annotated[
    float | None,
    Option(parser=parse_share, metavar="SHARE", help="Fix the share bought, as 0.4 or 40%."),
]
MaxLoad = Annotated[
    float, Option(parser=parse_share, metavar="SHARE", help="The most machine load for an item.")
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
Solver = Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(SOLVERS)}.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of everything random.")]
Budget = Annotated[
    int | None, Option(metavar="N", help="The most evaluations a run (optuna's default is 400).")
]
Format = Annotated[
    Kind | None, Option("--format", help="By default table, or what --output's extension says.")
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write to a .csv, .tsv, .xlsx, .json or .txt."),
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a one-page report.")]
Plot = Annotated[Path | None, Option(metavar="FILE.png", help="Also draw a .png, .svg or .pdf.")]
Days = Annotated[
    float | None, Option(metavar="N", help="Working days a year, for values stated in days.")
]
Hours = Annotated[
    float | None, Option(metavar="N", help="Working hours a year, for values stated in hours.")
]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The file's decimal mark, if it is ambiguous.")
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The file's encoding, e.g. cp1250.")]
SheetName = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="The workbook's sheet to read.")
]
