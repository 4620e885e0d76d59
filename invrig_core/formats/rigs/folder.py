"""A rig as artists export it: a folder with one mesh for each shape."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ...errors import InvRigError
from ...limits import check_limit
from ...model.rig import Rig
from ...model.shapes import Shape, unexplained
from ..meshes.loading import is_mesh, meshes_in, read_many, read_points, read_triangles
from ..reading import PathLike, as_path
from ..space import Space
from .naming import Pose, interpret, shape_name

ShapeGroups = dict[frozenset[int], list[Shape]]


def find_meshes(folder: Path, neutral: PathLike | None, exclude: Sequence[str]) -> tuple[Path, list[Path]]:
    """The file of the neutral, and those of the shapes."""
    everything = paths = meshes_in(folder)
    if not paths:
        raise InvRigError(f"{folder}: there are no OBJ or PLY files in this folder")
    for pattern in exclude:
        matches = {path for path in everything if _matches(path, pattern)}
        if not matches and not set(pattern) & set("*?"):
            raise InvRigError(f"{folder}: there is no mesh {pattern} to exclude")
        paths = [path for path in paths if path not in matches]
    rest = _only_neutral(folder, paths) if neutral is None else _named_neutral(folder, everything, neutral)
    shapes = [path for path in paths if path.name != rest.name or not path.samefile(rest)]
    if not shapes:
        raise InvRigError(f"{folder}: there are no shapes beside the neutral, {rest.name}")
    check_limit(folder, "shapes", len(shapes))
    return rest, shapes


def read_rig(
    neutral_path: Path,
    paths: Sequence[Path],
    *,
    separator: str,
    corrective_deltas: bool,
    combination: str,
    space: Space,
    threads: int,
) -> Rig:
    controllers, sculpts = interpret(paths, separator)
    neutral = read_points(neutral_path, space)
    _check_finite(neutral_path, neutral)
    shapes: list[Shape] = []
    by_controllers: ShapeGroups = defaultdict(list)
    offset_count = 0
    for sculpt, points in zip(sculpts, read_many([sculpt.path for sculpt in sculpts], space, threads)):
        if len(points) != len(neutral):
            raise InvRigError(
                f"{sculpt.path}: {len(points)} vertices, but {neutral_path.name} has {len(neutral)}"
            )
        _check_finite(sculpt.path, points)
        delta = points - neutral
        if len(sculpt.pose) == 1 or not corrective_deltas:
            delta = _own_part(delta, sculpt.pose, len(controllers), by_controllers)
        shape = Shape.from_delta(shape_name(sculpt.path), sculpt.drivers, delta, combination)
        by_controllers[frozenset(sculpt.pose)].append(shape)
        shapes.append(shape)
        offset_count += len(shape.vertices)
        check_limit(sculpt.path.parent, "shape offsets", offset_count)
    return Rig(neutral, controllers, shapes, read_triangles(neutral_path))


def _own_part(delta: np.ndarray, pose: Pose, size: int, known: ShapeGroups) -> np.ndarray:
    """A sculpt's delta, less the known shapes that its pose turns on."""
    weights = np.zeros(size)
    weights[list(pose)] = list(pose.values())
    inside = (shape for key in filter(frozenset(pose).issuperset, known) for shape in known[key])
    return unexplained(delta, weights, (shape for shape in inside if shape.activation(weights)))


def _matches(path: Path, pattern: str) -> bool:
    names = (path.name, path.stem + path.suffix.lower(), shape_name(path))
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def _only_neutral(folder: Path, paths: Sequence[Path]) -> Path:
    found = [path for path in paths if "neutral" in path.stem.lower()]
    if len(found) == 1:
        return found[0]
    names = ", ".join(path.name for path in found[:5])
    cause = f"{len(found)} meshes have 'neutral' in their names ({names})" if found else ""
    raise InvRigError(f"{folder}: {cause or 'no mesh has neutral in its name'}; name the one with --neutral")


def _named_neutral(folder: Path, paths: Sequence[Path], neutral: PathLike) -> Path:
    """A mesh of the folder, with or without its extension, or the path of one elsewhere."""
    inside = [path for path in paths if str(neutral) in (path.name, shape_name(path))]
    for path in (*inside, folder / as_path(neutral), as_path(neutral)):
        if is_mesh(path) and path.is_file():
            return path
    raise InvRigError(f"{folder}: there is no OBJ or PLY file {neutral} to be the neutral")


def _check_finite(path: Path, points: np.ndarray) -> None:
    if not np.isfinite(points).all():
        raise InvRigError(f"{path}: vertex {np.argwhere(~np.isfinite(points))[0, 0]} is NaN or infinite")
