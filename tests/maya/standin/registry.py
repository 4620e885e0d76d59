"""The `maya` package, and how commands and classes get into it."""

import functools
import sys
import threading
import types

from .graph import scene

MEL = {}
"""What `maya.mel.eval` answers, by exact text."""

_modules = {}


def module(name):
    """The stand-in's module of that name, made if need be."""
    if name not in _modules:
        _modules[name] = types.ModuleType(name)
        _modules[name].__path__ = []
        parent, _, leaf = name.rpartition(".")
        if parent:
            setattr(module(parent), leaf, _modules[name])
        if sys.modules.get("maya") is _modules["maya"]:
            sys.modules[name] = _modules[name]
    return _modules[name]


def install():
    sys.modules.update(_modules)


def api(module_name="maya.api.OpenMaya"):
    def register(thing):
        setattr(module(module_name), thing.__name__, thing)
        return thing

    return register


def require_main_thread():
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("Maya was called from a thread other than the main one")


def _check_plain(value):
    if isinstance(value, (list, tuple)):
        for each in value[:20]:  # long ones are all of a kind
            _check_plain(each)
    elif not isinstance(value, (str, int, float)) and not callable(value):
        raise TypeError(f"commands do not take {type(value).__name__}")


def command(function):
    """Make `function` a command. What it changes through `scene.do` is one entry of the undo queue."""

    @functools.wraps(function)
    def run(*args, **flags):
        require_main_thread()
        _check_plain([args, list(flags.values())])
        with scene.journal() as steps:
            result = function(*args, **flags)
        scene.queue.record(function.__name__, steps)
        return result

    setattr(module("maya.cmds"), function.__name__, run)
    return function


def _eval(text):
    require_main_thread()
    if text not in MEL:
        raise RuntimeError(f"the stand-in does not know the MEL {text!r}")
    return MEL[text]() if callable(MEL[text]) else MEL[text]


module("maya.mel").eval = _eval
module("maya.standalone").initialize = lambda name="python": None
module("maya.standalone").uninitialize = lambda: None
