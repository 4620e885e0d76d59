"""Transforms, meshes and deformers. Matrices act on rows, as Maya's do."""

import math
from typing import NamedTuple

import numpy as np

from .attributes import Attribute as A
from .attributes import index_of, vector
from .nodetypes import node_type

ORDERS = ("xyz", "yzx", "zxy", "xzy", "yxz", "zyx")


class Geometry(NamedTuple):
    points: np.ndarray
    faces: list

    def moved_to(self, points):
        return Geometry(np.asarray(points, dtype=np.float32), self.faces)


def _values(node, name):
    return np.array([node.get(name + axis) for axis in "XYZ"])


def _shift(offset):
    matrix = np.eye(4)
    matrix[3, :3] = offset
    return matrix


def _turn(angles, order="xyz"):
    matrix = np.eye(4)
    for axis in map("xyz".index, order):
        a, b, step = (axis + 1) % 3, (axis + 2) % 3, np.eye(4)
        step[a, a] = step[b, b] = math.cos(angles[axis])
        step[a, b], step[b, a] = math.sin(angles[axis]), -math.sin(angles[axis])
        matrix = matrix @ step
    return matrix


def _local_matrix(node):
    scale = np.diag([*_values(node, "scale"), 1])
    turn = _turn(_values(node, "rotateAxis")) @ _turn(
        _values(node, "rotate"), ORDERS[node.get("rotateOrder")]
    )
    if node.is_a("joint"):
        return scale @ turn @ _turn(_values(node, "jointOrient")) @ _shift(_values(node, "translate"))
    scaling, turning = _values(node, "scalePivot"), _values(node, "rotatePivot")
    last = turning + _values(node, "rotatePivotTranslate") + _values(node, "translate")
    return _shift(-scaling) @ scale @ _shift(scaling - turning) @ turn @ _shift(last)


def _matrix(node, path):
    if path == "matrix":
        return _local_matrix(node) if node.is_a("transform") else np.eye(4)
    own = node.get("matrix") @ node.get("offsetParentMatrix") if node.is_a("transform") else np.eye(4)
    return own @ node.parent.get("worldMatrix[0]") if node.parent else own


def _limits():
    for stem, kind, size in (
        ("Trans", "doubleLinear", 1),
        ("Rot", "doubleAngle", math.pi / 4),
        ("Scale", "double", 1),
    ):
        for axis in "XYZ":
            for end, sign in (("min", -1.0), ("max", 1.0)):
                yield A(f"{end}{stem}{axis}Limit", "", kind, sign * size)
                yield A(f"{end}{stem}{axis}LimitEnable", "", "bool", False)


node_type(
    "dagNode",
    A("matrix", "m", "matrix", output=True),
    A("worldMatrix", "wm", "matrix", multi=True, output=True),
    A("visibility", "v", "bool", True, keyable=True),
    A("intermediateObject", "io", "bool", False),
    compute=_matrix,
)
node_type(
    "transform",
    vector("translate", "t", "doubleLinear", keyable=True),
    vector("rotate", "r", "doubleAngle", keyable=True),
    vector("scale", "s", default=1.0, keyable=True),
    vector("rotateAxis", "ra", "doubleAngle"),
    vector("rotatePivot", "rp", "doubleLinear"),
    vector("rotatePivotTranslate", "rpt", "doubleLinear"),
    vector("scalePivot", "sp", "doubleLinear"),
    A("rotateOrder", "ro", "enum", 0),
    A("offsetParentMatrix", "opm", "matrix"),
    *_limits(),
    base="dagNode",
)
node_type("joint", vector("jointOrient", "jo", "doubleAngle"), base="transform")
node_type("shape", base="dagNode")
node_type("locator", vector("localPosition", "lp", "doubleLinear"), base="shape")


def _mesh(node, path):
    if not path.startswith(("outMesh", "worldMesh")):
        return _matrix(node, path)
    geometry = node.get("inMesh") or node.data.get("geometry")
    points = None if geometry is None else geometry.points.copy()
    for vertex, offset in node.data.get("tweaks", {}).items():
        points[int(vertex)] += offset
    return geometry and geometry.moved_to(points)


node_type(
    "mesh",
    A("inMesh", "i", "data"),
    A("outMesh", "o", "data", output=True),
    A("worldMesh", "w", "data", multi=True, output=True),
    base="shape",
    compute=_mesh,
)


def _cube(*_):
    points = [(x, y, z) for y, z in ((-1, 1), (1, 1), (1, -1), (-1, -1)) for x in (-1, 1)]
    faces = [[0, 1, 3, 2], [2, 3, 5, 4], [4, 5, 7, 6], [6, 7, 1, 0], [1, 7, 5, 3], [6, 0, 2, 4]]
    return Geometry(np.array(points, dtype=np.float32) / 2, faces)


def _sphere(*_):
    up, around = np.meshgrid(np.arange(1, 20) * np.pi / 20, np.arange(1, 21) * np.pi / 10, indexing="ij")
    rings = np.stack([np.sin(up) * np.cos(around), -np.cos(up), -np.sin(up) * np.sin(around)], axis=2)
    faces = [
        [r + i, r + (i + 1) % 20, r + 20 + (i + 1) % 20, r + 20 + i]
        for r in range(0, 360, 20)
        for i in range(20)
    ]
    faces += [[(i + 1) % 20, i, 380] for i in range(20)] + [
        [360 + i, 360 + (i + 1) % 20, 381] for i in range(20)
    ]
    return Geometry(np.vstack([rings.reshape(-1, 3), [(0, -1, 0), (0, 1, 0)]]).astype(np.float32), faces)


