"""Following scans of any topology through a take, each frame started from the last."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..basis import Basis
from ..solvers.activation import Activation
from ..solvers.problem import Minimum, Quadratic
from .fit import Model
from .matching import Cloud, Planes, Skin, covering
from .placing import place, settle
from .rigid import poses_of


class Round(NamedTuple):
    """Matches are trusted within `share` of a vertex's reach. `lam` is relative to a shape's squared size."""

    share: float
    lam: float = 0.0
    covers: bool = False


_POLISH = (Round(0.25), Round(0.12), Round(0.08), Round(0.05))
_WARM = (Round(0.5, covers=True), *_POLISH)
# While the matches are far off, a high λ lets only the shapes that clearly help come on.
_ANNEAL = tuple(Round(max(0.3, 0.9**count), 0.5**count, covers=True) for count in range(10))
_COLD = (*_ANNEAL, Round(0.3, 1e-3), Round(0.3, covers=True), Round(0.3), Round(0.3), *_POLISH)
_COLD_PLAIN = tuple(step._replace(covers=False) for step in _COLD)
"""For scans with parts that the rig lacks, such as eyeballs, which the lids should not try to cover."""

_DRAG = 0.01
"""Of the plain distance from the last round's face. It holds what planes cannot see: sliding."""
_LONGEST_STEP = 3
_LOST = 1.3
_PATIENCE = 4

FrameSolver = Callable[[Quadratic, np.ndarray, float, bool], Minimum]
"""Takes a start, the least λ, and whether to converge; otherwise one iteration will do."""


class Match(NamedTuple):
    """`placement` took the scan to where its `planes` lie. The lower `score` is, the better."""

    minimum: Minimum
    planes: Planes
    placement: np.ndarray
    score: float


class Tracker:
    def __init__(self, model: Model, skin: Skin, activation: Activation, align: bool) -> None:
        self._model, self._skin, self._activation, self._align = model, skin, activation, align
        self._reach = model.basis.cached(Basis.reach)
        self._last: Match | None = None
        self._last_frame = self._last_search = 0
        self._scores: deque[float] = deque(maxlen=15)

    def __call__(self, frame: int, cloud: Cloud, rest: np.ndarray, solve: FrameSolver) -> Match:
        """`rest` (unknowns, 1) is where a search starts when there is no frame to go on from."""
        last = self._last
        if last is None or frame - self._last_frame > _LONGEST_STEP:
            placement = last.placement if last else poses_of(np.eye(3), -self._model.centre)
            if self._align:
                placement = place(self._model, self._skin, cloud, placement)
            tries = [self._follow(rounds, cloud, rest, placement, solve) for rounds in (_COLD, _COLD_PLAIN)]
            self._last_search = frame
        else:
            tries = [self._follow(_WARM, cloud, last.minimum.weights, last.placement, solve)]
            is_lost = tries[0].score > _LOST * np.median(self._scores)
            if is_lost:
                tries.append(self._follow(_WARM, cloud, tries[0].minimum.weights, tries[0].placement, solve))
                is_lost = tries[1].score > _LOST * np.median(self._scores)
            if is_lost and frame - self._last_search >= _PATIENCE:
                placement = tries[0].placement
                if self._align:
                    placement = place(self._model, self._skin, cloud, placement)
                tries.append(self._follow(_COLD, cloud, rest, placement, solve))
                self._last_search = frame
        self._last, self._last_frame = min(tries, key=lambda match: match.score), frame
        self._scores.append(self._last.score)
        return self._last

    def _follow(
        self,
        rounds: Sequence[Round],
        cloud: Cloud,
        start: np.ndarray,
        placement: np.ndarray,
        solve: FrameSolver,
    ) -> Match:
        model, minimum, correction = self._model, Minimum.at(start), np.eye(4)
        phi, gram = self._activation(start), None
        offsets = model.basis.displace(phi)[0]
        if self._align:
            placement = settle(model, self._skin, cloud, placement, offsets)[0]
        for left, step in zip(reversed(range(len(rounds))), rounds):
            face, placement = model.centred + offsets, correction @ placement
            normals, nearest = self._skin.normals(face), cloud.nearest(placement, face)
            planes = Planes(model, normals, face, nearest, step.share * self._reach)
            # The slope decides where the rounds end, so the curvature need not be new in each.
            if gram is None or step.lam or not left:
                gram = planes.gram(self._align) + _DRAG * model.gram
            total = Quadratic(gram, gram @ phi - planes.pull(offsets, self._align))
            if step.covers:
                extra = covering(model, self._skin, offsets, planes, cloud, placement)
                total = Quadratic(total.gram + extra.gram, total.linear + extra.linear)
            minimum.update(slice(None), solve(total, minimum.weights, step.lam * model.scale, not left))
            phi = self._activation(minimum.weights)
            offsets = model.basis.displace(phi)[0]
            gaps, correction = planes.gaps(offsets, self._align)
        worst = (_WARM[-1].share * self._reach.max()) ** 2
        score = model.weights @ (planes.trust * np.minimum(gaps**2, worst) + (1 - planes.trust) * worst)
        return Match(minimum, planes, placement, float(score))
