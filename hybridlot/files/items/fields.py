"""Choosing each field's column, checking that its values are plausible, and filling its gaps."""

from copy import copy
from dataclasses import replace

import numpy as np

from hybridlot.files.instructions import flag
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.doubts import doubt_about, warn_of_two_conventions
from hybridlot.files.items.size_rules import both_rules
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.numbers import Placeholder
from hybridlot.files.vocabulary.targets import QUALIFIERS, SIZES, TARGETS
from hybridlot.files.vocabulary.units import PACKS, Unit, per_year
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.plausibility import FREE_SUPPLIER
from hybridlot.solvers.table import Unreadable

# The others may be stated relative to these.
_FIRST = ("demand_rate", *QUALIFIERS, "unit_cost", "setup_cost", "outsourced_unit_cost")
_MAKING = ("production_rate", "setup_cost")
_NO_NUMBER = r"(?i)^[$€£ ]*([-–—]+|#?n[/.]?a\.?|none|nil|null|0[.,]0+)[$€£ ]*$"


class FieldReader:
    """Puts each field that the file or --set gives in the context. `chosen` has its source."""

    def __init__(self, context: FileContext) -> None:
        self._context, self._sheet = context, context.sheet
        self._fields = {n: TARGETS[n].field for n in QUALIFIERS} | context.vocabulary.fields
        self._numbers, self._known = context.numbers, context.known
        self.chosen: dict[str, Source] = {}
        self.joined: list[Source] = []  # further columns that are read, such as a second rule

    def read(self, sources: list[Source]) -> None:
        context, known = self._context, self._known
        only_bought = _only_bought([each for each in sources if not each.is_set], context.size)
        for name in dict.fromkeys([*_FIRST, *self._fields]):
            own = [each for each in sources if name in each.target.gives]
            if source := self._choose(name, [each for each in own if not each.is_set]):
                self.chosen[name], self._numbers[name] = source, source.numbers
                if name == source.gives:
                    self._sheet.notes += source.notes
                    self._check(source)
            for default in (each for each in own if each.is_set):
                self._fill(name, default, ~only_bought if name in _MAKING else np.True_)
            if name == "demand_rate" and own:
                self._learn_from_demand(source or own[-1], sources)
            if name == "scrap_share":
                self._count_scrap_as_defects([s for s in own if s is source or s.is_set])
            if name == "holding_rate":
                self._keep_holding_rates([each for each in sources if each.gives == "holding_cost"])
            if name in self._numbers:
                known[name] = self._numbers[name].values
            if name in ("unit_cost", "outsourced_unit_cost"):
                made, bought = known["unit_cost"], known["outsourced_unit_cost"]
                known["price"] = np.where((made > 0) | np.isnan(bought), made, bought)
        for name in self._numbers:
            self._clear_placeholders(name, only_bought)
        self._refuse_mixed_currencies()
        warn_of_two_conventions(dict.fromkeys(self.chosen.values()), self._sheet)

    def _learn_from_demand(self, demand: Source, sources: list[Source]) -> None:
        def periods(unit: Unit) -> float:  # a scale may or may not hold for the deviation too
            count = per_year(unit.period, context.instructions) if unit.period else np.nan
            return count / unit.per if unit.scale == 1 else np.nan

        context, pack = self._context, demand.unit.measure
        context.known["demand_periods"] = demand.each(periods, demand.unit)
        context.measures = demand.each(lambda unit: unit.measure or "piece", demand.unit)
        costs = [each.unit.measure for each in sources if each.name.endswith("_cost")]
        if pack in PACKS and not demand.is_instructed and pack not in costs:
            raise InputError(
                f"{demand.column.label}: its unit is not understood, as no cost is stated per "
                f"{pack}. If the costs are per {pack} too, give {demand.to_read()}"
            )

    def _choose(self, name: str, sources: list[Source]) -> Source | None:
        """The one column that makes most sense as this field. A tie is refused."""
        for source in (each for each in sources if each.gives == name):
            source.read(self._context)
        if not (sources := [source for source in sources if not self._is_doubted(source)]):
            return None
        ranks = [self._rank(source) for source in sources] if sources[1:] else [()]
        best, *tied = (sources[at] for at, rank in enumerate(ranks) if rank == max(ranks))
        if best.fault:
            raise InputError(best.fault)
        if name in SIZES and best.is_tentative:
            for other in (each for each in sources if each is not best):
                best.numbers.values = both_rules(name, best.numbers.values, other.numbers.values)
                best.notes += [f"{other.column.label} is read as {name} too, and both rules hold"]
                self.joined.append(other)
            return best
        for other in tied:
            if _agree(best, other):
                continue
            if best.is_tentative:
                doubt = f"{other.column.label} also gives {name}, and they differ"
                best.pass_through(self._context, f"{doubt}; give {other.to_read()} to read that")
                return None
            raise InputError(
                f"{best.column.label} and {other.column.label} both give {name}; give "
                f"{other.to_ignore} to read the first, or {best.to_ignore} to read the second"
            )
        self._sheet.notes += [
            f"{other.column.label} is not read, as {best.column.label} gives {name}"
            for other in sources
            if other is not best and not self._is_also_a_parameter(other)
        ]
        return best

    def _is_doubted(self, source: Source) -> bool:
        if doubt := doubt_about(source, self._context):
            source.pass_through(self._context, doubt)
        return bool(doubt)

    def _count_scrap_as_defects(self, sources: list[Source]) -> None:
        for scrapped in (each.shares for each in sources if each.shares is not None):
            defects = self._context.column("defect_rate")
            values = np.where(np.isnan(defects.values), scrapped, defects.values)
            self._numbers["defect_rate"] = replace(defects, values=values)
            self._known["defect_rate"] = values

    def _is_also_a_parameter(self, source: Source) -> bool:
        return source.name == "holding_rate" and source.name in self._fields

    def _keep_holding_rates(self, sources: list[Source]) -> None:
        """Where holding is a share of the price, price breaks need that share as well."""
        known = self._known
        for source in sources:
            if source.shares is not None and not np.isnan(source.shares).all():
                rates = self._context.column("holding_rate").values
                is_used = np.isclose(source.shares * known["price"], known["holding_cost"])
                rows = np.isnan(rates) & (is_used | self._is_also_a_parameter(source))
                rates[rows] = source.shares[rows]
            self.joined += [source] * self._is_also_a_parameter(source)

    def _rank(self, source: Source) -> tuple[int, ...]:
        is_sound = not source.fault and not np.isnan(source.numbers.values).all()
        implausible = source.implausible_rows(self._known) if is_sound else ()
        return (
            source.is_instructed,
            bool(self._context.results) and not source.meaning.is_guess,
            not source.is_tentative,
            is_sound,
            not any(source.is_guess(r[0]) for rule, r in implausible if rule is not FREE_SUPPLIER),
            not source.column.among_results,
            source.gives == "holding_cost" and source.is_per_unit(),
            source.meaning.certainty,
        )

    def _check(self, source: Source, among: np.ndarray | None = None) -> None:
        """Refuse an implausible value if we guessed its unit, and warn of it otherwise."""
        name, sheet = source.gives, self._sheet
        stated = source.name if source.name == "scrap_rate" else name
        for rule, rows in source.implausible_rows(self._known):
            if not len(rows := rows if among is None else rows[among[rows]]):
                continue
            if rule is FREE_SUPPLIER and source.meaning.is_guess:
                source.numbers.values[rows] = np.nan
                what = f"a price of 0 in {source.column.label} is read as no supplier"
                sheet.note(self._context.among(rows), what)
                continue
            guessed = next((row for row in rows.tolist() if source.is_guess(row)), None)
            row = rows[0] if guessed is None else guessed
            finding = (
                f"{sheet.places[row]}{f' and {len(rows) - 1:,} more' * (len(rows) > 1)}, "
                f"{source.column.label}: {source.typed(row)} gives {stated} = "
                f"{shown(source.stated_values[row])} ({self._fields[name].unit}), which is "
                f"{rule.wording}"
            )
            is_erratic = name == "demand_std" and not rule.if_guessed  # as a few slow items are
            if guessed is not None and not (is_erratic and 2 * len(rows) <= self._context.size):
                raise InputError(
                    f"{finding}. State the column's unit with {source.advice(rule)}; if it is "
                    f"something else, such as a total, give {source.to_ignore} --set {name}=VALUE"
                )
            if rule is FREE_SUPPLIER:
                mend = "leave the cell empty if there is no supplier"
            elif among is None:
                mend = f"if it is in another unit, give {source.advice(rule)}"
            else:
                mend = "if it is in another unit, write that after the number"
            sheet.warnings.append(f"{finding}. It is solved as written; {mend}")

    def _fill(self, name: str, default: Source, allowed: np.ndarray | np.bool_) -> None:
        if name == default.gives:  # a value that is typed in a shell has its own decimal mark
            context = copy(self._context)
            context.convention = replace(context.convention, shown=frozenset(), delimiter=",")
            default.read(context)
        setting, given = flag("set", f"{default.column.handle}={default.typed(0)}"), default.numbers
        values, field = given.values[~np.isnan(given.values)], self._fields[name]
        refused = values[~field.range.allows(values) & ((values != 0) | (name != "demand_rate"))]
        if default.fault or not values.size or refused.size:
            why = default.fault or next((cell.reason for cell in given.bad.values()), "")
            raise InputError(f"{setting}: {why or field.range.complaint(name, refused[0])}")
        own = self._context.column(name)
        empty = np.isnan(own.values) & allowed
        empty[[row for row in own.bad if row not in own.placeholders]] = False
        if name == "outsourced_unit_cost" and name in self.chosen:  # the rest say "no supplier"
            empty &= self.chosen[name].column.cells.blank
        own.values[empty] = given.values[empty]
        for row in [row for row in own.bad if empty[row]]:
            del own.bad[row], own.placeholders[row]
        own.bad |= {row: cell for row, cell in given.bad.items() if empty[row]}
        if count := int(empty.sum()):
            self._sheet.notes.append(
                f"{setting} fills {count:,} empty cell{'s' * (count > 1)} of {name}, "
                f"{'the first ' * bool(values.min() < values.max())}with "
                f"{shown(given.values[np.argmax(empty)])}{field.unit and f' ({field.unit})'}"
            )
        elif not self._is_also_a_parameter(default):
            self._sheet.warnings.append(f"{setting} changes nothing, as no {name} is empty")
        self._check(default, empty)

    def _clear_placeholders(self, name: str, only_bought: np.ndarray) -> None:
        """A dash or "n/a" is an empty cell wherever that has only one meaning."""
        numbers, field, source = self._numbers[name], self._fields[name], self.chosen.get(name)
        unused = {"making": only_bought, "buying": np.isnan(self._known["outsourced_unit_cost"])}
        harmless = set() if field.required or field.copies else {Placeholder.NOTHING}
        if name in (*SIZES, "outsourced_unit_cost") or (source and source.is_tentative):
            harmless.add(Placeholder.NOT_FOUND)
        is_unused = unused.get(field.concerns or "") if name != "outsourced_unit_cost" else None
        rows = [
            row
            for row, kind in numbers.placeholders.items()
            if kind in harmless or (is_unused is not None and is_unused[row])
        ]
        if name == "demand_rate":
            numbers.values[rows := numbers.dashes()] = 0
        if name in _MAKING:
            numbers.values[only_bought & (numbers.values == 0)] = np.nan
        for row in rows:
            del numbers.bad[row], numbers.placeholders[row]
        if rows and source and name == source.gives:
            meaning = {"outsourced_unit_cost": "no supplier", "demand_rate": "no demand"}
            what = f"in {source.column.label} is read as {meaning.get(name, 'an empty cell')}"
            self._sheet.note(self._context.among(rows), f"{source.typed(rows[0])!r} {what}")

    def _refuse_mixed_currencies(self) -> None:
        units = (u for s in self.chosen.values() for u in (s.unit, *s.numbers.units.values()))
        if len({unit.currency for unit in units} - {None}) < 2:
            return
        first: dict[int, tuple[str, str]] = {}
        for name, source in self.chosen.items():
            numbers = source.numbers
            stated = source.each(lambda unit: unit.currency or "", source.unit)
            for row in np.flatnonzero((stated != "") & ~np.isnan(numbers.values)).tolist():
                other, its_currency = first.setdefault(row, (name, currency := stated[row]))
                if currency != its_currency:
                    numbers.bad[row] = Unreadable(
                        f"{shown(numbers.values[row])} (in {currency}?)",
                        f"{name} is in {currency} and {other} in {its_currency}; "
                        "an item's costs must be in one currency",
                    )


def _agree(first: Source, second: Source) -> bool:
    """Whether two columns state one thing in two ways, or are one merged cell."""
    ways = [(each.target, each.unit) for each in (first, second)]
    values = first.numbers.values, second.numbers.values
    if ways[0] == ways[1] and first.numbers.units == second.numbers.units:
        return first.column.header == second.column.header and np.array_equal(*values, True)
    return np.allclose(*values, rtol=5e-3, atol=0, equal_nan=True)


def _only_bought(sources: list[Source], size: int) -> np.ndarray:
    """Items with a cost of buying, in a table with speeds, that have no speed or setup cost."""

    def filled(*names: str) -> np.ndarray:
        columns = [each.column.cells for each in sources if each.gives in names]
        says = [~c.blank & (c.plain_numbers != 0) & ~c.matches(_NO_NUMBER) for c in columns]
        return np.asarray(np.any([np.zeros(size, dtype=bool), *says], axis=0))

    if not any(each.gives == "production_rate" for each in sources):
        return np.zeros(size, dtype=bool)
    return np.asarray(filled("outsourced_unit_cost", "outsourced_setup_cost") & ~filled(*_MAKING))
