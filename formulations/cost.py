"""The cost of a policy that the caller gives, with its input checked."""

from collections.abc import Iterable, Mapping
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from hybridlot.formulations.checks import POSITIVE, SHARE, Range, check_choice, hint, whole_numbers
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import ExtendedItem
from hybridlot.formulations.extensions.interface import Extension, check_extensions
from hybridlot.formulations.extensions.outcomes import check_feasible, check_numbers, decisions_of
from hybridlot.formulations.feasibility import check_policies
from hybridlot.formulations.formula import COST_MODELS, policy_cost
from hybridlot.formulations.item import Item, check_item, parameters_of
from hybridlot.formulations.numbers import Array, Floats
from hybridlot.formulations.parameters import Parameters

OUT_OF_RANGE = (
    "the cost is beyond the range of floating-point numbers; "
    "state money and quantities in units that bring the fields nearer to 1"
)


@overload
def annual_cost(
    item: Item,
    lot_size: float,
    shipments: float,
    outsourced_share: float,
    cost_model: str = ...,
    *,
    extensions: Iterable[Extension] = ...,
    extras: Mapping[str, float] | None = ...,
) -> float: ...
@overload
def annual_cost(
    item: Item,
    lot_size: ArrayLike,
    shipments: ArrayLike,
    outsourced_share: ArrayLike,
    cost_model: str = ...,
    *,
    extensions: Iterable[Extension] = ...,
    extras: Mapping[str, ArrayLike] | None = ...,
) -> Array: ...
@np.errstate(all="ignore")
def annual_cost(
    item: Item,
    lot_size: ArrayLike,
    shipments: ArrayLike,
    outsourced_share: ArrayLike,
    cost_model: str = "paper",
    *,
    extensions: Iterable[Extension] = (),
    extras: Mapping[str, ArrayLike] | None = None,
) -> Floats:
    """Compute the expected cost per year of a given policy (Eq. 30).

    Parameters
    ----------
    item : Item
        The product, with its machine, its supplier and its costs.
    lot_size : float or array_like
        Q, the units in one lot, made and bought together.
    shipments : int or array_like
        n, the number of equal shipments in which a lot goes to the buyer.
    outsourced_share : float or array_like
        π, the share of each lot that is bought, from 0 to 1.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        "paper" is the published formula, "corrected" mends its safety-stock term, and "full" also
        counts every failure in a run and the spread of the defect share.
    extensions : list of Extension, optional
        Your own costs, limits and decisions.
    extras : dict of str to float or array_like, optional
        A value for each of the extensions' own decisions. A solution's `extras` will do.

    Returns
    -------
    float or numpy.ndarray
        The cost. The decisions broadcast against each other, and scalars give a float.

    Raises
    ------
    InputError
        If an argument is out of range, or the policy is infeasible for this item or breaks
        one of its rules or limits.

    Examples
    --------
    >>> from hybridlot import PAPER_EXAMPLE
    >>> round(annual_cost(PAPER_EXAMPLE, 1969, 3, 0.4), 2)
    12295.06
    """
    values: Parameters[Floats] = parameters_of(check_item(item))
    check_choice("cost_model", cost_model, COST_MODELS)
    extended = ExtendedItem(values, check_extensions(extensions), cost_model)
    decisions = {
        "lot_size": POSITIVE.check_all("lot_size", lot_size),
        "shipments": whole_numbers(1).check_all("shipments", shipments),
        "outsourced_share": SHARE.check_all("outsourced_share", outsourced_share),
        **_own_decisions(extended, extras or {}),
    }
    try:
        shape = np.broadcast_shapes(*(each.shape for each in decisions.values()))
    except ValueError:
        *names, last = decisions
        *shapes, last_shape = (str(each.shape) for each in decisions.values())
        raise InputError(
            f"{', '.join(names)} and {last} have shapes {', '.join(shapes)} and {last_shape}; "
            "they must broadcast together"
        ) from None
    if extended.extensions:
        lot, count, share, *own = np.broadcast_arrays(*decisions.values())
        named = dict(zip(extended.decisions, own, strict=True))
        found = extended.at(decisions_of(lot, count, share, named))
        check_numbers(found)
        check_feasible(found)
        for name in (extras or {}).keys() - named.keys() - found.reports.keys():
            raise InputError(f"extras has {name!r}, which is no decision; {hint(name, named)}")
        cost = found.cost
    elif extras:
        raise InputError("extras gives the decisions of extensions, but there are no extensions")
    else:
        lot, count, share = decisions.values()
        check_policies(values, lot, count, share)
        cost = policy_cost(values, lot, count, share, cost_model)
    if not np.isfinite(cost).all():
        raise InputError(OUT_OF_RANGE)
    return (
        np.asarray(cost) + np.zeros(shape) if shape else float(cost)
    )  # a decision may leave no trace


def _own_decisions(
    extended: ExtendedItem[Floats], extras: Mapping[str, ArrayLike]
) -> dict[str, Array]:
    own = {}
    for name, decision in extended.decisions.items():
        low, high, is_whole = decision.low, decision.high, decision.is_whole
        wording = f"a {'whole ' * is_whole}number from {low:g} to {high:g}"
        if name not in extras:
            raise InputError(
                f"{extended.owners[name]}: {name!r} is missing; give {wording} as "
                f"extras={{{name!r}: ...}}"
            )
        allowed = Range(wording, low, high, includes_high=True, whole=is_whole)
        own[name] = allowed.check_all(name, extras[name])
    return own
