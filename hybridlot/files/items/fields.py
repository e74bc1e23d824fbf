"""Choosing each field's column, checking that its values are plausible, and filling its gaps."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hybridlot.files.grid.sheet import Sheet
from hybridlot.files.instructions import flag
from hybridlot.files.items.columns import Numbers
from hybridlot.files.items.doubts import doubt_about, passing_warning
from hybridlot.files.items.size_rules import both_rules
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.headers import Certainty
from hybridlot.files.vocabulary.numbers import Convention, Placeholder
from hybridlot.files.vocabulary.synonyms import is_of_plant
from hybridlot.files.vocabulary.units import SIZES, Calendar
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import FIELDS
from hybridlot.formulations.plausibility import FREE_SUPPLIER
from hybridlot.solvers.table import RANGES, Unreadable

# The others may be stated relative to these.
_FIRST = ("demand_rate", "unit_cost", "setup_cost", "outsourced_unit_cost")
_MAKING = ("production_rate", "setup_cost")


class Fields:
    """`numbers` holds each field that the file or --set gives, and `chosen` its source."""

    def __init__(self, sheet: Sheet, convention: Convention, calendar: Calendar) -> None:
        self._sheet, self._convention, self._calendar = sheet, convention, calendar
        self._size = len(sheet.places)
        self.numbers: dict[str, Numbers] = {}
        self.chosen: dict[str, Source] = {}
        self.joined: list[Source] = []  # further columns of rules, which hold as well
        self.known: dict[str, np.ndarray] = defaultdict(lambda: np.full(self._size, np.nan))

    def read(self, sources: list[Source], defaults: list[Source]) -> None:
        only_bought = _only_bought(sources, self._size)
        for name in dict.fromkeys([*_FIRST, *RANGES]):
            if source := self._choose(name, [each for each in sources if name in each.gives]):
                self.chosen[name], self.numbers[name] = source, source.numbers
                if name == source.gives[0]:
                    self._sheet.notes += source.notes
                    self._check(source)
            for default in [each for each in defaults if name in each.gives]:
                self._fill(name, default, ~only_bought if name in _MAKING else np.True_)
            if name == "scrap_share":
                self._count_scrap_as_defects([*filter(None, [source]), *defaults])
            if name in self.numbers:
                self.known[name] = self.numbers[name].values
            if name in ("unit_cost", "outsourced_unit_cost"):
                made, bought = self.known["unit_cost"], self.known["outsourced_unit_cost"]
                self.known["price"] = np.where((made > 0) | np.isnan(bought), made, bought)
        self._clear_placeholders(only_bought)
        self._refuse_mixed_currencies()

    def _read(self, source: Source, convention: Convention) -> None:
        if not source.fault and not len(source.numbers.values):
            source.read(self._sheet.places, convention, self._calendar, self.known)

    def _choose(self, name: str, sources: list[Source]) -> Source | None:
        """The one column that makes most sense as this field. A tie is refused."""
        for source in sources:
            self._read(source, self._convention)
        if not (sources := [source for source in sources if not self._is_doubted(source)]):
            return None
        ranks = [self._rank(source) for source in sources] if sources[1:] else [()]
        best, *tied = (
            each for each, rank in zip(sources, ranks, strict=True) if rank == max(ranks)
        )
        if best.fault:
            raise InputError(best.fault)
        if name in SIZES and best.is_tentative:
            return self._with_all_rules(best, [each for each in sources if each is not best])
        for other in tied:
            if not _agree(best, other):
                if best.is_tentative:
                    doubt = (
                        f"{other.column.label} also gives {name}, and they differ; give "
                        f"{flag('column', f'{other.handle}={other.meaning.target}')} to read that"
                    )
                    self._sheet.warnings.append(passing_warning(best, doubt))
                    return None
                raise InputError(
                    f"{best.column.label} and {other.column.label} both give {name}; give "
                    f"{flag('ignore', other.handle)} to read the first, or "
                    f"{flag('ignore', best.handle)} to read the second"
                )
        self._sheet.notes += [
            f"{other.column.label} is not read, as {best.column.label} gives {name}"
            for other in sources
            if other is not best
        ]
        return best

    def _is_doubted(self, source: Source) -> bool:
        if not is_of_plant(source.meaning.target):
            return False
        if doubt := doubt_about(source, self._sheet.places, self.known):
            self._sheet.warnings.append(passing_warning(source, doubt))
        return bool(doubt)

    def _with_all_rules(self, best: Source, others: list[Source]) -> Source:
        name, numbers = best.gives[0], best.numbers
        for other in others:
            numbers.values = both_rules(name, numbers.values, other.numbers.values)
            best.notes.append(f"{other.column.label} is read as {name} too, and both rules hold")
        self.joined += others
        return best

    def _count_scrap_as_defects(self, sources: list[Source]) -> None:
        for scrapped in (each.scrapped for each in sources if each.scrapped is not None):
            defects = self.numbers.get("defect_rate", Numbers(self.known["defect_rate"]))
            values = np.where(np.isnan(defects.values), scrapped, defects.values)
            self.numbers["defect_rate"] = replace(defects, values=values)
            self.known["defect_rate"] = values

    def _rank(self, source: Source) -> tuple[int, ...]:
        is_sound = not source.fault and not np.isnan(source.numbers.values).all()
        implausible = source.implausible_rows(self.known) if is_sound else ()
        return (
            source.meaning.certainty is Certainty.INSTRUCTED,
            not source.is_tentative,
            is_sound,
            not any(
                rule is not FREE_SUPPLIER and source.is_guess(rows[0]) for rule, rows in implausible
            ),
            not source.column.among_results,
            source.gives[0] == "holding_cost" and source.is_per_unit(),
            source.meaning.certainty,
        )

    def _check(self, source: Source, among: np.ndarray | None = None) -> None:
        """Refuse an implausible value if we guessed its unit, and warn of it otherwise."""
        name, sheet = source.gives[0], self._sheet
        stated = name if source.scrapped is None else source.meaning.target
        for rule, rows in source.implausible_rows(self.known):
            if not len(rows := rows if among is None else rows[among[rows]]):
                continue
            if source.has_no_supplier_at(rows, rule):
                sheet.notes.append(
                    f"{sheet.where(rows.tolist())}: a price of 0 in {source.column.label} is read "
                    "as no supplier"
                )
                continue
            guessed = next((row for row in rows.tolist() if source.is_guess(row)), None)
            row = rows[0] if guessed is None else guessed
            finding = (
                f"{sheet.places[row]}{f' and {len(rows) - 1:,} more' * (len(rows) > 1)}, "
                f"{source.column.label}: {source.typed(row)} gives {stated} = "
                f"{shown(source.stated_values[row])} ({FIELDS[name].unit}), which is "
                f"{rule.wording}"
            )
            if guessed is not None:
                raise InputError(
                    f"{finding}. State the column's unit with {source.advice(rule)}; if it is "
                    f"something else, such as a total, give {flag('ignore', source.handle)} "
                    f"{flag('set', f'{name}=VALUE')}"
                )
            if rule is FREE_SUPPLIER:
                mend = "leave the cell empty if there is no supplier"
            elif among is None:
                mend = f"if it is in another unit, give {source.advice(rule)}"
            else:
                mend = "if it is in another unit, write that after the number"
            sheet.warnings.append(f"{finding}. It is solved as written; {mend}")

    def _fill(self, name: str, default: Source, allowed: np.ndarray | np.bool_) -> None:
        self._read(default, Convention(self._convention.stated, frozenset(), ","))
        setting, given = flag("set", f"{default.handle}={default.typed(0)}"), default.numbers
        values = given.values[~np.isnan(given.values)]
        refused = values[~RANGES[name].allows(values) & ((values != 0) | (name != "demand_rate"))]
        if default.fault or not values.size or refused.size:
            why = default.fault or next((cell.reason for cell in given.bad.values()), "")
            raise InputError(f"{setting}: {why or RANGES[name].complaint(name, refused[0])}")
        own = self.numbers.setdefault(name, Numbers(np.full(self._size, np.nan)))
        empty = np.isnan(own.values) & allowed
        empty[[row for row in own.bad if row not in own.placeholders]] = False
        if name == "outsourced_unit_cost" and name in self.chosen:  # the rest say "no supplier"
            empty &= self.chosen[name].column.cells.blank
        own.values[empty] = given.values[empty]
        for row in [row for row in own.bad if empty[row]]:
            del own.bad[row], own.placeholders[row]
        own.bad |= {row: cell for row, cell in given.bad.items() if empty[row]}
        if not empty.any():
            self._sheet.warnings.append(f"{setting} changes nothing, as no {name} is empty")
            return
        first = shown(given.values[np.argmax(empty)])
        unit = f" ({FIELDS[name].unit})" if name in FIELDS else ""
        count = int(empty.sum())
        self._sheet.notes.append(
            f"{setting} fills {count:,} empty cell{'s' * (count > 1)} of {name}, "
            f"{'the first ' * bool(values.min() < values.max())}with {first}{unit}"
        )
        self._check(default, empty)

    def _clear_placeholders(self, only_bought: np.ndarray) -> None:
        """A dash or "n/a" is an empty cell wherever that has only one meaning."""
        no_supplier = np.isnan(self.known["outsourced_unit_cost"])
        for name, numbers in self.numbers.items():
            rows = list(self._harmless(name, only_bought, no_supplier))
            for row in rows:
                del numbers.bad[row], numbers.placeholders[row]
            if name in _MAKING:
                numbers.values[only_bought & (numbers.values == 0)] = np.nan
            if name == "demand_rate":
                numbers.values[rows] = 0
            if rows and name == (source := self.chosen[name]).gives[0]:
                meaning = {"outsourced_unit_cost": "no supplier", "demand_rate": "no demand"}
                self._sheet.notes.append(
                    f"{self._sheet.where(rows)}: {source.typed(rows[0])!r} in "
                    f"{source.column.label} is read as {meaning.get(name, 'an empty cell')}"
                )

    def _harmless(
        self, name: str, only_bought: np.ndarray, no_supplier: np.ndarray
    ) -> Iterator[int]:
        field = FIELDS.get(name)
        is_zero_if_empty = field is None or not (field.required or field.copies)
        for row, placeholder in self.numbers[name].placeholders.items():
            if name == "demand_rate":
                is_harmless = not any(map(str.isalpha, self.numbers[name].bad[row]))
                is_harmless &= placeholder is Placeholder.NOTHING
            elif name == "outsourced_unit_cost":
                is_harmless = placeholder is not Placeholder.UNKNOWN
            else:
                source = field.concerns if field else None
                is_unused = {"making": only_bought, "buying": no_supplier}.get(source or "")
                is_harmless = is_unused is not None and is_unused[row]
                is_harmless |= is_zero_if_empty and placeholder is Placeholder.NOTHING
                if name in self.chosen and (name in SIZES or self.chosen[name].is_tentative):
                    is_harmless |= placeholder is Placeholder.NOT_FOUND
            if is_harmless:
                yield row

    def _refuse_mixed_currencies(self) -> None:
        first: dict[int, tuple[str, str]] = {}
        for name, source in self.chosen.items():
            numbers = source.numbers
            stated = {row: unit.currency for row, unit in numbers.units.items() if unit.currency}
            if source.unit.currency and self._has_several_currencies():
                filled = np.flatnonzero(~np.isnan(numbers.values)).tolist()
                stated = dict.fromkeys(filled, source.unit.currency)
            for row, currency in stated.items():
                other, its_currency = first.setdefault(row, (name, currency))
                if currency != its_currency:
                    numbers.bad[row] = Unreadable(
                        f"{shown(numbers.values[row])} (in {currency}?)",
                        f"{name} is in {currency} and {other} in {its_currency}; "
                        "an item's costs must be in one currency",
                    )

    def _has_several_currencies(self) -> bool:
        units = (u for s in self.chosen.values() for u in (s.unit, *s.numbers.units.values()))
        return len({unit.currency for unit in units} - {None}) > 1


def _agree(first: Source, second: Source) -> bool:
    """Whether two columns state one thing in two ways, or are one merged cell."""
    ways = [(each.meaning.target, each.unit) for each in (first, second)]
    values = first.numbers.values, second.numbers.values
    if ways[0] == ways[1] and first.numbers.units == second.numbers.units:
        return first.column.header == second.column.header and np.array_equal(*values, True)
    return np.allclose(*values, rtol=5e-3, atol=0, equal_nan=True)


def _only_bought(sources: list[Source], size: int) -> np.ndarray:
    """Items with a cost of buying, in a table with speeds, that have no speed or setup cost."""

    def filled(*names: str) -> np.ndarray:
        columns = [each.column.cells for each in sources if each.gives[0] in names]
        says = [~c.blank & (c.plain_numbers != 0) & ~c.matches(_NO_NUMBER) for c in columns]
        return np.asarray(np.any([np.zeros(size, dtype=bool), *says], axis=0))

    if not any(each.gives[0] == "production_rate" for each in sources):
        return np.zeros(size, dtype=bool)
    return np.asarray(filled("outsourced_unit_cost", "outsourced_setup_cost") & ~filled(*_MAKING))


_NO_NUMBER = r"(?i)^[$€£ ]*([-–—]+|#?n[/.]?a\.?|none|nil|null|0[.,]0+)[$€£ ]*$"
