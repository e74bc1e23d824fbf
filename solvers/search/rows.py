"""Records that hold many policies at once, with an array for each attribute.

One call to NumPy then serves every row, whichever item it belongs to. An `owner` column gives the
position of that item.

Invariant: all columns of a record have the same length, and row i of each describes the same thing.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from hybridlot.formulations import numbers
from hybridlot.formulations.numbers import Array


@dataclass
class Columnar:
    """A dataclass of arrays of one length, to be picked from and joined together."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def select(self, rows: numbers.Rows) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def assign(self, rows: numbers.Rows, other: Self) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    @classmethod
    def join(cls, *parts: Self) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


Rows = Columnar


@dataclass
class Choices(Columnar):
    """Values of n and π to try. `makes` and `buys` say which fixed costs are paid."""

    owner: Array
    shipments: Array
    share: Array
    makes: Array
    buys: Array


@dataclass
class Policies(Columnar):
    """`cost` includes any price on machine load, and is infinite where no policy is allowed.

    A lot of 0 or infinity means that the cost is a limit which no lot reaches.
    """

    lot: Array
    shipments: Array
    share: Array
    cost: Array

    def unreached(self) -> Array:
        return np.asarray((self.lot == 0) | np.isinf(self.lot))


def cheapest_of_each(group: Array, cost: Array, groups: int) -> Array:
    """The position of the first cheapest row in each group that has a row."""
    cost = np.fmin(cost, np.inf)  # NaN loses
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, cost)
    rows = np.flatnonzero(cost == least[group])
    first = np.full(groups, len(group))
    np.minimum.at(first, group[rows], rows)
    return first[first < len(group)]


def each_between(low: Array, high: Array) -> tuple[Array, Array]:
    """Every whole number in each range, after the position of its range."""
    counts = (high - low + 1).astype(int)
    group = np.repeat(np.arange(len(low)), counts)
    return group, low[group] + np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
