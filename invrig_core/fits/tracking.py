"""Following scans of any topology through a take, each frame started from the last."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from operator import attrgetter
from typing import Callable, NamedTuple

import numpy as np

from ..basis import Basis
from ..solvers.activation import Activation
from ..solvers.problem import Minimum, Quadratic
from .covering import Covering
from .fit import Model
from .matching import Cloud, Planes, Skin
from .placing import place, settle
from .rigid import poses_of


class Round(NamedTuple):
    """Matches are trusted within `share` of a vertex's reach. `lam` is relative to a shape's squared size."""

    share: float
    lam: float = 0.0
    covers: bool = False


_WARM = (Round(0.5, covers=True), Round(0.25), Round(0.1), Round(0.05))
# While the matches are far off, a high λ lets only the shapes that clearly help come on.
_ANNEAL = tuple(Round(max(0.3, 0.9**count), 0.5**count, covers=True) for count in range(10))
_COLD = (*_ANNEAL, Round(0.3, 1e-3), Round(0.3), *_WARM)
_COLD_PLAIN = tuple(step._replace(covers=False) for step in _COLD)
"""For scans with parts that the rig lacks, such as eyeballs, which the lids should not try to cover."""

_DRAG = 0.01
"""Of the plain distance from the last round's face. It holds what planes cannot see: sliding."""
_LONGEST_STEP = 3
"""In frame numbers. After a wider gap the last frame is no guide."""
_LOST = 1.3
"""A score this many times a good recent one calls for another try."""
_MOST_PATIENCE = 16
_LITTLE_BARE = 1e-3

FrameSolver = Callable[[Quadratic, np.ndarray, float, bool], Minimum]
"""Takes a start, the least λ, and whether to converge; otherwise one iteration will do."""


class Match(NamedTuple):
    """`placement` took the scan to where its `planes` lie. The lower `score` is, the better."""

    minimum: Minimum
    planes: Planes
    placement: np.ndarray
    score: float
    bare: float


_SCORE = attrgetter("score")


class Tracker:
    def __init__(self, model: Model, skin: Skin, activation: Activation, align: bool) -> None:
        self._model, self._skin, self._activation, self._align = model, skin, activation, align
        self._reach = model.basis.cached(Basis.reach)
        self._last: Match | None = None
        self._last_frame, self._wait, self._patience = 0, 0, 1
        self._scores: deque[float] = deque(maxlen=60)

    def __call__(self, frame: int, cloud: Cloud, rest: np.ndarray, solve: FrameSolver) -> Match:
        """`rest` (unknowns, 1) is where a search starts."""
        last = self._last
        if last is None or frame - self._last_frame > _LONGEST_STEP:
            guess = last.placement if last else poses_of(np.eye(3), -self._model.centre)
            match = self._search(cloud, rest, guess, solve)
        else:
            match = self._follow(_WARM, cloud, last.minimum.weights, last.placement, solve)
            match = self._recovered(match, cloud, rest, solve)
        self._last, self._last_frame = match, frame
        self._scores.append(match.score)
        return match

    def _search(self, cloud: Cloud, rest: np.ndarray, guess: np.ndarray, solve: FrameSolver) -> Match:
        placement = place(self._model, self._skin, cloud, guess) if self._align else guess
        match = self._follow(_COLD, cloud, rest, placement, solve)
        if match.bare < _LITTLE_BARE:
            return match
        return min(match, self._follow(_COLD_PLAIN, cloud, rest, placement, solve), key=_SCORE)

    def _recovered(self, match: Match, cloud: Cloud, rest: np.ndarray, solve: FrameSolver) -> Match:
        """Follow a poor match further, then search afresh; ever more rarely, while that does not help."""
        good = _LOST * np.quantile(self._scores, 0.3)
        self._wait -= 1
        if match.score > good:
            further = self._follow(_WARM, cloud, match.minimum.weights, match.placement, solve)
            match = min(match, further, key=_SCORE)
        if match.score > good and self._wait <= 0:
            match = min(match, self._search(cloud, rest, match.placement, solve), key=_SCORE)
            self._wait = self._patience = min(2 * self._patience, _MOST_PATIENCE) if match.score > good else 1
        return match

    def _follow(
        self,
        rounds: Sequence[Round],
        cloud: Cloud,
        start: np.ndarray,
        placement: np.ndarray,
        solve: FrameSolver,
    ) -> Match:
        model, minimum, correction = self._model, Minimum.at(start), np.eye(4)
        phi, gram, bare = self._activation(start), None, 0.0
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
                covering = Covering(model, self._skin, offsets, planes, cloud, placement)
                extra, bare = covering.quadratic(), covering.share
                total = Quadratic(total.gram + extra.gram, total.linear + extra.linear)
            minimum.update(slice(None), solve(total, minimum.weights, step.lam * model.scale, not left))
            phi = self._activation(minimum.weights)
            offsets = model.basis.displace(phi)[0]
            gaps, correction = planes.gaps(offsets, self._align)
        worst = (_WARM[-1].share * self._reach.max()) ** 2
        score = model.weights @ (planes.trust * np.minimum(gaps**2, worst) + (1 - planes.trust) * worst)
        return Match(minimum, planes, placement, float(score), bare)
