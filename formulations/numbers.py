"""The kinds of number that the formula runs on.

Code that is plain arithmetic is generic in `N`: given floats it returns floats, and likewise for
arrays, intervals, mpmath numbers and Pyomo expressions. Code that compares or branches takes
`Floats` or `Array`.
"""

from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = np.ndarray  # one entry for each item, policy or box
Floats: TypeAlias = float | Array  # a plain float stands for every entry
Flags: TypeAlias = bool | np.bool_ | Array
Rows: TypeAlias = int | np.integer | slice | list[int] | Array  # positions, or a mask


class Number(Protocol):
    """Anything with arithmetic. Each kind decides for itself what the other operand may be."""

    def __add__(self, other: Any, /) -> Self: ...
    def __radd__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __rsub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __rmul__(self, other: Any, /) -> Self: ...
    def __truediv__(self, other: Any, /) -> Self: ...
    def __rtruediv__(self, other: Any, /) -> Self: ...
    def __pow__(self, other: Any, /) -> Self: ...
    def __neg__(self) -> Self: ...


if TYPE_CHECKING:  # Python itself has defaults for type variables only from 3.13
    import typing_extensions

    N = typing_extensions.TypeVar("N", bound=Number, default=Array)
    N_co = typing_extensions.TypeVar("N_co", bound=Number, default=Array, covariant=True)
else:
    N, N_co = TypeVar("N"), TypeVar("N_co", covariant=True)

Switch: TypeAlias = N | float | Flags  # 0 or 1


def plain(value: object) -> Any:
    """A plain number among those of another kind. They mix, which no annotation can say."""
    return value


class Unchanging(np.ndarray):
    """An array for users' code, on which `x += 1` makes a new one, as it would for a float."""

    def _anew(self, _: object) -> Any:
        return NotImplemented  # so Python falls back on `x = x + 1`

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = _anew
