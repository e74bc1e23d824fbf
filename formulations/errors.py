"""The errors that hybridlot raises."""


class HybridLotError(Exception):
    """Base of every error that hybridlot raises."""


class InputError(HybridLotError, ValueError):
    """Bad input. The message names the field, its value and what is allowed."""


class SolverError(HybridLotError, RuntimeError):
    """A solver could not run, or returned no policy at all."""
