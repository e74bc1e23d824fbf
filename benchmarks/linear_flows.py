"""What flows, risk pooling and the way of writing the demand cost in one location model."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from statistics import mean, median

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from benchmarks.linear_runs import RISK, built, by_solve_milp, gap_of, spread
from benchmarks.measure import seconds
from benchmarks.models import Outcome
from benchmarks.networks import Network
from hybridlot.formulations.wording import TextTable
from hybridlot.writers.document import Part

_LIMIT = 3  # times an even share of the demand, where a plant has a limit
_SUPPLIERS_PRICE, _SUPPLIERS_SHARE = 1.7, 0.3  # under every plant's unit cost; of all demand
_AIM = 2e-3  # solve_milp's default gap


def with_demand(network: Network, as_var: bool, limit: float | None = None) -> BlockData:
    """`limit` is the share of all demand that one plant may serve."""
    model, keys = network.host(), list(network.items)
    most = (limit or 1) * network.demand.sum(axis=1)
    if as_var:
        model.level = pyo.Var(keys, bounds={(p, k): (0, most[k]) for p, k in keys})
        model.is_demand = pyo.Constraint(keys, rule=lambda m, *key: m.level[key] == m.demand[key])
    if limit:
        model.size = pyo.Constraint(
            keys, rule=lambda m, p, k: m.demand[p, k] <= most[k] * m.open[p]
        )
    return network.with_linear_blocks(model, model.level if as_var else None)


def with_shared_supplier(network: Network) -> BlockData:
    model = network.with_linear_blocks(flows=True, outsourced_unit_cost=_SUPPLIERS_PRICE)
    most = _SUPPLIERS_SHARE * network.demand.sum()
    model.supplier = pyo.Constraint(expr=sum(lot.bought for lot in model.lots.values()) <= most)
    return model


def _cells(outcomes: Sequence[Outcome]) -> list[str]:
    return [spread([each.seconds for each in outcomes], seconds), spread([*map(gap_of, outcomes)])]


def _pieces(model: BlockData) -> float:
    return mean(len(lot.chosen) for lot in model.lots.values())


def features(networks: Sequence[Network], time_limit: float) -> Iterator[Part]:
    models: dict[str, Callable[[Network], BlockData]] = {
        "flows, with a shared supplier": with_shared_supplier,
        "risk pooling": partial(Network.with_linear_blocks, extensions=[RISK]),
    }
    rows = []
    for name, build in models.items():
        runs = []
        for network in networks:
            building, model = built(partial(build, network))
            runs.append((building, _pieces(model), by_solve_milp(model, time_limit, _AIM)))
        times, sizes, outcomes = zip(*runs, strict=True)
        rows.append([name, f"{median(sizes):.0f}", seconds(median(times)), *_cells(outcomes)])
    yield TextTable(("Model", "Pieces a block", "Building all", "Solving", "True gap"), rows)
    plants, markets = networks[0].freight.shape
    yield (
        f"The network is that of examples/plant_location.py, with {plants} plants and {markets} "
        f"markets. Figures are medians over {len(networks)} seeds, with the range in brackets. "
        f"Every gap is that of solve_milp, with one thread, {time_limit:g} s and an aim of "
        f"{_AIM:.1%}. With flows, the supplier's price is "
        f"{_SUPPLIERS_PRICE:g}, which is under every plant's cost, and it sells at most "
        f"{_SUPPLIERS_SHARE:.0%} of all demand. Risk pooling is RandomDemand with a variance of "
        f"{RISK.variance_to_mean:,g} times the mean, lead times of {RISK.lead_time:g} and "
        f"{RISK.outsourced_lead_time:g} years, and a service level of {RISK.service_level:.0%}."
    )


def forms(
    locations: Sequence[Network], shared: Sequence[Network], time_limit: float
) -> Iterator[Part]:
    limit = _LIMIT / len(locations[0].freight)
    cases = {
        "location": (locations, None),
        f"location, each plant limited to {limit:.0%} of all demand": (locations, limit),
        "shared machines": (shared, None),
    }
    rows = []
    for (name, (networks, share)), as_var in product(cases.items(), (False, True)):
        models = [with_demand(network, as_var, share) for network in networks]
        pieces = f"{median(map(_pieces, models)):.0f}"
        outcomes = [by_solve_milp(model, time_limit, _AIM) for model in models]
        rows.append([name, "a Var" if as_var else "a sum", pieces, *_cells(outcomes)])
    yield TextTable(("Model", "Demand", "Pieces a block", "Solving", "True gap"), rows, (0, 1))
    (plants, markets), products = shared[0].freight.shape, len(shared[0].demand)
    yield (
        "The location model is the one above without flows or risk pooling. It states for each "
        "market that its plant must be open, and a plant's limit is also the Var's upper bound. "
        f"The shared machines are those of {plants} plants, {products} products and {markets} "
        "markets, where no constraint ties a market to a block's binaries. Figures are medians "
        f"over {len(locations)} seeds, with the range in brackets. Every gap is that of "
        f"solve_milp, with one thread, {time_limit:g} s and an aim of {_AIM:.1%}."
    )
