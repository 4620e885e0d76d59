"""Hearing from Maya what happens in the scene."""

from __future__ import annotations

from typing import Callable

from maya.api import OpenMaya as om

_EDITS = ("NameChanged", "SelectionChanged", "Undo", "Redo", "DragRelease", "playbackRangeChanged")


class Events:
    """Maya calls back in the middle of its own work, so most handlers should only take note."""

    def __init__(
        self,
        *,
        edited: Callable[[], None],
        time_changed: Callable[[], None],
        paused: Callable[[bool], None],
        leaving: Callable[[], None],
        arrived: Callable[[], None],
        exiting: Callable[[], None],
    ) -> None:
        """`paused` is True while Maya plays back or writes a file. `leaving` and `arrived` are of scenes."""
        scene = om.MSceneMessage
        by_message = [
            (scene.kBeforeSave, lambda _: paused(True)),
            (scene.kBeforeExport, lambda _: paused(True)),
            (scene.kAfterSave, lambda _: paused(False)),
            (scene.kAfterExport, lambda _: paused(False)),
            (scene.kBeforeNew, lambda _: leaving()),
            (scene.kBeforeOpen, lambda _: leaving()),
            (scene.kAfterNew, lambda _: arrived()),
            (scene.kAfterOpen, lambda _: arrived()),
            (scene.kMayaExiting, lambda _: exiting()),
        ]
        self._ids = [
            *(scene.addCallback(message, handler) for message, handler in by_message),
            *(om.MEventMessage.addEventCallback(name, lambda _: edited()) for name in _EDITS),
            om.MEventMessage.addEventCallback("timeChanged", lambda _: time_changed()),
            om.MConditionMessage.addConditionCallback("playingBack", lambda state, _: paused(state)),
        ]

    def remove(self) -> None:
        while self._ids:
            om.MMessage.removeCallback(self._ids.pop())
