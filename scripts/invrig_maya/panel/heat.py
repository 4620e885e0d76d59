"""Where on the face a solve misses the scan, and the colours for that. Nothing here calls Maya."""

from __future__ import annotations

from copy import copy

import numpy as np

from invrig_core.fits.matching import point_tree
from invrig_core.task import make_task

from .result import Result

RAMP = np.array([(38, 64, 140), (40, 150, 170), (120, 200, 110), (250, 220, 70), (230, 60, 40)]) / 255
"""From no error to the most."""
UNFITTED = (0.45, 0.45, 0.45)
_FINEST_MM = 0.01


class Heat:
    """`top_mm` is the error that gets the last colour: one for the whole take, so that frames compare."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self._last: tuple[int, np.ndarray] | None = None
        worst = result.solution.worst_mm[np.isfinite(result.solution.worst_mm)]
        usual = min(worst.max(), 6 * np.nanmax(result.solution.rms_mm)) if len(worst) else 0
        self.top_mm = float(f"{max(usual, _FINEST_MM):.2g}")
        model = make_task(**result.shot.arguments(result.solution.settings)).model
        self._is_fitted = model.basis.restore(model.weights) > 0
        self._to_actor = model.basis.restore(model.neutral) - result.shot.model.neutral

    def for_result(self, result: Result) -> Heat:
        """Another λ on the same shot keeps the mask, the neutral, and the scale that lets colours compare."""
        if result.shot is not self.result.shot:
            return Heat(result)
        heat = copy(self)
        heat.result, heat._last = result, None
        return heat

    def errors_mm(self, row: int) -> np.ndarray:
        """For each vertex; NaN where it is masked, or the scan has a hole."""
        shot, solution = self.result.shot, self.result.solution
        face = shot.model.evaluate(solution.weights[row]) + self._to_actor
        if solution.poses is not None:
            face = face @ solution.poses[row, :3, :3].T + solution.poses[row, :3, 3]
        scan = next(shot.scans.read(np.searchsorted(shot.scans.frames, solution.frames[[row]])))
        if solution.settings.match == "surface":
            distances = _to_cloud(face, shot.model.triangles, scan[np.isfinite(scan).all(axis=1)])
        else:
            distances = np.linalg.norm(face - scan, axis=1)
        return np.where(self._is_fitted & np.isfinite(distances), 10 * distances, np.nan)

    def colours(self, row: int) -> np.ndarray:
        """Red, green and blue (vertices, 3), from 0 to 1."""
        if self._last is None or self._last[0] != row:  # every click in the scene asks again
            self._last = (row, self.errors_mm(row))
        errors = self._last[1]
        stops = np.linspace(0, self.top_mm, len(RAMP))
        colours = np.stack([np.interp(errors, stops, channel) for channel in RAMP.T], axis=1)
        return np.where(np.isnan(errors)[:, None], UNFITTED, colours)


def _to_cloud(face: np.ndarray, triangles: np.ndarray, cloud: np.ndarray) -> np.ndarray:
    """Along the normals, since the nearest point is as far to the side as the scan is coarse."""
    if not len(cloud):
        return np.full(len(face), np.nan)
    nearest = cloud[point_tree(cloud).query(face)[1]]
    return np.abs(((nearest - face) * vertex_normals(face, triangles)).sum(axis=1))


def vertex_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    a, b, c = points[triangles.T]
    of_corners = np.repeat(np.cross(b - a, c - a), 3, axis=0)
    sums = np.stack([np.bincount(triangles.ravel(), axis, len(points)) for axis in of_corners.T], axis=1)
    return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-30)
