"""A Python process that answers requests and can be stopped, and the ones kept for Bonmin.

`multiprocessing` would import the caller's script again, and is barred in a daemon worker. The
usual pools can neither stop one task nor tell which task killed a process.
"""

import atexit
import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from enum import Enum, auto
from pathlib import Path
from typing import Any

from hybridlot.formulations.errors import SolverError

POLL_SECONDS = 0.05
EXIT_SECONDS = 2.0  # for a process that is already ending
_READY = "ready for requests"
_INTERRUPT_AFTER = 0.25  # seconds past the limit, in which Bonmin may stop by itself
_KILL_AFTER = 1.5
_MOST_IDLE = os.cpu_count() or 1


class NoReply(Enum):
    DIED = auto()
    HUNG = auto()
    STOPPED = auto()


class ChildProcess:
    """Python with these arguments and one more, which it must print as a line once it is ready.

    It then reads requests from its standard input, and pickles replies to its standard output.
    """

    def __init__(
        self,
        arguments: list[str],
        purpose: str,
        *,
        cwd: Path | None = None,
        env: Mapping[str, str] | None = None,
        stderr: int | None = None,
    ) -> None:
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-u", *arguments, _READY],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stderr,
                cwd=cwd,
                env={**os.environ, **(env or {}), "PYTHONPATH": paths},
                # Either one keeps the terminal's Ctrl-C from it.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except (OSError, TypeError) as error:
            raise SolverError(f"cannot start {sys.executable!r} {purpose}: {error}") from None
        self._requests: Any = self.process.stdin  # buffered, which Popen's types do not say
        self._replies: Any = self.process.stdout
        self.is_ready, self.last_words = False, ""
        _children.add(self)

    # A pipe has no time limit, and on Windows Ctrl-C does not end a wait for one. So each write
    # and each read has a thread, and an idle child leaves none behind in its caller.
    def send(self, request: bytes) -> None:
        def write() -> None:
            with contextlib.suppress(OSError, ValueError):
                self._requests.write(request)
                self._requests.flush()

        threading.Thread(target=write, daemon=True).start()

    def receive(self, seconds: float, is_stopped: Callable[[], bool] = lambda: False) -> Any:
        """The next reply, or a NoReply, after which the child is only fit to be ended.

        The seconds count from when the child is ready.
        """
        replies: list[object] = []
        reader = threading.Thread(target=self._read, args=(replies,), daemon=True)
        reader.start()
        while not is_stopped():
            before = time.perf_counter()
            reader.join(POLL_SECONDS)
            if not reader.is_alive() or self.process.poll() is not None:
                reader.join(EXIT_SECONDS)  # a fork of a dead child may hold the pipe open
                if replies:
                    return replies[0]
                self.wait(EXIT_SECONDS)
                return NoReply.DIED
            # Time for which this process was suspended is not held against the child.
            seconds -= self.is_ready * min(time.perf_counter() - before, 10 * POLL_SECONDS)
            if seconds < 0:
                return NoReply.HUNG
        return NoReply.STOPPED

    def _read(self, replies: list[object]) -> None:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while not self.is_ready:
                if not (line := self._replies.readline()):
                    return
                self.last_words = line.decode(errors="replace").strip()
                self.is_ready = self.last_words.endswith(_READY)
            replies.append(pickle.load(self._replies))

    def wait(self, seconds: float) -> None:
        """Tell the child that there are no more requests, and give it time to exit."""
        self._requests.raw.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.let_go()

    def let_go(self) -> None:
        """Closes the pipes beneath their buffers, whose locks another thread may hold."""
        _children.discard(self)
        self._requests.raw.close()
        self._replies.raw.close()


_children: set[ChildProcess] = set()
_idle: list[ChildProcess] = []


def call_in_child(
    arguments: tuple[object, ...], log: Path | None = None, seconds: float | None = None
) -> dict[str, Any]:
    """What `casadi_call.call` returns, with `interrupted` set if it ran out of `seconds`."""
    interrupt = None if seconds is None else seconds + _INTERRUPT_AFTER
    request = pickle.dumps((arguments, log and str(log), interrupt))
    child, reusable = _idle_child() or _new_child(), False
    try:
        child.send(request)
        reply: dict[str, Any] | NoReply = child.receive(
            math.inf if seconds is None else seconds + _KILL_AFTER
        )
        if not child.is_ready:
            raise SolverError(f"the process for Bonmin did not start: {child.last_words}")
        if reply is NoReply.HUNG:
            return {"failure": "it did not stop when asked", "interrupted": True}
        if isinstance(reply, NoReply):
            return {"failure": "its process ended without an answer"}
        # Bonmin remembers an interruption for the life of its process.
        reusable = "failure" not in reply and not reply.get("interrupted")
        return reply
    finally:
        if reusable and len(_idle) < _MOST_IDLE:
            _idle.append(child)
        else:
            child.end()


def _new_child() -> ChildProcess:
    script = Path(__file__).absolute().with_name("casadi_call.py")
    # Bonmin reads any bonmin.opt in its working folder.
    return ChildProcess([str(script)], "to run Bonmin", cwd=script.parent, stderr=subprocess.STDOUT)


def _idle_child() -> ChildProcess | None:
    with contextlib.suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.end()
        return child
    return None


@atexit.register
def _end_all() -> None:
    for child in list(_children):
        child.end()


def _disown_all() -> None:
    """A fork must neither talk to its parent's children nor hold their pipes open."""
    _idle.clear()
    for child in list(_children):
        child.process.returncode = 0
        child.let_go()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
