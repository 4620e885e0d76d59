"""Node types that work on numbers: utility nodes, animation curves and layers."""

import bisect
import math
from dataclasses import dataclass

from .attributes import Attribute as A
from .attributes import index_of, table_of, vector
from .graph import TYPES, scene


@dataclass
class NodeType:
    name: str
    lineage: tuple
    table: dict
    compute: object
    follows_time: bool


def node_type(name, *attributes, base=None, compute=None, follows_time=False):
    """Define a type. `compute(node, path)` gives each of its outputs."""
    base = TYPES[base] if base else NodeType("", (), table_of([A("message", "msg", "message")]), None, False)
    table = {**base.table, **table_of(attributes)}
    TYPES[name] = NodeType(name, (*base.lineage, name), table, compute or base.compute, follows_time)


def _output(kind="double"):
    return A("output", "o", kind, output=True)


def _combine(node, _):
    weights = [node.get(f"inputWeight[{index}]") for index in node.indices("inputWeight")]
    return (math.prod, min)[node.get("combinationMethod")](weights)  # the smooth method is not documented


def _multiply_divide(node, path):
    a, b = node.get(f"input1{path[-1]}"), node.get(f"input2{path[-1]}")
    return (lambda: a, lambda: a * b, lambda: a / b, lambda: a**b)[node.get("operation")]()


node_type(
    "time",
    A("outTime", "o", "time", output=True),
    compute=lambda *_: scene.now * scene.rate,
    follows_time=True,
)
node_type("network")
node_type("unknown")
node_type("character", A("unitlessValues", "uv", multi=True))
node_type(
    "combinationShape",
    A("inputWeight", "iw", "float", multi=True, keyable=True),
    A("combinationMethod", "cm", "enum", 0),
    A("outputWeight", "ow", "float", output=True),
    compute=_combine,
)
node_type(
    "multiplyDivide",
    vector("input1", "i1", "float", keyable=True),
    vector("input2", "i2", "float", default=1.0, keyable=True),
    A("operation", "op", "enum", 1),
    vector("output", "o", "float", output=True),
    compute=_multiply_divide,
)
node_type(
    "clamp",
    *(
        vector(name, short, "float", "RGB", keyable=True)
        for name, short in [("input", "ip"), ("min", "mn"), ("max", "mx")]
    ),
    vector("output", "op", "float", "RGB", output=True),
    compute=lambda n, path: min(
        max(n.get(f"input{path[-1]}"), n.get(f"min{path[-1]}")), n.get(f"max{path[-1]}")
    ),
)
node_type(
    "reverse",
    vector("input", "i", "float", keyable=True),
    vector("output", "o", "float", output=True),
    compute=lambda node, path: 1 - node.get(f"input{path[-1]}"),
)
node_type(
    "blendWeighted",
    A("input", "i", "float", multi=True, keyable=True),
    A("weight", "w", "float", 1.0, multi=True, keyable=True),
    _output("float"),
    compute=lambda node, _: sum(
        node.get(f"input[{i}]") * node.get(f"weight[{i}]") for i in node.indices("input")
    ),
)
node_type(
    "unitConversion",
    A("input", "i", "generic"),
    A("conversionFactor", "cf", default=1.0),
    _output("generic"),
    compute=lambda node, _: node.get("input") * node.get("conversionFactor"),
)


def _evaluate_expression(node, path):
    names = {"min": min, "max": max, "abs": abs, "sin": math.sin, "frame": scene.now * scene.rate}
    names["clamp"] = lambda low, high, x: min(max(x, low), high)
    names["I"] = [node.get(f"input[{index}]") for index in node.indices("input")]
    return eval(node.data["formulas"][index_of(path)], {"__builtins__": {}}, names)


node_type(
    "expression",
    A("input", "in", multi=True),
    A("output", "out", multi=True, output=True),
    compute=_evaluate_expression,
    follows_time=True,
)


