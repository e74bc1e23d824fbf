"""A process that makes runs under watch, and is replaced if a solver hangs in it or kills it."""

import contextlib
import math
import pickle
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import cloudpickle

from hybridlot.formulations.errors import HybridLotError, InputError
from hybridlot.formulations.solution import Status
from hybridlot.harness.runs import Row, Stage, Task, ended
from hybridlot.harness.workers import guard, serving
from hybridlot.solvers.bridge.child_process import EXIT_SECONDS, ChildProcess, NoReply

GRACE_SECONDS = 3.0  # past the time limit, in which a solver may still stop by itself
LOADING_SECONDS = 60.0
# Workers that each start a thread per core only get in each other's way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Job:
    """A task that only the worker unpickles, since it may hold a user's code."""

    pickled: bytes
    title: str
    runs: int
    time_limit: float

    @classmethod
    def of(cls, task: Task) -> Self:
        title = f"{task.case.item}, {task.case.decision}"
        return cls(cloudpickle.dumps(task), title, len(task.runs), task.time_limit)


def check_can_be_sent(thing: object, name: str) -> None:
    try:
        cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker ({error}); run it with one worker and no "
            "scheduler, or let it create that object itself"
        ) from None


def can_be_sent(thing: object) -> bool:
    try:
        check_can_be_sent(thing, "")
    except InputError:
        return False
    return True


class Worker:
    """Its process starts with the first job. It gives up a job as soon as `is_stopped()`."""

    def __init__(self, is_stopped: Callable[[], bool] = lambda: False) -> None:
        self._is_stopped = is_stopped
        self._child: ChildProcess | None = None
        self._guard: subprocess.Popen[bytes] | None = None
        self._is_busy = False

    def rows(self, job: Job) -> Iterator[Row]:
        limits: dict[Stage | None, float] = {
            Stage.LOADING: LOADING_SECONDS,
            Stage.SOLVING: job.time_limit + GRACE_SECONDS,
        }
        done, last_mishap = 0, -1
        while done < job.runs and not self._is_stopped():
            child, self._is_busy = self._child or self._start(), True
            child.send(pickle.dumps((job.pickled, done)))
            stage, row, since = None, Row(), 0.0
            while done < job.runs:
                reply = child.receive(limits.get(stage, math.inf), self._is_stopped)
                kind, content = (reply, row) if isinstance(reply, NoReply) else reply
                if isinstance(kind, Stage):
                    stage, row, since = kind, content, time.perf_counter()
                elif kind == serving.ROW:
                    stage, done = None, done + 1
                    yield content
                else:
                    break
            else:
                self._is_busy = False
                return
            seconds = time.perf_counter() - since
            self.close()
            cause = "hung" if kind is NoReply.HUNG else _cause(child.process.returncode)
            if kind == serving.ERROR:
                raise HybridLotError(f"a worker could not run {job.title}: {content}")
            if kind is NoReply.STOPPED:
                return
            if stage not in limits and last_mishap < done:
                last_mishap = done  # no solver was at work, so none is blamed: try once more
            elif stage is None:
                raise HybridLotError(
                    f"a worker process {cause} twice before it could run {job.title}"
                )
            else:
                done += 1
                yield _lost(row, stage, cause, seconds)

    def _start(self) -> ChildProcess:
        code = f"from {serving.__name__} import serve; serve()"
        self._child = ChildProcess(["-c", code], "as a worker", env=_ONE_THREAD)
        self._guard = guard.start(self._child.process.pid)
        return self._child

    def close(self) -> None:
        child, watcher, self._child, self._guard = self._child, self._guard, None, None
        if child is None:
            return
        try:
            if not self._is_busy:  # it then cleans up after its solvers
                child.wait(EXIT_SECONDS)
        finally:
            guard.end_tree(child.process.pid)
            if watcher:
                watcher.kill()
                watcher.communicate()
            child.end()


def _lost(row: Row, stage: Stage, cause: str, seconds: float) -> Row:
    if stage != Stage.SOLVING:
        when = "while the solver was warming up" if stage == Stage.LOADING else "after the run"
        return ended(row, Status.FAILED, 0.0, f"its process {cause} {when}")
    if cause == "hung":
        message = "it did not stop at the time limit, so its process was ended"
        return ended(row, Status.TIME_LIMIT, seconds, message)
    return ended(row, Status.FAILED, seconds, f"its process {cause}")


def _cause(code: int) -> str:
    with contextlib.suppress(ValueError):
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with code {code}"
