"""What the formats that hold a whole scene share: meshes with morph targets, and a choice among them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..errors import InvRigError, mendable
from ..limits import check_limit
from ..messages import listed
from ..model.names import matching

Mesh = TypeVar("Mesh", bound="SceneMesh")


class SceneMesh(ABC):
    """A mesh of a file, read on demand. Coordinates are in world space, in the file's units."""

    path: str
    """The names of the nodes above it, and its own: /body/head."""
    name: str
    vertex_count: int
    channels: list[str]
    """The name of each morph target, or "" where the file gives none."""

    def sculpt_names(self) -> list[str]:
        """The channels as the artist named them, where the format tells that from what an exporter added."""
        return self.channels

    @abstractmethod
    def points(self) -> np.ndarray:
        """(vertices, 3), with every target off."""

    @abstractmethod
    def triangles(self) -> np.ndarray:
        """(count, 3), anticlockwise from outside."""

    @abstractmethod
    def offsets(self, channel: int) -> dict[float, np.ndarray]:
        """The target's offsets (vertices, 3) at weight 1, and at the weight of each in-between."""

    @abstractmethod
    def in_own_space(self, offsets: np.ndarray) -> np.ndarray:
        """Offsets in world space, as the file would store them."""


class Playback(NamedTuple):
    """The `weights` (frames, targets) of a mesh, once `corrections` have replaced those targets' offsets."""

    weights: np.ndarray
    corrections: dict[int, np.ndarray]


def choose_mesh(paths: Sequence[str], wanted: str | None, source: object) -> int:
    """The index of the only mesh, or of the one that `wanted` names: by its path, or by a part of it."""
    if not paths:
        raise InvRigError(f"{source}: it holds no mesh or points")
    found = list(range(len(paths))) if wanted is None else _named(paths, wanted)
    if len(found) == 1:
        return found[0]
    choices = [paths[index] for index in found] or paths
    cause = f"it holds {len(found)} meshes" if found else f"it has no mesh named {wanted}"
    advice = f"choose one with --mesh: {listed(choices)}"
    raise mendable("which_mesh", f"{source}: {cause}", advice, {"scan_mesh": None}, choices=choices)


def choose_meshes(meshes: Sequence[Mesh], wanted: Sequence[str], source: object) -> list[Mesh]:
    """Those that are `wanted`, in that order. By default, those with targets, or all if none has any."""
    if not meshes:
        raise InvRigError(f"{source}: it holds no mesh or points")
    if not wanted:
        return [mesh for mesh in meshes if mesh.channels] or list(meshes)
    paths, names = [mesh.path for mesh in meshes], [mesh.name for mesh in meshes]
    chosen: list[int] = []
    for pattern in wanted:
        if not (found := _named(paths, pattern) or list(matching(names, pattern))):
            cause = f"{source}: it has no mesh named {pattern}"
            raise mendable("which_mesh", cause, f"it has {listed(names)}", {}, choices=paths)
        chosen += found
    return [meshes[index] for index in dict.fromkeys(chosen)]


def _named(paths: Sequence[str], wanted: str) -> list[int]:
    part = "/" + wanted.replace("|", "/").strip("/")
    return (
        [index for index, path in enumerate(paths) if path == part]
        or [index for index, path in enumerate(paths) if path.endswith(part)]
        or [index for index, path in enumerate(paths) if part + "/" in path]
    )


def joined_triangles(meshes: Sequence[SceneMesh], source: object) -> np.ndarray:
    """Of meshes whose vertices follow one another."""
    parts, start = [], 0
    for mesh in meshes:
        parts.append(mesh.triangles() + start)
        start += mesh.vertex_count
        check_limit(source, "triangles", sum(map(len, parts)))
    return np.concatenate(parts)


def transform_vectors(vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Rows (count, 3) through one 3×3 matrix, or through one each (count, 3, 3)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return vectors @ matrices if matrices.ndim == 2 else np.einsum("vi,vij->vj", vectors, matrices)


def is_mirror(matrices: np.ndarray) -> bool:
    """Whether 3×3 matrices turn a mesh inside out."""
    with np.errstate(invalid="ignore", over="ignore"):
        return bool(np.mean(np.linalg.det(matrices) < 0) > 0.5)
