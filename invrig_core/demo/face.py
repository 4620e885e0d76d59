"""The demo face as a formula from controller values to points: cm, y up, looking along z.

The skin is a grid, cut open at the eyes and the mouth. It slides over a skull and turns with the jaw, so
controllers do not simply add up, and the rig needs its in-betweens and correctives.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

EYE_X, EYE_Y, EYE_HALF_WIDTH, EYE_RADIUS, EYE_Z = 3.0, 1.6, 1.45, 1.75, 4.5
MOUTH_Y, MOUTH_HALF_WIDTH = -4.9, 2.5
BROW_Y = 3.45
CUT = 0.015
"""Half the distance between the two rows of vertices that part at the eyes, and at the mouth."""
JAW_HINGE_Y, JAW_HINGE_Z, JAW_ANGLE = -1.0, -2.0, 0.26
SIDES = {"_L": 1, "_R": -1}


def bump(distance: np.ndarray, reach: float) -> np.ndarray:
    """1 at no distance, falling smoothly to exactly 0 at `reach`, which keeps the shapes local."""
    return np.clip(1 - (distance / reach) ** 2, 0, None) ** 2


def step(value: np.ndarray, start: float, end: float) -> np.ndarray:
    """0 at `start`, rising smoothly to 1 at `end`."""
    t = np.clip((value - start) / (end - start), 0, 1)
    return t * t * (3 - 2 * t)


def _patch(x: np.ndarray, y: np.ndarray, at: tuple[float, float], reach: tuple[float, float]) -> np.ndarray:
    return bump(np.hypot((x - at[0]) / reach[0], (y - at[1]) / reach[1]), 1)


def _half_width(y: np.ndarray) -> np.ndarray:
    crown, chin = np.clip((y - 2) / 8.5, 0, 1), np.clip((2 - y) / 12, 0, 1)
    return 7.0 * np.sqrt(1 - crown**2.4) * np.sqrt(1 - chin**2.7)


def _skin_grid() -> tuple[np.ndarray, np.ndarray]:
    """x and y (rows, columns) of the skin with the eyes shut; the rows crowd at the features."""
    around_cut = np.array([CUT, 0.12, 0.3, 0.52, 0.76, 1.0])
    rows = np.concatenate(
        [
            [-9.99, -9.9, -9.6, -9.1, -8.5, -7.8, -7.1, -6.4],
            *(centre + side * around_cut for centre in (MOUTH_Y, EYE_Y) for side in (-1, 1)),
            [-3.55, -3.25, -3.0, -2.8, -2.55, -2.25, -1.9, -1.4, -0.8, -0.1],
            [2.9, 3.15, 3.4, 3.65, 3.9, 4.2, 4.8, 5.6, 6.5, 7.5, 8.4, 9.2, 9.8, 10.25, 10.45, 10.499],
        ]
    )
    turn, y = np.meshgrid(np.linspace(-1, 1, 55), np.sort(rows))
    return np.sin(np.pi / 2 * (0.62 * turn + 0.38 * turn**5)) * _half_width(y), y


X, Y = _skin_grid()


def eye_opening() -> np.ndarray:
    """The almond: 1 in the middle of each eye, 0 at its corners and beyond."""
    return np.clip(1 - ((np.abs(X) - EYE_X) / EYE_HALF_WIDTH) ** 2, 0, None)


def lips() -> np.ndarray:
    """1 at the mouth's cut, 0 at the edge of the lips and beyond."""
    across = np.clip(1 - (X / MOUTH_HALF_WIDTH) ** 2, 1e-6, None)
    height = np.where(Y > MOUTH_Y, 0.85 - 0.2 * bump(X, 0.6), 1.05) * across**0.7
    return np.clip(1 - np.abs(Y - MOUTH_Y) / height, 0, None)


def brows() -> np.ndarray:
    along = np.abs(X) - 3.2
    return bump(Y - (BROW_Y + 0.25 - 0.11 * (along - 0.3) ** 2), 0.5) * step(np.abs(along), 2.5, 1.6)


