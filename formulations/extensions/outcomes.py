"""An extended item at policies that are plain numbers: its faults, feasibility and figures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.extended import Evaluation, ExtendedItem
from hybridlot.formulations.extensions.quantities import Decisions
from hybridlot.formulations.feasibility import (
    POLICY_TOLERANCE,
    check_policies,
    least_share,
    lot_fits,
    share_fits,
)
from hybridlot.formulations.fields import joint_checks
from hybridlot.formulations.item import NUMERIC_FIELDS
from hybridlot.formulations.numbers import Array, Flags, Floats, Unchanging
from hybridlot.formulations.parameters import Parameters, changed, is_absent, select
from hybridlot.formulations.solution import Outcomes, outcomes_of


def decisions_of(
    lot: Floats, shipments: Floats, share: Floats, own: Mapping[str, Floats]
) -> Decisions[Floats]:
    lot, shipments, share = map(_for_users, (lot, shipments, share))
    own = {name: _for_users(value) for name, value in own.items()}
    return Decisions(lot, shipments, share, 1.0 * (share < 1), 1.0 * (share > 0), own)


def _for_users(value: Floats) -> Floats:
    """Scalars become NumPy's, which give NaN or infinity where Python's would raise."""
    value = value * np.float64(1)
    return value.view(Unchanging) if type(value) is np.ndarray else value


def policy_in_words(chosen: Decisions[Floats], position: int = 0, *, sizes: bool = True) -> str:
    names = ("lot_size", "shipments", "outsourced_share") * sizes
    values = {name: getattr(chosen, name) for name in names} | dict(chosen.own)
    return ", ".join(f"{name} {_entry(value, position):.6g}" for name, value in values.items())


def _entry(values: Floats, position: int) -> float:
    return float(np.ravel(values)[position if np.size(values) > 1 else 0])


def _first(is_bad: Flags) -> Iterator[int]:
    yield from np.flatnonzero(is_bad)[:1].tolist()


def check_fields(
    item: Parameters[Floats], owners: Mapping[str, str], chosen: Decisions[Floats]
) -> None:
    """Raise InputError if extensions have driven a field out of its range."""

    def refuse(who: str, complaint: str, position: int) -> InputError:
        at = policy_in_words(chosen, position, sizes=not chosen.own)
        return InputError(f"{who}: at {at}, {complaint}")

    for name, who in owners.items():
        value, field = np.asarray(getattr(item, name)), NUMERIC_FIELDS[name]
        for position in _first(~(field.range.allows(value) | (field.optional & (value == 0)))):
            raise refuse(who, field.range.complaint(name, _entry(value, position)), position)
    for passes, complaint, numbers in joint_checks(vars(item)) if owners else ():
        for position in _first(np.logical_not(passes)):
            shape = np.shape(passes)
            words = complaint(*(_entry(np.broadcast_to(x, shape), position) for x in numbers))
            who = next((who for name, who in owners.items() if name in words), "extensions")
            raise refuse(who, words, position)


def check_numbers(found: Evaluation[Floats]) -> None:
    """Raise InputError if a field is out of range, a cost is not finite or a limit is NaN."""
    check_fields(found.policy.item, found.field_owners, found.policy)
    for name, (used, available) in found.limits.items():
        for position in _first(np.isnan(used) | np.isnan(available)):
            at = policy_in_words(found.policy, position)
            raise InputError(f"{found.limit_owners[name]}: {name!r} is NaN at {at}")
    for name, cost in found.own_costs.items():
        for position in _first(~np.isfinite(cost)):
            value, at = _entry(cost, position), policy_in_words(found.policy, position)
            cause = "NaN" if np.isnan(value) else f"{value}"
            end = ", so the cost has no minimum" * (value < 0)
            raise InputError(f"{found.cost_owners[name]}: {name!r} is {cause} at {at}{end}")


def is_within(used: Floats, available: Floats) -> Array:
    size = np.minimum(np.abs(used), np.abs(available))
    return np.asarray(used <= available + POLICY_TOLERANCE * (size + (size == 0)))


@np.errstate(all="ignore")
def is_feasible(found: Evaluation[Floats], max_load: Floats = 1.0) -> Array:
    """Whether each policy fits the changed item's machine and rules, and meets every limit."""
    item, lot, share = found.policy.item, found.policy.lot_size, found.policy.outsourced_share
    fits = share_fits(item, share + POLICY_TOLERANCE * (share > 0), least_share(item, max_load))
    fits = fits & lot_fits(item, lot, share, max_load)
    fits = fits & ((found.policy.shipments == 1) | np.logical_not(item.continuous))
    for limit in found.limits.values():
        fits = fits & is_within(*limit)
    return np.asarray(fits)


