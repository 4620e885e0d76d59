"""The one callback through which long work reports and is cancelled."""

from __future__ import annotations

from typing import Callable

from .errors import Cancelled

Progress = Callable[[int, int], object]
"""Called with (done, total), often with the same numbers again. Returning False cancels."""


def report(progress: Progress | None, done: int, total: int) -> None:
    if progress is not None and progress(done, total) is False:
        raise Cancelled("Cancelled.")