def _skull(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Depth of the head under the nose and lips, with the lids lying on the eyeballs."""
    width = _half_width(Y)
    depth = 7.2 * (width / 7.0) ** 0.45 * np.clip(1 - np.abs(x / width) ** 2.6, 0, None) ** 0.55
    aside = np.abs(x)
    depth += 0.3 * _patch(aside, y, (2.8, 3.6), (3.2, 1.4)) + 0.4 * _patch(aside, y, (3.9, -1.4), (2.6, 2.6))
    depth += 0.9 * _patch(x, y, (0, -8.2), (3.0, 1.8)) + 0.7 * _patch(x, y, (0, MOUTH_Y), (4.0, 3.0))
    from_eye = np.hypot(aside - EYE_X, y - EYE_Y)
    lid = EYE_Z + np.sqrt(np.clip((EYE_RADIUS + 0.2) ** 2 - from_eye**2, 0.5, None))
    return depth + (lid - depth) * step(from_eye, 2.1, 0.9)


def _nose() -> np.ndarray:
    height = np.interp(Y, [-3.3, -2.9, -2.4, -1.9, 1.6, 3.2], [0, 0.7, 1.9, 2.0, 0.3, 0])
    width = np.interp(Y, [-2.4, 1.5], [1.75, 1.25])
    return height * bump(X / width, 1) + 0.8 * _patch(np.abs(X), Y, (1.15, -2.4), (0.9, 0.85))


def _slide_eye(on: Mapping[str, float], side: str) -> tuple[np.ndarray, np.ndarray]:
    """How the skin of one eye and its brow slides in x and y."""
    sign, blink, squint = SIDES[side], on["blink" + side], on["squint" + side]
    x = sign * X
    lower = -0.42 + 0.3 * squint
    upper = (0.62 - 0.15 * squint) * (1 - blink) + lower * blink
    dy = (x > 0) * eye_opening() * np.where(Y > EYE_Y, upper, lower) * step(np.abs(Y - EYE_Y), 1.9, -0.4)
    dy += 0.3 * squint * _patch(x, Y, (3.6, -0.3), (2.4, 1.7))
    raised, lowered = on["browRaise" + side], on["browDown" + side]
    dy += 0.95 * raised * (1 - 0.3 * lowered) * _patch(x, Y, (3.0, 4.4), (3.9, 4.0)) * step(Y, 1.7, 3.2)
    knit = lowered * _patch(x, Y, (1.8, 3.7), (3.2, 2.4)) * step(Y, 1.7, 3.2)
    return -0.35 * sign * knit, dy - 0.65 * knit


def _slide_mouth(on: Mapping[str, float], side: str) -> tuple[np.ndarray, np.ndarray]:
    """How the skin round one corner of the mouth slides in x and y."""
    sign, smile, frown = SIDES[side], on["smile" + side], on["frown" + side]
    x = sign * X
    corner = _patch(x, Y, (2.9, MOUTH_Y + 0.2), (3.7, 3.0))
    grin = smile * (1 + 0.3 * on["jawOpen"] + 0.2 * on["jawOpen"] * on["smile_L"] * on["smile_R"])
    dy = (0.7 * grin - 0.7 * frown) * corner + 0.3 * smile * _patch(x, Y, (3.8, -1.6), (2.6, 2.4))
    dy += 0.5 * on["sneer" + side] * _patch(x, Y, (1.3, -3.4), (2.0, 2.6)) * (Y > MOUTH_Y)
    return sign * (0.45 * grin + 0.15 * frown) * corner, dy


def turn_jaw(points: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    angle = JAW_ANGLE * amount
    y, z = points[..., 1] - JAW_HINGE_Y, points[..., 2] - JAW_HINGE_Z
    turned = (y * np.cos(angle) - z * np.sin(angle), y * np.sin(angle) + z * np.cos(angle))
    return np.stack([points[..., 0], turned[0] + JAW_HINGE_Y, turned[1] + JAW_HINGE_Z], axis=-1)


def skin(values: Mapping[str, float]) -> np.ndarray:
    """The skin (rows, columns, 3) with these controllers on."""
    on = defaultdict(float, values)
    slides = [slide(on, side) for slide in (_slide_eye, _slide_mouth) for side in SIDES]
    x, y = np.sum([(X, Y), *slides], axis=0)
    pucker = on["lipPucker"] * _patch(X, Y, (0, MOUTH_Y), (5.0, 2.4))
    x -= 0.6 * pucker * x
    z = _skull(x, y) + _nose() + 0.4 * np.sin(2.6 * lips()) + 0.9 * pucker
    for side, sign in SIDES.items():
        puff = on["cheekPuff" + side] * _patch(sign * X, Y, (4.4, -4.0), (2.8, 3.2))
        x, z = x + 0.7 * sign * puff, z + 0.7 * puff
    # The jaw takes the lower lip at once, and the cheeks by degrees.
    blur = 0.001 + 0.9 * np.clip(np.abs(X) - MOUTH_HALF_WIDTH + 0.05, 0, None)
    parted = np.sqrt(np.clip(1 - (X / MOUTH_HALF_WIDTH) ** 2, 0, None))
    eased = step((MOUTH_Y - Y) / (blur + 2.6), -0.8, 1.2)
    jaw = eased + parted * ((Y < MOUTH_Y) - eased)
    return turn_jaw(np.stack([x, y, z], axis=-1), on["jawOpen"] * jaw)
