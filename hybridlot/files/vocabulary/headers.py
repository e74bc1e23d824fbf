"""Which field a header names, and in what unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache

from hybridlot.files.cells import Cell
from hybridlot.files.instructions import Instructions
from hybridlot.files.vocabulary import synonyms, units
from hybridlot.files.vocabulary.synonyms import key_of, words_of
from hybridlot.files.vocabulary.targets import COLUMNS, NAME, QUALIFIERS, TARGETS, Target
from hybridlot.files.vocabulary.units import IN_AN_HOUR, PIECES, Role, Unit, unit_of
from hybridlot.formulations.checks import check_names
from hybridlot.formulations.errors import InputError

# In order of preference, where a file has several.
_NAME_KEYS = """name itemname item sku productname product partname partnumber partno part itemcode
itemnumber itemno itemid productcode productid skucode skuid article material id code""".split()  # noqa: SIM905
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_LONGEST = 120
_STILL_STAND_INS = ("yield", "mtbf", "holding_rate", "time_per_piece")


class Certainty(IntEnum):
    """Of two columns for one field, the more certain is read."""

    LIKELY = 0
    SURE = 1
    INSTRUCTED = 2


@dataclass(frozen=True)
class Meaning:
    """`unit` is None where the header names a field but its unit is not understood."""

    target: Target
    key: str
    certainty: Certainty
    unit: Unit | None = None
    is_guess: bool = True  # False if the user wrote our own name, or told us the unit
    is_fraction: bool = False  # the header says so, which makes a holding cost a share


def name_rank(header: str) -> int | None:
    return _NAME_KEYS.index(key) if (key := key_of(header)) in _NAME_KEYS else None


class Vocabulary:
    """The meanings of headers, with the caller's instructions first.

    An instruction names a column by its header, in any case or spacing, or by its place.
    """

    def __init__(self, instructions: Instructions) -> None:
        self.instructions = instructions
        self.fields = COLUMNS | dict(instructions.parameters)  # what the table of items can have
        self._parameters = {
            name: Target(name, field, is_parameter=True)
            for name, field in instructions.parameters.items()
            if name != "holding_rate"  # which is read where it stands in for holding_cost
        }
        targets = TARGETS | self._parameters
        self.sure = {key_of(name): name for name in self._parameters} | synonyms.MEANINGS
        self.sure |= {key: name for key, name in synonyms.PARAMETERS.items() if name in targets}
        self._by_key = {
            key: Meaning(targets[name], key, certainty)
            for certainty, names in zip(Certainty, (synonyms.LIKELY, self.sure), strict=False)
            for key, name in names.items()
            if name in targets
        }
        self.as_written = cache(self._as_written)
        self.kept = {loosely(row): row for row in instructions.keep}
        self.ignored = {loosely(header): header for header in instructions.ignore}
        self.renamed = {loosely(header): header for header in instructions.columns}
        self._told = {
            loosely(header): Meaning(NAME, "name", Certainty.INSTRUCTED, Unit())
            if field.strip().lower() == "name"
            else self.named_field(field, "--column")
            for header, field in instructions.columns.items()
        }
        self.settings = {name: self.named_field(name, "--set") for name in instructions.defaults}
        for both in self.ignored.keys() & self.renamed.keys():
            raise InputError(f"{self.ignored[both]!r} is given to both --column and --ignore")

    def ignores(self, header: str, place: str = "") -> bool:
        return bool(self.ignored) and not self.ignored.keys().isdisjoint(names_of(header, place))

    def meaning(self, header: str, place: str = "") -> Meaning | None:
        if self.ignores(header, place):
            return None
        names, own = names_of(header, place) if self._told else [], self.as_written(header)
        told = next((self._told[name] for name in names if name in self._told), None)
        if told is None or not told.is_guess or told.target.name in (NAME.name, *QUALIFIERS):
            return told or own
        # "Monthly sales" is still per month, a yield is no defect rate, and a rate is no money.
        if own and own.target.name in _STILL_STAND_INS and told.target.name in own.target.gives:
            return replace(own, certainty=Certainty.INSTRUCTED, is_guess=True)
        unit = unit_of(_own_words(header, told.target), leniently=True)
        is_money = unit is None or unit.currency or unit.each
        is_rate = "rate" in words_of(header) and not is_money
        return replace(told, unit=unit, is_fraction=is_rate or _says_share(header))

    def fields_named(self, cells: Iterable[Cell]) -> int:
        """How many fields a line of labels names. One letter alone may be anything."""
        texts = (cell.strip() for cell in cells if isinstance(cell, str))
        meanings = [m for text in texts if (m := self.meaning(text) or self.as_written(text))]
        targets = {meaning.target.name for meaning in meanings} - {"name", *QUALIFIERS}
        are_letters = all(len(meaning.key) == 1 for meaning in meanings)
        return 0 if are_letters and len(targets) < 3 else len(targets)

    def named_field(self, text: str, flag: str) -> Meaning:
        """The FIELD of --column or --set, which may have a unit in brackets."""
        if (meaning := self.as_written(text.strip())) is None:
            name = text.partition("(")[0].strip()
            if extension := synonyms.EXTENSION_OF.get(name):
                raise InputError(f"{flag} has {name}, which is read only under --with {extension}")
            if name not in self.fields and (own := ", ".join(self.instructions.parameters)):
                raise InputError(f"{flag} has {name!r}, which is no field, nor one of {own}")
            check_names([name], self.fields)
        if meaning is None or meaning.unit is None or "(UNIT)" in text:
            raise InputError(
                f"{flag} has {text!r}, whose unit is not understood; write one such as (%), "
                "(per month), (thousands per year), (per 8 hours), (minutes per piece) or (hours)"
            )
        told = replace(meaning, certainty=Certainty.INSTRUCTED, is_fraction=_says_share(text))
        return replace(told, is_guess=not (meaning.unit or "(" in text))

    def _as_written(self, header: str) -> Meaning | None:
        """The longest run of words that names a field, if the other words are only a unit."""
        if len(header) > _LONGEST or not any(letter.isalpha() for letter in header):
            return None
        if (key := key_of(header)) == "cs" and header != "CS":  # a setup or a shortage cost
            return None
        if header in self._parameters:
            return Meaning(self._parameters[header], key, Certainty.SURE, Unit(), is_guess=False)
        if (meaning := self._by_key.get(key)) and key not in synonyms.OF_ONE_PIECE_OR_A_LOT:
            name, field = meaning.target.name, meaning.target.field
            # SETUP_TIME is an ERP's column, whose unit is not ours.
            is_ours = name in COLUMNS and name == (header if field.plant else header.lower())
            is_guess = not is_ours and header != field.symbol
            return replace(meaning, unit=Unit(each="perunit" in key), is_guess=is_guess)
        words = words_of(_BRACKETS.sub(" ", header))
        asides = [words_of(aside) for aside in _BRACKETS.findall(header)]
        for length in range(len(words), 0, -1):
            for start in range(len(words) - length + 1):
                meaning = self._by_key.get(key := "".join(words[start : start + length]))
                if meaning is None or not _may_be_part(meaning, header, len(words)):
                    continue
                before, after = words[:start], words[start + length :]
                is_unit = "min" in before or before[-1:] in (["/"], ["per"])  # as the h of kg/h is
                if is_unit or unit_of(_no_symbol(before, meaning.target)) is None:
                    continue
                rest = [_no_symbol(part, meaning.target) for part in (before, *asides, after)]
                unit = unit_of([word for part in rest for word in part])
                if key in synonyms.OF_ONE_PIECE_OR_A_LOT and not (unit is not None and unit.each):
                    return None
                if key == "ct" and unit is not None and unit.period:  # no symbol, then
                    meaning = self._by_key["cycletime"]
                if key == "setup" and unit and unit.period in IN_AN_HOUR and unit.role != Role.PER:
                    meaning = self._by_key["setuptime"]
                states_unit = not after or after[0] in ("per", "/", "in")
                if unit is not None or (states_unit and len(key) > 2):
                    return replace(meaning, unit=unit, is_fraction=_says_share(header))
        return _speed_by_its_unit(words_of(header))


def _may_be_part(meaning: Meaning, header: str, words: int) -> bool:
    """Whether a name can be meant where it is only a part of its header."""
    if meaning.key == "scrap":  # a count is no share
        return synonyms.COUNTING_WORDS.isdisjoint(words_of(header))
    if meaning.key == "std":  # alone it is "standard"
        unit = unit_of(rest := [word for word in words_of(header) if word != "std"])
        return bool(unit and unit.role is Role.PER) or not synonyms.DEMAND_WORDS.isdisjoint(rest)
    is_letter = len(meaning.key) == 1 and meaning.certainty is Certainty.LIKELY and words > 1
    has_no_unit = meaning.target.name in ("delivery", *QUALIFIERS)  # "Delivery days" is not it
    return not (is_letter or has_no_unit or meaning.key == "cs")


def _says_share(header: str) -> bool:
    return not units.AS_A_SHARE.isdisjoint(words_of(header)) or "(i)" in header.lower()  # h = iC


def _no_symbol(words: list[str], target: Target) -> list[str]:
    """In "Demand (D)" the D is no day, and in "Order cost (S)" the S is no second."""
    name = target.name if target.is_duration else target.gives[0]
    own = key_of(COLUMNS[name].symbol if name in COLUMNS else name)
    symbols = {own, *synonyms.TEXTBOOK_SYMBOLS.get(name, "").split()}
    if name == "demand_rate":  # that of the "last 6 months" is per 6 months
        words = units.SPAN.sub(r"per \1 \2", " ".join(words)).split()
    if name == "setup_time":  # which is always that of one lot
        words = re.sub(r"(\bper|/) (batch|lot|run|changeover)\b", "", " ".join(words)).split()
    pairs = zip(["", *words], words, strict=False)
    return [word for before, word in pairs if word not in symbols or before in ("per", "/")]


def _speed_by_its_unit(words: list[str]) -> Meaning | None:
    """Such as "Pieces per hour" or "Seconds/part"."""
    unit = unit_of(words)
    if unit is None or unit.period not in IN_AN_HOUR or unit.currency or unit.percent:
        return None
    if unit.role is Role.PER_PIECE or unit.measure or words[0] in {*PIECES, "pph", "uph"}:
        return Meaning(TARGETS["production_rate"], "".join(words), Certainty.LIKELY, unit)
    return None


def unit_apart(text: str, target: Target) -> Unit | None:
    """The unit in a second header row, or in a row or column of units."""
    return unit_of(_no_symbol(words_of(text), target))


def _own_words(header: str, target: Target) -> list[str]:
    """A header's words, without those of the name that it has, and without lone letters."""
    words = _no_symbol(words_of(header), target)
    if words[:1] == ["min"] or len(words) == 1 == len(words[0]):
        return words[1:]
    return [word for word in words if word not in ("unit", "units") or word != words[0]]


def loosely(header: str) -> str:
    return " ".join(header.casefold().split())


def names_of(header: str, place: str) -> list[str]:
    """What an instruction may call a column or a row."""
    return [loosely(name) for name in (place, header) if name]
