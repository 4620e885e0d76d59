"""Hearing from Maya what happens in the scene."""

from __future__ import annotations

from typing import Callable

from maya.api import OpenMaya as om
from maya.api import OpenMayaAnim as oma

from ..channels import Channel
from ..nodes import Node
from ..plugs import TIME_CURVES, source_of

_EDITS = ("NameChanged", "SelectionChanged", "DragRelease", "playbackRangeChanged", "animLayerRefresh")
_PLAYING = ("playingBackAuto", "playblasting")
"""The condition "playingBack" holds while scrubbing too."""


class Events:
    """Maya calls back in the middle of its own work, so most handlers should only take note."""

    def __init__(
        self,
        *,
        edited: Callable[[], None],
        keyed: Callable[[set[Node]], None],
        undone: Callable[[], None],
        time_changed: Callable[[], None],
        paused: Callable[[bool], None],
        leaving: Callable[[], None],
        arrived: Callable[[], None],
        exiting: Callable[[], None],
    ) -> None:
        """`keyed` gets the animation curves that were edited, and `undone` follows an undo or a redo.

        `paused` is True while Maya plays back, playblasts or writes a file.
        `leaving` and `arrived` are of scenes.
        """

        def playing_changed(*_: object) -> None:
            paused(is_playing())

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
            *(om.MEventMessage.addEventCallback(name, lambda _: undone()) for name in ("Undo", "Redo")),
            oma.MAnimMessage.addAnimCurveEditedCallback(lambda curves, *_: keyed(_nodes_in(curves))),
            *(om.MConditionMessage.addConditionCallback(name, playing_changed) for name in _PLAYING),
        ]

    def remove(self) -> None:
        while self._ids:
            om.MMessage.removeCallback(self._ids.pop())


def _nodes_in(objects: om.MObjectArray) -> set[Node]:
    return {Node(objects[index]) for index in range(len(objects))}


def may_follow(channel: Channel, curves: set[Node]) -> bool:
    """Whether an edit of these curves can change the channel: not if another curve feeds it directly."""
    source = source_of(channel.plug)
    return source is None or (node := Node(source.node())) in curves or node.type not in TIME_CURVES


def is_playing() -> bool:
    return any(map(om.MConditionMessage.getConditionState, _PLAYING))


def is_scrubbing() -> bool:
    return bool(om.MConditionMessage.getConditionState("playingBack")) and not is_playing()
