"""A strict stand-in for the parts of Maya that InvRig uses. It follows Autodesk's docs, not our code.

It evaluates nodes lazily, keeps an undo queue, answers None where Maya does, and raises on any command, flag,
attribute or thread that it does not know. Other test folders extend it:

    @standin.command            # maya.cmds.menu; its keyword-only arguments are its flags
    def menu(name, *, label): ...

    @standin.api("maya.OpenMayaUI")     # a class or function of any module
    class MQtUtil: ...

    standin.MEL["$a = $gMainWindow"] = "MayaWindow"
    standin.scene.batch = False         # as in the application; see Scene for the rest of its state
"""

from . import commands, openmaya  # noqa: F401, importing them registers what they define
from .commands.application import drop, preferences
from .graph import scene
from .nodetypes import node_type
from .registry import MEL, api, command, install, module

__all__ = ["MEL", "api", "command", "drop", "install", "module", "node_type", "preferences", "scene"]
