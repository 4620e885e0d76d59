"""Files that hold one mesh."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from ..errors import InvRigError
from . import obj, ply
from .reading import read_ahead, reading
from .space import Space

_READERS = {".obj": obj, ".ply": ply}
_BATCH_BYTES = 1 << 21
_MOST_THREADS = 4  # more would only queue for the interpreter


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
    if threads <= 1:
        return (read_points(path, space) for path in paths)
    batches = read_ahead(lambda batch: _read_batch(batch, space), _batches(paths), threads)
    return chain.from_iterable(batches)


def _batches(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Threads run side by side only within NumPy's calls, and those on one small file are too short."""
    batch: list[Path] = []
    held = 0
    for path in paths:
        with reading(path):
            size = path.stat().st_size
        if batch and held + size > _BATCH_BYTES:
            yield batch
            batch, held = [], 0
        batch.append(path)
        held += size
    yield batch


def _read_batch(paths: Sequence[Path], space: Space) -> list[np.ndarray]:
    if len(paths) > 1 and all(path.suffix.lower() == ".obj" for path in paths):
        with suppress(InvRigError):  # reading them singly then names the file and the line
            return [space.convert(points, path) for points, path in zip(obj.read_together(paths), paths)]
    return [read_points(path, space) for path in paths]


def read_triangles(path: Path) -> np.ndarray:
    with reading(path):
        return _READERS[path.suffix.lower()].read_triangles(path)
