"""Which shares and lots the machine and the rules allow, and why the others are refused."""

import numpy as np

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.formula import (
    machine_load,
    running_load,
    scrapped_share,
    started_for,
)
from hybridlot.formulations.numbers import Array, Flags, Floats, N
from hybridlot.formulations.parameters import Parameters, is_absent
from hybridlot.formulations.rules import (
    RULE_FIELDS,
    SizeRule,
    simplest_ratio,
    source_rule,
)

# A share this far below the least one still passes, so that one printed to 12 digits reads back.
SHARE_TOLERANCE = 1e-12
POLICY_TOLERANCE = 1e-9  # the share of a given lot by which its run or order may miss a rule
_RATIO_TOLERANCE = 1e-11  # how near a given share two multiples must come
_LONGEST_CYCLE, _FEW_PACKS = 100, 1000  # years and packs, beyond both of which they cannot give it


def worst_load(item: Parameters[N], made_share: N | float) -> N:
    """The work at the top of the defect share's range, without setups. It must not exceed 1.

    Scrap shortens that cycle as well, which counts here as more work.
    """
    load = running_load(item, made_share, item.defect_rate + item.defect_spread)
    scrapped = scrapped_share(item)
    if is_absent(scrapped):
        return load
    return load + made_share * started_for(item, scrapped * item.defect_spread)


def good_output(item: Parameters[N]) -> N:
    """Good units per year of uptime, at the worst defect share."""
    return item.production_rate * (1 - item.defect_rate - item.defect_spread)


def runs_dry(item: Parameters[Floats]) -> Flags:
    """Whether continuous delivery would take good stock below 0 in any run."""
    if item.continuous is False:
        return False
    slow = good_output(item) < item.demand_rate * (1 - 1e-15)
    return item.continuous & (slow | (worst_load(item, 1.0) > 1 + 1e-15))


@np.errstate(all="ignore")
def least_share(item: Parameters[Floats], max_load: Floats = 1.0) -> Array:
    """The least π at which the work fits in the cycle and the mean load is at most `max_load`.

    With a setup time, it would take an endless lot to reach it.
    """
    most_made = np.fmin(
        np.divide(1.0, worst_load(item, 1.0)),
        np.divide(max_load, running_load(item, 1.0, item.defect_rate)),
    )
    # A machine that is exactly full can make everything, whichever way the division rounds.
    least = np.where(most_made >= 1 - 1e-15, 0.0, 1 - most_made)
    if item.continuous is False and is_absent(item.setup_time):
        return least
    return np.where(runs_dry(item) | ((item.setup_time > 0) & (max_load == 0)), 1.0, least)


def share_fits(item: Parameters[Floats], share: Floats, least: Floats) -> Array:
    return np.asarray((share >= least - SHARE_TOLERANCE) & (item.has_supplier | (share == 0)))


def limits_lots(item: Parameters[N]) -> bool:
    """False if no row has a setup time or a rule, so that a share which fits allows any lot."""
    names = ("setup_time", *RULE_FIELDS["run"], *RULE_FIELDS["order"])
    return not all(is_absent(getattr(item, name)) for name in names)


def made_rule(item: Parameters[Floats]) -> SizeRule:
    """The rule for runs, in good units."""
    return source_rule(item, "run").scaled(1 / started_for(item, 1.0))


