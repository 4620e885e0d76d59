"""Tracks in the part of a take, or beside one as its landmarks."""

from __future__ import annotations

from typing import Any

import numpy as np

from invrig_core.model.scans import Scans
from invrig_core.progress import Progress

from ..rig.scene_rig import SceneRig
from ..scene.timeline import Frames, resolve_frames
from .convention import Convention
from .files import ScansLike, choose_frames, is_in_scene, open_scans
from .moved import moved
from .take import PlacedPoints, Take, face_placements, fits_in_world, unplaced
from .tracks import Tracks, actor_at_rest, read_tracks


def marker_take(
    rig: SceneRig,
    source: ScansLike,
    frames: Frames,
    offset: int,
    convention: Convention,
    mapped: dict[str, int],
    actor_neutral: Any,
    progress: Progress | None,
) -> Take:
    """The rest frame goes along as the actor's neutral, so that any frames solve as in the whole take."""
    if is_in_scene(source):
        numbers = resolve_frames(frames)
        tracks, placed = read_tracks(source, numbers, offset, convention, mapped, progress)
        assert placed is not None
        scans, to_world = tracks.select(numbers), placed[np.isin(tracks.frames, numbers)]
        rest = PlacedPoints(next(tracks.read([0])), placed[0], int(tracks.frames[0]))
        rows = [row for row, name in enumerate(tracks.names or ()) if _is_vertex(rig, mapped.get(name))]
        vertices = rig.model.neutral[[mapped[(tracks.names or ())[row]] for row in rows]]
        is_placed = fits_in_world(rig, rest._replace(points=rest.points[rows]), vertices)
    else:
        tracks = open_scans(source, convention)
        scans, is_placed = choose_frames(tracks, frames, offset), False
        to_world = unplaced(scans)
        rest = PlacedPoints(next(tracks.read([0])), np.eye(4), int(tracks.frames[0]) + offset)
    if actor_neutral is not None:
        rest = PlacedPoints(*actor_at_rest(actor_neutral, scans, convention))
    return Take(scans, to_world, "world" if is_placed else "object", rest)


def _is_vertex(rig: SceneRig, index: object) -> bool:
    return isinstance(index, (int, np.integer)) and 0 <= int(index) < rig.model.vertex_count


def beside_scans(rig: SceneRig, landmarks: Tracks, take: Take, in_world: bool) -> Scans:
    """Landmarks in the space of the solve. Those of a file are in the scans' own coordinates."""
    frames = landmarks.points.frames
    of_scans = take.to_world[np.searchsorted(take.scans.frames, frames).clip(max=len(take.scans) - 1)]
    if landmarks.to_world is None and not in_world:
        return landmarks.points
    own = of_scans if landmarks.to_world is None else landmarks.to_world
    solved = face_placements(rig, frames, None) if in_world else of_scans
    return moved(landmarks.points, np.linalg.inv(solved) @ own)
