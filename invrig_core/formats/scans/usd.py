"""A take in a USD stage: baked points, or a mesh that blend shapes and a skeleton move."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InvRigError
from ...model.scans import Scans
from ..scenes import choose_mesh
from ..space import Space
from ..usd.meshes import UsdMesh, stage_meshes
from ..usd.skinning import is_bound
from ..usd.stage import code_rate, frame_rate, library_errors, missing_warnings, open_stage, stage_space
from .caches import whole_frames


class UsdScans(Scans):
    """One mesh or point cloud, in world space."""

    def __init__(self, path: Path, space: Space, mesh: str | None) -> None:
        self._stage = open_stage(path)
        with library_errors(path):
            meshes = stage_meshes(self._stage, path)
            self._mesh = meshes[choose_mesh([each.path for each in meshes], mesh, path)]
            times = np.array(_sample_times(self._mesh, path))
            self.fps = frame_rate(self._stage)
            self._space = space.otherwise(stage_space(self._stage, path))
            advice = "set the stage's framesPerSecond to the samples' rate to solve them all"
            frames, samples, warnings = whole_frames(
                times * (self.fps / code_rate(self._stage)), path, self.fps, advice
            )
            self.warnings = (*missing_warnings(self._stage, path), *warnings)
        super().__init__(str(path), frames)
        self._space.describe(self)
        self._times, self._frames = times[samples], frames

    def _read(self, item: int) -> np.ndarray:
        label = self._label(item, self._frames[item])
        return self._space.convert(self._mesh.shown(float(self._times[item]), label), label)


def _sample_times(mesh: UsdMesh, path: Path) -> list[float]:
    times = set(mesh.geometry.GetPointsAttr().GetTimeSamples())
    if mesh.skin:
        times |= mesh.skin.times()
    elif is_bound(mesh.prim) and (len(times) <= 1 or _is_under_skel_root(mesh.prim)):
        raise InvRigError(
            f"{path}: a skeleton moves {mesh.path}, but its binding is not valid; "
            "export it with its points baked"
        )
    if len(times) <= 1 and len(moves := _transform_times(mesh.prim)) > 1:
        times = moves
    return sorted(times) or [1.0]


def _is_under_skel_root(prim: Any) -> bool:
    """Baking leaves the binding in place, and makes the SkelRoot an Xform."""
    from pxr import UsdSkel

    return bool(UsdSkel.Root.Find(prim))


def _transform_times(prim: Any) -> set[float]:
    """A mesh whose points never change may still be moved by its transforms."""
    from pxr import UsdGeom

    times = set()
    while prim:
        if prim.IsA(UsdGeom.Xformable):
            times.update(UsdGeom.Xformable(prim).GetTimeSamples())
        prim = prim.GetParent()
    return times
