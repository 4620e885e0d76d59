"""An actor in raw scans. The character's mesh is registered to their neutral, and to each example."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from ...errors import InvRigError
from ...geometry.cloud import Cloud
from ...geometry.points import distances
from ...geometry.transforms import Similarity, transform_points
from ...messages import Message, advised
from ...model.actor import NO_OPENINGS, Actor, Example, signature_of
from ...model.face import visible_face
from ...model.frames import spread_over
from ...model.rig import Rig
from ...model.scans import Scans
from ...model.setup import UNITS
from ...model.sides import direction_pairs
from ...model.solution import UNMARKED
from ...settings import Settings
from ...terms.surface.planes import RIGID
from ...terms.surface.term import SurfaceTerm, cloud_of
from ...terms.surface.tracking import LEAST_MATCH_SCORE, is_found
from ...terms.surface.trial import PEOPLE, find_resized, free_match
from ...terms.surface.visible import surface_of
from ...terms.target import Target, face_model
from ..binding import Capture
from ..nonrigid import densified, register, register_posed
from .character import Character, character_of
from .learning import ShapeRegression, with_plain_shapes
from .openings import Openings
from .raw_term import RawActorTerm, RawBinding, RawGaps, TaughtTerm
from .term import fit, plain_target

_NEUTRAL = "the actor's neutral"
_MISPLACED_MM, _DOUBLE_MM = 5.0, 2.4
_LARGEST_ACTOR, _COARSE_MM = 1.8, 5.0
_NOISE_PLACES, _NOISE_NEIGHBOURS, _PATCH_NOISE, _LEAST_NOISE_MM = 300, 12, 2.0, 0.1
"""A scanner's errors in patches are about this many times the roughness of its flatter parts."""
_STILL_MM, _NOISE_PER_MEDIAN = 0.3, 1.25
_UNTAUGHT = advised(
    "no_examples",
    "The actor is not the rig's double, and raw scans show little of how their skin slides: smiles may "
    "come out weak, and blinks be missed. A few example poses mend much of that.",
)


def bind_raw_actor(
    capture: Capture, settings: Settings, mask: np.ndarray | None, unobserved: dict[str, str]
) -> RawBinding:
    """The rig in the actor's shape and size, and place if the head is still. What they lack is masked."""
    rig, messages = capture.rig, []
    if capture.actor is None:
        actor, pose = _registered(capture, settings)
    else:
        actor, pose = capture.actor, np.diag([*[_size(capture.actor, settings)] * 3, 1.0])
    centre = face_model(rig).centre
    if settings.align or capture.actor:
        size = np.linalg.norm(pose[:3, 0])
        pose = np.diag([size, size, size, 1.0])
        pose[:3, 3] = (1 - size) * centre
    else:
        messages += _misplacement(rig, transform_points(pose, actor.neutral.T).T)
    learnt = RawRetargeting(rig, actor).learnt()
    shapes = [replace(shape, offsets=shape.offsets @ pose[:3, :3].T) for shape in learnt.shapes]
    bound = replace(learnt, neutral=transform_points(pose, actor.neutral.T).T, shapes=shapes)
    binding = RawBinding(
        bound,
        face_model(bound, actor.mask * (1.0 if mask is None else mask)),
        term=SurfaceTerm,
        unobserved=unobserved,
        overrides={"align": True} if capture.actor else {},
        messages=tuple(messages),
        linear=pose[:3, :3],
    )
    if _is_double(rig, actor):
        return binding
    character = character_of(rig)
    gaze = [] if character is None else np.array(rig.controllers)[character.is_gaze].tolist()
    gaps = None
    if character and capture.landmarks is None and _has_openings(character, actor):  # landmarks tell better
        gaps = RawGaps(character, actor, bound, pose, np.ones(rig.vertex_count) if mask is None else mask)
    binding = replace(
        binding,
        rig=replace(bound, opposing=sorted({*rig.opposing, *direction_pairs(rig)})),
        gaps=gaps,
        unobserved=unobserved | dict.fromkeys(gaze, UNMARKED),
    )
    if not actor.examples:
        return replace(binding, term=RawActorTerm, messages=(*messages, _UNTAUGHT))
    take = capture.converted(capture.take, settings)
    noise = max(
        _noise_of_examples(rig, actor) * np.linalg.norm(pose[:3, 0]),
        *(_noise(cloud_of(each, take.name), binding) for each in take.read(spread_over(len(take), 2))),
    )
    return replace(binding, term=TaughtTerm, noise=noise)


