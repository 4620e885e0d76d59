"""Scans that came from the scene, or are seen from another space. Nothing here calls Maya."""

from __future__ import annotations

import io
import tempfile
import threading
import weakref
from collections.abc import Iterable, Sequence

import numpy as np

from invrig_core.model.scans import Scans

_IN_MEMORY = 256 * 2**20


class Spool:
    """Point arrays in single precision, as Maya has them. A long take overflows into a temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._spans: list[tuple[int, int]] = []
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, points: np.ndarray) -> None:
        data = points.astype(np.float32).tobytes()
        self._file.seek(0, io.SEEK_END)
        self._spans.append((self._file.tell(), len(data)))
        self._file.write(data)

    def __getitem__(self, index: int) -> np.ndarray:
        start, size = self._spans[index]
        with self._lock:
            self._file.seek(start)
            return np.frombuffer(bytearray(self._file.read(size)), np.float32).reshape(-1, 3)


class SceneScans(Scans):
    def __init__(self, meshes: Sequence[str], frames: Sequence[int], spool: Spool) -> None:
        super().__init__(meshes[0], frames)
        self._meshes, self._spool = meshes, spool

    def _read(self, item: int) -> np.ndarray:
        return self._spool[item]

    def _label(self, item: int, frame: int) -> str:
        return f"{self._meshes[item]}, frame {frame}"


class MovedScans(Scans):
    """`scans`, each taken through its matrix of `matrices` (frames, 4, 4)."""

    def __init__(self, scans: Scans, matrices: np.ndarray) -> None:
        super().__init__(scans.name, scans.frames)
        self._scans, self._matrices = scans, matrices
        self.names, self.has_units = scans.names, scans.has_units
        self.cm_per_unit, self.up = scans.cm_per_unit, scans.up

    def _read(self, item: int) -> np.ndarray:
        return next(iter(self._read_many(np.array([item]))))

    def _read_many(self, items: np.ndarray) -> Iterable[np.ndarray]:
        for item, points in zip(items, self._scans.read(items)):
            yield points @ self._matrices[item, :3, :3].T + self._matrices[item, :3, 3]

    def _label(self, item: int, frame: int) -> str:
        return self._scans.label(item)


def moved(scans: Scans, matrices: np.ndarray) -> Scans:
    """`scans` through one matrix (4, 4), or one for each frame."""
    if (matrices == np.eye(4)).all():
        return scans
    return MovedScans(scans, np.broadcast_to(matrices, (len(scans), 4, 4)))
