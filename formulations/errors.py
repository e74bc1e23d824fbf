"""The errors that hybridlot raises, and its warnings."""


class HybridLotError(Exception):
    """Base of every error that hybridlot raises."""


class InputError(HybridLotError, ValueError):
    """Bad input. The message names the field, its value and what is allowed."""


class ExtensionFault(InputError):
    """A mistake in an extension's code, as against in the numbers that it is given."""


class SolverError(HybridLotError, RuntimeError):
    """A solver could not run, or returned no policy at all."""


class ReadingNote(UserWarning):
    """How a file's headers or values were interpreted, where that was not literal."""


class ClusterNote(UserWarning):
    """Why a comparison on a Dask cluster is waiting."""
