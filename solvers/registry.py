"""The solvers by name. Each is imported only when it is asked for."""

from collections.abc import Callable
from importlib import import_module

from hybridlot.formulations.checks import check_choice
from hybridlot.solvers.lots import LotMethod, Search
from hybridlot.solvers.meter import Meter, Policy
from hybridlot.solvers.problem import Problems
from hybridlot.solvers.sourcing import best_policies

# Takes one item's problem, a meter and a seed. Returns its policy, and whether it converged.
Solver = Callable[[Problems, Meter, int], tuple[Policy, bool]]

# A module has either `solve`, a Solver, or `best_lots`, a LotMethod for the shared search.
SOLVERS = {
    "newton": "hybridlot.solvers.newton",
    "bracketing": "hybridlot.solvers.bracketing",
    "scipy": "hybridlot.solvers.scipy_bounded",
    "ipopt": "hybridlot.solvers.ipopt",
    "optuna": "hybridlot.solvers.optuna_search",
}
SEEDED = frozenset({"optuna"})


def load_solver(name: str) -> Solver:
    module = import_module(SOLVERS[check_choice("solver", name, SOLVERS)])
    return module.solve if hasattr(module, "solve") else _with_shared_search(module.best_lots)


def _with_shared_search(method: LotMethod) -> Solver:
    def solve(problem: Problems, meter: Meter, seed: int) -> tuple[Policy, bool]:
        search = Search(problem.items, problem.cost_model, method, meter.watch)
        best = best_policies(search, problem)
        return Policy(best.lot[0], best.shipments[0], best.share[0]), bool(search.converged[0])

    return solve
