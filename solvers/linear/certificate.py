"""The module that pickles of release 0.1 name for `TrueCost`."""

from hybridlot.solvers.milp.certificate import TrueCost

__all__ = ["TrueCost"]
