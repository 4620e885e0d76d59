"""Following the face through a take. A frame starts from the last, unless the face has jumped."""

from __future__ import annotations

from collections import deque
from operator import attrgetter
from typing import Callable

import numpy as np

from ...errors import InvRigError
from ...geometry.cloud import Cloud
from ...model.activation import Activation
from ..target import FaceModel
from .icp import COLD, COLD_WHOLE, MENDING, SCORED_MM, WARM, Frame, Icp, Match
from .matching import Matches
from .planes import STILL
from .visible import Samples, VisibleSurface

LEAST_MATCH_SCORE = 0.3
_LONGEST_STEP = 3
"""In frame numbers. After a wider gap the last frame is no guide."""
_JUMP_MM, _SLIP = 1.5, 1.3
"""A face that changes more than that has jumped. A score this many times a good recent one has slipped."""
_DEVIATIONS = 3.5
_MOST_PATIENCE, _RACE, _CLEARLY = 16, 9, 0.92
_OPENINGS, _DECIDED = (0.7, 1.0, 0.35), 0.65
"""Of the jaw. They are tried until one start scores this share of another's: alike, both may be wrong."""
_COVERED_SHARE, _NEAR_SHARE, _WHOLE_MM = 0.75, 0.95, 1.5
_LEAD = 0.4
"""The share of the weights' last step that is expected again. More would overshoot a blink."""
_STALE_MM = 1.0
"""The curvature is measured again once the face has changed this much."""

_SCORE = attrgetter("score")


def is_found(match: Match | None) -> bool:
    return match is not None and match.match_score >= LEAST_MATCH_SCORE


def holds_whole_mesh(
    surface: VisibleSurface, face: np.ndarray, cloud: Cloud, scan_to_rig: np.ndarray
) -> bool:
    """Whether the scan shows what a scanner cannot, as a remeshed or a simulated one does."""
    is_hidden = surface.is_hidden[surface.whole.vertices]
    if not is_hidden.any():
        return False
    matches = Matches(surface.whole, face, surface.mesh.normals(face), cloud, scan_to_rig, surface.face_scale)
    is_level = np.abs(matches.heights) < _WHOLE_MM * surface.face_scale
    # A coarse remesh covers few vertices, but has a point beside nearly all of them.
    is_beside = matches.are_within(2 * surface.mesh.radii(face)[surface.whole.vertices])
    covered = (matches.is_covered & is_level)[is_hidden].mean()
    near = ((matches.is_covered | is_beside) & is_level)[is_hidden].mean()
    return bool(covered > _COVERED_SHARE or near > _NEAR_SHARE)


def _spread_by_chance(score: float, samples: Samples) -> float:
    """A close fit's score is mostly that of a few samples which happen to find no point."""
    return float(SCORED_MM * np.sqrt(score * (samples.weights**2).sum()) / samples.weights.sum())


