"""Files that hold one mesh."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..reading import read_ahead, reading
from ..space import Space
from . import obj, ply

_READERS = {".obj": obj, ".ply": ply}
# Threads run side by side only within NumPy's calls. On smaller files, or with more threads, they queue.
_THREADED_BYTES = 1 << 20
_MOST_THREADS = 4


def is_mesh(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def meshes_in(folder: Path) -> list[Path]:
    """Sorted by name, and without hidden files such as the "._" twins that macOS leaves on shared drives."""
    with reading(folder):
        paths = [path for path in folder.iterdir() if is_mesh(path) and not path.name.startswith(".")]
        return sorted((path for path in paths if not path.is_dir()), key=lambda path: path.name)


def read_points(path: Path, space: Space) -> np.ndarray:
    with reading(path):
        return space.convert(_READERS[path.suffix.lower()].read_points(path), path)


def read_many(paths: Sequence[Path], space: Space, threads: int) -> Iterator[np.ndarray]:
    """The points of each file, in order."""
    threads = min(threads, _MOST_THREADS, len(paths))
    if threads > 1 and _size(paths[0]) >= _THREADED_BYTES:
        return read_ahead(lambda path: read_points(path, space), paths, threads)
    return (read_points(path, space) for path in paths)


def _size(path: Path) -> int:
    with reading(path):
        return path.stat().st_size


def read_triangles(path: Path) -> np.ndarray:
    with reading(path):
        return _READERS[path.suffix.lower()].read_triangles(path)
