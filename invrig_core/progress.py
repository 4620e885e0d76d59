"""The one callback through which long work reports and is cancelled."""

from __future__ import annotations

from typing import Callable

from .errors import Cancelled

Progress = Callable[[int, int], object]
"""Called with (done, total), often with the same numbers again. Returning False cancels."""


def report(progress: Progress | None, done: int, total: int) -> None:
    if progress is not None and progress(done, total) is False:
        raise Cancelled("Cancelled.")


class Meter:
    """Reports a part of the work, from `start` to `stop` out of `total`."""

    def __init__(self, progress: Progress | None, start: int = 0, stop: int = 0, total: int = 1) -> None:
        self._progress, self._start, self._stop, self._total = progress, start, stop, total
        self._done = start

    def reach(self, share: float) -> None:
        self._done = max(self._done, self._start + int(share * (self._stop - self._start)))
        self.tick()

    def tick(self) -> None:
        """A chance to cancel."""
        report(self._progress, self._done, self._total)
