"""Frame lists as people type them."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ..errors import InvRigError
from ..limits import LARGEST_FRAME_NUMBER, check_limit

_RANGE = re.compile(r"(-?[0-9]{1,10})(?:[-–](-?[0-9]{1,10})(?:[x:]([1-9][0-9]{0,9}))?)?")


def parse_frames(text: str) -> list[int]:
    """Sorted, distinct frames of "1001-1003,1060". Ranges include both ends; "1-9x2" steps by two."""
    frames: set[int] = set()
    tight = re.sub(r"\s+([-–])\s+", r"\1", text.strip())
    for part in filter(None, re.split(r"[,;\s]+", tight)):
        match = _RANGE.fullmatch(part)
        if not match:
            raise InvRigError(f"frames: cannot read {part!r}; write them like 1001-1050,1060")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InvRigError(f"frames: {part!r} ends before it starts")
        if max(-first, last) > LARGEST_FRAME_NUMBER:
            raise InvRigError(f"frames: {part!r} is past the largest frame number, {LARGEST_FRAME_NUMBER}")
        span = range(first, last + 1, int(match[3] or 1))
        check_limit("frames", "frames", len(frames) + len(span))
        frames.update(span)
    if not frames:
        example = "1001-1050,1060"
        raise InvRigError(f"frames: none given; write them like {example}", "no_frames", example=example)
    return sorted(frames)


def format_frames(frames: Iterable[int]) -> str:
    """The inverse of `parse_frames`."""
    numbers = np.unique(np.fromiter(frames, dtype=np.int64))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs if len(run))
