"""The restated block as a Pyomo model, with further variables for a global solver.

Such a solver multiplies out the cost's terms and bounds each on its own. Over a wide range of lots
they cancel so badly that it may find no bound at all. A lifted model names three things, and so
tells it their signs: the stretch, the holding cost for each unit of the lot, and the built-in cost.
"""

from dataclasses import replace

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue, polynomial_degree

from hybridlot.formulations.block.algebra import Relation
from hybridlot.formulations.block.links import has_variables
from hybridlot.formulations.block.structure import in_pyomo
from hybridlot.formulations.formula import Factor, Terms
from hybridlot.solvers.methods.algebraic.restated import Equations, Restated, without_constants

_WEIGHT = 100.0  # on the stretch's equation, whose tolerance would else be the whole gap
# SCIP fixes a variable whose range is within its tolerance. The equation would then fix the share.
_LEAST_LIFTED_STRETCH = 1 + 1e-4


def model_of(restated: Restated, lifted: bool) -> pyo.ConcreteModel | None:
    """A model whose Var `x` holds the unknowns, or None if what is fixed breaks a constraint."""
    model, unknowns = pyo.ConcreteModel(), restated.unknowns()
    model.x = pyo.Var(list(unknowns))
    for name, (low, high, start, is_whole) in unknowns.items():
        model.x[name].domain = pyo.Integers if is_whole else pyo.Reals
        model.x[name].bounds = low, high
        model.x[name].set_value(start, skip_validation=True)
    found = restated.equations(dict(model.x.items()))
    if lifted:
        found = _lifted(model, restated, found)
    if (relations := without_constants(found.relations)) is None:
        return None
    model.rules = pyo.Constraint(list(relations), rule=lambda _, name: in_pyomo(relations[name]))
    model.total = pyo.Objective(expr=found.cost)
    return model


def _lifted(
    model: pyo.ConcreteModel, restated: Restated, plain: Equations[NumericValue]
) -> Equations[NumericValue]:
    model.holding, model.is_holding = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()

    def with_holding_named(terms: Terms[NumericValue]) -> Terms[NumericValue]:
        if polynomial_degree(terms.holding) in (0, 1) or not (size := pyo.value(terms.holding)) > 0:
            return terms
        (ratio := model.holding.add()).set_value(1.0)
        model.is_holding.add(ratio == terms.holding / size)
        others = [term for term in terms.costs if term[1] is not Factor.LOT]
        return replace(terms, costs=[*others, ("vendor_holding", Factor.LOT, size * ratio)])

    stretch, most = None, restated.most_stretch
    if has_variables(plain.stretch) and (most is None or most > _LEAST_LIFTED_STRETCH):
        model.stretch = stretch = pyo.Var(bounds=(1, most), initialize=pyo.value(plain.stretch))
    found = restated.equations(dict(model.x.items()), stretch=stretch, lift=with_holding_named)
    if stretch is None:
        stretch = found.stretch
    else:
        off = found.stretch - stretch
        if polynomial_degree(off) == 1:  # SCIP would solve that for the share, and lose its digits
            off /= stretch
        found.relations["stretch"] = Relation(_WEIGHT * off, is_equality=True)
    start = pyo.value(found.unstretched / stretch)
    model.built_in_cost = pyo.Var(bounds=(0, None), initialize=max(start, 0))
    found.relations["cost"] = Relation(found.unstretched - model.built_in_cost * stretch)
    return Equations(model.built_in_cost, 1.0, found.own_cost, found.relations)
