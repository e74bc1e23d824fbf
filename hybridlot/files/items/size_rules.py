"""Minimums, maximums and multiples: whether each binds the run or the order."""

import math
from fractions import Fraction

import numpy as np

from hybridlot.files.instructions import flag
from hybridlot.files.items.context import FileContext
from hybridlot.files.items.sources import Source
from hybridlot.files.vocabulary.synonyms import OF_EITHER_SOURCE
from hybridlot.formulations.rules import RULE_FIELDS

_RUN, _ORDER = RULE_FIELDS["run"], RULE_FIELDS["order"]
_COUNTERPART = dict(zip((*_ORDER, *_RUN), (*_RUN, *_ORDER), strict=True))


def both_rules(name: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The one rule that says as much as two. NaN and 0 are no rule."""
    first, second = (np.where(each == 0, np.nan, each) for each in (first, second))
    if name.startswith("max"):
        return np.asarray(np.fmin(first, second))
    both = np.fmax(first, second)
    if name.endswith("multiple"):
        for row in np.flatnonzero(np.isfinite(first + second) & (first != second)).tolist():
            a, b = (Fraction(f"{each[row]:.12g}") for each in (first, second))
            top = math.lcm(a.numerator, b.numerator)
            both[row] = min(Fraction(top, math.gcd(a.denominator, b.denominator)), 1e308)
    return np.asarray(both)


def _names_its_source(source: Source) -> bool:
    """`min_order` and "Supplier MOQ" do. "MOQ" and "Order multiple" are said of made parts too."""
    is_our_name = source.meaning.key == source.gives.replace("_", "")
    return source.meaning.key not in OF_EITHER_SOURCE or (is_our_name and not source.is_tentative)


def settle_rules(context: FileContext, sources: dict[str, Source], no_machine: bool) -> None:
    """Clear each rule of 0, and move a rule to the one source that its item has."""
    numbers, sheet, has = context.numbers, context.sheet, context.has
    if not (given := [name for name in _COUNTERPART if name in numbers]):
        return
    for name in given:
        sheet.note(zeros := numbers[name].values == 0, f"a {name} of 0 is read as no rule")
        numbers[name].values[zeros] = np.nan
    buys = has("outsourced_unit_cost")
    makes = ~buys | has("production_rate") | has("setup_cost")
    for name in given:
        source, other = sources[name], _COUNTERPART[name]
        is_usable = buys if name in _ORDER else makes
        if not (stranded := has(name) & ~is_usable).any():
            continue
        lack = "no supplier's price" if name in _ORDER else "no machine"
        rival = sources.get(other)
        has_rival = rival is not None and not rival.is_set
        stays = _names_its_source(source) or (rival and has_rival and _names_its_source(rival))
        if stays and not no_machine:  # without a machine, each item has just one kind of lot
            if not (has(name) & is_usable).any():
                mend = flag("set", f"{other}=VALUE") if source.is_set else source.to_read(other)
                sheet.warnings.append(
                    f"{name} binds nothing, as each item with one has {lack}; if it is {other}, "
                    f"give {mend}"
                )
            continue
        own, its = numbers[name], context.column(other)
        is_weaker = source.is_set and has_rival  # --set replaces no number
        moved = both_rules(name, own.values, its.values) if has_rival else own.values
        if is_weaker:
            moved = np.where(np.isnan(its.values), own.values, its.values)
        its.values[stranded], own.values[stranded] = moved[stranded], np.nan
        its.bad |= {row: own.bad.pop(row) for row in list(own.bad) if stranded[row]}
        what = f"binds the {'run' if name in _ORDER else 'order'} ({other})"
        if rival and has_rival and not is_weaker:
            what += f", and holds together with {rival.column.label}"
        sheet.note(stranded, f"{lack}, so {source.column.label} {what}")
        if not has(name).any():
            del numbers[name]
            was, now = (f"{source.column.label} is read as {each}" for each in (name, other))
            sheet.notes[:] = [note.replace(was, now) for note in sheet.notes]
