"""Recording scalar operations, to replay them in CasADi a whole vector at a time.

A call into CasADi costs far more than the operation that it records, so a large model is built
with one call for each kind of operation at each depth, and not with one for each operation.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import casadi
import numpy as np


class Slot(NamedTuple):
    """A value that depends on variables."""

    position: int
    depth: int


Recorded: TypeAlias = Slot | float


class CasadiTape:
    def __init__(self) -> None:
        self._size = 0
        self._inputs: list[int] = []
        self._constants: dict[float, int] = {}
        self._steps: dict[tuple[int, str], list[list[int]]] = defaultdict(list)

    def _new(self) -> int:
        self._size += 1
        return self._size - 1

    def _position(self, value: Recorded) -> int:
        if isinstance(value, Slot):
            return value.position
        if (known := self._constants.get(value)) is None:
            known = self._constants[value] = self._new()
        return known

    def variable(self) -> Slot:
        self._inputs.append(self._new())
        return Slot(self._inputs[-1], 0)

    def apply(self, function: str, *operands: Recorded) -> Slot:
        """`function` is the name of one of CasADi's, and the operands are slots or numbers."""
        depth = 1 + max([each.depth for each in operands if isinstance(each, Slot)])
        result = self._new()
        self._steps[depth, function].append([result, *map(self._position, operands)])
        return Slot(result, depth)

    def total(self, terms: list[Recorded]) -> Recorded:
        """Added in pairs, which keeps a long sum shallow. Only the last may be a number."""
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [self.apply("plus", *pair) for pair in pairs] + terms[len(terms) // 2 * 2 :]
        return terms[0]

    def replay(self, inputs: casadi.SX, outputs: list[Recorded]) -> casadi.SX:
        """The outputs as a CasADi column, given one for the variables in their order."""
        wanted = [self._position(output) for output in outputs]
        values = casadi.SX.zeros(self._size)
        if self._inputs:
            values.nz[self._inputs] = inputs
        if self._constants:
            values.nz[list(self._constants.values())] = np.array(list(self._constants), float)
        for (_, function), steps in sorted(self._steps.items()):
            results, *operands = map(list, zip(*steps, strict=True))
            columns = (casadi.vec(values.nz[each]) for each in operands)
            values.nz[results] = casadi.densify(getattr(casadi, function)(*columns))
        return casadi.vec(values.nz[wanted])
