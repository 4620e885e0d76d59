"""A Maya command, made of a plain function and its flags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable, NamedTuple

from maya.api import OpenMaya as om

from .undo import KeyCommand

_MOST_NODES = 255


class Flag(NamedTuple):
    """`option` is its key among the values that the function gets. All but switches are text."""

    option: str
    short: str
    long: str
    is_switch: bool
    repeats: bool


class Reply(NamedTuple):
    result: list[str]
    warnings: list[str]


def register_commands(
    plugin: om.MFnPlugin,
    name: str,
    flags: Sequence[Flag],
    run: Callable[[Sequence[str], dict[str, Any]], Reply],
) -> None:
    """The command `name`, which takes nodes, and the one that it keys through, which alone is undoable."""

    def create_syntax() -> om.MSyntax:
        syntax = om.MSyntax()
        syntax.setObjectType(om.MSyntax.kStringObjects, 0, _MOST_NODES)
        for flag in flags:
            kind = om.MSyntax.kBoolean if flag.is_switch else om.MSyntax.kString
            syntax.addFlag(f"-{flag.short}", f"-{flag.long}", kind)
            if flag.repeats:
                syntax.makeFlagMultiUse(f"-{flag.short}")
        return syntax

    class Command(om.MPxCommand):
        def doIt(self, args: Any) -> None:
            parser = om.MArgParser(self.syntax(), args)
            given = {
                flag.option: _value(parser, flag) for flag in flags if parser.isFlagSet(f"-{flag.short}")
            }
            reply = run(parser.getObjectStrings(), given)
            for warning in reply.warnings:
                om.MGlobal.displayWarning(warning)
            self.clearResult()
            self.setResult(reply.result)

    plugin.registerCommand(KeyCommand.NAME, lambda: KeyCommand())
    plugin.registerCommand(name, lambda: Command(), create_syntax)


def deregister_commands(plugin: om.MFnPlugin, name: str) -> None:
    plugin.deregisterCommand(name)
    plugin.deregisterCommand(KeyCommand.NAME)


def _value(parser: om.MArgParser, flag: Flag) -> Any:
    name = f"-{flag.short}"
    if flag.repeats:
        return [
            parser.getFlagArgumentList(name, use).asString(0) for use in range(parser.numberOfFlagUses(name))
        ]
    return parser.flagArgumentBool(name, 0) if flag.is_switch else parser.flagArgumentString(name, 0)
