"""Making runs on a Dask cluster.

Each of Dask's threads hands its jobs to a Worker. So a solver cannot hang or kill Dask's own
process, and Ipopt and Pyomo, which are not safe in threads, never share one.
"""

import contextlib
import logging
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING

from hybridlot.formulations.errors import ClusterNote, HybridLotError, InputError
from hybridlot.harness.runs import Row, Task
from hybridlot.harness.workers.worker import Job, Worker
from hybridlot.solvers.bridge.child_process import POLL_SECONDS

if TYPE_CHECKING:
    from distributed import Client, Future, as_completed

_CONNECT_SECONDS = 10
_CHECK_SECONDS = 2.0  # how often a quiet scheduler is asked whether it has workers
_RELEASE_SECONDS = 5.0
_IDLE_SECONDS = 30.0  # how long a Worker waits for a client that may have been killed


def on_cluster(tasks: list[Task], scheduler: str, how_to_resume: str) -> Generator[Row, None, None]:
    """Rows in the order in which their tasks finish."""
    try:
        import distributed
    except ImportError:
        raise HybridLotError(
            "a scheduler needs Dask, which is not installed; install hybridlot's [dask] extra"
        ) from None
    try:  # a client that is given a bad address hangs, and logs a traceback, as it closes
        distributed.comm.get_address_host_port(scheduler)
    except (ValueError, TypeError, AttributeError, NotImplementedError):
        raise InputError(
            f"scheduler is {scheduler!r}; it must be an address such as tcp://HOST:8786"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise HybridLotError(
            f"no Dask scheduler answered at {scheduler} within {_CONNECT_SECONDS} s"
        ) from None
    study, is_lost = uuid.uuid4().hex, False
    # A send that the scheduler's loss cuts short is logged with a traceback, before our own error.
    sending, is_serious = logging.getLogger("distributed.batched"), _SeriousOnly()
    sending.addFilter(is_serious)
    try:
        # Wrapped in a function, or Dask would take each job apart to look for futures in it.
        futures = [
            client.submit(_rows, study, lambda job=job: job, pure=False)
            for job in map(Job.of, tasks)
        ]
        finished = distributed.as_completed(futures, loop=client.loop)
        for future in _watched(finished, client, scheduler):
            yield from future.result()
    except (HybridLotError, ClusterNote):
        raise
    except Exception as error:
        is_lost = client.status != "running" or isinstance(error, OSError | CancelledError)
        what = (
            f"the connection to the Dask scheduler at {scheduler} was lost"
            if is_lost
            else f"the Dask cluster at {scheduler} failed ({type(error).__name__}: {error})"
        )
        raise HybridLotError(f"{what}. {how_to_resume}") from error
    finally:
        if not is_lost:
            _briefly(lambda: client.run(_release, study, on_error="ignore"))
        _briefly(client.close)
        sending.removeFilter(is_serious)


class _SeriousOnly(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO


def _watched(finished: "as_completed", client: "Client", scheduler: str) -> Iterator["Future"]:
    """The futures as they finish, with a note whenever the scheduler is left with no workers."""
    had_workers, check_at = True, 0.0
    while not finished.is_empty():
        if finished.has_ready():
            yield next(finished)
        elif client.status != "running":
            raise ConnectionError
        elif time.monotonic() < check_at:
            time.sleep(POLL_SECONDS)
        else:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                warnings.warn(
                    f"the Dask scheduler at {scheduler} has no workers, so the runs wait for one; "
                    f"`dask worker {scheduler}` starts one",
                    ClusterNote,
                    stacklevel=2,
                )
            had_workers, check_at = has_workers, time.monotonic() + _CHECK_SECONDS


def _briefly(tidy: Callable[[], object]) -> None:
    """Tidying up must neither hang on a broken cluster, nor hide why the study stopped."""

    def quietly() -> None:
        with contextlib.suppress(Exception):
            tidy()

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    thread.join(_RELEASE_SECONDS)


# The rest runs in Dask's workers.
_lock = threading.Lock()
_idle: dict[threading.Timer, tuple[str, Worker]] = {}
_released: set[str] = set()


def _rows(study: str, job: Callable[[], Job]) -> list[Row]:
    worker = _take_idle(study) or Worker(lambda: study in _released)
    rows = list(worker.rows(job()))

    def retire() -> None:
        with _lock:
            was_idle = _idle.pop(timer, None)
        if was_idle:
            worker.close()

    with _lock:
        timer = threading.Timer(0 if study in _released else _IDLE_SECONDS, retire)
        timer.daemon = True
        _idle[timer] = study, worker
        timer.start()
    return rows


def _take_idle(study: str) -> Worker | None:
    with _lock:
        for timer, (owner, worker) in _idle.items():
            if owner == study:
                timer.cancel()
                del _idle[timer]
                return worker
    return None


def _release(study: str) -> None:
    """End a study's workers, whether they are idle or in a run."""
    _released.add(study)
    while worker := _take_idle(study):
        worker.close()
