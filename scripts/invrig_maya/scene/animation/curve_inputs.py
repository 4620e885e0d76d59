"""Where a channel's keys go: onto its own curve, or onto that of an animation layer."""

from __future__ import annotations

from dataclasses import dataclass

from maya import cmds
from maya.api import OpenMaya as om

from ..channels import Channel
from ..nodes import name_of, type_of
from ..plugs import TIME_CURVES, is_driven, is_locked, past_characters, source_of
from .layers import Blend, base_layer, best_layer, blends_of, is_locked_layer, is_on_layer, layer_names


@dataclass(frozen=True)
class CurveInput:
    """The channel that the curve feeds. On a `layer` that is an input of a blend node.

    `blend` is the layer's own node, which the base lacks. `above` are those over it, from the top down.
    """

    channel: Channel
    layer: str | None = None
    blend: Blend | None = None
    above: tuple[Blend, ...] = ()


def curve_input_of(channel: Channel, layer: str | None = None) -> CurveInput:
    """On `layer`, which must have the channel. By default on the one that Maya itself would key."""
    blends = blends_of(channel)
    if not blends:
        return CurveInput(Channel.of(past_characters(channel.plug)))
    layer = layer or best_layer(channel)
    for index, blend in enumerate(blends):
        if blend.layer == layer:
            return CurveInput(blend.own, layer, blend, tuple(blends[:index]))
    return CurveInput(blends[-1].below, base_layer(), None, tuple(blends))


def output_of_layer(channel: Channel, layer: str | None) -> Channel:
    """What has the channel's value without the layers above `layer`. A layer yet to be made goes on top."""
    if layer is None or not (blends := blends_of(channel)):
        return channel
    if is_on_layer(channel, layer):
        above = list(curve_input_of(channel, layer).above)
    else:
        names = layer_names()
        above = [each for each in blends if layer in names and each.layer in names[names.index(layer) :]]
    return above[-1].below if above else channel


def why_not_keyable(channel: Channel, layer: str | None = None) -> str:
    """The reason that a channel cannot take keys, or "" if it can."""
    if is_locked(channel.plug):
        return "locked"
    if layer is not None and not is_on_layer(channel, layer) and not is_driven(channel.plug):
        return ""  # it gets a new curve
    fed = curve_input_of(channel, layer)
    if fed.layer and is_locked_layer(fed.layer):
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
