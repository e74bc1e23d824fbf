"""One column as the source of a field: its values, and which of them are implausible."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hybridlot.files.cells import as_text
from hybridlot.files.grid.sheet import Column
from hybridlot.files.instructions import flag
from hybridlot.files.items.columns import UnitNeeded, read_numbers
from hybridlot.files.items.context import FileContext, Numbers
from hybridlot.files.vocabulary.headers import Certainty, Meaning, unit_apart
from hybridlot.files.vocabulary.synonyms import words_of
from hybridlot.files.vocabulary.targets import QUALIFIERS, SIZES
from hybridlot.files.vocabulary.units import Role, Unit, Unsettled, conversion
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.plausibility import IMPLAUSIBLE, TOTALS, Implausible, Known
from hybridlot.solvers.table import Unreadable

# The least that these shares usually are, which tells fractions from percentages.
_LEAST_SHARES = {"yield": 0.5, "service_level": 0.5, "holding": 0.05}
_NO_UNIT = Unit()
_UNITS_TO_TRY = {
    "time_per_piece": "seconds, minutes or hours",
    "demand_rate": "per year, per month, per 2 weeks or thousands per year",
    "demand_std": "per day, per week, per month or per year",
    "years": "minutes, hours, days or years",
    "units per year": "per hour, per 8 hours, per year or minutes per piece",
    "money per unit per year": "money per unit per year, per month or %",
    "share": "fractions of 1",
}


@dataclass(eq=False)
class Source:
    """`read` fills `numbers`, or else `fault`."""

    column: Column
    meaning: Meaning
    may_be_total: bool = False
    qualifier: str = ""  # the column that changes the meaning of this one, if the file has it
    fault: str = ""
    rescaled: str = ""  # how its shares are read, if not as its header suggests
    numbers: Numbers = field(default_factory=lambda: Numbers(np.empty(0)))
    notes: list[str] = field(default_factory=list)
    shares: np.ndarray | None = None  # a scrap or holding rate, before it gave its field

    def __post_init__(self) -> None:
        self.target, self.name = self.meaning.target, self.meaning.target.name
        self.unit = _NO_UNIT if self.meaning.unit is None else self.meaning.unit
        self.gives, self.is_set = self.target.gives[0], self.column.place == "--set"
        self.is_instructed = self.meaning.certainty is Certainty.INSTRUCTED
        self.to_ignore = flag("ignore", self.column.handle)
        # Only we take it for a plant's field, so it is left unread if in doubt.
        is_guess = self.meaning.is_guess and not self.is_instructed
        self.is_tentative = self.target.field.plant and is_guess
        self.least_share = _LEAST_SHARES.get("holding" if self.target.is_holding else self.name)

    def typed(self, row: int) -> str:
        return as_text(self.column.cells[row])

    def to_read(self, form: str = "{}") -> str:
        """The flag that has this column read as `form`, in which {} is what it looks like."""
        return flag("column", f"{self.column.handle}={form.format(self.name)}")

    @property
    def stated_values(self) -> np.ndarray:
        return self.numbers.values if self.shares is None or self.target.is_holding else self.shares

    def pass_through(self, context: FileContext, doubt: str) -> None:
        doubt += "" if self.to_ignore in doubt else f". {self.to_ignore} silences this"
        context.sheet.warnings.append(f"{self.column.label} is passed through unread: {doubt}")

    def each(self, about: Callable[[Unit], float | str], header: Unit = _NO_UNIT) -> np.ndarray:
        """Something about each cell's own unit, as it is completed by `header`."""
        units = self.numbers.units
        said = np.array([about(header), *(about(unit.within(header)) for unit in units.values())])
        which = np.zeros(len(self.numbers.values), dtype=int)
        which[list(units)] = np.arange(1, len(said))
        return np.asarray(said[which])

    def read(self, context: FileContext) -> None:
        name, label, places = self.name, self.column.label, context.sheet.places
        try:
            self.unit = self._whole_unit()
            self.numbers = read_numbers(self.column.cells, self.target, self.unit, context)
            self._check_units(context)
            how = self._take_demands_period(context) if name == "demand_std" else ""
        except Unsettled as error:
            self.fault = f"{error.place}, " * bool(error.place) + f"{label}: {error}"
            return
        except InputError as error:
            own = self.target.field.unit
            example = _UNITS_TO_TRY.get(name) or _UNITS_TO_TRY.get(own, own or "its own")
            fault = (
                f"{label} looks like {name}, but {error}. If it is, give "
                f"{self.to_read('{} (UNIT)')}, with a UNIT such as {example}; if it is something "
                f"else, give {self.to_ignore}"
            )
            self.fault = str(error) if self.is_set else fault
            return
        self._settle_share()
        how = how or self.rescaled or conversion(self.unit, self.target, context.instructions).words
        if self.meaning.is_fraction and self.target.is_holding and not self.unit.percent:
            how = ", ".join(filter(None, ("a share of unit_cost", how)))
        self._derive(context.known)
        is_explained = self.target.stands_for or name in QUALIFIERS
        if self.column.header != name or how or is_explained:
            own = self.target.field.unit.replace("share", "fractions of 1")
            how = how or f"in {own}" * (bool(own) and (not is_explained or name == "mtbf"))
            what = self.target.field.meaning if is_explained else name
            self.notes.insert(0, f"{label} is read as {what}{how and f', {how}'}")
        for how, (row, *more) in self.numbers.readings.items():
            if row not in self.numbers.bad:
                self.notes.append(
                    f"{places[row]}, {label}: {self.typed(row)!r} is read as "
                    f"{shown(self.stated_values[row])}{how and f' ({how})'}"
                    + (f", and {len(more):,} more likewise" if more else "")
                )

    def _whole_unit(self) -> Unit:
        """The header's unit, with what a second header row adds, unless the user gave one."""
        is_told, text = self.is_instructed and not self.meaning.is_guess, self.column.unit
        apart = Unit() if is_told else unit_apart(text, self.target)
        if self.meaning.unit is None or apart is None:
            raise InputError(f"its unit {f'{text!r} ' * (apart is None)}is not understood")
        return apart.within(self.meaning.unit)

    def _check_units(self, context: FileContext) -> None:
        values, is_setup = self.numbers.values, self.name == "setup_time" and self.is_tentative
        if is_setup and self.unit.each:
            raise UnitNeeded("it is stated per piece")
        if (is_setup or self.name == "time_per_piece") and not self.unit.period:
            is_bare = ~np.isnan(values) & ~self.each(lambda unit: bool(unit.period))
            if (is_bare & ((values != 0) | (not is_setup))).any():
                raise UnitNeeded("it does not say in what unit of time")
        if self.name == "demand_rate" or self.is_instructed:
            return
        measures, demands = self.each(lambda unit: unit.measure, self.unit), context.measures
        clashes = (measures != "") & (measures != demands) & ~np.isnan(values)
        for row in np.flatnonzero(clashes).tolist():
            clash = f"it counts by the {measures[row]}, and the demand by the {demands[row]}"
            if self.unit.measure:
                raise UnitNeeded(clash)
            reason = f"{self.name} is {self.typed(row)!r}; {clash}"
            self.numbers.bad[row], values[row] = Unreadable(self.typed(row), reason), np.nan

    def _take_demands_period(self, context: FileContext) -> str:
        """A standard deviation with no period of its own has that of the demand."""
        values, counts = self.numbers.values, context.known["demand_periods"]
        rows = (values > 0) & ~self.each(lambda unit: bool(unit.period), self.unit)
        if self.is_set or not rows.any() or (self.is_instructed and not self.meaning.is_guess):
            return ""
        if self.meaning.is_guess and np.isnan(counts[rows]).any():
            raise UnitNeeded("neither it nor the demand's header settles what period it is for")
        values[rows] *= np.sqrt(counts := np.nan_to_num(counts[rows], nan=1))
        return (
            f"for the same period as the demand, so multiplied by the root of {counts.max():,.10g} "
            f"{'or less ' * bool(np.ptp(counts))}to give a year"
        ) * bool((counts != 1).any())

    def is_per_unit(self) -> bool:
        """Whether a cost shows that it is no total."""
        if self.gives.endswith("setup_cost"):
            return bool({"per", "/"} & {*words_of(f"{self.column.header} {self.column.unit}")})
        return not self.fault and bool(self.unit.each or self._is_share().any())

    def _is_share(self) -> np.ndarray:
        """Which of a holding cost's cells are shares of the unit cost, and not money."""
        is_rate = self.name == "holding_rate" and not self.unit.currency
        as_headed = is_rate or self.unit.percent or self.meaning.is_fraction
        return self.each(lambda unit: (unit.percent or as_headed) and not unit.currency)

    def _settle_share(self) -> None:
        """Read 0.25 under "%" as 25%, and a yield of 98 as 98%, if the whole column agrees."""
        if not self.least_share or not (self.meaning.is_guess or self.name == "service_level"):
            return
        values, percent = self.numbers.values, self.unit.percent
        rows = (values > 0) & ~self.each(lambda unit: unit.percent)
        rows &= self._is_share() if self.target.is_holding else True
        other = values[rows] * (100 if percent else 0.01)
        fits = (other >= self.least_share) & (other < 1 if percent else other <= 1 + 1e-12)
        if self.name == "service_level":  # no cell fits both ways, so each is read by itself
            rows[rows], other, fits = fits, other[fits], fits[fits]
        if rows.any() and fits.all():
            values[rows] = other
            self.rescaled = "as fractions, so that 0.25 is 25%" if percent else "as percentages"

    def _derive(self, known: Known) -> None:
        """From a stand-in, a share of the unit cost or a price for many, to the field itself."""
        stand_in, numbers = self.name if self.target.stands_for else "", self.numbers
        if self.target.is_holding:
            self.shares = np.where(self._is_share(), numbers.values, np.nan)
            self._multiply(self._is_share(), known["price"], "unit_cost")
        elif stand_in in ("beta1", "beta2"):
            numbers.values += 1
            base = "setup_cost" if stand_in == "beta1" else "unit_cost"
            self._multiply(np.True_, known[base], base)
        elif stand_in in ("mtbf", "time_per_piece"):
            # A time of 0 is a cell that nobody filled in, and not an instant machine.
            numbers.values = np.where(numbers.values == 0, 0, 1 / numbers.values)
        elif stand_in == "yield":
            numbers.values = np.round(1 - numbers.values, 15)
        elif stand_in == "x":
            numbers.values /= 2
        elif stand_in == "scrap_rate":
            self.shares, defects = numbers.values, known["defect_rate"]
            is_all = np.isnan(defects) | np.isclose(self.shares, defects, rtol=1e-9, atol=0)
            share = np.where(is_all, 1, self.shares / defects)
            numbers.values = np.where(self.shares > 0, share, self.shares)
        if self.target.is_speed and self.unit.role is Role.PER_PIECE:
            numbers.values[np.isinf(numbers.values)] = 0
        if self.qualifier:
            is_plain = (known[self.qualifier] > 0) & self.each(lambda u: u.per == 1, self.unit)
            count = np.where(is_plain, known[self.qualifier], 1)
            numbers.values *= 1 / count if self.qualifier == "price_unit" else count

    def _multiply(self, rows: np.ndarray | np.bool_, base: np.ndarray, name: str) -> None:
        values = self.numbers.values
        rows = rows & ~np.isnan(values)
        values[rows] *= base[rows]
        for row in np.flatnonzero(rows & np.isnan(values)).tolist():
            typed = self.typed(row)
            reason = (
                f"{self.gives} is {typed!r}, relative to {name}; {name} must be given as a number"
            )
            self.numbers.bad[row] = Unreadable(f"{self.typed(row)} of {name}", reason)

    def implausible_rows(self, known: Known) -> Iterator[tuple[Implausible, np.ndarray]]:
        """Each rule of plausibility that some items with demand break, and which items."""
        is_total = self.may_be_total and self.meaning.is_guess and not self.is_per_unit()
        name = self.name if any(self.name in rule.fields for rule in IMPLAUSIBLE) else self.gives
        for rule in (*IMPLAUSIBLE, *TOTALS * is_total):
            if name in rule.fields and not (rule.if_guessed and not self.is_guess(0)):
                rows = rule.test(self.stated_values, known) & (known["demand_rate"] != 0)
                if rows.any():
                    yield rule, np.flatnonzero(rows)

    def is_guess(self, row: int) -> bool:
        """Whether we, and not the user, chose this cell's unit."""
        unit = self.numbers.units.get(row, Unit())
        if not self.meaning.is_guess or unit or self.name in (*SIZES, "service_level"):
            return False
        if self.name in QUALIFIERS:
            return not self.is_instructed
        if self.target.is_holding:
            return not (self.unit.each and (self.unit.currency or unit.currency))
        is_vague = self.target.is_speed and self.unit.role is Role.BARE
        return is_vague or not self.unit or self.name in ("yield", "time_per_piece")

    def advice(self, rule: Implausible) -> str:
        meant = list(rule.meant)
        if self.name in ("yield", "holding_rate") or self.unit.percent:
            meant = ["{} (%)", "{} (fraction)"]
            meant += ["holding_cost (money per unit per year)"] * (self.name == "holding_rate")
        elif self.name == "time_per_piece":
            meant = ["{} (seconds)", "{} (minutes)", "{} (hours)"]
        others = " or ".join(text.format(self.name) for text in meant[1:])
        return self.to_read(meant[0]) + f", or likewise {others}" * bool(others)
