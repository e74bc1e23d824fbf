"""Ipopt on the block with its integers relaxed, and again as each is rounded both ways."""

import pyomo.environ as pyo

from hybridlot.solvers.bridge.pyomo_solvers import IpoptSolver
from hybridlot.solvers.methods.algebraic.driver import Ending, solve_block
from hybridlot.solvers.methods.algebraic.pyomo_engine import call, charge, in_pyomo
from hybridlot.solvers.search.meter import Answer, Meter
from hybridlot.solvers.search.problem import Problems

_OPTIONS = {"max_iter": 500}


def why_unavailable() -> str:
    return "" if IpoptSolver().available() else IpoptSolver.missing


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    def run(model: pyo.ConcreteModel, seconds: float) -> Ending:
        ending, results = call(
            IpoptSolver(), model, seconds, relax_integrality=True, solver_options=_OPTIONS
        )
        charge(meter, results)
        return ending

    return solve_block(problem, meter, in_pyomo(run))
