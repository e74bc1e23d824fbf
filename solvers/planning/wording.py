"""A plan for a shared machine in a planner's words, for the terminal, notebooks and its report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridlot.formulations.wording import (
    Passage,
    Row,
    TextTable,
    change,
    decision,
    listed,
    lot_in_words,
    money,
    size_cells,
    size_headers,
)
from hybridlot.solvers.planning.figures import PlanFigures

MOVE_HEADERS = ("Item that changes", "With no limit", "In this plan", "Load freed", "Extra a year")
POINT = 0.01  # of capacity
_MOST_PRINTED = 60
_ABOUT = 0.9  # an average above this share of the most that a point saves adds nothing to it


@dataclass(frozen=True)
class Story:
    """`alone` holds the items' policies with no limit on capacity."""

    plan: PlanFigures
    alone: pd.DataFrame
    capacity: float
    names: list[str]

    def _change_in(self, column: str) -> np.ndarray:
        return np.asarray(self.plan.items[column].to_numpy() - self.alone[column].to_numpy())

    def _lengthened(self) -> np.ndarray:
        """Where a longer lot spreads the time of a setup."""
        items = self.plan.items
        if "setup_time" not in items or "lot_size" not in self.alone:
            return np.zeros(len(items), dtype=bool)
        has_setups = pd.to_numeric(items["setup_time"], errors="coerce").astype(float) > 0
        grew = self._change_in("lot_size") > 1e-6 * items["lot_size"].to_numpy()
        return np.asarray(grew & has_setups & (items["outsourced_share"] < 1))

    def _moved(self) -> list[int]:
        shifted = np.abs(self._change_in("outsourced_share")) > 1e-6
        rows = np.flatnonzero(shifted | self._lengthened())
        return list(rows[np.argsort(self._change_in("machine_load")[rows], kind="stable")])

    def gap(self) -> str:
        return _gap(self.plan)

    def sentences(self) -> Iterator[str]:
        plan, wanted = self.plan, self.alone["machine_load"].sum()
        needs = f"With no limit, the items would take {wanted:,.1%} of the machine's time"
        limit = f"the capacity of {100 * self.capacity:,.10g}%"
        if not (moved := self._moved()):
            yield f"{needs}, which fits {limit}. No item moves, and the limit costs nothing."
            yield f"The plan costs {money(plan.cost)} a year."
            yield from _repairs(plan)
            return
        yield f"{needs}. To fit {limit}, this plan takes {plan.machine_load:,.1%}."
        shares = plan.items["outsourced_share"].to_numpy()
        shift = self._change_in("outsourced_share")
        for how, is_so in (
            ("Moved wholly to the supplier", (shift > 1e-6) & (shares == 1)),
            ("Moved in part to the supplier", (shift > 1e-6) & (shares < 1)),
            ("Given a smaller bought share", shift < -1e-6),
            ("Given longer lots, to spend less time on setups", self._lengthened()),
        ):
            if names := [self.names[row] for row in moved if is_so[row]]:
                yield f"{how}: {listed(names, 8)}."
        yield from _costs(plan)
        yield from _repairs(plan)

    def moves(self) -> list[list[str]]:
        """Under MOVE_HEADERS, with the most load freed first."""
        longer = self._lengthened()
        before, after = rows_in(self.alone), rows_in(self.plan.items)

        def policy(rows: list[Row], row: int) -> str:
            own = {**after[row], **rows[row]}  # a baseline lacks the item's rules
            lots = f", lots of {lot_in_words(own)}" if longer[row] else ""
            return decision(own["outsourced_share"]) + lots

        load, extra = self._change_in("machine_load"), self._change_in("cost")
        return [
            [
                *(self.names[row], policy(before, row), policy(after, row)),
                *(f"{-load[row]:.2%}", change(extra[row], self.alone["cost"].iloc[row])),
            ]
            for row in self._moved()
        ]


def rows_in(items: pd.DataFrame) -> list[Row]:
    return [{str(name): cell for name, cell in row.items()} for row in items.to_dict("records")]


def _gap(plan: PlanFigures) -> str:
    return f"{np.format_float_positional(100 * plan.gap, 2, fractional=False, trim='-')}%"