def _size(actor: Actor, settings: Settings) -> float:
    """Of the actor in the converted scans, over the rig's. They may be in another unit than they were."""
    size = float(settings.scan_scale or 1) / actor.similarity.scale
    sizes = (size * one / other for one, other in permutations(UNITS.values(), 2))
    return (
        size if 1 / _LARGEST_ACTOR < size < _LARGEST_ACTOR else min(sizes, key=lambda each: abs(np.log(each)))
    )


def _misplacement(rig: Rig, neutral: np.ndarray) -> list[Message]:
    face = visible_face(rig)
    away = float(np.linalg.norm((neutral - rig.neutral)[face.areas > 0].mean(axis=0)))
    cause = f"The actor's head sits {10 * away:.0f} mm from the rig's, and was taken to stay there."
    return [advised("head", cause, {"align": True}, distance_mm=10 * away)] * (
        away > _MISPLACED_MM * face.scale
    )


def _is_double(rig: Rig, actor: Actor) -> bool:
    """By how far the registration lifted most of the skin; it also slides, even on its own face."""
    face = visible_face(rig)
    lifts = ((actor.neutral - rig.neutral) * face.normals.T).sum(axis=1)[(face.areas > 0) & (actor.mask > 0)]
    return not actor.examples and bool(np.quantile(np.abs(lifts), 0.9) < _DOUBLE_MM * face.scale)


def _noise(cloud: Cloud | None, target: Target) -> float:
    """From how far a scan lies from its own local planes."""
    surface = surface_of(target)
    least, cloud = _LEAST_NOISE_MM * surface.face_scale, cloud and cloud.thinned(surface.visible.grain)
    if not cloud or len(cloud.points) < _NOISE_PLACES:
        return least
    places = cloud.points[spread_over(len(cloud.points), _NOISE_PLACES)]
    near = cloud.points[cloud.tree.query(places, _NOISE_NEIGHBOURS)[1]]
    heights = np.einsum("pna,pa->pn", near, cloud.planes_at(places, _NOISE_NEIGHBOURS)[0])
    return max(least, _PATCH_NOISE * float(np.quantile(heights.std(axis=1), 0.3)))


def _noise_of_examples(rig: Rig, actor: Actor) -> float:
    """From how far their skin rises where it should stay still. That shows a scanner's patches themselves."""
    face = visible_face(rig)
    offsets = np.array([each.points for each in actor.examples]) - actor.neutral
    moves = distances(rig.evaluate(np.nan_to_num(actor.wanted, nan=1)), rig.neutral)
    is_still = (moves < _STILL_MM * face.scale) & (actor.mask * face.areas > 0)
    heights = np.abs((offsets * face.normals.T).sum(axis=2))[is_still]
    return _NOISE_PER_MEDIAN * float(np.median(heights)) if len(heights) else 0.0


def raw_actor(capture: Capture, settings: Settings) -> Actor:
    """With no example yet. Of its similarity only the scale is used, since the head is searched for."""
    return _registered(capture, settings)[0]


def _registered(capture: Capture, settings: Settings) -> tuple[Actor, np.ndarray]:
    """Also the similarity from the rig to the actor's neutral."""
    rig, points = capture.rig, capture.neutral_points(settings)
    if points is None:
        cause = f"{capture.take.name}: raw scans are calibrated from a scan of the actor at rest"
        raise InvRigError(
            f"{cause}; use --actor-neutral", "actor_neutral", {"actor_neutral": None}, cause=cause
        )
    if not (cloud := cloud_of(points, _NEUTRAL, settings.holes)):
        raise InvRigError(f"{_NEUTRAL}: it is all holes")
    model = face_model(rig)
    surface = surface_of(Target(rig, model))
    pose, score = find_resized(surface, cloud, PEOPLE)
    if score < LEAST_MATCH_SCORE:
        cause = f"{_NEUTRAL}: no face of about the rig's size was found in it"
        raise InvRigError(cause, "actor_neutral", cause=cause)
    if cloud.spacing(spread_over(len(cloud.points), _NOISE_PLACES)) > _COARSE_MM * surface.face_scale:
        cloud = Cloud(densified(cloud.points))
    face, is_shown = register(model, surface, cloud, np.linalg.inv(pose))
    scale = float(settings.scan_scale or 1) / float(np.linalg.norm(pose[:3, 0]))
    actor = Actor(
        rig.cached(signature_of),
        model.basis.restore(face) + model.centre,
        np.arange(rig.vertex_count),
        model.basis.restore(is_shown) * 1.0,
        Similarity(scale, np.eye(3), np.zeros(3)),
        poses=np.empty((0, rig.vertex_count, 3), np.float32),
        columns=np.empty(0, int),
    )
    pose = pose @ model.in_place()
    points = transform_points(np.linalg.inv(pose), cloud.points.T).T
    return replace(actor, openings=_openings(rig, actor, points, actor.neutral)), pose


