"""A row of the table of fields, and the ways in which fields can contradict each other."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from hybridlot.formulations.checks import NON_NEGATIVE, Range, shown
from hybridlot.formulations.numbers import Flags, Floats
from hybridlot.formulations.rules import RULE_FIELDS, rule_of


@dataclass(frozen=True)
class Field:
    """Left out, a field is an error, copies another field, takes its first choice, or is 0."""

    symbol: str
    meaning: str
    unit: str
    range: Range = NON_NEGATIVE
    required: bool = False
    copies: str | None = None
    concerns: str | None = None  # "making" or "buying", if it plays no part without that
    choices: tuple[str, ...] = ()  # the words that it may be, if it is not a number
    optional: bool = False  # left out, it is None on the item and 0 in the formula
    plant: bool = False  # it is not in the paper, and costs no time while it is left out
    is_number: bool = True  # an extension's parameter may be anything else
    parse: Callable[[object], object] | None = None  # from a table's cell, if it is not a number


UNIT_COST_NEEDED = (
    "unit_cost is missing; with a supplier (outsourced_unit_cost) it must be "
    f"{NON_NEGATIVE.wording}, or making would look free"
)


def defects_fit(rate: Floats, spread: Floats) -> Flags:
    return (spread <= rate) & (rate + spread < 1)


def defects_complaint(rate: float, spread: float) -> str:
    return (
        f"defect_spread is {shown(spread)} and defect_rate is {shown(rate)}; "
        "defect_rate ± defect_spread must be at least 0 and below 1"
    )


def _rule_complaint(names: tuple[str, str, str]) -> Callable[..., str]:
    def complaint(least: float, most: float, multiple: float) -> str:
        if least > most:
            return (
                f"{names[0]} is {shown(least)} and {names[1]} is {shown(most)}; "
                "the minimum must not be above the maximum"
            )
        between = f"from {names[0]} ({shown(least)}) " if least else "up "
        return (
            f"{names[2]} is {shown(multiple)}, and no multiple of it lies {between}"
            f"to {names[1]} ({shown(most)})"
        )

    return complaint


def joint_checks(
    values: Mapping[str, Floats],
) -> Iterator[tuple[Flags, Callable[..., str], list[Floats]]]:
    """For floats or arrays: where each check passes, its complaint, and the values it words."""
    defects = [values["defect_rate"], values["defect_spread"]]
    yield defects_fit(*defects), defects_complaint, defects
    for names in RULE_FIELDS.values():
        sizes = [values[name] for name in names]
        if not (isinstance(sizes[1], float) and sizes[1] == 0):  # only a maximum can conflict
            yield rule_of(*sizes).is_possible(), _rule_complaint(names), sizes
