"""Cached playback and GPU override, and meshes read as data, which pass them by.

Nobody has shown whether they leave a mesh's points behind the scene, so a test says which meshes lag.
"""

from weakref import WeakKeyDictionary

from ..graph import scene
from ..openmaya import geometry
from ..openmaya.graph import MObject, MPlug, living
from ..registry import command

scene.evaluators = {"cache": False, "deformer": False}
scene.lagging = WeakKeyDictionary()
"""For a mesh, whether it lags even with the evaluation manager off. Then it stays as last read."""
_last_read = WeakKeyDictionary()


@command
def evaluator(*, name, enable, query=False):
    """An unknown name gives the list of the known ones."""
    if name not in scene.evaluators:
        return list(scene.evaluators)
    before = scene.evaluators[name]
    if not query:
        scene.evaluators[name] = bool(enable)
    return before


def _as_object(plug):
    if (data := living(plug.owner).get(plug.path)) is None:
        raise RuntimeError("(kFailure): Unexpected Internal Failure")
    return MObject(data)


def _get_point(mesh, vertexId, space=geometry.MSpace.kObject):
    assert space == geometry.MSpace.kObject
    scene.counts["points walked"] += 1
    return geometry.MPoint(*mesh._geometry.points[vertexId].tolist())


def _lagging(evaluated):
    def read(path):
        if path.end not in scene.lagging:
            return evaluated(path)
        lags = any(scene.evaluators.values()) and (scene.lagging[path.end] or scene.evaluation != "off")
        if not lags or path.end not in _last_read:
            _last_read[path.end] = evaluated(path)
        return _last_read[path.end]

    return read


MPlug.asMObject = _as_object
geometry.MFnMesh.getPoint = _get_point
geometry.evaluated = _lagging(geometry.evaluated)
