"""Judging solvers. Internal: use the names that `hybridlot` exports."""
