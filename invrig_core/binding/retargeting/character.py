"""What retargeting needs to know of a character: its skin, where its lips and lids meet, and its gaze."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry.cloud import point_tree
from ...geometry.mesh import Mesh
from ...geometry.points import distances, farthest_points
from ...model.face import visible_face
from ...model.names import words_of
from ...model.rig import Rig
from ..point_rig import rig_of_points

_MOST_VERTICES, _LEAST_VERTICES = 4000, 100
_DEPTH_SHARE = 0.25
"""A lid closes in front of its fellow, so depth counts for only this much of a gap."""
_TOUCHING_MM, _LEAST_OPENING_MM, _LEAST_CLOSING_MM = 5.0, 8.0, 4.0
_LIPS_TO_LIDS_MM, _EYE_MM = 35.0, 30.0
_LEFT_OPEN = 0.2
_LEAST_GLANCE_MM = 1.5
_LOOKING = {"look", "gaze"}
_EYES = {"eye", "eyes", "eyeball", "eyeballs"}
_DIRECTIONS = {"up", "down", "dn", "in", "out", "left", "right", "l", "r", "lf", "rt"}


class Contact(NamedTuple):
    """Two points of the skin that can meet. Lids have the controller that shuts them; lips meet at rest."""

    upper: int
    lower: int
    closer: int | None = None


class Character:
    """`skin` is a rig of visible `vertices`, without eyeballs and teeth. `scale` is its `face_scale`."""

    def __init__(self, rig: Rig) -> None:
        face = visible_face(rig)
        self.scale, self.front = face.scale, face.front
        is_skin = _largest_piece(rig, face.areas)
        self.vertices = _thinned(rig, np.flatnonzero(is_skin & (face.areas > 0)))
        self.points, self.normals = rig.neutral[self.vertices], face.normals.T[self.vertices]
        self.skin = rig_of_points(rig, self.points, self.vertices)
        self.motions = self.skin.evaluate(np.eye(len(rig.controllers))) - self.points

        flatten = np.eye(3) - (1 - _DEPTH_SHARE) * np.outer(self.front, self.front)
        points, motions = self.points @ flatten / self.scale, self.motions @ flatten / self.scale
        self.lips, self.jaw = _lips(points, motions)
        down = np.array([0.0, -1.0, 0.0] if abs(self.front[1]) < 0.8 else [0.0, 0.0, -1.0])
        if self.lips:
            down = motions[self.jaw, self.lips.lower] - motions[self.jaw, self.lips.upper]
        self.down = down - self.front * (self.front @ down)
        self.down /= np.linalg.norm(self.down) or 1.0
        self.lids = _lids(points, motions, self.lips, self.down)
        self.is_gaze = np.array([_is_named_gaze(name) for name in rig.controllers])
        self.is_gaze |= self._turns_eyeballs(rig, ~is_skin)

    @property
    def contacts(self) -> list[Contact]:
        return [*filter(None, [self.lips]), *self.lids]

    def partings(self, contact: Contact) -> np.ndarray:
        """How far each controller parts the two."""
        return (self.motions[:, contact.lower] - self.motions[:, contact.upper]) @ self.down

    def _turns_eyeballs(self, rig: Rig, is_apart: np.ndarray) -> np.ndarray:
        """Whether a controller moves a separate piece at an eye far more than the lids, as lashes do not."""
        is_turning = np.zeros(len(rig.controllers), bool)
        for lid in self.lids:
            middle = self.points[[lid.upper, lid.lower]].mean(axis=0)
            near = np.flatnonzero(is_apart & (distances(rig.neutral, middle) < _EYE_MM / 2 * self.scale))
            if len(near):
                piece = rig_of_points(rig, rig.neutral[near], near)
                moved = distances(piece.evaluate(np.eye(len(is_turning))), piece.neutral).max(axis=1)
                on_skin = np.linalg.norm(self.motions, axis=2).max(axis=1)
                is_turning |= moved > np.maximum(2 * on_skin, _LEAST_GLANCE_MM * self.scale)
        return is_turning


def face_scale(rig: Rig) -> float:
    """A person's mm on the rig, in cm."""
    return visible_face(rig).scale if len(rig.triangles) else 0.1


