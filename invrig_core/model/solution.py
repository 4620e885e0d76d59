"""What a solve returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ..settings import Settings

ACTIVE_WEIGHT = 1e-3
"""A controller counts as active above this weight."""

LEFT_OUT, NOT_ASKED = "left out", "not asked for"
MASKED, UNMARKED = "hardly shown by the mask", "hardly shown by the markers"
UNSCANNED = "hardly shown by the meshes that are compared"
"""Why a solve did not decide a controller."""

PER_FRAME = (
    "frames",
    "weights",
    "rms_mm",
    "worst_mm",
    "cost",
    "iterations",
    "stop_codes",
    "poses",
    "coverage",
)


class Stop(IntEnum):
    CONVERGED = 0
    MAX_ITERATIONS = 1
    NO_DATA = 2
    LOST = 3


@dataclass(frozen=True, eq=False)
class Solution:
    """Weights (frames, controllers), and for each frame how well and why the solve ended.

    `rms_mm` and `worst_mm` are vertex distances between the whole rig and the scan, over the vertices that
    were fitted. `cost` is ‖f(w) − b‖² + λ·Σw in cm². `settings` has numbers in place of "auto". With `align`,
    `poses` (frames, 4, 4) take the rig to the scan: `points @ pose[:3, :3].T + pose[:3, 3]`, in cm.
    `coverage` is the share of the face, from 0 to 1, that found the scan.

    `kept` gives the reason for each controller that the solve did not decide, and whose curve is therefore to
    be left alone. At the frames in `pins`, the weights are the animation that was given.
    """

    controllers: Sequence[str]
    settings: Settings
    frames: np.ndarray
    weights: np.ndarray
    rms_mm: np.ndarray
    worst_mm: np.ndarray
    cost: np.ndarray
    iterations: np.ndarray
    stop_codes: np.ndarray
    poses: np.ndarray | None = None
    warnings: tuple[str, ...] = ()
    coverage: np.ndarray | None = None
    kept: Mapping[str, str] = field(default_factory=dict)
    pins: tuple[int, ...] = ()

    @property
    def lam(self) -> float:
        return float(self.settings.lam)

    @property
    def cardinality(self) -> np.ndarray:
        """Active controllers in each frame."""
        return (self.weights > ACTIVE_WEIGHT).sum(axis=1)

    @property
    def stop_reasons(self) -> list[str]:
        """For each frame "converged", "max_iterations", "no_data" (all holes) or "lost" (no face found)."""
        return [Stop(code).name.lower() for code in self.stop_codes]


def take_rows(solution: Solution, rows: slice | np.ndarray) -> Solution:
    present = (name for name in PER_FRAME if getattr(solution, name) is not None)
    return replace(solution, **{name: getattr(solution, name)[rows] for name in present})


def concatenate(parts: Sequence[Solution]) -> Solution:
    """Consecutive parts of one solve as a whole."""
    present = (name for name in PER_FRAME if getattr(parts[0], name) is not None)
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in present
    }
    return replace(parts[0], **arrays)
