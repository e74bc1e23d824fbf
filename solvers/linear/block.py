"""One item's cost in a MILP, and the exact policy behind a solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from hybridlot.formulations.block.inputs import idle_solution, is_switched_off
from hybridlot.formulations.block.unscaled import scale_maps
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.item import Item
from hybridlot.formulations.solution import SOURCINGS, Solution
from hybridlot.solvers.linear.demand import Demand, check_unchanged, value_of
from hybridlot.solvers.linear.flag import ServesOrActive
from hybridlot.solvers.linear.formulation import add_formulation
from hybridlot.solvers.linear.host import statements_on
from hybridlot.solvers.linear.pieces import Pieces
from hybridlot.solvers.linear.value import ANY, HYBRID, ValueFunction, value_function
from hybridlot.solvers.single import solve_problem

_SOLVER_TOLERANCE = 1e-5  # how far from an integer or a constraint a solver may leave the model


@dataclass(frozen=True)
class Request:
    """All that a block's pieces depend on."""

    item: Item
    least_demand: float
    most_demand: float
    max_load: float
    max_shipments: int


class LinearLotSizingBlockData(BlockData):  # type: ignore[misc]
    """One item's variables, constraints and expressions. docs/linear.md lists them."""

    _links: dict[str, tuple[Any, Any]]  # the fields given as Params, with their values at the start

    def _build(self, request: Request, demand: Demand, max_load: Any, pieces: Pieces) -> None:
        self._request, self._demand, self._pieces = request, demand, pieces
        self.demand_rate = pyo.Expression(expr=demand.expression)
        add_formulation(self, pieces, demand)
        self.load_within_limit = pyo.Constraint(expr=self.machine_load - max_load <= 0)
        self._formulation = frozenset(self.component_map())  # as against what the user adds

    @property
    def active(self) -> Any:
        """The binary `serves` in expressions, and Pyomo's own flag in `if block.active`."""
        is_active, serves = super().active, self.component("serves")
        return is_active if serves is None else ServesOrActive(serves, is_active)

    @property
    def error(self) -> float:
        """The most by which `cost` was found under the true cost, as a share of it.

        It is for demands from 1% of their upper bound up, and is within the tolerance unless
        multiples or the limit on pieces put that out of reach.
        """
        return float(self._pieces.error.max(initial=0))

    @property
    def small_demand_error(self) -> float:
        """The most by which `cost` was found under the true cost below that 1%, in money a year."""
        return float(self._pieces.shortfall.max(initial=0))

    def solution(self) -> Solution:
        """Find the best exact policy for the solved demand, within the solved `machine_load`.

        Returns
        -------
        Solution
            Its cost is the true one. With no demand, it is "idle". It uses no source that `makes`
            or `buys` rules out, unless the model does not use those two and a warning says so.

        Raises
        ------
        InputError
            If the model has not been solved or is scaled, or if a field has changed or the
            demand's range has widened since the block was built.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> from hybridlot import PAPER_EXAMPLE
        >>> from hybridlot.plugin import LinearLotSizingBlock
        >>> model = pyo.ConcreteModel()
        >>> model.lot = LinearLotSizingBlock(item=PAPER_EXAMPLE)
        >>> model.total = pyo.Objective(expr=model.lot.cost)
        >>> _ = pyo.SolverFactory("highs").solve(model)
        >>> round(model.lot.solution().cost, 2)
        11438.28
        """
        cost_model, tolerance = self.parent_component()._settings
        self._check_unchanged()
        if is_switched_off(self):
            return idle_solution(cost_model)
        demand, piece = self._solved_piece()
        if piece is None:
            return idle_solution(cost_model)
        request = self._request
        value = value_function(
            [request.item], [request.max_load], [request.max_shipments], cost_model, 1e-9
        )
        with np.errstate(all="ignore"):
            return self._best_policy(value, piece, demand, tolerance)

    def _check_unchanged(self) -> None:
        if scale_maps(self):
            raise InputError(
                f"{self.name} is in a scaled model. Scale a copy with create_using, solve it, call "
                "propagate_solution, and ask the original model"
            )
        check_unchanged(self._demand, self.name)
        for name, (link, built) in self._links.items():
            if link() != built:
                raise InputError(
                    f"{name} of {self.name} was {shown(built)} when the block was built, and is "
                    f"now {shown(link())}; build the block again"
                )

    def _has_free_sourcing(self) -> bool:
        """Whether the model would be the same with other values of `makes` and `buys`."""
        flags = self.makes, self.buys
        is_held = any(flag.fixed or flag.lb == flag.ub for flag in flags)
        return not is_held and not statements_on(self.model(), flags)

    def _solved_piece(self) -> tuple[float, Pieces | None]:
        demand, slack = value_of(self._demand), _SOLVER_TOLERANCE * self._demand.most
        chosen = np.array([each.value for each in self.chosen.values()], dtype=float)
        if demand is None or self.total_load.value is None or np.isnan(chosen).any():
            raise InputError(f"{self.name} has no solution yet; solve the model first")
        if (np.abs(chosen - np.rint(chosen)) > 10 * _SOLVER_TOLERANCE).any():
            raise InputError(f"{self.name} has binaries that are not whole; solve it as a MILP")
        piece = self._pieces.select(np.flatnonzero(chosen > 0.5))
        low, high = piece.least_demand.sum(), piece.most_demand.sum()
        if len(piece) > 1 or not low - slack <= demand <= high + slack:
            raise InputError(f"{self.name} breaks its constraints; solve the model again")
        return demand, piece if len(piece) and demand > 1e-9 * self._demand.most else None

    def _best_policy(
        self, value: ValueFunction, piece: Pieces, demand: float, tolerance: float
    ) -> Solution:
        """Allows for a solver that leaves the demand and the load a hair outside the piece."""
        own = ANY if piece.sourcing[0] == HYBRID else int(piece.sourcing[0])
        demands = np.repeat([demand, min(demand, piece.most_demand[0])], 2)
        least = piece.least_time * piece.units(demands)
        allowed = min(pyo.value(self.machine_load), self._request.max_load)
        load = np.maximum(allowed, least) * (1 + 1e-11)
        sourcing, owner = np.array([own, ANY, own, ANY]), np.zeros(4, dtype=int)
        cost = value.best(owner, demands, sourcing, most_load=load).cost
        # A piece that another sourcing beats is only roughly right, and a solver may stop on one.
        promised = (pyo.value(self.cost) + piece.shortfall[0]) / (
            1 - min(2 * max(tolerance, self.error), 0.5)
        )
        row = 0 if cost[0] <= cost[2] * (1 + 10 * _SOLVER_TOLERANCE) + piece.shortfall[0] else 2
        if cost[row] > max(promised, cost[row + 1] * (1 + 1e-8)) and self._has_free_sourcing():
            row += 1
        if not np.isfinite(cost[row]):
            raise InputError(
                f"{self.name} has a machine_load of {shown(load[row])}, which leaves no time for "
                "setups, so no policy fits; give the machine more time"
            )
        rows = slice(row, row + 1)
        problem = value.problems(owner[rows], demands[rows], sourcing[rows], most_load=load[rows])
        try:
            solution = solve_problem(problem, "newton", 0, None)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if row % 2:
            vars(solution)["warnings"] += (
                f"the model chose to {SOURCINGS[own]} everything, but that costs "
                f"{shown(cost[row - 1])} within its machine_load; this policy is cheaper, and does "
                "not follow makes and buys",
            )
        return solution
