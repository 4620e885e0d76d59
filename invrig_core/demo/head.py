"""The demo head as one mesh: skin, eyeballs, teeth and the inside of the mouth."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from . import face

_EYE_RINGS = np.array([0.01, 0.13, 0.15, 0.31, 0.34, 0.65, 1.0, 1.5])
"""Angles from the line of sight: two rings each for the pupil and the iris, then the white."""
_EYE_COLOURS = [(0.03, 0.03, 0.04)] * 2 + [(0.3, 0.5, 0.55), (0.13, 0.27, 0.33)] + [(1.0, 0.98, 0.96)] * 4
_SKIN, _LIPS, _HAIR = (0.89, 0.69, 0.58), (0.76, 0.38, 0.38), (0.27, 0.18, 0.14)
_TEETH, _THROAT = (0.98, 0.96, 0.9), (0.24, 0.07, 0.09)


def _eyeball(side: int) -> np.ndarray:
    around, ring = np.meshgrid(np.linspace(0, -2 * np.pi, 13), _EYE_RINGS)
    sphere = np.stack([np.sin(ring) * np.cos(around), np.sin(ring) * np.sin(around), np.cos(ring)], axis=-1)
    return face.EYE_RADIUS * sphere + (side * face.EYE_X, face.EYE_Y + 0.08, face.EYE_Z)


def _arch(half_width: float, heights: tuple[float, float], depth: float) -> np.ndarray:
    x, y = np.meshgrid(np.linspace(-half_width, half_width, 9), face.MOUTH_Y + np.array(heights))
    return np.stack([x, y, depth - 0.14 * x**2], axis=-1)


def _parts(values: Mapping[str, float]) -> list[np.ndarray]:
    """Grids (rows, columns, 3)."""
    throat = _arch(4.0, (-1.6, 2.2), 5.0)
    throat[0] = face.turn_jaw(throat[0], values.get("jawOpen", 0.0))
    return [face.skin(values), _eyeball(1), _eyeball(-1), _arch(2.6, (-0.2, 1.2), 6.1), throat]


def points(values: Mapping[str, float]) -> np.ndarray:
    """The head (vertices, 3) with these controllers on."""
    return np.concatenate([part.reshape(-1, 3) for part in _parts(values)])


def triangles() -> np.ndarray:
    quads, first = [], 0
    for part in _parts({}):
        index = first + np.arange(part[..., 0].size).reshape(part.shape[:2])
        corners = [index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]]
        quads.append(np.stack(corners, axis=-1).reshape(-1, 4))
        first += index.size
    on_eyes = (np.abs(face.Y - face.EYE_Y) < 2 * face.CUT, face.eye_opening() > 0)
    on_mouth = (np.abs(face.Y - face.MOUTH_Y) < 2 * face.CUT, np.abs(face.X) < face.MOUTH_HALF_WIDTH)
    for rows, inside in (on_eyes, on_mouth):
        quads[0] = quads[0][~(rows.ravel()[quads[0]].all(axis=1) & inside.ravel()[quads[0]].any(axis=1))]
    faces = np.concatenate(quads)
    # Mirroring the diagonals keeps the shading symmetric.
    right = points({})[faces, 0].mean(axis=1) < 0
    faces[right] = np.roll(faces[right], 1, axis=1)
    return np.concatenate([faces[:, :3], faces[:, [0, 2, 3]]])


def colours() -> np.ndarray:
    """Red, green and blue (vertices, 3), for the picture."""
    lashes = face.bump(face.Y - face.EYE_Y - 0.04, 0.15) * face.step(face.eye_opening(), 0, 0.3)
    nostrils = face.bump(np.hypot(np.abs(face.X) - 0.75, 2 * (face.Y + 2.85)), 0.6)
    skin = np.broadcast_to(_SKIN, (*face.X.shape, 3))
    for paint, amount in (
        (_LIPS, face.step(face.lips(), 0, 0.3)),
        (_THROAT, 0.6 * face.step(face.lips(), 0.88, 1)),
        (_HAIR, np.maximum.reduce([face.brows(), lashes, 0.7 * nostrils])),
    ):
        skin = skin + amount[..., None] * (paint - skin)
    eye = np.array(_EYE_COLOURS)[:, None]
    paints = [skin, eye, eye, np.array(_TEETH), np.array(_THROAT)]
    return np.concatenate(
        [np.broadcast_to(paint, part.shape).reshape(-1, 3) for paint, part in zip(paints, _parts({}))]
    )
