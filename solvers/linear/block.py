"""One item's cost in a MILP, and the exact policy behind a solution."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.block.inputs import idle_solution, is_switched_off
from hybridlot.formulations.block.unscaled import scale_maps
from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import Solution
from hybridlot.solvers.linear.demand import Demand, check_unchanged, value_of
from hybridlot.solvers.linear.flag import ServesOrActive
from hybridlot.solvers.linear.formulation import add_formulation
from hybridlot.solvers.linear.host import statements_on
from hybridlot.solvers.linear.pieces import PlanarPieces
from hybridlot.solvers.linear.product import Product, Request
from hybridlot.solvers.linear.recovery import SOLVER_TOLERANCE, SolvedFlows, policy_for


class LinearLotSizingBlockData(BlockData):  # type: ignore[misc]
    """One item's variables, constraints and expressions. docs/linear.md lists them."""

    _links: dict[str, tuple[NumericValue, float]]  # fields given as Params, and their first values
    _omits_hybrids = True  # as a block pickled by version 0.1 may

    def _build(
        self, request: Request, demand: Demand, max_load: NumericValue | float, pieces: PlanarPieces
    ) -> None:
        self._request, self._demand, self._pieces = request, demand, pieces
        self._omits_hybrids = False
        self.demand_rate = pyo.Expression(expr=demand.expression)
        add_formulation(self, pieces, demand, flows=request.flows)
        self.load_within_limit = pyo.Constraint(expr=self.machine_load - max_load <= 0)
        self._formulation = frozenset(self.component_map())  # as against what the user adds

    def __getattr__(self, name: str) -> Any:
        hint = "; build the block with flows=True" * (name in ("made", "bought"))
        raise AttributeError(f"a linear block has no attribute {name!r}{hint}")

    @property
    def active(self) -> ServesOrActive | bool:
        """The binary `serves` in expressions, and Pyomo's own flag in `if block.active`."""
        is_active, serves = super().active, self.component("serves")
        return bool(is_active) if serves is None else ServesOrActive(serves, is_active)

    @property
    def error(self) -> float:
        """An estimate of the most by which `cost` is under the true cost, as a share of it.

        It is measured for demands from 1% of their upper bound up, and is within the tolerance
        unless the block warned when it was built.
        """
        return float(self._pieces.error.max(initial=0))

    @property
    def small_demand_error(self) -> float:
        """The same estimate for demands below that 1%, in money a year."""
        return float(self._pieces.shortfall.max(initial=0))

    def solution(self) -> Solution:
        """Find the best exact policy for the solved demand, within the solved `machine_load`.

        Returns
        -------
        Solution
            Its cost is the true one. With no demand, it is "idle". With `flows` it keeps the
            solved split, and if the model uses `makes` or `buys` it follows them.

        Raises
        ------
        InputError
            If the model has not been solved or is scaled, if a field has changed or the demand's
            range has widened since the block was built, or if no policy fits the solved values.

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
        if is_switched_off(self) or (solved := self._solved(tolerance)) is None:
            return idle_solution(cost_model)
        try:
            with np.errstate(all="ignore"):
                product = Product(self._request, cost_model)
                return policy_for(product, solved, self._has_free_sourcing)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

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

    def _solved(self, tolerance: float) -> SolvedFlows | None:
        """What the solver chose, or None if that is to be idle."""
        demand, slack = value_of(self._demand), SOLVER_TOLERANCE * self._demand.most
        chosen = np.array([each.value for each in self.chosen.values()], dtype=float)
        if demand is None or self.total_load.value is None or np.isnan(chosen).any():
            raise InputError(f"{self.name} has no solution yet; solve the model first")
        if (np.abs(chosen - np.rint(chosen)) > 10 * SOLVER_TOLERANCE).any():
            raise InputError(f"{self.name} has binaries that are not whole; solve it as a MILP")
        pieces, rows = self._pieces, np.flatnonzero(chosen > 0.5)
        low, high = pieces.least_demand[rows].sum(), pieces.most_demand[rows].sum()
        if len(rows) > 1 or not low - slack <= demand <= high + slack:
            raise InputError(f"{self.name} breaks its constraints; solve the model again")
        if not len(rows) or demand <= 1e-9 * self._demand.most:
            return None
        cost = pyo.value(self.cost) + pieces.shortfall[rows[0]]
        return SolvedFlows(
            sourcing=int(pieces.sourcing[rows[0]]),
            demand=demand,
            most_demand=high,
            made=pyo.value(self.made) if self._request.flows else None,
            load=max(pyo.value(self.machine_load), 0.0),
            promised=cost + abs(cost) * min(2 * max(tolerance, self.error), 0.5),
        )
