"""Cutting an item's demands and policies into pieces, until proved planes are near the true cost.

Invariant: the pieces together hold every feasible policy at every demand, and a plane is used only
at the level that `prove` gives it. So the bound holds wherever the cutting stops.
"""

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.numbers import Array
from hybridlot.solvers.linear.limits import proved_walls, within_demands
from hybridlot.solvers.linear.pieces import Extents, PlanarPieces, narrowed, walls_of
from hybridlot.solvers.linear.planes import PROOF_ERROR, Draft, fewest_planes, hull_planes, parts_of
from hybridlot.solvers.linear.product import BUY, DEMAND, HYBRID, MADE, MAKE, Product, Request
from hybridlot.solvers.linear.proof import Claims, prove
from hybridlot.solvers.linear.samples import sampled

SMALL_DEMAND = 0.01  # the share of the upper bound under which the tolerance is not promised
# The limits for one item at a tolerance of 0.1%. They grow as that shrinks.
_MOST_PIECES, _MOST_SAMPLES, _MOST_CELLS = 500, 600_000, 250_000
_EVALUATIONS_A_SAMPLE = 12  # of an item with extensions, which take as long as one plain sample
_WALLS_SHARE = 0.03  # of the cells that are left, so that the planes keep most of them
_NO_COST = 2e-3  # a plane's level at no demand, as a share of its band's costs, that counts as 0
_TURNED = 1e-6  # of the usual precision, for a plane that must not fall at no demand
_PATIENCE, _PROGRESS = 4, 0.8  # so many cuts must bring an error down to this share of itself
_MOST_ROUNDS, _MOST_PARTS = 24, 8


@np.errstate(all="ignore")
def approximate(request: Request, cost_model: str, tolerance: float) -> PlanarPieces:
    product = Product(request, cost_model)
    work = _Refinement(product, tolerance)
    for _ in range(_MOST_ROUNDS):
        if not work.cut() and not (work.prove() and work.cut()):
            break
    work.prove()
    return _pieces_of(product, work.drafts)


