"""`hybridlot sweep`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from hybridlot.cli import options as flag
from hybridlot.cli.console import Destination, Shown, if_cut_short, say, say_each, writing
from hybridlot.formulations.checks import DEFAULT_MAX_SHIPMENTS, Range, check_choice, check_names
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import DELIVERIES, FIELDS
from hybridlot.formulations.wording import TextTable

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_POINTS = 21
_COUNTS = ("lot_size", "shipments", "demand_std")
_FORMS = "NAME=FROM:TO, NAME=FROM:TO:POINTS, NAME=FROM:TO:POINTS:log or NAME=A,B,C"


def sweep(
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=FROM:TO[:POINTS]", help=f"Once or twice, as {_FORMS}."),
    ],
    file: flag.File = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write sweep.csv and sweep.png here.")
    ] = None,
    plot: flag.Plot = None,
    shipments: flag.Shipments = None,
    outsourced_share: flag.Share = None,
    max_load: flag.MaxLoad = 1.0,
    max_shipments: flag.MaxShipments = DEFAULT_MAX_SHIPMENTS,
    cost_model: flag.CostModel = None,
    kind: flag.Format = None,
    output: flag.Output = None,
    item: flag.ItemName = None,
    *,
    how: flag.ReadingFlags,
) -> None:
    """Vary one or two inputs or decisions of an item, and optimise the rest at each point.

    The plot is a curve for one, and a map of make, hybrid and buy for two. An input is a
    field, or a parameter of an extension, in its own unit.
    For example: hybridlot sweep --vary failure_rate=0:6 --out what-if
    """
    from hybridlot.cli.display.solve import note_delivery
    from hybridlot.cli.source import cost_model_for, load, names_in, require_one, with_advice
    from hybridlot.files.write import write_table
    from hybridlot.solvers.search.problem import check_options
    from hybridlot.sweeps import inputs_of, sweep_row

    destination = Destination(kind, output, file)
    plots = [path for path in (plot, out and out / "sweep.png") if path]
    for path in plots:
        destination.check_picture(path)
    if out:
        Destination(None, out / "sweep.csv", file)
    reading = load(file, item, how, extensible=True, varied=list(map(_name_in, vary)))
    axes = _axes(vary, inputs_of(reading.extensions))
    require_one(reading, "a sweep")
    asked = (shipments, outsourced_share, max_load, max_shipments)
    options = check_options(*asked, cost_model_for(reading, cost_model))
    results = sweep_row(reading.frame, axes, options, reading.extensions)
    if not axes.keys() & {"delivery", "shipments", "shipment_cost"}:
        note_delivery(reading.frame)

    def where(row: int) -> str:
        return ", ".join(
            f"{name} = {_shown(results[name].iloc[row]).replace(',', '')}" for name in axes
        )

    bad = np.flatnonzero(results["reason"] != "")
    if len(bad) == len(results):
        reason = with_advice(results["reason"].iloc[0], reading.frame, reading.extensions)
        raise InputError(f"no point has a policy; at {where(0)}: {reason}")
    destination.emit(results, lambda: _each_point(results, list(axes), how.days_per_year))
    if out:
        with writing(out / "sweep.csv"):
            write_table(out / "sweep.csv", results, "csv")
    for path in plots:
        from hybridlot.reports.sweeps import sweep_picture
        from hybridlot.writers.document import write_picture  # loads Matplotlib

        with writing(path):
            write_picture(path, sweep_picture(names_in(reading)[0], results, list(axes)))
    if not plots:
        say("note", "--plot FILE.png draws this, and --out DIR saves both table and plot")
    warned = np.flatnonzero(results["warnings"].map(bool))
    for rows, texts in ((bad, results["reason"]), (warned, results["warnings"].str[0])):
        more = f" ({len(rows) - 1:,} more points likewise)" * (len(rows) > 1)
        say_each("warning", (f"at {where(row)}: {texts.iloc[row]}{more}" for row in rows[-1:]))


def _axes(texts: list[str], inputs: dict[str, Range]) -> dict[str, np.ndarray]:
    axes = dict(_axis(text, inputs) for text in texts)
    if len(texts) > 2 or len(axes) < len(texts):
        raise InputError(f"--vary is given for {', '.join(texts)}; give one name, or two different")
    return axes


def _name_in(text: str) -> str:
    return text.partition("=")[0].strip().replace("-", "_")


def _axis(text: str, inputs: dict[str, Range]) -> tuple[str, np.ndarray]:
    from hybridlot.files.vocabulary.synonyms import EXTENSION_OF, MEANINGS, key_of
    from hybridlot.sweeps import MOST_POINTS

    name, values, names = _name_in(text), text.partition("=")[2], [*inputs, "delivery"]
    if name not in names and MEANINGS.get(key_of(name)) in names:
        name = MEANINGS[key_of(name)]
    if name not in names and name in EXTENSION_OF.keys() - {"prices"}:
        raise InputError(f"--vary has {name}, which needs --with {EXTENSION_OF[name]}")
    check_names([name], names)
    if name == "delivery":
        words = (check_choice(name, part.strip(), DELIVERIES) for part in values.split(","))
        return name, np.array(list(dict.fromkeys(words)), dtype=object)
    allowed = inputs[name]

    def number(part: str) -> float:
        if part.strip().endswith("%") and allowed.high > 1 and name in (*FIELDS, *_COUNTS):
            raise InputError(f"--vary is {text!r}; {name} is not a share, so give it without %")
        return allowed.check(name, float(part.strip().replace("%", "e-2")))

    try:
        if not (span := re.fullmatch(r"([^:]+):([^:]+)(?::(\d+))?(:log)?", values)):
            return name, np.unique([number(part) for part in values.split(",")])
        low, high = number(span[1]), number(span[2])
    except InputError:
        raise
    except ValueError:
        raise InputError(f"--vary is {text!r}; it must be {_FORMS}") from None
    count = int(span[3] or (min(abs(high - low) + 1, 100) if allowed.whole else _DEFAULT_POINTS))
    if not 2 <= count <= MOST_POINTS or np.isinf(low + high) or (span[4] and not low * high):
        raise InputError(
            f"--vary is {text!r}; a range must have from 2 to {MOST_POINTS:,} points and finite "
            "ends, which for log are above 0"
        )
    points = (np.geomspace if span[4] else np.linspace)(low, high, count)
    tidy = np.rint(points) if allowed.whole else [float(f"{point:.14g}") for point in points]
    return name, np.unique(tidy)


def _shown(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.15g}" if value == np.rint(value) else f"{value:,.6g}"


def _each_point(
    results: "pd.DataFrame", names: list[str], days_per_year: float | None
) -> Iterator[Shown]:
    from hybridlot.cli.display.answers import PolicyColumns, own_names, shown_rows

    shown, lines = shown_rows(results), []
    columns = PolicyColumns(shown, days_per_year, own_names(results, "extras"))
    for row in shown:
        cells = [row["status"]] if row["reason"] else columns.cells(row)
        lines.append([*(_shown(row[name]) for name in names), *cells])
    yield TextTable((*names, *columns.headers), lines, (len(names),))
    yield from if_cut_short(len(results))
