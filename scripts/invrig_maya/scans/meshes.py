"""A take of meshes or point clouds, from the scene or from files."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.scans.loading import names_its_meshes
from invrig_core.model.scans import Scans, check_vertex_count
from invrig_core.progress import Progress, report
from invrig_core.settings import Settings

from ..rig.scene_rig import SceneRig
from ..scene.guards import visiting_frames
from ..scene.locators import is_locator_group
from ..scene.meshes import find_mesh, label_of, points_of, transformed
from ..scene.timeline import Frames, is_named_range, resolve_frames
from .convention import Convention
from .files import ScansLike, choose_frames, is_file, is_in_scene, open_scans
from .spool import SceneScans, Spool
from .take import PlacedPoints, Take, fits_in_world, unplaced


def mesh_take(
    rig: SceneRig,
    source: ScansLike,
    frames: Frames,
    offset: int,
    convention: Convention,
    settings: Settings,
    actor_neutral: Any,
    progress: Progress | None,
) -> Take:
    by_vertex = settings.match == "vertex"
    neutral = None if actor_neutral is None else _actor_neutral(actor_neutral, convention)
    if not is_in_scene(source):
        scans = choose_frames(open_scans(source, convention), frames, offset)
        if scans.names is not None:
            raise _needs_map(scans.name)
        if by_vertex:
            check_vertex_count(scans.label(0), len(next(scans.read([0]))), rig.model.vertex_count)
        return Take(scans, unplaced(scans), "object", neutral)
    if isinstance(source, str) and is_locator_group(source):
        raise _needs_map(source)
    expected = rig.model.vertex_count if by_vertex else None
    scans, placed = _scene_scans(source, frames, offset, expected, progress)
    scans, to_world = convention.applied(scans), convention.converted(placed)
    first = PlacedPoints(next(scans.read([0])), to_world[0], int(scans.frames[0]))
    is_placed = not by_vertex or fits_in_world(rig, first, rig.model.neutral)
    return Take(scans, to_world, "world" if is_placed else "object", neutral)


def _needs_map(name: str) -> InvRigError:
    cause = f"{name}: tracked points need a map to the face's vertices"
    return InvRigError(f"{cause}, in --markers", "needs_marker_map", cause=cause)


def _actor_neutral(source: Any, convention: Convention) -> PlacedPoints:
    """Its points follow the scans' convention."""
    if isinstance(source, str) and is_in_scene(source):
        mesh = find_mesh(source)
        points = transformed(points_of(mesh), convention.matrix())
        return PlacedPoints(points, convention.converted(mesh.matrix()))
    has_meshes = is_file(source) and names_its_meshes(source)
    scans = open_scans(source, convention if has_meshes else replace(convention, mesh=None))
    return PlacedPoints(next(scans.read([0])), np.eye(4))


def _scene_scans(
    source: Any, frames: Frames, offset: int, expected: int | None, progress: Progress | None
) -> tuple[Scans, np.ndarray]:
    """Points in each mesh's own space, and its world matrices (frames, 4, 4).

    One mesh is read at each frame less `offset`. A list has a mesh for each frame, read as it is now.
    """
    if isinstance(source, str):
        numbers = resolve_frames(frames)
        meshes, times = [find_mesh(source)] * len(numbers), [frame - offset for frame in numbers]
    else:
        meshes, times = [find_mesh(name) for name in source], []
        numbers = _frames_for_list(len(meshes), frames, offset)
    labels = {mesh: label_of(mesh) for mesh in set(meshes)}
    spool, matrices = Spool(), []
    with visiting_frames() as go_to:
        for index, mesh in enumerate(meshes):
            report(progress, index, len(meshes))
            if times:
                go_to(times[index])
            points = points_of(mesh)
            if expected is not None:
                check_vertex_count(f"{labels[mesh]}, frame {numbers[index]}", len(points), expected)
            spool.append(points)
            matrices.append(mesh.matrix())
    report(progress, len(meshes), len(meshes))
    return SceneScans([labels[mesh] for mesh in meshes], numbers, spool), np.array(matrices)


def _frames_for_list(count: int, frames: Frames, offset: int) -> list[int]:
    """Typed frames must be one for each mesh. In a named range, or from one frame, the meshes run on."""
    if not count:
        raise InvRigError("scans: the list of meshes is empty")
    numbers = resolve_frames(frames)
    if frames is None or is_named_range(frames) or len(numbers) == 1:
        return [numbers[0] + offset + index for index in range(count)]
    if len(numbers) != count:
        raise InvRigError(f"scans: {count} meshes, but {len(numbers)} frames; give one frame for each")
    return [frame + offset for frame in numbers]
