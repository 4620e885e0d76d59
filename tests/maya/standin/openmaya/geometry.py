"""API classes for units, attribute ranges, meshes and components."""

import math
from types import SimpleNamespace

import numpy as np

from ..geometry import Geometry
from ..graph import scene
from ..registry import api
from .graph import MObject, MSelectionList, living


@api()
class MAngle:
    def __init__(self, radians):
        self._radians = radians

    def asRadians(self):
        return self._radians

    uiToInternal = staticmethod(math.radians)


@api()
class MDistance:
    def __init__(self, cm):
        self._cm = cm

    def asCentimeters(self):
        return self._cm

    @staticmethod
    def uiToInternal(value):
        return value * scene.unit_of("doubleLinear")


@api()
class MFnNumericData:
    kFloat, kDouble = "float", "double"


class _RangedAttribute:
    def __init__(self, attribute):
        self._attribute = attribute.thing
        if self._attribute.kind not in self._WRAPPERS:
            raise RuntimeError("(kInvalidParameter): Object is incompatible with this method")
        self._wrap = self._WRAPPERS[self._attribute.kind]
        self.default = self._wrap(self._attribute.default)

    def __getattr__(self, name):
        verb, end, limits = name[:3], name[3:], self._attribute.limits
        if verb not in ("has", "get") or end not in ("Min", "Max", "SoftMin", "SoftMax"):
            raise AttributeError(name)
        return lambda: end in limits if verb == "has" else self._wrap(limits[end])


@api()
class MFnNumericAttribute(_RangedAttribute):
    _WRAPPERS = {"float": float, "double": float, "bool": bool, "long": int}  # noqa: RUF012

    def numericType(self):
        return self._attribute.kind


@api()
class MFnUnitAttribute(_RangedAttribute):
    _WRAPPERS = {"doubleAngle": MAngle, "doubleLinear": MDistance, "time": float}  # noqa: RUF012
    kAngle, kDistance, kTime = _WRAPPERS

    def unitType(self):
        return self._attribute.kind


@api()
class MSpace:
    kObject, kWorld = 2, 4


@api()
class MPoint(tuple):
    def __new__(cls, x, y, z, w=1.0):
        return super().__new__(cls, (x, y, z, w))


class _Points:
    """Like an MPointArray, which numpy walks one Python object at a time. Here the walk is only counted."""

    def __init__(self, rows):
        self._rows = rows

    def __len__(self):
        return len(self._rows)

    def __array__(self, dtype=None, copy=None):
        scene.counts["points walked"] += len(self)
        return self._rows.astype(dtype or float)


def evaluated(path):
    """The geometry that a function set on `path` sees."""
    node = living(path.end)
    if not (node.is_a("mesh") and node.get("outMesh")):
        raise RuntimeError("(kInvalidParameter): Object is incompatible with this method")
    return node.get("outMesh")


@api()
class MFnMesh:
    def __init__(self, path=None):
        if isinstance(path, MObject) and isinstance(path.thing, Geometry):
            self._node, self._geometry = None, path.thing
            return
        self._node = path and path.end
        self._geometry = path and evaluated(path)  # so one that is kept goes stale

    numVertices = property(lambda self: len(self._geometry.points))

    def create(self, vertices, polygonCounts, polygonConnects, *, parent):
        corners = iter(polygonConnects)
        faces = [[next(corners) for _ in range(count)] for count in polygonCounts]
        node = scene.create("mesh", "polySurfaceShape1", parent.thing)
        node.data["geometry"] = Geometry(np.array(vertices, dtype=np.float32)[:, :3], faces)
        return MObject(node)

    def getPoints(self, space=MSpace.kObject):
        scene.counts["mesh reads"] += 1
        rows = np.c_[self._geometry.points, np.ones(self.numVertices)]
        return _Points(rows @ self._node.get("worldMatrix[0]") if space == MSpace.kWorld else rows)

    def getTriangles(self):
        faces = self._geometry.faces
        corners = [v for face in faces for i in range(2, len(face)) for v in (face[0], face[i - 1], face[i])]
        return [len(face) - 2 for face in faces], corners


@api()
class MFnSingleIndexedComponent:
    def __init__(self, component):
        _, self._indices, self._weights = component.thing
        self.hasWeights = self._weights is not None

    def getElements(self):
        return list(self._indices)

    def weight(self, index):
        return SimpleNamespace(influence=self._weights[index])


@api()
class MGlobal:
    @staticmethod
    def getRichSelection(defaultToActiveSelection=True):
        """`scene.soft_weights` is the falloff, by vertex, around selected components."""
        if not scene.selection:
            raise RuntimeError("(kFailure): Object does not exist")
        selection = MSelectionList()
        for node, component in scene.selection:
            if component and scene.soft_weights:
                weights = {**scene.soft_weights, **dict.fromkeys(component[1], 1.0)}
                selection.items.append((node, ("vtx", list(weights), list(weights.values()))))
            elif node.alive:
                selection.items.append((node, component and (*component, None)))
        return SimpleNamespace(getSelection=lambda: selection, getSymmetry=MSelectionList)

    @staticmethod
    def displayWarning(text):
        scene.messages.append(text)

    displayInfo = displayError = displayWarning
