"""The feasible policies, as trapezoids in the plane of good units made, Qm, and units ordered, Qo.

Every limit on a policy is a line in that plane: a rule for runs is vertical, a rule for orders is
level, a share is a ray from the origin, and a limit on the machine's time is a ray that the setup
time shifts. So the feasible set is a convex polygon. Vertical cuts at its corners leave regions
that each have one line below and one above:

      Qo |       ___________
         |     /|      |    |       upper: Qo ≤ upper_at + upper_slope·Qm
         |    / |      |    |
         |   |  |      |   /        lower: Qo ≥ lower_at + lower_slope·Qm
         |   |__|______| /
         +---------------------- Qm

Invariant: an item's regions together hold all its policies that were asked for, up to
`longest_lot`, and each point in them is feasible if it lies on the multiples. A fixed share is a
region whose two lines coincide. See "Hybrids" in docs/proof.md.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hybridlot.formulations.feasibility import made_rule, worst_load
from hybridlot.formulations.formula import running_load
from hybridlot.formulations.numbers import Array, Flags, Floats
from hybridlot.formulations.parameters import is_absent
from hybridlot.formulations.rules import ROUNDING, SizeRule, source_rule
from hybridlot.solvers.search.problem import Problems
from hybridlot.solvers.search.rows import Columnar
from hybridlot.solvers.search.surface import longest_lot

# A crossing this near to the envelope counts as a corner. A needless cut only adds a region, while
# one that rounding hid would leave a region with the wrong line.
_ON_THE_ENVELOPE = 1e-9


class Line(NamedTuple):
    """Qo = at + slope·Qm. A limit that a row does not have is a level line at infinity."""

    at: Floats
    slope: Floats

    def unless(self, absent: Flags, infinity: float) -> "Line":
        return Line(np.where(absent, infinity, self.at), np.where(absent, 0.0, self.slope))


@dataclass
class Regions(Columnar):
    """Qm and Qo are multiples of their steps, where those are above 0."""

    owner: Array
    least_made: Array
    most_made: Array
    made_step: Array
    order_step: Array
    lower_at: Array
    lower_slope: Array
    upper_at: Array
    upper_slope: Array
    least_share: Array
    most_share: Array

    def least_order(self, made: Array) -> Array:
        return np.asarray(self.lower_at + self.lower_slope * made)

    def most_order(self, made: Array) -> Array:
        return np.asarray(self.upper_at + self.upper_slope * made)

    def made_with(self, order: Array) -> SizeRule:
        """The values of Qm that go with this Qo."""
        least, most = self.least_made, self.most_made
        slack = ROUNDING * np.abs(order)
        for slope, room in (  # each line asks for slope·Qm ≤ room
            (self.lower_slope, order - self.lower_at),
            (-self.upper_slope, self.upper_at - order),
        ):
            least, most = _within(least, most, slope, room, slack)
        return SizeRule.between(least, most, self.made_step)


def _within(
    least: Array, most: Array, slope: Array, room: Array, slack: Array
) -> tuple[Array, Array]:
    """The part of a range of Qm where slope·Qm ≤ room. If there is none, its ends cross."""
    least = np.where(slope < 0, np.maximum(least, room / slope), least)
    most = np.where(slope > 0, np.minimum(most, room / slope), most)
    return least, np.where((slope == 0) & (room < -slack), -1, most)


def ray_regions(problems: Problems, owner: Array, share: Array) -> Regions:
    """The policies with one share, which is below 1."""
    own, zero, slope = problems.select(owner), np.zeros(len(owner)), share / (1 - share)
    made = own.lots_at(share).scaled(1 - share)
    return Regions(
        owner=owner,
        least_made=made.least + zero,
        most_made=np.minimum(made.most, longest_lot(own.items)),
        made_step=made.step + zero,  # on a ray, the steps of Qm meet both multiples
        order_step=zero,
        lower_at=zero,
        lower_slope=slope,
        upper_at=zero,
        upper_slope=slope,
        least_share=share,
        most_share=share,
    )


def hybrid_regions(problems: Problems, owner: Array) -> Regions:
    """The policies that pay both fixed costs, for rows whose share is free."""
    own, zero = problems.select(owner), np.zeros(len(owner))
    # Each of the two is indexed by line, then by `at` or `slope`, then by row.
    lower, upper = (
        np.array([(at + zero, slope + zero) for at, slope in lines]) for lines in _limits(own)
    )

    # The polygon spans the Qm at which every lower line is under every upper one.
    rule = made_rule(own.items)
    low, high = rule.least + zero, np.minimum(rule.most, longest_lot(own.items))
    for below_at, below_slope in lower:
        for above_at, above_slope in upper:
            closing, room = below_slope - above_slope, above_at - below_at
            low, high = _within(low, high, closing, room, ROUNDING * below_at)

    # Upside down, the upper lines bind where they are highest, as the lower ones do.
    corners = [*_corners(lower), *_corners(-upper)]
    cuts = np.sort([low, high, *(np.fmax(np.fmin(at, high), low) for at in corners)], axis=0)
    is_piece = cuts[1:] > cuts[:-1]
    is_piece[0] |= ~is_piece.any(axis=0)  # the polygon has a single value of Qm
    row, piece = np.nonzero((is_piece & (low <= high * (1 + ROUNDING)) & (high > 0)).T)
    start, end = cuts[piece, row], cuts[piece + 1, row]

    # One line binds all along a piece. Look near its start, as far out the intercepts round away.
    inside = np.minimum((start + end) / 2, np.where(start > 0, 2 * start, np.inf))
    below, above = _highest(lower[:, :, row], inside), -_highest(-upper[:, :, row], inside)
    made = SizeRule.between(start, end, (rule.step + zero)[row])
    regions = Regions(
        owner=owner[row],
        least_made=made.least,
        most_made=made.most,
        made_step=made.step,
        order_step=(own.items.order_multiple + zero)[row],
        lower_at=below[0],
        lower_slope=below[1],
        upper_at=above[0],
        upper_slope=above[1],
        least_share=own.least_share[row],
        most_share=own.most_share[row],
    )
    return regions.select(made.is_possible())


def _limits(problems: Problems) -> tuple[list[Line], list[Line]]:
    """The lines that Qo may not be below, and those that it may not be above."""
    items, order = problems.items, source_rule(problems.items, "order")
    least, most = problems.least_share, problems.most_share
    running = running_load(items, 1.0, items.defect_rate)
    setups = items.demand_rate * items.setup_time

    def at_load(load_per_made: Floats, load: Floats) -> Line:
        """Where (load_per_made·Qm + setups)/(Qm + Qo) = load."""
        return Line(setups / load, load_per_made / load - 1)

    lower = [Line(order.least, 0.0), Line(0.0, least / (1 - least))]
    upper = [Line(order.most, 0.0)]
    if (most < 1).any():
        upper.append(Line(0.0, most / (1 - most)).unless(most == 1, np.inf))
    if not is_absent(items.setup_time):  # without one, the least share covers these two
        lower.append(at_load(running, problems.max_load).unless(setups == 0, -np.inf))
        lower.append(at_load(worst_load(items, 1.0), 1.0).unless(setups == 0, -np.inf))
    if not is_absent(problems.least_load):
        upper.append(at_load(running, problems.least_load).unless(problems.least_load == 0, np.inf))
    if problems.lot is not None:
        lower.append(Line(problems.lot, -1.0))
        upper.append(Line(problems.lot, -1.0))
    return lower, upper


def _highest(lines: Array, made: Array) -> Array:
    """`at` and `slope` of each row's highest line at this Qm."""
    which = (lines[:, 0] + lines[:, 1] * made).argmax(axis=0)
    return np.asarray(lines[which, :, np.arange(len(made))].T)


