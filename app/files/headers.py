"""Which field a header names, and in what unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from hybridlot.files.units import Unit, unit_of
from hybridlot.formulations.names import MEANINGS, key_of, words_of

# In order of preference, where a file has several.
_NAME_KEYS = """name itemname item sku productname product partname partnumber partno part itemcode
itemnumber itemno itemid productcode productid skucode skuid article material id code""".split()  # noqa: SIM905
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_LONGEST = 120


@dataclass(frozen=True)
class Meaning:
    """`unit` is None where the header names a field but its unit is not understood."""

    target: str
    unit: Unit | None
    key: str


def name_rank(header: str) -> int | None:
    key = key_of(header)
    return _NAME_KEYS.index(key) if key in _NAME_KEYS else None


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """The longest run of words that names a field, if the other words are only a unit."""
    if len(header) > _LONGEST or not any(letter.isalpha() for letter in header):
        return None
    if (key := key_of(header)) in MEANINGS:
        return Meaning(MEANINGS[key], Unit(), key)
    words, aside = (
        words_of(_BRACKETS.sub(" ", header)),
        words_of(" ".join(_BRACKETS.findall(header))),
    )
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            key = "".join(words[start : start + length])
            if (target := MEANINGS.get(key)) is None:
                continue
            before, after = words[:start], words[start + length :]
            if (unit := unit_of([*before, *after, *aside], target)) is not None:
                return Meaning(target, unit, key)
            states_unit = not after or after[0] in ("per", "/", "in")
            if states_unit and unit_of(before, target) is not None and len(key) > 2:
                return Meaning(target, None, key)
    return None


def fields_named(cells: list[object]) -> set[str]:
    meanings = (meaning_of(cell.strip()) for cell in cells if isinstance(cell, str))
    return {meaning.target for meaning in meanings if meaning}
