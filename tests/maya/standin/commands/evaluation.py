"""Cached playback and GPU override, and meshes read as data, which pass them by."""

from ..graph import scene
from ..openmaya.graph import MObject, MPlug, living
from ..registry import command

scene.evaluators = {"cache": False, "deformer": False}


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


MPlug.asMObject = _as_object
