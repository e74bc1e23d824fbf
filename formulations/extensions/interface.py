"""What a user writes: an extension, its decisions and its parameters."""

import dataclasses
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from hybridlot.formulations.checks import Range, shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.quantities import Decisions, Quantities
from hybridlot.formulations.fields import Field
from hybridlot.formulations.numbers import N
from hybridlot.formulations.parameters import Parameters

_ANY_NUMBER = Range("a number", -math.inf, math.inf, includes_low=False, includes_high=True)
_MISNAMED = {name[:-1]: name for name in ("decisions", "fields", "costs", "limits", "reports")}
_MISNAMED["constraints"] = "limits"


@dataclass(frozen=True)
class Real:
    """A decision that may be any number from `low` to `high`, both included.

    Parameters
    ----------
    low, high : float
        The ends, which must be finite. Equal ends fix the decision.
    """

    low: float
    high: float
    is_whole: ClassVar[bool] = False


@dataclass(frozen=True)
class Integer:
    """A decision that may be any whole number from `low` to `high`, both included.

    Parameters
    ----------
    low, high : int
        The ends, which must be whole numbers. Equal ends fix the decision.
    """

    low: float
    high: float
    is_whole: ClassVar[bool] = True


class Extension:
    """Your own decisions, costs and limits. Subclass it as a frozen dataclass.

    The dataclass's fields are its parameters. Each method is optional and returns a dict. The
    methods are plain arithmetic, with `**` and `hybridlot.math`. They run on floats, arrays,
    intervals and Pyomo expressions, so they cannot branch on a decision. docs/extensions.md
    lists what `item` and `policy` offer.

    Examples
    --------
    >>> import hybridlot as hl
    >>> @dataclass(frozen=True)
    ... class Shelf(hl.Extension):
    ...     space: float = 400
    ...
    ...     def limits(self, item, policy):
    ...         return {"shelf": (policy.buyer_stock, self.space)}
    >>> round(hl.solve(hl.PAPER_EXAMPLE, extensions=[Shelf()]).cost, 2)
    11575.63
    """

    def decisions(self, item: Parameters[float]) -> Mapping[str, Real | Integer]:
        """Return the extension's own decisions, by name."""
        return {}

    def fields(self, item: Parameters[N], chosen: Decisions[N]) -> Mapping[str, N | float]:
        """Return new values for those fields of the item that the decisions change."""
        return {}

    def costs(self, item: Parameters[N], policy: Quantities[N]) -> Mapping[str, N | float]:
        """Return further costs a year, by name. A rebate is negative."""
        return {}

    def limits(
        self, item: Parameters[N], policy: Quantities[N]
    ) -> Mapping[str, tuple[N | float, N | float]]:
        """Return `(used, available)` for each limit. Used may not exceed available."""
        return {}

    def reports(self, item: Parameters[N], policy: Quantities[N]) -> Mapping[str, N | float]:
        """Return values to show beside the policy, such as a reorder point."""
        return {}


# In a table, a class stands for an extension whose parameters come from the columns.
Template: TypeAlias = Extension | type[Extension]


def name_of(extension: Template) -> str:
    return (extension if isinstance(extension, type) else type(extension)).__name__


def changes_fields(extensions: Iterable[Template]) -> bool:
    kinds = (each if isinstance(each, type) else type(each) for each in extensions)
    return any(kind.fields is not Extension.fields for kind in kinds)


def check_templates(extensions: object) -> tuple[Template, ...]:
    """A list of extensions or of their classes. One alone, or None, is taken as meant."""
    if extensions is None:
        return ()
    if not isinstance(extensions, Iterable) or isinstance(extensions, str | Mapping):
        return check_templates([extensions])
    checked = tuple(extensions)
    for each in checked:
        if not issubclass(each if isinstance(each, type) else type(each), Extension):
            raise InputError(
                f"extensions holds {shown(each)}; each must be an instance of a subclass of "
                "hybridlot.Extension"
            )
        _check_method_names(each if isinstance(each, type) else type(each))
    return checked


def _check_method_names(kind: type[Extension]) -> None:
    """A method with the wrong name would never be called, and nothing would show it."""
    for wrong, right in _MISNAMED.items():
        if callable(getattr(kind, wrong, None)) and getattr(kind, right) is getattr(
            Extension, right
        ):
            raise InputError(
                f"{kind.__name__}.{wrong} would never be called; did you mean {right}? "
                f"If it is a helper, name it _{wrong}"
            )


def check_extensions(extensions: object) -> tuple[Extension, ...]:
    """The extensions, with their parameters checked. A class is given its defaults."""
    return tuple(with_parameters(each, {}) for each in check_templates(extensions))


def refuse_extensions(extensions: object, who: str, instead: str) -> None:
    """For what takes the keyword but cannot support it. `instead` says what to use."""
    if names := [name_of(each) for each in check_templates(extensions)]:
        raise InputError(f"{who} cannot take extensions ({', '.join(names)}); {instead}")


def parameter_fields(extension: Template) -> dict[str, Field]:
    """An extension's parameters, as rows like those of an item's fields.

    A dataclass field's metadata may give its "meaning", "unit" and "range" (least, most), and
    a function to "parse" a table's cell.
    """
    if not dataclasses.is_dataclass(extension):
        return {}
    return {
        field.name: Field(
            "",
            field.metadata.get("meaning", f"a parameter of {name_of(extension)}"),
            field.metadata.get("unit", ""),
            _range_of(*field.metadata.get("range", (-math.inf, math.inf))),
            required=isinstance(extension, type) and not _has_default(field),
            is_number=_is_number(field),
            parse=field.metadata.get("parse"),
        )
        for field in dataclasses.fields(extension)
        if field.init
    }


def all_parameters(extensions: Iterable[Template]) -> dict[str, Field]:
    return {name: row for each in extensions for name, row in parameter_fields(each).items()}


def _has_default(field: dataclasses.Field[object]) -> bool:
    return not (field.default is dataclasses.MISSING is field.default_factory)


def _is_number(field: dataclasses.Field[object]) -> bool:
    written = field.type.__name__ if field.type in (int, float) else str(field.type)
    kinds = set(re.findall(r"\w+", written)) - {"None", "typing", "Optional"}
    return kinds <= {"int", "float"} or ("str" not in kinds and type(field.default) in (int, float))


def _range_of(least: float, most: float) -> Range:
    if least == -math.inf and most == math.inf:
        return _ANY_NUMBER
    if most == math.inf:
        return Range(f"a finite number, {least:g} or more", least)
    return Range(f"a number from {least:g} to {most:g}", least, most, includes_high=True)


def _as_int(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def with_parameters(extension: Template, changes: Mapping[str, object]) -> Extension:
    """The extension with some parameters set, and those that are plain numbers checked."""
    fields, name = parameter_fields(extension), name_of(extension)
    for parameter, field in fields.items():
        if field.required and parameter not in changes:
            raise InputError(f"{name}: {field.range.complaint(parameter, None)}")
        value = changes.get(parameter, getattr(extension, parameter, None))
        if field.is_number and isinstance(value, numbers.Real | str):
            field.range.check(f"{name}: {parameter}", value)
    if isinstance(extension, Extension) and not changes:
        return extension
    template: Any = extension
    declared = {field.name: field.type for field in dataclasses.fields(template)} if changes else {}
    changes = {  # a table's numbers are all floats
        name: _as_int(value) if declared[name] in (int, "int") else value
        for name, value in changes.items()
    }
    try:
        built: Extension = (
            template(**changes)
            if isinstance(extension, type)
            else dataclasses.replace(template, **changes)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'{name}: ')}") from error
    return built
