"""What if: one item's best policy at each point of a grid of inputs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import pandas as pd

from hybridlot.formulations.checks import (
    DEFAULT_MAX_SHIPMENTS,
    POSITIVE,
    Range,
    check_choice,
    check_names,
    shown,
)
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Template, all_parameters, check_templates
from hybridlot.formulations.fields import Field
from hybridlot.formulations.item import FIELDS, Item
from hybridlot.solvers import what_if
from hybridlot.solvers.search.problem import Options, check_options
from hybridlot.solvers.table import RANGES, cost_model_of, frame_of
from hybridlot.solvers.what_if import Setting
from hybridlot.tables import refuse_near_misses

INPUTS = RANGES | {"lot_size": POSITIVE}
NAMES = [*INPUTS, "delivery"]  # all that can be varied without extensions
MOST_POINTS = 250_000  # a slip in a range should not fill the memory


def sweep(
    item: Item | pd.DataFrame | pd.Series,
    vary: Mapping[str, Iterable[Setting]],
    *,
    shipments: int | None = None,
    outsourced_share: float | None = None,
    max_load: float = 1.0,
    max_shipments: int = DEFAULT_MAX_SHIPMENTS,
    cost_model: str | None = None,
    extensions: Iterable[Template] = (),
) -> pd.DataFrame:
    """Solve one item again at every combination of the values in `vary`.

    Parameters
    ----------
    item : Item, DataFrame or Series
        The item, or one row of a table such as `read_items` returns.
    vary : mapping of str to values
        Each name is a field of Item, a parameter of an extension, "lot_size", "shipments",
        "outsourced_share" or "max_load". Its values are a list, range, array or Series, and take
        the place of the item's own value and of the option with that name. None leaves an
        optional field out. A field that was left out keeps following the field that it copies.
    shipments : int, optional
        Fix the shipments n at every point. By default the best n is chosen.
    outsourced_share : float, optional
        Fix the bought share π at every point. By default the best π is chosen.
    max_load : float, default 1
        The largest share of the machine's time that the item may take.
    max_shipments : int, default 100
        The largest n to consider.
    cost_model : {"paper", "corrected", "full"}, optional
        By default, the one in the row's `cost_model` column, or else "paper".
    extensions : list of Extension, optional
        Your own costs, limits and decisions. Their extras, costs and limits become columns.

    Returns
    -------
    DataFrame
        One row for each point, in the order given, with the last input changing fastest. The
        inputs are the first columns, and those of `solve_many` follow. A point with no policy
        has no cost, the status "infeasible" or "invalid", and a `reason`.

    Raises
    ------
    InputError
        If a name, a value or an option is bad, or there are more than 250,000 points.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> sweep(PAPER_EXAMPLE, {"failure_rate": [1, 6]})[["failure_rate", "sourcing"]]
       failure_rate sourcing
    0           1.0     make
    1           6.0      buy
    """
    frame = frame_of(item.to_frame().T.infer_objects() if isinstance(item, pd.Series) else item)
    if len(frame) != 1:
        raise InputError(
            f"a sweep is for one item, and there are {len(frame):,}; "
            "choose one row, such as items.iloc[0]"
        )
    templates = check_templates(extensions)
    refuse_near_misses(frame, templates)
    model = cost_model_of(frame, cost_model)
    options = check_options(shipments, outsourced_share, max_load, max_shipments, model)
    return sweep_row(frame, vary, options, templates)


def inputs_of(extensions: Sequence[Template]) -> dict[str, Range]:
    """Every number that can be varied, with its range."""
    own = all_parameters(extensions)
    return INPUTS | {name: field.range for name, field in own.items() if field.is_number}


def sweep_row(
    row: pd.DataFrame, vary: object, options: Options, extensions: Sequence[Template] = ()
) -> pd.DataFrame:
    """`sweep`, for a row whose columns and options have been checked."""
    if not isinstance(vary, Mapping) or not vary:
        given = "empty" if isinstance(vary, Mapping) else f"a {type(vary).__name__}"
        raise InputError(
            f"vary is {given}; it must give values for at least one name, "
            "such as {'failure_rate': [0, 1, 2]}"
        )
    own = all_parameters(extensions)
    check_names([str(name) for name in vary], [*NAMES, *own])
    axes = {name: _checked(name, _listed(name, each), own) for name, each in vary.items()}
    if (points := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"the sweep has {points:,} points; it must have at most {MOST_POINTS:,}")
    return what_if.sweep(row, axes, options, extensions)


def _listed(name: str, given: object) -> list[Setting]:
    is_flat = getattr(given, "ndim", 1) == 1 and not isinstance(given, str | bytes | Mapping)
    if not is_flat or not isinstance(given, Iterable):
        raise InputError(
            f"the values of {name} are given as {shown(given)}; "
            "they must be a list, a range, a Series or an array of one dimension"
        )
    values = list(islice(given, MOST_POINTS + 1))
    if not 0 < len(values) <= MOST_POINTS:
        raise InputError(
            f"{name} has {'too many' if values else 'no'} values; "
            f"it must have from 1 to {MOST_POINTS:,}"
        )
    return values


def _checked(name: str, values: list[Setting], own: Mapping[str, Field]) -> list[Setting]:
    if name in own:  # the extension itself judges a parameter that is no number
        field = own[name]
        return [field.range.check(name, each) if field.is_number else each for each in values]
    is_optional = name in FIELDS and not FIELDS[name].required
    if is_optional and (choices := FIELDS[name].choices):
        return [
            check_choice(name, choices[0] if each is None else each, choices) for each in values
        ]
    return [
        None if value is None and is_optional else INPUTS[name].check(name, value)
        for value in values
    ]
