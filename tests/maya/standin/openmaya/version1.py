"""The few classes of API 1 that give a mesh's raw points. They do not mix with those of API 2."""

import numpy as np

from ..graph import scene
from ..registry import api
from . import geometry, graph

_API_1 = "maya.OpenMaya"


@api(_API_1)
class MDagPath:
    inner = None


@api(_API_1)
class MSelectionList:
    def __init__(self):
        self._inner = graph.MSelectionList()

    def add(self, name):
        self._inner.add(name)

    def getDagPath(self, index, path):
        path.inner = self._inner.getDagPath(index)


class _Pointer:
    """To Maya's own floats, which are gone once the function set is."""

    def __init__(self, address):
        self._address = address

    def __int__(self):
        return self._address


@api(_API_1)
class MFnMesh:
    _floats = np.zeros(0)

    def __init__(self, path):
        if not isinstance(path, MDagPath):
            raise TypeError("Wrong number or type of arguments for overloaded function 'new_MFnMesh'")
        self._floats = np.array(geometry.evaluated(path.inner).points, dtype=np.float32, order="C")

    def numVertices(self):
        return len(self._floats)

    def getRawPoints(self):
        scene.counts["mesh reads"] += 1
        return _Pointer(self._floats.ctypes.data)

    def __del__(self):
        self._floats.fill(np.nan)
