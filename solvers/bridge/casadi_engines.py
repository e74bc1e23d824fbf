"""Running Ipopt or Bonmin, as CasADi's wheel ships them, on a translated model."""

import contextlib
import math
import re
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import FrameType
from typing import Any

import casadi
import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.solvers.bridge.casadi_call import call
from hybridlot.solvers.bridge.casadi_model import CasadiModel
from hybridlot.solvers.bridge.child_process import call_in_child
from hybridlot.solvers.bridge.engine_options import Option

_DEFAULTS = {
    "sb": "yes",
    "option_file_name": "",  # or Ipopt reads any ipopt.opt in the working folder
    # METIS 4 is licensed to companies for evaluation only. SPRAL calls it, and so does MUMPS on a
    # large model unless it is told which ordering to use.
    "linear_solver": "mumps",
    "mumps_pivot_order": 6,  # QAMD, which suits the dense row of a shared constraint
}
_COUNTED = {
    "f": "objective",
    "grad_f": "gradient",
    "g": "constraints",
    "jac_g": "jacobian",
    "hess_l": "hessian",
}
_NONE_FOUND = 1e49  # Bonmin's objective is above this until it has a solution
_WHOLE = 1e-4
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if name in dir(signal)
]
OUT_OF_TIME = "Maximum_WallTime_Exceeded"
_loading = threading.Lock()


@dataclass(frozen=True)
class EngineResult:
    """What an engine returned, in the Pyomo model's own units and signs."""

    outcome: str  # the engine's name for how it ended
    values: np.ndarray
    objective: float = math.nan  # where there is no solution
    duals: np.ndarray = field(default_factory=lambda: np.empty(0))
    reduced_costs: np.ndarray = field(default_factory=lambda: np.empty(0))
    violation: float = 0.0
    iterations: int = 0
    evaluations: dict[str, int] = field(default_factory=dict)
    iterates: list[np.ndarray] = field(default_factory=list)
    derivative_seconds: float = 0.0
    failure: str = ""  # the engine's exception


def has_engine(engine: str) -> bool:
    with _loading:
        return bool(casadi.has_nlpsol(engine))


def run_ipopt(
    model: CasadiModel,
    options: Mapping[str, Option],
    log: Path | None = None,
    *,
    keep_iterates: bool = False,
    **multipliers: np.ndarray,
) -> EngineResult:
    """Solve in this process. `multipliers` are `lam_x0` and `lam_g0`, to warm start."""
    if not model.variables:
        return _constant(model)
    chosen = {**_DEFAULTS, **options, "print_level": 0}  # it would print to sys.stdout
    if log:
        chosen.setdefault("file_print_level", options.get("print_level", 5))
        chosen |= {"output_file": str(log)}
    settings: dict[str, object] = {"ipopt": chosen}
    if keep_iterates:
        settings["iteration_callback"] = recorder = _Recorder(len(model.variables))
    with _interruptible():
        reply = call("ipopt", model.nlp, settings, {**_inputs(model), **multipliers})
    answer = _answer("ipopt", model, options, reply)
    points = recorder.points if keep_iterates else []
    return replace(answer, iterates=[point / model.variable_scale for point in points])


def run_bonmin(
    model: CasadiModel, options: Mapping[str, Option], log: Path | None = None
) -> EngineResult:
    """Solve in a child process, which is stopped once the option `time_limit` has passed."""
    if not model.variables:
        return _constant(model)
    limit = options.get("time_limit")
    seconds = (
        limit if isinstance(limit, int | float) and limit < threading.TIMEOUT_MAX / 2 else None
    )
    if seconds is not None and 0 <= seconds < 1e-3:  # Bonmin would still solve the relaxation
        return EngineResult(OUT_OF_TIME, model.start() / model.variable_scale)
    settings = {
        "bonmin": {**_DEFAULTS, **options},
        "discrete": model.whole.tolist(),
        "calc_lam_x": False,
        "calc_multipliers": False,
    }
    nlp, started = _function(model.nlp), time.monotonic()
    reply = call_in_child(("bonmin", nlp, settings, _inputs(model)), log, seconds)
    late = seconds is not None and time.monotonic() - started >= seconds
    if "x" in reply:
        x = np.where(model.whole, np.rint(reply["x"]), reply["x"])
        found = abs(reply["f"][0]) < _NONE_FOUND and np.abs(x - reply["x"]).max() < _WHOLE
        # Bonmin does not return the constraints' values.
        reply["g"] = nlp(reply["x"], [])[1].full().ravel()
        reply |= {"x": x} if found else {"f": [math.nan]}
    answer = _answer("bonmin", model, options, reply)
    # An interrupted search drops its open nodes, and may then claim to be complete.
    if reply.get("interrupted") or (late and answer.outcome == "LIMIT_EXCEEDED"):
        return replace(answer, outcome=OUT_OF_TIME, failure="")
    return answer


