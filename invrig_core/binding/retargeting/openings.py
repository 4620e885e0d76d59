"""How far the lips and lids of a raw scan are open.

Planes cannot tell: a lid slides over the eye, and one lip behind the other. So the lips are measured by the
empty stretch between them, and each eye by a small depth map, in which an open eye is a dent.
"""

from __future__ import annotations

import numpy as np

from ...geometry.cloud import point_tree
from ...geometry.points import distances
from ...model.actor import Actor
from .character import Character, Contact

_STRIP_MM, _LIP_MM, _LEAST_POINTS = 4.0, 6.0, 10
_DEPTHS_MM = (4.0, 2.0)
"""Behind the lips' fronts. Teeth may fill the gap at the first, and shut lips have a groove at the second."""
_ANY_GAP_MM = [0.0, 100.0]
_PIXEL_MM, _ROWS, _COLUMNS = 1.5, 17, 21
_NEIGHBOURS, _HOLE_MM, _SPARSE_MM, _DEEPEST_MM = 4, 2.0, 2.3, 20.0
_LID_MM, _LID_TRAVEL = 30.0, 0.6
_WIDEST_EYE_MM, _DENT_MM, _LEAST_DENT_MM = 13.5, 4.0, 0.3
_BLUR_PIXELS = (1.0, 2.0)
_SHUT_WEIGHT, _RIDGE = 0.8, 0.3
_UNLIKE, _HIDDEN_MM = (1.0, 2.0), (3.0, 5.0)
"""Trust fades as more is left than a blink changes; and as the skin is off, under a hand or unscanned."""
_OF_EXAMPLE, _OF_DENT = 0.83, 0.72
"""Lids are shut at this share of an example's change, since a blink is softer; or else of their dent."""


class Openings:
    """Measures points and meshes (count, 3) that lie on the actor's `neutral`, in the rig's space."""

    def __init__(self, character: Character, neutral: np.ndarray) -> None:
        self._character = character
        self._axes = np.c_[np.cross(character.front, character.down), character.down, character.front]
        self._axes /= character.scale
        self._eyes = [self._middle(lid, neutral[character.vertices]) for lid in character.lids]
        self.size = len(_DEPTHS_MM) + len(self._eyes) * _ROWS * _COLUMNS

    def _middle(self, lid: Contact, skin: np.ndarray) -> np.ndarray:
        """Of the upper lid, half shut."""
        character = self._character
        is_near = distances(character.points, character.points[lid.upper]) < _LID_MM * character.scale
        travels = is_near * (character.motions[lid.closer] @ character.down)
        return (skin + character.motions[lid.closer] / 2)[travels > _LID_TRAVEL * travels.max()].mean(axis=0)

    def measured(self, points: np.ndarray, mesh: np.ndarray) -> np.ndarray:
        """One vector in mm, for `lips_parted` and `Closure`. The `mesh` has been fitted to the points."""
        eyes = (_depth_map((points - middle) @ self._axes) for middle in self._eyes)
        return np.concatenate([self._lips(points, mesh), *eyes]).astype(np.float32)

    def _lips(self, points: np.ndarray, mesh: np.ndarray) -> list[float]:
        if not (lips := self._character.lips):
            return _ANY_GAP_MM
        upper, lower = mesh[self._character.vertices[[lips.upper, lips.lower]]]
        x, y, z = ((points - (upper + lower) / 2) @ self._axes).T
        reach = max(0, (lower - upper) @ self._axes[:, 1]) / 2 + _LIP_MM
        is_near = (np.abs(x) < _STRIP_MM) & (np.abs(y) < reach) & (np.abs(z) < _DEEPEST_MM)
        y, z = y[is_near], z[is_near]
        halves = [np.flatnonzero(half) for half in (y < 0, y > 0)]
        if min(map(len, halves)) < _LEAST_POINTS:
            return _ANY_GAP_MM
        fronts = [half[z[half] >= np.quantile(z[half], 0.8)] for half in halves]
        behind = np.interp(y, [y[each].mean() for each in fronts], [z[each].mean() for each in fronts]) - z
        return [_longest_gap(y[behind < depth]) for depth in _DEPTHS_MM]


