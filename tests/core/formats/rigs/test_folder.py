import itertools

import numpy as np
import pytest

from invrig_core import InvRigError, load_rig
from tests.core.formats.samples import POINTS, TRIANGLES, assert_refused, obj_text, ply_bytes, write


def write_sculpts(folder, names):
    """A neutral, and an unrelated sculpt for each name."""
    rng = np.random.default_rng(0)
    sculpts = {name: POINTS + rng.integers(-8, 8, POINTS.shape) / 8 for name in names}
    for name, points in {"neutral": POINTS, **sculpts}.items():
        write(folder / f"{name}.obj", obj_text(points))
    return sculpts


def face(rig, **weights):
    return rig.evaluate([weights.get(name, 0) for name in rig.controllers])


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("combination", ["product", "minimum"])
@pytest.mark.parametrize("seed", range(8))
def test_every_sculpt_is_what_the_rig_shows_at_its_pose(tmp_path, combination, seed):
    rng, poses = np.random.default_rng(seed), {}
    for percents in itertools.product([0, 25, 50, 100], repeat=4):
        parts = [name if p == 100 else f"{name}_{p}" for name, p in zip("abcd", percents) if p]
        if sorted(percents) == [0, 0, 0, 100] or (parts and rng.random() < 0.25):
            poses["__".join(rng.permutation(parts))] = np.array(percents) / 100
    sculpts = write_sculpts(tmp_path, poses)
    rig = load_rig(tmp_path, combination=combination)
    assert rig.controllers == list("abcd")
    assert_close(rig.evaluate(list(poses.values())), list(sculpts.values()))


def test_inbetweens_are_blended_linearly(tmp_path):
    sculpts = write_sculpts(tmp_path, ["jaw", "jaw_50", "jaw_12.5"])
    rig = load_rig(tmp_path)
    assert (rig.controllers, rig.inbetween_count) == (["jaw"], 2)
    assert_close(face(rig, jaw=0.75), (sculpts["jaw"] + sculpts["jaw_50"]) / 2)
    assert_close(face(rig, jaw=0.0625), (POINTS + sculpts["jaw_12.5"]) / 2)


def test_a_number_is_part_of_the_name_unless_the_shape_exists_without_it(tmp_path):
    names = ["AU_12", "AU_12_50", "AU_25", "AU_12__AU_25", "jaw", "jaw_0", "jaw_100"]
    write_sculpts(tmp_path, names)
    assert load_rig(tmp_path).controllers == ["AU_12", "AU_25", "jaw", "jaw_0", "jaw_100"]


@pytest.mark.parametrize(("combination", "amount"), [("product", 0.125), ("minimum", 0.25)])
@pytest.mark.parametrize("corrective_deltas", [False, True])
def test_correctives(tmp_path, combination, amount, corrective_deltas):
    a, b, both = (points - POINTS for points in write_sculpts(tmp_path, ["a", "b", "a__b"]).values())
    rig = load_rig(tmp_path, combination=combination, corrective_deltas=corrective_deltas)
    correction = both if corrective_deltas else both - a - b
    assert_close(face(rig, a=0.5, b=0.25), POINTS + a / 2 + b / 4 + amount * correction)


@pytest.mark.parametrize("separator", ["+", "_", "_x_"])
def test_another_separator(tmp_path, separator):
    write_sculpts(tmp_path, ["a", "a_50", "b", f"a{separator}b", f"a_50{separator}b"])
    rig = load_rig(tmp_path, separator=separator)
    assert (rig.controllers, rig.inbetween_count, rig.corrective_counts) == (["a", "b"], 1, {2: 2})


def test_mixed_formats_and_other_files(tmp_path):
    write(tmp_path / "Head_NEUTRAL.PLY", ply_bytes("binary_big_endian"))
    write(tmp_path / "ho\u0308ger.OBJ", obj_text(POINTS + 1, faces=[]).encode("utf-16"))
    for name in ("neutral.mtl", "notes.txt", "._jaw.obj", "old.obj/jaw.obj"):
        write(tmp_path / name, "junk")
    rig = load_rig(tmp_path)
    assert (rig.controllers, rig.triangles.tolist()) == (["höger"], TRIANGLES)
    assert_close(rig.evaluate([1]), POINTS + 1)


def test_naming_the_neutral_and_excluding_files(tmp_path):
    sculpts = write_sculpts(tmp_path / "rig", ["base", "jaw", "teeth", "wip_a", "wip_a__x"])
    elsewhere = write(tmp_path / "base.obj", obj_text(sculpts["base"]))
    for neutral in ("base", "base.obj", tmp_path / "rig" / "base.obj"):
        rig = load_rig(tmp_path / "rig", neutral=neutral, exclude=["wip_*", "teeth.obj", "neutral"])
        assert rig.controllers == ["jaw"]
        assert_close(rig.neutral, sculpts["base"])
    assert "base" in load_rig(tmp_path / "rig", neutral=elsewhere, exclude="wip*").controllers


def test_units_and_up_axis(tmp_path):
    jaw = write_sculpts(tmp_path, ["jaw"])["jaw"]
    assert_close(load_rig(tmp_path, units="mm", up="z").evaluate([1]), jaw[:, [0, 2, 1]] * [0.1, 0.1, -0.1])


def test_empty_duplicate_and_local_shapes_keep_only_what_moves(tmp_path):
    lifted = POINTS + np.eye(5, 3) / 10
    for name, points in {"neutral": POINTS, "a": lifted, "b": lifted, "c": POINTS, "a__c": lifted}.items():
        write(tmp_path / f"{name}.obj", obj_text(points))
    assert [len(shape.vertices) for shape in load_rig(tmp_path).shapes] == [3, 3, 0, 0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("c.obj", obj_text(POINTS[:4], []), "4 vertices, but neutral.obj has 5"),
        ("c.obj", obj_text().replace("7.000000", "nan"), "vertex 4 is NaN"),
        ("neutral.obj", obj_text().replace("7.000000", "inf"), "vertex 4 is NaN or infinite"),
        ("c.obj", "", "empty"),
        ("c.obj", obj_text(faces=[])[:-4], "truncated"),
        ("a__c.obj", obj_text(), "unknown shape 'c'"),
        ("a__a_50.obj", obj_text(), "a with itself"),
        ("b__a.obj", obj_text(), "same shape as a__b.obj"),
        ("a.ply", ply_bytes(), "same shape as a.obj"),
        ("neutral_old.obj", obj_text(), "2 meshes have 'neutral'.*--neutral"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_named(tmp_path, name, content, cause):
    write_sculpts(tmp_path, ["a", "b", "a__b"])
    write(tmp_path / name, content)
    assert_refused(load_rig, tmp_path, cause, name)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"exclude": ["neutral"]}, "no mesh has neutral"),
        ({"exclude": ["jaw"]}, "no shapes beside the neutral"),
        ({"exclude": ["jwa"]}, "no mesh jwa to exclude"),
        ({"neutral": "base"}, "no OBJ or PLY file base"),
        ({"separator": ""}, "cannot be empty"),
        ({"combination": "sum"}, "neither product nor minimum"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, cause):
    write_sculpts(tmp_path, ["jaw"])
    with pytest.raises(InvRigError, match=cause):
        load_rig(tmp_path, **options)


def test_paths_that_are_not_rigs(tmp_path):
    assert_refused(load_rig, tmp_path, "no OBJ or PLY files")
    assert_refused(load_rig, tmp_path / "absent", "no such file or folder")
    assert_refused(load_rig, write(tmp_path / "a.obj", obj_text()), "one mesh is not a rig")
