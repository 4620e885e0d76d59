"""Scans in the rig's vertex order, read into memory as offsets from the neutral."""

from __future__ import annotations

from functools import partial
from itertools import repeat
from typing import Callable

import numpy as np

from ...cores import chunks
from ...geometry.transforms import best_poses, robust_poses, transform_points
from ...limits import LARGEST_VALUE
from ...model.scans import check_finite, check_vertex_count, hole_mask
from ...progress import Meter
from ...settings import Settings
from ..data_term import Block, ModelError
from ..target import FaceModel

_READING_SHARE = 0.6
_CHUNK_VERTICES, _CHUNK_FRAMES = 150_000, 32
_PLACING_VERTICES = 300
"""Enough for a first pose, which the solve goes on from."""


class ScanOffsets:
    """`offsets` are (frames, 3, vertices); `present` (frames, vertices) is None if there is no hole.

    With `align`, `scans_to_rig` have first taken each scan onto the model's centred neutral.
    """

    def __init__(self, model: FaceModel, block: Block, settings: Settings, meter: Meter) -> None:
        self._model, self._settings, self._sample = model, settings, model.sample
        (scans, positions, model_errors, _), basis = block, model.basis
        count = len(positions)
        self.offsets: np.ndarray = np.empty((count, 3, basis.vertex_count), basis.dtype)
        self.present: np.ndarray | None = None
        self.scans_to_rig = np.tile(np.eye(4), (count, 1, 1))
        self._is_at_origin = basis.restore(np.count_nonzero(model.neutral, axis=0) == 0)
        meter.tick()
        stream = zip(scans.read(positions), model_errors(positions) if model_errors else repeat(None))
        # On one thread: steps this short would spend their time passing the GIL.
        for part in chunks(count, min(_CHUNK_VERTICES // basis.vertex_count, _CHUNK_FRAMES)):
            for index, (points, error) in zip(range(part.start, part.stop), stream):
                self._take(index, points, error, partial(scans.label, positions[index]))
            self._finish(part)
            meter.reach(_READING_SHARE * part.stop / count)

    def _take(
        self, index: int, points: np.ndarray, error: ModelError | None, label: Callable[[], str]
    ) -> None:
        basis, flat = self._model.basis, points.reshape(-1)
        if len(points) != basis.vertex_count:
            check_vertex_count(label(), len(points), basis.vertex_count)
        with np.errstate(over="ignore", invalid="ignore"):
            is_tame = flat.dtype.kind == "f" and float(flat @ flat) < LARGEST_VALUE**2
        if not is_tame or (self._settings.holes is not False and (points[:, 2] == 0).any()):
            points = self._tamed(index, points, label)
        if error is not None:
            points = points - (error.offsets if error.pose is None else error.offsets @ error.pose[:3, :3].T)
        self._store(index, basis.arrange(points))

    def _finish(self, chunk: slice) -> None:
        if self._settings.align:
            self._place(chunk)
        if not self._model.weights.all():
            self.offsets[chunk, :, self._model.weights == 0] = 0
        if self.present is not None:
            self.offsets[chunk] *= self.present[chunk, None]

    def _tamed(self, index: int, points: np.ndarray, label: Callable[[], str]) -> np.ndarray:
        """Note the holes, and leave only numbers that can be squared."""
        basis, counts = self._model.basis, self._model.weights > 0
        finite = np.isfinite(points).all(axis=1)
        if self._settings.holes is False:
            check_finite(label(), np.where(basis.restore(counts)[:, None], points, 0))
        elif (missing := basis.arrange(hole_mask(points) & ~(finite & self._is_at_origin)) & counts).any():
            if self.present is None:
                self.present = np.ones((len(self.offsets), basis.vertex_count), dtype=bool)
            self.present[index] = ~missing
        return np.where(finite[:, None], points.astype(float).clip(-LARGEST_VALUE, LARGEST_VALUE), 0)

    def _store(self, index: int, scan: np.ndarray) -> None:
        """A scan that is still to be placed is only brought near the origin, where rounding loses least."""
        origin = self._model.neutral
        if self._settings.align:
            sample = self._sample if self.present is None else self._sample[self.present[index, self._sample]]
            origin = (
                np.zeros((3, 1)) if not len(sample) else np.sort(scan[:, sample[:: len(sample) // 9 + 1]])
            )
            origin = origin[:, [origin.shape[1] // 2]].astype(float)
            self.scans_to_rig[index, :3, 3:] = -origin
        np.subtract(scan, origin, out=self.offsets[index], casting="same_kind")

    def _place(self, chunk: slice) -> None:
        model, scans = self._model, self.offsets[chunk]
        neutral, weights = model.centred.astype(scans.dtype), model.weights.astype(scans.dtype)
        if self.present is not None:
            weights = weights * self.present[chunk]
        if self._settings.robust:
            some = self._sample[:: 1 + len(self._sample) // _PLACING_VERTICES]
            poses = robust_poses(scans.take(some, axis=2), neutral[:, some], weights[..., some])
        else:
            poses = best_poses(scans, neutral, weights)
        np.subtract(transform_points(poses, scans), neutral, out=scans)
        self.scans_to_rig[chunk] = poses @ self.scans_to_rig[chunk]
        if self.present is not None:
            self.scans_to_rig[chunk][~weights.any(axis=1)] = model.in_place()
