"""The Pyomo blocks. Importing this also registers `hybridlot_ipopt` and `hybridlot_bonmin`."""

from pyomo.contrib.solver.common.factory import SolverFactory

from hybridlot.formulations.block.component import LotSizingBlock
from hybridlot.solvers.bridge.pyomo_legacy import LegacyBonmin, LegacyIpopt
from hybridlot.solvers.bridge.pyomo_solvers import BonminSolver, IpoptSolver
from hybridlot.solvers.linear.component import LinearLotSizingBlock
from hybridlot.solvers.milp.certificate import TrueCost, true_cost
from hybridlot.solvers.milp.solve import solve_milp

__all__ = ["LinearLotSizingBlock", "LotSizingBlock", "TrueCost", "solve_milp", "true_cost"]

SolverFactory.register("hybridlot_ipopt", doc="Ipopt from CasADi's wheel")(IpoptSolver, LegacyIpopt)
SolverFactory.register("hybridlot_bonmin", doc="Bonmin from CasADi's wheel")(
    BonminSolver, LegacyBonmin
)