@np.errstate(all="ignore")
def lot_rule(
    item: Parameters[Floats], share: Floats, max_load: Floats = 1.0, least_load: Floats = 0.0
) -> SizeRule:
    """The lots that the rules and the setup time allow at a share that fits."""
    share = np.asarray(share, dtype=float)
    made, makes, buys = 1 - share, share < 1, share > 0
    run, order = made_rule(item).scaled(1 / made), source_rule(item, "order").scaled(1 / share)
    least = np.maximum(np.where(makes, run.least, 0), np.where(buys, order.least, 0))
    most = np.minimum(np.where(makes, run.most, np.inf), np.where(buys, order.most, np.inf))

    setups = makes * (item.demand_rate * item.setup_time)
    load = running_load(item, made, item.defect_rate)
    spare = np.minimum(max_load - load, 1 - worst_load(item, made))
    least = np.maximum(least, np.where(setups > 0, setups / np.maximum(spare, 0), 0))
    if not is_absent(least_load):
        short = least_load * (1 - SHARE_TOLERANCE) - load
        most = np.minimum(most, np.where(short > 0, np.where(setups > 0, setups / short, -1), most))

    steps = np.broadcast_arrays(np.where(makes, run.step, 0), np.where(buys, order.step, 0), least)
    step = np.maximum(steps[0], steps[1])
    if (both := (steps[0] > 0) & (steps[1] > 0)).any():
        tolerance = np.where(both, _RATIO_TOLERANCE / (made * share), 1)
        orders, runs = simplest_ratio(
            np.where(both, steps[0] / steps[1], 1), tolerance.clip(0, 0.1)
        )
        step = np.where(both, runs * steps[0] * made + orders * steps[1] * share, step)
        absurd = (step > _LONGEST_CYCLE * item.demand_rate) & (runs + orders > _FEW_PACKS)
        # The share is only near the packs' ratio, so the ends are only near multiples of the step.
        least = np.where(both, np.where(absurd, np.inf, least * (1 - POLICY_TOLERANCE / 10)), least)
        most = np.where(both, most * (1 + POLICY_TOLERANCE / 10), most)
    return SizeRule.between(least, most, step)


def sizes_of(item: Parameters[Floats], lot: Floats, share: Floats) -> tuple[Array, Array]:
    """The units started in a run and those in an order, rid of rounding where there is a rule."""
    run, order = started_for(item, (1 - share) * lot), share * lot
    if not limits_lots(item):
        return np.asarray(run), np.asarray(order)
    return (
        np.where(share < 1, source_rule(item, "run").nearest(run), 0.0),
        np.where(share > 0, source_rule(item, "order").nearest(order), 0.0),
    )


@np.errstate(all="ignore")
def lot_fits(item: Parameters[Floats], lot: Floats, share: Floats, max_load: Floats = 1.0) -> Array:
    """Whether a given lot obeys the rules and leaves time for its setup, at a share that fits."""
    run, order = sizes_of(item, lot, share)
    missed = abs(run - started_for(item, (1 - share) * lot)) + abs(order - share * lot)
    setups = (share < 1) * (item.demand_rate * item.setup_time) / lot
    over = np.maximum(
        machine_load(item, lot, share, share < 1) - max_load * (1 + POLICY_TOLERANCE),
        worst_load(item, 1 - share) + setups - 1 - POLICY_TOLERANCE,
    )
    return np.asarray((missed <= POLICY_TOLERANCE * lot) & ((over <= 0) | (setups == 0)))


def check_policies(
    item: Parameters[Floats], lots: Floats, shipments: Floats, shares: Floats, max_load: float = 1.0
) -> None:
    """Raise InputError for the first of these policies that one item cannot have."""
    lots, shipments, shares = np.broadcast_arrays(*np.atleast_1d(lots, shipments, shares))
    for share in shares[~share_fits(item, shares, least_share(item, max_load))][:1]:
        raise InputError(share_complaint(item, float(share), max_load))
    for count in shipments[(shipments != 1) & item.continuous][:1]:
        raise InputError(shipments_complaint(float(count)))
    if limits_lots(item) and (refused := ~lot_fits(item, lots, shares, max_load)).any():
        lot, share = float(lots[refused][0]), float(shares[refused][0])
        raise InputError(lot_complaint(item, lot, share, max_load))


def shipments_complaint(shipments: float) -> str:
    return f"shipments is {shown(shipments)}; it must be 1, as continuous delivery has no shipments"