node_type("polyCube", A("output", "out", "data", output=True), compute=_cube)
node_type("polySphere", A("output", "out", "data", output=True), compute=_sphere)
node_type(
    "groupParts",
    A("inputGeometry", "ig", "data"),
    A("outputGeometry", "og", "data", output=True),
    compute=lambda node, _: node.get("inputGeometry"),
)
node_type(
    "geometryFilter",
    A("input", "ip", multi=True, children=(A("inputGeometry", "ig", "data"),)),
    A("outputGeometry", "og", "data", multi=True, output=True),
    A("envelope", "en", "float", 1.0, keyable=True),
)


def _incoming(node, path):
    return node.get(f"input[{index_of(path)}].inputGeometry")


def vertices_in(components):
    spans = (component.partition("[")[2][:-1].split(":") for component in components or ())
    return [vertex for span in spans for vertex in range(int(span[0]), int(span[-1]) + 1)]


def _painted(node, path, count):
    if path not in node.memo:
        node.memo[path] = np.ones((count, 1)) if node.indices(path) else 1.0
        for vertex in node.indices(path):
            node.memo[path][vertex] = node.get(f"{path}[{vertex}]")
    return node.memo[path]


def _target_offsets(node, item, base):
    if node.source(f"{item}.inputGeomTarget"):
        return node.get(f"{item}.inputGeomTarget").points - base
    if item not in node.memo:
        node.memo[item] = np.zeros(base.shape)
        if stored := node.get(f"{item}.inputPointsTarget"):
            node.memo[item][vertices_in(node.get(f"{item}.inputComponentsTarget"))] = np.array(stored)[:, :3]
    return node.memo[item]


def _blend_shape(node, path):
    geometry, target = _incoming(node, path), f"inputTarget[{index_of(path)}]"
    base, total = geometry.points, np.zeros(geometry.points.shape)
    for index in node.indices(f"{target}.inputTargetGroup"):
        group, weight = f"{target}.inputTargetGroup[{index}]", node.get(f"weight[{index}]")
        items = sorted({5000, *node.indices(f"{group}.inputTargetItem")}) if weight else ()
        if len(items) < 2:
            continue
        # Between the neighbouring items, and past the outer ones along the same line.
        place = 5000 + 1000 * weight
        upper = min(max(np.searchsorted(items, place), 1), len(items) - 1)
        share = (place - items[upper - 1]) / (items[upper] - items[upper - 1])
        for item, amount in ((items[upper - 1], 1 - share), (items[upper], share)):
            if item != 5000 and amount:
                offsets = _target_offsets(node, f"{group}.inputTargetItem[{item}]", base)
                total += amount * _painted(node, f"{group}.targetWeights", len(base)) * offsets
    return geometry.moved_to(
        base + node.get("envelope") * _painted(node, f"{target}.baseWeights", len(base)) * total
    )


def _skin(node, path):
    geometry, joints = _incoming(node, path), node.indices("matrix")
    if "weights" not in node.memo:
        rows = range(len(geometry.points))
        node.memo["weights"] = np.array(
            [[node.get(f"weightList[{v}].weights[{j}]") for j in joints] for v in rows]
        )
    bound, points = node.get("geomMatrix"), np.c_[geometry.points, np.ones(len(geometry.points))]
    motions = [
        bound @ node.get(f"bindPreMatrix[{j}]") @ node.get(f"matrix[{j}]") @ np.linalg.inv(bound)
        for j in joints
    ]
    skinned = sum(
        weights[:, None] * (points @ motion) for weights, motion in zip(node.memo["weights"].T, motions)
    )
    return geometry.moved_to((points + node.get("envelope") * (skinned - points))[:, :3])


def _not_modelled(node, _):
    raise NotImplementedError(f"the stand-in cannot evaluate a {node.type.name}")


_ITEM = (
    A("inputGeomTarget", "igt", "data"),
    A("inputPointsTarget", "ipt", "data"),
    A("inputComponentsTarget", "ict", "data"),
)
_GROUP = (
    A("inputTargetItem", "iti", multi=True, children=_ITEM),
    A("targetWeights", "tw", "float", 1.0, multi=True),
)
_TARGET = (
    A("inputTargetGroup", "itg", multi=True, children=_GROUP),
    A("baseWeights", "bw", "float", 1.0, multi=True),
)
node_type("tweak", base="geometryFilter", compute=_incoming)
node_type("nonLinear", base="geometryFilter", compute=_not_modelled)
node_type(
    "blendShape",
    A("weight", "w", "float", multi=True, keyable=True),
    A("inputTarget", "it", multi=True, children=_TARGET),
    base="geometryFilter",
    compute=_blend_shape,
)
node_type(
    "skinCluster",
    A("matrix", "ma", "matrix", multi=True),
    A("bindPreMatrix", "pm", "matrix", multi=True),
    A("geomMatrix", "gm", "matrix"),
    A("weightList", "wl", multi=True, children=(A("weights", "w", multi=True),)),
    base="geometryFilter",
    compute=_skin,
)
