"""Teaching a character an actor, from frames whose weights are given, and checking what that taught."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from numbers import Integral, Real
from typing import Any, Union

import numpy as np

from ..binding.binding import Capture
from ..binding.markers.marker_set import MarkerSet
from ..binding.retargeting.adaptation import Retargeting
from ..binding.retargeting.character import character_of
from ..binding.retargeting.correspondence import MOST_POINTS
from ..binding.retargeting.raw import RawRetargeting, raw_actor
from ..binding.tracks import is_seen, stabilised
from ..cores import sharing_cores
from ..errors import InvRigError
from ..geometry.points import farthest_points
from ..messages import Message, advised
from ..model.actor import Actor, Example
from ..model.frames import spread_over
from ..model.names import matching, suggestion
from ..model.rig import Rig
from ..model.scans import ArrayScans, in_memory
from ..model.solution import Solution
from ..model.weight_table import WeightTable, weights_for
from ..progress import Meter, Progress, report
from ..settings import Settings
from .inspection.survey import survey

Examples = Union[Mapping[int, Mapping[str, float]], WeightTable, Solution]

_SAMPLE_FRAMES, _MOST_EXAMPLES = 16, 200
_ALIKE, _UNLIKE = 0.25, 0.6
"""Examples contradict if the actor differs by under the one share, and the character by over the other."""
_LEAST_POSE_MM = 0.5


@sharing_cores()
def calibrated(
    capture: Capture, settings: Settings, examples: Examples, progress: Progress | None = None
) -> Actor:
    """The capture's actor, or a new one, with the `examples` too."""
    rig, take = capture.rig, capture.take
    frames, wanted, warnings = _wanted(rig, examples)
    if len(missing := np.setdiff1d(frames, take.frames)):
        take.select(missing.tolist())  # which says what frames there are
    capture, settings = _surveyed(capture, settings, Meter(progress, total=1))
    if settings.match == "surface":
        actor = capture.actor or raw_actor(capture, settings)
        added = RawRetargeting(rig, actor).measured(take, frames, wanted)
    else:
        markers = capture.cached(MarkerSet)
        actor = capture.actor or markers.as_actor()
        scans = (
            markers.measured(f"{take.name}, frame {at}", take.at(at), markers.similarity) for at in frames
        )
        added = [
            Example(take.name, int(frame), weights, scan.astype(np.float32))
            for frame, weights, scan in zip(frames, wanted, scans)
        ]
    for frame, example in zip(frames, added):
        if 2 * is_seen(example.points)[actor.mask > 0].mean() < 1:
            raise InvRigError(
                f"{take.name}, frame {frame}: most of the face is missing, so it can be no example"
            )
    kept = [each for each in actor.examples if each.take != take.name or each.frame not in frames]
    actor = replace(actor, examples=(*kept, *added))
    teacher = Retargeting(rig, actor) if actor.is_tracked else RawRetargeting(rig, actor)
    checked = []
    for index, example in enumerate(actor.examples):
        report(progress, index, len(actor.examples))
        checked.append(example._replace(left_out=_error(rig, example.weights, teacher.left_out(index))))
    actor = replace(actor, examples=tuple(checked))
    return replace(actor, warnings=(*warnings, *_contradictions(rig, actor, teacher.scale)))


def _surveyed(capture: Capture, settings: Settings, meter: Meter) -> tuple[Capture, Settings]:
    """Scans of the rig's own mesh are tracked points whose map is known."""
    rig, take = capture.rig, capture.take
    sample = in_memory(take, spread_over(len(take), _SAMPLE_FRAMES))
    setup, fault = survey(capture, replace(settings, method="full"), sample, meter)
    if fault:
        cause = f"{take.name}: {fault.facts['cause']}"
        raise InvRigError(cause, fault.kind, fault.remedy, cause=cause)
    if capture.actor:
        return capture, replace(setup.settings, match="markers" if capture.actor.is_tracked else "surface")
    if setup.settings.match == "vertex" and len(next(sample.read([0]))) == rig.vertex_count:
        character = character_of(rig)
        vertices = np.arange(rig.vertex_count) if character is None else character.vertices
        poses = np.random.default_rng(0).random((6, len(rig.controllers))) ** 3
        vertices = vertices[farthest_points(np.hstack([*rig.evaluate(poses)[:, vertices]]), MOST_POINTS)]
        neutral = capture.actor_neutral or ArrayScans(rig.neutral / float(setup.settings.scan_scale or 1))
        capture = replace(capture, actor_neutral=neutral, markers={at: at for at in vertices.tolist()})
    return capture, setup.settings


