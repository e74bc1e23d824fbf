"""A piece in the making: planes from the convex hull of its samples, their error, and its cuts."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.spatial import ConvexHull

from hybridlot.formulations.numbers import Array
from hybridlot.solvers.linear.pieces import Extents, spaced
from hybridlot.solvers.linear.product import DEMAND, HYBRID, MADE, PER_LOT, SHIPMENTS, Product
from hybridlot.solvers.linear.samples import Sampled

PROOF_ERROR = 0.1  # the share of the tolerance that the proof may take off a plane
_PLANE_ERROR = 0.6  # the share at which a sample asks for no further plane
_MOST_PLANES = 64
_OUT_OF_REACH = 200  # times the least cost at a demand; planes up to there would be too steep
_WIDEST = 3.0  # the ratio of a band's ends, up to which its error falls with its width squared
_NARROWEST = 1e-3  # of a range's upper end, or for shares of 1, below which it is not cut
_SMALL_SCALE = 10  # for small demands, the tolerance is a share of this many times their cost
_MOST_KINKS = 12  # changes of n beyond this bend the cost too little to be worth a piece
_BETWEEN = np.arange(1, 8) / 8  # of the way from one sampled share to the next
_Cut: TypeAlias = tuple[int, Array | list[float]]  # an axis, and where to cut it


@dataclass
class Draft:
    sourcing: int
    box: Extents  # of one row
    samples: Sampled  # of one piece
    is_small: bool  # its demands are too small for the tolerance to apply
    walls: Array
    planes: Array
    effort: float = 0.0  # that its samples took
    past: tuple[float, ...] = ()  # the errors of the pieces that it was cut from
    is_proved: bool = False
    mendable: float = 0.0  # the error that cuts could mend

    def assess(self) -> None:
        self.mendable = 0.0 if self.is_small else float(self.errors(fair=True).max())

    @property
    def scale(self) -> Array:
        """By sample, the cost that the tolerance is a share of."""
        true, cost = np.abs(self.samples.true), np.abs(self.samples.cost)
        if self.is_small:
            return np.full(cost.shape, _SMALL_SCALE * np.fmin.reduce(cost[-1], None))
        return np.asarray(np.fmin(true, np.where(np.isfinite(cost), cost, np.nan)) + 1e-300)

    def gaps(self) -> Array:
        """By sample, an estimate of the most that the true cost near it is above the planes.

        A gap that rises across k samples to a kink of the cost is up to 1/(k - 1) higher there.
        """
        samples = self.samples
        values = np.tensordot(self.planes, samples.seen, (1, 3))  # by plane and sample
        under = values.max(axis=0)
        own = np.where(np.isfinite(samples.cost), samples.cost - under, 0)
        own = np.clip(own, 0, np.abs(samples.true - under) + 0.02 * np.abs(samples.true))
        between = np.fmax(own / max(len(under) - 1, 4), self._rise_between_shares(values))
        return np.asarray(samples.true - under + between)

    def _rise_between_shares(self, values: Array) -> Array:
        """How far the gap peaks above a sample's where two planes cross, before the next share."""
        seen, cost = self.samples.seen, self.samples.cost
        rise = np.zeros(cost.shape)
        # Where loads are sampled too, those of two shares do not lie on one smooth curve.
        if cost.shape[1] < 3 or cost.shape[2] > 1 or len(values) == 1:
            return rise
        widths, gap = np.diff(seen[..., 2], axis=1), cost - values.max(axis=0)
        bends = np.diff(np.diff(cost, axis=1) / widths, axis=1) / (widths[:, 1:] + widths[:, :-1])
        bends = np.pad(bends, ((0, 0), (1, 1), (0, 0)), "edge")
        sag = np.fmax(np.minimum(bends[:, 1:], bends[:, :-1]), 0) * widths**2  # of a parabola
        along = _BETWEEN[:, None, None, None]
        true = cost[:, :-1] + along * (np.diff(cost, axis=1) - (1 - along) * sag)
        under = values[:, None, :, :-1] + along * np.diff(values, axis=2)[:, None]
        peak = (true - under.max(axis=0)).max(axis=0)
        rise[:, 1:] = np.where(gap[:, 1:] >= gap[:, :-1], peak - gap[:, 1:], 0)
        rise[:, :-1] = np.fmax(
            rise[:, :-1], np.where(gap[:, 1:] < gap[:, :-1], peak - gap[:, :-1], 0)
        )
        return np.where(np.isfinite(rise) & (self.samples.true >= cost), rise, 0)

    def errors(self, *, fair: bool = False) -> Array:
        """The gaps as shares of the cost. The `fair` ones are those that cuts could mend."""
        samples = self.samples
        errors = np.where(np.isinf(samples.true), 1, self.gaps() / (np.abs(samples.true) + 1e-300))
        if fair:
            errors = np.where(np.isnan(samples.aim), 0, errors)
        return np.asarray(np.nan_to_num(errors).clip(0, 1))


