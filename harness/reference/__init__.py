"""The reference optimum. It uses the formula, and no bound, derivative or search of a solver."""

from hybridlot.harness.reference.optimum import Optimum, precise_cost, reference_optimum

__all__ = ["Optimum", "precise_cost", "reference_optimum"]
