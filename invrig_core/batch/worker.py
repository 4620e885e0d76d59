"""A process that solves pieces of a store for its parent: the child's loop, and the parent's handle on it.

The parent writes a line "START STOP" for each piece. The child answers with the frames solved so far, as it
goes, and an empty line whenever it is free. It ends when its input closes, so it never outlives the parent.
"""

from __future__ import annotations

import contextlib
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..cores import ONE_THREAD
from .store import Store

_START = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as worker; worker.serve(*sys.argv[1:3])"


class Worker:
    def __init__(self, store: Store) -> None:
        # Its errors are not shown: the parent solves a failed piece again itself, and reports the cause.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, str(store.folder), store.manifest.digest(), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
        )

    def answers(self) -> Iterator[int | None]:
        """Frames of its piece that are done, or None when it is free. Ends when the process does."""
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.isspace() or line.strip().isdigit():
                    yield None if line.isspace() else int(line)

    def assign(self, piece: range) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # if it has died, `answers` ends
            os.write(self._process.stdin.fileno(), b"%d %d\n" % (piece.start, piece.stop))

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()


def serve(folder: str, job_id: str) -> None:
    # Take the pipes off the standard streams: libraries print, and on Windows none loads while stdin is read.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    pieces: queue.SimpleQueue[range] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, pieces), daemon=True).start()
    store = Store.open(Path(folder), job_id)
    plan = store.shared_plan()
    while True:
        os.write(answers, b"\n")
        store.solve(plan, pieces.get(), lambda done, total: os.write(answers, b"%d\n" % done))


def _listen(orders: Iterable[bytes], pieces: queue.SimpleQueue[range]) -> None:
    for line in orders:
        pieces.put(range(*map(int, line.split())))
    os._exit(0)
