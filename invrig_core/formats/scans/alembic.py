"""Alembic caches, through the `alembic` extra. They say nothing of units or of the up axis."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InvRigError, missing_package
from ...limits import check_limit
from ...model.scans import Scans
from ..scenes import choose_mesh
from ..space import Space
from .caches import transformed, whole_frames

_RATE_KEYS = ("_ai_DCC_FPS", "FramesPerTimeUnit")
_USUAL_RATES = (24, 25, 30, 48, 50, 60, 120, 24 / 1.001, 30 / 1.001, 60 / 1.001)


class AlembicScans(Scans):
    """One mesh or point cloud, in world space."""

    def __init__(self, path: Path, space: Space, mesh: str | None) -> None:
        try:
            from alembic3d import Abc
        except ImportError as error:
            text = f"{path}: reading Alembic needs the extra invrig[alembic], and Python 3.10 or later"
            raise missing_package(f"{text}: pip install alembic3d", "alembic3d", "Alembic") from error
        with _library_errors(path):
            self._archive = Abc.IArchive(str(path))
            top = self._archive.getTop()
            found = list(_meshes(top, []))
            _, self._mesh, self._parents = found[choose_mesh([each[0] for each in found], mesh, path)]
            # A mesh that never deforms may still be moved by a parent.
            clock = self._mesh
            if clock.getNumSamples() <= 1:
                clock = max([clock, *self._parents], key=lambda schema: schema.getNumSamples())
            check_limit(path, "frames", clock.getNumSamples())
            sampling = clock.getTimeSampling()
            seconds = np.array([sampling.getSampleTime(index) for index in range(clock.getNumSamples())])
            self.fps = _frame_rate(top, sampling, seconds)
            frames, samples, self.warnings = whole_frames(seconds * self.fps, path, self.fps)
        super().__init__(str(path), frames)
        self._seconds, self._frames, self._space = seconds[samples], frames, space

    def _read(self, item: int) -> np.ndarray:
        label, time = self._label(item, self._frames[item]), float(self._seconds[item])
        with _library_errors(label):
            sample = _sample(self._mesh, time)  # owns the memory of its positions
            positions = sample.getPositions()
            check_limit(label, "vertices", len(positions))
            points = np.array(memoryview(positions)) if len(positions) else np.empty((0, 3))
            matrix = np.eye(4)
            for parent in self._parents:
                move = _sample(parent, time)
                local = np.array([[row[column] for column in range(4)] for row in _rows(move.getMatrix())])
                matrix = local @ matrix if move.getInheritsXforms() else local
        return self._space.convert(transformed(points, matrix), label)


@contextmanager
def _library_errors(source: object) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, UnicodeError) as error:
        raise InvRigError(
            f"{source}: cannot read it as Alembic; it is damaged, truncated, or in the old HDF5 form"
        ) from error


def _meshes(node: Any, parents: list[Any]) -> Iterator[tuple[str, Any, list[Any]]]:
    """The path and schema of each mesh, with the schemas of the transforms above it, outermost first."""
    from alembic3d import Abc, AbcGeom

    wrap = Abc.WrapExistingFlag.kWrapExisting
    for kind in (AbcGeom.IPolyMesh, AbcGeom.ISubD, AbcGeom.IPoints):
        if kind.matches(node.getMetaData()):
            yield node.getFullName(), kind(node, wrap).getSchema(), parents
    if AbcGeom.IXform.matches(node.getMetaData()):
        parents = [*parents, AbcGeom.IXform(node, wrap).getSchema()]
    for child in node.children:
        yield from _meshes(child, parents)


def _sample(schema: Any, seconds: float) -> Any:
    return schema.getValue(schema.getTimeSampling().getNearIndex(seconds, max(schema.getNumSamples(), 1)))


def _rows(matrix: Any) -> list[Any]:
    return [matrix[row] for row in range(4)]


def _frame_rate(top: Any, sampling: Any, seconds: np.ndarray) -> float:
    """Times are in seconds, and only some writers record the frames in one."""
    for key in _RATE_KEYS:
        try:
            if 0 < (rate := float(top.getMetaData().get(key))) < np.inf:
                return rate
        except ValueError:
            continue
    kind = sampling.getTimeSamplingType()
    if not kind.isAcyclic() and kind.getTimePerCycle() > 0:
        return 1 / kind.getTimePerCycle()
    whole = (rate for rate in _USUAL_RATES if np.allclose(seconds * rate, np.rint(seconds * rate), 0, 1e-3))
    return next(whole, 24)
