"""The solver `newton`: the shared search with its own lot method."""

from hybridlot.solvers.search.newton import best_lots

__all__ = ["best_lots"]
