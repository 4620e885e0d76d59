"""Attribute definitions and the paths of plugs."""

import re
from dataclasses import dataclass, field

import numpy as np

REAL = ("float", "double", "doubleLinear", "doubleAngle")


@dataclass(eq=False)
class Attribute:
    """`kind` is the type that getAttr reports, "compound", or "data" for anything opaque."""

    name: str
    short: str = ""
    kind: str = "double"
    default: object = 0.0
    children: tuple = ()
    multi: bool = False
    keyable: bool = False
    output: bool = False
    dynamic: bool = False
    proxy: bool = False
    limits: dict = field(default_factory=dict)
    parent: object = None

    def __post_init__(self):
        if self.children:
            self.kind = "compound"
        if self.kind == "matrix":
            self.default = np.eye(4)
        if self.kind in ("data", "message"):
            self.default = None
        for child in self.children:
            child.parent = self

    def family(self):
        return [self, *(each for child in self.children for each in child.family())]

    def lineage(self):
        return [*self.parent.lineage(), self] if self.parent else [self]


def vector(name, short, kind="double", axes="XYZ", **more):
    children = tuple(Attribute(name + axis, short + axis.lower(), kind, **more) for axis in axes)
    return Attribute(name, short, children=children, output=more.get("output", False))


def table_of(attributes):
    return {
        name: each for top in attributes for each in top.family() for name in (each.short, each.name) if name
    }


def canonical(table, text):
    """The path in long names, from the first array down; None if there is no such plug."""
    indices, leaf = {}, None
    for token in text.split("."):
        match = re.fullmatch(r"(\w+)(?:\[(\d+)\])?", token)
        leaf = table.get(match[1]) if match else None
        if leaf is None or (match[2] and not leaf.multi):
            return None
        indices[leaf] = match[2]
    lineage = leaf.lineage()
    if not set(indices) <= set(lineage) or any(each.multi and not indices.get(each) for each in lineage[:-1]):
        return None
    while len(lineage) > 1 and not lineage[0].multi:
        lineage.pop(0)
    return ".".join(each.name + (f"[{indices[each]}]" if indices.get(each) else "") for each in lineage)


def leaf_name(path):
    return path.rpartition(".")[2].partition("[")[0]


def index_of(path):
    return int(path[path.rindex("[") + 1 : -1])
