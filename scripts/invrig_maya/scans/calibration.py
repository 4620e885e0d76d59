"""Learning an actor from the scene's examples, before a solve."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from invrig_core import Actor, Rig, calibrate, load_actor
from invrig_core.host import Message, format_frames, spread_over

from ..scene.timeline import resolve_frames
from .examples import Example, examples
from .fingerprint import digest_of, is_same_scan
from .sources.files import is_in_scene
from .sources.opened import loaded
from .sources.placing import PlacedTake
from .sources.request import Request

_SCENE_FRAMES = 200
"""How many frames of a scan in the scene are read to learn from, besides those of the examples."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that `actor` is learnt from, taken out of the scene. That takes seconds, on any thread.

    `poses` are weights by frame, which are added to the `earlier` actor. `options` are those of `calibrate`.
    """

    model: Rig
    earlier: Actor | None
    poses: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    unused: tuple[Message, ...] = ()

    @cached_property
    def actor(self) -> Actor | None:
        if not self.poses:
            return self.earlier
        return calibrate(self.model, examples=self.poses, actor=self.earlier, **self.options)

    @property
    def left_out(self) -> dict[int, float]:
        """`Example.left_out` for each frame of `poses`. Theirs are the actor's last examples."""
        learnt = self.actor.examples[-len(self.poses) :] if self.poses and self.actor else ()
        return {each.frame: each.left_out for each in learnt}

    @property
    def warnings(self) -> tuple[str, ...]:
        return *self.unused, *(self.actor.warnings if self.poses and self.actor else ())


def calibration_of(
    request: Request,
    read: Callable[[Request], PlacedTake],
    mask: np.ndarray | None,
    actor: Actor | str | os.PathLike[str] | None,
    with_examples: bool,
) -> Calibration:
    """It is of the whole take, so that a range solves as the whole does."""
    rig, earlier = (
        request.rig,
        actor if actor is None or isinstance(actor, Actor) else loaded(load_actor, actor),
    )
    stored = examples(rig) if with_examples else []
    if not stored:
        return Calibration(rig.model, earlier)
    take = read(replace(request, frames=_frames_to_learn(request, stored), is_current_frame=False))
    frames = set(take.scans.frames.tolist())
    poses, unused = {}, []
    for example in stored:
        frame, weights = example.frame_at(request.offset), example.weights(rig)
        if weights and frame in frames and is_same_scan(example.digest, digest_of(take.scans.at(frame))):
            poses[frame] = weights
        else:
            unused.append(frame)
    options = {
        "scans": take.scans,
        "actor_neutral": take.neutral,
        "markers": take.markers if take.landmarks is None else None,
        "mask": mask if take.covered is None else take.covered * (1.0 if mask is None else mask),
        **{name: getattr(request.settings, name) for name in ("match", "scan_scale", "scan_turn", "holes")},
    }
    text = f"the examples of frames {format_frames(unused, 8)} were made for other scans, and are not used"
    return Calibration(
        rig.model,
        earlier,
        poses,
        options,
        (Message(text, "unused_examples", frames=unused),) if unused else (),
    )


def _frames_to_learn(request: Request, stored: Sequence[Example]) -> Any:
    if request.has_list:
        return request.frames
    if not any(map(is_in_scene, request.sources)):
        return None
    playback = resolve_frames("playback")
    spread = (playback[row] for row in spread_over(len(playback), _SCENE_FRAMES))
    return sorted({*spread, *(each.frame_at(request.offset) for each in stored)})
