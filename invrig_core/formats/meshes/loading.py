"""Files that hold one mesh."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..gltf import document
from ..gltf import meshes as gltf
from ..reading import read_ahead, reading
from ..space import Space
from . import obj, ply, stl

_READERS = {".obj": obj, ".ply": ply, ".stl": stl, **dict.fromkeys(document.SUFFIXES, gltf)}
_PREFERRED = (".obj", ".ply")
# Threads run side by side only within NumPy's calls. On smaller files, or with more threads, they queue.
_THREADED_BYTES = 1 << 20
_MOST_THREADS = 4


def is_mesh(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def is_gltf(path: Path) -> bool:
    return path.suffix.lower() in document.SUFFIXES


def meshes_in(folder: Path, suffix: str = "") -> list[Path]:
    """Sorted by name, and without hidden files such as the "._" twins that macOS leaves on shared drives.

    Beside OBJ or PLY files, STL and glTF are previews and exports: they count only if `suffix` asks for them.
    """
    with reading(folder):
        paths = [path for path in folder.iterdir() if is_mesh(path) and not path.name.startswith(".")]
        paths = sorted((path for path in paths if not path.is_dir()), key=lambda path: path.name)
    if suffix.lower() in _READERS:
        return paths
    return [path for path in paths if path.suffix.lower() in _PREFERRED] or paths


def space_of(path: Path, space: Space) -> Space:
    """`space`, and for what it leaves unsaid, what the format says."""
    return space.otherwise(gltf.SPACE) if is_gltf(path) else space


def read_points(path: Path, space: Space, mesh: str | None = None) -> np.ndarray:
    """`mesh` chooses in a glTF file."""
    with reading(path):
        reader = _READERS[path.suffix.lower()]
        points = gltf.read_points(path, mesh) if reader is gltf else reader.read_points(path)
        return space_of(path, space).convert(points, path)


def read_many(
    paths: Sequence[Path], space: Space, threads: int, mesh: str | None = None
) -> Iterator[np.ndarray]:
    """The points of each file, in order."""
    threads = min(threads, _MOST_THREADS, len(paths))
    if threads > 1 and _size(paths[0]) >= _THREADED_BYTES:
        return read_ahead(lambda path: read_points(path, space, mesh), paths, threads)
    return (read_points(path, space, mesh) for path in paths)


def _size(path: Path) -> int:
    with reading(path):
        return path.stat().st_size


def read_triangles(path: Path) -> np.ndarray:
    with reading(path):
        return _READERS[path.suffix.lower()].read_triangles(path)
