"""The demo take: surprise, a blink, a laugh, a kiss and a scowl."""

from __future__ import annotations

from fnmatch import fnmatchcase

import numpy as np

from ..model.rig import Rig
from .face import bump

LENGTH = 96
"""Frames that the performance takes at its own pace."""
MOMENTS = (0.12, 0.29, 0.48, 0.69, 0.89)
"""When each expression peaks, as a fraction of the take."""

# Controllers, the moment of the peak and the time to reach it (as fractions of the take), and its weight.
_GESTURES = (
    ("browRaise_?", 0.12, 0.14, 0.9),
    ("jawOpen", 0.12, 0.12, 0.7),
    ("blink_?", 0.29, 0.05, 1.0),
    ("smile_?", 0.48, 0.2, 0.95),
    ("squint_?", 0.48, 0.16, 0.6),
    ("jawOpen", 0.48, 0.12, 0.45),
    ("lipPucker", 0.69, 0.12, 0.9),
    ("browRaise_L", 0.69, 0.11, 0.7),
    ("cheekPuff_?", 0.76, 0.07, 0.6),
    ("browDown_?", 0.89, 0.11, 0.9),
    ("frown_?", 0.89, 0.11, 0.8),
    ("sneer_R", 0.89, 0.09, 0.7),
)


def make_take(rig: Rig, frames: int = LENGTH) -> np.ndarray:
    """Weights (frames, controllers) for the demo rig. A short take is played faster; a long one repeats."""
    period = min(frames, LENGTH)
    time = np.arange(frames) % period
    weights = np.zeros((frames, len(rig.controllers)))
    for pattern, peak, reach, weight in _GESTURES:
        moved = [fnmatchcase(name, pattern) for name in rig.controllers]
        weights[:, moved] += weight * bump(time - int(peak * period), reach * period)[:, None]
    return weights.clip(0, 1)