def _function(nlp: Mapping[str, casadi.SX]) -> casadi.Function:
    """Unlike its expressions, a function can be pickled."""
    return casadi.Function("nlp", {**nlp, "p": casadi.SX(0, 1)}, ["x", "p"], ["f", "g"])


def _constant(model: CasadiModel) -> EngineResult:
    return EngineResult(
        "Solve_Succeeded", np.empty(0), float(model.nlp["f"]) / model.objective_scale
    )


def _inputs(model: CasadiModel) -> dict[str, np.ndarray]:
    most, equalities = model.most.copy(), model.least == model.most
    free = model.lower < model.upper
    # Ipopt refuses more equalities than variables, but it can solve or refute narrow ranges.
    widened = equalities & (equalities.sum() > free.sum())
    if model.whole.any() and equalities.sum() >= (continuous := free & ~model.whole).sum():
        # Once Bonmin fixes the integers, an equality of those alone reads 0 = 0. Ipopt still counts
        # it, takes the rest for a square system and fails, and then Bonmin crashes.
        pattern = casadi.jacobian_sparsity(model.nlp["g"], model.nlp["x"])
        rows, columns = np.array(pattern.get_triplet(), dtype=int)
        is_of_integers = np.bincount(rows, continuous[columns], len(most)) == 0
        widened |= equalities & is_of_integers
    most[widened] += 1e-12 * np.maximum(np.abs(most[widened]), 1)
    bounds = {"lbx": model.lower, "ubx": model.upper, "lbg": model.least, "ubg": most}
    return bounds | {"x0": model.start()}


def _answer(
    engine: str, model: CasadiModel, options: Mapping[str, Option], reply: Mapping[str, Any]
) -> EngineResult:
    if "failure" in reply:
        if not reply.get("interrupted"):
            _name_bad_option(engine, options)
        return EngineResult(
            "Failed", model.start() / model.variable_scale, failure=reply["failure"]
        )
    stats = reply["stats"]
    if stats["return_status"] == "Invalid_Option":
        raise InputError(f"{engine} cannot run with the options {dict(options)}")
    with np.errstate(invalid="ignore"):
        shortfall = np.maximum(model.least - reply["g"], reply["g"] - model.most)
    return EngineResult(
        outcome=stats["return_status"],
        objective=float(reply["f"][0]) / model.objective_scale,
        values=np.clip(reply["x"], model.lower, model.upper) / model.variable_scale,
        duals=-reply["lam_g"] * model.constraint_scale / model.objective_scale,
        reduced_costs=-reply["lam_x"] * model.variable_scale / model.objective_scale,
        violation=float(np.max(shortfall, initial=0.0)),
        iterations=stats.get("iter_count", 0),
        evaluations={word: stats.get(f"n_call_nlp_{name}", 0) for name, word in _COUNTED.items()},
        derivative_seconds=reply["derivative_seconds"],
    )


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """CasADi turns a signal handler's exception into a failed solve, so raise it again."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    installed = {number: signal.getsignal(number) for number in _SIGNALS}
    handlers = {number: handler for number, handler in installed.items() if callable(handler)}
    raised: list[BaseException] = []

    def note(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)
            raise KeyboardInterrupt from None  # a SystemExit would end Python inside CasADi

    try:
        for number in handlers:
            signal.signal(number, note)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is note:  # a handler may have installed another
                signal.signal(number, handler)
        if raised:
            raise raised[0] from None


def _name_bad_option(engine: str, options: Mapping[str, Option]) -> None:
    """CasADi does not always say which option it refused, so try each on a trivial problem."""
    x = casadi.SX.sym("x")
    nlp = _function({"x": x, "f": x * x, "g": casadi.SX(0, 1)})
    for name, value in options.items():
        if name == "output_file":  # the trial would overwrite it
            continue
        trial = call_in_child((engine, nlp, {engine: _DEFAULTS | {name: value}}, {"x0": 1}))
        failure = trial.get("failure", "")
        # A sound option can fail on this problem too. A missing linear solver fails in any words.
        if re.search("option|type", failure) or (failure and name == "linear_solver"):
            raise InputError(
                f"{engine} has no option {name!r}, or does not allow the value {value!r} for it"
            )


class _Recorder(casadi.Callback):  # type: ignore[misc]
    """Keeps the point of each iteration."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size
        self.points: list[np.ndarray] = []
        self.construct("recorder", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, position: int) -> casadi.Sparsity:
        wanted = casadi.nlpsol_out(position) == "x"
        return casadi.Sparsity.dense(self.size) if wanted else casadi.Sparsity(0, 0)

    def eval(self, arguments: list[casadi.DM]) -> list[int]:
        self.points.append(arguments[0].full().ravel())
        return [0]