def character_of(rig: Rig) -> Character | None:
    """None for a rig with no surface to speak of."""
    if not len(rig.triangles) or np.count_nonzero(visible_face(rig).areas) < _LEAST_VERTICES:
        return None
    return rig.cached(Character)


def _largest_piece(rig: Rig, areas: np.ndarray) -> np.ndarray:
    """Which vertices are joined to most of the visible area. Exporters split meshes at seams."""
    from scipy.sparse.csgraph import connected_components

    welded = np.unique(rig.neutral.round(4), axis=0, return_inverse=True)[1].ravel()
    around = Mesh(welded[rig.triangles], welded.max() + 1).around
    pieces = connected_components(around @ around.T, directed=False)[1][welded]
    sizes = np.bincount(pieces, areas)
    return (sizes >= 0.2 * sizes.max())[pieces]


def _thinned(rig: Rig, vertices: np.ndarray) -> np.ndarray:
    """Spread over several poses at once, so that lips which touch at rest both keep their edge."""
    if len(vertices) <= _MOST_VERTICES:
        return vertices
    poses = np.random.default_rng(0).random((6, len(rig.controllers))) ** 3
    places = np.hstack([mesh[vertices] for mesh in rig.each_mesh(poses)])
    return vertices[farthest_points(places, _MOST_VERTICES)]


def _lips(points: np.ndarray, motions: np.ndarray) -> tuple[Contact | None, int]:
    """The neighbours that a controller parts most, and the controller that opens the jaw. In mm."""
    first, second = point_tree(points).query_pairs(_TOUCHING_MM, output_type="ndarray").T
    widest = np.zeros(len(first))
    for motion in motions:
        np.maximum(widest, distances(motion[first], motion[second]), out=widest)
    if widest.max(initial=0) < _LEAST_OPENING_MM:
        return None, 0
    best = np.argmax(widest - 2 * distances(points[first], points[second]))
    pair = np.array([first[best], second[best]])
    # A controller that closes the lips over an open jaw parts them as far, but moves less skin.
    is_parting = distances(motions[:, pair[0]], motions[:, pair[1]]) > 0.7 * widest[best]
    jaw = int(np.argmax(is_parting * (motions**2).sum(axis=(1, 2))))
    upper, lower = pair[np.argsort(np.linalg.norm(motions[jaw, pair], axis=1))]
    return Contact(int(upper), int(lower)), jaw


def _lids(points: np.ndarray, motions: np.ndarray, lips: Contact | None, down: np.ndarray) -> list[Contact]:
    """Above the lips, the two places where one controller brings skin down onto skin that stays. In mm."""
    is_high = (points - points[lips.upper]) @ down < -_LIPS_TO_LIDS_MM if lips else True
    candidates = []
    for closer, motion in enumerate(motions):
        travel = np.linalg.norm(motion, axis=1)
        uppers = np.flatnonzero(is_high & (motion @ down > max(_LEAST_CLOSING_MM, 0.6 * travel.max())))
        still = np.flatnonzero(travel < 0.35 * travel.max())
        if len(uppers) and len(still):
            after, nearest = point_tree((points + motion)[still]).query((points + motion)[uppers])
            before = distances(points[uppers], points[still[nearest]])
            candidates += [
                (before[at] - 2 * after[at], Contact(int(uppers[at]), int(still[nearest[at]]), closer))
                for at in np.flatnonzero(after < _LEFT_OPEN * before)
            ]
    lids: list[Contact] = []
    for _, lid in sorted(candidates, reverse=True):
        if len(lids) < 2 and all(distances(points[lid.upper], points[each.upper]) > _EYE_MM for each in lids):
            lids.append(lid)
    return lids


def _is_named_gaze(name: str) -> bool:
    """For rigs whose eyeballs are not part of the mesh: eyeLookUpLeft, gaze_L, eyeIn_R."""
    words = set(words_of(name.rpartition(".")[2].rpartition(":")[2]))
    is_direction = words & {"up", "down", "dn", "in", "out"} and words <= _EYES | _DIRECTIONS
    return bool(words & _LOOKING or (words & _EYES and is_direction))