def _is_out_of_reach(samples: Sampled) -> Array:
    least = np.abs(samples.cost).min(axis=(1, 2), keepdims=True)
    return np.asarray(samples.cost > _OUT_OF_REACH * np.maximum(least, least[-1] / _OUT_OF_REACH))


def hull_planes(samples: Sampled) -> Array:
    """The lower facets of the samples' convex hull that never rise with the load."""
    is_used = np.isfinite(samples.cost) & ~_is_out_of_reach(samples)
    if not is_used.any():
        return np.zeros((1, 4))
    points = np.concatenate([samples.seen[..., 1:3], samples.load[..., None]], axis=-1)
    # The hull gets every other demand and share. Its facets are then lowered to touch the rest.
    is_corner = is_used.copy()
    if is_used[::2, ::2, 0].all():
        is_corner[1::2], is_corner[:, 1::2] = False, False
    is_free = is_corner & (np.cumsum(is_corner, axis=2) == 1)
    planes = np.pad(lower_facets(points[is_free, :2], samples.cost[is_free]), ((0, 0), (0, 1)))
    if points.shape[2] > 1:
        falling = lower_facets(points[is_corner], samples.cost[is_corner])
        planes = np.concatenate([planes, falling[falling[:, 3] < 0]])
    slopes = np.column_stack([planes[:, 1:], -np.ones(len(planes))])
    planes[:, 0] = -(np.column_stack([points[is_used], samples.cost[is_used]]) @ slopes.T).max(0)
    # A sliver at the hull's edge is steep, and soars beyond it.
    lines = samples.seen.reshape(-1, *samples.seen.shape[2:])  # along which only the load varies
    least_loads = np.fmin.reduce(lines, axis=1)
    highest = np.fmax.reduce(least_loads @ planes.T)
    ceiling = max(3 * np.abs(samples.cost[is_used]).max(), highest.min())
    return np.compress(highest <= ceiling, planes, axis=0)


def lower_facets(points: Array, cost: Array) -> Array:
    """Planes over (1, *point). Coordinates that follow from earlier ones get a slope of 0."""
    basis, axes = np.ones((len(cost), 1)), [0]
    origin, reach = points.mean(axis=0), np.abs(points).max(axis=0) + 1e-300
    change = np.eye(1 + points.shape[1])  # from coordinates that are uncorrelated and of size 1
    change[0, 1:] = -origin
    centred = np.column_stack([basis, points - origin])
    for axis in range(1, len(change)):
        fitted = centred[:, axis] @ centred[:, axes] / len(cost)
        centred[:, axis] -= centred[:, axes] @ fitted
        change[:, axis] -= change[:, axes] @ fitted
        if (size := centred[:, axis].std()) > 1e-8 * reach[axis - 1]:
            centred[:, axis] /= size
            change[:, axis] /= size
            axes.append(axis)
    basis, change = centred[:, axes], change[:, axes]
    trend = cost @ basis / len(cost)
    rest = cost - basis @ trend
    if len(axes) == 1 or (size := np.abs(rest).max()) <= 1e-12 * np.abs(cost).max():
        trend[0] += rest.min()
        return np.asarray(change @ trend)[None]
    above = np.eye(len(axes))[-1] * 3  # a point that makes the hull solid
    hull = ConvexHull([*np.column_stack([basis[:, 1:], rest / size]), above], qhull_options="QJ")
    facets = hull.equations[hull.equations[:, -2] < -1e-4]
    slopes = -np.column_stack([facets[:, -1], facets[:, :-2]]) / facets[:, -2:-1]
    return np.asarray((trend + size * slopes) @ change.T)


def fewest_planes(draft: Draft, tolerance: float) -> Array:
    """A few of the planes that do nearly as well as all of them, chosen greedily."""
    samples = draft.samples
    is_used = np.isfinite(samples.seen).all(axis=-1) & np.isfinite(draft.scale)
    is_used &= ~_is_out_of_reach(samples) | (samples.true < samples.cost)
    if not is_used.any():
        return draft.planes[:1]
    values, step = samples.seen[is_used] @ draft.planes.T, tolerance * draft.scale[is_used]
    true, cost, hull = samples.aim[is_used], samples.cost[is_used], values.max(axis=1)
    # Where a rival is cheaper, half of the difference is kept in hand for the proof.
    enough = np.where(
        np.isfinite(true), true + (hull - true).clip(0) / 2 - _PLANE_ERROR * step, cost / 2
    )
    enough = np.minimum(enough, hull - PROOF_ERROR / 2 * step)
    covers = values >= enough[:, None]
    chosen: list[int] = []
    sizes = np.maximum(hull, -values.min(axis=1)).clip(1e-300)
    closeness = (samples.seen[is_used] / sizes[:, None]).mean(axis=0) @ draft.planes.T / 4
    is_open, counts = np.ones(len(covers), dtype=bool), np.count_nonzero(covers, axis=0)
    while is_open.any() and len(chosen) < _MOST_PLANES:
        chosen.append(best := (counts + closeness).argmax())
        counts -= np.count_nonzero(covers[is_open & covers[:, best]], axis=0)
        is_open &= ~covers[:, best]
    return draft.planes[chosen]


