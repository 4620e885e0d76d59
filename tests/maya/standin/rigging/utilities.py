"""Utility nodes that wire a rig's controls to its joints."""

import functools
import operator

import numpy as np

from ..attributes import Attribute as A
from ..attributes import vector
from ..nodetypes import node_type
from .transforms import angles_of, moved, rotation_of, scale_of, triple

for _verb, _operation in (("mult", operator.mul), ("add", operator.add)):
    for _name in (f"{_verb}DoubleLinear", f"{_verb}DL"):
        node_type(
            _name,
            A("input1", "i1", keyable=True),
            A("input2", "i2", keyable=True),
            A("output", "o", output=True),
            compute=lambda node, _, apply=_operation: apply(node.get("input1"), node.get("input2")),
        )


def _condition(node, path):
    tests = (operator.eq, operator.ne, operator.gt, operator.ge, operator.lt, operator.le)
    holds = tests[node.get("operation")](node.get("firstTerm"), node.get("secondTerm"))
    return node.get(f"colorIf{holds}{path[-1]}")


node_type(
    "condition",
    A("operation", "op", "enum", 0),
    A("firstTerm", "ft", "float", keyable=True),
    A("secondTerm", "st", "float", keyable=True),
    vector("colorIfTrue", "ct", "float", "RGB", keyable=True),
    vector("colorIfFalse", "cf", "float", "RGB", default=1.0, keyable=True),
    vector("outColor", "oc", "float", "RGB", output=True),
    compute=_condition,
)


def _plus_minus_average(node, path):
    array = f"input{path[6:8]}"
    child = "" if array == "input1D" else f".{array}{path[-1]}"
    first, *others = [node.get(f"{array}[{index}]{child}") for index in node.indices(array)] or [0.0]
    total = first + sum(others)
    return (first, total, first - sum(others), total / (len(others) + 1))[node.get("operation")]


def _array_of(attribute):
    attribute.multi = True
    return attribute


node_type(
    "plusMinusAverage",
    A("operation", "op", "enum", 1),
    A("input1D", "i1", "float", multi=True),
    _array_of(vector("input2D", "i2", "float", "xy")),
    _array_of(vector("input3D", "i3", "float", "xyz")),
    A("output1D", "o1", "float", output=True),
    vector("output2D", "o2", "float", "xy", output=True),
    vector("output3D", "o3", "float", "xyz", output=True),
    compute=_plus_minus_average,
)


def _share(value, low, high):
    return min(max((value - low) / (high - low), 0), 1) if high != low else 0.0


def _set_range(node, path):
    value, low, high, start, end = (
        node.get(name + path[-1]) for name in ("value", "oldMin", "oldMax", "min", "max")
    )
    return start + _share(value, low, high) * (end - start)


_RANGE = (("value", "v"), ("min", "n"), ("max", "m"), ("oldMin", "on"), ("oldMax", "om"))
node_type(
    "setRange",
    *(vector(name, short, "float", keyable=True) for name, short in _RANGE),
    vector("outValue", "o", "float", output=True),
    compute=_set_range,
)


def _remap(node, _):
    """Its ramp is taken as linear."""
    entries = [f"value[{index}].value_" for index in node.indices("value")]
    ramp = sorted((node.get(f"{e}Position"), node.get(f"{e}FloatValue")) for e in entries) or [(0, 0), (1, 1)]
    share = np.interp(_share(*map(node.get, ("inputValue", "inputMin", "inputMax"))), *zip(*ramp))
    return node.get("outputMin") + float(share) * (node.get("outputMax") - node.get("outputMin"))


_RAMP = (A("value_Position", "vlp", "float"), A("value_FloatValue", "vlfv", "float"))
node_type(
    "remapValue",
    A("inputValue", "i", "float", keyable=True),
    A("inputMin", "imn", "float"),
    A("inputMax", "imx", "float", 1.0),
    A("outputMin", "omn", "float"),
    A("outputMax", "omx", "float", 1.0),
    A("value", "vl", multi=True, children=_RAMP),
    A("outValue", "ov", "float", output=True),
    compute=_remap,
)


def _mixed(share, first, second):
    return (1 - share) * first + share * second


node_type(
    "blendColors",
    A("blender", "b", "float", 0.5, keyable=True),
    vector("color1", "c1", "float", "RGB", keyable=True),
    vector("color2", "c2", "float", "RGB", keyable=True),
    vector("output", "op", "float", "RGB", output=True),
    compute=lambda node, path: _mixed(*map(node.get, ("blender", f"color2{path[-1]}", f"color1{path[-1]}"))),
)
node_type(
    "blendTwoAttr",
    A("attributesBlender", "ab", "float", keyable=True),
    A("input", "i", multi=True, keyable=True),
    A("output", "o", output=True),
    compute=lambda node, _: _mixed(*map(node.get, ("attributesBlender", "input[0]", "input[1]"))),
)


def _distance(node, _):
    first, second = (moved(triple(node, f"point{end}"), node.get(f"inMatrix{end}")) for end in "12")
    return float(np.linalg.norm(first - second))


node_type(
    "distanceBetween",
    *(vector(f"point{end}", f"p{end}", "doubleLinear") for end in "12"),
    *(A(f"inMatrix{end}", f"im{end}", "matrix") for end in "12"),
    A("distance", "d", "doubleLinear", output=True),
    compute=_distance,
)
node_type(
    "multMatrix",
    A("matrixIn", "i", "matrix", multi=True),
    A("matrixSum", "o", "matrix", output=True),
    compute=lambda node, _: functools.reduce(
        np.matmul, (node.get(f"matrixIn[{index}]") for index in node.indices("matrixIn")), np.eye(4)
    ),
)


def _decompose(node, path):
    matrix = node.get("inputMatrix")
    angles = angles_of(rotation_of(matrix), node.get("inputRotateOrder"))
    parts = {"outputTranslate": matrix[3], "outputRotate": angles, "outputScale": scale_of(matrix)}
    return parts[path[:-1]]["XYZ".index(path[-1])]


node_type(
    "decomposeMatrix",
    A("inputMatrix", "imat", "matrix"),
    A("inputRotateOrder", "ro", "enum", 0),
    vector("outputTranslate", "ot", "doubleLinear", output=True),
    vector("outputRotate", "or", "doubleAngle", output=True),
    vector("outputScale", "os", output=True),
    compute=_decompose,
)
