"""Deformers: blend shapes, linear skinning and clusters."""

import bisect

import numpy as np
from scipy import sparse

from ..attributes import Attribute as A
from ..attributes import index_of
from ..geometry import vertices_in
from ..nodetypes import node_type
from .transforms import moved

node_type(
    "groupParts",
    A("inputGeometry", "ig", "data"),
    A("inputComponents", "ic", "data"),
    A("outputGeometry", "og", "data", output=True),
    compute=lambda node, _: node.get("inputGeometry"),
)
node_type(
    "geometryFilter",
    A("input", "ip", multi=True, children=(A("inputGeometry", "ig", "data"),)),
    A("outputGeometry", "og", "data", multi=True, output=True),
    A("envelope", "en", "float", 1.0, keyable=True),
)


def incoming(node, path):
    return node.get(f"input[{index_of(path)}].inputGeometry")


def _deformer(offsets_of):
    """`offsets_of(node, index, points)` as a compute. Curves and surfaces have no geometry here."""

    def compute(node, path):
        geometry, envelope = incoming(node, path), node.get("envelope")
        if geometry is None or not envelope:
            return geometry
        return geometry.moved_to(
            geometry.points + envelope * offsets_of(node, index_of(path), geometry.points)
        )

    return compute


def _painted(node, path, count):
    if path not in node.memo:
        node.memo[path] = np.ones((count, 1)) if node.indices(path) else 1.0
        for vertex in node.indices(path):
            node.memo[path][vertex] = node.get(f"{path}[{vertex}]")
    return node.memo[path]


def _target_offsets(node, item, base):
    """The vertices that an item moves, and by how much."""
    if node.source(f"{item}.inputGeomTarget"):
        return slice(None), node.get(f"{item}.inputGeomTarget").points - base
    if item not in node.memo:
        stored = np.reshape(node.get(f"{item}.inputPointsTarget") or [], (-1, 4))[:, :3]
        vertices = vertices_in(node.get(f"{item}.inputComponentsTarget")) if len(stored) else []
        node.memo[item] = np.array(vertices, dtype=int), stored
    return node.memo[item]


def _blend_shape(node, geometry, base):
    target, total = f"inputTarget[{geometry}]", np.zeros(base.shape)
    for index in node.indices(f"{target}.inputTargetGroup"):
        if not (weight := node.get(f"weight[{index}]")):
            continue
        group = f"{target}.inputTargetGroup[{index}]"
        items = sorted({5000, *node.indices(f"{group}.inputTargetItem")})
        if len(items) < 2:
            continue
        # Between the neighbouring items, and past the outer ones along the same line.
        place = 5000 + 1000 * weight
        upper = min(max(bisect.bisect_left(items, place), 1), len(items) - 1)
        share = (place - items[upper - 1]) / (items[upper] - items[upper - 1])
        for item, amount in ((items[upper - 1], 1 - share), (items[upper], share)):
            if item != 5000 and amount:
                vertices, offsets = _target_offsets(node, f"{group}.inputTargetItem[{item}]", base)
                paint = _painted(node, f"{group}.targetWeights", len(base))
                total[vertices] += amount * (paint if np.isscalar(paint) else paint[vertices]) * offsets
    return _painted(node, f"{target}.baseWeights", len(base)) * total


def _skin_weights(node, joints, count):
    """Each vertex's weights are normalised, as they are when painted."""
    if "weights" not in node.memo:
        column = {joint: index for index, joint in enumerate(joints)}
        cells = [
            (v, j) for v in range(count) for j in node.indices(f"weightList[{v}].weights") if j in column
        ]
        values = [node.get(f"weightList[{v}].weights[{j}]") for v, j in cells]
        places = [v for v, _ in cells], [column[j] for _, j in cells]
        weights = sparse.csr_matrix((values, places), shape=(count, len(joints)))
        node.memo["weights"] = sparse.diags(1 / np.maximum(weights.sum(axis=1).A1, 1e-12)) @ weights
    return node.memo["weights"]


def _skin(node, _, points):
    joints, bound = node.indices("matrix"), node.get("geomMatrix")
    before, after = (
        np.array([node.get(f"{name}[{j}]") for j in joints]) for name in ("bindPreMatrix", "matrix")
    )
    motions = (bound @ before @ after @ np.linalg.inv(bound) - np.eye(4))[:, :, :3]
    blended = (_skin_weights(node, joints, len(points)) @ motions.reshape(-1, 12)).reshape(-1, 4, 3)
    return np.einsum("vi,vij->vj", points, blended[:, :3]) + blended[:, 3]


def _members(node, index, count):
    """In older files, the groupParts before a deformer names the vertices that it moves."""
    parts, _ = node.source(f"input[{index}].inputGeometry")
    components = parts.get("inputComponents") if parts.is_a("groupParts") else None
    if not components or "*" in components[0]:
        return 1.0
    return np.isin(np.arange(count), vertices_in(components))[:, None]


def _cluster(node, index, points):
    """A relative cluster follows only its handle's own matrix, and not the handle's parents."""
    handle, bound = node.source("matrix"), node.get(f"geomMatrix[{index}]")
    matrix = handle[0].get("matrix") if node.get("relative") and handle else node.get("matrix")
    motion = bound @ node.get("bindPreMatrix") @ matrix @ np.linalg.inv(bound)
    weights = _painted(node, f"weightList[{index}].weights", len(points)) * _members(node, index, len(points))
    return weights * (moved(points, motion) - points)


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
node_type("tweak", base="geometryFilter", compute=incoming)
node_type(
    "blendShape",
    A("weight", "w", "float", multi=True, keyable=True),
    A("inputTarget", "it", multi=True, children=_TARGET),
    base="geometryFilter",
    compute=_deformer(_blend_shape),
)
node_type(
    "skinCluster",
    A("matrix", "ma", "matrix", multi=True),
    A("bindPreMatrix", "pm", "matrix", multi=True),
    A("geomMatrix", "gm", "matrix"),
    A("weightList", "wl", multi=True, children=(A("weights", "w", multi=True),)),
    base="geometryFilter",
    compute=_deformer(_skin),
)
node_type(
    "cluster",
    A("matrix", "ma", "matrix"),
    A("bindPreMatrix", "pm", "matrix"),
    A("geomMatrix", "gm", "matrix", multi=True),
    A("relative", "rel", "bool", False),
    A("weightList", "wl", multi=True, children=(A("weights", "w", "float", 1.0, multi=True),)),
    base="geometryFilter",
    compute=_deformer(_cluster),
)
node_type("clusterHandle", base="shape")
