"""Minimums, maximums and multiples for the size of a run, an order or a lot."""

from dataclasses import dataclass

import numpy as np

from hybridlot.formulations.numbers import Array, Flags, Floats, Rows
from hybridlot.formulations.parameters import Parameters

# The fields for the minimum, the maximum and the multiple of each source.
RULE_FIELDS = {
    "run": ("min_run", "max_run", "run_multiple"),
    "order": ("min_order", "max_order", "order_multiple"),
}
ROUNDING = 1e-12  # a size may miss a rule by this share of itself, so that 0.3 is 3 times 0.1


def round_up(size: Floats, step: Floats) -> Array:
    """To a multiple of `step`, where that is above 0."""
    return np.where(step > 0, np.ceil(size / step * (1 - ROUNDING)) * step, size)


def round_down(size: Floats, step: Floats) -> Array:
    return np.where(step > 0, np.floor(size / step * (1 + ROUNDING)) * step, size)


@dataclass(slots=True)
class SizeRule:
    """The sizes from `least` to `most` that are multiples of `step`, or all of them if it is 0.

    The ends are multiples themselves.
    """

    least: Array
    most: Array
    step: Array

    @classmethod
    @np.errstate(all="ignore")
    def between(cls, least: Floats, most: Floats, step: Floats) -> "SizeRule":
        step = np.asarray(step)
        return cls(np.maximum(round_up(least, step), step), round_down(most, step), step)

    def scaled(self, factor: Floats) -> "SizeRule":
        return SizeRule(self.least * factor, self.most * factor, self.step * factor)

    def select(self, rows: Rows) -> "SizeRule":
        sizes = self.least, self.most, self.step
        return SizeRule(*(size[rows] if np.ndim(size) else size for size in sizes))

    def is_possible(self) -> Array:
        return np.asarray((self.least <= self.most * (1 + ROUNDING)) & (self.least < np.inf))

    def clip(self, size: Floats) -> Array:
        clipped: Array = np.minimum(np.maximum(size, self.least), self.most)
        return clipped

    @np.errstate(all="ignore")
    def nearest(self, size: Floats) -> Array:
        return self.clip(np.where(self.step > 0, np.rint(size / self.step) * self.step, size))

    @np.errstate(all="ignore")
    def neighbours(self, size: Floats) -> np.ndarray:
        """The nearest allowed size below, and the nearest above."""
        return self.clip(np.array([round_down(size, self.step), round_up(size, self.step)]))


def rule_of(minimum: Floats, maximum: Floats, multiple: Floats) -> SizeRule:
    """From fields that are 0 where they are left out."""
    return SizeRule.between(minimum, np.where(maximum > 0, maximum, np.inf), multiple)


def source_rule(item: Parameters[Floats], source: str) -> SizeRule:
    """The rule for the units started in a "run", or for those in an "order"."""
    return rule_of(*(getattr(item, name) for name in RULE_FIELDS[source]))


def has_rules(item: Parameters[Floats]) -> Flags:
    """Whether an item has any minimum, maximum or multiple."""
    return sum(getattr(item, name) for names in RULE_FIELDS.values() for name in names) > 0


@np.errstate(all="ignore")
def simplest_ratio(ratio: np.ndarray, tolerance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first convergent j/i of each continued fraction that is within a relative tolerance."""
    top, bottom, rest = np.floor(ratio), np.ones_like(ratio), ratio
    last_top, last_bottom = np.ones_like(ratio), np.zeros_like(ratio)
    while (going := np.abs(top - ratio * bottom) > tolerance * ratio * bottom).any():
        rest = 1 / (rest - np.floor(rest))
        whole = np.floor(rest)
        top, last_top = np.where(going, whole * top + last_top, top), top
        bottom, last_bottom = np.where(going, whole * bottom + last_bottom, bottom), bottom
    return top, bottom
