"""A solved take as the mean motion and the mean residual of each region of the face."""

from __future__ import annotations

import re

import numpy as np

from ...geometry.points import lengths, squared_lengths
from ...model.findings import Finding
from ...model.rig import activation_of
from ...model.solution import Solution, Stop
from ..prepare import Plan

_SHORTEST_TAKE = 8
_UNRELATED = 0.7
"""The squared step over the variance, above which the frames are separate poses."""
_NEARBY_FRAMES, _SAMPLE_FRAMES = 4, 300
_PARTS = {
    "brow": "brow|forehead",
    "eye": "eye|lid|blink|squint",
    "nose": "nose|nostril|sneer|naso",
    "cheek": "cheek|puff",
    "mouth": "mouth|lip|smile|frown|dimple|pucker|funnel|stretch|upper|lower",
    "jaw": "jaw|chin",
}


class RegionalTake:
    """The frames that were fitted, in a person's mm. `motions` and `residuals` are (frames, 3, regions)."""

    def __init__(self, plan: Plan, solution: Solution) -> None:
        assert solution.regional_residuals is not None
        binding, rows = plan.binding, np.flatnonzero(solution.stop_codes < Stop.NO_DATA)
        self.plan, self.frames, self.weights = plan, solution.frames[rows], solution.weights[rows]
        self.rms = solution.rms_mm[rows] / (10 * binding.face_scale)
        self.poses = None if solution.poses is None else binding.rig_poses(solution.poses[rows])
        self.names, self.scale = solution.controllers, binding.face_scale
        regions, self._activation = binding.regions, binding.rig.cached(activation_of)
        self.sizes, self._shapes = regions.sizes, regions.of_shapes / self.scale
        residuals = solution.regional_residuals[rows] / np.float32(self.scale)
        self.is_seen, self.residuals = np.isfinite(residuals[:, 0]), np.nan_to_num(residuals)
        self.motions = self.posed(self.weights) + self.residuals
        self.singles = self.posed(np.eye(len(self.names)))
        # From each frame to the next, where both show the region.
        self.follows = np.diff(self.frames) == 1
        is_known = self.is_seen[1:] & self.is_seen[:-1] & self.follows[:, None]
        self.steps = lengths(np.diff(self.motions, axis=0)) * is_known

    def posed(self, weights: np.ndarray) -> np.ndarray:
        phi = self._activation(np.ascontiguousarray(weights.T))
        return (phi.T.astype(self._shapes.dtype) @ self._shapes).transpose(1, 0, 2).astype(np.float32)

    def is_performance(self) -> bool:
        if self.plan.settings.separate_poses or self.follows.sum() < _SHORTEST_TAKE:
            return False
        variance = self.motions.var(axis=0).sum()
        noise = np.median((np.diff(self.residuals, axis=0) ** 2).sum(axis=(1, 2)))
        return bool(
            np.median((self.steps[self.follows] ** 2).sum(axis=1)) <= _UNRELATED * variance + 4 * noise
        )

    def finding(self, kind: str, rows: np.ndarray, size: float, region: int | None = None) -> Finding:
        first, last = self.frames[[rows[0], rows[-1]]].tolist()
        size_mm = round(10 * float(size) * self.scale, 2)
        if region is None:
            return Finding(kind, first, last, size_mm)
        # How much of each controller's motion lies in the region.
        squares = squared_lengths(self.singles)
        shares = squares[:, region] / np.maximum(squares.sum(axis=1), 1e-30)
        ranked = np.argsort(-shares * squares[:, region] ** 0.25)[:3].tolist()
        names = tuple(self.names[index] for index in ranked if shares[index] > 0)
        parts = np.array([part_named(name) for name in self.names])
        part = max(("face", *_PARTS), key=lambda part: shares[parts == part].sum())
        return Finding(kind, first, last, size_mm, part, names)


def part_named(controller: str) -> str:
    return next(
        (part for part, words in _PARTS.items() if re.search(words, controller, re.IGNORECASE)), "face"
    )


def runs_of(is_on: np.ndarray, frames: np.ndarray | None = None, shortest: int = 1) -> list[np.ndarray]:
    """The rows of each run that is on, and whose `frames` are in a row."""
    rows = np.flatnonzero(is_on)
    runs = np.split(rows, np.flatnonzero(np.diff(rows if frames is None else frames[rows]) > 1) + 1)
    return [run for run in runs if len(run) >= shortest]


def nearby_size(sizes: np.ndarray, gap: int) -> np.ndarray:
    """How large (frames, regions) they are from `gap` frames away, or else usually.

    That is the second largest of those near, since another fault may be among them.
    """
    reach = gap + _NEARBY_FRAMES
    padded = np.pad(sizes, ((reach, reach), (0, 0)))
    largest, second = np.zeros_like(sizes), np.zeros_like(sizes)
    for shift in (*range(-reach + 1, -gap + 1), *range(gap, reach)):
        near = padded[reach + shift :][: len(sizes)]
        largest, second = np.maximum(largest, near), np.maximum(second, np.minimum(largest, near))
    return np.maximum(second, np.quantile(sizes[:: 1 + len(sizes) // _SAMPLE_FRAMES], 0.75, axis=0))
