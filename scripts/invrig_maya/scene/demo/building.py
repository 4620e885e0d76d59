"""Building meshes, deformers and controls. Values are in cm and radians, whatever the scene's units."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from maya import cmds as typed_cmds
from maya.api import OpenMaya as om

from ..channels import Channel
from ..nodes import Node
from ..plugs import TIME_CURVES

cmds: Any = typed_cmds  # the stubs take few of the forms that building needs


def create(node_type: str, name: str, parent: Node | None = None, **values: float) -> Node:
    place = {} if parent is None else {"parent": parent.name}
    node = Node.named(cmds.createNode(node_type, name=name, skipSelect=True, **place))
    for attribute, value in values.items():
        set_value(Channel(node, attribute), value)
    return node


def set_value(channel: Channel, value: float) -> None:
    cmds.setAttr(channel.name, float(value) / channel.unit)


def connect(source: Channel, target: Channel) -> None:
    cmds.connectAttr(source.name, target.name)


def add_mesh(transform: Node, points: np.ndarray, triangles: np.ndarray) -> Node:
    """Returns the shape."""
    vertices = [om.MPoint(*point) for point in points.tolist()]
    sizes, corners = [3] * len(triangles), triangles.ravel().tolist()
    shape = Node(om.MFnMesh().create(vertices, sizes, corners, parent=transform.m_object))
    cmds.rename(shape.name, f"{transform.name.rpartition('|')[2]}Shape")
    cmds.sets(shape.name, edit=True, forceElement="initialShadingGroup")
    return shape


def add_blend_shape(mesh: Node, name: str, live_targets: Sequence[Node] = ()) -> Node:
    return Node.named(cmds.blendShape(*(each.name for each in live_targets), mesh.name, name=name)[0])


def add_target(blend_shape: Node, index: int, name: str, deltas: Mapping[float, np.ndarray]) -> Channel:
    """A target with offsets (vertices, 3) at each of some weights. Returns its weight."""
    for position, delta in deltas.items():
        item = f"inputTarget[0].inputTargetGroup[{index}].inputTargetItem[{round(5000 + 1000 * position)}]"
        moved = np.flatnonzero(delta.any(axis=1)).tolist() or [0]
        offsets, components = [(*each, 1.0) for each in delta[moved].tolist()], [f"vtx[{i}]" for i in moved]
        cmds.setAttr(
            blend_shape.path_to(f"{item}.inputPointsTarget"), len(moved), *offsets, type="pointArray"
        )
        cmds.setAttr(
            blend_shape.path_to(f"{item}.inputComponentsTarget"),
            len(moved),
            *components,
            type="componentList",
        )
    weight = blend_shape.path_to(f"weight[{index}]")
    cmds.setAttr(weight, 0.0)
    cmds.aliasAttr(name, weight)
    return Channel(blend_shape, f"weight[{index}]")


def add_product(name: str, count: int, target: Channel) -> list[Channel]:
    """A combinationShape that drives `target`. Returns its inputs."""
    node = create("combinationShape", name)
    for index in range(count):
        cmds.setAttr(node.path_to(f"inputWeight[{index}]"), 0.0)
    connect(Channel(node, "outputWeight"), target)
    return [Channel(node, f"inputWeight[{index}]") for index in range(count)]


def add_slider(name: str, board: Node, x: float, y: float, low: float) -> Channel:
    """A locator that slides from `low` to 1 in y, and does nothing else."""
    seat = create("transform", f"{name}_seat", board, translateX=x, translateY=y)
    size = {f"scale{axis}": 0.4 for axis in "XYZ"}
    slider = create("transform", name, seat, minTransYLimit=low, maxTransYLimit=1, **size)
    create("locator", f"{name}Shape", slider)
    for end in ("min", "max"):
        cmds.setAttr(slider.path_to(f"{end}TransYLimitEnable"), True)
    for attribute in ("translateX", "translateZ", "rotateX", "rotateY", "rotateZ", *size):
        cmds.setAttr(slider.path_to(attribute), lock=True)
    return Channel(slider, "translateY")


def drive(channel: Channel, driver: Channel, pairs: Iterable[tuple[float, float]]) -> None:
    """Linear driven keys, as (the driver's value, the channel's)."""
    for x, y in pairs:
        cmds.setDrivenKeyframe(
            channel.name,
            currentDriver=driver.name,
            driverValue=x / driver.unit,
            value=y / channel.unit,
            inTangentType="linear",
            outTangentType="linear",
        )


def animate(channel: Channel, pairs: Iterable[tuple[int, float]]) -> None:
    """Linear keys, as (frame, value)."""
    for frame, value in pairs:
        cmds.setKeyframe(
            channel.name,
            time=frame,
            value=value / channel.unit,
            inTangentType="linear",
            outTangentType="linear",
        )


def bind(mesh: Node, name: str, weights: Mapping[Node, np.ndarray]) -> None:
    """Skin the mesh to joints, each with weights (vertices,)."""
    skin = cmds.skinCluster(*(joint.name for joint in weights), mesh.name, toSelectedBones=True, name=name)[0]
    for index, own in enumerate(weights.values()):
        for vertex, weight in enumerate(own.tolist()):
            cmds.setAttr(f"{skin}.weightList[{vertex}].weights[{index}]", weight)


def is_scene_empty() -> bool:
    """Whether it has nothing that the view or the playback range could have been set for."""
    return not cmds.ls(type=["mesh", "joint", "locator", *TIME_CURVES])


def present(node: Node, first: int, last: int) -> None:
    """Set the view and the playback range for it."""
    cmds.playbackOptions(minTime=first, maxTime=last)
    if not cmds.about(batch=True):
        cmds.viewFit(node.name)


def select(names: Sequence[str]) -> None:
    if names:
        cmds.select(*names, replace=True)
    else:
        cmds.select(clear=True)
