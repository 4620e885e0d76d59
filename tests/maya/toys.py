"""A tiny face whose every shape is known, for tests of one kind of wiring at a time."""

import numpy as np
from maya import cmds

from . import builders

_SIDE = 6
_X, _Y = (grid.ravel() for grid in np.meshgrid(np.linspace(-5, 5, _SIDE), np.linspace(-5, 5, _SIDE)))
NEUTRAL = np.c_[_X, _Y + 12, 6 - (_X**2 + _Y**2) / 10]
_CORNERS = [row * _SIDE + column for row in range(_SIDE - 1) for column in range(_SIDE - 1)]
TRIANGLES = [face for v in _CORNERS for face in ([v, v + 1, v + _SIDE], [v + 1, v + _SIDE + 1, v + _SIDE])]
A, B, C, D, E = DELTAS = np.random.default_rng(0).normal(0, 0.3, (5, *NEUTRAL.shape))
TAKE = np.array([[0.2, 0, 0.9], [0.5, 0.25, 0], [1, 0.6, 0.3], [0, 1, 0.7]])
"""Weights of a, b and c at frames 1 to 4."""


def face(names="abc", name="face", node="shapes", parent=None):
    """A mesh whose weights `shapes.a`, `shapes.b`... add the deltas A, B..."""
    mesh = builders.make_mesh(name, NEUTRAL, TRIANGLES, parent)
    cmds.blendShape(mesh, name=node)
    for index, alias in enumerate(names):
        builders.add_target(node, index, DELTAS[index], alias)
    return mesh


def meshes(take=TAKE):
    return NEUTRAL + np.tensordot(take, DELTAS[: np.shape(take)[-1]], axes=1)


def scan(frames=None, take=TAKE):
    return builders.build_scan(meshes(take), TRIANGLES, frames)


def node(type_name, name=None, **flags):
    return cmds.createNode(type_name, skipSelect=True, **({"name": name} if name else {}), **flags)


def assert_model(rig, names, formula, mm=0.001):
    """The rig has these controllers, and its offsets from NEUTRAL are `formula(*weights)`."""
    assert sorted(rig.controllers) == sorted(names)
    rng = np.random.default_rng(5)
    for pose in rng.uniform(0, 1, (40, len(names))):
        pose[[pair[rng.integers(2)] for pair in rig.model.opposing]] = 0
        expected = NEUTRAL + formula(*(pose[rig.controllers.index(name)] for name in names))
        assert 10 * np.abs(rig.model.evaluate(pose) - expected).max() < mm
    assert rig.gap_mm < 2 * mm


def linear(a, b, c):
    return a * A + b * B + c * C


def animation(plugs=("shapes.a", "shapes.b", "shapes.c"), frames=(1, 2, 3, 4)):
    return np.array([[cmds.getAttr(plug, time=frame) for plug in plugs] for frame in frames])


def key_times(plug):
    return cmds.keyframe(plug, query=True, timeChange=True)


def assert_close(actual, expected, tolerance=1e-4):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
