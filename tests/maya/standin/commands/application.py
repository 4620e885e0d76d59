"""Preferences, looks, and what the application does with a dropped file."""

import importlib
import sys
from types import SimpleNamespace

from ..graph import scene
from ..registry import command
from .nodes import flat, shape_of

preferences = SimpleNamespace(autosave=False, variables={})


def drop(path):
    """Maya imports the file by its bare name, so one that is in `sys.modules` already is used again."""
    sys.path.insert(0, str(path.parent))
    try:
        importlib.import_module(path.stem).onMayaDroppedPythonFile("modelPanel4")
    finally:
        sys.path.pop(0)


@command
def autoSave(*, enable, query=False):
    return preferences.autosave if query else setattr(preferences, "autosave", enable)


@command
def optionVar(*, exists=None, intValue=None):
    return exists in preferences.variables if exists else preferences.variables.update([intValue])


@command
def sets(name, *, edit, forceElement):
    assert edit and forceElement == "initialShadingGroup"
    scene.assign(shape_of(name), "data", {**shape_of(name).data, "shaded": True})


@command
def viewFit(*names):
    if scene.batch:
        raise RuntimeError("No active view")
    for name in flat(names):
        scene.node(name)