class _Refinement:
    def __init__(self, product: Product, tolerance: float) -> None:
        self._product, self._tolerance = product, tolerance
        scale = max(1e-3 / tolerance, 1) ** 0.75
        self._most_pieces = _MOST_PIECES * scale
        self._samples_left, self._cells_left = _MOST_SAMPLES * scale, _MOST_CELLS * scale
        self._small = max(SMALL_DEMAND * product.high[DEMAND], product.low[DEMAND])
        self.drafts: list[Draft] = []
        for sourcing in (MAKE, HYBRID, BUY) if product.item.has_supplier else (MAKE,):
            whole = Extents(product.low[None].copy(), product.high[None].copy())
            whole.low[0, MADE], whole.high[0, MADE] = sourcing == MAKE, sourcing != BUY
            ends = np.array([[product.low[DEMAND], self._small, product.high[DEMAND]]])
            if product.high[DEMAND] > 0:
                bands = whole.cut(np.array([DEMAND]), ends, product.is_whole)[0]
                self._add(sourcing, bands, [()] * len(bands))

    def _add(self, sourcing: int, boxes: Extents, pasts: list[tuple[float, ...]]) -> None:
        product, tolerance = self._product, self._tolerance
        boxes, is_kept = narrowed(product, sourcing, boxes)
        rows, for_walls = np.flatnonzero(is_kept), _WALLS_SHARE * self._cells_left
        boxes = boxes.select(rows)
        if product.has_limits and len(boxes):
            self._cells_left -= within_demands(product, sourcing, boxes, for_walls)
            is_kept = boxes.low[:, DEMAND] <= boxes.high[:, DEMAND]
            boxes, rows = boxes.select(is_kept), rows[is_kept]
        if not len(boxes):
            return
        before = product.evaluations
        samples = sampled(product, sourcing, boxes, tolerance)
        effort = samples.cost.size + (product.evaluations - before) / _EVALUATIONS_A_SAMPLE
        planes = [hull_planes(samples.select(row)) for row in range(len(boxes))]
        walls, cells = proved_walls(product, sourcing, boxes, samples, tolerance, for_walls)
        self._samples_left -= effort
        self._cells_left -= cells
        for row in range(len(boxes)):
            own, is_small = samples.select(row), boxes.low[row, DEMAND] < self._small
            draft = Draft(sourcing, boxes.select([row]), own, is_small, walls[row], planes[row])
            draft.effort, draft.past = effort / len(boxes), pasts[rows[row]]
            draft.planes = fewest_planes(draft, self._tolerance)
            draft.assess()
            self.drafts.append(draft)

    def cut(self) -> bool:
        """Cut the pieces that miss the tolerance, the worst first. Says whether any was cut."""
        tolerance, room = self._tolerance, self._most_pieces - len(self.drafts)
        wanted = [
            each
            for each in self.drafts
            if each.mendable > tolerance * (1 if each.is_proved else 1 - PROOF_ERROR)
            and not self._is_at_a_jump(each)
        ]
        wanted.sort(key=lambda each: -each.mendable)
        # Where the tolerance is out of reach, small steps spread the error evenly.
        is_short = sum(min(each.mendable / tolerance, 64) ** 0.5 for each in wanted) > room
        samples = self._samples_left
        parts: dict[int, tuple[Draft, Extents]] = {}
        cells = self._cells_left - sum(_cells_for(x) for x in self.drafts if not x.is_proved)
        for draft in wanted:
            if is_short and draft.mendable < wanted[0].mendable / 4 and parts:
                break
            boxes = parts_of(self._product, draft, tolerance, 2 if is_short else _MOST_PARTS)
            if boxes is None or len(boxes) < 2:
                draft.mendable = 0.0
                continue
            room, samples = room - len(boxes) + 1, samples - len(boxes) * draft.effort
            if min(room, samples, cells := cells - len(boxes) * _cells_for(draft)) < 0:
                break
            parts[id(draft)] = draft, boxes
        self.drafts = [each for each in self.drafts if id(each) not in parts]
        for sourcing in sorted({draft.sourcing for draft, _ in parts.values()}):
            own = [each for each in parts.values() if each[0].sourcing == sourcing]
            pasts = [(*draft.past, draft.mendable) for draft, boxes in own for _ in boxes.low]
            self._add(sourcing, Extents.join(*(boxes for _, boxes in own)), pasts)
        return bool(parts)

    def _is_at_a_jump(self, draft: Draft) -> bool:
        """Multiples make jumps, and cutting along one only doubles the pieces that have it."""
        if not (self._product.runs.step or self._product.orders.step):
            return False
        return len(draft.past) >= _PATIENCE and draft.mendable > _PROGRESS * draft.past[-_PATIENCE]

    def prove(self) -> bool:
        """Move each new plane to its proved level. Says whether there was any."""
        new = [each for each in self.drafts if not each.is_proved]
        for sourcing in sorted({each.sourcing for each in new}):
            drafts = [each for each in new if each.sourcing == sourcing]
            claims = Claims.join(*(self._claims(*each) for each in enumerate(drafts)))
            boxes = Extents.join(*(each.box for each in drafts))
            least, cells = prove(self._product, sourcing, boxes, claims, self._cells_left)
            self._cells_left -= cells
            for row, draft in enumerate(drafts):
                own = least[claims.box == row]
                draft.planes[:, 0] += np.where(
                    draft.is_small & (own < np.inf), own.clip(max=0), own
                )
                draft.planes, draft.is_proved = draft.planes[draft.planes[:, 0] > -np.inf], True
                if not len(draft.planes):
                    raise InputError("the extensions' cost has no lower bound that can be proved")
                draft.assess()
        self.drafts = [each for each in self.drafts if (each.planes[:, 0] < np.inf).all()]
        return bool(new)

    def _claims(self, row: int, draft: Draft) -> Claims:
        """A plane may fall by a share of the tolerance, and by half of what it has to spare."""
        samples, each = draft.samples, np.ones(len(draft.planes))
        is_used = np.isfinite(samples.cost)
        if not is_used.any():
            return Claims(row * each.astype(int), each, draft.planes, np.inf * each, 1e-300 * each)
        seen, cost = samples.seen[is_used], samples.cost[is_used, None]
        true = np.where(np.isnan(samples.aim), samples.cost / 2, samples.aim)[is_used, None]
        allowed = PROOF_ERROR * self._tolerance * draft.scale[is_used, None]
        values = seen @ draft.planes.T
        top = values.max(axis=1, keepdims=True)
        spare = np.where(values >= top - allowed, allowed + (top - true).clip(0) / 2, np.inf)
        precision = np.where(np.isfinite(least := spare.min(axis=0)), least, allowed.max())
        if draft.is_small and not self._product.request.least_demand:
            # A plane that fell below 0 at no demand would give a little demand away, and a solver
            # would take it. So such a plane turns about that point, and may hardly fall.
            level = draft.planes[:, 0]
            turns = np.abs(level) <= _NO_COST * np.abs(cost).max()
            draft.planes[turns, 1] += (level.clip(max=0) - precision)[turns] / seen[:, 1].max()
            draft.planes[turns, 0], precision[turns] = 0, _TURNED * precision[turns]
            values = seen @ draft.planes.T
        goal = (cost - values).min(axis=0)
        if draft.is_small:
            goal = goal.clip(max=0)
        return Claims(row * each.astype(int), each, draft.planes, goal, precision)


