"""Taking out of the scene all that a solve needs."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.masks import load_mask
from invrig_core.formats.scans.loading import names_its_meshes
from invrig_core.model.scans import Scans, check_vertex_count
from invrig_core.progress import Progress, report
from invrig_core.settings import Settings

from .channels import values_at
from .guards import time_travel
from .locators import is_locator_group
from .meshes import find_mesh, points_of, transformed
from .scene_rig import SceneRig, placement_of
from .selection import selection_mask
from .shot import Shot
from .sources import (
    Convention,
    Source,
    choose_frames,
    is_file,
    is_in_scene,
    open_scans,
    scene_scans,
)
from .takes import moved
from .timeline import Frames, resolve_frames
from .tracks import MarkerMap, Tracks, actor_at_rest, marker_map, read_tracks, without_missing

SPACES = ("object", "world")


def gather(
    rig: SceneRig,
    scans: Source,
    settings: Settings | None = None,
    *,
    frames: Frames = None,
    offset: int = 0,
    space: str | None = None,
    scan_units: str | float | None = None,
    scan_up: str | None = None,
    scan_mesh: str | None = None,
    mask: Any = None,
    actor_neutral: Any = None,
    markers: MarkerMap | None = None,
    landmarks: Source | None = None,
    progress: Progress | None = None,
) -> Shot:
    """Read the scans and the controllers' present animation, and leave the scene as it was.

    `scans` is an animated mesh, a list of meshes with one a frame, or whatever `load_scans` reads; the
    `scan_` options describe them. `frames` are scene frames, and scene frame = scan frame + `offset`.
    `space` "object" ignores where the face and the scans are placed; "world" compares them as the viewport
    shows them, and is the default for scene nodes that clearly fit better so, or that match by surface.
    `mask` is "selection", components, a file or weights. `actor_neutral` is a mesh, a file or points.
    `markers` maps tracked points to vertices: the `landmarks`, or else the scans themselves, which may
    then be a group of locators.
    """
    settings, convention = settings or Settings(), Convention(scan_units, scan_up, scan_mesh)
    if convention.is_auto:
        settings = replace(settings, scan_scale="auto")
    if space not in (None, *SPACES):
        raise InvRigError(f"--space must be one of {', '.join(SPACES)}, not {space!r}")
    if scan_mesh is not None and not is_file(scans):
        raise InvRigError("--scan-mesh chooses a mesh in an Alembic or USD file, and the scans are no file")
    if landmarks is not None and (markers is None or settings.match != "surface"):
        raise InvRigError("--landmarks are for --match surface, and need the map in --markers")
    controls, held, weights = rig._wiring.controls, rig.held(), _mask(rig, mask)
    mapped = None if markers is None else marker_map(markers)
    if mapped is not None and landmarks is None:
        take = _marker_take(rig, scans, frames, offset, convention, mapped, actor_neutral, progress)
    else:
        take = _mesh_take(rig, scans, frames, offset, convention, settings, actor_neutral, progress)
    in_world = (space or take.space) == "world"
    numbers = take.scans.frames
    to_world = _placements(rig, numbers, progress) if in_world else take.to_world
    to_solve = np.linalg.inv(to_world) @ take.to_world if in_world else np.eye(4)
    neutral = None
    if take.neutral is not None:
        points, matrix, frame = take.neutral
        if in_world:
            face = placement_of(rig) if frame is None else _placements(rig, np.array([frame]), None)[0]
            points = transformed(points, np.linalg.inv(face) @ matrix)
        neutral = points
    marked = None
    if mapped is not None and landmarks is not None:
        tracks = read_tracks(landmarks, numbers.tolist(), offset, convention, mapped, progress)
        marked = _beside_scans(rig, tracks, take, in_world)
    warnings: tuple[str, ...] = ()
    if mapped is not None and is_in_scene(scans if landmarks is None else landmarks):
        mapped, warnings = without_missing(mapped, take.scans if marked is None else marked)
    return Shot(
        rig.model,
        moved(take.scans, to_solve),
        settings,
        controls.weights(values_at(controls.channels, numbers)),
        held,
        weights,
        neutral,
        dict(zip(numbers.tolist(), to_world)),
        mapped,
        marked,
        warnings,
        is_in_scene(scans),
    )


class _Neutral(NamedTuple):
    """`frame` is when it was recorded, if it is part of the take."""

    points: np.ndarray
    to_world: np.ndarray
    frame: int | None = None


class _Take(NamedTuple):
    """`to_world` has a matrix for each scan. `space` is the one that suits them."""

    scans: Scans
    to_world: np.ndarray
    space: str
    neutral: _Neutral | None


def _mesh_take(
    rig: SceneRig,
    source: Source,
    frames: Frames,
    offset: int,
    convention: Convention,
    settings: Settings,
    actor_neutral: Any,
    progress: Progress | None,
) -> _Take:
    by_vertex = settings.match == "vertex"
    neutral = None if actor_neutral is None else _actor_neutral(actor_neutral, convention)
    if not is_in_scene(source):
        scans = choose_frames(open_scans(source, convention), frames, offset)
        if scans.names is not None:
            raise InvRigError(f"{scans.name}: tracked points need a map to the face's vertices, in --markers")
        if by_vertex:
            check_vertex_count(scans.label(0), len(next(scans.read([0]))), rig.model.vertex_count)
        return _Take(scans, _unplaced(scans), "object", neutral)
    if isinstance(source, str) and is_locator_group(source):
        raise InvRigError(f"{source}: tracked points need a map to the face's vertices, in --markers")
    expected = rig.model.vertex_count if by_vertex else None
    scans, placed = scene_scans(source, frames, offset, expected, progress)
    scans, to_world = convention.applied(scans), convention.converted(placed)
    first = _Neutral(next(scans.read([0])), to_world[0], int(scans.frames[0]))
    is_placed = not by_vertex or _fits_in_world(rig, first, rig.model.neutral)
    return _Take(scans, to_world, "world" if is_placed else "object", neutral)


def _marker_take(
    rig: SceneRig,
    source: Source,
    frames: Frames,
    offset: int,
    convention: Convention,
    mapped: dict[str, int],
    actor_neutral: Any,
    progress: Progress | None,
) -> _Take:
    """The rest frame goes along as the actor's neutral, so that any frames solve as in the whole take."""
    if is_in_scene(source):
        numbers = resolve_frames(frames)
        tracks, placed = read_tracks(source, numbers, offset, convention, mapped, progress)
        assert placed is not None
        scans, to_world = tracks.select(numbers), placed[np.isin(tracks.frames, numbers)]
        rest = _Neutral(next(tracks.read([0])), placed[0], int(tracks.frames[0]))
        rows = [row for row, name in enumerate(tracks.names or ()) if _is_vertex(rig, mapped.get(name))]
        vertices = rig.model.neutral[[mapped[(tracks.names or ())[row]] for row in rows]]
        is_placed = _fits_in_world(rig, rest._replace(points=rest.points[rows]), vertices)
    else:
        tracks = open_scans(source, convention)
        scans, is_placed = choose_frames(tracks, frames, offset), False
        to_world = _unplaced(scans)
        rest = _Neutral(next(tracks.read([0])), np.eye(4), int(tracks.frames[0]) + offset)
    if actor_neutral is not None:
        rest = _Neutral(*actor_at_rest(actor_neutral, scans, convention))
    return _Take(scans, to_world, "world" if is_placed else "object", rest)