def _has_openings(character: Character, actor: Actor) -> bool:
    """An actor file of version 1 has none."""
    return len(actor.openings) == Openings(character, actor.neutral).size


def _openings(rig: Rig, actor: Actor, points: np.ndarray, mesh: np.ndarray) -> np.ndarray:
    character = character_of(rig)
    return Openings(character, actor.neutral).measured(points, mesh) if character else NO_OPENINGS


class RawRetargeting:
    """`scale` is a person's mm on the rig, in cm."""

    def __init__(self, rig: Rig, actor: Actor) -> None:
        face = visible_face(rig)
        self._actor, self._rig, self.scale = actor, replace(rig, neutral=actor.neutral), face.scale
        self._own_rig, self._mask = rig, actor.mask * (face.areas > 0)

    def measured(self, take: Scans, frames: np.ndarray, wanted: np.ndarray) -> list[Example]:
        """Their meshes are posed as `wanted`, and then registered to the scans of those frames."""
        target = Target(self._rig, face_model(self._rig, self._actor.mask))
        return [self._measured(target, take, *example) for example in zip(frames, wanted)]

    def _measured(self, target: Target, take: Scans, frame: int, wanted: np.ndarray) -> Example:
        label, rig, model = f"{take.name}, frame {frame}", self._rig, target.model
        cloud = cloud_of(take.at(frame).astype(float) * self._actor.similarity.scale, label)
        match = cloud and free_match(target, cloud, RIGID)
        if not cloud or not match or not is_found(match):
            raise InvRigError(f"{label}: no face was found in it, so it can be no example")
        posed = rig.evaluate(np.where(np.isnan(wanted), match.minimum.weights[:, 0], wanted))
        cloud = Cloud(transform_points(match.scan_to_rig, cloud.points.T).T)
        face, is_shown = register_posed(model.basis.arrange(posed - model.centre), surface_of(target), cloud)
        is_registered = model.basis.restore(is_shown) | (self._mask == 0)
        mesh = np.where(is_registered[:, None], model.basis.restore(face) + model.centre, posed)
        openings = _openings(self._own_rig, self._actor, cloud.points + model.centre, mesh)
        openings = np.resize(openings, len(self._actor.openings))  # an actor of version 1 has none
        return Example(take.name, int(frame), wanted, mesh.astype(np.float32), openings=openings)

    def learnt(self) -> Rig:
        return self._taught(self._actor.examples)

    def left_out(self, index: int) -> np.ndarray:
        """The weights for an example's mesh, when only the other examples are learnt."""
        target = plain_target(self._taught(self._actor.without(index).examples), self._mask, self.scale)
        return fit(target, self._actor.examples[index].points[None]).weights[0]

    def _taught(self, examples: tuple[Example, ...]) -> Rig:
        if not examples:
            return with_plain_shapes(self._rig)[0]
        regression = self._rig.cached(ShapeRegression, self.scale)
        scans, given = (
            np.array([each.points for each in examples]),
            np.array([each.weights for each in examples]),
        )
        weights = given
        if np.isnan(given).any():
            weights = fit(plain_target(self._rig, self._mask, self.scale), scans, given).weights
        residuals = np.nan_to_num(scans - self._rig.evaluate(weights))
        return regression.corrected(regression.corrections(weights, ~np.isnan(given), residuals))
