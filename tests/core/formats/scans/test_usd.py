import os
import sys

import numpy as np
import pytest

from invrig_core import load_scans
from invrig_core.formats.scans.loading import source_files
from tests.core.formats.samples import POINTS, assert_refused, deltas, read_take, write
from tests.core.formats.usd import samples as skel
from tests.core.formats.usd.samples import stage

STILL = 'def Mesh "face" {\npoint3f[] points = [(1, 2, 3)]\n}\n'
MOVING = 'def Mesh "face" {\npoint3f[] points.timeSamples = {10: [(1, 2, 3)], 20: [(4, 5, 6)]}\n}\n'


def under_transform(body):
    return f"""def Xform "head" {{
        double3 xformOp:translate.timeSamples = {{10: (0, 0, 5), 20: (0, 0, 7)}}
        float xformOp:rotateZ = 90
        uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateZ"]
        {body}}}"""


@pytest.mark.parametrize(
    ("metadata", "frames"),
    [
        ([], [10, 20]),
        (["timeCodesPerSecond = 60"], [10, 20]),
        (["framesPerSecond = 60"], [10, 20]),
        (["framesPerSecond = 24", "timeCodesPerSecond = 240"], [1, 2]),
    ],
)
def test_frame_numbers(tmp_path, metadata, frames):
    path = stage(tmp_path / "a.usda", MOVING, *metadata)
    assert load_scans(path).frames.tolist() == frames
    assert read_take(path).tolist() == [[[1, 2, 3]], [[4, 5, 6]]]


@pytest.mark.parametrize(
    ("mesh", "last"), [(MOVING, [-5, 4, 13]), (STILL, [-2, 1, 10])], ids=["moving", "still"]
)
def test_points_are_in_world_space(tmp_path, mesh, last):
    path = stage(tmp_path / "a.usda", under_transform(mesh))
    np.testing.assert_allclose(read_take(path), [[[-2, 1, 8]], [last]], atol=1e-6)


def test_units_and_up_axis_come_from_the_stage_unless_given(tmp_path):
    path = stage(tmp_path / "a.usda", STILL, "metersPerUnit = 1", 'upAxis = "Z"')
    assert read_take(path).tolist() == [[[100, 300, -200]]]
    assert read_take(path, units="cm").tolist() == [[[1, 3, -2]]]
    assert read_take(path, up="y").tolist() == [[[100, 200, 300]]]


def test_a_choice_between_a_mesh_and_a_point_cloud(tmp_path):
    path = stage(tmp_path / "a.usda", STILL + MOVING.replace('Mesh "face"', 'Points "cloud"'))
    assert_refused(load_scans, path, "choose one with --mesh: /face, /cloud")
    assert load_scans(path, mesh="cloud").frames.tolist() == [10, 20]


def test_a_binary_layer_under_an_offset(tmp_path):
    layers = pytest.importorskip("pxr.Sdf").Layer
    layers.FindOrOpen(str(stage(tmp_path / "text.usda", MOVING))).Export(str(tmp_path / "cache.usdc"))
    path = stage(tmp_path / "shot.usd", "", "subLayers = [@./cache.usdc@ (offset = 1000)]")
    assert load_scans(path).frames.tolist() == [1010, 1020]
    assert [file.name for file in source_files(path)] == ["shot.usd", "cache.usdc"]


def test_samples_between_frames_are_counted(tmp_path):
    """A cache at 25 fps under a shot that states no rate, and so has 24."""
    samples = {code: [(code, 0, 0)] for code in range(51)}
    cache = f'def Mesh "face" {{\npoint3f[] points.timeSamples = {samples}\n}}'
    stage(tmp_path / "cache.usda", cache, "timeCodesPerSecond = 25")
    (warning,) = load_scans(stage(tmp_path / "a.usda", "", "subLayers = [@cache.usda@]")).warnings
    assert "25 samples a second, at 24 frames a second" in warning
    assert "of its 51 samples, 2 dropped and 46 moved" in warning
    mended = load_scans(stage(tmp_path / "b.usda", "", "subLayers = [@cache.usda@]", "framesPerSecond = 25"))
    assert (mended.frames.tolist(), mended.fps, mended.warnings) == (list(range(51)), 25, ())


@pytest.mark.parametrize("is_sampled", [False, True])
@pytest.mark.parametrize("is_skinned", [False, True])
def test_blend_shapes_and_joints_move_the_mesh(tmp_path, is_sampled, is_skinned):
    (jaw,), points = deltas("jaw").values(), skel.rows(POINTS)
    sampled = f"point3f[] points.timeSamples = {{1: {points}, 2: {points}}}\n"
    face = skel.mesh({"jaw": jaw}, more=sampled * is_sampled + skel.SKINNED * is_skinned)
    opening = (
        'uniform token[] blendShapes = ["jaw"]\nfloat[] blendShapeWeights.timeSamples = {1: [0], 2: [1]}'
    )
    path = stage(tmp_path / "a.usda", skel.under_skeleton(face, skel.NODDING + opening))
    moves = is_skinned * np.array([[[5, 2, 0]], [[5, 2, 4]]])
    np.testing.assert_allclose(read_take(path), np.array([POINTS, POINTS + jaw]) + moves, atol=1e-5)


def test_value_clips_are_among_the_files_and_a_lost_one_is_named(tmp_path):
    for frame in (1, 2):
        stage(tmp_path / f"clip.{frame}.usda", MOVING.replace("10: [(1, 2, 3)], 20", str(frame)))
    clips = """dictionary default = {
        string primPath = "/face"
        asset[] assetPaths = [@./clip.1.usda@, @./clip.2.usda@]
        double2[] active = [(1, 0), (2, 1)]
    }"""
    path = stage(tmp_path / "a.usda", f'def Mesh "face" (clips = {{\n{clips}\n}}) {{\npoint3f[] points\n}}')
    assert [file.name for file in source_files(path)] == ["a.usda", "clip.1.usda", "clip.2.usda"]
    assert read_take(path).tolist() == [[[4, 5, 6]]] * 2
    (tmp_path / "clip.2.usda").unlink()
    assert "could not be opened: ./clip.2.usda" in load_scans(path).warnings[0]


def test_a_file_exported_again_is_read_anew(tmp_path):
    earlier = load_scans(stage(tmp_path / "a.usda", STILL))
    os.utime(stage(tmp_path / "a.usda", MOVING), (1e9, 1e9))
    assert (len(earlier), len(load_scans(tmp_path / "a.usda"))) == (1, 2)


@pytest.mark.parametrize(
    ("body", "metadata", "cause"),
    [
        (MOVING[:-20], "", "damaged or truncated"),
        ('def Xform "a" {}', "", "no mesh"),
        ('def Mesh "a" {}', "", "has no points"),
        (STILL, "metersPerUnit = 0", "metersPerUnit"),
        (STILL.replace("}", "rel skel:skeleton = </bones>\n}"), "", "points baked"),
    ],
    ids=range(5),
)
def test_bad_files_are_refused(tmp_path, body, metadata, cause):
    assert_refused(read_take, stage(tmp_path / "bad.usda", body, metadata), cause)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pxr", None)
    assert_refused(load_scans, write(tmp_path / "a.usda", "#usda 1.0"), r"invrig\[usd\]")
