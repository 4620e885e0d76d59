"""API classes for commands that plug-ins define."""

from types import SimpleNamespace

from ..graph import scene
from ..registry import api, command, module


@api()
class MSyntax:
    kString, kBoolean, kStringObjects = "string", "boolean", "objects"

    def __init__(self):
        self.flags, self.multi_use, self.objects = {}, set(), range(1)

    def setObjectType(self, kind, least, most):
        self.objects = range(least, most + 1)

    def addFlag(self, short, long, kind):
        short, long = short.removeprefix("-"), long.removeprefix("-")
        if len(short) > 3 or len(long) < 4 or {short, long} & {*self.flags, "e", "q", "edit", "query"}:
            raise RuntimeError(f"(kInvalidParameter): bad flag names {short}, {long}")
        self.flags[short] = self.flags[long] = (short, kind)

    def makeFlagMultiUse(self, name):
        self.multi_use.add(self.flags[name.removeprefix("-")][0])


@api()
class MArgParser:
    def __init__(self, syntax, args):
        self._objects, flags = args
        if len(self._objects) not in syntax.objects:
            raise RuntimeError("Too many objects or values")
        self._uses = {}
        for name, value in flags.items():
            short, kind = syntax.flags[name]
            uses = list(value) if isinstance(value, (list, tuple)) else [value]
            if (len(uses) > 1 and short not in syntax.multi_use) or (kind == "boolean") != isinstance(
                uses[0], bool
            ):
                raise TypeError(f"Invalid arguments for flag '{name}'")
            self._uses[f"-{short}"] = uses

    def getObjectStrings(self):
        return tuple(self._objects)

    def isFlagSet(self, name):
        return name in self._uses

    def numberOfFlagUses(self, name):
        return len(self._uses.get(name, ()))

    def flagArgumentBool(self, name, index):
        return self._uses[name][index]

    def flagArgumentString(self, name, index):
        return str(self._uses[name][index])

    def getFlagArgumentList(self, name, use):
        return SimpleNamespace(asString=lambda index: str(self._uses[name][use]))


@api()
class MPxCommand:
    result = None

    def syntax(self):
        return self._syntax

    def isUndoable(self):
        return False

    @staticmethod
    def setResult(value):
        MPxCommand.result = value

    @staticmethod
    def clearResult():
        MPxCommand.result = None


@api()
class MFnPlugin:
    def __init__(self, plugin, vendor="Unknown", version="Unknown"):
        self._plugin = plugin.thing

    def loadPath(self):
        return self._plugin.folder

    def registerCommand(self, name, creator, create_syntax=MSyntax):
        if hasattr(module("maya.cmds"), name):
            raise RuntimeError(f"(kFailure): {name} is already registered")
        syntax = create_syntax()

        def run(*objects, **flags):
            if unknown := set(flags) - set(syntax.flags):
                raise TypeError(f"Invalid flag {unknown}")
            instance = creator()
            instance._syntax, MPxCommand.result = syntax, None
            try:
                with scene.journal():  # only the command's own undoIt takes back what the API did
                    instance.doIt((objects, flags))
            except Exception as error:
                raise RuntimeError(str(error)) from error
            if instance.isUndoable():
                scene.log(instance.redoIt, instance.undoIt)
            return MPxCommand.result

        run.__name__ = name
        command(run)
        self._plugin.commands = [*getattr(self._plugin, "commands", ()), name]

    def deregisterCommand(self, name):
        delattr(module("maya.cmds"), name)
