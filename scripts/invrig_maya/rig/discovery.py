"""Which channels are the face's controls, and how far each goes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.progress import Progress, report
from invrig_core.sampling.ranges import Attribute, find_ends, find_ends_on_mesh

from ..scene.blendshapes import Weight, find_weights
from ..scene.channels import Channel, ChannelReader, channel_behind, keyable_channels
from ..scene.guards import borrowed
from ..scene.meshes import label_of, points_of
from ..scene.nodes import Node, find
from ..scene.upstream import Upstream
from .controls import Control, is_named, short_names


@dataclass(frozen=True)
class Candidates:
    """The channels that may be controls, by what the graph says.

    It is found without a change to the scene. While it is the same, so is the rig's wiring.
    """

    mesh: Node
    weights: tuple[Weight, ...]
    attributes: dict[Channel, Attribute]
    names: tuple[str, ...]
    """Of the channels of `attributes`."""
    direct: frozenset[Channel]
    """The channels behind the mesh's own blendShape nodes."""
    asked: dict[str, tuple[Channel, ...]]
    """The channels that each of the user's names means."""

    def tried(self) -> list[Channel]:
        """The channels to try. One that is driven, and that the user did not ask for, is not disturbed."""
        asked = {channel for group in self.asked.values() for channel in group}
        return [each for each in self.attributes if each in asked or not asked or not each.is_driven]


def find_candidates(mesh: Node, controllers: Sequence[str]) -> Candidates:
    weights, upstream = find_weights(mesh), Upstream()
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
    return Candidates(mesh, tuple(weights), attributes, tuple(short_names(channels)), direct, asked)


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


@dataclass(frozen=True)
class Discovery:
    """`others` are animated controls that the user did not name. They rest while the rig is measured."""

    controls: list[Control]
    others: list[Control]
    warnings: list[str]


def discover(candidates: Candidates, progress: Progress | None) -> Discovery:
    """Try each of the candidates, and keep those that move the face."""
    asked = {channel for group in candidates.asked.values() for channel in group}
    channels = candidates.tried()
    with borrowed(channels) as setter:
        reader = ChannelReader([weight.channel for weight in candidates.weights])

        def weights(values: np.ndarray) -> np.ndarray:
            report(progress, 0, len(channels))
            setter.set(values)
            return reader.values()

        def points(values: np.ndarray) -> np.ndarray:
            report(progress, 0, len(channels))
            setter.set(values)
            return points_of(candidates.mesh).ravel()

        attributes = [
            replace(candidates.attributes[each], now=now) for each, now in zip(channels, setter.original)
        ]
        ends, neutral = find_ends(attributes, weights)
        warnings = []
        for index, channel in enumerate(channels):
            is_foreign = ends[index] and channel not in candidates.direct and channel not in asked
            if is_foreign:
                narrowed = replace(attributes[index], low=min(attributes[index].rest, *ends[index]))
                narrowed = replace(narrowed, high=max(attributes[index].rest, *ends[index]))
                ends[index] = find_ends_on_mesh(narrowed, index, neutral, points) or ()
            elif not ends[index] and channel in asked:  # it may move joints or other deformers
                on_mesh = find_ends_on_mesh(attributes[index], index, neutral, points)
                if on_mesh is None:
                    warnings.append(f"{channel.name} is left out, since it has no limits; give it some")
                ends[index] = on_mesh or ()
    controls = [
        Control(each, attribute.rest, own) for each, attribute, own in zip(channels, attributes, ends) if own
    ]
    chosen = [control for control in controls if not asked or control.channel in asked]
    working = {control.channel for control in chosen}
    warnings += [
        f"{name} does not move the face"
        for name, group in candidates.asked.items()
        if not working & set(group)
    ]
    if not chosen:
        causes = "; ".join(warnings) or "if a plug-in node drives its weights, load that plug-in"
        raise InvRigError(f"{label_of(candidates.mesh)}: no controller moves it: {causes}")
    others = [each for each in controls if each.channel not in working and each.channel.is_animated]
    return Discovery(chosen, others, warnings)


def responses(candidates: Candidates) -> np.ndarray:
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
