"""Scans in the rig's vertex order, read into memory as offsets from the neutral."""

from __future__ import annotations

import numpy as np

from ..limits import LARGEST_VALUE
from ..model.scans import Scans, check_finite, check_vertex_count
from ..progress import Meter
from ..settings import Settings
from .fit import Model
from .rigid import best_poses, moved, poses_of

_READING_SHARE = 0.6


class Block:
    """`offsets` are fields (frames, 3, vertices); `present` (frames, vertices) is None if there is no hole.

    With `align`, `placements` have first taken each scan onto the model's centred neutral.
    """

    def __init__(
        self, model: Model, scans: Scans, positions: np.ndarray, settings: Settings, meter: Meter
    ) -> None:
        self._model, self._settings, basis = model, settings, model.basis
        self.offsets: np.ndarray = np.empty((len(positions), 3, basis.vertex_count), basis.dtype)
        self.present: np.ndarray | None = None
        self.placements = np.empty((len(positions), 4, 4))
        self._masked = None if model.weights.all() else np.flatnonzero(model.weights == 0)
        for index, points in enumerate(scans.read(positions)):
            if index % 8 == 0:
                meter.reach(_READING_SHARE * index / len(positions))
            if len(points) != basis.vertex_count:
                check_vertex_count(scans.label(positions[index]), len(points), basis.vertex_count)
            flat = points.reshape(-1)
            with np.errstate(over="ignore", invalid="ignore"):
                is_tame = flat.dtype.kind == "f" and float(flat @ flat) < LARGEST_VALUE**2
            if not is_tame:
                points = self._tamed(index, points, scans.label(positions[index]))
            self._store(index, basis.arrange(points))
        meter.reach(_READING_SHARE)

    def _tamed(self, index: int, points: np.ndarray, label: str) -> np.ndarray:
        """Note the holes, and leave only numbers that can be squared."""
        basis, finite = self._model.basis, np.isfinite(points).all(axis=1)
        missing = ~basis.arrange(finite) & (self._model.weights > 0)
        if missing.any():
            if not self._settings.holes:
                check_finite(label, np.where(basis.restore(missing)[:, None], points, 0))
            if self.present is None:
                self.present = np.ones((len(self.offsets), len(points)), dtype=bool)
            self.present[index] = ~missing
        return np.where(finite[:, None], points.astype(float).clip(-LARGEST_VALUE, LARGEST_VALUE), 0)

    def _store(self, index: int, scan: np.ndarray) -> None:
        model, offsets = self._model, self.offsets[index]
        scan = np.ascontiguousarray(scan, dtype=float)
        if self._settings.align:
            self.placements[index] = self._placement(index, scan)
            scan = moved(self.placements[index], scan)
        neutral = model.centred if self._settings.align else model.neutral
        np.subtract(scan, neutral, out=offsets, casting="same_kind")
        if self._masked is not None:
            offsets[:, self._masked] = 0
        if self.present is not None:
            offsets *= self.present[index]

    def _placement(self, index: int, scan: np.ndarray) -> np.ndarray:
        neutral = self._model.centred
        weights = self._model.weights * (1 if self.present is None else self.present[index])
        if not weights.any():
            return poses_of(np.eye(3), -self._model.centre)
        if not self._settings.robust:
            return best_poses(scan, neutral, weights)
        gaps = scan - np.median(scan[:, weights > 0], axis=1, keepdims=True)
        for _ in range(3):
            squares = np.einsum("av,av->v", gaps, gaps)
            usual = max(np.median(squares[weights > 0]), 1e-20)
            pose = best_poses(scan, neutral, weights * (usual / np.maximum(squares, usual)) ** 2)
            gaps = moved(pose, scan) - neutral
        return pose
