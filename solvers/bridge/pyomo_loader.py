"""Moving values and multipliers between an engine's answer and a Pyomo model."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.base.var import VarData

from hybridlot.solvers.bridge.casadi_engines import EngineResult
from hybridlot.solvers.bridge.casadi_model import CasadiModel


class Loader(SolutionLoader):  # type: ignore[misc]
    """One solution. A multiplier is the objective's change per unit rise of the bound."""

    def __init__(self, model: CasadiModel, answer: EngineResult, has_multipliers: bool) -> None:
        self._pyomo_model = model.model  # the base class loads into this
        self._sense = model.sense
        self._variables = model.variables
        self._constraints = model.constraints + model.constant_constraints
        self._answer, self._has_multipliers = answer, has_multipliers

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Iterable[VarData] | None = None) -> ComponentMap:
        return self._by_variable(self._answer.values, vars_to_load)

    def get_duals(
        self, cons_to_load: Iterable[ConstraintData] | None = None
    ) -> dict[ConstraintData, float]:
        if not self._has_multipliers:
            raise NoDualsError
        duals = dict.fromkeys(self._constraints, 0.0)
        duals.update(zip(self._constraints, self._answer.duals.tolist(), strict=False))
        return duals if cons_to_load is None else {each: duals[each] for each in cons_to_load}

    def get_reduced_costs(self, vars_to_load: Iterable[VarData] | None = None) -> ComponentMap:
        if not self._has_multipliers:
            raise NoReducedCostsError
        return self._by_variable(self._answer.reduced_costs, vars_to_load)

    def _by_variable(
        self, values: np.ndarray, wanted: Iterable[VarData] | None = None
    ) -> ComponentMap:
        known = ComponentMap(zip(self._variables, values.tolist(), strict=True))
        if wanted is None:
            return known
        return ComponentMap((each, known[each]) for each in wanted if each in known)

    def suffix_values(self) -> dict[str, Mapping[ComponentData, float]]:
        """What each suffix that we can fill would hold."""
        if not self._has_multipliers:
            return {}
        reduced = self._answer.reduced_costs
        at_lower = np.where(self._sense * reduced > 0, reduced, 0.0)
        return {
            "dual": self.get_duals(),
            "rc": self.get_reduced_costs(),
            "ipopt_zL_out": self._by_variable(at_lower),
            "ipopt_zU_out": self._by_variable(reduced - at_lower),
        }

    def load_import_suffixes(self) -> None:
        suffixes = import_suffixes(self._pyomo_model)
        for suffix in suffixes:
            suffix.clear()
        values = dict(self.suffix_values()) if suffixes else {}
        for suffix in suffixes:  # of several with one name, the outermost is filled
            suffix.update(values.pop(suffix.local_name, ()))


def import_suffixes(model: BlockData) -> list[pyo.Suffix]:
    suffixes = model.component_objects(pyo.Suffix, active=True)
    return [suffix for suffix in suffixes if suffix.import_enabled()]


def warm_start(model: CasadiModel) -> dict[str, np.ndarray]:
    """Multipliers from the suffixes `dual`, `ipopt_zL_in` and `ipopt_zU_in`, as CasADi wants."""

    def values(name: str, components: list[ComponentData]) -> np.ndarray:
        suffix = SuffixFinder(name, 0.0)
        return np.array([suffix.find(each) for each in components], dtype=float)

    on_bounds = values("ipopt_zL_in", model.variables) + values("ipopt_zU_in", model.variables)
    duals = values("dual", model.constraints)
    return {
        "lam_x0": -on_bounds * model.objective_scale / model.variable_scale,
        "lam_g0": -duals * model.objective_scale / model.constraint_scale,
    }
