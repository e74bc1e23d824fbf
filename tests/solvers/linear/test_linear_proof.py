"""Each step of docs/linear-proof.md, on cases so sharp that a weaker step gives a false bound."""

import math

import mpmath
import numpy as np
import pytest
from extended_items import Overtime, Shelf, Trucks, extension
from linear_checks import check, cost_at_policies, pieces_of

import hybridlot as hl
from hybridlot.formulations.feasibility import least_share, lot_fits, lot_rule, share_fits
from hybridlot.formulations.formula import first_failure_from, machine_load, policy_cost
from hybridlot.formulations.item import parameters_of
from hybridlot.formulations.parameters import changed
from hybridlot.math import exp, log, maximum, normal_loss, sqrt
from hybridlot.solvers.linear import approximation
from hybridlot.solvers.linear.jets import Jet, _first_failure
from hybridlot.solvers.linear.pieces import Extents
from hybridlot.solvers.linear.product import HYBRID, MAKE, Product, Request
from hybridlot.solvers.linear.proof import Claims, prove

PAPER = hl.PAPER_EXAMPLE


def failure(u, which):
    return (_first_failure if isinstance(u, Jet) else first_failure_from(mpmath))(u)[which]


SMOOTH = {
    "square": lambda x: x * x,
    "signs": lambda x: (x - 1) * (2 - 3 * x) * (x - 0.5),
    "quotient": lambda x: (1 - x) / (0.2 + x * x) - 1 / (x - 9),
    "powers": lambda x: sqrt(x) + (x - 1) ** 3 - x**-1.5 + 2**x + x**x,
    "exp": lambda x: exp(-((x - 1) ** 2)),
    "log": lambda x: -log(1 + x * x),
    "loss": lambda x: normal_loss(2 * x - 2),
    "no failure": lambda x: failure(x * x, 0),
    "some failure": lambda x: failure(x, 1),
    "first failure": lambda x: failure(x, 2),
}


def ranges(count=12):
    rng = np.random.default_rng(0)
    low = rng.uniform(0.05, 2, count)
    return low, low + np.geomspace(1e-3, 1.5, count)


@pytest.mark.parametrize("name", SMOOTH)
def test_a_jet_holds_the_value_and_both_derivatives(name):
    low, high = ranges()
    bounds = SMOOTH[name](Jet.variables(low[None], high[None])[0]).bounds
    for box, along in np.ndindex(len(low), 3):
        x = mpmath.mpf(low[box] + (high[box] - low[box]) * along / 2)
        exact = np.array([float(mpmath.diff(SMOOTH[name], x, order)) for order in range(3)])
        assert (np.array([exact, -exact]) <= bounds[..., box] + 1e-9 * (1 + abs(exact))).all()


@pytest.mark.parametrize(
    "function",
    [lambda x: x * x, lambda x: 1 / x, lambda x: maximum(x, 1), lambda x: abs(x - 1)],
    ids=["square", "reciprocal", "maximum", "abs"],
)
def test_the_sag_covers_the_gap_under_a_chord(function):
    low, high = (np.append(*each) for each in zip(ranges(), (0.5, 1.5), strict=True))
    sag = function(Jet.variables(low[None], high[None])[0]).sag((high - low)[None])[0]
    x = np.linspace(0, 1, 101)[:, None]
    gap = (1 - x) * function(low) + x * function(high) - function(low + x * (high - low))
    assert (gap <= 4 * sag * x * (1 - x) + 1e-12).all()
    assert gap[:, -1].max() >= 0.05 * sag[-1] > 0


def bowls(item, policy):
    return {
        "bowl": (item.demand_rate - 3000) ** 2 / 1e3 + 2e4 * (policy.outsourced_share - 0.4) ** 2
    }


# By name: the fields, the extensions, the sourcing, and the middle of the boxes' own decisions.
CELLS = {
    "plain": ({}, [], MAKE, []),
    "setup time": ({"setup_time": 0.25}, [], MAKE, []),
    "rules": ({"min_run": 850, "max_order": 700}, [], HYBRID, []),
    "multiples": ({"run_multiple": 170}, [], MAKE, []),
    "curved in demand and share": ({}, [extension(costs=bowls)], HYBRID, []),
    "curved limit": ({}, [Shelf(520)], MAKE, []),
    "curved load": ({}, [Overtime()], MAKE, [1.8]),
    "whole decision": ({}, [Trucks(200, 20)], MAKE, [4]),
}


