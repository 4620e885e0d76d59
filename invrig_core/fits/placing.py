"""Bringing the neutral and a cloud together before any controller is solved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .fit import Model
from .matching import Cloud, Planes, Skin
from .rigid import moved, poses_of

_MOST_ROUNDS = 25
_AT_REST = 0.5


def place(model: Model, skin: Skin, cloud: Cloud, guess: np.ndarray) -> np.ndarray:
    """What takes the cloud onto the centred neutral: from `guess`, or from centre on centre if better."""
    centred = poses_of(guess[:3, :3], -guess[:3, :3] @ np.median(cloud.points, axis=0))
    ends = [settle(model, skin, cloud, start, np.zeros_like(model.centred)) for start in (guess, centred)]
    return min(ends, key=lambda end: end[1])[0]


def settle(
    model: Model, skin: Skin, cloud: Cloud, placement: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, float]:
    """The placement, moved rigidly onto the neutral plus `offsets`, and the usual distance that is left."""
    face = model.centred + offsets
    normals = skin.normals(face)
    for _ in range(_MOST_ROUNDS):
        planes = Planes(model, normals, face, cloud.nearest(placement, face))
        correction = planes.gaps(offsets, align=True)[1]
        placement = correction @ placement
        if np.abs(moved(correction, face) - face).max() <= _AT_REST * planes.usual:
            break
    return placement, planes.usual


def draped(model: Model, skin: Skin, cloud: Cloud, align: bool) -> Model:
    """The model with its neutral moved onto another face's along the normals, first broadly, then finely."""
    placement = poses_of(np.eye(3), -model.centre)
    if align:
        placement = place(model, skin, cloud, placement)
    neighbours = skin.around @ skin.around.T
    shares = 1 / np.maximum(neighbours @ np.ones(neighbours.shape[0]), 1)[:, None]
    face = model.centred
    for blurs in (30, 20, 10, 5, 2, 1):
        planes = Planes(model, skin.normals(face), face, cloud.nearest(placement, face))
        lift = -(planes.normals * planes.gaps(face - model.centred, align=False)[0] * planes.trust).T
        for _ in range(blurs):
            lift = shares * (neighbours @ lift)
        face = face + lift.T
    return replace(model, neutral=face + model.centre[:, None])
