"""The demo face with its jaw on a joint, under dual-quaternion skinning (Kavan et al., 2008), and lips that
press against the teeth. No sum of shapes is exactly that.
"""

import functools

import numpy as np
from scipy.spatial.transform import Rotation

from invrig_core import measure_rig
from invrig_core.demo import make_rig, make_take
from tests.core.rigs import pose as blended

FACE = make_rig()
NEUTRAL = FACE.neutral
CONTROLLERS = [*FACE.controllers, "jawSwing+", "jawSwing-"]
OPPOSING = [(len(CONTROLLERS) - 2, len(CONTROLLERS) - 1)]

_JAW = CONTROLLERS.index("jawOpen")
_PIVOT = np.array([0, -1.0, -2.0])
_ONLY_JAW = np.eye(len(FACE.controllers))[_JAW]
_REACH = np.linalg.norm(FACE.evaluate(_ONLY_JAW) - NEUTRAL, axis=1)
_SKIN = np.minimum(1.5 * _REACH / _REACH.max(), 1)[:, None]


def _shape_pose(pose):
    return pose[: len(FACE.controllers)] * (1 - _ONLY_JAW)


def weights(pose):
    return [shape.activation(_shape_pose(pose)) for shape in FACE.shapes]


def points(pose):
    offsets = blended(FACE, _shape_pose(pose)) - NEUTRAL
    offsets[:, 2] -= 0.3 * _SKIN[:, 0] * np.logaddexp(0, 4 * offsets[:, 0] ** 2 - 2) / 4
    x, y, z, w = Rotation.from_euler("xy", [0.4 * pose[_JAW], 0.2 * (pose[-2] - pose[-1])]).as_quat()
    turns = Rotation.from_quat(_SKIN * [x, y, z, w] + (1 - _SKIN) * [0, 0, 0, 1])
    return _PIVOT + turns.apply(NEUTRAL + offsets - _PIVOT)


def meshes(poses):
    return np.array([points(pose) for pose in poses])


def take(frames):
    swing = 0.8 * np.sin(np.linspace(0, 9, frames))
    return np.c_[make_take(FACE, frames), swing, -swing].clip(0, 1)


@functools.cache
def model():
    return measure_rig(CONTROLLERS, points, weights, OPPOSING, triangles=FACE.triangles)


class Counted:
    def __init__(self, function=points):
        self.function, self.reads = function, 0

    def __call__(self, pose):
        self.reads += 1
        return self.function(pose)
