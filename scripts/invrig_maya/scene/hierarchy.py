"""Parents, shapes and IK chains."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from maya import cmds
from maya.api import OpenMaya as om

from .nodes import Node


def parent_of(node: Node) -> Node | None:
    if not node.m_object.hasFn(om.MFn.kDagNode):
        return None
    parents = cmds.listRelatives(node.name, parent=True, fullPath=True)
    return Node.named(parents[0]) if parents else None


def lineage_of(node: Node) -> Iterator[Node]:
    """The node, and then its ancestors."""
    each: Node | None = node
    while each is not None:
        yield each
        each = parent_of(each)


def shapes_of(node: Node) -> list[Node]:
    names = cmds.listRelatives(node.name, shapes=True, noIntermediate=True, fullPath=True)
    return [Node.named(name) for name in names or []]


def is_shown(node: Node) -> bool:
    return all(each.choice("visibility") for each in lineage_of(node))


def ik_handles() -> dict[Node, Node]:
    """The handle of each joint that IK turns. No connection says so."""
    handles = {}
    for name in cmds.ls(type="ikHandle", long=True) or []:  # type: ignore[arg-type]
        joints: Any = cmds.ikHandle(name, query=True, jointList=True)
        handles.update({Node.named(joint): Node.named(name) for joint in joints or []})
    return handles
