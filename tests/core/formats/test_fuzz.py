"""A quick run of what benchmarks/fuzz.py does at length."""

import pytest

from .fuzzing import targets, try_seed


@pytest.mark.parametrize(
    "name", ["obj", "ply", "pc2", "npy", "weights", "mask", "mask_npy", "rig", "tracks", "trc", "c3d", "map"]
)
def test_a_damaged_file_gives_a_sound_result_or_one_line(tmp_path, name):
    if name == "c3d":
        pytest.importorskip("c3d")
    target = targets(tmp_path)[name]
    assert {try_seed(tmp_path, target, seed) for seed in range(300)} == {True, False}
