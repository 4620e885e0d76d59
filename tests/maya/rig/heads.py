"""A small head on a neck, rigged in the ways that riggers do."""

import numpy as np
from maya import cmds

from invrig_maya import solve_and_key

from .. import builders, toys

_AROUND, _RINGS = 10, 12
_Y, _TURN = (
    grid.ravel() for grid in np.meshgrid(np.linspace(140, 173, _RINGS), np.arange(_AROUND), indexing="ij")
)
_RADIUS = np.maximum(9 * np.sqrt(np.maximum(1 - ((_Y - 162) / 12) ** 2, 0)), 4)
_ANGLE = 2 * np.pi * _TURN / _AROUND
POINTS = np.c_[_RADIUS * np.sin(_ANGLE), _Y, _RADIUS * np.cos(_ANGLE)]
TRIANGLES = [
    face
    for v in range(_AROUND * (_RINGS - 1))
    for w in [v - v % _AROUND + (v + 1) % _AROUND]
    for face in ([v, w, v + _AROUND], [w, w + _AROUND, v + _AROUND])
]


def near(place, radius):
    """Weights that fade from 1 to 0."""
    return np.clip(1.5 - 1.5 * np.linalg.norm(POINTS - place, axis=1) / radius, 0, 1)


ON_NECK = np.clip((151 - _Y) / 8, 0, 1)
ON_JAW = near([0, 155, 7], 8) * (1 - ON_NECK)
ON_BROW = near([3, 167, 7], 5)
SMILE = near([5, 158, 6], 6)[:, None] * [0.5, 0.8, -0.3]
BULGE = near([0, 155, 7], 6)[:, None] * [0.3, 0, 0.4]


def placed(type_name, name, place=(0, 0, 0), parent=None):
    """`place` is in the parent's space."""
    node = toys.node(type_name, name, **({"parent": parent} if parent else {}))
    cmds.setAttr(f"{node}.translate", *place)
    return node


def control(name, place=(0, 0, 0), parent=None, free=("translate", "rotate"), shape="nurbsCurve"):
    """A curve under an offset group. Channels that start with none of `free` are locked and hidden."""
    node = placed("transform", name, parent=placed("transform", f"{name}_offset", place, parent))
    if shape:
        toys.node(shape, f"{name}Shape", parent=node)
    for channel in (stem + axis for stem in ("translate", "rotate", "scale") for axis in "XYZ"):
        if not channel.startswith(free):
            cmds.setAttr(f"{node}.{channel}", lock=True, keyable=False)
    return node


def limit(node, channel, low, high):
    """`channel` is such as RotX or TransY."""
    for end, value in (("min", low), ("max", high)):
        cmds.setAttr(f"{node}.{end}{channel}Limit", value)
        cmds.setAttr(f"{node}.{end}{channel}LimitEnable", True)


def face(shapes=(), points=POINTS, triangles=TRIANGLES):
    builders.make_mesh("face", points, triangles)
    if shapes:
        cmds.blendShape("face", name="shapes")
    for index, (name, delta) in enumerate(dict(shapes).items()):
        builders.add_target("shapes", index, np.pad(delta, [(0, len(points) - len(delta)), (0, 0)]), name)


def skeleton(names=("neck", "head", "jaw")):
    neck = placed("joint", names[0], (0, 143, 0))
    placed("joint", names[2], (0, -1, 1), placed("joint", names[1], (0, 16, 0), neck))
    return dict(zip(names, (ON_NECK, 1 - ON_NECK - ON_JAW, ON_JAW)))


def rig_the_head(names=("neck_ctrl", "head_ctrl"), joints=("neck", "head")):
    control(names[1], (0, 16, 0), control(names[0], (0, 143, 0)), free=("translate", "rotate", "scale"))
    for name, joint in zip(names, joints):
        cmds.parentConstraint(name, joint)


def character(shapes=(), free=("rotateX",)):
    """neck_ctrl, head_ctrl and jaw_ctrl, each with its joint constrained to it."""
    face(shapes)
    builders.bind("face", skeleton())
    rig_the_head()
    cmds.parentConstraint(control("jaw_ctrl", (0, -1, 1), "head_ctrl", free), "jaw")


def world_points(mesh):
    """`mesh` may be a shape."""
    is_shape = cmds.nodeType(mesh) == "mesh"
    return builders.points(
        cmds.listRelatives(mesh, parent=True, fullPath=True)[0] if is_shape else mesh, True
    )


def scans_of(meshes, poses):
    """The world's points (frames, vertices, 3) of each mesh at poses, which are dicts of plugs' values."""
    scans = []
    for pose in poses:
        before = {plug: cmds.getAttr(plug) for plug in pose}
        for plug, value in pose.items():
            cmds.setAttr(plug, float(value))
        scans.append([world_points(mesh) for mesh in meshes])
        for plug, value in before.items():
            cmds.setAttr(plug, value)
    return dict(zip(meshes, map(np.array, zip(*scans))))


def played_miss_mm(scans):
    """The worst vertex when the scene is played."""
    worst = 0.0
    for frame in range(len(next(iter(scans.values())))):
        cmds.currentTime(frame + 1)
        misses = (
            np.linalg.norm(world_points(mesh) - own[frame], axis=1).max() for mesh, own in scans.items()
        )
        worst = max(worst, *misses)
    return 10 * worst


def reproduce(poses, mesh="face", **options):
    """Solve and key the rig's own poses. Returns the solution, and the worst vertex of the scene in mm."""
    scans = scans_of([mesh], poses)
    solution = solve_and_key(mesh, scans[mesh], lam=0, space="world", **options)
    return solution, played_miss_mm(scans)


def reasons(rig):
    return {name: reason.kind for name, reason in rig.left_out.items()}


def plugs(rig):
    return set(rig.ranges)
