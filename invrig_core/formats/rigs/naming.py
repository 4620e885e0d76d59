"""What the names in a rig folder say: which controllers each sculpt has on, and how far."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InvRigError
from ...limits import check_limit
from ...model.shapes import Driver

_INBETWEEN = re.compile(r"(.+)_([0-9]{1,3}(?:\.[0-9]{1,4})?)")

Pose = dict[int, float]


class Sculpt(NamedTuple):
    path: Path
    pose: Pose
    drivers: tuple[Driver, ...]


def shape_name(path: Path) -> str:
    """The same on every system: macOS splits accents from their letters, and Linux allows any bytes."""
    return unicodedata.normalize("NFC", path.stem.encode("utf-8", "replace").decode()).strip()


def interpret(paths: Sequence[Path], separator: str) -> tuple[list[str], list[Sculpt]]:
    """The controllers in order of name, and the sculpts, each after all those that it contains."""
    parts = {path: _split(shape_name(path), separator) for path in paths}
    names: set[str] = set()
    for name in sorted((each[0] for each in parts.values() if len(each) == 1), key=len):
        if not _inbetween(name, names):
            names.add(name)
    check_limit(paths[0].parent, "controllers", len(names))
    indices = {name: index for index, name in enumerate(sorted(names))}

    poses: dict[tuple[tuple[int, float], ...], Path] = {}
    for path in paths:
        key = tuple(sorted(_pose(path, parts[path], indices).items()))
        if poses.setdefault(key, path) != path:
            raise InvRigError(f"{path}: it is the same shape as {poses[key].name}; exclude one of them")
    ordered = sorted(poses, key=lambda key: (len(key), sum(weight < 1 for _, weight in key), key))
    drivers = _drivers([dict(key) for key in ordered])
    return list(indices), [Sculpt(poses[key], dict(key), each) for key, each in zip(ordered, drivers)]


def _split(name: str, separator: str) -> list[str]:
    # With a single underscore between shapes, the one before a percentage is not a separator.
    return re.split(r"_(?![0-9.]+(?:_|$))", name) if separator == "_" else name.split(separator)


def _inbetween(name: str, controllers: Collection[str]) -> tuple[str, float] | None:
    match = _INBETWEEN.fullmatch(name)
    if match and match[1] in controllers and 0 < float(match[2]) < 100:
        return match[1], float(match[2]) / 100
    return None


def _pose(path: Path, parts: Sequence[str], indices: dict[str, int]) -> Pose:
    pose = {}
    for part in parts:
        name, weight = (part, 1.0) if part in indices else _inbetween(part, indices) or (part, 1.0)
        if name not in indices:
            raise InvRigError(
                f"{path}: it combines the unknown shape {part!r}; add that shape, or exclude this file"
            )
        if indices[name] in pose:
            raise InvRigError(f"{path}: it combines {name} with itself")
        pose[indices[name]] = weight
    return pose


def _drivers(poses: Sequence[Pose]) -> list[tuple[Driver, ...]]:
    """A full weight drives linearly. An in-between peaks at its place, and is off at those next to it."""
    places: dict[tuple[tuple[int, ...], int], set[float]] = defaultdict(set)
    for pose in poses:
        for index, weight in pose.items():
            places[tuple(pose), index].add(weight)

    def driver(pose: Pose, index: int) -> Driver:
        if pose[index] == 1:
            return Driver(index)
        return Driver.tent(index, pose[index], places[(index,), index] | places[tuple(pose), index])

    return [tuple(driver(pose, index) for index in pose) for pose in poses]
