"""The edges of the actor's lips and lids: neighbours that part and meet again, or else those placed there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry.points import distances
from ...model.rig import Rig
from .character import Character, Contact

Pair = tuple[int, int]
"""An upper and a lower point."""

BLINK = 0.6
"""Lids that close by this share of their gap have blinked."""
_NEAR_MM, _PARTED_LIPS_MM, _WIDEST_EYE_MM, _TIE = 12.0, 7.0, 12.0, 0.3
_LEAST_TRAVEL = 0.5
"""Of the edge's: what a point must have to stand for it."""
_REACH_MM, _ASIDE_MM, _MOST_NEAR = 22.0, 7.0, 120
"""They are sought this far from where the character has its own, and no further to one side than that."""
_LEAST_TRAVEL_MM, _MEETING_MM, _MEETING_SHARE = 3.0, 2.5, 0.4
_LID_RISE_MM, _LID_RISE = 4.0, 0.7
"""A lid rises from rest by no more than this, or than this share of its drop."""
_LOWER_LID = 0.75
"""It moves under this share of the upper one. Otherwise the two are a frowning brow and the lid below it."""
_OPEN = 0.35
_APART, _OFF_MIDDLE = 1.5, 0.3
"""What a mm between the two, and a mm to one side, take from a mm of travel."""


def is_brow(character: Character, offsets: np.ndarray) -> np.ndarray:
    """Which points (frames, points, 3) rise as no lid does. Taken for a lid, they would blink in a frown."""
    drops = offsets @ character.down
    drops -= np.quantile(drops, _OPEN, axis=0).clip(max=0)  # the eyes may be shut in the first guess at rest
    return -drops.min(axis=0) > np.maximum(_LID_RISE_MM * character.scale, _LID_RISE * drops.max(axis=0))


def moving_edges(
    character: Character, contact: Contact, middle: np.ndarray, rest: np.ndarray, steady: np.ndarray
) -> Pair | None:
    """The upper and the lower point near `middle`, if the `steady` tracks show them open and shut."""
    scale, down = character.scale, character.down
    aside = np.abs((rest - middle) @ np.cross(character.front, down)) / scale
    near = np.flatnonzero((aside < _ASIDE_MM) & (distances(rest, middle) < _REACH_MM * scale))
    near = near[np.argsort(aside[near], kind="stable")[:_MOST_NEAR]]
    if len(near) < 2:
        return None
    tracks = np.where(np.isnan(steady[:, near]), rest[near], steady[:, near]) / scale
    widths = (tracks @ down)[:, None, :] - (tracks @ down)[:, :, None]
    least, most = widths.min(axis=0), widths.max(axis=0)
    apart = np.array([distances(frame[:, None], frame) for frame in tracks])
    # Lips that roll in meet further out, but their edges are the nearest on the whole.
    nearest = apart.mean(axis=0) if contact.closer is None else apart.min(axis=0)
    travels = most - least.clip(0)
    is_contact = (travels > _LEAST_TRAVEL_MM) & (most > -least)
    is_contact &= apart.min(axis=0) < np.maximum(_MEETING_MM, _MEETING_SHARE * most)
    if contact.closer is not None:
        is_contact &= ~is_brow(character, scale * tracks - rest[near])[:, None]
        ranges = np.ptp(tracks @ down, axis=0)
        is_contact &= ranges < _LOWER_LID * ranges[:, None]
    scores = travels - _APART * nearest - _OFF_MIDDLE * (aside[near] + aside[near, None])
    if not is_contact.any():
        return None
    upper, lower = np.unravel_index(np.where(is_contact, scores, -np.inf).argmax(), scores.shape)
    return int(near[upper]), int(near[lower])


class Eye(NamedTuple):
    """Two points on the lids, how far they should close to shut, and the `deepest` that they do."""

    upper: int
    lower: int
    closing: float
    deepest: float


class ActorEdges:
    """`sites` is the rig of the actor's points where the character has them, and `rest` where they are."""

    def __init__(
        self, character: Character, sites: Rig, rest: np.ndarray, mask: np.ndarray, poses: np.ndarray
    ) -> None:
        self._character, self._sites, self._rest = character, sites.neutral, rest
        self._counted, self._poses = np.flatnonzero(mask), poses
        self._motions = (sites.evaluate(np.eye(len(sites.controllers))) - sites.neutral) @ character.down
        self._drops = np.nan_to_num(poses - rest) @ character.down

    def lips(self, lips: Contact) -> Pair | None:
        """None unless they are shut at rest."""
        if (asides := self._asides(lips)) is None:
            return None
        nearest = int(asides[0].argmin()), int(asides[1].argmin())
        pair = self._meeting(lips, nearest) or nearest
        is_shut = self._width(self._rest, pair) < _PARTED_LIPS_MM * self._character.scale
        return pair if is_shut and self._share(lips, pair) >= _LEAST_TRAVEL else None

    def eye(self, lid: Contact) -> Eye | None:
        """Many points may share a vertex, which their motion and their place settle."""
        if (asides := self._asides(lid)) is None:
            return None
        rest, shifts = self._rest, self._rest - self._sites
        upper = int(np.argmin(asides[0] - _TIE * self._drops.max(axis=0)))
        pair = upper, int(np.argmin(asides[1] + _TIE * distances(shifts, shifts[upper])))
        share, ours, theirs = self._share(lid, pair), self._width(self._sites, pair), self._width(rest, pair)
        is_lid = share >= _LEAST_TRAVEL and min(ours, theirs) > 0
        closing = -self._character.partings(lid)[lid.closer] * share * theirs / ours if is_lid else 0.0
        # Edges that meet are surer than sites, unless a lid droops onto the eyeball, or a brow onto the lid.
        least = BLINK * min(closing, _WIDEST_EYE_MM * self._character.scale)
        edges, drops = self._meeting(lid, pair), self._motions[lid.closer]
        if edges and self._width(rest, edges) > least and drops[edges[0]] > _LEAST_TRAVEL * drops[upper]:
            pair, closing = edges, self._width(rest, edges)
        deepest = float((self._drops[:, pair[0]] - self._drops[:, pair[1]]).max())
        return Eye(*pair, closing, deepest) if closing else None

    def _asides(self, contact: Contact) -> np.ndarray | None:
        """(2, points): how far each site is from the character's two edges, if any is near them."""
        edges = self._character.points[[contact.upper, contact.lower], None]
        asides = np.full((2, len(self._sites)), np.inf)
        asides[:, self._counted] = distances(self._sites[self._counted], edges)
        return asides if asides.min(axis=1).max() <= _NEAR_MM * self._character.scale else None

    def _meeting(self, contact: Contact, near: Pair) -> Pair | None:
        counted, middle = self._counted, self._rest[list(near)].mean(axis=0)
        edges = moving_edges(self._character, contact, middle, self._rest[counted], self._poses[:, counted])
        return edges and (int(counted[edges[0]]), int(counted[edges[1]]))

    def _share(self, contact: Contact, pair: Pair) -> float:
        """Of the edges' travel, what the pair's sites have."""
        mover = self._character.jaw if contact.closer is None else contact.closer
        upper, lower = self._motions[mover, list(pair)]
        return float((lower - upper) / self._character.partings(contact)[mover])

    def _width(self, points: np.ndarray, pair: Pair) -> float:
        return float((points[pair[1]] - points[pair[0]]) @ self._character.down)
