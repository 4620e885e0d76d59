"""Scans from wherever the user has them, numbered by scene frame."""

from __future__ import annotations

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

import numpy as np
from maya import cmds

from invrig_core.errors import InvRigError
from invrig_core.formats.scans.loading import load_landmarks, load_scans
from invrig_core.formats.space import AUTO, Space, checked_units
from invrig_core.model.frames import format_frames
from invrig_core.model.scans import ArrayScans, Scans, check_vertex_count
from invrig_core.progress import Progress, report

from .guards import time_travel
from .meshes import find_mesh, label_of, points_of
from .nodes import find
from .takes import SceneScans, Spool, moved
from .timeline import NAMED_RANGES, Frames, resolve_frames

Source = Union[str, "os.PathLike[str]", Sequence[str], Scans, np.ndarray]

_Y_UP_TO_Z_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


def is_in_scene(source: Any) -> bool:
    """Whether `source` names nodes. Text that could be either a node or a folder is the node."""
    if isinstance(source, (list, tuple)):
        return all(isinstance(name, str) for name in source)
    if not isinstance(source, str) or set(source) & set("./\\#*?~"):
        return False
    return bool(find(source)) or not os.path.exists(source)  # noqa: PTH110, which never raises


def scene_scans(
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
    with time_travel() as go_to:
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
    if frames is None or _is_named(frames) or len(numbers) == 1:
        return [numbers[0] + offset + index for index in range(count)]
    if len(numbers) != count:
        raise InvRigError(f"scans: {count} meshes, but {len(numbers)} frames; give one frame for each")
    return [frame + offset for frame in numbers]


def _is_named(frames: Frames) -> bool:
    return isinstance(frames, str) and frames.strip().lower() in NAMED_RANGES


@dataclass(frozen=True)
class Convention:
    """What the user says of the scans: their `units`, their `up` axis, and which `mesh` of a file."""

    units: str | float | None = None
    up: str | None = None
    mesh: str | None = None

    @property
    def is_auto(self) -> bool:
        """Whether the solve is to find the size of a unit."""
        return self.units is not None and checked_units(self.units, auto=True) == AUTO

    @property
    def _unit(self) -> str | float | None:
        return None if self.is_auto else self.units

    def matrix(self) -> np.ndarray:
        """From the scans' coordinates to cm with the scene's up axis."""
        matrix = np.eye(4)
        matrix[:3, :3] = Space.named(self._unit, self.up or _scene_up()).convert(np.eye(3), "scans").T
        return _Y_UP_TO_Z_UP @ matrix if _scene_up() == "z" else matrix

    def applied(self, scans: Scans) -> Scans:
        """The scans converted. They tell how, so that no warning advises what was given."""
        converted, space = copy(moved(scans, self.matrix())), Space.named(self._unit, self.up)
        converted.cm_per_unit = scans.cm_per_unit * (space.cm_per_unit or 1)
        converted.up = "z" if space.up == "z" != _scene_up() else scans.up
        return converted

    def converted(self, matrices: np.ndarray) -> np.ndarray:
        """World matrices that act on, and give, converted points."""
        return self.matrix() @ matrices @ np.linalg.inv(self.matrix())


def _scene_up() -> str:
    return str(cmds.upAxis(query=True, axis=True))


def is_file(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike)) and not is_in_scene(source)


def open_scans(source: Any, convention: Convention, are_landmarks: bool = False) -> Scans:
    """Files, an array or the core's Scans, in cm and with the scene's up axis."""
    if not is_file(source):
        return convention.applied(source if isinstance(source, Scans) else ArrayScans(source))
    # The core turns everything y up. A file that says nothing is taken to be as the scene is.
    says_its_axis, z_up = Path(source).suffix.lower().startswith(".usd"), _scene_up() == "z"
    up = convention.up or ("z" if z_up and not says_its_axis else None)
    if are_landmarks:
        scans = load_landmarks(source, units=convention.units, up=up)
    else:
        scans = load_scans(source, units=convention.units, up=up, mesh=convention.mesh)
    if z_up:
        scans = moved(scans, _Y_UP_TO_Z_UP)
        scans.up = "y"  # a warning takes "z" for scans that were turned to meet the rig
    return scans


def choose_frames(scans: Scans, frames: Frames, offset: int) -> Scans:
    """A named range takes the scans that lie in it. A single scan goes to any single frame."""
    scans = scans.shifted(offset)
    if frames is None:
        return scans
    numbers = resolve_frames(frames)
    if len(scans) == 1 == len(numbers):
        return scans.shifted(numbers[0] - int(scans.frames[0]))
    if _is_named(frames) and not (inside := np.intersect1d(numbers, scans.frames).tolist()):
        raise InvRigError(
            f"{scans.name}: it has frames {format_frames(scans.frames)[:80]}, none of them in "
            f"{format_frames(numbers)}; set a frame offset"
        )
    return scans.select(inside if _is_named(frames) else numbers)
