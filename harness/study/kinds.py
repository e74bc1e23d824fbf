"""Kinds of item, worked out from each item and its optimum, and the kinds that defeat a solver."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridlot.formulations.feasibility import sizes_of, worst_load
from hybridlot.formulations.formula import machine_load
from hybridlot.formulations.item import select
from hybridlot.formulations.rules import RULE_FIELDS, source_rule
from hybridlot.harness.cases import Case, cases_of
from hybridlot.harness.reference import reference_optimum
from hybridlot.harness.runs import Row
from hybridlot.harness.study.summary import SolverStats, has_answer, is_solved, joined
from hybridlot.solvers.many import solve_many
from hybridlot.solvers.search.meter import Policy
from hybridlot.solvers.search.problem import check_options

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
}
DEFEAT_MEANS = (
    "A kind defeats a solver if the solver missed two or more of its items and at least a quarter "
    "of their runs, and either missed them twice as often as the other items or solved them half "
    "as often."
)
_TIE = 1e-12  # a run that is this near the reference's cost has found the optimum
_BINDS = 1e-6


@dataclass(frozen=True)
class Posed:
    """One item under one decision, with its fields as the study records them, and its optimum."""

    case: Case
    fields: dict[str, Any]
    best: Policy
    cost: float


def posed_items(record: dict[str, Any], rows: list[Row]) -> dict[str, Posed]:
    """By name, the items of these rows, which are all of one decision."""
    settings, runs = record["settings"], defaultdict(list)
    for row in rows:
        runs[row["item"]].append(row)
    names = ("shipments", "outsourced_share", "max_load", "max_shipments", "cost_model")
    options = check_options(*(settings[name] for name in names))
    items = [_fields_of(saved) for saved in record["items"]]
    return {
        case.item: Posed(
            case,
            items[case.position],
            _optimum(case, runs[case.item]),
            runs[case.item][0]["reference_cost"],
        )
        for case in cases_of(pd.DataFrame(items), [rows[0]["decision"]], options)
        if case.item in runs
    }


def _fields_of(saved: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so the record spells an infinite rate as text."""
    return {
        name: math.inf if name != "name" and str(cell).lower() in ("inf", "infinity") else cell
        for name, cell in saved.items()
    }


def policy_of(row: Row) -> Policy:
    return Policy(row["lot_size"], row["shipments"], row["outsourced_share"])


def _optimum(case: Case, rows: list[Row]) -> Policy:
    """The reference is slow, so it is found again only if no run has matched it."""
    if matches := [row for row in rows if has_answer(row) and row["gap"] <= _TIE]:
        return policy_of(min(matches, key=lambda row: row["gap"]))
    return reference_optimum(case.problem).policy


def least_costs(items: list[Posed], changes: list[dict[str, Any]]) -> np.ndarray:
    """Each item's least cost with some fields or decisions changed, or NaN if it has none."""
    frame = pd.DataFrame(
        item.fields | _limits(item) | change for item, change in zip(items, changes, strict=True)
    )
    most = max(int(item.case.problem.most_shipments[0]) for item in items)
    model = items[0].case.problem.cost_model
    return np.asarray(solve_many(frame, max_shipments=most, cost_model=model)["cost"], dtype=float)


def _limits(item: Posed) -> dict[str, Any]:
    problem = item.case.problem
    return {
        "shipments": problem.asked_shipments[0],
        "outsourced_share": math.nan if item.case.decision == "joint" else problem.least_share[0],
        "max_load": problem.max_load[0],
    }


def items_by_kind(posed: dict[str, Posed]) -> dict[str, set[str]]:
    """The kinds that occur, each with the names of its items. An item may be of several."""
    items = list(posed.values())
    make, buy, unlimited = (
        least_costs(items, [change] * len(items))
        for change in ({"outsourced_share": 0}, {"outsourced_share": 1}, {"max_load": 1})
    )
    found = list(map(_kinds, items, np.maximum(make, buy), unlimited))
    members = {
        kind: {name for name, kinds in zip(posed, found, strict=True) if kinds[kind]}
        for kind in KINDS
    }
    return {kind: names for kind, names in members.items() if names}


@np.errstate(all="ignore")
def _kinds(posed: Posed, dearer_source: float, without_max_load: float) -> dict[str, Any]:
    problem, (lot, shipments, share) = posed.case.problem, map(np.float64, posed.best)
    item, chosen = select(problem.items, 0), posed.case.decision == "joint"
    setups = item.demand_rate * item.setup_time / lot
    spare = min(
        problem.max_load[0] - machine_load(item, lot, share, True),
        1 - worst_load(item, 1 - share) - setups,
    )
    # Multiples may keep the load some way under a limit that binds.
    full = (share < 1 and spare <= _BINDS) or without_max_load < posed.cost * (1 - _BINDS)
    sizes = dict(zip(RULE_FIELDS, sizes_of(item, lot, share), strict=True))
    used = [(source_rule(item, source), size) for source, size in sizes.items() if size > 0]
    return {
        "making best": chosen and share == 0,
        "buying best": chosen and share == 1,
        "interior share": chosen and 0 < share < 1 and not full,
        "binding load": full,
        "near tie": chosen and dearer_source <= 1.002 * posed.cost,
        "many shipments": posed.case.decision != "uptime" and shipments >= 10,
        "multiples": any(rule.step > 0 for rule, _ in used),
        "binding size": any(
            not rule.least * (1 + _BINDS) < size < rule.most * (1 - _BINDS) for rule, size in used
        ),
        "frequent failures": item.failure_rate * sizes["run"] / item.production_rate > 1,
        "extreme scale": not (1 <= posed.cost <= 1e9 and 1 <= lot <= 1e7),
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
