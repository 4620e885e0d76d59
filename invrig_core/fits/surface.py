"""The fit to scans of any topology once they have been tracked: their planes stay, so it is a quadratic."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..progress import Meter
from ..solvers.problem import Quadratic
from .fit import Errors, Fit, Model
from .rigid import poses_of
from .tracking import Match


class SurfaceFit(Fit):
    """A frame that is all holes has no match."""

    def __init__(self, model: Model, matches: Sequence[Match | None], align: bool, meter: Meter) -> None:
        self._model, self._matches, self._align, self._meter = model, matches, align, meter

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        gram, linear = np.zeros((len(frames), len(phi), len(phi))), np.zeros(phi.shape)
        for column, frame in enumerate(frames):
            self._meter.tick()
            if match := self._matches[frame]:
                gram[column], own = match.planes.gram(self._align), phi[:, [column]]
                pull = match.planes.pull(self._model.basis.displace(own)[0], self._align)
                linear[:, [column]] = gram[column] @ own - pull
        return Quadratic(gram, linear)

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray | None]:
        model, errors = self._model, np.zeros((3, len(self._matches)))
        placements = poses_of(np.eye(3), np.tile(-model.centre, (len(self._matches), 1)))
        for frame, match in enumerate(self._matches):
            if match:
                gaps, correction = match.planes.gaps(model.basis.displace(phi[:, [frame]])[0], self._align)
                errors[:, frame] = np.ravel(Errors.of([(gaps[None] ** 2, match.planes.weights)]))
                placements[frame] = correction @ match.placement
        return Errors(*errors), model.head_poses(placements) if self._align else None
