"""Curves as an animation program would play them, by code that shares nothing with the fitting."""

import numpy as np
from scipy.interpolate import BPoly


def played(curve, times):
    if len(curve.frames) == 1:
        return np.full(len(times), curve.values[0])
    thirds, first, last = np.diff(curve.frames) / 3, curve.values[:-1], curve.values[1:]
    points = [first, first + thirds * curve.out_slopes[:-1], last - thirds * curve.in_slopes[1:], last]
    return BPoly(np.array(points), curve.frames)(times)


def played_weights(curves, frames):
    return np.array([played(curve, frames) for curve in curves]).T


def between(frames):
    """Sixteen times in each frame, and none in a gap."""
    frames = np.asarray(frames)
    return (frames[:-1][np.diff(frames) == 1, None] + np.linspace(0, 1, 17)).ravel()


def distances_mm(rig, one, other):
    """For each frame, of the vertex that is farthest."""
    parts = (slice(first, first + 100) for first in range(0, len(one), 100))
    gaps = (rig.evaluate(one[part]) - rig.evaluate(other[part]) for part in parts)
    return 10 * np.concatenate([np.linalg.norm(gap, axis=2).max(axis=1) for gap in gaps])


def key_count(curves):
    return sum(len(curve.frames) for curve in curves)


def flickers(weights, active=1e-3):
    """How often a controller is on for a single frame."""
    is_on = weights > active
    return int((is_on[1:-1] & ~is_on[:-2] & ~is_on[2:]).sum())