def _corners(lines: Array) -> list[Array]:
    """For each two lines, the Qm at which they cross, or NaN if another is higher there."""
    corners = []
    for (at, slope), (other_at, other_slope) in combinations(lines, 2):
        made = (other_at - at) / (slope - other_slope)
        height, top = at + slope * made, (lines[:, 0] + lines[:, 1] * made).max(axis=0)
        is_corner = height >= top - _ON_THE_ENVELOPE * (np.abs(top) + made)
        corners.append(np.where(is_corner, made, np.nan))
    return corners


def nearest_allowed(problem: Problems, lot: float, share: float) -> tuple[float, float]:
    """A lot and share near these that one item's rules allow, or NaN for the lot."""
    if 0 < share < 1 and problem.least_share[0] < problem.most_share[0]:
        regions = hybrid_regions(problem, np.zeros(1, dtype=int))
        sizes = SizeRule(regions.least_made, regions.most_made, regions.made_step)
        made = sizes.nearest((1 - share) * lot)
        orders = SizeRule.between(
            regions.least_order(made), regions.most_order(made), regions.order_step
        )
        order = orders.nearest(share * lot)
        distance = np.abs(made - (1 - share) * lot) + np.abs(order - share * lot)
        if not (allowed := np.flatnonzero(orders.is_possible())).size:
            return np.nan, share
        row = allowed[distance[allowed].argmin()]
        return made[row] + order[row], order[row] / (made[row] + order[row])
    lots = problem.lots_at(np.array([share]))
    return lots.nearest(lot)[0] if lots.is_possible()[0] else np.nan, share
