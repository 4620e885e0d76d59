"""Scenes for tests, built with calls that real Maya has too. Import `host` first."""

from dataclasses import dataclass, field

import numpy as np
from maya import cmds
from maya.api import OpenMaya as om

from invrig_core import Rig


def make_mesh(name, points, triangles, parent=None):
    """A mesh with `points` in cm; returns its transform."""
    transform = cmds.createNode(
        "transform", name=name, skipSelect=True, **({"parent": parent} if parent else {})
    )
    shape = om.MFnMesh().create(
        [om.MPoint(*point) for point in np.asarray(points).tolist()],
        [3] * len(triangles),
        np.ravel(triangles).tolist(),
        parent=om.MSelectionList().add(transform).getDependNode(0),
    )
    cmds.rename(om.MDagPath.getAPathTo(shape).fullPathName(), f"{name}Shape")
    return transform


def points(mesh, world=False):
    """The evaluated points of a transform's mesh, in cm."""
    shape = cmds.listRelatives(mesh, shapes=True, noIntermediate=True, fullPath=True)[0]
    path = om.MSelectionList().add(shape).getDagPath(0)
    return np.array(om.MFnMesh(path).getPoints(om.MSpace.kWorld if world else om.MSpace.kObject))[:, :3]


def add_target(node, index, delta, alias=None, position=1.0, geometry=0):
    """A stored target, or with a `position` an in-between, from offsets (vertices, 3). Returns its weight."""
    group = f"{node}.inputTarget[{geometry}].inputTargetGroup[{index}]"
    item = f"{group}.inputTargetItem[{round(5000 + 1000 * position)}]"
    moved = np.flatnonzero(np.abs(delta).sum(axis=1)).tolist() or [0]
    offsets = [(*offset, 1.0) for offset in np.asarray(delta)[moved].tolist()]
    cmds.setAttr(f"{item}.inputPointsTarget", len(moved), *offsets, type="pointArray")
    cmds.setAttr(
        f"{item}.inputComponentsTarget", len(moved), *(f"vtx[{v}]" for v in moved), type="componentList"
    )
    if alias:
        cmds.setAttr(f"{node}.weight[{index}]", 0.0)
        cmds.aliasAttr(alias, f"{node}.weight[{index}]")
    return f"{node}.weight[{index}]"


def drive(plug, driver, pairs, tangent="linear"):
    """Driven keys, as (driver's value, plug's value)."""
    for x, y in pairs:
        cmds.setDrivenKeyframe(
            plug, currentDriver=driver, driverValue=x, value=y, inTangentType=tangent, outTangentType=tangent
        )


def animate(plug, pairs, **flags):
    """Linear keys, as (frame, value)."""
    for frame, value in pairs:
        cmds.setKeyframe(
            plug, time=frame, value=float(value), inTangentType="linear", outTangentType="linear", **flags
        )


def build_locators(tracks, names, group="markers", first=1):
    """A group with a keyed locator for each point of `tracks` (frames, points, 3), hidden where it is NaN."""
    group = cmds.createNode("transform", name=group, skipSelect=True)
    for name, track in zip(names, np.swapaxes(tracks, 0, 1)):
        node = cmds.createNode("transform", name=name, parent=group, skipSelect=True)
        cmds.createNode("locator", name=f"{name}Shape", parent=node, skipSelect=True)
        seen = np.isfinite(track).all(axis=1)
        for axis, values in zip("XYZ", np.where(seen[:, None], track, 99).T):
            animate(f"{node}.translate{axis}", enumerate(values, first))
        if not seen.all():
            animate(f"{node}.visibility", enumerate(seen, first))
    return group


def add_slider(node, name, low=0.0, high=1.0, **flags):
    limits = {key: value for key, value in (("minValue", low), ("maxValue", high)) if value is not None}
    cmds.addAttr(node, longName=name, attributeType="double", keyable=True, **limits, **flags)
    return f"{node}.{name}"


def combine(target, drivers, combination="product"):
    node = cmds.createNode("combinationShape", skipSelect=True)
    cmds.setAttr(f"{node}.combinationMethod", ["product", "minimum"].index(combination))
    for index, driver in enumerate(drivers):
        cmds.connectAttr(driver, f"{node}.inputWeight[{index}]")
    cmds.connectAttr(f"{node}.outputWeight", target)


@dataclass
class Face:
    """A Rig as a scene. `plugs`, `scales` and `names` are by the Rig's controller names.

    A controller's weight times its scale is its plug's value. `names` are what InvRig should call them.
    """

    rig: Rig
    mesh: str
    blend_shape: str
    plugs: dict = field(default_factory=dict)
    scales: dict = field(default_factory=dict)
    names: dict = field(default_factory=dict)

    def columns(self, controllers):
        """Where each controller of the Rig is among `controllers`, which were read from the scene."""
        return [list(controllers).index(self.names[name]) for name in self.rig.controllers]

    def weights_at(self, frame):
        """What the scene's animation gives, in the Rig's order."""
        values = [
            cmds.getAttr(self.plugs[name], time=frame) / self.scales[name] for name in self.rig.controllers
        ]
        return np.maximum(values, 0)


