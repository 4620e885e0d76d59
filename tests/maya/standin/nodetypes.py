"""Node types that work on numbers: utility nodes and expressions."""

import math
from dataclasses import dataclass

from .attributes import Attribute as A
from .attributes import index_of, table_of, vector
from .graph import TYPES, Unevaluated, scene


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
    return (lambda: a, lambda: a * b, lambda: a / b if b else math.copysign(1e5, a), lambda: a**b)[
        node.get("operation")
    ]()


node_type(
    "time",
    A("outTime", "o", "time", output=True),
    compute=lambda *_: scene.now * scene.rate,
    follows_time=True,
)
node_type("network")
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
    formula = node.data.get("formulas", {}).get(str(index_of(path)))
    if formula is None:
        raise Unevaluated(f"the stand-in cannot evaluate {node.name}")
    return eval(formula, {"__builtins__": {}}, names)


node_type(
    "expression",
    A("input", "in", multi=True),
    A("output", "out", multi=True, output=True),
    compute=_evaluate_expression,
    follows_time=True,
)
