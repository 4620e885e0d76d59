"""The `invRig` command, for MEL and `maya.cmds`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from maya.api import OpenMaya as om

from invrig_core.errors import InvRigError

from .request import OPTIONS, SETTINGS, carry_out
from .undo import EditCommand, KeyCommand

# Long names must have four letters or more, and "lambda" cannot be a keyword argument.
_LONG_NAMES = {"lam": "sparsity", "tie": "tiePair"}
_SHORT_NAMES = {
    "lam": "lam",
    "method": "m",
    "init": "i",
    "max_iterations": "mi",
    "tolerance": "tol",
    "refit": "rf",
    "align": "al",
    "smooth": "smo",
    "holes": "hol",
    "robust": "rb",
    "match": "mt",
    "leave_out": "lo",
    "hold": "hld",
    "tie": "tie",
    "tie_sides": "ts",
    "oppose": "op",
    "separate_poses": "sep",
}


@dataclass(frozen=True)
class Flag:
    option: str
    short: str
    is_switch: bool
    repeats: bool

    @property
    def long(self) -> str:
        return _LONG_NAMES.get(self.option) or _camel_case(self.option)


def _camel_case(name: str) -> str:
    return re.sub(r"[-_](.)", lambda match: match[1].upper(), name)


FLAGS = [Flag(option.name, option.short, False, option.repeats) for option in OPTIONS] + [
    Flag(each.name, _SHORT_NAMES[each.name], isinstance(each.default, bool), isinstance(each.default, tuple))
    for each in SETTINGS
]


class InvRigCommand(EditCommand):
    """Returns the channels that it keyed or, with nothing to key, the rig's controllers."""

    NAME = "invRig"

    @staticmethod
    def create_syntax() -> om.MSyntax:
        syntax = om.MSyntax()
        syntax.setObjectType(om.MSyntax.kStringObjects, 0, 1)
        for flag in FLAGS:
            kind = om.MSyntax.kBoolean if flag.is_switch else om.MSyntax.kString
            syntax.addFlag(f"-{flag.short}", f"-{flag.long}", kind)
            if flag.repeats:
                syntax.makeFlagMultiUse(f"-{flag.short}")
        return syntax

    def doIt(self, args: Any) -> None:
        parser = om.MArgParser(self.syntax(), args)
        given = {flag.option: _value(parser, flag) for flag in FLAGS if parser.isFlagSet(f"-{flag.short}")}
        meshes = parser.getObjectStrings()
        try:
            outcome = carry_out(meshes[0] if meshes else None, given, lambda stage: None)
            if outcome.edit is not None:
                outcome.edit.apply()
        except InvRigError as error:
            raise RuntimeError(_in_our_flags(str(error))) from None
        self.edit = outcome.edit
        for warning in outcome.warnings:
            om.MGlobal.displayWarning(f"InvRig: {_in_our_flags(warning)}")
        self.clearResult()
        self.setResult(list(outcome.keyed.channels if outcome.keyed else outcome.controllers))


def _value(parser: om.MArgParser, flag: Flag) -> Any:
    name = f"-{flag.short}"
    if flag.repeats:
        return [
            parser.getFlagArgumentList(name, use).asString(0) for use in range(parser.numberOfFlagUses(name))
        ]
    return parser.flagArgumentBool(name, 0) if flag.is_switch else parser.flagArgumentString(name, 0)


def _in_our_flags(message: str) -> str:
    """Messages name the flags of the command line."""
    longs = {"lambda": "sparsity", **{flag.option.replace("_", "-"): flag.long for flag in FLAGS}}
    return re.sub(
        r"(?<!\S)--([a-z-]+)", lambda match: f"-{longs[match[1]]}" if match[1] in longs else match[0], message
    )


def register(plugin: om.MFnPlugin) -> None:
    plugin.registerCommand(KeyCommand.NAME, lambda: KeyCommand())
    plugin.registerCommand(InvRigCommand.NAME, lambda: InvRigCommand(), InvRigCommand.create_syntax)


def deregister(plugin: om.MFnPlugin) -> None:
    plugin.deregisterCommand(InvRigCommand.NAME)
    plugin.deregisterCommand(KeyCommand.NAME)
