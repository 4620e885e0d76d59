"""The demo head as a blendshape rig."""

from __future__ import annotations

import numpy as np

from ..model.rig import Rig
from ..model.shapes import Driver, Shape, unexplained
from . import head

_SIDED = ("blink", "browDown", "browRaise", "cheekPuff", "frown", "smile", "sneer", "squint")
CONTROLLERS = sorted(["jawOpen", "lipPucker", *(name + side for name in _SIDED for side in ("_L", "_R"))])
_HALF_WAY = ("blink_L", "blink_R", "jawOpen")
_COMBINATIONS = (
    ("blink_L", "squint_L"),
    ("blink_R", "squint_R"),
    ("browDown_L", "browRaise_L"),
    ("browDown_R", "browRaise_R"),
    ("jawOpen", "lipPucker"),
    ("jawOpen", "smile_L"),
    ("jawOpen", "smile_R"),
    ("lipPucker", "smile_L"),
    ("lipPucker", "smile_R"),
    ("jawOpen", "smile_L", "smile_R"),
)


def sculpts() -> dict[str, dict[str, float]]:
    """For each shape, named as its file is, the controller values at which it is sculpted."""
    return {
        **{name: {name: 1.0} for name in CONTROLLERS},
        **{f"{name}_50": {name: 0.5} for name in _HALF_WAY},
        **{"__".join(names): dict.fromkeys(names, 1.0) for names in _COMBINATIONS},
    }


def make_rig() -> Rig:
    """A face with left and right controllers, in-betweens, and pair and triple correctives."""
    neutral = head.points({})
    shapes: list[Shape] = []
    for name, values in sculpts().items():
        pose = np.array([values.get(controller, 0.0) for controller in CONTROLLERS])
        drivers = [
            Driver.tent(CONTROLLERS.index(key), value, [0.5] if len(values) == 1 and key in _HALF_WAY else [])
            for key, value in values.items()
        ]
        shapes.append(
            Shape.from_delta(name, drivers, unexplained(head.points(values) - neutral, pose, shapes))
        )
    return Rig(neutral, CONTROLLERS, shapes, head.triangles())
