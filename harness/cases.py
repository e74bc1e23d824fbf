"""The items of a comparison, each posed as up to three decisions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import Extension, Template
from hybridlot.formulations.feasibility import limits_lots, lot_rule, made_rule, stated_rules
from hybridlot.formulations.item import PAPER_SHARE, PAPER_SHIPMENTS
from hybridlot.formulations.parameters import select
from hybridlot.formulations.rules import source_rule
from hybridlot.solvers.search.problem import Options, Problems
from hybridlot.solvers.search.regions import nearest_allowed
from hybridlot.solvers.single import check_best_lot_exists, solve_problem
from hybridlot.solvers.table import Table

# How many variables each decision has.
DECISIONS = {"uptime": 1, "shipments": 2, "joint": 3}
_ROOM = 10  # a lot is practical up to a year's demand, or this many times what its limits ask


@dataclass(frozen=True)
class Case:
    """One decision on one item. `note` says where its given n or π is not the one asked for."""

    position: int
    item: str
    decision: str
    problem: Problems
    note: str


def cases_of(
    frame: pd.DataFrame,
    decisions: list[str],
    options: Options,
    templates: Sequence[Template] = (),
    own_extensions: Sequence[tuple[Extension, ...]] | None = None,
) -> list[Case]:
    """Raises InputError, naming the item, for any case that has no optimum to compare with.

    Every item gets the `templates`, with parameters from its row, after its `own_extensions`.
    """
    names = _unique_names(frame)
    if not names:
        raise InputError("there are no items to compare; the table must have at least one row")
    if own_extensions is None:
        parts = [(0, frame, tuple(templates))]
    else:
        parts = [
            (at, frame.iloc[[at]], (*own, *templates)) for at, own in enumerate(own_extensions)
        ]
    cases = []
    for decision, (first, items, extensions) in product(decisions, parts):
        freed = ["shipments", "outsourced_share"][: DECISIONS[decision] - 1]
        asked = replace(options, **dict.fromkeys(freed, np.nan))  # type: ignore[arg-type]
        table = Table(items.drop(columns=freed, errors="ignore"), extensions)
        problems, notes = _pose(table, decision, asked, names[first:])
        for row in np.flatnonzero(~problems.is_idle).tolist():
            name = names[first + row]
            try:
                problem = replace(problems.select([row]), extensions=table.extensions_of(row))
                case = Case(first + row, name, decision, problem, notes[row])
                cases.append(_checked(case, table, row, asked))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    if not cases:
        raise InputError("there is nothing to compare, as no item has any demand")
    return sorted(cases, key=lambda case: case.position)


def own_decisions(cases: Iterable[Case]) -> dict[str, bool]:
    """The extensions' own decisions by name, and whether each is always a whole number."""
    own: dict[str, bool] = {}
    for case in cases:
        for name, decision in case.problem.extended().decisions.items():
            own[name] = own.get(name, True) and decision.is_whole
    return own


def _checked(case: Case, table: Table, row: int, asked: Options) -> Case:
    """Where extensions rule out the default n or π, the best ones stand in for them."""
    try:
        check_best_lot_exists(case.problem)
    except InputError:
        if not case.problem.extensions or case.decision == "joint":
            raise
        free, _ = table.problems(slice(row, row + 1), asked)
        best = solve_problem(replace(free, extensions=case.problem.extensions), "interval", 0, None)
        problem = case.problem.with_share(np.array([best.outsourced_share]))
        used = f"outsourced share {shown(round(best.outsourced_share, 6))}"
        if case.decision == "uptime":
            count = np.array([float(best.shipments)])
            problem = replace(problem, fewest_shipments=count, most_shipments=count)
            used += f" and shipments {best.shipments}"
        note = f"the extensions rule out the defaults, so the {case.decision} decision has {used}"
        return replace(case, problem=problem, note=note)
    return case


@np.errstate(all="ignore")
def _pose(
    table: Table, decision: str, options: Options, names: list[str]
) -> tuple[Problems, list[str]]:
    if decision == "uptime" and np.isnan(options.shipments):
        options = replace(options, shipments=PAPER_SHIPMENTS)
    frame = table.frame
    problems, faults = table.problems(slice(None), options)
    for row in sorted(faults):
        raise InputError(f"{names[row]}: {faults[row][1]}")
    if decision == "joint":
        return problems, [""] * len(frame)

    shares, notes = np.clip(PAPER_SHARE, problems.least_share, problems.most_share), []
    given = frame.get("outsourced_share", pd.Series(np.nan, frame.index)).notna().to_numpy()
    for row in range(len(frame)):
        problem, note = problems.select([row]), []
        if not given[row] and np.isnan(options.outsourced_share) and not problem.is_idle[0]:
            shares[row], cause = _default_share(problem)
            if cause:
                note.append(
                    f"the default outsourced share of {PAPER_SHARE} is not feasible, as {cause}; "
                    f"the nearest feasible one, {shown(round(shares[row], 6))}, is used"
                )
        if (count := problem.asked_shipments[0]) > problem.most_shipments[0]:
            note.append(f"continuous delivery has no shipments, so n is 1 and not {count:.0f}")
        notes.append("; ".join(note))
    return problems.with_share(shares), notes


def _default_share(problem: Problems) -> tuple[float, str]:
    """The share nearest the paper's that one item can have, and why it is not the paper's."""
    item, least, most = select(problem.items, 0), problem.least_share[0], problem.most_share[0]
    cause = ""
    if most < PAPER_SHARE:
        cause = "there is no supplier"
    elif least > PAPER_SHARE:
        cause = "the machine cannot make that much"
    share = float(np.clip(PAPER_SHARE, least, most))
    if least == most or not limits_lots(item):
        return share, cause

    # A setup on a full machine, or two multiples, may allow a share only with lots for decades.
    smallest = made_rule(item).least + source_rule(item, "order").least
    longest = max(item.demand_rate, _ROOM * smallest, _ROOM * item.demand_rate * item.setup_time)

    def is_practical(candidate: float) -> bool:
        lots = lot_rule(item, np.float64(candidate), problem.max_load[0])
        return bool(least <= candidate and lots.is_possible() and lots.least <= longest)

    if is_practical(share):
        return share, cause
    near = [nearest_allowed(problem, lot, share)[1] for lot in longest * np.geomspace(1e-4, 1, 41)]
    nearest = min(filter(is_practical, [*near, 0.0, 1.0]), key=lambda pi: abs(pi - PAPER_SHARE))
    rules = stated_rules(item, True, True, problem.max_load[0])
    return float(nearest), cause or f"no lot of a practical size meets {rules}"


def _unique_names(frame: pd.DataFrame) -> list[str]:
    typed = frame["name"].tolist() if "name" in frame else [""] * len(frame)
    names = [
        f"item {row}" if pd.isna(name) or name == "" else str(name)
        for row, name in enumerate(typed, 1)
    ]
    counts = Counter(names)
    return [
        f"{name} (item {row})" if counts[name] > 1 else name for row, name in enumerate(names, 1)
    ]
