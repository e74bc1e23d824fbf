"""Making runs on this machine."""

import queue
import threading
from collections.abc import Collection, Generator
from contextlib import closing, suppress
from dataclasses import replace

from hybridlot.harness.runs import Row, Task, Tell, rows_of
from hybridlot.harness.workers.worker import Job, Worker
from hybridlot.solvers.bridge.child_process import POLL_SECONDS


def one_by_one(tasks: list[Task], apart: Collection[str], tell: Tell) -> Generator[Row, None, None]:
    """The solvers named in `apart` run in a worker, and the others in this process."""
    with closing(Worker()) as worker:
        for task in tasks:
            if there := [run for run in task.runs if run[0].name in apart]:
                yield from worker.rows(Job.of(replace(task, runs=there)))
            if here := [run for run in task.runs if run[0].name not in apart]:
                yield from rows_of(replace(task, runs=here), tell)


def in_processes(tasks: list[Task], workers: int) -> Generator[Row, None, None]:
    """Rows in the order in which they finish."""
    waiting, stop = tasks[::-1], threading.Event()
    finished: queue.SimpleQueue[Row | BaseException] = queue.SimpleQueue()

    def take() -> Task | None:
        with suppress(IndexError):
            return None if stop.is_set() else waiting.pop()
        return None

    def work() -> None:
        try:
            with closing(Worker(stop.is_set)) as worker:
                while task := take():
                    for row in worker.rows(Job.of(task)):
                        finished.put(row)
        except BaseException as error:
            finished.put(error)

    threads = [threading.Thread(target=work, daemon=True) for _ in tasks[:workers]]
    try:
        for thread in threads:
            thread.start()
        left = sum(len(task.runs) for task in tasks)
        while left:
            try:
                result = finished.get(timeout=POLL_SECONDS)  # on Windows, Ctrl-C needs a limit
            except queue.Empty:
                continue
            if isinstance(result, BaseException):
                raise result
            left -= 1
            yield result
    finally:
        stop.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