class Tracker:
    def __init__(
        self,
        model: FaceModel,
        surface: VisibleSurface,
        activation: Activation,
        freedom: int,
        tick: Callable[[], None],
    ) -> None:
        self._model, self._surface, self._freedom, self._tick = model, surface, freedom, tick
        self._icp = Icp(model, surface, activation, freedom)
        singles = activation(np.eye(activation.controller_count))
        self._jaw = np.einsum("kc,kc->c", singles, model.free_gram @ singles).argmax()
        self._last: Match | None = None
        self._before: Match | None = None
        self._curved: Match | None = None
        self._last_number, self._wait, self._patience, self._has_jumped = 0, 0, 1, True
        self._scores: deque[float] = deque(maxlen=60)

    def follow(self, number: int, frame: Frame, rest: np.ndarray) -> Match:
        """`rest` (unknowns, 1) is where a search starts."""
        last = self._last
        if last is None or number - self._last_number > _LONGEST_STEP:
            match = self.search(frame, rest)
        else:
            match = self._tracked(frame, last)
            match = self._checked(match, last, frame, rest)
            self._has_jumped = self._change_mm(match, last) > _JUMP_MM
        if is_found(match):
            self._before = last if number - self._last_number == 1 and not self._has_jumped else None
            self._last, self._last_number = match, number
            self._scores.append(match.score)
        return match

    def _tracked(self, frame: Frame, last: Match) -> Match:
        start, scan_to_rig, before, curved = (
            last.minimum.weights,
            last.scan_to_rig,
            self._before,
            self._curved,
        )
        if before:
            start = np.clip(start + _LEAD * (start - before.minimum.weights), 0, 1)
            scan_to_rig = scan_to_rig @ np.linalg.inv(before.scan_to_rig) @ scan_to_rig
        if curved and curved.samples is last.samples and self._change_mm(last, curved) <= _STALE_MM:
            return self._icp(WARM, frame, last.samples, start, scan_to_rig, curved.curvature)
        self._curved = self._icp(WARM, frame, last.samples, start, scan_to_rig)
        return self._curved

    def search(self, frame: Frame, rest: np.ndarray) -> Match:
        """The frame on its own."""
        if self._freedom == STILL:
            return self.start_at(self._model.in_place(), frame, rest)
        return self.start_at(
            np.linalg.inv(self._surface.template.find(frame.cloud, self._tick).pose), frame, rest
        )

    def start_at(self, scan_to_rig: np.ndarray, frame: Frame, rest: np.ndarray) -> Match:
        match = self._from_afar(frame, rest, scan_to_rig)
        face = self._model.centred + match.offsets
        if not is_found(match):
            return match
        if not holds_whole_mesh(self._surface, face, frame.cloud, match.scan_to_rig):
            if not len(match.samples.vertices):
                raise InvRigError(
                    "mask: it leaves none of the face that a scanner sees, so nothing can be matched"
                )
            return match
        further = self._icp(2 * MENDING, frame, self._surface.whole, match.minimum.weights, match.scan_to_rig)
        return min(
            further, self._icp(COLD_WHOLE, frame, self._surface.whole, rest, match.scan_to_rig), key=_SCORE
        )

    def _from_afar(self, frame: Frame, rest: np.ndarray, scan_to_rig: np.ndarray) -> Match:
        """From rest, and with the jaw open: lips that hang in an open mouth find no way down alone."""
        self._tick()
        samples = self._surface.visible
        shut = best = self._icp(COLD[:_RACE], frame, samples, rest, scan_to_rig)
        scores = [shut.score]
        for opening in _OPENINGS:
            opened = rest.copy()
            opened[self._jaw] = opening
            wide = self._icp(COLD[2:_RACE], frame, samples, opened, scan_to_rig)
            scores.append(wide.score)
            if wide.score < min(best.score, _CLEARLY * shut.score):
                best = wide
            if min(scores) < _DECIDED * max(scores):
                break
        return self._icp(COLD[_RACE:], frame, samples, best.minimum.weights, best.scan_to_rig)

    def _change_mm(self, match: Match, last: Match) -> float:
        vertices, weights = self._surface.visible.vertices, self._surface.visible.weights
        squares = ((match.offsets - last.offsets)[:, vertices] ** 2).sum(axis=0)
        return float(np.sqrt(squares @ weights / weights.sum())) / self._surface.face_scale

    def _checked(self, match: Match, last: Match, frame: Frame, rest: np.ndarray) -> Match:
        """Follow a poor match further, then start afresh; ever more rarely, while that does not help."""
        if not is_found(match) or match.match_score < 0.7 * last.match_score:
            fresh = self.search(frame, rest)
            return match if is_found(match) and match.score < fresh.score / _SLIP else fresh
        usual, self._wait = float(np.quantile(self._scores, 0.3)), self._wait - 1
        good, is_whole = _SLIP * usual, match.samples is self._surface.whole
        is_fast = self._has_jumped or self._change_mm(match, last) > _JUMP_MM
        if not is_fast and match.score < usual + _DEVIATIONS * _spread_by_chance(usual, match.samples):
            return match
        if match.score > good:
            further = self._icp(MENDING, frame, match.samples, match.minimum.weights, match.scan_to_rig)
            match = min(match, further, key=_SCORE)
        # Patience is for a fit that stays poor, and not for one that has just become so.
        is_due = match.score > good and (self._wait <= 0 or match.score > _SLIP**2 * last.score)
        # Some of another expression stays where planes cannot tell, at no cost in score. A whole mesh tells.
        may_have_jumped = is_fast and (not is_whole or match.score > good)
        if may_have_jumped or is_due:
            fresh = self._afresh(match, frame, rest, _SLIP * good)
            match = match if match.score * (_SLIP if may_have_jumped else 1) < fresh.score else fresh
        if is_due:
            self._wait = self._patience = min(2 * self._patience, _MOST_PATIENCE) if match.score > good else 1
        return match

    def _afresh(self, match: Match, frame: Frame, rest: np.ndarray, poor: float) -> Match:
        """A whole mesh mostly finds its way from rest. If it stays `poor`, an open jaw is tried too."""
        if match.samples is not self._surface.whole:
            return self.start_at(match.scan_to_rig, frame, rest)
        fresh = self._icp(COLD_WHOLE, frame, match.samples, rest, match.scan_to_rig)
        if min(fresh.score, match.score) <= poor:
            return fresh
        afar = self._from_afar(frame, rest, match.scan_to_rig)
        mended = self._icp(2 * MENDING, frame, match.samples, afar.minimum.weights, afar.scan_to_rig)
        return min(fresh, mended, key=_SCORE)
