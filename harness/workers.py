"""Where tasks run: in this process, in local processes or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, as_completed

from hybridlot.formulations.errors import HybridLotError, InputError
from hybridlot.harness.runs import Row, Task, all_rows, rows_of

_CONNECT_SECONDS = 10
# Workers that each start a thread per core only get in each other's way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def finished_rows(
    tasks: list[Task], workers: int, scheduler: str | None
) -> Generator[Row, None, None]:
    """Rows in the order in which they finish."""
    if scheduler is not None and tasks:
        yield from _on_cluster(tasks, scheduler)
    elif workers > 1 and len(tasks) > 1:
        yield from _in_processes(tasks, min(workers, len(tasks)))
    else:
        for task in tasks:
            yield from rows_of(task)


def _in_processes(tasks: list[Task], workers: int) -> Iterator[Row]:
    import loky  # unlike the standard pool, it can send a solver defined in a script or notebook

    pool = loky.ProcessPoolExecutor(
        workers, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    unfinished = True
    try:
        for future in as_completed([pool.submit(all_rows, task) for task in tasks]):
            yield from future.result()
        unfinished = False
    except BrokenExecutor as error:
        raise HybridLotError(f"a worker process died or could not start: {error}") from error
    finally:
        pool.shutdown(kill_workers=unfinished)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: list[Task], scheduler: str) -> Iterator[Row]:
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
    with client:
        # Wrapped in a function, or Dask would take each task apart to look for futures in it.
        futures = [client.submit(_alone, lambda task=task: task, pure=False) for task in tasks]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield from future.result()


_ONE_AT_A_TIME = threading.Lock()


def _alone(task: Callable[[], Task]) -> list[Row]:
    """Ipopt's linear solver and Pyomo are not safe in threads, and threads would skew times."""
    with _ONE_AT_A_TIME:
        return all_rows(task())
