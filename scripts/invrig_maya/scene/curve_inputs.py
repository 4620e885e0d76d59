"""Where a channel's keys go: onto its own curve, or onto that of an animation layer."""

from __future__ import annotations

from dataclasses import dataclass

from maya import cmds
from maya.api import OpenMaya as om

from .channels import Channel
from .nodes import Node, name_of, type_of
from .plugs import TIME_CURVES, attribute_of, is_layer_blend, is_locked, past_characters, source_of


@dataclass(frozen=True)
class CurveInput:
    """The channel that the curve feeds. On a `layer` that is an input of a blend node."""

    channel: Channel
    layer: str | None = None


def curve_input_of(channel: Channel) -> CurveInput:
    """On layers, the one that Maya itself would key."""
    plug = past_characters(channel.plug)
    source = source_of(plug)
    if source is None or not is_layer_blend(source):
        return CurveInput(Channel.of(plug))
    best = _layer_name(cmds.animLayer(channel.name, query=True, bestLayer=True))
    # Each layer's node takes its own curve as inputB, and the layers below as inputA.
    while source is not None and is_layer_blend(source):
        blend, axis = Node(source.node()), attribute_of(source).removeprefix("output")
        if best in (cmds.listConnections(blend.path_to("message"), type="animLayer") or []):
            return CurveInput(Channel(blend, f"inputB{axis}"), best)
        plug = blend.plug(f"inputA{axis}")
        source = source_of(plug)
    return CurveInput(Channel.of(plug), _layer_name(cmds.animLayer(query=True, root=True)))


def _layer_name(answer: object) -> str:
    return str((answer[0] if isinstance(answer, list) and answer else answer) or "")


def why_not_keyable(channel: Channel) -> str:
    """The reason that a channel cannot take keys, or "" if it can."""
    if is_locked(channel.plug):
        return "locked"
    fed = curve_input_of(channel)
    if fed.layer and cmds.animLayer(fed.layer, query=True, lock=True):
        return f"on the locked layer {fed.layer}"
    source = source_of(fed.channel.plug)
    if source is None:
        return "locked" if is_locked(fed.channel.plug) else ""
    curve = om.MFnDependencyNode(source.node())
    if curve.typeName not in TIME_CURVES:
        return f"driven by {name_of(source.node())}"
    clock = source_of(curve.findPlug("input", False))
    if clock is not None and type_of(clock.node()) != "time":
        return f"retimed by {name_of(clock.node())}"
    if curve.isFromReferencedFile and not cmds.animDisplay(query=True, refAnimCurvesEditable=True):
        return "keyed in a referenced file"
    if curve.findPlug("keyTimeValue", False).isLocked:
        return f"on the locked curve {curve.name()}"
    if len(source.destinations()) > 1:
        return f"on the shared curve {curve.name()}"
    return ""
