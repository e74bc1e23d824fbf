"""A worker's own loop: it takes tasks, and reports each stage of each run as it begins."""

import os
import pickle
import sys
from dataclasses import replace

from hybridlot.harness.runs import Row, Stage, rows_of

# What a worker reports besides a Stage.
ROW, ERROR = "row", "error"


def serve() -> None:
    # Whatever a solver reads or prints must not get into the two pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDWR), 0)
    try:
        os.dup2(2, 1)
    except OSError:  # a windowed program has no standard error
        os.dup2(0, 1)

    def send(message: bytes) -> None:
        try:
            replies.write(message)
            replies.flush()
        except OSError:  # the parent has gone
            os._exit(1)

    def tell(kind: Stage | str, content: Row | str) -> None:
        send(pickle.dumps((kind, content)))

    send(f"{sys.argv[-1]}\n".encode())  # tells a ChildProcess that this one is ready
    while requests.peek(1):
        pickled, first = pickle.load(requests)
        try:
            task = pickle.loads(pickled)
            for row in rows_of(replace(task, runs=task.runs[first:]), tell):
                tell(ROW, row)
        except Exception as error:
            tell(ERROR, f"{type(error).__name__}: {error}")