def _costs(plan: PlanFigures) -> Iterator[str]:
    yield (
        f"The limit costs {money(plan.cost - plan.unlimited_cost)} a year: "
        f"{money(plan.cost)}, against {money(plan.unlimited_cost)} without it."
    )
    yield _worth_of_capacity(plan)
    yield f"No plan costs less than {money(plan.lower_bound)}: the gap is {_gap(plan)}."


def _worth_of_capacity(plan: PlanFigures) -> str:
    """The shadow price is a slope across the steps in cost, so it is not what a point saves."""
    average = plan.shadow_price * POINT
    # An older pickle lacks the sharper limit.
    most = max(vars(plan).get("_most_saved", plan.cost - plan.unlimited_cost), 0.0)
    limit = f"One more percentage point of capacity saves at most {money(most)} a year"
    if not 0 < average < _ABOUT * most:
        return f"{limit}."
    return f"{limit}. Cost falls in steps, and on average a point is worth {money(average)}."


def _repairs(plan: PlanFigures) -> Iterator[str]:
    if "demand_rate" in plan.items and (load := plan.repair_load) > 1e-12:
        share = f"{load:,.1%}" if load >= 1e-3 else "less than 0.1%"
        yield f"On top of the load, expect repairs to take {share} of the machine's time."


def policy_table(items: pd.DataFrame, names: list[str]) -> TextTable:
    records = rows_in(items)
    sizes = size_headers(records)
    rows = [
        [
            *(name, decision(row["outsourced_share"]) if row["cost"] else row["sourcing"]),
            *size_cells(row, sizes),
            *(f"{row['machine_load']:.2%}", money(row["cost"])),
        ]
        for name, row in zip(names, records, strict=False)
    ]
    return TextTable(("Item", "Decision", *sizes, "Load", "Cost a year"), rows, (0, 1))


def cautions(items: pd.DataFrame, names: list[str]) -> list[str]:
    pairs = zip(names, items["warnings"], strict=True)
    return [f"{name}: {text}." for name, texts in pairs for text in texts]


def item_names(items: pd.DataFrame) -> list[str]:
    """An item with no name goes by its row."""
    names = items["name"].tolist() if "name" in items else [""] * len(items)
    return [
        f"row {label}" if pd.isna(name) or name == "" else str(name)
        for name, label in zip(names, items.index, strict=True)
    ]


def keep_baseline(
    plan: PlanFigures, alone: pd.DataFrame, capacity: float, most_saved: float
) -> None:
    """Keep what the plan's story compares it with. These are not among its public fields.

    `most_saved` is the most that one more POINT of capacity can save.
    """
    compared = ["outsourced_share", "lot_size", "run_size", "order_size", "machine_load", "cost"]
    vars(plan).update(_baseline=(alone[compared], capacity), _most_saved=most_saved)


def answer(plan: PlanFigures) -> Iterator[Passage]:
    items, names, moves = plan.items, item_names(plan.items), []
    alone, capacity = vars(plan).get("_baseline", (None, None))
    # An older pickle has no baseline, and the caller may have sorted or cut `items` in place.
    if alone is not None and alone.index.equals(items.index):
        story = Story(plan, alone, capacity, names)
        sentences, moves = list(story.sentences()), story.moves()
    else:
        sentences = [f"This plan takes {plan.machine_load:,.1%} of the machine's time."]
        sentences += [*_costs(plan), *_repairs(plan)]
    if plan.status != "optimal":
        sentences.append(f"The search stopped ({plan.status}) with a gap of {_gap(plan)}.")
    yield TextTable((), [[sentence] for sentence in sentences])
    if moves:
        yield TextTable(MOVE_HEADERS, moves[:_MOST_PRINTED], (0, 1, 2))
    yield policy_table(items.head(_MOST_PRINTED), names)
    if len(items) > _MOST_PRINTED:
        yield f"Each table shows its first {_MOST_PRINTED} rows; .items has all {len(items):,}."
    if texts := cautions(items, names):
        yield TextTable(("Cautions",), [[text] for text in texts[:_MOST_PRINTED]])