def named_examples(
    rig: Rig, table: WeightTable | Solution, source: str = "the examples", is_partial: bool = False
) -> tuple[dict[int, dict[str, float]], tuple[str, ...]]:
    """A table's rows by the rig's names, and warnings. What has no column is off, unless `is_partial`."""
    if isinstance(table, Solution):
        table = WeightTable(table.frames, list(table.controllers), table.weights)
    found = weights_for(table, rig.controllers, rig.opposing, source=source)
    columns = found.given if is_partial else range(len(rig.controllers))
    poses = ({rig.controllers[column]: row[column] for column in columns} for row in found.weights)
    return dict(zip(found.frames.tolist(), poses)), found.warnings


def _wanted(rig: Rig, examples: Any) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """The frames, their weights (frames, controllers) with NaN for any that may do, and warnings."""
    warnings: tuple[str, ...] = ()
    if isinstance(examples, (WeightTable, Solution)):
        examples, warnings = named_examples(rig, examples)
    is_by_frame = isinstance(examples, Mapping) and all(isinstance(frame, Integral) for frame in examples)
    if not is_by_frame or not all(isinstance(pose, Mapping) for pose in examples.values()):
        raise InvRigError("examples: expected a table of weights, or {frame: {controller: weight}}")
    if len(examples) > _MOST_EXAMPLES:
        raise InvRigError(
            f"examples: there are {len(examples):,}; give up to {_MOST_EXAMPLES} poses that differ"
        )
    wanted = np.array([_pose(rig, *each) for each in examples.items()]).reshape(-1, len(rig.controllers))
    return np.array(list(examples), int), wanted, warnings


def _pose(rig: Rig, frame: int, weights: Mapping[str, float]) -> np.ndarray:
    if not weights:
        raise InvRigError(f"the example of frame {frame} gives no weight")
    pose = np.full(len(rig.controllers), np.nan)
    for name, weight in weights.items():
        if not (columns := list(matching(rig.controllers, name))):
            hint = suggestion(rig.controllers, name)
            raise InvRigError(f"the example of frame {frame}: the rig has no controller {name}{hint}")
        if not isinstance(weight, Real) or not 0 <= float(weight) <= 1:
            raise InvRigError(f"the example of frame {frame}: {name} must be from 0 to 1, not {weight!r}")
        pose[columns] = weight
    return pose


def _apart(rig: Rig, one: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """How far two poses are apart on the character, and the larger from rest. NaN is not compared."""
    character, is_compared = character_of(rig), ~np.isnan(one + other)
    face = character.skin if character else rig
    meshes = face.evaluate(np.where(is_compared, [one, other], 0)) - face.neutral
    least = _LEAST_POSE_MM * (character.scale if character else 0.1) * np.sqrt(face.vertex_count)
    return float(np.linalg.norm(meshes[0] - meshes[1])), max(*np.linalg.norm(meshes, axis=(1, 2)), least / 2)


def _error(rig: Rig, wanted: np.ndarray, solved: np.ndarray) -> float:
    return _apart(rig, wanted, solved)[0] / _apart(rig, wanted, 0 * wanted)[1]


def _contradictions(rig: Rig, actor: Actor, scale: float) -> Iterator[Message]:
    if len(actor.examples) < 2:
        return
    scans = np.array([example.points for example in actor.examples])
    offsets = (stabilised(scans, actor.neutral, scale)[0] - actor.neutral)[:, actor.mask > 0]
    sizes = np.sqrt(np.nanmean((offsets**2).sum(axis=2), axis=1)).clip(_LEAST_POSE_MM * scale)
    has_one_take = len({example.take for example in actor.examples}) == 1
    for pair in map(list, combinations(range(len(scans)), 2)):
        one, other = (actor.examples[index] for index in pair)
        if (
            np.sqrt(np.nanmean((np.diff(offsets[pair], axis=0) ** 2).sum(axis=2)))
            > _ALIKE * sizes[pair].max()
        ):
            continue
        apart, size = _apart(rig, one.weights, other.weights)
        if apart > _UNLIKE * size:
            name = rig.controllers[int(np.nanargmax(np.abs(one.weights - other.weights) * actor.rig.motions))]
            first, second = (
                f"frame {each.frame}" + f" of {each.take}" * (not has_one_take) for each in (one, other)
            )
            cause = (
                f"The examples of {first} and {second} contradict each other: the actor looks alike in them, "
                f"and the character does not, most of all in {name}."
            )
            yield advised(
                "contradiction", cause, frames=[one.frame, other.frame], examples=pair, controller=name
            )
