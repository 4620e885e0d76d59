"""Giving a rig the face of an actor, from a raw scan at rest, by non-rigid ICP.

Ever finer Gaussian warps bring the features together, with points matched by their normals as well as their
places, so that lips go to lips. What is left is taken up along the normals.
"""

from __future__ import annotations

import numpy as np

from ..geometry.cloud import Cloud, point_tree
from ..geometry.points import lengths
from ..geometry.transforms import transform_points
from ..terms.surface.matching import Matches
from ..terms.surface.visible import VisibleSurface
from ..terms.target import FaceModel

_WARPS = ((60, 20, 20), (35, 12, 20), (22, 8, 12), (14, 5, 6))
"""In mm: a warp's width, how far its matches are trusted, and the distance that a right angle is worth."""
_ROUNDS, _STIFFNESS, _SLIDING = 6, 0.03, 0.1
_LIFTS_MM, _LEAST_REACH_MM, _GRIDS = (8, 5, 3, 2, 1.5, 1.2, 1.2, 1), 3.0, 6
_CROP_MM, _DETAIL_MM = 150.0, 2.5
_DENSE, _NEIGHBOURS = 15_000, 8


def register(
    model: FaceModel, surface: VisibleSurface, cloud: Cloud, scan_to_rig: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The centred neutral on the cloud that `scan_to_rig` has moved, and which vertices the scan covers."""
    cloud = _cropped(model, surface, cloud, scan_to_rig)
    return _lifted(_warped(model.centred, surface, cloud), surface, cloud)


def warped_onto(
    model: FaceModel, surface: VisibleSurface, cloud: Cloud, scan_to_rig: np.ndarray
) -> np.ndarray:
    """As `register`, without the detail."""
    return _warped(model.centred, surface, _cropped(model, surface, cloud, scan_to_rig))


def register_posed(face: np.ndarray, surface: VisibleSurface, cloud: Cloud) -> tuple[np.ndarray, np.ndarray]:
    """As `register`, for a face that is the actor's already, and on which the cloud lies."""
    return _lifted(_warped(face, surface, cloud, _WARPS[2:]), surface, cloud)


def densified(points: np.ndarray) -> np.ndarray:
    """The vertices of a coarse mesh, and points between neighbours, as a scanner would have seen."""
    if not _NEIGHBOURS < len(points) < _DENSE:
        return points
    near = points[point_tree(points).query(points, range(2, _NEIGHBOURS + 2))[1]]
    between = np.concatenate([points[:, None] + near, near + np.roll(near, 1, axis=1)], axis=1)
    return np.vstack([points, ((points[:, None] + between) / 3).reshape(-1, 3)])


def _cropped(model: FaceModel, surface: VisibleSurface, cloud: Cloud, scan_to_rig: np.ndarray) -> Cloud:
    points = transform_points(scan_to_rig, cloud.points.T)
    middle = model.centred[:, surface.visible.vertices].mean(axis=1, keepdims=True)
    return Cloud(points.T[lengths(points - middle) < _CROP_MM * surface.face_scale])


def _warped(face: np.ndarray, surface: VisibleSurface, cloud: Cloud, warps: tuple = _WARPS) -> np.ndarray:
    vertices, weights, face_scale = surface.visible.vertices, surface.visible.weights, surface.face_scale
    scan = cloud.thinned(_DETAIL_MM * face_scale)
    directions = scan.planes_at(scan.points, 20)[0]
    # Both signs, since a scan's normals have none.
    places, directions = np.vstack([scan.points] * 2), np.vstack([directions, -directions])
    sides = np.sign(surface.front @ surface.mesh.normals(face)[:, vertices])
    for width, limit, angle in face_scale * np.array(warps):
        tree = point_tree(np.hstack([places, angle * directions]))
        centres = Cloud(face.T[vertices]).thinned(1.2 * width).points
        bumps = np.exp(-_squared_distances(centres, face.T) / (2 * width**2))
        start, own, amounts = face, bumps[:, vertices], np.zeros((3, len(centres)))
        for _ in range(_ROUNDS):
            normals = sides * surface.mesh.normals(face)[:, vertices]
            found = tree.query(np.vstack([face[:, vertices], angle * normals]).T, eps=0.5)[1]
            residuals, across = places[found].T - face[:, vertices], directions[found].T + normals
            across /= np.maximum(lengths(across), 1e-30)
            robust_weights = weights * np.maximum(1 - (lengths(residuals) / (2 * limit)) ** 2, 0) ** 2
            metric = robust_weights * (across[:, None] * across + _SLIDING * np.eye(3)[..., None])
            system = np.block([[(own * entry) @ own.T for entry in row] for row in metric])
            forces = np.einsum("abv,bv->av", metric, residuals + amounts @ own) @ own.T
            system += _STIFFNESS * weights.sum() / len(centres) * np.eye(len(system))
            amounts = np.linalg.solve(system, forces.ravel()).reshape(3, -1)
            face = start + amounts @ bumps
    return face


def _squared_distances(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    return (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T


def _lifted(face: np.ndarray, surface: VisibleSurface, cloud: Cloud) -> tuple[np.ndarray, np.ndarray]:
    """Onto the scan as a solve sees it, thinned on a grid of any offset. Shapes would fit what is left."""
    samples, face_scale = surface.visible, surface.face_scale
    offsets = samples.grain * np.arange(_GRIDS) / _GRIDS
    clouds = [
        Cloud(Cloud(cloud.points + offset).thinned(samples.grain).points - offset) for offset in offsets
    ]
    for width in face_scale * np.array(_LIFTS_MM):
        normals = surface.mesh.normals(face)
        matches = [Matches(samples, face, normals, each, np.eye(4), face_scale) for each in clouds]
        reach = max(width, _LEAST_REACH_MM * face_scale)
        weights = np.array([each.weights(3 * reach) / samples.weights for each in matches])
        lifts = matches[0].normals * (weights * [each.heights for each in matches]).mean(axis=0)
        count = min(24, len(samples.weights))
        distances, near = point_tree(face.T[samples.vertices]).query(face.T, range(1, count + 1))
        nearest = distances[:, :1]
        shares = np.exp(-(distances**2 - nearest**2) / width**2 - (nearest / reach) ** 2)
        totals = (shares * weights.mean(axis=0)[near]).sum(axis=1)
        face = face + (lifts[:, near] * shares).sum(axis=2) / (totals + 0.05)
    last = matches[0]
    return face, (last.is_covered & (np.abs(last.heights) < 3 * last.usual + 2 * face_scale))[near[:, 0]]
