"""Files that hold one mesh."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from . import obj, ply
from .reading import reading
from .space import Space

_READERS = {".obj": obj, ".ply": ply}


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


def read_triangles(path: Path) -> np.ndarray:
    with reading(path):
        return _READERS[path.suffix.lower()].read_triangles(path)
