"""What the formats of marker tracks share: names, gaps and stated units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import InvRigError, mendable
from ...limits import LARGEST_VALUE
from ...model.scans import ArrayScans, Scans
from ..reading import quoted
from ..space import UNITS, Space

_MOST_SAMPLES = 100_000_000
_SPELLINGS = {"millimet": "mm", "centimet": "cm", "meter": "m", "metre": "m", "inch": "in"}


def cm_per_unit(word: str) -> float | None:
    """For a unit as files spell it, such as "mm" or "Meters". None for any other word."""
    word = word.strip("\0 ()[]").lower()
    return UNITS.get(next((unit for start, unit in _SPELLINGS.items() if word.startswith(start)), word))


def stated_space(path: Path, word: str, given: Space) -> Space:
    """The space of a file that calls its unit `word`, unless the user has said otherwise."""
    if word.strip("\0 ") and not (given.cm_per_unit or cm_per_unit(word)):
        raise mendable(
            "unknown_unit",
            f"{path}: its unit {quoted(word)} is not known",
            "give one with --scan-units",
            {"scan_units": None},
        )
    stated = Space(cm_per_unit(word))
    return stated.otherwise(given) if given.is_fallback else given.otherwise(stated)


def all_gaps(path: Path, frame_count: int, marker_count: int) -> np.ndarray:
    """Room (frames, markers, 3) for the tracks, which are held whole."""
    if not frame_count or not marker_count:
        raise InvRigError(f"{path}: there are no {'frames' if marker_count else 'markers'}")
    if frame_count * marker_count > _MOST_SAMPLES:
        size = f"{frame_count:,} frames of {marker_count:,} markers"
        raise InvRigError(f"{path}: {size} is over the limit of {_MOST_SAMPLES:,} samples")
    return np.full((frame_count, marker_count, 3), np.nan)


def named_scans(
    path: Path, names: Sequence[str], frames: Sequence[int], points: np.ndarray, space: Space
) -> Scans:
    """Tracks in cm. Trackers write a marker that they have lost as exactly 0, 0, 0, so that is a gap too."""
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InvRigError(f"{path}: {uses} markers are named {quoted(name)}")
    frame, uses = Counter(frames).most_common(1)[0]
    if uses > 1:
        raise InvRigError(f"{path}: frame {frame} is there {uses} times")
    points[~np.isfinite(points).all(axis=2) | ~points.any(axis=2)] = np.nan
    if np.isnan(points).all():
        raise InvRigError(f"{path}: no marker is seen in any frame")
    for row, marker, _ in np.argwhere(np.abs(points) * max(space.cm_per_unit or 1, 1) > LARGEST_VALUE)[:1]:
        where = f"{quoted(names[marker])} in frame {frames[row]}"
        raise InvRigError(f"{path}: {where} has a coordinate over the limit of {LARGEST_VALUE:.0e}")
    order = np.argsort(frames)
    converted = space.convert(points[order].reshape(-1, 3), path).reshape(points.shape)
    scans = ArrayScans(converted, np.asarray(frames)[order], str(path))
    scans.names = tuple(names)
    space.describe(scans)
    return scans
