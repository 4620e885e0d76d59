"""Transforms and joints, with the matrix products of their docs. Matrices act on rows, as Maya's do."""

import math

import numpy as np

from ..attributes import Attribute as A
from ..attributes import vector
from ..nodetypes import node_type

ORDERS = ("xyz", "yzx", "zxy", "xzy", "yxz", "zyx")


def triple(node, path):
    return np.array([node.get(child) for child in node.child_paths(path)])


def turn(angles, order=0):
    """(3, 3) from Euler angles."""
    matrix = np.eye(3)
    for axis in map("xyz".index, ORDERS[order]):
        if angles[axis]:
            a, b, step = (axis + 1) % 3, (axis + 2) % 3, np.eye(3)
            step[a, a] = step[b, b] = math.cos(angles[axis])
            step[a, b], step[b, a] = math.sin(angles[axis]), -math.sin(angles[axis])
            matrix = matrix @ step
    return matrix


def angles_of(matrix, order=0):
    """The inverse of `turn`."""
    i, j, k = map("xyz".index, ORDERS[order])
    sign, angles = (1 if (j - i) % 3 == 1 else -1), np.zeros(3)
    angles[i] = math.atan2(sign * matrix[j, k], matrix[k, k])
    angles[j] = math.atan2(-sign * matrix[i, k], math.hypot(matrix[i, i], matrix[i, j]))
    angles[k] = math.atan2(sign * matrix[i, j], matrix[i, i])
    return angles


def rotation_of(matrix):
    u, _, vt = np.linalg.svd(matrix[:3, :3] / np.maximum(scale_of(matrix), 1e-12)[:, None])
    return (u * [1, 1, np.linalg.det(u @ vt)]) @ vt


def scale_of(matrix):
    return np.linalg.norm(matrix[:3, :3], axis=1)


def moved(point, matrix):
    return point @ matrix[:3, :3] + matrix[3, :3]


def _local_matrix(node):
    matrix, scale, shift = np.eye(4), triple(node, "scale"), triple(node, "translate")
    rotation = turn(triple(node, "rotateAxis")) @ turn(triple(node, "rotate"), node.get("rotateOrder"))
    if node.is_a("joint"):
        rotation = rotation @ turn(triple(node, "jointOrient"))
        if node.get("segmentScaleCompensate"):
            rotation = rotation / triple(node, "inverseScale")
    else:
        scaling, turning = triple(node, "scalePivot"), triple(node, "rotatePivot")
        scaled = scaling - scaling * scale + triple(node, "scalePivotTranslate")
        shift = shift + (scaled - turning) @ rotation + turning + triple(node, "rotatePivotTranslate")
    matrix[:3, :3], matrix[3, :3] = scale[:, None] * rotation, shift
    return matrix


def dag_matrix(node, path):
    if "nverse" in path:
        return np.linalg.pinv(node.get(path.replace("inverseM", "m").replace("Inverse", "")))
    is_transform = node.is_a("transform")
    if path == "matrix":
        return _local_matrix(node) if is_transform else np.eye(4)
    if path.startswith("worldMatrix"):
        return node.get("matrix") @ node.get("parentMatrix[0]")
    offset = node.get("offsetParentMatrix") if is_transform else np.eye(4)
    inherits = node.parent and (not is_transform or node.get("inheritsTransform"))
    return offset @ node.parent.get("worldMatrix[0]") if inherits else offset


def _limits():
    kinds = (("Trans", "doubleLinear", 1), ("Rot", "doubleAngle", math.pi / 4), ("Scale", "double", 1))
    for stem, kind, size in kinds:
        for end, sign in (("min", -1.0), ("max", 1.0)):
            letter, prefix = stem[0].lower(), ("m" if end == "min" else "x") + stem[0].lower()
            values = (A(f"{end}{stem}{a}Limit", f"{prefix}{a.lower()}l", kind, sign * size) for a in "XYZ")
            switches = (
                A(f"{end}{stem}{a}LimitEnable", f"{prefix}{a.lower()}e", "bool", False) for a in "XYZ"
            )
            yield A(f"{end}{stem}Limit", f"m{end[-1]}{letter}l", children=tuple(values))
            yield A(f"{end}{stem}LimitEnable", f"{prefix}le", children=tuple(switches))


node_type(
    "dagNode",
    A("matrix", "m", "matrix", output=True),
    A("inverseMatrix", "im", "matrix", output=True),
    A("worldMatrix", "wm", "matrix", multi=True, output=True),
    A("worldInverseMatrix", "wim", "matrix", multi=True, output=True),
    A("parentMatrix", "pm", "matrix", multi=True, output=True),
    A("parentInverseMatrix", "pim", "matrix", multi=True, output=True),
    A("visibility", "v", "bool", True, keyable=True),
    A("intermediateObject", "io", "bool", False),
    compute=dag_matrix,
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
    vector("scalePivotTranslate", "spt", "doubleLinear"),
    A("rotateOrder", "ro", "enum", 0),
    A("inheritsTransform", "it", "bool", True),
    A("offsetParentMatrix", "opm", "matrix"),
    *_limits(),
    base="dagNode",
)
node_type(
    "joint",
    vector("jointOrient", "jo", "doubleAngle"),
    vector("inverseScale", "is", default=1.0),
    A("segmentScaleCompensate", "ssc", "bool", True),
    base="transform",
)
node_type("shape", base="dagNode")


def _locator(node, path):
    if not path.startswith("worldPosition"):
        return dag_matrix(node, path)
    return moved(triple(node, "localPosition"), node.get("worldMatrix[0]"))["XYZ".index(path[-1])]


_WORLD_POSITION = vector("worldPosition", "wp", "doubleLinear", output=True)
_WORLD_POSITION.multi = True
node_type(
    "locator", vector("localPosition", "lp", "doubleLinear"), _WORLD_POSITION, base="shape", compute=_locator
)
