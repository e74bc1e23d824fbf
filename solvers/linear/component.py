"""LinearLotSizingBlock: declaring blocks on a model, and finding their pieces."""

import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables

from hybridlot.formulations.block.inputs import in_field_units, own_input
from hybridlot.formulations.checks import (
    DEFAULT_MAX_SHIPMENTS,
    SHARE,
    SHIPMENTS,
    Range,
    check_choice,
    check_names,
    shown,
)
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.extensions.interface import check_extensions
from hybridlot.formulations.formula import COST_MODELS
from hybridlot.formulations.item import FIELDS, Item, check_item, given_fields, parameters_of
from hybridlot.formulations.rules import has_rules
from hybridlot.solvers.linear.approximation import approximate
from hybridlot.solvers.linear.block import LinearLotSizingBlockData
from hybridlot.solvers.linear.demand import Demand, demand_of
from hybridlot.solvers.linear.pieces import PlanarPieces
from hybridlot.solvers.linear.product import Request

_TOLERANCE = Range("a number from 1e-6 to 0.2", low=1e-6, high=0.2, includes_high=True)
_REMEMBERED = 128  # items whose pieces are kept, at about 100 kB each
# A declared block that has no pieces yet, with its `max_load`.
_Entry: TypeAlias = "tuple[LinearLotSizingBlockData, Request, Demand, NumericValue | float]"


class LinearLotSizingBlock(pyo.Block):  # type: ignore[misc]
    """A Pyomo block for MILPs: an item's least cost at the host's demand, to a stated error.

    The block chooses the lot size, the shipments and the bought share itself, and adds only
    linear constraints and binaries. It is proved to allow every feasible policy at no more than
    its true cost, so the MILP's bound holds for the real problem. docs/linear.md gives its
    components and its promise in full.

    Parameters
    ----------
    *index_sets : Set or iterable
        With any, there is one block for each index. Then `item`, `max_load`, `max_shipments`,
        `extensions` and each field may be a mapping, a Series or a component indexed like the
        block, or a rule `f(parent_block, *index)`.
    item : Item, optional
        The product. Without it, the required fields must be given as keywords.
    cost_model : {"paper", "corrected", "full"}, default "paper"
        As for `solve`.
    max_load : float or linear expression, default 1
        The largest `machine_load` allowed.
    max_shipments : int, default 100
        The largest n to consider, from 1 to 10,000.
    tolerance : float, default 1e-3
        How far `cost` may be under the true cost, as a share of it, for demands from 1% of their
        upper bound up. A tenth of the tolerance takes about ten times as many binaries.
    flows : bool, default False
        Adds `made` and `bought`, the units a year from each source, for the model to limit, price
        or use. The tolerance then holds at every split, which takes more binaries.
    extensions : sequence of Extension, optional
        As for `solve`. Their decisions are the block's own, and `solution()` gives them.
    name, doc : str, optional
        As for any Pyomo component.
    **fields
        Fields of Item, which override the item's. `demand_rate` may be any linear expression of
        bounded variables. The others must be numbers or Params that do not change.

    Raises
    ------
    InputError
        If a field is unknown, missing, out of range or linked to the host, if the demand is
        nonlinear or has no upper bound, or if an extension cannot be bounded.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from hybridlot import PAPER_EXAMPLE
    >>> model = pyo.ConcreteModel()
    >>> model.sales = pyo.Var(bounds=(0, 6000))
    >>> model.lot = LinearLotSizingBlock(item=PAPER_EXAMPLE, demand_rate=model.sales)
    >>> model.profit = pyo.Objective(expr=3 * model.sales - model.lot.cost, sense=pyo.maximize)
    >>> _ = pyo.SolverFactory("highs").solve(model)
    >>> round(model.sales.value), model.lot.solution().sourcing
    (6000, 'make')
    """

    _ComponentDataClass = LinearLotSizingBlockData
    _flows = False  # for a block pickled by version 0.1

    def __new__(cls, *index_sets: object, **options: object) -> Any:
        if cls is not LinearLotSizingBlock:
            return super().__new__(cls)
        return super().__new__(_IndexedBlock if index_sets else _ScalarBlock)

    def __init__(
        self,
        *index_sets: object,
        item: object = None,
        cost_model: str = "paper",
        max_load: object = 1.0,
        max_shipments: object = DEFAULT_MAX_SHIPMENTS,
        tolerance: float = 1e-3,
        name: str | None = None,
        doc: str | None = None,
        flows: bool = False,
        extensions: object = (),
        **fields: object,
    ) -> None:
        check_names(fields, FIELDS)
        check_choice("cost_model", cost_model, COST_MODELS)
        if not isinstance(flows, bool | np.bool_):
            raise InputError(f"flows is {shown(flows)}; it must be True or False")
        super().__init__(*index_sets, rule=_declare, name=name, doc=doc)
        self._settings = cost_model, _TOLERANCE.check("tolerance", tolerance)
        self._flows = bool(flows)
        self._declared = {
            "extensions": extensions,
            "item": item,
            "max_load": max_load,
            "max_shipments": max_shipments,
        } | fields
        self._waiting: list[_Entry] | None = None

    def construct(self, data: object = None) -> None:
        if self._constructed:
            return
        if data:
            raise InputError(
                f"{self.name} takes no data of its own; put the values in Params, and give the "
                "block a rule that reads them"
            )
        self._waiting = []  # so that they share their work and their warning
        try:
            with PauseGC():
                super().construct(data)
                _build(self._waiting, *self._settings)
        finally:
            self._waiting = None