def lips_parted(openings: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """The least and the most that the lips have parted since rest: far back, and near their fronts."""
    now, before = openings[: len(_DEPTHS_MM)], rest[: len(_DEPTHS_MM)]
    return now - np.where(before == _ANY_GAP_MM, 0, before)


def _eye_in(openings: np.ndarray, eye: int) -> np.ndarray:
    return openings[len(_DEPTHS_MM) :].reshape(-1, _ROWS, _COLUMNS)[eye].astype(float)


class Closure:
    """A matched filter for what a blink does to one eye's depth map, corrected by the actor's examples.

    Unless an example shuts the eye, all that is known of a blink is that the dent goes.
    """

    def __init__(self, actor: Actor, eye: int, lid: Contact) -> None:
        examples = [each for each in actor.examples if each.weights[lid.closer] >= 0]
        weights = np.array([each.weights[lid.closer] for each in examples])
        is_shut = weights >= _SHUT_WEIGHT
        self._eye, self._is_taught = eye, is_shut.any()
        self._shut = _OF_EXAMPLE if self._is_taught else _OF_DENT
        self._skin = _without_dents(_eye_in(actor.openings, eye))
        self._rest = self._relief(actor.openings)
        changes = np.array([self._relief(each.openings) - self._rest for each in examples])
        changes = changes.reshape(len(examples), len(self._rest))
        self._blink = (
            changes[is_shut].sum(axis=0) / weights[is_shut].sum() if self._is_taught else -self._rest
        )
        self._size = self._blink @ self._blink + len(self._rest) * _LEAST_DENT_MM**2
        matched = self._blink / self._size
        if not self._is_taught:
            # Only false blinks correct it, since any sneer would teach it to miss true ones.
            is_false = changes @ matched >= _SHUT_WEIGHT * self._shut
            changes = np.vstack([changes[is_false], self._blink])
            weights = np.r_[weights[is_false], self._blink @ matched]
        kernel = changes @ changes.T + _RIDGE * self._size * np.eye(len(weights))
        self._filter = matched + changes.T @ np.linalg.solve(kernel, weights - changes @ matched)

    def _relief(self, openings: np.ndarray) -> np.ndarray:
        """A hole counts as a dent, however far behind it the scanner found something."""
        from scipy.ndimage import gaussian_filter

        depths = _eye_in(openings, self._eye)
        heights = depths - (self._skin if self._is_taught else _without_dents(depths))
        return gaussian_filter(heights.clip(-_DENT_MM, _DENT_MM), _BLUR_PIXELS).ravel()

    def of(self, openings: np.ndarray) -> tuple[float, float]:
        """0 at rest and 1 when shut; and, from 0 to 1, how much the change looks like a lid's."""
        change = self._relief(openings) - self._rest
        share = float(change @ self._filter)
        unexplained = ((change - share * self._blink) ** 2).sum() / self._size
        away = np.median(np.abs(_without_dents(_eye_in(openings, self._eye)) - self._skin))
        likeness = np.interp(unexplained, _UNLIKE, (1, 0)) * np.interp(away, _HIDDEN_MM, (1, 0))
        return share / self._shut, likeness


def _without_dents(depths: np.ndarray) -> np.ndarray:
    from scipy.ndimage import grey_closing

    return grey_closing(depths, (round(_WIDEST_EYE_MM / _PIXEL_MM), 1), mode="nearest")


def _depth_map(points: np.ndarray) -> np.ndarray:
    pixels = _PIXEL_MM * (np.mgrid[:_ROWS, :_COLUMNS][::-1].reshape(2, -1).T - [_COLUMNS // 2, _ROWS // 2])
    points = points[(np.abs(points) < _DEEPEST_MM).all(axis=1)]
    aside, nearest = point_tree(points[:, :2]).query(pixels, _NEIGHBOURS)
    # In a sparse scan, chance leaves holes that would pass for an open eye.
    is_near = (aside < _HOLE_MM) & (np.median(aside[:, -1]) < _SPARSE_MM)
    return np.r_[points[:, 2], -_DEEPEST_MM][np.where(is_near, nearest, -1)].max(axis=1)


def _longest_gap(places: np.ndarray) -> float:
    """Less the next longest, which is what the scanner's spacing alone leaves."""
    gaps = np.sort(np.r_[0, 0, np.diff(np.sort(places))])
    return float(gaps[-1] - gaps[-2])