def dense_policies(product, item, sourcing, low, high):
    """What the host sees of a grid of one box's feasible policies, and their costs."""
    axes = [
        np.linspace(*ends, 9 if ends[0] < ends[1] else 1) for ends in zip(low, high, strict=True)
    ]
    axes[2] = np.linspace(low[2], high[2], 60)
    if item.run_multiple:
        lots = item.run_multiple * np.arange(1, 100)
        axes[2] = 1 / lots[(low[2] <= 1 / lots) & (1 / lots <= high[2])]
    axes = [np.unique(x.round()) if y else x for x, y in zip(axes, product.is_whole, strict=True)]
    point = [each.ravel() for each in np.meshgrid(*axes)]
    demand, made, per_lot = point[:3]
    found = product.at(point, sourcing)
    fits = (made / per_lot >= (item.min_run or 0)) & (
        (1 - made) / per_lot <= (item.max_order or math.inf)
    )
    for used, available in found.limits:
        fits &= used <= available
    return np.array([1 + 0 * demand, demand, made * demand, found.load]).T[fits], found.cost[fits]


@pytest.mark.parametrize("name", CELLS)
@np.errstate(all="ignore")
def test_a_cell_bounds_any_plane_at_all_its_policies(name):
    """With no cut, so that the bound is the single cell's; and then with as many as it takes."""
    fields, extensions, sourcing, own = CELLS[name]
    item, rng, count = PAPER.replace(**fields), np.random.default_rng(1), 40
    product = Product(Request(item, 0, 6000, 1.0, 100, extensions=tuple(extensions)), "corrected")
    middle = np.array([3000, 0.6 if sourcing == HYBRID else 1, 1 / 1450, 2, *own])
    middle = middle * np.where(np.arange(len(middle)) == 2, rng.uniform(0.8, 1.2, (count, 1)), 1)
    reach = 10 ** rng.uniform(-2.5, -0.5, middle.shape) * (rng.random(middle.shape) < 0.6)
    reach[:, 1] *= sourcing == HYBRID
    reach[:, 2] = rng.uniform(0.05, 0.4, count)
    low, high = middle * (1 - reach), middle * (1 + reach)
    low[:, product.is_whole] = np.floor(low[:, product.is_whole])
    high[:, product.is_whole] = np.ceil(high[:, product.is_whole])

    planes, least = np.zeros((count, 4)), np.full(count, np.inf)
    for box in range(count):
        seen, cost = dense_policies(product, item, sourcing, low[box], high[box])
        if len(cost):  # a plane that fits the cost leaves its least gap inside the box
            planes[box, 3] = -rng.uniform(0, 3000) * (box % 2)
            rest = cost - seen @ planes[box]
            planes[box, :3] = np.linalg.lstsq(seen[:, :3], rest, rcond=1e-9)[0]
            least[box] = (cost - seen @ planes[box]).min()
    assert np.isfinite(least).sum() > count / 2

    one = np.ones(count)
    for goal, most_slack in ((-np.inf, np.inf), (np.nan_to_num(least, posinf=0), 1)):
        claims = Claims(np.arange(count), one, planes, goal * one, one / 2)
        bound = prove(product, sourcing, Extents(low, high), claims, 500)[0]
        assert (bound <= least + 1e-7).all()
        assert np.median((least - bound)[np.isfinite(least)]) <= most_slack


@np.errstate(all="ignore")
def bound_along_x(weight, plane, **methods):
    """On one cell, in which only an own decision x varies, from 0 to 1."""
    extensions = (extension(decisions=lambda _: {"x": hl.Real(0, 1)}, **methods),)
    product = Product(Request(PAPER, 0, 6000, 1.0, 100, extensions=extensions), "paper")
    cell = Extents(*np.array([[[4000, 1, 1e-3, 1, end]] for end in (0, 1)]))
    claims = Claims(*map(np.array, ([0], [weight], [plane], [-np.inf], [1.0])))
    return prove(product, MAKE, cell, claims, 0)[0][0]


