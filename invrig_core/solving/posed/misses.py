"""What the model misses of the real rig, and scans with that taken off."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...model.rig import Rig
from ...model.scans import Scans
from ...sampling.checks import PoseFunction

Posed = Callable[[np.ndarray], ArrayLike]
"""The real rig's points (vertices, 3) in cm, at a pose (controllers,)."""

_CHUNK_VERTICES = 400_000


class RealRig:
    """With markers, the misses are those of their `vertices`, of which -1 is none."""

    def __init__(
        self, model: Rig, posed: Posed, tick: Callable[[], None], vertices: np.ndarray | None = None
    ) -> None:
        self._model, self._tick, self._vertices = model, tick, vertices
        self._points = PoseFunction("posed", posed, model.controllers, model.neutral.shape)

    def misses(self, poses: np.ndarray) -> Iterator[np.ndarray]:
        """One mesh read for each of `poses` (count, controllers)."""
        size = max(1, _CHUNK_VERTICES // self._model.vertex_count)
        for some in (poses[first : first + size] for first in range(0, len(poses), size)):
            for pose, modelled in zip(some, self._model.evaluate(some)):
                self._tick()
                miss = self._points(pose) - modelled
                if self._vertices is not None:
                    miss = miss[self._vertices] * (self._vertices >= 0)[:, None]
                yield miss.astype(np.float32)


class CorrectedScans(Scans):
    """`correct(position, points)` of each scan of a take."""

    def __init__(self, take: Scans, correct: Callable[[int, np.ndarray], np.ndarray]) -> None:
        super().__init__(take.name, take.frames)
        self._take, self._correct = take, correct

    def _read(self, item: int) -> np.ndarray:
        return next(self._read_many(np.array([item])))

    def _read_many(self, items: np.ndarray) -> Iterator[np.ndarray]:
        return map(self._correct, items.tolist(), self._take.read(items))

    def _label(self, item: int, frame: int) -> str:
        return self._take.label(item)
