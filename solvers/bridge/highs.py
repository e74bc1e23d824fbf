"""A mixed-integer linear program as arrays, solved by HiGHS on a thread of its own.

HiGHS keeps a scheduler for each thread that calls it. The first solve fixes its size, and a forked
child inherits it without its workers and hangs. A thread that ends with its solve leaves neither
behind, and is apart from any other thread's solve. It also leaves the caller free to hear Ctrl-C.
"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hybridlot.formulations.errors import InputError

Vector = NDArray[np.float64]
HighsOptions = Mapping[str, bool | int | float | str]

LARGEST_COEFFICIENT = 1e15  # HiGHS refuses a matrix with an entry this large
INFINITE = 1e20  # and takes a cost or a limit this large for infinite
_POLL = 0.1  # seconds. On Windows, Ctrl-C cannot break into a wait
_GRACE = 1.0  # seconds that HiGHS gets to stop. Some of its heuristics do not listen
_DEVEX = 1

_Status = highspy.HighsModelStatus
_ENDS_WITH_A_BOUND = (
    _Status.kOptimal,
    _Status.kTimeLimit,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kInterrupt,
)


@dataclass(frozen=True)
class MilpResult:
    """`bound` is proved, and is inf for a program with no solution. `values` is the best found."""

    bound: float = -np.inf
    values: Vector | None = None
    status: str = "not started"  # in HiGHS's words
    basis: highspy.HighsBasis | None = None  # of an LpRelaxation


@dataclass(frozen=True)
class Milp:
    """Minimise costs·x + offset, with least ≤ x ≤ most and low ≤ matrix·x ≤ high."""

    costs: Vector
    least: Vector
    most: Vector
    is_integer: NDArray[np.bool_]
    matrix: sparse.csc_array
    low: Vector
    high: Vector
    offset: float = 0.0

    def objective(self, values: Vector) -> float:
        return float(self.costs @ values + self.offset)

    def minimise(
        self,
        options: HighsOptions,
        start: Vector | None = None,
        if_interrupted: Callable[[MilpResult], None] | None = None,
    ) -> MilpResult:
        """On Ctrl-C, `if_interrupted` gets the result so far, and the exception goes on."""
        if not len(self.costs):  # HiGHS would report no solution
            return MilpResult(self.offset, self.costs, "optimal")
        highs = configured(options)
        highs.passModel(self._as_model())
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        return _HighsRun(highs, bool(self.is_integer.any())).wait(if_interrupted)

    def _as_model(self) -> highspy.HighsLp:
        # HiGHS does not check for NaN, and may then never return.
        terms, limits = (self.costs, self.matrix.data), (self.least, self.most, self.low, self.high)
        if not np.isfinite(np.concatenate(terms)).all() or np.isnan(np.concatenate(limits)).any():
            raise InputError("a linear program has a number that is not finite")
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = self.matrix.shape
        model.col_cost_, model.col_lower_, model.col_upper_ = self.costs, self.least, self.most
        model.row_lower_, model.row_upper_, model.offset_ = self.low, self.high, self.offset
        columns, matrix = model.a_matrix_, self.matrix
        columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
        if self.is_integer.any():
            model.integrality_ = [highspy.HighsVarType(int(kind)) for kind in self.is_integer]
        return model


class LpRelaxation:
    """A program without its integers, to be solved again and again within other upper bounds."""

    def __init__(self, milp: Milp) -> None:
        # The default pricing has weights that take longer to rebuild for a basis than to solve.
        self._highs = configured({"threads": 1, "simplex_dual_edge_weight_strategy": _DEVEX})
        self._highs.passModel(replace(milp, is_integer=milp.is_integer & False)._as_model())
        self._least = milp.least

    def minimise(self, most: Vector, seconds: float, near: MilpResult | None) -> MilpResult:
        """Starts from the basis of `near`."""
        highs, least = self._highs, self._least
        highs.changeColsBounds(len(least), np.arange(len(least), dtype=np.int32), least, most)
        if near and near.basis:
            highs.setBasis(near.basis)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on
        return replace(_HighsRun(highs, has_integers=False).wait(), basis=highs.getBasis())


def configured(options: HighsOptions) -> highspy.Highs:
    """A HiGHS with these options, which is silent unless they say otherwise."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    for name, given in options.items():
        value = given.item() if isinstance(given, np.generic) else given
        if not isinstance(name, str) or highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name!r}")
        is_plain = isinstance(value, bool | int | float | str) and value == value  # not NaN
        if not is_plain or highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not allow {given!r} for its option {name}")
    return highs


class _HighsRun(threading.Thread):
    """One solve. `_result` is valid at every moment."""

    def __init__(self, highs: highspy.Highs, has_integers: bool) -> None:
        # Python would abort if it ended a daemon thread inside HiGHS.
        super().__init__(name="HiGHS", daemon=False)
        self._highs, self._has_integers = highs, has_integers
        self._result, self._ended = MilpResult(), threading.Event()
        self._error: Exception | None = None
        highs.cbMipImprovingSolution.subscribe(self._keep)

    def run(self) -> None:
        try:
            self._highs.run()
            self._result = self._final_result()
        except Exception as error:
            self._error = error
        finally:
            # A cycle of references would keep HiGHS's memory.
            self._highs.cbMipImprovingSolution.unsubscribe(self._keep)
            # Despite its name, it ends the workers of this thread alone.
            highspy.Highs.resetGlobalScheduler(True)
            self._ended.set()

    def wait(self, if_interrupted: Callable[[MilpResult], None] | None = None) -> MilpResult:
        """Start it, and wait for its end."""
        try:
            self.start()
            while not self._ended.wait(_POLL):
                pass
        except BaseException:
            self._ask_to_stop()
            if if_interrupted:
                if_interrupted(self._result)
            raise
        self.join()
        if self._error:
            raise self._error
        return self._result

    def _ask_to_stop(self) -> None:
        """Subscribing only now saves HiGHS from waiting for Python's lock at every step."""
        highs = self._highs
        for asks in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            asks.subscribe(lambda event: event.interrupt())
        self._ended.wait(_GRACE)

    def _keep(self, event: highspy.highs.HighsCallbackEvent) -> None:
        found = event.data_out
        self._result = MilpResult(found.mip_dual_bound, np.array(found.mip_solution), "running")

    def _final_result(self) -> MilpResult:
        highs = self._highs
        status, info = highs.getModelStatus(), highs.getInfo()
        words = highs.modelStatusToString(status).lower()
        if status not in _ENDS_WITH_A_BOUND:
            return MilpResult(np.inf if status == _Status.kInfeasible else -np.inf, None, words)
        is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if is_feasible else None
        if self._has_integers:
            return MilpResult(info.mip_dual_bound, values, words)
        is_optimal = status == _Status.kOptimal
        return MilpResult(info.objective_function_value if is_optimal else -np.inf, values, words)