def keys_of(curve):
    """Sorted (input, value, tangent). Times are in seconds."""
    return curve.data.get("keys", [])


def set_keys(curve, keys):
    def to(keys):
        return lambda: (curve.data.update(keys=keys), curve.changed(), setattr(scene, "modified", True))

    scene.do(to(keys), to(keys_of(curve)))


def add_keys(curve, keys):
    set_keys(curve, sorted({round(key[0], 9): tuple(key) for key in [*keys_of(curve), *keys]}.values()))


def _slope(keys, index, chord):
    """Auto tangents are flat at the ends and at extremes, and never overshoot."""
    if keys[index][2] == "linear":
        return chord
    if keys[index][2] == "flat" or index in (0, len(keys) - 1):
        return 0.0
    (x0, y0, _), (x1, y1, _), (x2, y2, _) = keys[index - 1 : index + 2]
    slopes = (3 * (y1 - y0) / (x1 - x0), 3 * (y2 - y1) / (x2 - x1), (y2 - y0) / (x2 - x0))
    return min(slopes, key=abs) if slopes[0] * slopes[1] > 0 else 0.0


def _evaluate_curve(node, _):
    keys, x = keys_of(node), node.get("input")
    if node.type.follows_time:
        x = x / scene.rate if node.source("input") else scene.now
    after = bisect.bisect(keys, (x + 1e-12, math.inf))
    if after in (0, len(keys)):
        return keys[-bool(after)][1] if keys else 0.0
    (x0, y0, tangent), (x1, y1, _) = keys[after - 1 : after + 1]
    if tangent == "step":
        return y0
    t, chord = (x - x0) / (x1 - x0), (y1 - y0) / (x1 - x0)
    bends = (1 - t) * (_slope(keys, after - 1, chord) - chord) - t * (_slope(keys, after, chord) - chord)
    return y0 + (x - x0) * (chord + (1 - t) * bends)


CURVE_LETTERS = {"doubleLinear": "L", "doubleAngle": "A"}
node_type("animCurve", A("keyTimeValue", "ktv", "data", multi=True), compute=_evaluate_curve)
for _kind, _letter in {"double": "U", **CURVE_LETTERS}.items():
    node_type(
        f"animCurveT{_letter}", A("input", "i", "time"), _output(_kind), base="animCurve", follows_time=True
    )
    node_type(f"animCurveU{_letter}", A("input", "i"), _output(_kind), base="animCurve")


def _layer_weight(layer, path):
    weight = 0.0 if layer.get("mute") else layer.get("weight")
    return weight if path == "foregroundWeight" else 1 - weight * layer.get("override")


def _blend(node, path):
    return sum(node.get(f"input{side}{path[6:]}") * node.get(f"weight{side}") for side in "AB")


node_type(
    "animLayer",
    A("weight", "wgth", default=1.0, keyable=True),
    *(A(name, "", "bool", False) for name in ("mute", "lock", "override", "selected", "preferred")),
    A("blendNodes", "bnds", "message", multi=True),
    A("foregroundWeight", "fgwt", output=True),
    A("backgroundWeight", "bgwt", output=True),
    compute=_layer_weight,
)
node_type(
    "animBlendNodeBase", A("weightA", "wa", default=1.0), A("weightB", "wb", default=1.0), compute=_blend
)
BLEND_NODES = {"double": "", "float": "F", "doubleLinear": "DL", "doubleAngle": "DA"}
for _kind, _suffix in BLEND_NODES.items():
    _inputs = (A("inputA", "ia", _kind), A("inputB", "ib", _kind))
    node_type(f"animBlendNodeAdditive{_suffix}", *_inputs, _output(_kind), base="animBlendNodeBase")
node_type(
    "animBlendNodeAdditiveRotation",
    vector("inputA", "ia", "doubleAngle"),
    vector("inputB", "ib", "doubleAngle"),
    vector("output", "o", "doubleAngle", output=True),
    base="animBlendNodeBase",
)
