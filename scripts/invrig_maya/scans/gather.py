"""Taking out of the scene all that a solve needs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.progress import Progress
from invrig_core.settings import Settings, bad_option

from ..rig.scene_rig import SceneRig, placement_of
from ..scene.channels import values_at
from ..scene.meshes import transformed
from ..scene.timeline import Frames
from .convention import Convention
from .files import ScansLike, is_file, is_in_scene
from .markers import beside_scans, marker_take
from .masks import mask_weights
from .meshes import mesh_take
from .moved import moved
from .shot import Shot
from .take import face_placements
from .tracks import MarkerMap, marker_map, read_tracks, without_missing

SPACES = ("object", "world")


def gather(
    rig: SceneRig,
    scans: ScansLike,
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
    landmarks: ScansLike | None = None,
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
        raise bad_option("space", f"must be one of {', '.join(SPACES)}, not {space!r}")
    if scan_mesh is not None and not is_file(scans):
        raise bad_option("scan_mesh", "chooses a mesh in an Alembic or USD file, and the scans are no file")
    if landmarks is not None and (markers is None or settings.match != "surface"):
        text = "--landmarks are for --match surface, and need the map in --markers"
        raise InvRigError(
            text, remedy={"match": "surface", "markers": None}, cause="landmarks need a surface and a map"
        )
    controls, held, weights = rig.wiring.controls, rig.held(), mask_weights(rig, mask)
    mapped = None if markers is None else marker_map(markers)
    if mapped is not None and landmarks is None:
        take = marker_take(rig, scans, frames, offset, convention, mapped, actor_neutral, progress)
    else:
        take = mesh_take(rig, scans, frames, offset, convention, settings, actor_neutral, progress)
    in_world = (space or take.space) == "world"
    numbers = take.scans.frames
    to_world = face_placements(rig, numbers, progress) if in_world else take.to_world
    to_solve = np.linalg.inv(to_world) @ take.to_world if in_world else np.eye(4)
    neutral = None
    if take.neutral is not None:
        points, matrix, frame = take.neutral
        if in_world:
            face = placement_of(rig) if frame is None else face_placements(rig, np.array([frame]), None)[0]
            points = transformed(points, np.linalg.inv(face) @ matrix)
        neutral = points
    marked = None
    if mapped is not None and landmarks is not None:
        tracks = read_tracks(landmarks, numbers.tolist(), offset, convention, mapped, progress)
        marked = beside_scans(rig, tracks, take, in_world)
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
