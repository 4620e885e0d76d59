"""Compare the model with the real rig at random poses, and sculpt what the weights did not tell."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ..model.shapes import Shape
from .poses import Group, PoseSpace, group_of, shrink
from .shapes import TOLERANCE, ShapeSampler, farthest

_MOST_ACTIVE = 36  # about as many as speech has on at once
_HIGHEST_ORDER = 4  # of a corrective that only the mesh shows
_MOST_PROBES = 12
_HUB_GROUPS = 3  # a controller in this many missed groups is taken to act on everything


def trial_count(space: PoseSpace) -> int:
    """Enough random poses for nearly every pair of controllers to be on together in one of them."""
    return min(max(math.ceil(5 * (space.size / _active_count(space)) ** 2), 30), 200)


def _active_count(space: PoseSpace) -> int:
    return min(_MOST_ACTIVE, math.ceil(0.7 * (space.size - len(space.opposing))))


def verify(sampler: ShapeSampler, budget: int) -> tuple[float, list[int]]:
    """The worst vertex distance in cm, at poses that nothing was fitted to, and the controllers to blame.

    While it is over the tolerance, up to `budget` mesh reads go into finding and sculpting what is missing.
    """
    space, rng = sampler.space, np.random.default_rng(1)
    mender = _MissSampler(sampler, budget)
    while True:
        poses = [space.random(rng, _active_count(space), lowest=0.1) for _ in range(trial_count(space))]
        gaps = [farthest(sampler.residual(pose)) for pose in poses]
        wrong = [poses[index] for index in np.argsort(gaps)[::-1] if gaps[index] > TOLERANCE]
        known = len(sampler.shapes)
        for pose in wrong:
            mender.mend(pose)
        if len(sampler.shapes) == known:
            blamed = Counter(index for pose in wrong[:3] for index in group_of(_culprits(sampler, pose)))
            return max(gaps), [index for index, _ in blamed.most_common()]


class _MissSampler:
    def __init__(self, sampler: ShapeSampler, budget: int) -> None:
        self._sampler, self._last_read = sampler, sampler.reads + budget
        self._foretold = list(sampler.shapes)
        self._missed: dict[int, set[Group]] = defaultdict(set)
        self._hubs: set[int] = set()

    def mend(self, pose: np.ndarray) -> None:
        """Sculpt the groups that are wrong in `pose`, worst first."""
        sampler = self._sampler
        while sampler.reads < self._last_read and farthest(sampler.residual(pose)) > TOLERANCE:
            group = group_of(_culprits(sampler, pose))
            for controller in group:
                self._missed[controller].add(group)
            hub = max(group, key=lambda controller: len(self._missed[controller]))
            if len(self._missed[hub]) >= _HUB_GROUPS and hub not in self._hubs:
                self._hubs.add(hub)
                sampler.spread(hub, self._foretold)
            elif len(group) > _HIGHEST_ORDER or not sampler.refine(group):
                pose = np.where(np.arange(len(pose)) == group[0], 0, pose)


def _culprits(sampler: ShapeSampler, pose: np.ndarray) -> np.ndarray:
    """`pose` with only the few controllers on that cause a good part of its gap."""
    gap = farthest(sampler.residual(pose))
    for enough in (gap / 2, min(gap, TOLERANCE) / 2):
        pose = shrink(pose, lambda trial, enough=enough: farthest(sampler.residual(trial)) > enough)  # type: ignore[misc]
    return pose


def telling_poses(space: PoseSpace, shapes: Sequence[Shape]) -> np.ndarray:
    """A few poses that between them turn on every shape, so that an edit to any of them shows."""
    rng = np.random.default_rng(2)
    candidates = np.array([space.random(rng, space.size, lowest=(0.7, 0.05)[i % 2]) for i in range(256)])
    unseen = np.abs([shape.activation(candidates) for shape in shapes]).T > 0.05
    chosen = [int(unseen.sum(axis=1).argmax())]
    while len(chosen) < _MOST_PROBES and (unseen := unseen[:, ~unseen[chosen[-1]]]).any():
        chosen.append(int(unseen.sum(axis=1).argmax()))
    return candidates[chosen]
