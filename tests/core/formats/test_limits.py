"""Each limit is lowered to below the size of a small file, which must then be refused."""

import pytest

from invrig_core import load_rig, load_scans, save_rig
from invrig_core.formats.tables import read_weights
from invrig_core.limits import LIMITS

from .samples import (
    assert_refused,
    npy_bytes,
    obj_text,
    pc2_bytes,
    ply_bytes,
    read_take,
    take,
    toy_rig,
    write,
)

RIG_LIMITS = ["vertices", "triangles", "controllers", "shapes", "shape offsets"]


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
    ],
)
def test_a_size_over_the_limit_is_refused(folder, monkeypatch, read, name, what):
    monkeypatch.setitem(LIMITS, what, 1)
    assert_refused(read, folder / name, f"{what} is over the limit of 1$")
