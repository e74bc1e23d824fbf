"""Symbols compiled to a list of steps, which runs on points or on boxes.

A factor that several terms share is taken out first, as in a·x + b·x = (a + b)·x. That saves a
product, and can only tighten the enclosure. Each distinct step is done once.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from hybridlot.formulations.numbers import Array, Floats
from hybridlot.solvers.intervals.elementary import Elementary, power
from hybridlot.solvers.intervals.enclosures import HUGE, Enclosure
from hybridlot.solvers.intervals.symbols import Monomial, Polynomial, Symbol, key_of, multiplied


class _Variable(NamedTuple):
    place: int


class _Apply(NamedTuple):
    function: Elementary
    operand: int


class _Product(NamedTuple):
    first: int
    second: int


class _Sum(NamedTuple):
    weights: Array  # the constant and then a row for each operand; one column, or one a problem
    operands: list[int]

    def weights_of(self, rows: Array) -> Array:
        return self.weights if self.weights.shape[1] == 1 else self.weights.take(rows, axis=1)


_Step = _Variable | _Apply | _Product | _Sum


class Tape:
    """Its methods take a column for each point or box, and the problem (row) that each is of."""

    def __init__(self, outputs: Sequence[Symbol]) -> None:
        self._graph = outputs[0].graph
        self._steps: list[_Step] = []
        self._places: dict[object, int] = {}
        self._outputs = [self._sum(output.terms) for output in outputs]

    def with_outputs(self, outputs: Sequence[Symbol]) -> "Tape":
        """A tape that starts with this one's steps, which saves compiling what the two share."""
        other = copy(self)
        other._steps, other._places = [*self._steps], {**self._places}
        other._outputs = [other._sum(output.terms) for output in outputs]
        return other

    def at(self, points: Array, rows: Array) -> Array:
        """A row of values for each output."""
        values = np.empty((len(self._steps), points.shape[1]))
        for step, value in zip(self._steps, values, strict=True):
            if isinstance(step, _Product):
                np.multiply(values[step.first], values[step.second], out=value)
            elif isinstance(step, _Sum):
                weights = step.weights_of(rows)
                np.add(weights[0], np.add.reduce(weights[1:] * values[step.operands]), out=value)
            elif isinstance(step, _Apply):
                value[:] = step.function.value(values[step.operand])
            else:
                value[:] = points[step.place]
        return values[self._outputs]

    def over(self, low: Array, high: Array, rows: Array) -> list[Enclosure]:
        values: list[Enclosure] = []
        for step in self._steps:
            if isinstance(step, _Product):
                values.append(values[step.first].times(values[step.second]))
            elif isinstance(step, _Sum):
                weights, terms = step.weights_of(rows), [values[each] for each in step.operands]
                values.append(Enclosure.of_sum(weights[0], weights[1:], terms))
            elif isinstance(step, _Apply):
                values.append(values[step.operand].through(step.function))
            else:
                values.append(Enclosure.of_variable(low, high, step.place))
        return [values[place] for place in self._outputs]

    def _place(self, step: _Step, key: Hashable | None = None) -> int:
        place = self._places.setdefault(
            (type(step), step) if key is None else key, len(self._steps)
        )
        if place == len(self._steps):
            self._steps.append(step)
        return place

    def _power(self, place: int, exponent: int) -> int:
        if exponent > 1 and exponent % 2:
            return self._place(_Product(self._power(place, 1), self._power(place, exponent - 1)))
        if exponent < -1:  # an even power then has a floor of 0, even across its pole
            return self._place(_Apply(power(-1), self._power(place, -exponent)))
        if exponent != 1:
            return self._place(_Apply(power(exponent), self._power(place, 1)))
        atom = self._graph.atoms[place]
        if atom.argument is None:
            return self._place(_Variable(atom.variable))
        inner = self._sum(atom.argument)
        return inner if atom.function is None else self._place(_Apply(atom.function, inner))

    def _product(self, monomial: Monomial) -> int:
        last = self._power(*monomial[-1])
        return self._place(_Product(self._product(monomial[:-1]), last)) if monomial[1:] else last

    def _sum(self, polynomial: Polynomial) -> int:
        if (key := key_of(polynomial)) in self._places:
            return self._places[key]
        terms: Polynomial = {}
        for monomial, coefficient in polynomial.items():
            self._graph.add(terms, monomial, coefficient)
        operands: list[tuple[int, Floats]] = []
        while factor := _most_shared(terms):
            quotient, rest = self._divided(terms, *factor)
            shared = _Product(self._power(*factor), self._sum(quotient.terms))
            operands.append((self._place(shared), 1.0))
            terms = rest.terms
        operands += [(self._product(own), weight) for own, weight in terms.items() if own]
        constant, operands = terms.get((), 0.0), operands or [(self._power(0, 1), 0.0)]
        weights = np.array(np.broadcast_arrays(constant, *(weight for _, weight in operands)))
        weights = weights.reshape(len(weights), -1).clip(-HUGE, HUGE)
        if weights.tolist() == [[0], [1]]:
            return self._places.setdefault(key, operands[0][0])
        return self._place(_Sum(weights, [place for place, _ in operands]), key)

    def _divided(self, terms: Polynomial, atom: int, sign: int) -> tuple[Symbol, Symbol]:
        """The quotient and the remainder.

        The first variable, which may range over many orders of size, is sought inside sums too.
        """
        graph = self._graph
        quotient = rest = graph.symbol(0.0)
        for monomial, coefficient in terms.items():
            if dict(monomial).get(atom, 0) * sign > 0:
                quotient += Symbol(graph, {multiplied(monomial, ((atom, -sign),)): coefficient})
                continue
            left = Symbol(graph, {monomial: coefficient})
            is_sought = (atom, sign) == (0, 1) and atom not in dict(monomial)
            for place, exponent in monomial if is_sought else ():
                inner = graph.atoms[place]
                if exponent == 1 and inner.argument and inner.function is None:
                    inside, outside = self._divided(inner.argument, atom, sign)
                    if inside.terms:
                        others = Symbol(graph, {multiplied(monomial, ((place, -1),)): coefficient})
                        quotient, left = quotient + inside * others, outside * others
                        break
            rest += left
        return quotient, rest


def _most_shared(terms: Polynomial) -> tuple[int, int] | None:
    """The atom and the sign of its exponent that most terms have, if any two do."""
    counts = Counter((atom, 1 if each > 0 else -1) for own in terms for atom, each in own)
    return next((factor for factor, count in counts.most_common(1) if count > 1), None)
