import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from invrig_core import load_rig, save_rig
from tests.core.formats.samples import assert_refused, toy_rig, write

VERSION_1 = Path(__file__).with_name("rig_version_1.npz")


def assert_is_toy(rig):
    toy = toy_rig()
    assert (rig.controllers, rig.opposing) == (toy.controllers, toy.opposing)
    np.testing.assert_array_equal(rig.neutral, toy.neutral)
    np.testing.assert_array_equal(rig.triangles, toy.triangles)
    assert len(rig.shapes) == len(toy.shapes)
    for ours, theirs in zip(rig.shapes, toy.shapes):
        assert (ours.name, ours.drivers, ours.combination) == (
            theirs.name,
            theirs.drivers,
            theirs.combination,
        )
        np.testing.assert_array_equal(ours.vertices, theirs.vertices)
        np.testing.assert_array_equal(ours.offsets, theirs.offsets)


def altered(folder, description=(), **arrays):
    with np.load(VERSION_1) as stored:
        text = json.dumps({**json.loads(stored["description"].tobytes()), **dict(description)})
        members = {**stored, "description": np.frombuffer(text.encode(), np.uint8), **arrays}
    np.savez_compressed(folder / "altered.npz", **members)
    return folder / "altered.npz"


def test_a_rig_comes_back_exactly(tmp_path):
    save_rig(toy_rig(), tmp_path / "face.rig")
    assert_is_toy(load_rig(tmp_path / "face.rig"))


def test_the_stored_sample_of_version_1_opens():
    assert_is_toy(load_rig(VERSION_1))


def test_a_compressed_file_with_other_members_opens(tmp_path):
    assert_is_toy(load_rig(altered(tmp_path, notes=np.array([{}], dtype=object))))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"description": {"version": 2}}, "version 2 rig file, from a newer InvRig"),
        ({"description": {"format": "other"}}, "not a rig file"),
        ({"description": {"controllers": ["a", "a", "b"]}}, "2 controllers are named a"),
        ({"description": {"controllers": ["a"]}}, "controller that does not exist"),
        ({"description": {"shapes": [{"name": "a", "moved": 10**12}]}}, "shape offsets is over the limit"),
        (
            {"description": {"shapes": [{"name": "a", "moved": 10**400}]}},
            "its count of shape offsets is over",
        ),
        ({"neutral": np.full((5, 3), np.nan)}, "NaN"),
        ({"neutral": np.zeros((5, 3), dtype=object)}, "plain numbers"),
        ({"offsets": np.zeros((2, 3))}, "offsets is float64 of shape"),
        ({"triangles": np.full((1, 3), 5, np.int32)}, "a face uses a vertex"),
    ],
)
def test_bad_contents_are_refused(tmp_path, changes, cause):
    assert_refused(load_rig, altered(tmp_path, **changes), cause)


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "other.npz", points=np.zeros(3))
    assert_refused(load_rig, tmp_path / "other.npz", "not a rig file")
    assert_refused(load_rig, write(tmp_path / "a.npz", ""), "empty")
    assert_refused(load_rig, write(tmp_path / "a.npz", VERSION_1.read_bytes()[:-30]), "truncated")


def test_a_flipped_bit_in_the_geometry_is_noticed(tmp_path):
    data = bytearray(VERSION_1.read_bytes())
    data[data.index(np.float64(10.125).tobytes())] ^= 1
    assert_refused(load_rig, write(tmp_path / "a.npz", bytes(data)), "damaged")


def test_options_for_a_folder_are_not_ignored(tmp_path):
    path = Path(shutil.copy(VERSION_1, tmp_path))
    assert_refused(lambda path: load_rig(path, units="mm", exclude=["jaw"]), path, r"\(exclude, units\)")
