"""What the formats of marker tracks share: names, gaps and stated units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InvRigError, mendable
from ...limits import LARGEST_VALUE, check_limit
from ...messages import Message, listed
from ...model.scans import ArrayScans, Scans
from ..reading import quoted
from ..space import UNITS, Space

_MOST_SAMPLES = 100_000_000
_SPELLINGS = {"millimet": "mm", "centimet": "cm", "meter": "m", "metre": "m", "inch": "in"}


class Samples(NamedTuple):
    """`points` (frames, markers, 3) as the file has them, with NaN in the gaps."""

    names: Sequence[str]
    frames: Sequence[int]
    points: np.ndarray
    fps: float | None = None
    warnings: tuple[Message, ...] = ()


def cm_per_unit(word: str) -> float | None:
    """For a unit as files spell it, such as "mm" or "Meters". None for any other word."""
    word = word.strip("\0 ()[]").lower()
    return UNITS.get(next((unit for start, unit in _SPELLINGS.items() if word.startswith(start)), word))


def stated_space(path: Path, word: str, given: Space, up: str | None = None) -> Space:
    """The space of a file that calls its unit `word`, unless the user has said otherwise."""
    if word.strip("\0 ") and not (given.cm_per_unit or cm_per_unit(word)):
        raise mendable(
            "unknown_unit",
            f"{path}: its unit {quoted(word)} is not known",
            "give one with --scan-units",
            {"scan_units": None},
        )
    if given.is_fallback:  # landmarks stand as their scans do
        return Space(cm_per_unit(word)).otherwise(given)
    return given.otherwise(Space(cm_per_unit(word), up))


def stated_rate(value: float) -> float | None:
    """Headers hold 0 where the rate is unknown, and 29.97 as a float32."""
    return float(f"{value:.7g}") if 0.01 <= value <= 100_000 else None


def check_size(path: Path, frame_count: int, marker_count: int) -> None:
    """Tracks are held whole."""
    if not frame_count or not marker_count:
        raise InvRigError(f"{path}: there are no {'frames' if marker_count else 'markers'}")
    check_limit(path, "frames", frame_count)
    if frame_count * marker_count > _MOST_SAMPLES:
        size = f"{frame_count:,} frames of {marker_count:,} markers"
        raise InvRigError(f"{path}: {size} is over the limit of {_MOST_SAMPLES:,} samples")


def no_depth(path: Path, axis: str = "z") -> InvRigError:
    cause = f"{path}: the tracks have no {axis}, and InvRig needs points in 3D"
    return InvRigError(f"{cause}; export the tracker's 3D landmarks", "no_depth")


def named_scans(path: Path, samples: Samples, space: Space) -> Scans:
    """Tracks in cm. Trackers write a marker that they have lost as exactly 0, 0, 0, so that is a gap too."""
    names, frames, points = samples[:3]
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InvRigError(f"{path}: {uses} markers are named {quoted(name)}")
    frame, uses = Counter(frames).most_common(1)[0]
    if uses > 1:
        raise InvRigError(f"{path}: frame {frame} is there {uses} times")
    _check_axes(path, names, points)
    points[~np.isfinite(points).all(axis=2) | ~points.any(axis=2)] = np.nan
    if np.isnan(points).all():
        raise InvRigError(f"{path}: no marker is seen in any frame")
    for row, marker, _ in np.argwhere(np.abs(points) * max(space.cm_per_unit or 1, 1) > LARGEST_VALUE)[:1]:
        where = f"{quoted(names[marker])} in frame {frames[row]}"
        raise InvRigError(f"{path}: {where} has a coordinate over the limit of {LARGEST_VALUE:.0e}")
    order = np.argsort(frames)
    converted = space.convert(points[order].reshape(-1, 3), path).reshape(points.shape)
    scans = ArrayScans(converted, np.asarray(frames)[order], str(path))
    scans.names, scans.fps = tuple(names), samples.fps
    scans.warnings = (*samples.warnings, *_unseen(path, names, points))
    space.describe(scans)
    return scans


def _check_axes(path: Path, names: Sequence[str], points: np.ndarray) -> None:
    """A column that is empty, or an axis that is 0 throughout, must not pass for gaps or for a flat face."""
    is_filled = np.isfinite(points).any(axis=0)
    is_used = (is_filled & np.nan_to_num(points).any(axis=0)).any(axis=0)
    if is_used.sum() == 2 and len(names) > 3:
        raise no_depth(path, "xyz"[is_used.argmin()])
    for marker, axis in np.argwhere(~is_filled & is_filled.any(axis=1, keepdims=True))[:1]:
        raise InvRigError(f"{path}: the column for the {'xyz'[axis]} of {quoted(names[marker])} is empty")


def _unseen(path: Path, names: Sequence[str], points: np.ndarray) -> list[Message]:
    unseen = [name for name, is_gap in zip(names, np.isnan(points[..., 0]).all(axis=0)) if is_gap]
    text = f"{path}: it has no samples of {listed(unseen)}, so what only they would show stays off"
    return [Message(text, "empty_tracks", markers=unseen)] if unseen else []
