"""A Pyomo model as the scaled minimisation problem that CasADi's solvers take."""

import contextlib
import gc
import math
from collections.abc import Iterator, Sequence

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.kernel.base import ICategorizedObject

from hybridlot.formulations.errors import InputError
from hybridlot.solvers.bridge.casadi_expressions import Translator
from hybridlot.solvers.bridge.casadi_tape import Recorded, Slot
from hybridlot.solvers.bridge.domains import DomainChecker

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_TOLERANCE = 1e-8  # for a constraint with no free variable, as Ipopt relaxes its own bounds


class CasadiModel:
    """Variables, constraints and objective, each multiplied by its `scaling_factor` suffix.

    `contradiction` names a bound or constraint that nothing can satisfy, if there is one.
    `whole` marks the variables that must be integers, of which there are none if `relaxed`.
    """

    def __init__(self, model: BlockData, relaxed: bool = False) -> None:
        _refuse_other_than_a_block(model)
        _refuse_unknown_components(model)
        self.model = model
        self.contradiction: str | None = None
        self.constraints: list[ConstraintData] = []
        self.constant_constraints: list[ConstraintData] = []
        self._scales = SuffixFinder("scaling_factor", 1.0)
        self._translator = Translator()
        self.variables = self._translator.variables

        # Collecting a large model's objects again and again doubles the time.
        with _no_collection():
            outputs = [self._objective(), *self._constraint_bodies()]
        domains = DomainChecker(relaxed)
        for variable in self._translator.fixed_variables:
            self.contradiction = domains.complaint(variable) or self.contradiction
        self.whole = np.array([domains.is_whole(each) for each in self.variables], dtype=bool)
        # Scaling an integer would move the values that count as whole.
        self.variable_scale = np.where(
            self.whole, 1, [self._scale(each) for each in self.variables]
        )
        self.constraint_scale = np.array([self._scale(each) for each in self.constraints])
        x = casadi.SX.sym("x", len(self.variables))
        scales = np.concatenate([[self.objective_scale], self.constraint_scale])
        scaled = self._translator.tape.replay(x / casadi.DM(self.variable_scale), outputs) * scales
        self.nlp = {"x": x, "f": scaled[0], "g": scaled[1:, :]}
        self.lower, self.upper = self._bounds(self.variables) * self.variable_scale
        self.least, self.most = self._bounds(self.constraints) * self.constraint_scale
        self.lower[self.whole] = np.ceil(self.lower[self.whole] - _TOLERANCE)
        self.upper[self.whole] = np.floor(self.upper[self.whole] + _TOLERANCE)
        for at in np.flatnonzero(self.whole & (self.lower > self.upper)):
            self.contradiction = f"{self.variables[at].name} has no integer between its bounds"

    def free_integers(self) -> list[VarData]:
        return [self.variables[at] for at in np.flatnonzero(self.whole & (self.lower < self.upper))]

    def undefined_at_start(self, inside: bool = True) -> ObjectiveData | ConstraintData | None:
        """An objective or constraint with no finite value or derivative at the start, or None.

        With `inside`, the start is first moved off the bounds, as Ipopt moves it.
        """
        point = self.start()
        if inside:
            with np.errstate(invalid="ignore"):
                room = np.fmin(np.maximum(1, np.abs(point)), self.upper - self.lower) / 100
            point = np.clip(point, self.lower + room, self.upper - room)
        x, orders = self.nlp["x"], [casadi.vertcat(self.nlp["f"], self.nlp["g"])]
        direction = casadi.SX(casadi.DM((self.lower < self.upper).astype(float)))
        for _ in range(2):
            orders.append(casadi.jtimes(orders[-1], x, casadi.sparsify(direction)))
        values = casadi.Function("orders", [x], [casadi.horzcat(*orders)])(point).full()
        _, rows = np.nonzero(~np.isfinite(values.T))
        return [self.objective, *self.constraints][rows[0]] if len(rows) else None

    def start(self) -> np.ndarray:
        """The variables' values, moved just inside their bounds.

        Ipopt does the same, but only after scaling by the gradient at the point that it is given.
        """
        values = np.array([variable.value or 0.0 for variable in self.variables], dtype=float)
        values *= self.variable_scale
        margin = np.minimum(1e-2, (self.upper - self.lower) / 100)
        values = np.where(values < self.lower, self.lower + margin, values)
        return np.where(values > self.upper, self.upper - margin, values)

    def _scale(self, component: ComponentData) -> float:
        scale = float(pyo.value(self._scales.find(component)))
        if not 0 < scale < math.inf:
            raise InputError(
                f"the scaling_factor of {component.name} is {scale}; it must be finite and above 0"
            )
        return scale

    def _objective(self) -> Recorded:
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise InputError(f"the objectives {names} are all active; deactivate all but one")
        self.objective: ObjectiveData | None = None
        self.sense, self.objective_scale = 1, 1.0
        if not objectives:
            return 0.0
        self.objective = objective = objectives[0]
        self.sense = int(objective.sense)
        self.objective_scale = self.sense * self._scale(objective)
        return self._translate(objective.expr, objective)

    def _constraint_bodies(self) -> list[Recorded]:
        bodies: list[Recorded] = []
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(True)
            body = self._translate(body, constraint)
            if isinstance(body, float):
                self.constant_constraints.append(constraint)
                slack = _TOLERANCE * max(1.0, abs(body))
                if (low is not None and body < low - slack) or (
                    high is not None and body > high + slack
                ):
                    self.contradiction = f"{constraint.name} is violated by fixed values"
            else:
                self.constraints.append(constraint)
                bodies.append(body)
        return bodies

    def _translate(self, expression: NumericValue, owner: ComponentData) -> Recorded:
        result = self._translator.translate(expression, owner)
        if isinstance(result, Slot):
            return result
        if math.isnan(float(result)):
            raise InputError(f"{owner.name} cannot be evaluated at its fixed values")
        return float(result)

    def _bounds(self, components: Sequence[VarData | ConstraintData]) -> np.ndarray:
        bounds = np.empty((2, len(components)))
        for column, component in enumerate(components):
            low, high = component.lb, component.ub
            low, high = -math.inf if low is None else low, math.inf if high is None else high
            if low > high:
                self.contradiction = f"{component.name} has a lower bound above its upper bound"
            bounds[:, column] = low, high
        return bounds


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Pyomo's `PauseGC` fails when two threads leave it out of order."""
    if not gc.isenabled():
        yield
        return
    try:
        gc.disable()
        yield
    finally:
        gc.enable()


def _refuse_other_than_a_block(model: object) -> None:
    if isinstance(model, BlockData):
        if not model.parent_component().is_constructed():
            raise InputError(f"{model.name} is abstract; solve what create_instance() returns")
    elif isinstance(model, pyo.Block):
        raise InputError(
            f"{model.name} is an indexed container of blocks; solve one of its blocks, or the "
            "model that holds it"
        )
    elif isinstance(model, ICategorizedObject):
        raise InputError("a pyomo.kernel model is not supported; build it with pyomo.environ")
    else:
        raise InputError(f"solve takes a Pyomo model or block, not a {type(model).__name__}")


def _refuse_unknown_components(model: BlockData) -> None:
    """Ignoring a disjunction or an SOS constraint would solve a different problem."""
    for kind in model.collect_ctypes(active=True):
        if kind not in _UNDERSTOOD and hasattr(kind, "deactivate"):
            for component in model.component_objects(kind, active=True):
                if kind.__name__ != "Port":
                    raise InputError(
                        f"{component.name} is a {kind.__name__}, which is not supported; "
                        "transform it into ordinary constraints, or deactivate it"
                    )