class _ScalarBlock(LinearLotSizingBlockData, LinearLotSizingBlock):
    def __init__(self, *index_sets: object, **options: Any) -> None:
        LinearLotSizingBlockData.__init__(self, component=self)  # type: ignore[call-arg]
        LinearLotSizingBlock.__init__(self, *index_sets, **options)


class _IndexedBlock(LinearLotSizingBlock):
    pass


def _declare(block: LinearLotSizingBlockData, *index: object) -> None:
    component = block.parent_component()
    inputs = {name: own_input(name, each, block) for name, each in component._declared.items()}
    item, max_load = inputs.pop("item"), inputs.pop("max_load")
    extensions = check_extensions(inputs.pop("extensions", ()))
    fields: dict[str, Any] = {} if item is None else given_fields(check_item(item))
    stated = inputs.pop("demand_rate", fields.get("demand_rate"))
    demand = demand_of(in_field_units("demand_rate", stated), block.name)
    links = {name: each for name, each in inputs.items() if isinstance(each, NumericValue)}
    block._links = {name: _frozen(name, each, block.name) for name, each in links.items()}
    fields |= inputs | {name: value for name, (_, value) in block._links.items()}
    max_load = in_field_units("max_load", max_load)
    if isinstance(max_load, NumericValue) and max_load.is_constant():
        max_load = pyo.value(max_load)
    if isinstance(max_load, NumericValue) and max_load.polynomial_degree() not in (0, 1):
        raise InputError(f"max_load of {block.name} is not linear; give it a Var of its own")
    try:
        max_shipments = int(SHIPMENTS.check("max_shipments", fields.pop("max_shipments")))
        limit = 1.0 if isinstance(max_load, NumericValue) else SHARE.check("max_load", max_load)
        fields["demand_rate"] = demand.most or 1.0
        item = Item(**fields)
    except InputError as error:
        raise InputError(f"{block.name}: {error}") from None
    ends = demand.least, demand.most
    request = Request(item, *ends, limit, max_shipments, component._flows, extensions)
    entry = block, request, demand, max_load
    if component._waiting is None:  # an index that was added later
        _build([entry], *component._settings)
    else:
        component._waiting.append(entry)


def _frozen(name: str, link: NumericValue, block_name: str) -> tuple[NumericValue, float]:
    """An input in its field's units, with its value. Pyomo makes every Param with units mutable."""
    changing = [
        each
        for each in identify_mutable_parameters(link)
        if each.is_parameter_type() and each.get_units() is None
    ]
    if changing or any(True for _ in identify_variables(link)):
        raise InputError(
            f"{name} of {block_name} is linked to {link}, which can change, but only demand_rate "
            "and max_load can be linked to a linear block. Give it a number, such as "
            f"pyo.value({link}); use one block for each option; or use LotSizingBlock"
        )
    link = in_field_units(name, link)
    return link, link()


def _build(entries: list[_Entry], cost_model: str, tolerance: float) -> None:
    extended: list[tuple[Request, PlanarPieces]] = []  # extensions need not be hashable
    for block, request, demand, max_load in entries:
        key = replace(request, item=request.item.replace(name=""))
        try:
            if not request.extensions:
                pieces = _remembered(key, cost_model, tolerance)
            elif known := [own for each, own in extended if each == key]:
                pieces = known[0]
            else:
                extended.append((key, pieces := approximate(key, cost_model, tolerance)))
        except InputError as error:
            raise InputError(f"{block.name}: {error}") from None
        block._build(request, demand, max_load, pieces)
    if missed := [block for block, *_ in entries if block.error > tolerance]:
        worst = max(missed, key=lambda block: block.error)
        warnings.warn(
            f"{worst.name} reaches an error of {worst.error:.2g}, "
            f"not the tolerance of {tolerance:g}"
            + f" ({len(missed)} blocks miss it)" * (len(missed) > 1)
            + f", as {_cause(worst._request)}. Its cost is still never above the true one",
            stacklevel=2,
        )


def _cause(request: Request) -> str:
    item = parameters_of(request.item)
    if item.run_multiple or item.order_multiple or (request.flows and has_rules(item)):
        return "its rules for runs and orders make the cost jump"
    return "it stopped at its limit of pieces and work; a narrower range of demand needs fewer"


_remembered = lru_cache(_REMEMBERED)(approximate)
forget_pieces = _remembered.cache_clear  # for timing a build