def _is_vertex(rig: SceneRig, index: object) -> bool:
    return isinstance(index, (int, np.integer)) and 0 <= int(index) < rig.model.vertex_count


def _unplaced(scans: Scans) -> np.ndarray:
    return np.broadcast_to(np.eye(4), (len(scans), 4, 4))


def _beside_scans(rig: SceneRig, landmarks: Tracks, take: _Take, in_world: bool) -> Scans:
    """Landmarks in the space of the solve. Those of a file are in the scans' own coordinates."""
    frames = landmarks.points.frames
    of_scans = take.to_world[np.searchsorted(take.scans.frames, frames).clip(max=len(take.scans) - 1)]
    if landmarks.to_world is None and not in_world:
        return landmarks.points
    own = of_scans if landmarks.to_world is None else landmarks.to_world
    solved = _placements(rig, frames, None) if in_world else of_scans
    return moved(landmarks.points, np.linalg.inv(solved) @ own)


def _fits_in_world(rig: SceneRig, first: _Neutral, vertices: np.ndarray) -> bool:
    """Whether the points were placed onto their vertices, rather than set aside or left as they came in."""
    face, seen = _placements(rig, np.array([first.frame]), None)[0], np.isfinite(first.points).all(axis=1)
    if not seen.any():
        return False
    candidates = (first.points[seen], transformed(first.points[seen], np.linalg.inv(face) @ first.to_world))
    own, world = (np.linalg.norm(each - vertices[seen]) for each in candidates)
    return bool(world < own / 2)


def _placements(rig: SceneRig, frames: np.ndarray, progress: Progress | None) -> np.ndarray:
    matrices = []
    with time_travel() as go_to:
        for index, frame in enumerate(frames.tolist()):
            report(progress, index, len(frames))
            go_to(frame)
            matrices.append(placement_of(rig))
    return np.array(matrices)


def _mask(rig: SceneRig, mask: Any) -> np.ndarray | None:
    if mask is None:
        return None
    if isinstance(mask, str) and mask == "selection":
        return selection_mask(rig)
    if isinstance(mask, str) and mask.endswith("]"):
        return selection_mask(rig, mask.split())
    if isinstance(mask, (str, os.PathLike)):
        return load_mask(mask, rig.model.vertex_count)
    return selection_mask(rig, mask) if is_in_scene(mask) else np.asarray(mask)


def _actor_neutral(source: Any, convention: Convention) -> _Neutral:
    """Its points follow the scans' convention."""
    if isinstance(source, str) and is_in_scene(source):
        mesh = find_mesh(source)
        points = transformed(points_of(mesh), convention.matrix())
        return _Neutral(points, convention.converted(mesh.matrix()))
    has_meshes = is_file(source) and names_its_meshes(source)
    scans = open_scans(source, convention if has_meshes else replace(convention, mesh=None))
    return _Neutral(next(scans.read([0])), np.eye(4))
