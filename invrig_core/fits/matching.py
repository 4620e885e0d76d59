"""Matching the face's vertices with the surface that a cloud of points samples."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..limits import LARGEST_VALUE
from ..scans import check_finite
from .fit import Model
from .rigid import motion_fields, moved, small_motion, without_motion

_SPREADS = 2.5


def point_tree(points: np.ndarray) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def lengths(field: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("av,av->v", field, field))


class Skin:
    """The rig's triangles, in the basis's vertex order."""

    def __init__(self, basis: Basis, triangles: np.ndarray) -> None:
        self._corners = basis.restore(np.arange(basis.vertex_count))[triangles.T]
        places = self._corners.ravel(), np.tile(np.arange(len(triangles)), 3)
        shape = basis.vertex_count, len(triangles)
        self.around = sparse.csr_matrix((np.ones(triangles.size), places), shape=shape)
        self._counts = np.maximum(np.diff(self.around.indptr), 1)

    def _edges(self, face: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second, third = (face.take(corner, axis=1) for corner in self._corners)
        return second - first, third - first

    def normals(self, face: np.ndarray) -> np.ndarray:
        """A field of unit vectors; zero at a vertex of no triangle."""
        sums = np.array([self.around @ axis for axis in np.cross(*self._edges(face), axis=0)])
        return sums / np.maximum(lengths(sums), 1e-30)

    def radii(self, face: np.ndarray) -> np.ndarray:
        """Of discs on the vertices that together cover the surface."""
        one, other = self._edges(face)
        longest = np.max([lengths(edge) for edge in (one, other, one - other)], axis=0)
        return 0.6 * (self.around @ longest) / self._counts


class Cloud:
    def __init__(self, points: np.ndarray) -> None:
        self.points = np.ascontiguousarray(points, dtype=float)
        self._tree = point_tree(self.points)

    @classmethod
    def of(cls, points: np.ndarray, label: str, holes: bool) -> Cloud | None:
        """None where there is nothing but holes."""
        if not holes:
            check_finite(label, points)
        if not (np.abs(points) <= LARGEST_VALUE).all():
            points = points[(np.abs(points) <= LARGEST_VALUE).all(axis=1)]
        return cls(points) if len(points) else None

    def nearest(self, placement: np.ndarray, face: np.ndarray) -> np.ndarray:
        """The point that is nearest to each vertex once the cloud is moved by `placement`."""
        found = self._tree.query(moved(np.linalg.inv(placement), face).T, eps=0.1)[1]
        return moved(placement, self.points[found].T)


class Planes:
    """For each vertex of `face`, a plane through its `nearest` point, and how far that match is trusted.

    A match is in doubt beyond `limits`, or beyond a few times the `usual` distance where that is more.
    """

    def __init__(
        self,
        model: Model,
        normals: np.ndarray,
        face: np.ndarray,
        nearest: np.ndarray,
        limits: np.ndarray | float = 0,
    ) -> None:
        self._model, self._nearest = model, nearest
        self.normals: np.ndarray = normals.astype(model.basis.dtype)
        distances, counted = lengths(nearest - face), model.weights * self.normals.any(axis=0)
        self.usual = float(np.median(distances[counted > 0])) if counted.any() else 0.0
        limits = np.maximum(limits, _SPREADS * self.usual + 1e-9)
        self.trust = np.clip(2 - distances / limits, 0, 1) ** 2
        self.weights = counted * self.trust
        self._heights = (self.normals * (nearest - model.centred)).sum(axis=0)

    @cached_property
    def _motions(self) -> np.ndarray:
        return np.einsum("iav,av->iv", motion_fields(self._nearest), self.normals)

    @cached_property
    def _inertia(self) -> np.ndarray:
        return (self._motions * self.weights) @ self._motions.T

    def _best_motion(self, gaps: np.ndarray) -> np.ndarray:
        return np.linalg.pinv(self._inertia, 1e-10, hermitian=True) @ (self._motions @ (self.weights * gaps))

    def gram(self, align: bool) -> np.ndarray:
        basis = self._model.basis
        gram = basis.gram_along(self.normals * np.sqrt(self.weights))
        if not align:
            return gram
        coupling = basis.project(self.normals * (self._motions * self.weights)[:, None])
        return without_motion(gram, coupling, self._inertia)

    def pull(self, offsets: np.ndarray, align: bool) -> np.ndarray:
        """Half the misfit's slope (shapes, 1) at the neutral plus `offsets`."""
        return self._model.basis.project((self.normals * (self.weights * self.gaps(offsets, align)[0]))[None])

    def gaps(self, offsets: np.ndarray, align: bool) -> tuple[np.ndarray, np.ndarray]:
        """From the planes to the neutral plus `offsets`; and with `align`, how the scan moved to fit."""
        gaps = (self.normals * offsets).sum(axis=0) - self._heights
        if not align:
            return gaps, np.eye(4)
        amounts = self._best_motion(gaps)
        return gaps - amounts @ self._motions, small_motion(amounts)
