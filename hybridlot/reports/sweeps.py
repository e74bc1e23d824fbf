"""A sweep as a picture: curves for one input, and a map of the sourcing for two."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import takewhile

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from hybridlot.formulations.checks import check_choice
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.formula import BREAKDOWN
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.solution import IDLE, RESULTS
from hybridlot.formulations.wording import SOURCING_NAMES, part_in_words
from hybridlot.reports.inputs import as_typed
from hybridlot.sweeps import NAMES
from hybridlot.writers import charts

COST = "cost (money per year)"
COLOURS = {"make": charts.BLUE, "hybrid": charts.GREEN, "buy": charts.ORANGE}
DECISIONS = ("lot_size", "shipments", "outsourced_share")
_CURVES = ("cost", "outsourced_share", "lot_size", "shipments")
_NO_POLICY = "no policy"
_AREAS = {
    "make": "#7FB8D8",
    "hybrid": "#2E9C7E",
    "buy": "#F7DCA0",
    IDLE: "#DDDDDD",
    _NO_POLICY: "#FFFFFF",
}
_MARKERS = {"make": "o", "hybrid": "D", "buy": "s"}
_UNITS = {
    "lot_size": "units",
    "shipments": "per lot",
    "outsourced_share": "share",
    "max_load": "share",
}
_MOST_LABELS = 8  # on one axis; more would overlap
_LEVEL = 1e-6  # a curve that varies by a smaller share is drawn level, or it would show rounding
_MOST_PANELS = 9  # three rows of three are still legible on a page
_NOT_INPUTS = {*RESULTS, "name", "index", "level_0", "Unnamed: 0"}  # pandas adds the last three


def sweep_picture(name: str, results: pd.DataFrame, varied: Sequence[str]) -> charts.Picture:
    """The rows may be in any order, and need not fill the grid."""
    title, inputs = charts.literal(name[:50]), [_Input(results[each]) for each in varied]
    if len(inputs) == 2:
        return charts.Picture("sweep", "", [partial(_map, title, results, inputs[0], inputs[1])])
    (across,) = inputs
    shown = [each for each in _CURVES if each != across.name and each in results]
    if "delivery" in results and "shipments" in shown:
        ships = ~results["delivery"].isin(["continuous"])
        results = results.assign(shipments=results["shipments"].where(ships))
        shown = [each for each in shown if each != "shipments" or ships.any()]
    shown = [*shown, *_own_columns(results)][:_MOST_PANELS]
    panels = [partial(_curve, title * (up == "cost"), results, across, up) for up in shown]
    return charts.Picture("sweep", "", panels, 2 if len(panels) == 4 else 3)


def _own_columns(results: pd.DataFrame) -> list[str]:
    """The extensions' own costs and then their extras, which stand before the lower bound."""
    names = list(map(str, results.columns))
    parts = [name for name in names if name.startswith("breakdown_")]
    own = [name for name in parts if name.removeprefix("breakdown_") not in BREAKDOWN]
    if "order_size" in names and "lower_bound" in names:
        between = names[names.index("order_size") + 1 : names.index("lower_bound")]
        own += [name for name in between if name not in (*RESULTS, *NAMES, *parts)]
    return [name for name in own if pd.api.types.is_numeric_dtype(results[name])]


def _comparable(column: pd.Series) -> pd.Series:
    """Price breaks, which are a dict, become text."""
    if column.dtype != object:
        return column
    return column.map(lambda cell: as_typed(cell) if isinstance(cell, Mapping) else cell)


def inputs_to_plot(swept: pd.DataFrame, inputs: str | Sequence[str] | None) -> list[str]:
    """The one or two columns that were named, or else those that were swept."""
    swept = swept.assign(**{str(name): _comparable(swept[name]) for name in _leading(swept)})
    if inputs is None:
        varied = _swept_inputs(swept)
    else:
        listed = [inputs] if isinstance(inputs, str) or not isinstance(inputs, Iterable) else inputs
        varied = [check_choice("an input", name, list(map(str, swept.columns))) for name in listed]
    if len(varied) not in (1, 2) or len(set(varied)) < len(varied):
        raise InputError(
            f"the inputs are {', '.join(varied) or 'missing'}; a plot shows one, or two different, "
            "so keep the rows with one value of each other input"
        )
    if swept.drop_duplicates([*varied, "cost"]).duplicated(varied).any():
        raise InputError(
            f"some rows have the same {' and '.join(varied)} but different costs; "
            "keep the rows of one sweep, with one value of each other input"
        )
    return varied


def _leading(swept: pd.DataFrame) -> list[str]:
    """Inputs stand before the results, which a file keeps and a DataFrame's `attrs` would not."""
    names = takewhile(lambda name: name not in ("status", "sourcing", "cost"), swept.columns)
    return [
        name
        for name in names
        if name in NAMES or (isinstance(name, str) and name not in _NOT_INPUTS)
    ]


def _swept_inputs(swept: pd.DataFrame) -> list[str]:
    leading = _leading(swept)
    inputs = [name for name in leading if name in NAMES]
    # Any other column is an extension's parameter if the rows cannot be told apart without it.
    if not inputs or swept.duplicated(inputs).any():
        inputs = leading
    if not inputs:
        raise InputError(
            "no input stands before the results in this table; "
            "name the columns to plot against, such as inputs=['failure_rate']"
        )
    varied = [name for name in inputs if swept[name].nunique(dropna=False) > 1] or inputs[:1]
    # Where the fields alone tell the rows apart, a decision that was moved forward is a result.
    fields = [name for name in varied if name not in DECISIONS]
    return fields if fields and not swept.duplicated(fields).any() else varied


