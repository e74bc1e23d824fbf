"""Kinds of item, worked out from each item and its optimum, and the kinds that defeat a solver."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridlot.formulations.extensions.excess import excesses
from hybridlot.formulations.feasibility import sizes_of
from hybridlot.formulations.item import given_fields, item_of
from hybridlot.formulations.numbers import Array, Flags, Floats
from hybridlot.formulations.parameters import select
from hybridlot.formulations.rules import RULE_FIELDS, source_rule
from hybridlot.harness.cases import Case
from hybridlot.harness.reference import reference_optimum
from hybridlot.harness.runs import Row, policy_of
from hybridlot.harness.scoring import evaluated
from hybridlot.harness.study.summary import SolverStats, has_answer, is_solved, joined
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.methods.samplers.box import lot_range
from hybridlot.solvers.search.meter import Policy

KINDS = {
    "making best": "π is 0",
    "buying best": "π is 1",
    "interior share": "π is between 0 and 1, and no load limit holds it there",
    "binding load": "the machine is full, or max_load raises the cost",
    "near tie": "making all and buying all are within 0.2% of the optimum",
    "many shipments": "n is 10 or more",
    "multiples": "the run or the order comes in multiples",
    "binding size": "the run or the order is at its minimum or maximum",
    "frequent failures": "a run expects more than one failure",
    "extreme scale": "the cost is outside 1 to 1e9 a year, or the lot outside 1 to 1e7",
    "lot out of range": "the lot is outside the samplers' range",
    "binding limit": "an extension's limit binds",
    "own integers": "an extension has a decision that is a whole number",
}
DEFEAT_MEANS = (
    "A kind defeats a solver if the solver missed two or more of its items and at least a quarter "
    "of their runs, and either missed them twice as often as the other items or solved them half "
    "as often."
)
_TIE = 1e-11  # a run that is this near the reference's cost has found the optimum
_BINDS, _NEAR_TIE = 1e-6, 0.002


@dataclass(frozen=True)
class Posed:
    """One item under one decision, with its optimum."""

    case: Case
    best: Policy
    cost: float

    def gap(self, costs: Floats) -> Array:
        return np.asarray((costs - self.cost) / abs(self.cost))


def posed_items(cases: list[Case], rows: list[Row]) -> dict[str, Posed]:
    """By name, the items of these rows, which are all of one decision."""
    runs = defaultdict(list)
    for row in rows:
        runs[row["item"], row["decision"]].append(row)
    return {
        case.item: Posed(case, _optimum(case, own), own[0]["reference_cost"])
        for case in cases
        if (own := runs.get((case.item, case.decision)))
    }


def _optimum(case: Case, rows: list[Row]) -> Policy:
    """The reference is slow, so it is found again only if no run has matched it."""
    if matches := [row for row in rows if has_answer(row) and row["gap"] <= _TIE]:
        return policy_of(min(matches, key=lambda row: row["gap"]))
    return reference_optimum(case.problem).policy


def least_costs(posed: Posed, changes: Sequence[Mapping[str, float]]) -> Array:
    """An item's least cost with each change of n, π or max_load, or NaN where it has none."""
    problem = posed.case.problem
    fewest, most = problem.fewest_shipments[0], problem.most_shipments[0]
    least_share, most_share = problem.least_share[0], problem.most_share[0]
    given = given_fields(item_of(select(problem.items, 0))) | {
        "shipments": most if fewest == most else math.nan,
        "outsourced_share": most_share if least_share == most_share else math.nan,
        "max_load": problem.max_load[0],
    }
    solved = solve_many(
        pd.DataFrame({**given, **change} for change in changes),
        max_shipments=int(most),
        cost_model=problem.cost_model,
        extensions=problem.extensions,
    )
    return np.asarray(solved["cost"], dtype=float)


def items_by_kind(posed: dict[str, Posed]) -> dict[str, set[str]]:
    """The kinds that occur, each with the names of its items. An item may be of several."""
    members: dict[str, set[str]] = {kind: set() for kind in KINDS}
    for name, item in posed.items():
        for kind in (kind for kind, holds in _kinds(item).items() if holds):
            members[kind].add(name)
    return {kind: names for kind, names in members.items() if names}


@np.errstate(all="ignore")
def _kinds(posed: Posed) -> dict[str, Flags]:
    problem, found = posed.case.problem, evaluated(posed.case.problem, posed.best)
    item, lot, share = found.policy.item, found.policy.lot_size, found.policy.outsourced_share
    chosen = posed.case.decision == "joint"
    changes = [{"outsourced_share": 0}, {"outsourced_share": 1}, {"max_load": 1}]
    make, buy, unlimited = posed.gap(least_costs(posed, changes))
    machine, *limits = excesses(found, problem.max_load[0]) >= -_BINDS
    full = machine or unlimited < -_BINDS  # multiples may keep the load under a limit that binds
    sizes = dict(zip(RULE_FIELDS, sizes_of(item, lot, share), strict=True))
    used = [(source_rule(item, source), size) for source, size in sizes.items() if size > 0]
    smallest, largest = lot_range(problem)
    return {
        "making best": chosen and share == 0,
        "buying best": chosen and share == 1,
        "interior share": chosen and 0 < share < 1 and not full,
        "binding load": full,
        "near tie": chosen and problem.least_share[0] == 0 and np.maximum(make, buy) <= _NEAR_TIE,
        "many shipments": posed.case.decision != "uptime" and posed.best.shipments >= 10,
        "multiples": any(rule.step > 0 for rule, _ in used),
        "binding size": any(
            not rule.least * (1 + _BINDS) < size < rule.most * (1 - _BINDS) for rule, size in used
        ),
        "frequent failures": item.failure_rate * sizes["run"] / item.production_rate > 1,
        "extreme scale": not (1 <= abs(posed.cost) <= 1e9 and 1 <= lot <= 1e7),
        "lot out of range": not smallest <= lot <= largest,
        "binding limit": any(limits),
        "own integers": any(own.is_whole for own in found.extended.decisions.values()),
    }


def missed_of(stats: SolverStats, names: set[str], inside: bool = True) -> tuple[int, int]:
    """A solver's misses and runs on these items, or on all the others."""
    rows = [row for row in stats.rows if (row["item"] in names) == inside]
    return sum(not is_solved(row) for row in rows), len(rows)


def defeats(stats: SolverStats, kinds: dict[str, set[str]]) -> str:
    """The kinds that defeat a solver, as DEFEAT_MEANS says, the worst first."""
    missed_items = {row["item"] for row in stats.rows if not is_solved(row)}
    if len(missed_items) == 1:
        own = [kind for kind, names in kinds.items() if missed_items <= names]
        return f"one item only{': ' * bool(own)}{', '.join(own)}"
    found = []
    for kind, names in kinds.items():
        (missed, runs), (others, rest) = (missed_of(stats, names, at) for at in (True, False))
        if len(names & missed_items) > 1 and others < rest:
            here, elsewhere = missed / runs, others / rest
            if here >= 0.25 and (here >= 2 * elsewhere or 1 - here <= (1 - elsewhere) / 2):
                found.append((-here, f"{kind} ({missed:,} of {runs:,})"))
    return joined([text for _, text in sorted(found)]) if found else "no kind stands out"
