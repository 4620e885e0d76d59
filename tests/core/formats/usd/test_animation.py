"""Animated copies, played by UsdSkel's own baking."""

import zipfile

import numpy as np
import pytest

from invrig_core import load_rig, load_scans
from invrig_core.formats.rigs.animated import save_animated
from tests.core.formats.samples import assert_refused, deltas, read_take, solution_of, write

from .samples import NODDING, SKINNED, TURNED, baked, mesh, stage, under_skeleton

JAW, SMILE, HALF, BOTH = deltas(*range(4)).values()
SHAPES = {"smile": SMILE, "jaw__smile": BOTH / 8, "jaw": (JAW, {0.5: HALF})}
SCULPTS = {**SHAPES, "jaw__smile": ((JAW + SMILE + BOTH / 8)[::-1], {}, [4, 3, 2, 1, 0])}
SCULPTS["jaw_50__smile"] = HALF + SMILE - BOTH / 8
WEIGHTS, FRAMES = [[0, 0], [0.25, 1], [0.5, 0.5], [0.9, 0.3]], [1001, 1002, 1003, 1010]
OLD_TAKE = 'uniform token[] blendShapes = ["smile"]\nfloat[] blendShapeWeights.timeSamples = {1005: [1]}'
BODIES = {
    "a bare mesh": mesh(SHAPES),
    "no skeleton": f'def Xform "head" {{\n{mesh(SHAPES)}{mesh({"jaw": SMILE}, "teeth")}}}',
    "an earlier take": under_skeleton(mesh(SHAPES), OLD_TAKE),
    "skinned": under_skeleton(mesh(SHAPES, more=SKINNED)),
    "a skin with no skeleton": mesh(SHAPES, more=SKINNED),
    "prefixes": under_skeleton(mesh(SHAPES, prefix="head_") + mesh({"jaw": SMILE}, "teeth", prefix="teeth_")),
    "whole sculpts": under_skeleton(mesh(SCULPTS, more=TURNED) + mesh({"jaw": SMILE}, "teeth")),
    "an instance": under_skeleton(mesh(SHAPES)).replace("def", "over", 1)
    + 'def "hero" (instanceable = true\nreferences = </root>) {}',
}


@pytest.mark.parametrize("body", BODIES)
def test_correctives_and_inbetweens_play(tmp_path, body):
    path = stage(tmp_path / "rig.usda", BODIES[body])
    rig, before = load_rig(path), path.read_bytes()
    save_animated(solution_of(rig, WEIGHTS, FRAMES), path, tmp_path / "a.usda")
    np.testing.assert_allclose(baked(tmp_path / "a.usda", FRAMES), rig.evaluate(WEIGHTS), atol=1e-5)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["a.usd", "a.usdc", "a.usdz", "A.USDA"])
def test_each_form_can_be_the_scans_and_the_rig_again(tmp_path, name):
    path = stage(tmp_path / "rig.usda", mesh(SHAPES), "metersPerUnit = 0.1", 'upAxis = "Z"')
    rig = load_rig(path)
    save_animated(solution_of(rig, WEIGHTS, FRAMES), path, tmp_path / name)
    assert load_scans(tmp_path / name).frames.tolist() == FRAMES
    np.testing.assert_allclose(read_take(tmp_path / name), rig.evaluate(WEIGHTS), atol=1e-4)
    save_animated(solution_of(rig, WEIGHTS[2:]), tmp_path / name, tmp_path / "again.usda")
    np.testing.assert_allclose(read_take(tmp_path / "again.usda"), rig.evaluate(WEIGHTS[2:]), atol=1e-4)


@pytest.mark.parametrize(
    ("metadata", "fps", "rates"),
    [
        ([], None, (24, 24)),
        (["timeCodesPerSecond = 60"], None, (60, 60)),
        (["timeCodesPerSecond = 60"], 25, (25, 25)),
        (["framesPerSecond = 30", "timeCodesPerSecond = 4800"], None, (30, 4800)),
    ],
)
def test_frame_rate(tmp_path, metadata, fps, rates):
    path = stage(tmp_path / "rig.usda", mesh(SHAPES), *metadata)
    save_animated(solution_of(load_rig(path), WEIGHTS, FRAMES), path, tmp_path / "a.usda", fps=fps)
    copy = pytest.importorskip("pxr.Usd").Stage.Open(str(tmp_path / "a.usda"))
    assert (copy.GetFramesPerSecond(), copy.GetTimeCodesPerSecond()) == rates
    assert [code * rates[0] / rates[1] for code in (copy.GetStartTimeCode(), copy.GetEndTimeCode())] == [
        1001,
        1010,
    ]
    assert load_scans(tmp_path / "a.usda").frames.tolist() == FRAMES


def test_a_package_holds_the_textures_that_there_are(tmp_path):
    shader = 'def Shader "skin" {\nasset inputs:file = @./skin.png@\nasset inputs:bump = @./lost.png@\n}'
    path = stage(tmp_path / "rig.usda", mesh(SHAPES) + shader)
    write(tmp_path / "skin.png", "picture")
    for source, copy in ((path, tmp_path / "a.usdz"), (tmp_path / "a.usdz", tmp_path / "b.usdz")):
        save_animated(solution_of(load_rig(path), WEIGHTS), source, copy)
        with zipfile.ZipFile(copy) as package:
            assert [package.read(name) for name in package.namelist()[1:]] == [b"picture"]


def test_the_joints_keep_their_animation(tmp_path):
    path = stage(tmp_path / "rig.usda", under_skeleton(mesh(SHAPES, more=SKINNED), NODDING))
    rig = load_rig(path)
    save_animated(solution_of(rig, WEIGHTS[:2]), path, tmp_path / "a.usda")
    expected = rig.evaluate(WEIGHTS[:2]) + np.array([[[0, 0, 0]], [[0, 0, 4]]])
    np.testing.assert_allclose(baked(tmp_path / "a.usda", [1, 2]), expected, atol=1e-5)


def test_the_shapes_that_were_not_solved_keep_their_animation(tmp_path):
    take = 'uniform token[] blendShapes = ["tall"]\nfloat[] blendShapeWeights.timeSamples = {0: [1], 4: [0]}'
    path = stage(tmp_path / "rig.usda", under_skeleton(mesh(SHAPES) + mesh({"tall": JAW}, "body"), take))
    save_animated(solution_of(load_rig(path, mesh="face"), WEIGHTS), path, tmp_path / "a.usda", mesh="face")
    times = range(5)
    np.testing.assert_allclose(baked(tmp_path / "a.usda", times)[:, 5:], baked(path, times)[:, 5:], atol=1e-5)


def test_no_layer_of_the_rig_is_written_over(tmp_path):
    asset = stage(tmp_path / "asset.usda", mesh(SHAPES))
    path = stage(tmp_path / "rig.usda", "", "subLayers = [@./asset.usda@]")
    solution = solution_of(load_rig(path), WEIGHTS)
    for copy, cause in ((path, "an input"), (asset, "an input"), (tmp_path / "a.glb", "must end in .usd")):
        assert_refused(lambda copy: save_animated(solution, path, copy), copy, cause)
