"""Matching vertices with their nearest scan points, and how far each match is trusted."""

from __future__ import annotations

import numpy as np

from ..rigid import moved
from .geometry.cloud import Cloud
from .skin import Samples

_FARTHEST_MM, _LEAST_ASIDE_MM = 40.0, 2.0
_SPREADS, _SOFTNESS, _ASIDE = 5.5, 0.3, 0.7


class Matches:
    """`points` (3, samples) are the cloud's, once moved by `placement`, and `heights` lie along `normals`.

    A vertex `is_covered` if its point is above or below it. Beside it, that is the edge of a hole.
    """

    def __init__(
        self,
        samples: Samples,
        face: np.ndarray,
        normals: np.ndarray,
        cloud: Cloud,
        placement: np.ndarray,
        mm: float,
    ) -> None:
        self.samples, self.normals = samples, normals.take(samples.vertices, axis=1)
        own, size = face.take(samples.vertices, axis=1), np.linalg.norm(placement[:3, 0])
        found, is_near = cloud.nearest(moved(np.linalg.inv(placement), own).T, _FARTHEST_MM * mm / size)
        self.points = np.where(is_near, moved(placement, cloud.points[found].T), own)
        gaps = self.points - own
        self.heights, self._squares = np.einsum("av,av->v", gaps, self.normals), (gaps**2).sum(axis=0)
        self._aside = max(_LEAST_ASIDE_MM * mm, _ASIDE * size * cloud.spacing(found[is_near]))
        self.distance = float(np.sqrt(np.median(self._squares)))
        self.is_covered = is_near & (self._squares - 2 * self.heights**2 < self._aside**2)
        covered = np.abs(self.heights[self.is_covered])
        self.usual = float(np.median(covered)) if len(covered) else 0.0

    def weights(self, limits: np.ndarray | float) -> np.ndarray:
        """Cauchy's weights, cut off by Tukey's at twice `limits`, which widen to suit a noisy scan."""
        limits = np.maximum(limits, _SPREADS * self.usual + 1e-9)
        near = np.maximum(1 - self._squares / (4 * limits**2 + self._aside**2), 0) ** 2
        return (
            self.samples.weights * self.is_covered * near / (1 + (self.heights / (_SOFTNESS * limits)) ** 2)
        )
