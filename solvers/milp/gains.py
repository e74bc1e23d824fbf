"""Refusing a host for which the blocks' bound would be false.

For every real policy, a block has a point whose cost and load are no higher. That point stands in
for the policy only if the host can take the lower figures at no loss. So each statement that a
lower figure would hurt must be one that cannot bind, or one in which the host's own variables can
take up the change, as a Var that adds loads up does, again at no loss.

The check is sufficient and not necessary: what it cannot show to be safe, it refuses.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.base.var import VarData
from pyomo.core.expr.calculus.derivatives import Modes, differentiate

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import SOURCINGS
from hybridlot.solvers.linear.block import LinearLotSizingBlockData
from hybridlot.solvers.milp.host import Host, Statement, bounds_of, builder_of

USE_FLOWS = "limit or price the made and bought of a block that is built with flows=True"

_LONGEST_CHAIN = 6  # of variables that are defined by one another
_DOWN = -1


class Gains:
    """Finds what stops one of the host's variables from moving one way at no loss."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._uses: dict[int, list[tuple[Statement, float]]] = defaultdict(list)
        for statement in host.written:
            factors = {id(variable): factor for variable, factor in statement.terms}
            for key in set(map(id, statement.variables())):
                self._uses[key].append((statement, factors.get(key, 0.0)))
        self._yielding: dict[tuple[int, int], set[int]] = {}
        self._chain: list[Statement] = []

    def check_costs(self) -> None:
        for block in self._host.blocks:
            if name := self.against_lowering(block.total_cost):
                raise InputError(
                    f"through {name}, the model may gain from a higher cost of {block.name}, and "
                    "the bound would then be false, as the block's cost is a little under the true"
                )

    def check_loads_and_sources(self) -> None:
        for block in self._host.blocks:
            if name := self.against_lowering(block.total_load):
                raise InputError(
                    f"through {name}, the model may gain from a higher machine_load of "
                    f"{block.name}, and the bound would then be false. machine_load is the time "
                    f"set aside for the item, and not a measure of what is made: {USE_FLOWS}"
                )
            # A block may leave out the hybrids that buying everything beats.
            is_exposed = getattr(block, "_omits_hybrids", True) and self._may_mix(block)
            if is_exposed and (name := self.against_lowering(block.makes)):
                raise InputError(
                    f"through {name}, the model forces or rewards making in {block.name}, and the "
                    f"bound would then be false. Rule buying out, or {USE_FLOWS}"
                )

    def against_lowering(self, variable: VarData) -> str | None:
        """The name of what would lose by it, or None."""
        if variable.value if variable.fixed else (variable.lb or 0) > 0:
            return f"the {'fixed value' if variable.fixed else 'lower bound'} of {variable.name}"
        obstacle = self._obstacle(variable, _DOWN, None)
        return None if obstacle is None else str(obstacle.component.name)

    def _may_mix(self, block: LinearLotSizingBlockData) -> bool:
        """Whether the block can buy, and no bound or one row rules out both sources at once."""
        buys = block.buys
        if SOURCINGS.index("buy") not in block._pieces.sourcing:
            return False
        if not (buys.value if buys.fixed else buys.ub):
            return False
        both = {id(block.makes), id(buys)}
        return not any(
            side * statement.constant
            + sum(
                side * factor if id(each) in both else _extreme(each, side * factor, min)
                for each, factor in statement.terms
            )
            > limit
            for statement, _ in (*self._uses[id(buys)], *self._uses[id(block.makes)])
            if statement.nonlinear is None and builder_of(statement.component) is not block
            for side, limit in _sides(statement)
        )

    def _obstacle(
        self, variable: VarData, step: int, relieved: Statement | None
    ) -> Statement | None:
        builder = builder_of(variable)
        for statement, factor in self._uses[id(variable)]:
            is_own = builder is not None and builder_of(statement.component) is builder
            if statement is relieved or is_own:
                continue
            changes = [step * slope for slope in _slopes(statement, variable, factor)]
            if statement is self._host.objective:
                if any(self._host.sign * change > 0 for change in changes):
                    return statement
            elif any(
                any(side * change > 0 for change in changes)
                and not self._is_taken_up(statement, side, limit, variable)
                for side, limit in _sides(statement)
            ):
                return statement
        return None

    def _is_taken_up(self, statement: Statement, side: int, limit: float, moved: VarData) -> bool:
        """Whether the variables that can yield keep this side, wherever all the others are."""
        if statement.nonlinear is not None or any(each is statement for each in self._chain):
            return False
        yielding = self._able_to_yield(statement, side) - {id(moved)}
        # An integer can take up only whole steps of its own.
        step = next(abs(factor) for each, factor in statement.terms if each is moved)
        worst = [side * statement.constant]
        for each, factor in statement.terms:
            fits = each.is_continuous() or (moved.is_integer() and abs(factor) == step)
            pick = min if id(each) in yielding and fits else max
            worst.append(_extreme(each, side * factor, pick))
        return -math.inf in worst or sum(worst) <= limit + 1e-12 * abs(limit)

    def _able_to_yield(self, statement: Statement, side: int) -> set[int]:
        key = id(statement), side
        if key not in self._yielding:
            if len(self._chain) == _LONGEST_CHAIN:
                return set()
            self._chain.append(statement)
            self._yielding[key] = {
                id(each)
                for each, factor in statement.terms
                if builder_of(each) is None
                and self._obstacle(each, -side if factor > 0 else side, statement) is None
            }
            self._chain.pop()
        return self._yielding[key]


def _sides(statement: Statement) -> list[tuple[int, float]]:
    """Each limit, in the form side·expression ≤ limit."""
    sides = (1, statement.high), (-1, -statement.low)
    return [(side, limit) for side, limit in sides if limit < math.inf]


def _extreme(variable: VarData, factor: float, pick: Callable[[Iterable[float]], float]) -> float:
    return float(pick(factor * end for end in bounds_of(variable)))


def _slopes(statement: Statement, variable: VarData, factor: float) -> tuple[float, float]:
    """The least and the most that the statement's derivative in the variable can be."""
    if statement.nonlinear is None:
        return factor, factor
    try:
        slope = differentiate(statement.nonlinear, wrt=variable, mode=Modes.reverse_symbolic)
        low, high = compute_bounds_on_expr(slope)
    except Exception:  # Pyomo has errors of many kinds for what it cannot differentiate or bound
        low = high = None
    return -math.inf if low is None else factor + low, math.inf if high is None else factor + high
