"""Where on the face a solve misses the scan, and the colours for that. Nothing here calls Maya."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.spatial import cKDTree

from .result import Result

RAMP = np.array([(38, 64, 140), (40, 150, 170), (120, 200, 110), (250, 220, 70), (230, 60, 40)]) / 255
"""From no error to the most."""
UNFITTED = (0.45, 0.45, 0.45)
_FINEST_MM = 0.01
_SPOT = 0.035
"""The radius of a marker's spot, as a share of the face's width."""


class HeatMap:
    """`top_mm` is the error that gets the last colour: one for the whole take, so that frames compare."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self._last: tuple[int, np.ndarray] | None = None
        is_fitted = np.isfinite(result.errors_mm) & np.isfinite(result.solution.worst_mm)
        worst, errors = result.solution.worst_mm[is_fitted], result.errors_mm[is_fitted]
        usual = min(worst.max(), 6 * errors.max()) if is_fitted.any() else 0
        self.top_mm = float(f"{max(usual, _FINEST_MM):.2g}")
        self._comparer = result.shot.comparer(result.solution)

    def for_result(self, result: Result) -> HeatMap:
        """Another λ on the same shot keeps the mask, the neutral, and the scale that lets colours compare."""
        scales = {each.solution.settings.scan_scale for each in (result, self.result)}
        if result.shot is not self.result.shot or len(scales) > 1:
            return HeatMap(result)
        heat = copy(self)
        heat.result, heat._last = result, None
        return heat

    def errors_mm(self, row: int) -> np.ndarray:
        """For each vertex; NaN where nothing was compared. A marker shows as a spot of its own error."""
        _, face, errors, dots = self._comparer.compare(row, self.result.solution)
        unknown = np.full(self.result.shot.model.vertex_count, np.nan)
        if face is None or errors is None or not np.isfinite(errors).any():
            return unknown
        if dots is None:
            return errors
        dots, errors = dots[np.isfinite(errors)], errors[np.isfinite(errors)]
        distances, nearest = cKDTree(dots).query(face)
        is_in_spot = distances < _SPOT * self._comparer.window.width
        is_in_spot[cKDTree(face).query(dots)[1]] = True
        return np.where(is_in_spot, errors[nearest], unknown)

    def colours(self, row: int) -> np.ndarray:
        """Red, green and blue (vertices, 3), from 0 to 1."""
        if self._last is None or self._last[0] != row:  # every click in the scene asks again
            self._last = (row, self.errors_mm(row))
        errors = self._last[1]
        stops = np.linspace(0, self.top_mm, len(RAMP))
        colours = np.stack([np.interp(errors, stops, channel) for channel in RAMP.T], axis=1)
        return np.where(np.isnan(errors)[:, None], UNFITTED, colours)
