"""Which channels are the face's controls, and how far each goes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.findings import Finding
from invrig_core.progress import Progress, report
from invrig_core.sampling.ranges import find_ends, find_ends_on_mesh

from ..scene.channels import Channel, ChannelReader
from ..scene.guards import borrowed
from ..scene.meshes import history_of, label_of
from .candidates import Candidates
from .controls import Control
from .posing import Head
from .space import face_points


@dataclass(frozen=True)
class Discovery:
    """`others` are animated controls that the user did not name. They rest while the rig is measured."""

    controls: list[Control]
    others: list[Control]
    warnings: list[str]
    body: dict[Channel, float]
    left_out: dict[Channel, Finding]
    head: Head
    carried: np.ndarray


def discover(candidates: Candidates, progress: Progress | None) -> Discovery:
    """Try each of the candidates, and keep those that move the face."""
    asked = {channel for group in candidates.named.values() for channel in group}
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
            return face_points(candidates.meshes).ravel()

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
        for name, group in candidates.named.items()
        if not working & set(group)
    ]
    if not chosen:
        causes = "; ".join(warnings) or "if a plug-in node drives its weights, load that plug-in"
        raise InvRigError(f"{label_of(candidates.meshes[0])}: no controller moves it: {causes}")
    others = [each for each in controls if each.channel not in working and each.channel.is_animated]
    skins = [Channel(skin, "envelope") for skin in history_of(candidates.meshes[0], "skinCluster")]
    with borrowed([each.channel for each in controls] + skins) as setter:
        setter.set(np.array([each.rest for each in controls] + [0] * len(skins)))
        bound = face_points(candidates.meshes)
    head = Head.on(np.arange(len(bound) if skins else 0), bound)
    return Discovery(chosen, others, warnings, {}, {}, head, np.arange(0))