@pytest.mark.parametrize(
    ("used", "price", "best"),
    [
        (lambda x: 4 * x * x, -1000, 0.5),  # its chord would end the range at 0.25
        (lambda x: 2 * x, 1000, 0),  # a negative multiplier would pay for the slack
        (lambda x: 100 * (x - 0.5) ** 2, 1000, 0.4),  # both corners break it
    ],
    ids=["curved", "slack", "only inside"],
)
def test_a_limit_raises_the_bound_no_further_than_the_best_policy(used, price, best):
    bound = bound_along_x(
        1.0,
        [0.0] * 4,
        costs=lambda _, policy: {"own": price * policy.x},
        limits=lambda _, policy: {"own": (used(policy.x), 1)},
    )
    true = hl.annual_cost(PAPER, 1000, 1, 0) + price * best
    assert true - 501 <= bound <= true


def test_the_load_sags_too():
    def fields(_, chosen):
        return {"setup_time": 0.1 * (chosen.x - 0.5) ** 2}

    running = 4000 * (1 / PAPER.production_rate + PAPER.defect_rate / PAPER.rework_rate)
    assert running - 1e-9 <= bound_along_x(0.0, [0, 0, 0, -1.0], fields=fields) <= running


def test_a_wall_keeps_the_policies_on_a_curved_limit():
    limit = extension(limits=lambda item, x: {"own": (x.made, 40 * sqrt(item.demand_rate))})
    pieces = pieces_of(PAPER, 6000, 0.1, least=2500, flows=True, extensions=[limit])
    demand = np.linspace(2500, 6000, 200)
    for beyond, is_allowed in ((1, True), (1.05, False)):
        share = 1 - beyond * 40 / np.sqrt(demand)
        load = machine_load(changed(parameters_of(PAPER), {"demand_rate": demand}), 1, share, True)
        assert (np.isfinite(cost_at_policies(pieces, demand, share, load)) == is_allowed).all()


@pytest.mark.parametrize(
    "fields",
    [
        {"setup_time": 0.03, "scrap_share": 0.4, "production_rate": 6000},
        {"setup_time": 0.01, "min_run": 700, "max_run": 3000, "min_order": 200, "max_order": 2500},
        {"delivery": "continuous", "shipment_cost": 0, "production_rate": 8000},
    ],
    ids=["full machine", "rules", "continuous"],
)
def test_the_pieces_hold_every_feasible_policy_however_poor(fields):
    item, rng, count = PAPER.replace(**fields), np.random.default_rng(2), 60_000
    demand, lot = rng.uniform(0, 9000, count), 1500 * np.exp(rng.normal(0, 1.2, count))
    share = rng.uniform(-0.3, 1.1, count).clip(0, 1)
    shipments = 1 if "delivery" in fields else rng.choice([1, 2, 3, 9, 100], count)
    items = changed(parameters_of(item), {"demand_rate": demand})
    shortest = lot_rule(items, share, 0.9).least * (1 + 1e-9)
    lot = np.where(np.isfinite(shortest), np.maximum(lot, shortest), lot)  # many lie on a limit
    fits = share_fits(items, share, least_share(items, 0.9)) & lot_fits(items, lot, share, 0.9)
    cost, load = (
        policy_cost(items, lot, shipments, share, "full"),
        machine_load(items, lot, share, share < 1),
    )
    pieces = pieces_of(item, 9000, 0.2, cost_model="full", max_load=0.9)
    assert fits.sum() > count / 4
    assert (cost_at_policies(pieces, demand[fits], share[fits], load[fits]) <= cost[fits]).all()


def test_the_bound_does_not_rest_on_the_samples(monkeypatch):
    honest = approximation.sampled

    def inflated(*arguments):
        samples = honest(*arguments)
        samples.cost *= 1.2
        samples.true *= 1.2
        samples.aim *= 1.2
        return samples

    monkeypatch.setattr(approximation, "sampled", inflated)
    monkeypatch.setattr(approximation, "_MOST_PIECES", 8)
    assert check(PAPER, 6000, 0.02) > 0.1


def test_a_dip_between_the_samples_is_under_the_bound():
    def dip(item, policy):
        return {"dip": -900 * exp(-(((item.demand_rate - 4321) / 3) ** 2))}

    item = PAPER.replace(outsourced_unit_cost=None)
    pieces = pieces_of(item, 6000, 0.1, least=3000, extensions=[extension(costs=dip)])
    best = hl.solve(item.replace(demand_rate=4321))
    seen = np.array([[4321], [best.outsourced_share], [best.machine_load]])
    assert cost_at_policies(pieces, *seen) <= best.cost - 900
