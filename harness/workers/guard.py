"""Ending a worker and all that it started, even if its parent is killed.

A worker that hangs in native code may run no Python again, so it cannot watch its parent. This
file is run beside it as a script, and imports nothing of ours, so that it is small and quick.
"""

import contextlib
import os
import signal
import subprocess
import sys


def start(leader: int) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-I", "-S", __file__, str(leader)],
        stdin=subprocess.PIPE,
        start_new_session=True,  # the terminal's Ctrl-C must not end it
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def end_tree(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):  # they have all ended
            os.killpg(leader, signal.SIGKILL)


if __name__ == "__main__":
    sys.stdin.buffer.read()  # the pipe closes however the parent ends
    end_tree(int(sys.argv[1]))
