"""More of the stand-in, after Autodesk's docs: messages, fileInfo, and meshes with colours."""

import functools
import itertools
import json
from pathlib import Path

import numpy as np
from maya import cmds
from maya.api import OpenMaya as om

from tests.maya.standin import api, command, scene
from tests.maya.standin.attributes import Attribute, table_of
from tests.maya.standin.graph import TYPES
from tests.maya.standin.registry import require_main_thread

callbacks = {}
"""By id: the message, and the function."""
file_info = {}
_ids = itertools.count(1)
_EVENTS = (
    "NameChanged",
    "SelectionChanged",
    "Undo",
    "Redo",
    "DragRelease",
    "playbackRangeChanged",
    "timeChanged",
)


def send(message, *arguments):
    for own, function in list(callbacks.values()):
        if own == message:
            function(*arguments, None)


def _listen(message, function, known):
    require_main_thread()
    if message not in known:
        raise RuntimeError(f"(kInvalidParameter): there is no message {message!r}")
    number = next(_ids)
    callbacks[number] = (message, function)
    return number


@api()
class MMessage:
    @staticmethod
    def removeCallback(number):
        require_main_thread()
        del callbacks[number]


@api()
class MSceneMessage(MMessage):
    kBeforeNew, kAfterNew, kBeforeOpen, kAfterOpen = 1, 2, 5, 6
    kBeforeExport, kAfterExport, kBeforeSave, kAfterSave, kMayaExiting = 10, 11, 12, 13, 30

    @staticmethod
    def addCallback(message, function):
        return _listen(message, function, range(60))


@api()
class MEventMessage(MMessage):
    @staticmethod
    def addEventCallback(name, function):
        return _listen(name, function, _EVENTS)


@api()
class MConditionMessage(MMessage):
    @staticmethod
    def addConditionCallback(name, function):
        return _listen(name, function, ["playingBack"])


def _announce(name, event):
    plain = getattr(cmds, name)

    @functools.wraps(plain)
    def run(*arguments, **flags):
        selected = [node for node, _ in scene.selection if node.alive]
        result = plain(*arguments, **flags)
        if not flags.get("query") and (name != "delete" or not all(node.alive for node in selected)):
            send(event)
        return result

    setattr(cmds, name, run)


for _name, _event in {
    "currentTime": "timeChanged",
    "rename": "NameChanged",
    "select": "SelectionChanged",
    "delete": "SelectionChanged",
    "undo": "Undo",
    "redo": "Redo",
    "playbackOptions": "playbackRangeChanged",
}.items():
    _announce(_name, _event)


@command
def fileInfo(keyword, value=None, *, query=False):
    """It has no undo, and does not mark the scene as modified. A query gives the value with MEL's escapes."""
    if query:
        return [json.dumps(file_info[keyword])[1:-1]] if keyword in file_info else []
    assert isinstance(value, str)
    file_info[keyword] = value


@command
def play(*, state, query=False):
    if query:
        return getattr(scene, "is_playing", False)
    scene.is_playing = state
    send("playingBack", state)


_plain_file = cmds.file


def _file(path=None, **flags):
    kind = next((kind for kind in ("New", "Open", "Save") if flags.get(kind.lower())), None)
    if kind is None:
        return _plain_file(path, **flags) if path else _plain_file(**flags)
    send(getattr(MSceneMessage, f"kBefore{kind}"))
    result = _plain_file(path, **flags) if path else _plain_file(**flags)
    if kind != "Save":
        file_info.clear()
    if kind == "Open" and (data := Path(path).read_bytes()).startswith(b"{"):
        file_info.update(json.loads(data).get("fileInfo", {}))
    if kind == "Save" and file_info:
        saved = Path(scene.path)
        saved.write_text(json.dumps({**json.loads(saved.read_text()), "fileInfo": file_info}))
    send(getattr(MSceneMessage, f"kAfter{kind}"))
    return result


cmds.file = _file


@api()
class MPointArray(list):
    def __init__(self, points=()):
        super().__init__(points)
        assert all(isinstance(point, om.MPoint) for point in self)


@api()
class MColor(tuple):
    """From a sequence of red, green and blue, and perhaps alpha."""


@api()
class MColorArray(list):
    def __init__(self, colours=()):
        super().__init__(colours)
        assert all(isinstance(colour, MColor) for colour in self)


@api()
class MFnMesh(om.MFnMesh):
    def setPoints(self, points):
        assert isinstance(points, MPointArray) and len(points) == self.numVertices
        self._node.data["geometry"] = self._geometry.moved_to(np.array(points)[:, :3])
        self._node.changed()

    def setVertexColors(self, colors, vertexIds):
        assert isinstance(colors, MColorArray) and len(colors) == len(vertexIds)
        assert max(vertexIds) < self.numVertices
        self._node.data["colours"] = dict(zip(vertexIds, colors))
        scene.modified = True


@api()
class MFnDependencyNode(om.MFnDependencyNode):
    def setDoNotWrite(self, flag):
        self._node.data["do not write"] = flag


_SWITCHES = {"hiddenInOutliner": False, "overrideEnabled": False}
_OF_MESHES = {"displayColors": False, "primaryVisibility": True, "castsShadows": True}
for _type, _switches in (("transform", _SWITCHES), ("mesh", {**_SWITCHES, **_OF_MESHES})):
    _attributes = [Attribute(name, "", "bool", default) for name, default in _switches.items()]
    TYPES[_type].table.update(table_of([*_attributes, Attribute("overrideDisplayType", "", "enum", 0)]))


@command
def sets(name, *, edit, forceElement):
    assert edit and forceElement == "initialShadingGroup" and scene.node(name).is_a("shape")
    scene.assign(scene.node(name), "data", {**scene.node(name).data, "shaded": True})
