"""A copy of a glTF or USD rig that plays a solution."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import InvRigError
from ...limits import LARGEST_VALUE
from ...messages import listed
from ...model.solution import Solution
from ..gltf import animation as gltf
from ..meshes.loading import is_gltf
from ..outputs import OutputKind, check_outputs
from ..reading import PathLike, as_path, reading
from ..scenes import Playback
from ..space import Space
from ..usd import animation as usd
from ..usd.stage import frame_rate
from .loading import as_list, rig_files, target_options
from .scene_file import SceneFile, is_scene, is_usd

_DEFAULT_FPS = 24.0
ANIMATED = OutputKind(
    "an animated copy of a rig",
    (".glb", ".gltf", ".vrm", ".usd", ".usda", ".usdc", ".usdz"),
    lambda path: usd.is_animated_copy(path) if is_usd(path) else gltf.is_animated_copy(path),
)


def check_animated(rig_path: PathLike, path: PathLike) -> None:
    """Refuse now what could not be written after the solve."""
    rig_path, path = as_path(rig_path), as_path(path)
    if not is_scene(rig_path) or rig_path.is_dir():
        raise InvRigError(f"{path}: an animated copy needs a glTF or USD rig, which {rig_path} is not")
    if not is_scene(path) or is_usd(path) != is_usd(rig_path):
        suffixes = ".usd, .usda, .usdc or .usdz" if is_usd(rig_path) else ".glb or .gltf"
        raise InvRigError(f"{path}: it is a copy of {rig_path.name}, so its name must end in {suffixes}")
    check_outputs([(path, ANIMATED)], rig_files(rig_path))


def save_animated(
    solution: Solution,
    rig_path: PathLike,
    path: PathLike,
    *,
    fps: float | None = None,
    mesh: str | Iterable[str] = (),
    units: str | float | None = None,
    up: str | None = None,
    **options: Any,
) -> None:
    """Write a copy of the glTF or USD rig at `rig_path` that plays the solution, correctives included.

    Give the keywords that `load_rig` was given; `units` and `up` change nothing. Every mesh with the solved
    targets moves, also those that `mesh` left out. `fps` is by default the scans', else a USD
    rig's own, else 24.
    """
    rig_path, path = as_path(rig_path), as_path(path)
    check_animated(rig_path, path)
    fps = solution.fps if fps is None else fps
    if fps is not None and not 1e-3 <= fps <= LARGEST_VALUE:
        raise InvRigError(f"fps: {fps!r} is not a frame rate")
    how, as_stored = target_options(**options), Space(1.0, "y")
    with reading(rig_path):
        scene = SceneFile(rig_path)
        solved = scene.read(as_list(mesh), as_stored, how)
        whole = scene.read([], as_stored, how) if as_list(mesh) else solved
    if strangers := [name for name in solution.controllers if name not in solved.rig.controllers]:
        raise InvRigError(f"{rig_path}: it has no controller {listed(strangers)}; read it as for the solve")

    playbacks: dict[Any, Playback] = {}
    for each, names in scene.names.items():
        if not set(names).isdisjoint(solved.targets):
            read = solved if each in solved.spans else whole
            playbacks[each] = read.playback(each, names, _poses(solution, read.rig.controllers))
    if is_gltf(rig_path):
        gltf.write_animated(scene.content, playbacks, solution.frames, fps or _DEFAULT_FPS, path)
    else:
        usd.write_animated(scene.content, playbacks, solution.frames, fps or frame_rate(scene.content), path)


def _poses(solution: Solution, controllers: Sequence[str]) -> np.ndarray:
    columns, off = dict(zip(solution.controllers, solution.weights.T)), np.zeros(len(solution.frames))
    return np.stack([columns.get(name, off) for name in controllers], axis=1)
