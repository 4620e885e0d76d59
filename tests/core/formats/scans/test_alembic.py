import sys

import numpy as np
import pytest

from invrig_core import load_scans
from tests.core.formats.samples import POINTS, assert_refused, read_take, take, write


class Archive:
    """Writes a small Alembic file, which is closed when the block ends."""

    def __init__(self, path, times=(1 / 24, 1 / 24), fps=None):
        self.library = pytest.importorskip("alembic3d")
        self.imath = pytest.importorskip("imath")
        abc = self.library.Abc
        archive = abc.CreateArchiveWithInfo(str(path), fps, "", "") if fps else abc.OArchive(str(path))
        self.clock = archive.addTimeSampling(self.library.AbcCoreAbstract.TimeSampling(*times))
        self.nodes = {"archive": archive, "": archive.getTop()}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        while self.nodes:
            self.nodes.popitem()

    def _schema(self, kind, path):
        parent, _, name = path.rpartition("/")
        self.nodes[path] = kind(self.nodes[parent], name, self.clock)
        return self.nodes[path].getSchema()

    def transform(self, path, moves, turn=0, inherits=True):
        geom = self.library.AbcGeom
        schema = self._schema(geom.OXform, path)
        for move in moves:
            sample = geom.XformSample()
            sample.setTranslation(self.imath.V3d(*move))
            sample.setZRotation(turn)
            sample.setInheritsXforms(inherits)
            schema.set(sample)

    def mesh(self, path, meshes):
        geom, no_faces = self.library.AbcGeom, self.imath.IntArray(0)
        schema = self._schema(geom.OPolyMesh, path)
        for mesh in meshes:
            points = self.imath.V3fArray(len(mesh))
            for index, point in enumerate(mesh.tolist()):
                points[index] = self.imath.V3f(*point)
            schema.set(geom.OPolyMeshSchemaSample(points, no_faces, no_faces))


@pytest.mark.parametrize(
    ("times", "fps", "frames", "samples"),
    [
        ((1 / 24, 1001 / 24), None, [1001, 1002, 1003], [0, 1, 2]),
        ((1.001 / 30, -1.001 / 30), None, [-1, 0, 1], [0, 1, 2]),
        ((2 / 25, 10 / 25), 25.0, [10, 12, 14], [0, 1, 2]),
        ((0.5 / 60, 10 / 60), 60.0, [10, 11], [0, 2]),
    ],
)
def test_frame_numbers(tmp_path, times, fps, frames, samples):
    with Archive(tmp_path / "a.abc", times, fps) as archive:
        archive.mesh("face", take(3))
    assert load_scans(tmp_path / "a.abc").frames.tolist() == frames
    np.testing.assert_array_equal(read_take(tmp_path / "a.abc"), take(3)[samples])


@pytest.mark.parametrize(("rate", "dropped", "moved"), [(24, 0, 0), (30, 2, 6), (48, 5, 0), (20, 0, 8)])
def test_samples_between_frames_are_counted(tmp_path, rate, dropped, moved):
    with Archive(tmp_path / "a.abc", (1 / rate, 0), 24.0) as archive:
        archive.mesh("face", take(11))
    found = [warning.facts for warning in load_scans(tmp_path / "a.abc").warnings]
    facts = {"samples": 11, "dropped": dropped, "moved": moved, "sample_rate": pytest.approx(rate), "fps": 24}
    assert found == [facts] * (rate != 24)


@pytest.mark.parametrize("deforms", [True, False])
@pytest.mark.parametrize("inherits", [True, False])
def test_points_are_in_world_space(tmp_path, deforms, inherits):
    meshes, moves = take(2 if deforms else 1), np.array([[1.0, 0, 0], [2, 0, 0]])
    with Archive(tmp_path / "a.abc") as archive:
        archive.transform("body", [(0, 0, 5)], turn=90)
        archive.transform("body/head", moves, inherits=inherits)
        archive.mesh("body/head/face", meshes)
    expected = meshes + moves[:, None]
    if inherits:
        expected = expected[..., [1, 0, 2]] * [-1, 1, 1] + [0, 0, 5]
    np.testing.assert_allclose(read_take(tmp_path / "a.abc", units="m"), 100 * expected, atol=1e-9)


def test_a_choice_of_mesh(tmp_path):
    path = tmp_path / "a.abc"
    with Archive(path) as archive:
        for name, points in (("face", POINTS), ("teeth", POINTS[:3])):
            archive.transform(name, [(0, 0, 0)])
            archive.mesh(f"{name}/{name}Shape", [points])
    assert_refused(load_scans, path, "2 meshes; choose one with --mesh: /face/faceShape, /teeth/teethShape")
    assert_refused(lambda path: load_scans(path, mesh="eye"), path, "no mesh named eye")
    for name in ("teeth", "teethShape", "/teeth/teethShape", "|teeth|teethShape"):
        np.testing.assert_array_equal(read_take(path, mesh=name), [POINTS[:3]])


def test_bad_files_are_refused(tmp_path):
    with Archive(tmp_path / "a.abc") as archive:
        archive.transform("camera", [(0, 0, 0)])
    assert_refused(load_scans, tmp_path / "a.abc", "no mesh")
    for content in (b"text", (tmp_path / "a.abc").read_bytes()[:-40]):
        assert_refused(load_scans, write(tmp_path / "bad.abc", content), "damaged, truncated")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "alembic3d", None)
    assert_refused(load_scans, write(tmp_path / "a.abc", "Ogawa"), r"invrig\[alembic\]")
