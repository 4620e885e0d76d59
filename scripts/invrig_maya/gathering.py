"""Taking out of the scene all that a solve needs."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.masks import load_mask
from invrig_core.progress import Progress, report
from invrig_core.scans import Scans, check_vertex_count
from invrig_core.settings import Settings

from .channels import values_at
from .guards import time_travel
from .meshes import find_mesh, points_of, transformed
from .scene_rig import SceneRig, placement_of
from .selection import selection_mask
from .shot import Shot
from .sources import Source, choose_frames, is_in_scene, open_scans, refuse_file_options, scene_scans
from .takes import MovedScans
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

    `scans` is an animated mesh, a list of meshes with one a frame, or whatever `load_scans` reads, which the
    `scan_` options describe. `frames` are scene frames, and scene frame = scan frame + `offset`.
    `space` "object" ignores where the face and the scans are placed, and "world" compares them as the viewport
    shows them; the default is "world" for scene meshes with `match="surface"`, and else "object".
    `mask` is "selection", a list of components, a file or weights. `actor_neutral` is a mesh, a file or points.
    """
    settings = settings or Settings()
    in_scene, by_vertex = is_in_scene(scans), settings.match == "vertex"
    space = space or ("world" if in_scene and not by_vertex else "object")
    if space not in SPACES:
        raise InvRigError(f"--space must be one of {', '.join(SPACES)}, not {space!r}")
    controls, held, weights = rig._wiring.controls, rig.held(), _mask(rig, mask)
    file_options = (scan_units, scan_up, scan_mesh)
    if in_scene and not (isinstance(actor_neutral, (str, os.PathLike)) and not is_in_scene(actor_neutral)):
        refuse_file_options("meshes in the scene", *file_options)
    neutral = _actor_neutral(rig, actor_neutral, space, file_options)
    if in_scene:
        expected = rig.model.vertex_count if by_vertex else None
        take, to_world = scene_scans(scans, frames, offset, expected, progress)
    else:
        take = choose_frames(open_scans(scans, *file_options), frames, offset)
        to_world = np.broadcast_to(np.eye(4), (len(take), 4, 4))
        if by_vertex:
            check_vertex_count(take.label(0), len(next(take.read([0]))), rig.model.vertex_count)
    if space == "world":
        face = _placements(rig, take, progress)
        take, to_world = MovedScans(take, np.linalg.inv(face) @ to_world), face
    current = controls.weights(values_at(controls.channels, take.frames))
    return Shot(
        rig.model, take, settings, current, held, weights, neutral, dict(zip(take.frames.tolist(), to_world))
    )


def _placements(rig: SceneRig, scans: Scans, progress: Progress | None) -> np.ndarray:
    matrices = []
    with time_travel() as go_to:
        for index, frame in enumerate(scans.frames.tolist()):
            report(progress, index, len(scans))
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


def _actor_neutral(
    rig: SceneRig, source: Any, space: str, file_options: tuple[Any, Any, Any]
) -> np.ndarray | None:
    if source is None:
        return None
    matrix = np.eye(4)
    if isinstance(source, str) and is_in_scene(source):
        mesh = find_mesh(source)
        points, matrix = points_of(mesh), mesh.matrix()
    elif isinstance(source, (str, os.PathLike)):
        has_meshes = os.fspath(source).lower().endswith((".abc", ".usd", ".usda", ".usdc", ".usdz"))
        points = next(
            open_scans(source, *file_options[:2], file_options[2] if has_meshes else None).read([0])
        )
    else:
        points = next(open_scans(source, None, None, None).read([0]))
    return transformed(points, np.linalg.inv(placement_of(rig)) @ matrix) if space == "world" else points
