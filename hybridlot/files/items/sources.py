"""One column as the source of a field: its values, and which of them are implausible."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hybridlot.files.grid.sheet import Column, as_text
from hybridlot.files.instructions import flag
from hybridlot.files.items.columns import NumberReader, Numbers, UnitNeeded
from hybridlot.files.vocabulary.headers import Certainty, Meaning, unit_apart
from hybridlot.files.vocabulary.numbers import Convention
from hybridlot.files.vocabulary.synonyms import STAND_INS, is_of_plant, words_of
from hybridlot.files.vocabulary.units import (
    DURATIONS,
    HOLDING_COSTS,
    IN_AN_HOUR,
    SIZES,
    SPEEDS,
    Calendar,
    Role,
    Unit,
    Unsettled,
    conversion,
)
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.plausibility import FREE_SUPPLIER, IMPLAUSIBLE, Implausible, Known
from hybridlot.solvers.table import Unreadable

_STAND_IN_NOTES = {
    "x": "the top of a uniform range from 0, so defect_rate and defect_spread are each half of it",
    "beta1": "β1, so outsourced_setup_cost is (1 + β1) times setup_cost",
    "beta2": "β2, so outsourced_unit_cost is (1 + β2) times unit_cost",
    "mtbf": "the mean time between failures, so failure_rate is 1 over it",
    "yield": "the share of good units, so defect_rate is 1 minus it",
    "holding_rate": "a share of unit_cost a year, which gives holding_cost",
    "time_per_piece": "the time to make one piece, so production_rate is 1 over it",
    "scrap_rate": "the share of all units that is scrapped (so it is the defect_rate, with a "
    "scrap_share of 1, unless more defects are given)",
}
# Shares whose size tells whether they are fractions or percentages.
_USUAL_SHARES = {"yield": (0.5, 1.0), **dict.fromkeys(HOLDING_COSTS, (0.05, 1.0))}
_MAY_BE_A_TOTAL = Implausible(
    ("holding_cost",),
    lambda cost, _: cost > 0,
    "among the file's own results, so perhaps a yearly total",
    ("{} (money per unit per year)",),
)
_TOTALS = (
    _MAY_BE_A_TOTAL,
    replace(
        _MAY_BE_A_TOTAL,
        fields=("setup_cost", "outsourced_setup_cost"),
        meant=("{} (money per order)",),
    ),
)
_UNITS_TO_TRY = {
    "time_per_piece": "seconds, minutes or hours",
    **dict.fromkeys(DURATIONS - {"time_per_piece"}, "minutes, hours, days or years"),
    **dict.fromkeys(SPEEDS, "per hour, per 8 hours, per year or minutes per piece"),
    "demand_rate": "per year, per month, per 2 weeks or thousands per year",
    **dict.fromkeys(HOLDING_COSTS, "money per unit per year, per month or %"),
}


@dataclass
class Source:
    """`read` fills `numbers`, or else `fault`."""

    column: Column
    meaning: Meaning
    handle: str  # what a flag calls the column
    may_be_total: bool = False
    fault: str = ""
    unit: Unit = field(default_factory=Unit)
    numbers: Numbers = field(default_factory=lambda: Numbers(np.empty(0)))
    notes: list[str] = field(default_factory=list)
    scrapped: np.ndarray | None = None  # a scrap rate as it was, before it became a scrap_share

    @property
    def gives(self) -> tuple[str, ...]:
        return STAND_INS.get(self.meaning.target, (self.meaning.target,))

    @property
    def is_instructed(self) -> bool:
        return self.meaning.certainty is Certainty.INSTRUCTED

    @property
    def is_tentative(self) -> bool:
        """Whether only we take it for a plant's field, so that it is left unread if in doubt."""
        return is_of_plant(self.meaning.target) and self.meaning.is_guess and not self.is_instructed

    def read(
        self, places: list[str], convention: Convention, calendar: Calendar, known: Known
    ) -> None:
        target, label = self.meaning.target, self.column.label
        try:
            self.unit = self._whole_unit()
            reader = NumberReader(target, self.unit, convention, calendar)
            numbers = self.numbers = reader.read(self.column.cells, places)
            self._check_unit_is_stated()
        except Unsettled as error:
            self.fault = f"{error.place}, " * bool(error.place) + f"{label}: {error}"
            return
        except InputError as error:
            self.fault = (
                f"{label} looks like {target}, but {error}. If it is, give "
                f"{flag('column', f'{self.handle}={target} (UNIT)')}, with a UNIT such as "
                f"{_UNITS_TO_TRY.get(target) or self._own_unit()}; if it is something else, give "
                f"{flag('ignore', self.handle)}"
            )
            return
        how = self._settle_share() or conversion(self.unit, target, calendar).words
        if self.meaning.is_fraction and target in HOLDING_COSTS and not self.unit.percent:
            how = ", ".join(filter(None, ("a share of unit_cost", how)))
        self._derive(known)
        if self.column.header != target or how or target in STAND_INS:
            what = _STAND_IN_NOTES.get(target, target)
            assumed = (
                how
                or (target not in _STAND_IN_NOTES or target == "mtbf") * f"in {self._own_unit()}"
            )
            self.notes.insert(0, f"{label} is read as {what}{assumed and f', {assumed}'}")
        for how, (row, *more) in numbers.readings.items():
            if row not in numbers.bad:
                self.notes.append(
                    f"{places[row]}, {label}: {self.typed(row)!r} is read as "
                    f"{shown(self.stated_values[row])}{how and f' ({how})'}"
                    + (f", and {len(more):,} more likewise" if more else "")
                )

    @property
    def stated_values(self) -> np.ndarray:
        return self.numbers.values if self.scrapped is None else self.scrapped

    def typed(self, row: int) -> str:
        return as_text(self.column.cells[row])

    def _own_unit(self) -> str:
        target = self.meaning.target
        unit = "years" if target in DURATIONS else FIELDS[target].unit if target in FIELDS else ""
        return {"": "its own unit", "share": "fractions of 1"}.get(unit, unit)

    def _whole_unit(self) -> Unit:
        """The header's unit, with what a second header row adds, unless the user gave one."""
        meaning, text = self.meaning, self.column.unit
        is_told = meaning.certainty is Certainty.INSTRUCTED and not meaning.is_guess
        apart = Unit() if is_told else unit_apart(text, meaning.target)
        if meaning.unit is None or apart is None:
            raise InputError(f"its unit {f'{text!r} ' * (apart is None)}is not understood")
        return apart.within(meaning.unit)

    def _check_unit_is_stated(self) -> None:
        is_setup = self.meaning.target == "setup_time" and self.is_tentative
        if is_setup and self.unit.each:
            raise UnitNeeded("it is stated per piece")
        if (is_setup or self.meaning.target == "time_per_piece") and not self.unit.period:
            bare = ~np.isnan(self.numbers.values) & ~self.numbers.where(lambda unit: unit.period)
            bare &= self.numbers.values != 0 if is_setup else True
            if bare.any():
                raise UnitNeeded("it does not say in what unit of time")

    def is_a_result(self) -> bool:
        """A "cycle time" of days is the time between lots, and "unit costs" may be a year's."""
        if self.meaning.key == "unitcosts" and self.meaning.certainty is Certainty.LIKELY:
            return self.column.among_results
        unit = unit_apart(self.column.unit, self.meaning.target) or self.meaning.unit
        is_long = unit is not None and unit.period and unit.period not in IN_AN_HOUR
        is_vague = self.meaning.key == "cycletime" and self.meaning.certainty is Certainty.LIKELY
        return is_vague and bool(is_long or self.column.among_results)

    def is_yearly_total(self) -> bool:
        """Whether the header gives a period to the cost of one order or setup."""
        unit = self.meaning.unit
        return self.gives[0].endswith("setup_cost") and unit is not None and bool(unit.period)

    def is_per_unit(self) -> bool:
        """Whether a cost shows that it is no total."""
        if self.gives[0].endswith("setup_cost"):
            return bool({"per", "/"} & {*words_of(f"{self.column.header} {self.column.unit}")})
        return not self.fault and bool(self.unit.each or self._is_share().any())

    def _is_share(self) -> np.ndarray:
        """Which of a holding cost's cells are shares of the unit cost, and not money."""
        is_rate = self.meaning.target == "holding_rate" and not self.unit.currency
        as_headed = is_rate or self.unit.percent or self.meaning.is_fraction
        is_money = self.numbers.where(lambda unit: unit.currency)
        return np.asarray((self.numbers.where(lambda unit: unit.percent) | as_headed) & ~is_money)

    def _settle_share(self) -> str:
        """Read 0.25 under "%" as 25%, and a yield of 98 as 98%, if the whole column agrees."""
        target, values = self.meaning.target, self.numbers.values
        if target not in _USUAL_SHARES or not self.meaning.is_guess:
            return ""
        rows = (values > 0) & ~self.numbers.where(lambda unit: unit.percent)
        rows &= self._is_share() if target in HOLDING_COSTS else True
        (low, high), factor = _USUAL_SHARES[target], 100 if self.unit.percent else 0.01
        other = values[rows] * factor
        if not rows.any() or not ((other >= low) & (other <= high * (1 + 1e-12))).all():
            return ""
        if self.unit.percent and (values[rows] >= 0.01).any():
            return ""
        values[rows] = other
        return "as fractions, so that 0.25 is 25%" if self.unit.percent else "as percentages"

    @np.errstate(all="ignore")
    def _derive(self, known: Known) -> None:
        """From a stand-in, or a share of the unit cost, to the field itself."""
        target, numbers = self.meaning.target, self.numbers
        if target in HOLDING_COSTS:
            self._multiply(self._is_share(), known["price"], "unit_cost")
        elif target in ("beta1", "beta2"):
            numbers.values += 1
            base = "setup_cost" if target == "beta1" else "unit_cost"
            self._multiply(np.True_, known[base], base)
        elif target in ("mtbf", "time_per_piece"):
            # A time of 0 is a cell that nobody filled in, and not an instant machine.
            numbers.values = np.where(numbers.values == 0, 0, 1 / numbers.values)
        elif target == "yield":
            numbers.values = np.round(1 - numbers.values, 15)
        elif target == "x":
            numbers.values /= 2
        elif target == "scrap_rate":
            self.scrapped, defects = numbers.values, known["defect_rate"]
            is_all = np.isnan(defects) | np.isclose(self.scrapped, defects, rtol=1e-9, atol=0)
            share = np.where(is_all, 1, self.scrapped / defects)
            numbers.values = np.where(self.scrapped > 0, share, self.scrapped)
        if target in SPEEDS and self.unit.role is Role.PER_PIECE:
            numbers.values[np.isinf(numbers.values)] = 0

    def _multiply(self, rows: np.ndarray | np.bool_, base: np.ndarray, name: str) -> None:
        values = self.numbers.values
        rows = rows & ~np.isnan(values)
        values[rows] *= base[rows]
        for row in np.flatnonzero(rows & np.isnan(values)).tolist():
            typed = self.typed(row)
            reason = f"{self.gives[0]} is {typed!r}, relative to {name}; {name} must be given"
            self.numbers.bad[row] = Unreadable(f"{typed} of {name}", reason)

    def implausible_rows(self, known: Known) -> Iterator[tuple[Implausible, np.ndarray]]:
        """Each rule of plausibility that some items with demand break, and which items."""
        is_total = self.may_be_total and self.meaning.is_guess and not self.is_per_unit()
        has_own_rule = any(self.meaning.target in rule.fields for rule in IMPLAUSIBLE)
        name = self.meaning.target if has_own_rule else self.gives[0]
        for rule in (*IMPLAUSIBLE, *_TOTALS * is_total):
            if name in rule.fields:
                rows = rule.test(self.stated_values, known) & (known["demand_rate"] != 0)
                if rows.any():
                    yield rule, np.flatnonzero(rows)

    def is_guess(self, row: int) -> bool:
        """Whether we, and not the user, chose this cell's unit."""
        unit = self.numbers.units.get(row, Unit())
        if not self.meaning.is_guess or unit or self.meaning.target in SIZES:
            return False
        if self.gives[0] in HOLDING_COSTS:
            return not (self.unit.each and (self.unit.currency or unit.currency))
        is_vague = self.meaning.target in SPEEDS and self.unit.role is Role.BARE
        return is_vague or not self.unit or self.meaning.target in ("yield", "time_per_piece")

    def has_no_supplier_at(self, rows: np.ndarray, rule: Implausible) -> bool:
        """Under a header that we guessed, a price of 0 means that there is no supplier."""
        if rule is not FREE_SUPPLIER or not self.meaning.is_guess:
            return False
        self.numbers.values[rows] = np.nan
        return True

    def advice(self, rule: Implausible) -> str:
        target = self.meaning.target
        meant = [text.format(target) for text in rule.meant]
        if target in ("yield", "holding_rate") or self.unit.percent:
            meant = [f"{target} (%)", f"{target} (fraction)"]
            meant += ["holding_cost (money per unit per year)"] * (target == "holding_rate")
        elif target == "time_per_piece":
            meant = [f"{target} ({unit})" for unit in ("seconds", "minutes", "hours")]
        first, *others = meant
        more = f", or likewise {' or '.join(others)}" if others else ""
        return f"{flag('column', f'{self.handle}={first}')}{more}"


def with_unit_cells(source: Source, units: Column) -> Source:
    """A source whose cells are joined to those of a column that gives each item's unit."""
    pairs = zip(source.column.cells.tolist(), units.cells.tolist(), strict=True)
    joined = [as_text(cell) and f"{as_text(cell)} {as_text(unit)}".strip() for cell, unit in pairs]
    cells = type(source.column.cells)(joined)
    return replace(source, column=replace(source.column, cells=cells))