def parts_of(product: Product, draft: Draft, tolerance: float, most: int) -> Extents | None:
    """The box cut so as to remove the most error, into at most `most` parts along one axis."""
    low, high = draft.box.low[0], draft.box.high[0]
    errors = draft.errors(fair=True) / (tolerance * (1 - PROOF_ERROR))
    if (cut := _cut_for(product, draft, errors, most)) is None:
        return None
    axis, inner = cut
    ends = np.sort(np.clip([low[axis], *inner, high[axis]], low[axis], high[axis]))
    return draft.box.cut(np.array([axis]), ends[None], product.is_whole)[0]


def _cut_for(product: Product, draft: Draft, errors: Array, most: int) -> _Cut | None:
    samples, low, high = draft.samples, draft.box.low[0], draft.box.high[0]
    matters = samples.true >= samples.cost
    band, share, load = np.unravel_index(errors.argmax(), errors.shape)
    demand, made = samples.seen[..., 0, 1], samples.seen[..., 0, 2] / samples.seen[..., 0, 1]
    places = {DEMAND: demand[:, 0], MADE: made[band]}

    def evenly(axis: int, parts: float) -> _Cut:
        along = np.linspace(0, 1, int(np.clip(np.ceil(parts), 2, most)) + 1)[1:-1]
        if axis == DEMAND:
            return axis, spaced(demand[0, 0], demand[-1, 0], along, True)
        return axis, np.interp(along, np.linspace(0, 1, len(made[band])), made[band])

    # The small shares or demands that a rival beats can stay one rough piece.
    for axis, values, others in ((MADE, made, (0, 2)), (DEMAND, demand.T, (1, 2))):
        first = matters.any(axis=others).argmax()
        end = np.fmin.reduce(values[:, first])
        margin = _NARROWEST * high[axis]
        if first > values.shape[1] / 4 and low[axis] + margin < end < high[axis] - margin:
            return axis, [end]
    if (ratio := demand[-1, 0] / demand[0, 0]) > _WIDEST * (1 + _NARROWEST):
        return evenly(DEMAND, np.log(ratio) / np.log(_WIDEST))

    at_corners = errors[[0, -1]][:, [0, -1]]
    if errors.shape[2] > 1 and at_corners.max() > max(1 - 3 * PROOF_ERROR, errors.max() / 2):
        i, j, _ = np.unravel_index(at_corners.argmax(), at_corners.shape)
        line = samples.line(-int(i), -int(j))
        if cut := _cut_in_load(product, line, errors[-i, -j], low, high):
            return cut
    # The kink between one shipment and two runs across a hybrid, and each side of it is smooth.
    counts = samples.shipments[..., 0][matters[..., 0]]
    if draft.sourcing == HYBRID and set(counts.tolist()) == {1, 2}:
        return SHIPMENTS, [1.0]
    # Otherwise the axis is that along which the error falls the most from its peak.
    own = np.where(matters, errors, errors.max())
    falls = {DEMAND: np.ptp(own[:, share, load]), MADE: np.ptp(own[band, :, load])}
    axes = [axis for axis, x in places.items() if np.ptp(x) > _NARROWEST * x[-1]]
    if not axes:
        return None
    if max(falls.values()) < errors.max() / 4:
        falls = {DEMAND: np.log(ratio), MADE: np.ptp(made[band])}
    axis = max(axes, key=falls.__getitem__)
    return evenly(axis, np.sqrt(falls[axis]))


def _cut_in_load(
    product: Product, line: Sampled, errors: Array, low: Array, high: Array
) -> _Cut | None:
    """Along one line of samples, the cost has a kink where n changes, and steps with multiples."""
    worst = errors.argmax()
    counts = line.shipments[(line.true >= line.cost) & np.isfinite(line.cost)]
    if len(counts) and counts.min() < counts.max() and line.shipments[worst] < _MOST_KINKS:
        near = np.nan_to_num(line.shipments, nan=np.inf)
        after = np.roll(near, -1)
        is_kink = (
            (near < after) & (after < np.inf) & (np.maximum(errors, np.roll(errors, -1)) > 0.5)
        )
        return SHIPMENTS, near[is_kink].tolist() or [min(line.shipments[worst], counts.max() - 1)]
    if not product.has_fixed_times:
        return None
    _, demand, made, _ = line.seen[worst]
    per_lot = (line.load - product.unit_time * made) / (product.setup_time * demand)
    inside = per_lot[
        (per_lot > low[PER_LOT] * (1 + _NARROWEST)) & (per_lot < high[PER_LOT] * (1 - _NARROWEST))
    ]
    if not len(inside):
        return None
    # A part starts at a policy, or it would offer that policy's cost for too little load.
    target = (line.seen[worst, 3] - product.unit_time * made) / (product.setup_time * demand)
    return PER_LOT, [inside[np.abs(inside - target).argmin()] * (1 - 1e-9)]
