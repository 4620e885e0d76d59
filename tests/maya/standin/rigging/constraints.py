"""Constraints. Each reads its targets' channels and parent matrices, and gives the channels of its object."""

import numpy as np

from ..attributes import Attribute as A
from ..attributes import vector
from ..nodetypes import node_type
from .transforms import angles_of, dag_matrix, moved, rotation_of, scale_of, triple, turn


def _blended(node, of_target):
    """The weighted mean over the targets; None if they all weigh nothing."""
    targets = [f"target[{index}].target" for index in node.indices("target")]
    weights = [node.get(f"{target}Weight") for target in targets]
    parts = [weight * of_target(node, target) for target, weight in zip(targets, weights) if weight]
    return sum(parts) / sum(weights) if parts else None


def _own_turn(node, target):
    rotation = turn(triple(node, f"{target}Rotate"), node.get(f"{target}RotateOrder"))
    return rotation @ turn(triple(node, f"{target}JointOrient"))


def _position(node, target):
    offset = (triple(node, f"{target}OffsetTranslate") * triple(node, f"{target}Scale")) @ _own_turn(
        node, target
    )
    pivot = sum(triple(node, target + part) for part in ("Translate", "RotatePivot", "RotateTranslate"))
    return moved(pivot + offset, node.get(f"{target}ParentMatrix"))


def _orientation(node, target):
    parent = rotation_of(node.get(f"{target}ParentMatrix"))
    return turn(triple(node, f"{target}OffsetRotate"), node.get("constraintRotateOrder")) @ (
        _own_turn(node, target) @ parent
    )


def _pivot(node):
    return triple(node, "constraintRotatePivot") + triple(node, "constraintRotateTranslate")


def _translate(node):
    world = _blended(node, _position)
    if world is None:
        return triple(node, "restTranslate")
    offset = triple(node, "offset") if node.is_a("pointConstraint") else 0
    return moved(world, node.get("constraintParentInverseMatrix")) - _pivot(node) + offset


def _frame(along, up):
    along = along / max(np.linalg.norm(along), 1e-12)
    side = np.cross(along, up)
    side = side if np.linalg.norm(side) > 1e-9 else np.cross(along, np.eye(3)[np.abs(along).argmin()])
    side = side / max(np.linalg.norm(side), 1e-12)
    return np.array([along, np.cross(side, along), side])


def _aimed(node):
    target = _blended(node, _position)
    if target is None:
        return None
    parent = np.linalg.pinv(node.get("constraintParentInverseMatrix"))
    origin = moved(triple(node, "constraintTranslate") + _pivot(node), parent)
    matrix, given = node.get("worldUpMatrix"), triple(node, "worldUpVector")
    own_up = triple(node, "upVector")
    ups = ([0, 1, 0], matrix[3, :3] - origin, given @ matrix[:3, :3], given, own_up @ parent[:3, :3])
    return _frame(triple(node, "aimVector"), own_up).T @ _frame(target - origin, ups[node.get("worldUpType")])


def _rotate(node):
    world = _aimed(node) if node.is_a("aimConstraint") else _blended(node, _orientation)
    if world is None:
        return triple(node, "restRotate")
    order = node.get("constraintRotateOrder")
    offset = np.eye(3) if node.is_a("parentConstraint") else turn(triple(node, "offset"), order)
    local = offset @ rotation_of(world) @ rotation_of(node.get("constraintParentInverseMatrix"))
    return angles_of(local @ turn(triple(node, "constraintJointOrient")).T, order)


def _scale(node):
    world = _blended(node, lambda n, t: triple(n, f"{t}Scale") * scale_of(n.get(f"{t}ParentMatrix")))
    parent = scale_of(node.get("constraintParentInverseMatrix"))
    return np.ones(3) if world is None else world * parent * triple(node, "offset")


def _compute(node, path):
    if not path.startswith("constraint"):
        return dag_matrix(node, path)
    outputs = {"constraintTranslate": _translate, "constraintRotate": _rotate, "constraintScale": _scale}
    return node.once(path[:-1], outputs[path[:-1]])["XYZ".index(path[-1])]


def _direction(name, short, axis):
    attribute = vector(name, short)
    attribute.children[axis].default = 1.0
    return attribute


_TARGET = (
    vector("targetTranslate", "tt", "doubleLinear"),
    vector("targetRotatePivot", "trp", "doubleLinear"),
    vector("targetRotateTranslate", "trt", "doubleLinear"),
    vector("targetRotate", "tr", "doubleAngle"),
    vector("targetJointOrient", "tjo", "doubleAngle"),
    vector("targetScale", "ts", default=1.0),
    vector("targetOffsetTranslate", "tot", "doubleLinear"),
    vector("targetOffsetRotate", "tor", "doubleAngle"),
    A("targetRotateOrder", "tro", "enum", 0),
    A("targetParentMatrix", "tpm", "matrix"),
    A("targetWeight", "tw", default=1.0),
)
node_type(
    "constraint",
    A("target", "tg", multi=True, children=_TARGET),
    A("constraintParentInverseMatrix", "cpim", "matrix"),
    A("constraintRotateOrder", "cro", "enum", 0),
    vector("constraintRotatePivot", "crp", "doubleLinear"),
    vector("constraintRotateTranslate", "crt", "doubleLinear"),
    vector("constraintJointOrient", "cjo", "doubleAngle"),
    vector("restTranslate", "rst", "doubleLinear"),
    vector("restRotate", "rsrr", "doubleAngle"),
    base="transform",
    compute=_compute,
)
_TRANSLATE = vector("constraintTranslate", "ct", "doubleLinear", output=True)
_ROTATE = vector("constraintRotate", "cr", "doubleAngle", output=True)
_TURN_OFFSET = vector("offset", "o", "doubleAngle")
node_type("pointConstraint", _TRANSLATE, vector("offset", "o", "doubleLinear"), base="constraint")
node_type("orientConstraint", _ROTATE, _TURN_OFFSET, base="constraint")
node_type("parentConstraint", _TRANSLATE, _ROTATE, base="constraint")
node_type(
    "scaleConstraint",
    vector("constraintScale", "cs", output=True),
    vector("offset", "o", default=1.0),
    base="constraint",
)
node_type(
    "aimConstraint",
    _ROTATE,
    _TURN_OFFSET,
    vector("constraintTranslate", "ct", "doubleLinear"),
    _direction("aimVector", "a", 0),
    _direction("upVector", "u", 1),
    _direction("worldUpVector", "wu", 1),
    A("worldUpMatrix", "wum", "matrix"),
    A("worldUpType", "wut", "enum", 3),
    base="constraint",
)
