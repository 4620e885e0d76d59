"""USD stages, through the `usd` extra."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InvRigError, missing_package
from ...limits import LARGEST_VALUE, check_limit
from ...model.scans import Scans
from ..space import Space
from .caches import choose_mesh, transformed, whole_frames


class UsdScans(Scans):
    """One mesh or point cloud, in world space."""

    def __init__(self, path: Path, space: Space, mesh: str | None) -> None:
        self._stage = _open_stage(path)
        from pxr import Usd, UsdGeom

        with _library_errors(path):
            prims = self._stage.Traverse(Usd.TraverseInstanceProxies())
            prims = [prim for prim in prims if prim.IsA(UsdGeom.Mesh) or prim.IsA(UsdGeom.Points)]
            prim = prims[choose_mesh([str(prim.GetPath()) for prim in prims], mesh, path)]
            self._mesh = UsdGeom.PointBased(prim)
            times = self._mesh.GetPointsAttr().GetTimeSamples()
            if len(times) <= 1:
                times = _transform_times(prim, path) or times or [1.0]
            rate = _frames_per_time_code(self._stage)
            self._space = space.otherwise(_stage_space(self._stage, path))
        frames, samples = whole_frames([time * rate for time in times], path)
        super().__init__(str(path), frames)
        self._space.describe(self)
        self._times, self._frames = np.array(times)[samples], frames

    def _read(self, item: int) -> np.ndarray:
        label, time = self._label(item, self._frames[item]), float(self._times[item])
        with _library_errors(label):
            points = np.array(self._mesh.GetPointsAttr().Get(time))
            matrix = np.array(self._mesh.ComputeLocalToWorldTransform(time))
        if points.ndim != 2 or points.shape[1] != 3 or points.dtype.kind != "f":
            raise InvRigError(f"{label}: {self._mesh.GetPath()} has no points")
        check_limit(label, "vertices", len(points))
        return self._space.convert(transformed(points, matrix), label)


def layer_files(path: Path) -> list[Path]:
    """The stage's file, and the others that it brings in."""
    stage = _open_stage(path)
    layers = {Path(layer.realPath) for layer in stage.GetUsedLayers() if layer.realPath}
    return [path, *sorted(layer for layer in layers if layer.is_file() and not layer.samefile(path))]


def _open_stage(path: Path) -> Any:
    try:
        from pxr import Usd
    except ImportError as error:
        raise missing_package(
            f"{path}: reading USD needs the extra invrig[usd]: pip install usd-core", "usd-core", "USD"
        ) from error
    with _library_errors(path):
        stage = Usd.Stage.Open(str(path))
        # USD shares open layers within a process, so a file exported again would be read as it was before.
        for layer in stage.GetUsedLayers():
            if layer and not layer.anonymous and not layer.dirty:
                layer.Reload()
        return stage


@contextmanager
def _library_errors(source: object) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, UnicodeError) as error:
        raise InvRigError(f"{source}: cannot read it as USD; it is damaged or truncated") from error


def _transform_times(prim: Any, path: Path) -> list[float]:
    """A mesh whose points never change may still be moved by its transforms."""
    from pxr import UsdGeom

    times = set()
    while prim:
        if prim.HasRelationship("skel:skeleton") and prim.GetRelationship("skel:skeleton").GetTargets():
            raise InvRigError(f"{path}: a skeleton moves the mesh; export it with its points baked")
        if prim.IsA(UsdGeom.Xformable):
            times.update(UsdGeom.Xformable(prim).GetTimeSamples())
        prim = prim.GetParent()
    return sorted(times) if len(times) > 1 else []


def _frames_per_time_code(stage: Any) -> float:
    """Time codes are frames, unless the stage gives a rate for each."""
    codes, frames = stage.GetTimeCodesPerSecond(), stage.GetFramesPerSecond()
    return (
        frames / codes if stage.HasAuthoredMetadata("framesPerSecond") and codes > 0 and frames > 0 else 1.0
    )


def _stage_space(stage: Any, path: Path) -> Space:
    from pxr import UsdGeom

    cm_per_unit = float(f"{100 * UsdGeom.GetStageMetersPerUnit(stage):.7g}")  # some writers round to float32
    if not 1 / LARGEST_VALUE < cm_per_unit < LARGEST_VALUE:
        raise InvRigError(f"{path}: its metersPerUnit, {cm_per_unit / 100:g}, is not a usable length")
    return Space(cm_per_unit, UsdGeom.GetStageUpAxis(stage).lower())
