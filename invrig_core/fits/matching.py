"""Matching the face's vertices with the surface that a cloud of points samples."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..solvers.problem import Quadratic
from .fit import Model
from .rigid import motion_fields, moved, small_motion, without_motion

_SPREADS = 2.5


class Skin:
    """The rig's triangles, in the basis's vertex order."""

    def __init__(self, basis: Basis, triangles: np.ndarray) -> None:
        self._corners = basis.restore(np.arange(basis.vertex_count))[triangles.T]
        places = self._corners.ravel(), np.tile(np.arange(len(triangles)), 3)
        shape = basis.vertex_count, len(triangles)
        self.around = sparse.csr_matrix((np.ones(triangles.size), places), shape=shape)

    def normals(self, face: np.ndarray) -> np.ndarray:
        """A field of unit vectors; zero at a vertex of no triangle."""
        first, second, third = (face.take(corner, axis=1) for corner in self._corners)
        sums = (self.around @ np.cross(second - first, third - first, axis=0).T).T
        return sums / np.maximum(np.linalg.norm(sums, axis=0), 1e-30)


class Cloud:
    def __init__(self, points: np.ndarray) -> None:
        from scipy.spatial import cKDTree

        self.points = np.ascontiguousarray(points, dtype=float)
        self._tree = cKDTree(self.points, balanced_tree=False, compact_nodes=False)

    def nearest(self, placement: np.ndarray, face: np.ndarray) -> np.ndarray:
        """The point that is nearest to each vertex once the cloud is moved by `placement`."""
        found = self._tree.query(moved(np.linalg.inv(placement), face).T, eps=0.1)[1]
        return moved(placement, self.points[found].T)


class Planes:
    """For each vertex, a plane through its nearest point, and how far that match is trusted.

    A match is in doubt beyond `limits`, or beyond a few times the usual distance where that is more.
    """

    def __init__(
        self,
        model: Model,
        normals: np.ndarray,
        face: np.ndarray,
        nearest: np.ndarray,
        limits: np.ndarray | float,
    ) -> None:
        self._model, self.normals = model, normals.astype(model.basis.dtype)
        gaps = nearest - face
        heights = (normals * gaps).sum(axis=0)
        self.distances = np.linalg.norm(gaps, axis=0)
        counted = model.weights * normals.any(axis=0)
        usual = np.median(self.distances[counted > 0]) if counted.any() else 0
        limits = np.maximum(limits, _SPREADS * usual + 1e-9)
        self.weights = counted * np.clip(2 - self.distances / limits, 0, 1) ** 2
        self.heights = heights + (normals * (face - model.centred)).sum(axis=0)
        """Of the planes over the neutral."""
        self._nearest = nearest

    @cached_property
    def _motions(self) -> np.ndarray:
        return np.einsum("iav,av->iv", motion_fields(self._nearest), self.normals)

    @cached_property
    def _inertia(self) -> np.ndarray:
        return (self._motions * self.weights) @ self._motions.T

    def _best_motion(self, gaps: np.ndarray) -> np.ndarray:
        return np.linalg.pinv(self._inertia, 1e-10, hermitian=True) @ (self._motions @ (self.weights * gaps))

    def quadratic(self, align: bool) -> Quadratic:
        basis = self._model.basis
        gram = basis.gram_along(self.normals * np.sqrt(self.weights))
        if not align:
            return Quadratic(gram, basis.project((self.normals * (self.weights * self.heights))[None]))
        heights = self.heights - self._best_motion(self.heights) @ self._motions
        projected = basis.project(
            self.normals * (np.vstack([heights, self._motions]) * self.weights)[:, None]
        )
        return Quadratic(without_motion(gram, projected[:, 1:], self._inertia), projected[:, :1])

    def gaps(self, offsets: np.ndarray, align: bool) -> tuple[np.ndarray, np.ndarray]:
        """From the planes to the neutral plus `offsets`; and with `align`, how the scan moved to close them."""
        gaps = (self.normals * offsets).sum(axis=0) - self.heights
        if not align:
            return gaps, np.eye(4)
        amounts = self._best_motion(gaps)
        return gaps - amounts @ self._motions, small_motion(amounts)
