"""Which channels are the face's controls, and how far each goes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.sampling.ranges import Attribute

from ..scene.blendshapes import Weight, find_weights
from ..scene.channels import Channel, channel_behind, keyable_channels
from ..scene.guards import borrowed
from ..scene.meshes import label_of
from ..scene.nodes import Node, find
from ..scene.upstream import Upstream
from .asked import Asked
from .controls import is_named, short_names


@dataclass(frozen=True)
class Candidates:
    """The channels that may be controls, by what the graph says.

    It is found without a change to the scene. While it is the same, so is the rig's wiring.
    """

    meshes: tuple[Node, ...]
    asked: Asked
    weights: tuple[Weight, ...]
    attributes: dict[Channel, Attribute]
    names: tuple[str, ...]
    """Of the channels of `attributes`."""
    direct: frozenset[Channel]
    """The channels behind the mesh's own blendShape nodes."""
    named: dict[str, tuple[Channel, ...]]
    """The channels that each of the user's names means."""

    def tried(self) -> list[Channel]:
        """The channels to try. One that is driven, and that the user did not ask for, is not disturbed."""
        asked = {channel for group in self.named.values() for channel in group}
        return [each for each in self.attributes if each in asked or not asked or not each.is_driven]


def find_candidates(meshes: tuple[Node, ...], request: Asked) -> Candidates:
    mesh, controllers = meshes[0], request.controllers
    weights, upstream = (
        list({w.channel: w for each in meshes for w in find_weights(each)}.values()),
        Upstream(),
    )
    behind = {weight: upstream.channels_behind(weight.channel) for weight in weights if not weight.is_layer}
    found = list(dict.fromkeys(channel for channels in behind.values() for channel in channels))
    asked = {name: tuple(_channels_named(name, found)) for name in controllers}
    channels = list(dict.fromkeys([*(each for group in asked.values() for each in group), *found]))
    if not channels:
        cause = f"{label_of(mesh)}: {'its blendShape has no targets' if weights else 'it has no blendShape'}"
        raise InvRigError(
            f"{cause}; pick the rigged face, or name its controllers", "no_blend_shape", cause=cause
        )
    lowest = {weight.channel: min((0.0, *weight.positions)) for weight in weights}
    attributes = {
        each: Attribute(0.0, lowest.get(each, 0.0), 1.0) if each.node.type == "blendShape" else each.limits()
        for each in channels
    }
    direct = frozenset(channel for weight in behind if weight.is_own for channel in behind[weight])
    return Candidates(
        meshes, request, tuple(weights), attributes, tuple(short_names(channels)), direct, asked
    )


def _channels_named(name: str, found: list[Channel]) -> list[Channel]:
    """`node.attribute`, a control node, or what the rig would call a controller. Names take * and ?."""
    owner, _, attribute = name.partition(".")
    if attribute and find(owner) and not set(name) & set("*?"):
        if (channel := channel_behind(Node.named(owner), attribute.rstrip("+-"))) is None:
            raise InvRigError(f"{name}: a controller must be one floating-point attribute")
        return [channel]
    # First, since a live target's mesh is a node with the name of its weight.
    matches = [each for each, short in zip(found, short_names(found)) if is_named(short, [name.rstrip("+-")])]
    matches = matches or [each for node in find(name) for each in keyable_channels(Node.named(node))]
    if not matches:
        raise InvRigError(f"{name}: no controller, and no node with keyable attributes, has that name")
    return matches


def responses(candidates: Candidates, left_out: object) -> np.ndarray:
    """The weights with every channel far up and far down, which shows a driven key past a control's end."""
    channels, rng = candidates.tried(), np.random.default_rng(0)
    rests, lows, highs = (
        np.array([getattr(candidates.attributes[each], part) for each in channels])
        for part in ("rest", "low", "high")
    )
    with borrowed(channels) as setter:
        weights = []
        for size in (-100, -3, -0.3, 0.3, 3, 100):
            setter.set(np.clip(rests + size * rng.uniform(0.5, 1, len(channels)), lows, highs))
            weights.append([weight.channel.value for weight in candidates.weights])
    return np.array(weights)
