"""Polygon meshes and their evaluated points."""

from __future__ import annotations

import numpy as np
from maya import cmds
from maya.api import OpenMaya as om

from invrig_core.errors import InvRigError

from .nodes import Node, selected_names


def find_mesh(name: str | None) -> Node:
    """The shape that `name` means: itself, a transform's, or a component's. None means the selection."""
    if name is None:
        selected = {find_mesh(each) for each in selected_names()}
        if len(selected) != 1:
            raise InvRigError(f"select the face's mesh and nothing else; {len(selected)} meshes are selected")
        return selected.pop()
    node = Node.named(name)
    if node.type == "mesh":
        return node
    shapes = []
    if node.m_object.hasFn(om.MFn.kDagNode):
        children = cmds.listRelatives(node.name, shapes=True, noIntermediate=True, fullPath=True) or []
        shapes = [shape for shape in map(Node.named, children) if shape.type == "mesh"]
    if len(shapes) > 1:
        raise InvRigError(f"{node.name}: it has {len(shapes)} meshes; name one, like {shapes[0].name}")
    if not shapes:
        raise InvRigError(f"{node.name}: it is not a polygon mesh", "no_mesh")
    return shapes[0]


def label_of(mesh: Node) -> str:
    """The name that an artist knows a mesh by: its transform's, unless that has several."""
    if not mesh.exists:
        return mesh.name
    parent = cmds.listRelatives(mesh.name, parent=True, path=True)[0]
    siblings = cmds.listRelatives(parent, shapes=True, noIntermediate=True, path=True) or []
    return parent if siblings == [mesh.name] else mesh.name


def points_of(mesh: Node) -> np.ndarray:
    """Points (vertices, 3) in cm, in the mesh's own space, after all its deformers."""
    return np.array(_function_set(mesh).getPoints(om.MSpace.kObject), dtype=float).reshape(-1, 4)[:, :3]


def vertex_count(mesh: Node) -> int:
    return _function_set(mesh).numVertices


def triangles_of(mesh: Node) -> np.ndarray:
    return np.array(_function_set(mesh).getTriangles()[1], dtype=np.int32).reshape(-1, 3)


def _function_set(mesh: Node) -> om.MFnMesh:
    """A new one for each read: one that is kept goes stale."""
    path = om.MDagPath.getAPathTo(mesh.m_object)
    try:
        return om.MFnMesh(path)
    except (RuntimeError, ValueError):
        raise InvRigError(f"{mesh.name}: the mesh is empty; is its cache file missing?") from None


def history_of(mesh: Node, node_type: str) -> list[Node]:
    """The nodes of a type that the mesh depends on, even through other meshes."""
    history = cmds.listHistory(mesh.name)
    names = cmds.ls(history, type=node_type) if isinstance(history, list) and history else []  # type: ignore[arg-type]
    return [Node.named(name) for name in names or []]


def transformed(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def fed_meshes() -> list[Node]:
    """The meshes on show whose points come from a deformer or a cache, and so may move."""
    meshes = map(Node.named, cmds.ls(type="mesh", long=True) or [])  # type: ignore[arg-type]
    return [
        each
        for each in meshes
        if each.plug("inMesh").isDestination and not each.plug("intermediateObject").asBool()
    ]
