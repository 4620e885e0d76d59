"""Nodes that a scene file may hold and the stand-in cannot evaluate.

Geometry passes through them. What they drive otherwise keeps the value that the file gave it.
"""

from ..attributes import Attribute as A
from ..geometry import Geometry
from ..graph import Unevaluated
from ..nodetypes import node_type
from .deformers import incoming
from .transforms import dag_matrix

_NAMES = {
    None: "unknown curveInfo pointOnCurveInfo pointOnSurfaceInfo motionPath pairBlend polySmoothFace",
    "shape": "unknownDag nurbsCurve nurbsSurface lattice baseLattice follicle camera",
    "transform": "unknownTransform ikEffector",
    "geometryFilter": "ffd wire wrap proximityWrap deltaMush tension nonLinear softMod sculpt jiggle",
    "constraint": "poleVectorConstraint geometryConstraint normalConstraint tangentConstraint",
}
UNMODELLED = {name for names in _NAMES.values() for name in names.split()} | {"ikHandle"}
_OPAQUE = ("data", "generic")
_passing = set()


def _pass_through(node, path):
    if not node.attribute(path).dynamic:
        return incoming(node, path) if node.is_a("geometryFilter") else dag_matrix(node, path)
    if not node.is_a("dagNode") and node not in _passing:  # sets and their members feed each other
        _passing.add(node)
        try:
            fed = (
                node.get(each) for each, (n, own) in node.inputs.items() if n.attribute(own).kind in _OPAQUE
            )
            if geometry := next((value for value in fed if isinstance(value, Geometry)), None):
                return geometry
        finally:
            _passing.remove(node)
    raise Unevaluated(f"the stand-in cannot evaluate {node.name}.{path}")


for _base, _names in _NAMES.items():
    for _name in _names.split():
        node_type(_name, base=_base, compute=_pass_through)
_CHAIN = (A("startJoint", "hsj", "message"), A("endEffector", "hee", "message"))
node_type("ikHandle", *_CHAIN, base="transform", compute=_pass_through)