def _cells_for(draft: Draft) -> float:
    """About the work that its proof takes."""
    return 150 + 40 * len(draft.planes)


def _floors(product: Product, drafts: list[Draft]) -> Array:
    """The built-in cost is never negative. With extensions, that too is a claim to prove."""
    floors = np.zeros(len(drafts))
    for sourcing in {each.sourcing for each in drafts if product.request.extensions}:
        rows = [row for row, each in enumerate(drafts) if each.sourcing == sourcing]
        boxes, zero = Extents.join(*(drafts[row].box for row in rows)), np.zeros(len(rows))
        rough = np.nan_to_num([np.fmin.reduce(drafts[row].scale, None) for row in rows])
        claims = Claims(
            np.arange(len(rows)), 1 + zero, np.zeros((len(rows), 4)), zero, 1e-9 * rough
        )
        floors[rows] = prove(product, sourcing, boxes, claims, 0)[0].clip(max=0)
    return floors


def _pieces_of(product: Product, drafts: list[Draft]) -> PlanarPieces:
    drafts = sorted(drafts, key=lambda each: (each.sourcing, *each.box.low[0]))
    low, high = (
        np.reshape([getattr(each.box, end) for each in drafts], (-1, len(product.low)))
        for end in ("low", "high")
    )
    walls, planes = np.empty((2, len(drafts)), dtype=object)
    scales = np.zeros(len(drafts))
    for row, draft in enumerate(drafts):
        walls[row], planes[row] = (
            np.concatenate([walls_of(product, draft.sourcing, low[row], high[row]), draft.walls]),
            draft.planes,
        )
        if product.trades_load(draft.sourcing):
            further = draft.samples.load - product.unit_time * draft.samples.seen[..., 2]
            scales[row] = np.fmax.reduce(further, None, initial=1e-6)
    return PlanarPieces(
        sourcing=np.array([each.sourcing for each in drafts], dtype=int),
        least_demand=np.where(
            low[:, DEMAND] > product.low[DEMAND], low[:, DEMAND], product.request.least_demand
        ),
        most_demand=high[:, DEMAND],
        error=np.array([0 if each.is_small else each.errors().max() for each in drafts]),
        shortfall=np.array(
            [
                np.fmax.reduce(each.gaps(), None, initial=0) if each.is_small else 0
                for each in drafts
            ]
        ),
        floor=_floors(product, drafts),
        shares=np.column_stack([low[:, MADE], high[:, MADE]]),
        unit_time=np.full(len(drafts), product.unit_time),
        load_scale=scales,
        walls=walls,
        planes=planes,
    )
