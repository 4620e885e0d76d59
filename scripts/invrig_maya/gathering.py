"""Taking out of the scene all that a solve needs."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.masks import load_mask
from invrig_core.formats.takes import names_its_meshes
from invrig_core.progress import Progress, report
from invrig_core.scans import Scans, check_vertex_count
from invrig_core.settings import Settings

from .channels import values_at
from .guards import time_travel
from .meshes import find_mesh, points_of, transformed
from .scene_rig import SceneRig, placement_of
from .selection import selection_mask
from .shot import Shot
from .sources import Convention, Source, choose_frames, is_file, is_in_scene, open_scans, scene_scans
from .takes import moved
from .timeline import Frames

SPACES = ("object", "world")


def gather(
    rig: SceneRig,
    scans: Source,
    settings: Settings | None = None,
    *,
    frames: Frames = None,
    offset: int = 0,
    space: str | None = None,
    scan_units: str | None = None,
    scan_up: str | None = None,
    scan_mesh: str | None = None,
    mask: Any = None,
    actor_neutral: Any = None,
    progress: Progress | None = None,
) -> Shot:
    """Read the scans and the controllers' present animation, and leave the scene as it was.

    `scans` is an animated mesh, a list of meshes with one a frame, or whatever `load_scans` reads; the
    `scan_` options describe them. `frames` are scene frames, and scene frame = scan frame + `offset`.
    `space` "object" ignores where the face and the scans are placed; "world" compares them as the viewport
    shows them, and is the default for scene meshes that clearly fit better so, or that match by surface.
    `mask` is "selection", components, a file or weights. `actor_neutral` is a mesh, a file or points.
    """
    settings, convention = settings or Settings(), Convention(scan_units, scan_up, scan_mesh)
    in_scene, by_vertex, conversion = is_in_scene(scans), settings.match == "vertex", convention.matrix()
    if space not in (None, *SPACES):
        raise InvRigError(f"--space must be one of {', '.join(SPACES)}, not {space!r}")
    if scan_mesh is not None and not is_file(scans):
        raise InvRigError("--scan-mesh chooses a mesh in an Alembic or USD file, and the scans are no file")
    controls, held, weights = rig._wiring.controls, rig.held(), _mask(rig, mask)
    neutral = None if actor_neutral is None else _actor_neutral(actor_neutral, convention)
    if in_scene:
        expected = rig.model.vertex_count if by_vertex else None
        take, placed = scene_scans(scans, frames, offset, expected, progress)
        take, to_world = moved(take, conversion), conversion @ placed @ np.linalg.inv(conversion)
        space = space or ("object" if by_vertex and not _fits_in_world(rig, take, to_world[0]) else "world")
    else:
        take = choose_frames(open_scans(scans, convention), frames, offset)
        to_world = np.broadcast_to(np.eye(4), (len(take), 4, 4))
        if by_vertex:
            check_vertex_count(take.label(0), len(next(take.read([0]))), rig.model.vertex_count)
    points = None if neutral is None else neutral[0]
    if space == "world":
        face = _placements(rig, take.frames, progress)
        take, to_world = moved(take, np.linalg.inv(face) @ to_world), face
        if neutral is not None:
            points = transformed(neutral[0], np.linalg.inv(placement_of(rig)) @ neutral[1])
    current = controls.weights(values_at(controls.channels, take.frames))
    by_frame = dict(zip(take.frames.tolist(), to_world))
    return Shot(rig.model, take, settings, current, held, weights, points, by_frame)


def _fits_in_world(rig: SceneRig, scans: Scans, to_world: np.ndarray) -> bool:
    """Whether the first scan was placed onto the face, rather than set aside or left where it came in."""
    points, face = next(scans.read([0])), _placements(rig, scans.frames[:1], None)[0]
    seen = np.isfinite(points).all(axis=1)
    if not seen.any():
        return False
    candidates = (points[seen], transformed(points[seen], np.linalg.inv(face) @ to_world))
    own, world = (np.linalg.norm(each - rig.model.neutral[seen]) for each in candidates)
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


def _actor_neutral(source: Any, convention: Convention) -> tuple[np.ndarray, np.ndarray]:
    """Its points, which follow the scans' convention, and the matrix that takes them to the world."""
    if isinstance(source, str) and is_in_scene(source):
        mesh, conversion = find_mesh(source), convention.matrix()
        return transformed(points_of(mesh), conversion), conversion @ mesh.matrix() @ np.linalg.inv(
            conversion
        )
    has_meshes = is_file(source) and names_its_meshes(source)
    scans = open_scans(source, convention if has_meshes else replace(convention, mesh=None))
    return next(scans.read([0])), np.eye(4)
