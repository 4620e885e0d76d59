"""Each limit is lowered to below the size of a small file, which must then be refused."""

import pytest

from invrig_core import load_rig, load_scans, save_rig
from invrig_core.formats.tables import read_weights
from invrig_core.limits import LIMITS

from .gltf.samples import face
from .samples import (
    assert_refused,
    deltas,
    npy_bytes,
    obj_text,
    pc2_bytes,
    ply_bytes,
    read_take,
    stl_bytes,
    stl_text,
    take,
    toy_rig,
    write,
)
from .usd.samples import mesh, stage

RIG_LIMITS = ["vertices", "triangles", "controllers", "shapes", "shape offsets"]
GLTF_LIMITS = ["bytes", "bytes of JSON", "primitives", "targets of primitives", "vertices times targets"]


@pytest.fixture
def folder(tmp_path):
    for index, points in enumerate(take(2)):
        write(tmp_path / "scans" / f"{index}.obj", obj_text(points))
    for name, points in zip(("neutral", "a", "b"), take(3)):
        write(tmp_path / "rig" / f"{name}.obj", obj_text(points))
    write(tmp_path / "a.ply", ply_bytes())
    write(tmp_path / "a.pc2", pc2_bytes(take(2)))
    write(tmp_path / "a.npy", npy_bytes(take(2)))
    write(tmp_path / "a.csv", "frame,a,b\n1,0,0\n2,0,0\n")
    write(tmp_path / "a.stl", stl_bytes())
    write(tmp_path / "text.stl", stl_text())
    gltf = face(deltas("a", "b"))
    gltf.mesh("teeth")
    gltf.save(tmp_path / "a.glb")
    save_rig(toy_rig(), tmp_path / "rig.npz")
    return tmp_path


@pytest.mark.parametrize(
    ("read", "name", "what"),
    [
        *((load_rig, name, what) for name in ("rig", "rig.npz") for what in RIG_LIMITS),
        *((load_scans, name, what) for name in ("a.pc2", "a.npy") for what in ("vertices", "frames")),
        *((read_take, name, what) for name in ("scans", "a.ply") for what in ("vertices", "bytes")),
        *((read_weights, "a.csv", what) for what in ("controllers", "frames", "bytes")),
        (load_scans, "scans", "frames"),
        *(
            (read_take, name, what)
            for name in ("a.stl", "text.stl")
            for what in ("vertices", "triangles", "bytes")
        ),
        *((load_rig, "a.glb", what) for what in RIG_LIMITS),
        *((read, "a.glb", what) for read in (load_rig, read_take) for what in GLTF_LIMITS),
    ],
)
def test_a_size_over_the_limit_is_refused(folder, monkeypatch, read, name, what):
    monkeypatch.setitem(LIMITS, what, 1)
    assert_refused(read, folder / name, f"{what} is over the limit of 1$")


@pytest.mark.parametrize("what", [*RIG_LIMITS, "vertices times targets"])
def test_a_usd_rig_over_the_limit_is_refused(tmp_path, monkeypatch, what):
    path = stage(tmp_path / "a.usda", mesh(deltas("a", "b")))
    monkeypatch.setitem(LIMITS, what, 1)
    assert_refused(load_rig, path, f"{what} is over the limit of 1$")
