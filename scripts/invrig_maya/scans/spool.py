"""Scans that were copied out of the scene. Nothing here calls Maya."""

from __future__ import annotations

import io
import tempfile
import threading
import weakref
from collections.abc import Sequence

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
