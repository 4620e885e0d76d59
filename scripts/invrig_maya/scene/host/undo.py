"""Edits made through Maya's API reach the undo queue only inside a command. This is that command."""

from __future__ import annotations

from typing import Any

from maya import cmds
from maya.api import OpenMaya as om

from ..curves import KeyEdit
from ..guards import unrecorded
from .application import is_plugin_loaded, load_plugin

_waiting: list[KeyEdit] = []
_failures: list[Exception] = []


class EditCommand(om.MPxCommand):
    """A command that holds the edit it has made, if any."""

    edit: KeyEdit | None = None

    def isUndoable(self) -> bool:
        return self.edit is not None

    def undoIt(self) -> None:
        if self.edit is not None:
            self.edit.undo()

    def redoIt(self) -> None:
        if self.edit is not None:
            self.edit.redo()


class KeyCommand(EditCommand):
    NAME = "invRigKey"

    def doIt(self, args: Any) -> None:
        if not _waiting:
            raise RuntimeError(f"{self.NAME} is internal to InvRig; use the invRig command")
        edit = _waiting.pop()
        try:
            edit.apply()
        except Exception as error:  # Maya would turn it into a bare RuntimeError
            _failures.append(error)
        else:
            self.edit = edit


def commit(edit: KeyEdit) -> None:
    """Apply the edit as one undo step."""
    if not is_plugin_loaded():
        with unrecorded():
            load_plugin()
    _waiting[:] = [edit]
    try:
        getattr(cmds, KeyCommand.NAME)()
    finally:
        _waiting.clear()
    if _failures:
        raise _failures.pop()
