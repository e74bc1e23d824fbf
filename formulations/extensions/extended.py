"""An item with its extensions, evaluated at a policy in any kind of number."""

import keyword
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from hybridlot.formulations.checks import hint, shown
from hybridlot.formulations.errors import ExtensionFault, InputError
from hybridlot.formulations.extensions.interface import Extension, Integer, Real, name_of
from hybridlot.formulations.extensions.quantities import QUANTITIES, Decisions, PartsOf, Quantities
from hybridlot.formulations.formula import BREAKDOWN, cost_parts
from hybridlot.formulations.item import NUMERIC_FIELDS
from hybridlot.formulations.numbers import N, plain
from hybridlot.formulations.parameters import Parameters, changed
from hybridlot.formulations.solution import RESULTS

Value = TypeVar("Value")

BRANCH = (
    "it branches on a decision, with if, min, max or a comparison, and that cannot be bounded; "
    "use hybridlot.math.maximum or minimum, or write a step as an Integer decision and a limit"
)
UNKNOWN_FUNCTION = (
    "it gives a decision to a function that cannot be bounded; use only arithmetic, ** and "
    "hybridlot.math, and write a rounding or a look-up as an Integer decision and a limit"
)
# How symbols, NumPy and Pyomo word the same two mistakes.
_CAUSES = {
    "truth value of": BRANCH,
    "to bool": BRANCH,
    "has no fixed value": UNKNOWN_FUNCTION,
    "Implicit conversion of Pyomo": UNKNOWN_FUNCTION,
    "converted to Python scalars": UNKNOWN_FUNCTION,
    "loop of ufunc does not support": UNKNOWN_FUNCTION,
}
# Extras become a table's columns and attributes of `policy`, so they may not take these names.
_TAKEN_BY_EXTRAS = {
    *(*RESULTS, *QUANTITIES, *NUMERIC_FIELDS, *dir(Quantities)),
    *("name", "delivery", "max_load", "own", "item"),
}


