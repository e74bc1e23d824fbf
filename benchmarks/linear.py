"""The linear block: how long it takes to build, and the gap that `solve_milp` reaches with it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from benchmarks import linear_flows, linear_peers
from benchmarks.linear_runs import GAP, RISK, built, by_highs, by_solve_milp, gap_of, spread
from benchmarks.measure import in_turns, ratio, seconds
from benchmarks.models import Outcome, items_of
from benchmarks.networks import Network, location, shared
from hybridlot.formulations.item import PAPER_EXAMPLE, Item
from hybridlot.formulations.wording import TextTable
from hybridlot.harness.suites import catalogue
from hybridlot.plugin import LinearLotSizingBlock
from hybridlot.writers.document import Heading, Part

TITLE = "The linear block in a MILP"
Networks = Mapping[str, Callable[[int], Network]]  # by name, from a seed
NETWORKS: Networks = {
    "30 plants, 150 small markets": partial(location, 30, 150, size=0.25),
    "30 plants, 150 large markets": partial(location, 30, 150),
    "5 plants, 10 products, 30 markets": partial(shared, 5, 10, 30),
}
_FEW_SEEDS = 3  # for the forms of the demand, which differ by more than luck does
_HARDEST = 2  # the last networks, on which the peers are run too
_BUILDS = 5
_MOST_DEMAND = 1.5  # of an item's own, for a block that is built alone


def _alone(item: Item, copies: int = 1, **options: Any) -> BlockData:
    model = pyo.ConcreteModel()
    model.sales = pyo.Var(range(copies), bounds=(0, _MOST_DEMAND * item.demand_rate))
    model.lots = LinearLotSizingBlock(range(copies), item=item, demand_rate=model.sales, **options)
    return model


def _builds(drawn: int) -> Iterator[Part]:
    item = PAPER_EXAMPLE
    cases = {
        "the paper's item": partial(_alone, item),
        "30 copies of it, in all": partial(_alone, item, 30),
        "with no supplier": partial(_alone, item.replace(outsourced_unit_cost=None)),
        "with a setup time of 0.02": partial(_alone, item.replace(setup_time=0.02)),
        "with repairs of 0.5 and a supplier's price of 20": partial(
            _alone, item.replace(repair_time=0.5, outsourced_unit_cost=20)
        ),
        "with runs in multiples of 50": partial(_alone, item.replace(run_multiple=50)),
        "with flows": partial(_alone, item, flows=True),
        "with risk pooling": partial(_alone, item, extensions=[RISK]),
    }
    timings = in_turns(*(partial(built, build) for build in cases.values()), runs=_BUILDS)
    rows, plain = [], timings[0][0]
    for name, (spent, (_, model)) in zip(cases, timings, strict=True):
        lot = model.lots[0]
        rows.append(
            [name, seconds(spent), ratio(spent / plain), str(len(lot.chosen)), f"{lot.error:.3%}"]
        )
    yield TextTable(("Block", "Time", "Times the paper's", "Pieces", "Error"), rows)
    times = [built(partial(_alone, each))[0] for each in items_of(catalogue(drawn))]
    yield (
        f"Over {drawn} typical items, each built once, the median and range are "
        f"{spread(times, seconds)}. The slowest takes {ratio(max(times) / plain)} times as long as "
        f"the paper's. The demand runs from 0 to {_MOST_DEMAND:g} times the item's own, and the "
        f"tolerance is the default of 0.1%. The table has the median of {_BUILDS} builds, taken in "
        "turns, and no build reuses the pieces of an earlier one."
    )


@dataclass(frozen=True)
class _Run:
    building: float  # the seconds for one block
    ours: Outcome
    stand_in: Outcome
    its_true_cost: float


def _run(network: Network, time_limit: float) -> _Run:
    building, model = built(network.with_linear_blocks)
    ours, simple = by_solve_milp(model, time_limit), network.with_two_slopes()
    theirs = by_highs(simple, GAP / 10, time_limit, lambda solved: pyo.value(solved.total))
    true = network.true_cost(simple) if theirs.cost < math.inf else math.inf
    return _Run(building / len(network.items), ours, theirs, true)


def _summary(runs: Sequence[_Run]) -> list[str]:
    cells = [seconds(median(run.building for run in runs))]
    for side in ([run.ours for run in runs], [run.stand_in for run in runs]):
        cells += [spread(list(map(gap_of, side))), seconds(median(each.seconds for each in side))]
    return [*cells, spread([run.its_true_cost / run.ours.cost - 1 for run in runs])]


def _networks(runs: Mapping[str, Sequence[_Run]], seeds: int, time_limit: float) -> Iterator[Part]:
    ours = "Building a block", "solve_milp: true gap", "Time"
    headers = ("Network", *ours, "Two slopes: own gap", "Time", "Its plan against ours")
    yield TextTable(headers, [[name, *_summary(own)] for name, own in runs.items()])
    yield (
        f"Figures are medians over {seeds} seeds, with the range in brackets. Every true gap is "
        f"that of solve_milp, with one thread, {time_limit:g} s and an aim of {GAP:.1%}, which is "
        "the blocks' tolerance. Building is not part of that time. The networks are those of "
        "examples/plant_location.py and examples/shared_plants.py. Small markets have a quarter "
        "of the demand, so that few machines fill; with large ones most open plants are full, "
        "which makes single sourcing a hard packing problem."
    )
    yield (
        "Two slopes is the same host with a stand-in for each block: a price for a made unit, a "
        "price for a bought unit and a charge for starting to buy, all from chords of the true "
        "cost. HiGHS alone solves it with one thread, the same time and an aim of "
        f"{GAP / 10:.2%}. Its gap is for its own cost and proves nothing about the real one, but "
        "shows how hard the host is without economies of scale. The last column costs its flows "
        "again with the best lots, and gives the excess over the plan of solve_milp."
    )


def parts(
    networks: Networks = NETWORKS,
    small: tuple[int, int, int] = (10, 3, 40),
    seeds: int = 5,
    time_limit: float = 30,
    drawn: int = 30,
) -> Iterator[Part]:
    """`small` gives the plants, products and markets for the smaller models."""
    yield Heading("Building a block")
    yield from _builds(drawn)
    yield Heading("Solving a network")
    runs, peers = {}, list[Part]()
    for name, draw in networks.items():
        first = _run(network := draw(0), time_limit)
        if name in list(networks)[-_HARDEST:]:  # now, while its pieces are remembered
            peers += linear_peers.table(name, network, time_limit, first.ours)
        runs[name] = [first, *(_run(draw(seed), time_limit) for seed in range(1, seeds))]
    yield from _networks(runs, seeds, time_limit)

    plants, products, markets = small
    locations = [location(plants, markets, seed) for seed in range(seeds)]
    machines = [shared(products, products, markets // 2, seed) for seed in range(seeds)]
    yield Heading("Flows and risk pooling")
    yield from linear_flows.features(locations, 2 * time_limit)
    yield Heading("A sum or a Var for the demand")
    yield from linear_flows.forms(locations[:_FEW_SEEDS], machines[:_FEW_SEEDS], time_limit / 3)
    yield Heading("Other ways to model a network")
    yield from linear_peers.table(f"{plants} plants, {markets} markets", locations[0], time_limit)
    yield from peers
    yield linear_peers.method(time_limit)
