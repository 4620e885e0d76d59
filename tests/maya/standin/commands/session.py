"""Commands for files, units, undo and plug-ins."""

import os
import types
from pathlib import Path

from .. import ascii_file, saved_file
from ..graph import FRAME_RATES, LENGTHS, redo_steps, scene, undo_steps
from ..openmaya.graph import MObject
from ..registry import command

_FILE_TYPES = {".ma": "mayaAscii", ".mb": "mayaBinary"}


@command
def about(*, batch=False, apiVersion=False):
    assert batch != apiVersion
    return scene.batch if batch else 20250300


@command
def internalVar(*, userAppDir):
    return Path(os.environ["MAYA_APP_DIR"]).as_posix() + "/"


@command
def upAxis(*, axis, query=False):
    return scene.up_axis if query else setattr(scene, "up_axis", axis)


@command
def currentUnit(*, linear=None, time=None):
    assert linear in (None, *LENGTHS) and time in (None, *FRAME_RATES)
    scene.length_unit, scene.time_unit = linear or scene.length_unit, time or scene.time_unit


@command
def evaluationManager(*, mode, query=False):
    assert query or mode in ("off", "serial", "parallel")
    return [scene.evaluation] if query else setattr(scene, "evaluation", mode)


@command
def refresh(*, suspend=None):
    scene.suspended = scene.suspended if suspend is None else suspend


@command
def warning(text):
    scene.messages.append(text)


@command
def confirmDialog(*, title, message, button, icon="information"):
    scene.messages.append(message)
    return button[0]


@command
def undoInfo(
    *,
    query=False,
    state=None,
    stateWithoutFlush=None,
    undoQueueEmpty=False,
    redoQueueEmpty=False,
    undoName=False,
):
    queue = scene.queue
    if query and undoName:
        return queue.done[-1][0] if queue.done else ""
    if query:
        return not queue.done if undoQueueEmpty else not queue.undone if redoQueueEmpty else queue.enabled
    queue.enabled = stateWithoutFlush if state is None else state
    if state is False:
        queue.flush()


@command
def flushUndo():
    scene.queue.flush()


def _step(source, target, run):
    if not source or not scene.queue.enabled:
        raise RuntimeError("There are no more commands to undo or redo")
    target.append(source.pop())
    with scene.journal():
        run(target[-1][1])


@command
def undo():
    _step(scene.queue.done, scene.queue.undone, undo_steps)


@command
def redo():
    _step(scene.queue.undone, scene.queue.done, redo_steps)


@command
def namespace(*, add):
    return add


def _load(path, namespace=""):
    if not Path(path).is_file():
        raise RuntimeError(f"File not found: {path}")
    data = Path(path).read_bytes()
    if not data.startswith((b"//Maya ASCII", b"{")):
        raise RuntimeError(f"Unrecognized file type: {path}")
    with scene.journal():
        (saved_file if data.startswith(b"{") else ascii_file).load(data.decode("latin-1"), namespace)
    scene.queue.flush()


@command
def file(
    path=None,
    *,
    query=False,
    new=False,
    open=False,
    save=False,
    reference=False,
    force=False,
    rename=None,
    modified=None,
    sceneName=False,
    namespace=None,
    type=None,
    prompt=True,
    executeScriptNodes=True,
):
    if query:
        assert modified or sceneName
        return scene.modified if modified else scene.path
    if new or open:
        if scene.modified and not force:
            raise RuntimeError("Unsaved changes")
        scene.clear()
        with scene.journal():
            scene.create("time", "time1")
        if open:
            _load(path)
        scene.path, scene.modified = path or "", False
    elif reference:
        _load(path, f"{namespace}:")
    elif save:
        assert _FILE_TYPES[Path(scene.path).suffix] == type, "Maya would change the extension"
        saved_file.save(scene.path)
        scene.modified = False
    elif rename:
        scene.path = rename
    else:
        scene.modified = modified
    return scene.path


@command
def loadPlugin(path, *, quiet=False):
    """Maya runs the file without a `__file__`."""
    path = Path(path)
    if path.stem not in scene.plugins:
        plugin = types.ModuleType(path.stem)
        plugin.folder = path.parent.as_posix()
        exec(compile(path.read_text(encoding="utf-8"), path, "exec"), plugin.__dict__)
        assert hasattr(plugin, "maya_useNewAPI")
        try:
            plugin.initializePlugin(MObject(plugin))
        except Exception as error:
            raise RuntimeError(f"initializePlugin function failed ({path.stem}): {error}") from error
        scene.plugins[path.stem] = plugin
    return [path.stem]


@command
def unloadPlugin(name, *, force=False):
    plugin = scene.plugins[Path(name).stem]
    if not force and any(entry in plugin.commands for entry, _ in scene.queue.done + scene.queue.undone):
        raise RuntimeError(f"Plug-in {name} cannot be unloaded because it is still in use")
    plugin.uninitializePlugin(MObject(plugin))
    del scene.plugins[Path(name).stem]


@command
def pluginInfo(name, *, query=False, edit=False, loaded=False, autoload=None):
    if loaded:
        return Path(name).stem in scene.plugins
    plugin = scene.plugins[Path(name).stem]
    return getattr(plugin, "autoload", False) if query else setattr(plugin, "autoload", autoload)
