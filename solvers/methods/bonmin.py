"""Bonmin's branch and bound on the block, with a local optimum at each node."""

import pyomo.environ as pyo

from hybridlot.solvers.bridge.pyomo_solvers import BonminSolver
from hybridlot.solvers.methods.algebraic.driver import Ending, solve_block
from hybridlot.solvers.methods.algebraic.pyomo_engine import call, charge, in_pyomo
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems


def why_unavailable() -> str:
    return "" if BonminSolver().available() else "CasADi's wheel for this platform has no Bonmin"


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    def run(model: pyo.ConcreteModel, seconds: float) -> Ending:
        ending, results = call(BonminSolver(), model, seconds)
        charge(meter, results)
        return ending

    return solve_block(problem, meter, in_pyomo(run))