def build_face(rig, name="face", two_sided=(), sliders=(), parent=None):
    """A mesh with a blendShape whose correctives are driven by combinationShape nodes.

    Each pair of names in `two_sided` gets a control `<first>_ctrl` whose translateY runs from -1 to 1.
    Each of `sliders` gets a 0..10 attribute on the mesh's `<name>_ctrl`. Other controllers are plain weights.
    """
    mesh = make_mesh(name, rig.neutral, rig.triangles, parent)
    face = Face(rig, mesh, cmds.blendShape(mesh, name=f"{name}_shapes")[0])
    weights = [_add_controller(face, index) for index in range(len(rig.controllers))]
    correctives = [shape for shape in rig.shapes if len(shape.controllers) > 1]
    for index, shape in enumerate(correctives, len(weights)):
        assert all(driver.knots == (0, 1) for driver in shape.drivers)
        delta = np.zeros_like(rig.neutral)
        delta[shape.vertices] = shape.offsets
        target = add_target(face.blend_shape, index, delta, f"corrective{index}")
        combine(target, [weights[each] for each in shape.controllers], shape.combination)
    for upper, lower in two_sided:
        control = cmds.createNode("transform", name=f"{upper}_ctrl", skipSelect=True)
        for each, end, scale in ((upper, "max", 1.0), (lower, "min", -1.0)):
            cmds.setAttr(f"{control}.{end}TransYLimit", scale)
            cmds.setAttr(f"{control}.{end}TransYLimitEnable", True)
            _reroute(
                face, each, f"{control}.translateY", scale, f"{control}.translateY{'+' if scale > 0 else '-'}"
            )
    board = cmds.createNode("transform", name=f"{name}_ctrl", skipSelect=True) if sliders else None
    for each in sliders:
        _reroute(face, each, add_slider(board, each, 0.0, 10.0), 10.0, each)
    return face


def _add_controller(face, index):
    rig, name = face.rig, face.rig.controllers[index]
    own = [shape for shape in rig.shapes if shape.controllers == (index,)]
    for position in sorted({1.0, *(knot for shape in own for knot in shape.drivers[0].knots[1:])}):
        delta = np.zeros_like(rig.neutral)
        for shape in own:
            delta[shape.vertices] += shape.activation(np.full(len(rig.controllers), position)) * shape.offsets
        weight = add_target(face.blend_shape, index, delta, name if position == 1 else None, position)
    face.plugs[name], face.scales[name], face.names[name] = f"{face.blend_shape}.{name}", 1.0, name
    return weight


def _reroute(face, controller, plug, scale, name):
    drive(face.plugs[controller], plug, [(0.0, 0.0), (scale, 1.0)])
    face.plugs[controller], face.scales[controller], face.names[controller] = plug, scale, name


def build_scan(meshes, triangles, frames=None, name="scan"):
    """A mesh that takes the shape of each of `meshes` (frames, vertices, 3) at its frame, as a cache does."""
    mesh = make_mesh(name, meshes[0], triangles)
    node = cmds.blendShape(mesh, name=f"{name}_cache")[0]
    for index, frame in enumerate(range(1, len(meshes) + 1) if frames is None else frames):
        weight = add_target(node, index, meshes[index] - meshes[0], f"sample{index}")
        animate(weight, [(int(frame) - 1, 0), (int(frame), 1), (int(frame) + 1, 0)])
    return mesh


def bind(mesh, weights_by_joint):
    """Skin `mesh` to joints, each with weights (vertices,)."""
    skin = cmds.skinCluster(*weights_by_joint, mesh, toSelectedBones=True)[0]
    for index, weights in enumerate(weights_by_joint.values()):
        for vertex, weight in enumerate(np.asarray(weights, dtype=float).tolist()):
            cmds.setAttr(f"{skin}.weightList[{vertex}].weights[{index}]", weight)
    return skin


def snapshot():
    """All that reading and solving must leave as it was."""
    plugs = [f"{node}.weight[{i}]" for node in cmds.ls(type="blendShape") for i in _indices(f"{node}.weight")]
    plugs += [f"{node}.envelope" for node in cmds.ls(type=["blendShape", "skinCluster"])]
    for node in cmds.ls(type="transform"):
        plugs += [
            f"{node}.{name}" for name in cmds.listAttr(node, keyable=True, scalar=True, multi=True) or []
        ]
    curves = cmds.ls(type=["animCurveTU", "animCurveTL", "animCurveTA"])
    return {
        "nodes": sorted(cmds.ls(long=True)),
        "values": {plug: round(cmds.getAttr(plug), 6) for plug in plugs},
        "locks": {plug for plug in plugs if cmds.getAttr(plug, lock=True)},
        "inputs": {plug: cmds.listConnections(plug, destination=False, plugs=True) for plug in plugs},
        "keys": {
            curve: cmds.keyframe(curve, query=True, timeChange=True, valueChange=True) for curve in curves
        },
        "time": cmds.currentTime(query=True),
        "selection": cmds.ls(selection=True),
        "auto key": cmds.autoKeyframe(query=True, state=True),
        "evaluation": cmds.evaluationManager(query=True, mode=True),
        "undo": [
            cmds.undoInfo(query=True, **{flag: True}) for flag in ("state", "undoName", "undoQueueEmpty")
        ],
    }


def _indices(plug):
    return cmds.getAttr(plug, multiIndices=True) or []
