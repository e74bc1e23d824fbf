"""Symbols: numbers that record the arithmetic done on them.

Idea. An enclosure overestimates when a variable appears twice, so the record is kept in a form
that lets repeats meet. A symbol is a sum of terms. Each is a coefficient times whole powers of
atoms, and an atom is a variable, or a function of a symbol. Like terms are added, and a factor
cancels against its reciprocal. A product of sums is not multiplied out: each sum becomes an atom.

A coefficient is a float, or an array with an entry for each of many problems of the same shape.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

import numpy as np

from hybridlot.formulations.numbers import Floats, plain
from hybridlot.solvers.intervals.elementary import EXP, LOG, POSITIVE_PART, Elementary, power

# Atoms, by their place in the graph, with their exponents. The empty product is 1.
Monomial: TypeAlias = tuple[tuple[int, int], ...]
Polynomial: TypeAlias = dict[Monomial, Floats]
_CANCELLED = 1e-15  # what is left of two coefficients that differ only by their rounding


@dataclass(frozen=True, eq=False)
class Atom:
    """A variable, or a function of an argument. With no function it is the argument, a sum."""

    argument: Polynomial | None = None
    function: Elementary | None = None
    variable: int = 0


def key_of(polynomial: Polynomial) -> Hashable:
    return frozenset(
        (monomial, each if isinstance(each, float) else each.tobytes())
        for monomial, each in polynomial.items()
    )


def multiplied(first: Monomial, second: Monomial) -> Monomial:
    if not first or not second:
        return first or second
    exponents = dict(first)
    for atom, exponent in second:
        exponents[atom] = exponents.get(atom, 0) + exponent
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


class Graph:
    """The atoms of some symbols. The first is a variable, and equal atoms are kept once."""

    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self._places: dict[Hashable, int] = {}

    def variable(self) -> "Symbol":
        """A new one. They are numbered in the order in which they are made."""
        self.atoms.append(Atom(variable=sum(atom.argument is None for atom in self.atoms)))
        return Symbol(self, {((len(self.atoms) - 1, 1),): 1.0})

    def symbol(self, value: "Symbol | Floats") -> "Symbol":
        if isinstance(value, Symbol):
            return value
        if isinstance(value, float | int) or np.ndim(value) == 0:
            return Symbol(self, {(): float(value)} if value else {})
        entries = np.array(value, dtype=float)
        if (entries == entries[0]).all():
            return self.symbol(float(entries[0]))
        return Symbol(self, {(): entries})

    def atom(self, argument: Polynomial, function: Elementary | None = None) -> Monomial:
        place = self._places.setdefault((key_of(argument), function), len(self.atoms))
        if place == len(self.atoms):
            self.atoms.append(Atom(argument, function))
        return ((place, 1),)

    def add(self, total: Polynomial, monomial: Monomial, coefficient: Floats) -> None:
        """Add a term. One that is just a sum is opened, so that its terms can meet the others."""
        if len(monomial) == 1 and monomial[0][1] == 1:
            atom = self.atoms[monomial[0][0]]
            if atom.argument is not None and atom.function is None:
                for inner, factor in atom.argument.items():
                    self.add(total, inner, coefficient * factor)
                return
        if monomial in total:
            summed = total[monomial] + coefficient
            coefficient = summed * (abs(plain(summed)) >= _CANCELLED * abs(plain(coefficient)))
        if coefficient if isinstance(coefficient, float) else coefficient.any():
            total[monomial] = coefficient
        else:
            total.pop(monomial, None)


class Symbol:
    __slots__ = ("graph", "terms")

    def __init__(self, graph: Graph, terms: Polynomial) -> None:
        self.graph, self.terms = graph, terms

    @property
    def constant(self) -> Floats | None:
        """Its value, if no variable bears on it."""
        return None if any(self.terms) else self.terms.get((), 0.0)

    def _one_term(self) -> tuple[Monomial, Floats]:
        if len(self.terms) == 1:
            return next(iter(self.terms.items()))
        return self.graph.atom(self.terms), 1.0

    def through(self, function: Elementary) -> "Symbol":
        if (constant := self.constant) is not None:
            return self.graph.symbol(function.value(np.asarray(constant)))
        return Symbol(self.graph, {self.graph.atom(self.terms, function): 1.0})

    def __add__(self, other: "Symbol | Floats") -> "Symbol":
        other = self.graph.symbol(other)
        if not self.terms or not other.terms:
            return self if self.terms else other
        total: Polynomial = {}
        for monomial, coefficient in (*self.terms.items(), *other.terms.items()):
            self.graph.add(total, monomial, coefficient)
        return Symbol(self.graph, total)

    def __mul__(self, other: "Symbol | Floats") -> "Symbol":
        other = self.graph.symbol(other)
        if not self.terms or not other.terms:
            return other if self.terms else self
        (first, factor), (second, other_factor) = self._one_term(), other._one_term()
        product = factor * other_factor
        is_zero = isinstance(product, float) and product == 0  # as when dividing by infinity
        return Symbol(self.graph, {} if is_zero else {multiplied(first, second): product})

    def __pow__(self, exponent: "Symbol | Floats") -> "Symbol":
        exponent = self.graph.symbol(exponent)
        fixed, base = exponent.constant, self.constant
        if fixed is not None and base is not None:
            return self.graph.symbol(np.power(base, fixed))
        if not isinstance(fixed, float):
            return (exponent * self.through(LOG)).through(EXP)
        if fixed % 1 != 0:
            return self.through(power(fixed))
        monomial, factor = self._one_term()
        raised = tuple((atom, int(fixed) * each) for atom, each in monomial if fixed)
        return Symbol(self.graph, {raised: 1.0}) * np.power(factor, fixed)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Symbol":
        return self * -1.0

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return self.through(POSITIVE_PART) + (-self).through(POSITIVE_PART)

    def __sub__(self, other: "Symbol | Floats") -> "Symbol":
        return self + -self.graph.symbol(other)

    def __rsub__(self, other: Floats) -> "Symbol":
        return -self + other

    def __truediv__(self, other: "Symbol | Floats") -> "Symbol":
        return self * self.graph.symbol(other) ** -1.0

    def __rtruediv__(self, other: Floats) -> "Symbol":
        return self**-1.0 * other

    def __rpow__(self, base: Floats) -> "Symbol":
        return self.graph.symbol(base) ** self

    def __array_ufunc__(
        self, function: np.ufunc, _: str, *operands: Floats, **__: object
    ) -> object:
        """NumPy calls this for `array * symbol` too."""
        name = function.__name__
        if name in _ARITHMETIC:
            first, second = map(self.graph.symbol, operands)
            return getattr(first, _ARITHMETIC[name])(second)
        return self._branch() if name.startswith(_COMPARISONS) else self._escape()

    def _branch(self, *_: object) -> NoReturn:
        raise TypeError("the truth value of a symbol is not known")

    def _escape(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a symbol has no fixed value")

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _branch
    __float__ = __int__ = __index__ = __hash__ = __round__ = __ceil__ = __floor__ = _escape
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __array_function__ = _escape


_ARITHMETIC = {
    "add": "__add__",
    "subtract": "__sub__",
    "multiply": "__mul__",
    "divide": "__truediv__",
    "power": "__pow__",
}
_COMPARISONS = ("less", "greater", "equal", "not_equal")