@contextmanager
def _blaming(who: str) -> Iterator[None]:
    """Turn whatever goes wrong in a user's method into an error that names it."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        known = [words for clue, words in _CAUSES.items() if clue in str(error)]
        if isinstance(error, AttributeError) and isinstance(error.obj, Parameters):
            known = [_unknown_field(str(error.name))]
        if known == [BRANCH] and who.endswith(".limits"):
            known = [f"{BRANCH}. A limit is a pair, (used, available), and not a comparison"]
        if known or isinstance(error, ExtensionFault | AttributeError):
            raise ExtensionFault(f"{who}: {known[0] if known else error}") from error
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{who}: {kind}{error}") from error


def _unknown_field(name: str) -> str:
    return f"{name!r} is not one of an item's numeric fields; {hint(name, NUMERIC_FIELDS)}"


def _named(returned: Mapping[str, Value]) -> Mapping[str, Value]:
    if not isinstance(returned, Mapping) or not all(isinstance(name, str) for name in returned):
        raise ExtensionFault(
            f"it returned {type(returned).__name__}; it must return a dict by name"
        )
    return returned


def _number(name: str, value: N | float) -> N:
    if isinstance(value, complex):  # a negative float to a fractional power
        value = np.nan
    if isinstance(value, str | Sequence | Mapping) or not hasattr(value, "__truediv__"):
        raise ExtensionFault(f"{name!r} is {shown(value)}; it must be a number")
    number: N = plain(float(value) if isinstance(value, int) else value)
    return number


def _pair(name: str, limit: tuple[N | float, N | float]) -> tuple[N, N]:
    if not isinstance(limit, tuple | list) or len(limit) != 2:
        raise ExtensionFault(f"the limit {name!r} must be a pair, (used, available)")
    return _number(name, limit[0]), _number(name, limit[1])


def _decision(name: str, decision: Real | Integer) -> Real | Integer:
    if not name.isidentifier() or keyword.iskeyword(name):
        raise InputError(f"{name!r} cannot name a decision, as policy.{name} would not be Python")
    if not isinstance(decision, Real | Integer):
        raise InputError(f"{name!r} is {shown(decision)}; it must be a hybridlot.Real or Integer")
    low, high = np.asarray(decision.low), np.asarray(decision.high)
    is_numeric = low.dtype.kind in "iuf" and high.dtype.kind in "iuf"
    if not (is_numeric and np.all(np.isfinite(low) & np.isfinite(high) & (low <= high))):
        raise InputError(f"{name!r} is {decision}; its ends must be finite numbers, the low first")
    if decision.is_whole and np.any((low % 1 != 0) | (high % 1 != 0)):
        raise InputError(f"{name!r} is {decision}; its ends must be whole numbers")
    return decision


def _claim(owners: dict[str, str], name: str, who: str, is_built_in: bool = False) -> None:
    if is_built_in or name in owners:
        other = "hybridlot" if is_built_in else owners[name]
        raise ExtensionFault(f"the name {name!r} is used twice, here and by {other}; rename one")
    owners[name] = who


class ExtendedItem(Generic[N]):
    """An item's parameters, for one item or many, with checked extensions and a cost model."""

    def __init__(
        self, item: Parameters[N], extensions: Sequence[Extension], cost_model: str
    ) -> None:
        self.item, self.extensions, self.cost_model = item, tuple(extensions), cost_model
        self.decisions: dict[str, Real | Integer] = {}
        self.owners: dict[str, str] = {}  # the method that declares each decision
        for extension in extensions:
            with _blaming(who := f"{name_of(extension)}.decisions"):
                for name, decision in _named(extension.decisions(plain(item))).items():
                    _claim(self.owners, name, who, name in _TAKEN_BY_EXTRAS)
                    self.decisions[name] = _decision(name, decision)

    def changes(self, chosen: Decisions[N]) -> tuple[Parameters[N], dict[str, str]]:
        """The item that these decisions give, and the method that last changed each field."""
        item, owners = self.item, {}
        for extension in self.extensions:
            with _blaming(who := f"{name_of(extension)}.fields"):
                fields = _named(extension.fields(changed(item, {}), chosen))
                for name in fields:
                    if name not in NUMERIC_FIELDS:
                        raise ExtensionFault(_unknown_field(name))
                    owners[name] = who
                item = changed(item, {name: _number(name, each) for name, each in fields.items()})
        return item, owners

    def at(self, chosen: Decisions[N], parts_of: PartsOf[N] = cost_parts) -> "Evaluation[N]":
        item, field_owners = self.changes(chosen)
        policy = Quantities(
            **vars(chosen), item=item, cost_model=self.cost_model, parts_of=parts_of
        )
        evaluation = Evaluation(self, policy, {}, {}, field_owners, {}, {})
        for extension in self.extensions:
            with _blaming(who := f"{name_of(extension)}.costs"):
                for name, cost in _named(extension.costs(item, policy)).items():
                    _claim(evaluation.cost_owners, name, who, name in BREAKDOWN)
                    evaluation.own_costs[name] = _number(name, cost)
            with _blaming(who := f"{name_of(extension)}.limits"):
                for name, limit in _named(extension.limits(item, policy)).items():
                    _claim(evaluation.limit_owners, name, who)
                    evaluation.limits[name] = _pair(name, limit)
        return evaluation


@dataclass(eq=False)
class Evaluation(Generic[N]):
    """All that the extensions say of a policy. `policy.item` is the changed item.

    The owners are the methods that gave each field, cost and limit, for errors to name.
    """

    extended: ExtendedItem[N]
    policy: Quantities[N]
    own_costs: dict[str, N]
    limits: dict[str, tuple[N, N]]
    field_owners: dict[str, str]
    cost_owners: dict[str, str]
    limit_owners: dict[str, str]

    @cached_property
    def cost(self) -> N:
        return sum(self.own_costs.values(), self.policy.built_in_cost)

    @cached_property
    def reports(self) -> dict[str, N]:
        reports: dict[str, N] = {}
        owners = dict(self.extended.owners)
        for extension in self.extended.extensions:
            with _blaming(who := f"{name_of(extension)}.reports"):
                for name, value in _named(extension.reports(self.policy.item, self.policy)).items():
                    _claim(owners, name, who, name in _TAKEN_BY_EXTRAS)
                    reports[name] = _number(name, value)
        return reports
