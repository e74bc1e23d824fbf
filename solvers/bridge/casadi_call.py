"""One call of a CasADi solver, and the loop that makes such calls in a child process.

The child runs this file as a script. It imports nothing of ours, so that it starts quickly.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import IO, Any

import casadi

_CASADI_OPTIONS = {
    "print_time": False,
    "error_on_fail": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}


def call(
    engine: str, nlp: casadi.Function, settings: dict[str, object], inputs: dict[str, object]
) -> dict[str, Any]:
    """The solver's outputs and its statistics, or the text of its exception as `failure`."""
    try:
        started = time.perf_counter()
        solver = casadi.nlpsol("solver", engine, nlp, _CASADI_OPTIONS | settings)
        seconds = time.perf_counter() - started
        outputs = {name: value.full().ravel() for name, value in solver(**inputs).items()}
    except (RuntimeError, SystemError) as error:
        return {"failure": str(error).strip().rpartition("\n")[2]}
    return outputs | {"stats": solver.stats(), "derivative_seconds": seconds}


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, requests), daemon=True).start()
    _print_to(os.devnull)
    replies.write(f"{sys.argv[-1]}\n".encode())  # tells a ChildProcess that this one is ready
    while True:
        replies.flush()
        arguments, log, seconds = requests.get()
        _print_to(log or os.devnull)
        reply = _call_until(arguments, seconds)
        _print_to(os.devnull)
        pickle.dump(reply, replies)


def _listen(source: IO[bytes], requests: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes however the parent ends, and then this process ends, even in a solve."""
    try:
        while True:
            requests.put(pickle.load(source))
    finally:
        os._exit(0)


def _print_to(path: str) -> None:
    with open(path, "ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)


def _call_until(arguments: tuple[Any, ...], seconds: float | None) -> dict[str, Any]:
    """Bonmin's own handler for Ctrl-C is the one way to stop it and keep its best solution."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # until Bonmin installs that handler
    if seconds is None:
        return call(*arguments)
    interrupted = threading.Event()

    def interrupt() -> None:
        interrupted.set()
        signal.raise_signal(signal.SIGINT)

    timer = threading.Timer(seconds, interrupt)
    timer.start()
    reply = call(*arguments)
    timer.cancel()
    timer.join()
    return reply | {"interrupted": interrupted.is_set()}


if __name__ == "__main__":
    _serve()
