"""A linear host as arrays for HiGHS, and where each block's pieces are among its columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.var import VarData
from pyomo.core.expr.visitor import identify_variables
from scipy import sparse

from hybridlot.formulations.checks import shown
from hybridlot.formulations.errors import InputError
from hybridlot.formulations.numbers import Array
from hybridlot.formulations.solution import SOURCINGS
from hybridlot.solvers.bridge.highs import INFINITE, LARGEST_COEFFICIENT, Milp
from hybridlot.solvers.milp.host import Host, Statement, bounds_of, builder_of

USED = 1e-6  # the least value in a relaxation that is more than rounding

_HYBRID = SOURCINGS.index("hybrid")
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_FIXED_TOLERANCE = 1e-6  # HiGHS's own, for a constraint whose Vars are all fixed


@dataclass(frozen=True)
class Choice:
    """A block takes at most one piece. The arrays have an entry for each."""

    columns: Array  # of their binaries
    least_demand: Array
    most_demand: Array
    sourcing: Array


class HostProgram:
    """`milp` minimises."""

    def __init__(self, host: Host) -> None:
        _check_linear(host)
        self._variables = _columns_of(host)
        column = {id(variable): at for at, variable in enumerate(self._variables)}
        rows = [row for row in host.constraints if row.terms]
        terms = list(chain.from_iterable(row.terms for row in rows))
        entries = [factor for _, factor in terms], [column[id(each)] for each, _ in terms]
        starts = np.cumsum([0, *(len(row.terms) for row in rows)])
        matrix = sparse.csr_array((*entries, starts), (len(rows), len(column)), dtype=float)
        costs = np.zeros(len(column))
        for variable, factor in host.objective.terms:
            costs[column[id(variable)]] = host.sign * factor
        least, most = np.reshape([bounds_of(each) for each in self._variables], (-1, 2)).T
        self.milp = Milp(
            costs=costs,
            least=least,
            most=most,
            is_integer=np.array([each.is_integer() for each in self._variables], dtype=bool),
            matrix=matrix.tocsc(),
            low=np.array([row.low - row.constant for row in rows]),
            high=np.array([row.high - row.constant for row in rows]),
            offset=host.sign * host.objective.constant,
        )
        self._is_users = np.array([builder_of(each) is None for each in self._variables], bool)
        self.choices = [
            Choice(
                np.array([column[id(each)] for each in chosen.values()]),
                block._pieces.least_demand,
                block._pieces.most_demand,
                block._pieces.sourcing,
            )
            for block in host.blocks
            if (chosen := block.component("chosen")) is not None
            and len(chosen)
            and all(id(each) in column for each in chosen.values())
        ]

    def near(
        self, point: Array, reach: float, pool: Sequence[Array] = (), hybrids: bool = False
    ) -> Milp:
        """The program with only the pieces within a factor of `reach` of the point's demands.

        `hybrids` keeps them in blocks where the point has one source. With a `pool` of points, the
        user's Vars that are at a lower bound of 0 in all of them stay there.
        """
        most = self.milp.most.copy()
        if pool:
            most[self._is_users & (self.milp.least == 0) & (np.max(pool, axis=0) <= USED)] = 0
        for choice in self.choices:
            low, high, weight = choice.least_demand, choice.most_demand, point[choice.columns]
            used = weight > USED
            # The bands in use, and the demand that they add up to.
            starts = np.append(low[used], weight @ low)[:, None]
            ends = np.append(high[used], weight @ high)[:, None]
            near = ((high * reach >= starts) & (low <= ends * reach) & (ends > 0)).any(axis=0)
            kinds = set(choice.sourcing[used].tolist())
            may_mix = hybrids or len(kinds) > 1 or _HYBRID in kinds
            kept = near & ((choice.sourcing != _HYBRID) | may_mix)
            most[choice.columns[~(kept | used)]] = 0
        return replace(self.milp, most=most)

    def load(self, values: Array) -> None:
        whole = np.where(self.milp.is_integer, np.rint(values), values)
        for variable, value in zip(self._variables, whole.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def _columns_of(host: Host) -> list[VarData]:
    """Also the Vars whose coefficients are all 0, so that every expression gets a value."""
    written = [each.component for each in host.written if builder_of(each.component) is None]
    unused = (
        identify_variables(each.expr, include_fixed=False)
        for each in (*written, *(block.demand_rate for block in host.blocks))
    )
    variables = list({id(each): each for each in chain(host.variables, *unused)}.values())
    for variable in variables:
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"{variable.name} has a domain with steps; use integers or reals")
        low, high = bounds_of(variable)
        if low > high:
            raise InputError(
                f"the model is infeasible: {variable.name} has a lower bound of {shown(low)}, "
                f"above its upper bound of {shown(high)}"
            )
    return variables


def _check_linear(host: Host) -> None:
    for kind in host.model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for each in host.model.component_data_objects(kind, active=True):
                raise InputError(
                    f"solve_milp needs a linear model, and {each.name} is a {kind.__name__}; "
                    "reformulate it with one of Pyomo's transformations, or use another solver"
                )
    _check_row(host.objective, INFINITE)
    for row in host.constraints:
        _check_row(row, LARGEST_COEFFICIENT)


def _check_row(row: Statement, too_large: float) -> None:
    if row.nonlinear is not None:
        raise InputError(f"solve_milp needs a linear model, and {row.component.name} is not linear")
    for variable, factor in row.terms:
        if abs(factor) >= too_large:
            raise InputError(
                f"the coefficient of {variable.name} in {row.component.name} is {shown(factor)}, "
                "which HiGHS takes for infinite; use a smaller number, or fix the Var"
            )
    if not row.terms and (miss := row.miss(_FIXED_TOLERANCE)):
        raise InputError(
            f"the model is infeasible: {row.component.name} has no free Var, and is broken by "
            f"{shown(miss)}"
        )
