"""Bindings to scans of the face's surface, registered or raw, with or without the actor's neutral."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InvRigError
from ..geometry.transforms import best_poses, transform_points
from ..messages import Message, advised
from ..model.marker_names import mapped
from ..model.parts import on_whole_rig
from ..model.scans import Scans, check_finite, check_vertex_count, hole_mask
from ..settings import Settings
from ..terms.surface.landmarks import Landmarks
from ..terms.surface.planes import RIGID, STILL
from ..terms.surface.term import SurfaceTerm, cloud_of
from ..terms.surface.tracking import is_found
from ..terms.surface.trial import free_match
from ..terms.surface.visible import surface_of
from ..terms.target import FaceModel, Target, face_model
from ..terms.vertex.faults import can_judge, resemblance
from .binding import Binding, Capture, checked_mask
from .observability import hidden_by
from .retargeting.raw import bind_raw_actor
from .retargeting.raw_term import RawBinding

_NEUTRAL = "the actor's neutral"
_ATTACHING_FRAMES = 3
_USUAL_STRAYS = 0.1
_LARGEST_ACTOR = 1.8


@dataclass(frozen=True, eq=False)
class _RegisteredBinding(Binding):
    def scans(self, take: Scans) -> Scans:
        return on_whole_rig(self.rig, take, None, None)[0]


def bind_registered(capture: Capture, settings: Settings) -> Binding:
    """The scans may be of the whole rig, or of one of its meshes."""
    binding, neutral = own_binding(capture, settings.method), registered_neutral(capture, settings)
    if neutral is None:
        return binding
    if can_judge(binding):
        _check_neutral(binding, neutral)
    return replace(binding, model=_on_actor(binding.model, neutral, settings))


def registered_neutral(capture: Capture, settings: Settings) -> np.ndarray | None:
    """The actor's neutral, with all the rig's vertices."""
    neutral = on_whole_rig(capture.rig, capture.take, None, capture.neutral_points(settings))[2]
    if neutral is not None and capture.actor_neutral:
        check_vertex_count(capture.actor_neutral.name, len(neutral), capture.rig.vertex_count)
    return neutral


def own_binding(capture: Capture, method: str = "full") -> Binding:
    """To registered scans of the rig's own face."""
    return capture.cached(_own_binding, method)


def _own_binding(capture: Capture, method: str) -> Binding:
    rig, given = capture.rig, on_whole_rig(capture.rig, capture.take, capture.mask, None)[1]
    mask = None if given is None else checked_mask(given, rig.vertex_count)
    unobserved = {} if mask is None else hidden_by(mask, rig)
    return _RegisteredBinding(rig, face_model(rig, mask, method), unobserved=unobserved)


def _check_neutral(target: Target, neutral: np.ndarray) -> None:
    """A neutral that is too small, or no face, would hide any error."""
    found = resemblance(target, np.where(hole_mask(neutral)[:, None], np.nan, neutral))
    if not found.is_same_mesh:
        fault = "a mirror image" if found.is_mirrored else "no face, or in another vertex order"
        cause = f"{_NEUTRAL} is not the rig's mesh: it is {fault}"
    elif not 1 / _LARGEST_ACTOR < found.size < _LARGEST_ACTOR:
        cause = f"{_NEUTRAL} is {found.size:.3g} times the size of the rig: give it in the scans' units"
    else:
        return
    raise InvRigError(cause, "actor_neutral", cause=cause)


def bind_raw(capture: Capture, settings: Settings) -> Binding:
    rig, neutral = capture.rig, capture.neutral_points(settings)
    mask = None if capture.mask is None else checked_mask(capture.mask, rig.vertex_count)
    unobserved = {} if mask is None else hidden_by(mask, rig)
    binding: Binding = RawBinding(rig, face_model(rig, mask), term=SurfaceTerm, unobserved=unobserved)
    if neutral is not None and _is_registered(binding, neutral):
        _check_neutral(binding, neutral)
        binding = replace(binding, model=_on_actor(binding.model, neutral, settings))
    elif neutral is not None or capture.actor is not None:
        binding = bind_raw_actor(capture, settings, mask, unobserved)
    return binding if capture.landmarks is None else _with_landmarks(binding, capture, settings)


def _is_registered(target: Target, points: np.ndarray) -> bool:
    """By its geometry: a scan may have as many vertices as the rig, in another order."""
    if len(points) != target.rig.vertex_count:
        return False
    found = resemblance(target, np.where(hole_mask(points)[:, None], np.nan, points))
    return found.is_same_mesh or found.is_mirrored


def _on_actor(model: FaceModel, points: np.ndarray, settings: Settings) -> FaceModel:
    """The rig's shapes on the actor's own neutral."""
    basis = model.basis
    if settings.holes is False:
        check_finite(_NEUTRAL, np.where(basis.restore(model.weights)[:, None] > 0, points, 0))
    neutral = basis.arrange(points)
    present = ~basis.arrange(hole_mask(points)) | ~(model.neutral.any(axis=0) | neutral.any(axis=0))
    weights, neutral = model.weights * present, np.where(present, neutral, model.neutral)
    if not weights.any():
        raise InvRigError(f"{_NEUTRAL}: it is all holes")
    if settings.align:
        neutral = transform_points(best_poses(neutral, model.neutral, weights), neutral)
    return model.with_neutral(neutral) if present.all() else FaceModel(basis, neutral.copy(), weights)


def _with_landmarks(binding: Binding, capture: Capture, settings: Settings) -> Binding:
    """They are attached in the first frame that has both them and a face."""
    assert capture.landmarks is not None and capture.markers is not None
    scans, tracks = (capture.converted(each, settings) for each in (capture.take, capture.landmarks))
    named = mapped(tracks, capture.markers, binding.rig.vertex_count)
    shared = np.intersect1d(scans.frames, tracks.frames)
    for frame in shared[:_ATTACHING_FRAMES]:
        cloud = cloud_of(scans.at(frame), f"{scans.name}, frame {frame}", settings.holes)
        match = cloud and free_match(binding, cloud, RIGID if settings.align else STILL)
        if match and is_found(match):
            points = transform_points(match.scan_to_rig, tracks.at(frame).T.astype(float))
            model, face = binding.model, binding.model.centred + match.offsets
            landmarks = Landmarks(binding.rig, model, surface_of(binding), face, points, named, tracks.name)
            messages = (*binding.messages, *_stray_landmarks(landmarks, tracks))
            return replace(binding, landmarks=landmarks, messages=messages)
    cause = (
        "the first scans show no face to attach them to" if len(shared) else "no scan has their frame numbers"
    )
    raise InvRigError(f"{tracks.name}: the landmarks cannot be used, since {cause}")


def _stray_landmarks(landmarks: Landmarks, tracks: Scans) -> tuple[Message, ...]:
    """One or two on the silhouette are usual."""
    if len(landmarks.strays) <= _USUAL_STRAYS * len(landmarks.columns):
        return ()
    names = [tracks.names[index] if tracks.names else str(index) for index in landmarks.strays]
    cause = f"Landmarks {', '.join(names)[:120]} lie far from the face or their vertex, and were not used."
    return (advised("stray_landmarks", cause, landmarks=names),)