def check_feasible(found: Evaluation[Floats], max_load: float = 1.0) -> None:
    """Raise InputError for the first policy that `is_feasible` refuses."""
    policy, fits = found.policy, is_feasible(found, max_load)
    for position in _first(~fits):
        for name, limit in found.limits.items():
            used, available = (_entry(np.broadcast_to(x, fits.shape), position) for x in limit)
            if not is_within(used, available):
                raise InputError(
                    f"{found.limit_owners[name]}: {policy_in_words(policy, position)} breaks the "
                    f"limit {name!r}: it uses {shown(used)}, and {shown(available)} is available"
                )
        decisions = policy.lot_size, policy.shipments, policy.outsourced_share
        lot, shipments, share = (_entry(each, position) for each in decisions)
        item = select(_as_rows(policy.item, fits.size), position)
        check_policies(item, lot, shipments, share, max_load)


def _rows(values: Floats | Flags, size: int) -> Array:
    return np.broadcast_to(np.ravel(np.asarray(values)), size)


def _as_rows(item: Parameters[Floats], size: int) -> Parameters[Array]:
    values = {name: getattr(item, name) for name in NUMERIC_FIELDS}
    rows: Parameters[Array] = Parameters(
        has_supplier=_rows(item.has_supplier, size), continuous=item.continuous
    )
    return changed(
        rows,
        {
            name: _rows(value, size)
            for name, value in values.items()
            if not (NUMERIC_FIELDS[name].plant and is_absent(value))
        },
    )


@np.errstate(all="ignore")
def extended_outcomes(extended: ExtendedItem[Floats], chosen: Decisions[Floats]) -> Outcomes:
    """The figures of one policy for each row. Raises InputError as `check_numbers` does."""
    found, size = extended.at(chosen), np.size(chosen.lot_size)
    check_numbers(found)

    def full_cost(rows: Array) -> Array:
        full = ExtendedItem(extended.item, extended.extensions, "full")
        return _rows(full.at(chosen).cost, size).take(rows)

    decisions = (
        _rows(x, size) for x in (chosen.lot_size, chosen.shipments, chosen.outsourced_share)
    )
    lot, shipments, share = decisions
    item = _as_rows(found.policy.item, size)
    built_in = outcomes_of(item, lot, shipments, share, extended.cost_model, full_cost=full_cost)
    if who := found.field_owners.get("outsourced_unit_cost"):
        unused = np.flatnonzero((item.outsourced_unit_cost > 0) & np.logical_not(item.has_supplier))
        built_in.warn(
            unused, f"{who} sets a price, but the item has no supplier, so none is bought"
        )
    own_costs = {name: _rows(cost, size) for name, cost in found.own_costs.items()}
    own = {
        name: _rows(chosen.own[name], size).astype(int if decision.is_whole else float)
        for name, decision in extended.decisions.items()
    }
    return replace(
        built_in,
        figures=built_in.figures | {"cost": sum(own_costs.values(), built_in.figures["cost"])},
        breakdown=built_in.breakdown | own_costs,
        extras=own | {name: _rows(value, size) for name, value in found.reports.items()},
        limits={
            name: (_rows(used, size), _rows(available, size))
            for name, (used, available) in found.limits.items()
        },
    )