class _Input:
    """An input on an axis. Unless its values are all finite numbers, they are evenly spaced.

    `places` are where the distinct values stand, and `codes` say which of them each row has.
    """

    def __init__(self, column: pd.Series) -> None:
        column = _comparable(column).infer_objects()
        self.name, is_number = str(column.name), column.dtype.kind in "iuf"
        self.codes, values = pd.factorize(column, sort=is_number, use_na_sentinel=False)
        self.labels: list[str] = []
        if is_number and np.isfinite(numbers := values.to_numpy(float, na_value=np.nan)).all():
            self.places = numbers
        else:
            self.places = np.arange(len(values), dtype=float)
            self.labels = [_in_words(value) for value in values]
        self.scale = "linear" if self.labels else _scale(self.places)

    def label(self, axis: Axis) -> None:
        _label(axis, self.name)
        if self.labels:  # counted from the end, where inf and "left out" are
            step = -(-len(self.labels) // _MOST_LABELS)
            axis.set_ticks(self.places[::-step], self.labels[::-step])


def _in_words(value: object) -> str:
    if pd.isna(value):
        return "left out"
    return f"{value:,.6g}" if isinstance(value, float) else charts.literal(str(value))


def _scale(values: np.ndarray) -> str:
    spread_out = len(values) > 2 and 0 < 10 * values.min() < values.max()
    return "log" if spread_out and np.median(values) < values.max() / 3 else "linear"


def _label(axis: Axis, name: str) -> None:
    unit = FIELDS[name].unit if name in FIELDS else _UNITS.get(name)
    words = f"{name} ({unit})" if unit else charts.literal(name)
    if name.startswith("breakdown_"):
        words = f"cost of {charts.literal(part_in_words(name.removeprefix('breakdown_')))}"
    axis.set_label_text(COST if name == "cost" else words)
    charts.with_commas(axis)
    if name == "shipments" and axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _curve(title: str, results: pd.DataFrame, across: _Input, up: str, axes: Axes) -> None:
    order = np.argsort(across.codes, kind="stable")
    x, rows = across.places[across.codes[order]], results.iloc[order]
    y = rows[up].to_numpy(float, na_value=np.nan)
    if (known := y[np.isfinite(y)]).size and np.ptp(known) < _LEVEL * np.abs(known).max():
        y = np.where(np.isfinite(y), known[0], y)
    axes.plot(x, y, color=charts.GREY, linewidth=0 if across.labels else 1)
    for sourcing, words in SOURCING_NAMES.items():
        if (own := rows["sourcing"].isin([sourcing]).to_numpy()).any():
            axes.plot(x[own], y[own], _MARKERS[sourcing], color=COLOURS[sourcing], label=words)
    if (unsolved := x[rows["cost"].isna().to_numpy()]).size:
        axes.plot(
            *(unsolved, np.full(len(unsolved), 0.03), "x"),
            color=charts.GREY,
            transform=axes.get_xaxis_transform(),
            label=_NO_POLICY,
        )
    axes.set(xscale=across.scale, title=title)
    if up == "outsourced_share":
        axes.set_ylim(-0.05, 1.05)
    across.label(axes.xaxis)
    _label(axes.yaxis, up)
    if rows[up].dtype.kind == "i":
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _map(title: str, results: pd.DataFrame, across: _Input, up: _Input, axes: Axes) -> None:
    x, y, kinds = across.places, up.places, list(_AREAS)
    grid, cost = np.full((2, len(y), len(x)), np.nan)
    codes = pd.Index(kinds).get_indexer(pd.Index(results["sourcing"], dtype=object))
    grid[up.codes, across.codes] = np.where(codes < 0, kinds.index(_NO_POLICY), codes)
    cost[up.codes, across.codes] = results["cost"].to_numpy(float, na_value=np.nan)
    axes.pcolormesh(
        *(_edges(across), _edges(up), grid),
        cmap=ListedColormap(list(_AREAS.values())),
        vmin=-0.5,
        vmax=len(kinds) - 0.5,
        rasterized=True,
    )
    for at, (kind, colour) in enumerate(_AREAS.items()):
        if (grid == at).any():
            words = SOURCING_NAMES.get(kind, kind)
            axes.fill([], [], facecolor=colour, edgecolor=charts.GREY, label=words)
    if np.isnan(grid).any():  # the hatching shows through where the table has no row
        for patch in (axes.patch, *axes.fill([], [], label="not in the table")):
            patch.set(facecolor="white", edgecolor="#CCCCCC", hatch="///")
    what = "best sourcing"
    is_surface = min(grid.shape) > 1 and not across.labels and not up.labels
    axes.set(xscale=across.scale, yscale=up.scale)
    if is_surface and np.isfinite(cost).any() and np.nanmax(cost) > np.nanmin(cost):
        lines = axes.contour(x, y, cost, levels=6, colors=charts.BLACK, linewidths=0.6)
        axes.clabel(lines, fmt="{:,.8g}".format, fontsize=8)
        what += ", and cost a year"
    axes.set_title(f"{title}: {what}" if title else what.capitalize())
    axes.grid(False)
    across.label(axes.xaxis)
    up.label(axes.yaxis)


def _edges(axis: _Input) -> np.ndarray:
    centres = axis.places
    if axis.labels:
        return np.arange(len(centres) + 1) - 0.5
    if len(centres) < 2:
        return np.concatenate([centres, centres * 1.01 + 0.01])
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
