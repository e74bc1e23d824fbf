"""A block's pieces against `solve_many`, whose search shares nothing with their proof."""

import numpy as np

import hybridlot as hl
from hybridlot.formulations.solution import SOURCINGS
from hybridlot.solvers.linear.approximation import approximate
from hybridlot.solvers.linear.product import Request
from support import frame_of

ROUNDING = 1e-9  # a solver sees no difference between values that are this close


def pieces_of(item, most, tolerance, least=0.0, flows=False, cost_model="paper", **options):
    limits = options.get("max_load", 1.0), options.get("max_shipments", 100)
    request = Request(item, least, most, *limits, flows, tuple(options.get("extensions", ())))
    return approximate(request, cost_model, tolerance)


def _rows_in_band(pieces, row, demand):
    low, high = pieces.least_demand[row], pieces.most_demand[row]
    return np.flatnonzero((demand >= low * (1 - ROUNDING)) & (demand <= high * (1 + ROUNDING)))


def cost_at_policies(pieces, demand, share, load):
    """The least cost that the pieces allow with the very same sourcing, split and load."""
    least, made = np.full(len(demand), np.inf), 1 - share
    seen = np.column_stack([1 + 0 * demand, demand, made * demand, load])
    sourcing = np.where(share == 0, "make", np.where(share == 1, "buy", "hybrid"))
    for row in range(len(pieces)):
        at, (low, high) = _rows_in_band(pieces, row, demand), pieces.shares[row]
        holds = (made[at] >= low - ROUNDING) & (made[at] <= high + ROUNDING)
        holds &= (seen[at] @ pieces.walls[row].T >= -ROUNDING).all(axis=1)
        at = at[holds & (sourcing[at] == SOURCINGS[pieces.sourcing[row]])]
        least[at] = np.minimum(least[at], (seen[at] @ pieces.planes[row].T).max(axis=1))
    return least


def least_cost(pieces, demand, limit, share=None):
    """What a MILP solver would find within these loads, at these bought shares or at any."""
    least = np.full(len(demand), np.inf)
    for row in range(len(pieces)):
        at = _rows_in_band(pieces, row, demand)
        low, high = pieces.shares[row][:, None] + 0 * demand[at]
        if share is not None:
            is_its = SOURCINGS[pieces.sourcing[row]] == "hybrid"
            at = at[
                (low <= 1 - share[at]) & (1 - share[at] <= high) & (is_its == (share[at] % 1 > 0))
            ]
            low = high = 1 - share[at]
        for _ in range(9 if len(at) and (low < high).any() else 1):  # it is convex in the share
            made = np.linspace(low, high, 21)
            cost, miss = _cost_and_miss(pieces, row, demand[at], made, limit[at])
            best = np.lexsort((cost, miss), axis=0)[0]
            low, high = (made[(best + step).clip(0, 20), np.arange(len(at))] for step in (-1, 1))
        least[at] = np.minimum(least[at], np.where(miss > 0, np.inf, cost).min(axis=0))
    return np.maximum(least, pieces.floor.min(initial=0))


def _cost_and_miss(pieces, row, demand, made, limit):
    seen = np.stack(np.broadcast_arrays(1.0, demand, made * demand, 0.0), axis=-1)
    walls, running = pieces.walls[row], pieces.unit_time[row] * made * demand
    ceilings = (seen @ walls[walls[:, 3] < 0].T).min(axis=-1, initial=np.inf)
    seen[..., 3] = np.minimum(limit, ceilings) if pieces.load_scale[row] else running
    miss = np.maximum(running - seen[..., 3], seen[..., 3] - limit)
    miss = np.maximum(miss, -(seen @ walls.T).min(axis=-1, initial=0))
    return (seen @ pieces.planes[row].T).max(axis=-1), (miss - ROUNDING / 100).clip(0)


def best_policies(item, pieces, least, most, flows, points, max_load=1, **options):
    """At random demands and limits, which include each best policy's load and just under it."""
    rng = np.random.default_rng(0)
    demand = most * 10 ** np.concatenate([rng.uniform(-2, 0, points), rng.uniform(-9, -2, 10)])
    demand = np.where(demand < least, rng.uniform(least, most, len(demand)), demand)
    ends = rng.choice([most, *pieces.most_demand], points // 3)
    near = ends * (1 + rng.choice([-1, 1], len(ends)) * 10 ** rng.uniform(-7, -1, len(ends)))
    demand = np.concatenate([demand, near, [most]]).clip(least, most)
    table = frame_of([item] * len(demand)).assign(demand_rate=demand)
    if flows:
        table["outsourced_share"] = rng.uniform(-0.2, 1.1, len(demand)).clip(0, 1)

    def solved(limit):
        found = hl.solve_many(table.assign(max_load=limit), **options)
        assert set(found.status) <= {"optimal", "infeasible"}
        asked = table.get("outsourced_share")
        return found.assign(limit=limit, demand=demand, asked=asked)

    free = solved(np.full(len(demand), float(max_load)))
    top = free.machine_load.fillna(max_load).clip(0, max_load)
    lower = solved(
        top * (rng.random(len(demand)) > 0.05) * (1 - 10 ** rng.uniform(-2.5, 0, len(demand)))
    )
    under = solved(lower.machine_load.fillna(top).clip(0, max_load) * (1 - 1e-6))
    return free, lower, under


def check(item, most, tolerance, least=0.0, flows=False, points=120, pieces=None, **options):
    """Assert the bound and the errors that the pieces state, and return the relative one."""
    pieces = pieces or pieces_of(item, most, tolerance, least, flows, **options)
    error, shortfall = pieces.error.max(initial=0), pieces.shortfall.max(initial=0)
    solving = {name: value for name, value in options.items() if name != "max_load"}
    for found in best_policies(item, pieces, least, most, flows, points, **options):
        demand, true = found.demand.to_numpy(), found.cost.fillna(np.inf).to_numpy()
        share, load = found.outsourced_share.to_numpy(), found.machine_load.to_numpy()
        is_met, is_small = np.isfinite(true), demand < most / 100
        allowed = cost_at_policies(pieces, demand[is_met], share[is_met], load[is_met])
        assert (allowed <= true[is_met] + 1e-11 * abs(true[is_met])).all(), "above a true cost"

        asked = found.asked.to_numpy() if flows else None
        bound = least_cost(pieces, demand, found.limit.to_numpy(), asked)
        if not (
            options.get("extensions")
            or item.run_multiple
            or item.order_multiple
            or (flows and item.scrap_share)
        ):
            assert np.isinf(bound[~is_met & ~is_small]).all(), "allows what no policy does"
        if item.setup_time and (flows or item.outsourced_unit_cost is None):
            table = frame_of([item.replace(setup_time=0)] * len(found))
            table = table.assign(demand_rate=demand, outsourced_share=share)
            usual = np.fmax(hl.solve_many(table, **solving).lot_size, demand * item.setup_time)
            is_met &= (found.lot_size <= usual * np.where(share > 0, 3, 16)).to_numpy()
        gap = np.where(is_met, true, 0) - np.where(is_met, bound, 0)
        excess = gap[is_met & ~is_small] / abs(true[is_met & ~is_small])
        assert excess.max(initial=0) <= error + ROUNDING, f"{excess.max()} is over the {error=}"
        assert gap[is_small].max(initial=0) <= shortfall, "over the shortfall"
    return error
