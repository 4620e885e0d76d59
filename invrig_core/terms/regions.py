"""The face in small regions. Their mean residuals are all that is kept of a frame, for review."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..geometry.cloud import point_tree
from ..geometry.points import farthest_points, lengths
from ..model.basis import Basis

_FEWEST, _MOST = 64, 128
_STILL = 0.05
"""Of the largest displacement: skin that moves less gets no region of its own."""
_CANDIDATES = 3000
_LEAST_SIZE, _MOST_OUTLIERS = 12, 0.3
_POSES, _MOTION_MM = 4, 100.0
"""Vertices are apart by their motion in some random poses too, the largest of which counts as this far."""
_LONGEST_MM = 10.0
"""No vertex counts as farther off than this."""


class Regions:
    """Around `centres`, which are spread by farthest-point sampling. Few points are each their own region.

    They are smallest where many shapes meet, as on the lips: those take up all of a slip but its detail.
    `members` (vertices, regions) has each vertex's weight in its region, in the basis's order.
    """

    def __init__(self, basis: Basis, neutral: np.ndarray, weights: np.ndarray, face_scale: float) -> None:
        displacements, counted = basis.cached(Basis.max_displacement), np.flatnonzero(weights)
        moving = counted[displacements[counted] >= _STILL * displacements[counted].max()]
        places = np.vstack([neutral, _MOTION_MM * face_scale * _motions(basis)]).T
        count = int(np.clip(len(counted) // _LEAST_SIZE, _FEWEST, _MOST))
        moving = moving[:: 1 + len(moving) // _CANDIDATES]
        self.centres = counted if len(counted) <= count else moving[farthest_points(places[moving], count)]
        labels = point_tree(places[self.centres]).query(places)[1]
        if count > _FEWEST:  # in a region of a few vertices, one stray would pass for a slip
            sizes = np.bincount(labels[counted], minlength=len(self.centres))
            self.centres = self.centres[sizes >= _LEAST_SIZE]
            labels = point_tree(places[self.centres]).query(places)[1]
        self._basis, self._labels = basis, labels
        self.members: np.ndarray = np.zeros((len(weights), len(self.centres)), basis.dtype)
        self.members[np.arange(len(weights)), labels] = weights
        self._by_region = sparse.csc_matrix(self.members.T)
        self.sizes = np.maximum(self.members.sum(axis=0), 1e-30)
        self._longest = _LONGEST_MM * (face_scale or 0.1)

    def sums(self, vectors: np.ndarray, vertices: slice) -> np.ndarray:
        """Of a part of a vertex array (frames, 3, vertices). The parts add up to the means."""
        members = self.members[vertices]
        touched = np.flatnonzero(members.any(axis=0))
        sums: np.ndarray = np.zeros((*vectors.shape[:2], len(self.centres)), vectors.dtype)
        sums[:, :, touched] = (vectors.swapaxes(0, 1) @ (members[:, touched] / self.sizes[touched])).swapaxes(
            0, 1
        )
        return sums

    @cached_property
    def of_shapes(self) -> np.ndarray:
        """Each shape's mean offset (3, shapes, regions)."""
        means: np.ndarray = np.zeros((self._basis.shape_count, 3, len(self.centres)), self._basis.dtype)
        for vertices, shapes, offsets in self._basis.patches:
            means[shapes] += self.sums(offsets.swapaxes(0, 1), vertices)
        return np.ascontiguousarray(means.swapaxes(0, 1))

    def means(
        self, vectors: np.ndarray, weights: np.ndarray, is_outlier: np.ndarray | None = None
    ) -> np.ndarray:
        """(frames, 3, regions) of the vertices that have `weights`, or NaN.

        Outliers are left out, except where they are so many that the region itself is off.
        """
        counts = (weights > 0).astype(self.members.dtype)
        if is_outlier is not None and is_outlier.any():
            is_off = self._totals(counts * is_outlier) > _MOST_OUTLIERS * self._totals(counts)
            counts *= ~is_outlier | is_off.take(self._labels, axis=1)
        shares = counts * self._longest / np.maximum(lengths(vectors), self._longest)
        totals = self._totals(counts)
        sums = np.stack([self._totals(vectors[:, axis] * shares) for axis in range(3)], axis=1)
        return sums / np.where(totals > 0, totals, np.nan)[:, None]

    def _totals(self, values: np.ndarray) -> np.ndarray:
        """Of values (frames, vertices), in each region."""
        return (self._by_region @ values.T).T


def _motions(basis: Basis) -> np.ndarray:
    """(3 × poses, vertices), with 1 for the vertex that moves most."""
    phi = np.random.default_rng(0).normal(size=(basis.shape_count, _POSES))
    motions = basis.displace(phi).reshape(3 * _POSES, -1)
    return motions / (np.linalg.norm(motions, axis=0).max() or 1)
