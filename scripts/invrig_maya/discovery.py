"""Which channels are the face's controls, and how far each goes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from maya import cmds

from invrig_core.errors import InvRigError
from invrig_core.progress import Progress, report
from invrig_core.sampling.ranges import Attribute, find_ends, find_ends_on_mesh

from .blendshapes import Weight, find_weights
from .channels import Channel
from .controls import Control, is_named, short_names
from .guards import borrowed
from .meshes import label_of, points_of
from .nodes import Node, find, require_alive
from .plugs import is_animated, is_continuous, is_driven, source_of
from .upstream import Upstream


@dataclass(frozen=True)
class Survey:
    """What the graph says, without a change to the scene. While it is the same, so is the rig's wiring."""

    mesh: Node
    weights: tuple[Weight, ...]
    dials: dict[Channel, Attribute]
    names: tuple[str, ...]
    """Of the channels of `dials`."""
    direct: frozenset[Channel]
    """The channels behind the mesh's own blendShape nodes."""
    asked: dict[str, tuple[Channel, ...]]
    """The channels that each of the user's names means."""

    def tried(self) -> list[Channel]:
        """The channels to try. One that is driven, and that the user did not ask for, is not disturbed."""
        asked = {channel for group in self.asked.values() for channel in group}
        return [each for each in self.dials if each in asked or not asked or not is_driven(each.plug)]


def survey(mesh: Node, controllers: Sequence[str]) -> Survey:
    weights, upstream = find_weights(mesh), Upstream()
    behind = {weight: upstream.channels(weight.channel.plug) for weight in weights if not weight.is_layer}
    found = list(dict.fromkeys(channel for channels in behind.values() for channel in channels))
    asked = {name: tuple(_channels_named(name, found)) for name in controllers}
    channels = list(dict.fromkeys([*(each for group in asked.values() for each in group), *found]))
    if not channels:
        cause = "its blendShape has no targets" if weights else "it has no blendShape"
        raise InvRigError(f"{label_of(mesh)}: {cause}; pick the rigged face, or name its controllers")
    lowest = {weight.channel: min((0.0, *weight.positions)) for weight in weights}
    dials = {
        each: Attribute(0.0, lowest.get(each, 0.0), 1.0) if each.node.type == "blendShape" else each.dial()
        for each in channels
    }
    direct = frozenset(channel for weight in behind if weight.is_own for channel in behind[weight])
    return Survey(mesh, tuple(weights), dials, tuple(short_names(channels)), direct, asked)


def _channels_named(name: str, found: list[Channel]) -> list[Channel]:
    """`node.attribute`, a control node, or what the rig would call a controller. Names take * and ?."""
    owner, _, attribute = name.partition(".")
    if attribute and find(owner) and not set(name) & set("*?"):
        plug = Node.named(owner).plug(attribute.rstrip("+-"))
        if not is_continuous(plug):
            raise InvRigError(f"{name}: a controller must be one floating-point attribute")
        master = source_of(plug) if plug.isProxy else None
        return [Channel.of(plug if master is None else master)]
    # First, since a live target's mesh is a node with the name of its weight.
    matches = [each for each, short in zip(found, short_names(found)) if is_named(short, [name.rstrip("+-")])]
    matches = matches or [each for node in find(name) for each in _keyable(Node.named(node))]
    if not matches:
        raise InvRigError(f"{name}: no controller, and no node with keyable attributes, has that name")
    return matches


def _keyable(node: Node) -> list[Channel]:
    if node.type == "blendShape":
        weights = [Channel(node, f"weight[{index}]") for index in node.indices("weight")]
        return [weight for weight in weights if not is_driven(weight.plug)]
    names = cmds.listAttr(node.name, keyable=True, scalar=True, multi=True) or []
    plugs = [node.plug(name) for name in names]
    masters = [source_of(plug) if plug.isProxy else None for plug in plugs]
    plugs = [plug if master is None else master for plug, master in zip(plugs, masters)]
    return [Channel.of(plug) for plug in plugs if is_continuous(plug)]


@dataclass(frozen=True)
class Discovery:
    """`others` are animated controls that the user did not name. They rest while the rig is measured."""

    controls: list[Control]
    others: list[Control]
    warnings: list[str]


def discover(found: Survey, progress: Progress | None) -> Discovery:
    """Try each channel of the survey, and keep those that move the face."""
    asked = {channel for group in found.asked.values() for channel in group}
    channels = found.tried()
    with borrowed(channels) as puppet:
        plugs = [weight.channel.plug for weight in found.weights]
        nodes = {weight.channel.node for weight in found.weights}

        def weights(values: np.ndarray) -> np.ndarray:
            report(progress, 0, len(channels))
            require_alive(nodes)
            puppet.set(values)
            return np.array([plug.asDouble() for plug in plugs])

        def points(values: np.ndarray) -> np.ndarray:
            report(progress, 0, len(channels))
            puppet.set(values)
            return points_of(found.mesh).ravel()

        dials = [replace(found.dials[each], now=now) for each, now in zip(channels, puppet.original)]
        ends, neutral = find_ends(dials, weights)
        warnings = []
        for index, channel in enumerate(channels):
            is_foreign = ends[index] and channel not in found.direct and channel not in asked
            if is_foreign:
                narrowed = replace(dials[index], low=min(dials[index].rest, *ends[index]))
                narrowed = replace(narrowed, high=max(dials[index].rest, *ends[index]))
                ends[index] = find_ends_on_mesh(narrowed, index, neutral, points) or ()
            elif not ends[index] and channel in asked:  # it may move joints or other deformers
                on_mesh = find_ends_on_mesh(dials[index], index, neutral, points)
                if on_mesh is None:
                    warnings.append(f"{channel.name} is left out, since it has no limits; give it some")
                ends[index] = on_mesh or ()
    controls = [Control(each, dial.rest, own) for each, dial, own in zip(channels, dials, ends) if own]
    chosen = [control for control in controls if not asked or control.channel in asked]
    working = {control.channel for control in chosen}
    warnings += [
        f"{name} does not move the face" for name, group in found.asked.items() if not working & set(group)
    ]
    if not chosen:
        causes = "; ".join(warnings) or "if a plug-in node drives its weights, load that plug-in"
        raise InvRigError(f"{label_of(found.mesh)}: no controller moves it: {causes}")
    others = [each for each in controls if each.channel not in working and is_animated(each.channel.plug)]
    return Discovery(chosen, others, warnings)


def responses(found: Survey) -> np.ndarray:
    """The weights with every channel far up and far down, which shows a driven key past a control's end."""
    channels, rng = found.tried(), np.random.default_rng(0)
    rests, lows, highs = (
        np.array([getattr(found.dials[each], part) for each in channels]) for part in ("rest", "low", "high")
    )
    with borrowed(channels) as puppet:
        weights = []
        for size in (-100, -3, -0.3, 0.3, 3, 100):
            puppet.set(np.clip(rests + size * rng.uniform(0.5, 1, len(channels)), lows, highs))
            weights.append([weight.channel.value for weight in found.weights])
    return np.array(weights)
