"""From a blendShape weight up the graph to the channels that an animator may key.

This errs on the side of too many: what a channel really does is measured afterwards.
"""

from __future__ import annotations

from maya.api import OpenMaya as om

from .channels import Channel
from .nodes import Node, type_of
from .plugs import is_animated, is_continuous, leaves_of, past_characters, source_of


class Upstream:
    """One search, which visits each node once."""

    def __init__(self) -> None:
        self._behind: dict[Node, list[Channel]] = {}

    def channels_behind(self, channel: Channel) -> list[Channel]:
        return self._channels(channel.plug)

    def _channels(self, plug: om.MPlug) -> list[Channel]:
        """The channels that decide `plug`. It stands for itself where only time or a constraint drives it."""
        if is_animated(plug):
            return [Channel.of(plug)] if is_continuous(plug) else []
        source = source_of(past_characters(plug))
        found = [] if source is None else [each for leaf in leaves_of(source) for each in self._from(leaf)]
        is_rigged_joint = source is not None and plug.node().hasFn(om.MFn.kJoint)
        return found or ([Channel.of(plug)] if _is_for_animators(plug) and not is_rigged_joint else [])

    def _from(self, source: om.MPlug) -> list[Channel]:
        if _is_for_animators(source) or source_of(source) is not None:
            return self._channels(source)
        node = Node(source.node())
        # What lies behind these is the body's rig, not the face's. Constraints are transforms too.
        is_outside = node.is_transform or node.type in (
            "mesh",
            "pairBlend",
            "mute",
            "time",
        )
        if is_outside:
            return []
        if node not in self._behind:
            self._behind[node] = []  # ends cycles
            inputs = (leaf for plug in _inputs_of(node) for leaf in leaves_of(plug))
            self._behind[node] = list(dict.fromkeys(each for plug in inputs for each in self._channels(plug)))
        return self._behind[node]


def _inputs_of(node: Node) -> list[om.MPlug]:
    plugs = om.MFnDependencyNode(node.m_object).getConnections()
    return [
        om.MPlug(plug)
        for plug in plugs
        if plug.isDestination and not plug.attribute().hasFn(om.MFn.kMessageAttribute)
    ]


def _is_for_animators(plug: om.MPlug) -> bool:
    node = plug.node()
    if type_of(node) == "blendShape" and plug.isElement:
        return is_continuous(plug)
    return plug.isKeyable and is_continuous(plug) and (plug.isDynamic or node.hasFn(om.MFn.kTransform))