def dry_complaint(item: Parameters[Floats]) -> str:
    return (
        f"under continuous delivery, a machine with production_rate {shown(item.production_rate)} "
        f"and rework_rate {shown(item.rework_rate)} cannot keep up with demand_rate "
        f"{shown(item.demand_rate)} at the worst defect share, so the item can only be bought; "
        "with delivery 'after_lot' a part of it could be made"
    )


def share_complaint(item: Parameters[Floats], share: float, max_load: float = 1.0) -> str:
    """Why one item cannot have this share."""
    if share > 0 and not item.has_supplier:
        return (
            f"outsourced_share is {shown(share)}, but there is no supplier; "
            "it must be 0 unless outsourced_unit_cost is given"
        )
    least = float(least_share(item, max_load))
    if runs_dry(item):
        cause = dry_complaint(item)
    elif least > least_share(item):
        load = running_load(item, 1 - share, item.defect_rate)
        cause = f"the machine load would be {load:.6g}{' before setups' * bool(item.setup_time)}"
        cause += f", and max_load is {shown(max_load)}"
    else:
        cause = (
            f"with demand_rate {shown(item.demand_rate)}, production_rate "
            f"{shown(item.production_rate)} and rework_rate {shown(item.rework_rate)}, making "
            f"and reworking would take up to {worst_load(item, 1 - share):.6g} times the cycle"
        )
    if item.has_supplier:
        return f"outsourced_share is {shown(share)}; it must be at least {least:.12g}: {cause}"
    return (
        f"the machine cannot make everything: {cause}; "
        f"give outsourced_unit_cost so that a share of at least {least:.6g} can be bought"
    )


def _stated(item: Parameters[Floats], names: tuple[str, ...]) -> str:
    values = {name: getattr(item, name) for name in names}
    return ", ".join(f"{name} {shown(value)}" for name, value in values.items() if value)


def stated_rules(item: Parameters[Floats], makes: bool, buys: bool, max_load: float) -> str:
    names = (*RULE_FIELDS["run"], "setup_time") * makes + RULE_FIELDS["order"] * buys
    limit = f", max_load {shown(max_load)}" if makes and item.setup_time else ""
    return _stated(item, names) + limit


def rules_complaint(item: Parameters[Floats], share: float, max_load: float) -> str:
    """Why no lot of one item is allowed at a share that fits."""
    rules = stated_rules(item, bool(share < 1), bool(share > 0), max_load)
    if not item.has_supplier:
        return (
            f"no run is long enough to leave the machine time for its setup, under {rules}; "
            "relax one of these, or give outsourced_unit_cost so that the item can be bought"
        )
    return (
        f"outsourced_share is {shown(share)}, but no lot with that share meets {rules}; "
        "relax one of these, or leave the share free"
    )


def lot_complaint(item: Parameters[Floats], lot: float, share: float, max_load: float = 1.0) -> str:
    """Why one item cannot have this lot, at a share that fits."""
    policy = f"lot_size {shown(lot)} with outsourced_share {shown(share)}"
    exact = started_for(item, (1 - share) * lot), share * lot
    misses = [abs(size - own) for size, own in zip(sizes_of(item, lot, share), exact, strict=True)]
    if sum(misses) > POLICY_TOLERANCE * lot:
        worse = int(misses[1] > misses[0])
        source = ("run", "order")[worse]
        return (
            f"{policy} gives {('a run', 'an order')[worse]} of {shown(exact[worse])} units; it "
            f"must meet {_stated(item, RULE_FIELDS[source])}, as "
            f"{shown(sizes_of(item, lot, share)[worse].item())} does"
        )
    return (
        f"{policy} leaves the machine too little time for setup_time {shown(item.setup_time)}: "
        f"its load would be {machine_load(item, lot, share, True):.6g}"
        + (f", and max_load is {shown(max_load)}" if max_load < 1 else " at the mean defect share")
        + "; the lot must be larger"
    )
