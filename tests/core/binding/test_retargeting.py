"""The demo's actor on the demo's character: two generated faces with other meshes, sizes and habits."""

import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from invrig_core import (
    InvRigError,
    Preset,
    calibrate,
    find_marker_map,
    load_actor,
    save_actor,
    save_preset,
    solve,
)
from invrig_core.binding.retargeting.character import character_of
from invrig_core.binding.tracks import are_tracked
from invrig_core.demo import actor as performer
from invrig_core.demo import make_rig, make_take
from invrig_core.formats.actors import actor_bytes, actor_from_bytes
from invrig_core.geometry.points import farthest_points
from tests.shared_data import arkit_rig, aura_rig, capture, capture_rig, data_path, faces

RIG = make_rig()
NAMES = RIG.controllers
POSES = [dict.fromkeys(NAMES, 0.0) | pose for pose in performer.EXAMPLES]
TRUTH = make_take(RIG, 28)
EXAMPLES = dict(enumerate(POSES, len(TRUTH) + 1))
BLINK, JAW = NAMES.index("blink_L"), NAMES.index("jawOpen")


def filmed(poses):
    """Seven times as large as the rig, with a head that turns."""
    turns = Rotation.from_rotvec(np.random.default_rng(0).normal(0.3, 0.05, (len(poses), 3)))
    return np.array([7 * turn.apply(performer.points(pose)) + 40 for turn, pose in zip(turns, poses)])


TAKE, NEUTRAL = filmed([*(dict(zip(NAMES, row)) for row in TRUTH), *POSES]), filmed([{}])[0]
PERFORMANCE = TAKE[: len(TRUTH)]


def played(scans=PERFORMANCE, **options):
    return solve(RIG, scans, separate_poses=True, **options).weights


def error(weights):
    missed, moved = (RIG.evaluate(TRUTH) - RIG.evaluate(each) for each in (weights, 0 * TRUTH))
    return np.linalg.norm(missed) / np.linalg.norm(moved)


@pytest.fixture(scope="module")
def actor():
    return calibrate(RIG, TAKE, EXAMPLES, actor_neutral=NEUTRAL)


@pytest.fixture(scope="module")
def taught(actor):
    return played(actor=actor)


def test_the_lips_and_lids_are_found_with_no_names():
    character = character_of(RIG)
    assert NAMES[character.jaw] == "jawOpen" and character.down @ [0, -1, 0] > 0.95
    assert sorted(NAMES[lid.closer] for lid in character.lids) == ["blink_L", "blink_R"]
    np.testing.assert_allclose(character.points[character.lips.upper, :2], [0, -4.9], atol=0.3)


def test_another_face_needs_only_its_neutral():
    weights = played(actor_neutral=NEUTRAL)
    assert error(weights) < 0.45
    assert weights[TRUTH[:, BLINK] == 1, :2].min() > 0.9 and weights[TRUTH[:, BLINK] == 0, :2].max() < 0.3


def test_examples_teach_the_whole_take(actor, taught):
    assert error(taught) < 0.15
    assert actor.never_shown == ["sneer_L", "sneer_R", "squint_L", "squint_R"] and not actor.warnings
    # The actor's jaw opens by 0.7 of the character's, and their frown is the character's own.
    assert 0.15 < actor.examples[0].left_out < 0.45 and actor.examples[6].left_out < 0.15


def test_an_example_may_give_some_controllers_and_replaces_that_of_its_frame(actor):
    frame = len(TRUTH) + 1
    again = calibrate(RIG, TAKE, {frame: {"jawOpen": 0.4}}, actor=replace(actor, examples=actor.examples[:2]))
    assert [example.frame for example in again.examples] == [frame + 1, frame]
    assert played(TAKE[frame - 1], actor=again)[0, JAW] == pytest.approx(0.4, abs=0.05)


def test_examples_that_contradict_are_named(actor):
    examples = {1: {"jawOpen": 0.8}, 2: {"jawOpen": 0.0}}
    (warning,) = calibrate(RIG, TAKE[[len(TRUTH)] * 2], examples, actor=replace(actor, examples=())).warnings
    assert (warning.kind, warning.facts["frames"], warning.facts["controller"]) == (
        "contradiction",
        [1, 2],
        "jawOpen",
    )


@pytest.mark.parametrize(
    ("examples", "cause"),
    [
        ({99: {"jawOpen": 1}}, "no scan for frames 99"),
        ({1: {"jawOpn": 1}}, "did you mean jawOpen"),
        ({1: {"jawOpen": 2}}, "must be from 0 to 1"),
        ({1: {}}, "gives no weight"),
        ([0.5], "expected a table"),
    ],
)
def test_bad_examples_are_refused(examples, cause):
    with pytest.raises(InvRigError, match=cause):
        calibrate(RIG, TAKE, examples, actor_neutral=NEUTRAL)


def test_its_file_in_a_preset_solves_another_take_in_another_unit(actor, taught, tmp_path):
    save_actor(actor, tmp_path / "actor.npz")
    save_preset(tmp_path / "preset.json", Preset(actor=tmp_path / "actor.npz"))
    assert json.loads((tmp_path / "preset.json").read_text())["actor"] == "actor.npz"
    np.testing.assert_allclose(
        played(TAKE[:14] / 100, preset=tmp_path / "preset.json"), taught[:14], atol=0.05
    )


def test_version_1_opens_and_solves():
    stored = load_actor(Path(__file__).with_name("actor_version_1.npz"))
    assert [(example.frame, example.weights[JAW]) for example in stored.examples] == [(2, 0.8)]
    scan = np.zeros((stored.point_count, 3))
    scan[stored.columns] = stored.similarity.inverse()(stored.examples[0].points)
    assert played(scan, actor=stored)[0, JAW] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(
    ("rig", "cause"),
    [
        (replace(RIG, controllers=["grin", *NAMES[1:]]), "controller grin"),
        (replace(RIG, neutral=RIG.neutral * [1.2, 1, 1]), "neutral has another shape"),
        (
            replace(RIG, shapes=[replace(each, offsets=2 * each.offsets) for each in RIG.shapes]),
            "another shape",
        ),
    ],
)
def test_another_rig_is_refused(actor, rig, cause):
    with pytest.raises(InvRigError, match=f"calibrated on another rig.*{cause}"):
        solve(rig, TAKE, actor=actor)


def test_other_scans_are_refused(actor):
    with pytest.raises(InvRigError, match="100 points, but the actor was calibrated on"):
        solve(RIG, TAKE[:, :100], actor=actor)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"actor": np.frombuffer(b'{"format": "invrig actor", "version": 3}', np.uint8)}, "newer InvRig"),
        ({"mask": np.array([{}], object)}, "plain numbers"),
        ({"shift": np.full(3, np.nan)}, "damaged"),
    ],
)
def test_a_file_that_is_not_sound_is_refused(actor, change, cause):
    file = io.BytesIO()
    np.savez(file, **{**np.load(io.BytesIO(actor_bytes(actor))), **change})
    with pytest.raises(InvRigError, match=cause):
        actor_from_bytes(file.getvalue())


def test_an_actor_on_their_own_rig_in_another_vertex_order_is_exact():
    order = np.random.default_rng(0).permutation(RIG.vertex_count)
    assert error(played(RIG.evaluate(TRUTH)[:, order], actor_neutral=RIG.neutral[order])) < 0.02


def test_markers_need_no_map_and_points_that_are_no_face_are_refused():
    character = character_of(RIG)
    vertices = character.vertices[farthest_points(character.points, 80)]
    found = find_marker_map(RIG, 3 * RIG.evaluate(TRUTH)[:, vertices, ::-1] * [1, 1, -1])
    assert np.median(np.linalg.norm(RIG.neutral[list(found.values())] - RIG.neutral[vertices], axis=1)) < 0.2
    with pytest.raises(InvRigError, match="need a map"):
        find_marker_map(RIG, np.random.default_rng(0).normal(size=(4, 40, 3)))
    rng = np.random.default_rng(0)
    no_face = rng.normal(size=(40, 3)) + rng.normal(0, 0.01, (4, 40, 3))
    for call in (find_marker_map, solve):
        with pytest.raises(InvRigError, match="need a map"):
            call(RIG, no_face)


def test_raw_scans_and_depth_pixels_are_not_tracked():
    rng = np.random.default_rng(0)
    assert are_tracked([NEUTRAL, *TAKE[:3]])
    assert not are_tracked([rng.permutation(scan) for scan in TAKE[:3]])
    assert not are_tracked([NEUTRAL * rng.normal(1, 1e-4, (len(NEUTRAL), 1)) for _ in range(3)])


def test_captured_video_needs_no_map_and_no_neutral():
    rig = capture_rig()
    with np.load(data_path("captured/video.npz")) as file:
        points, scores = file["speech_points"][30:150:3], file["speech_scores"][30:150:3]
        tracked = dict(zip(file["names"], scores.T))
    solved = dict(zip(rig.controllers, solve(rig, points).weights.T))
    assert np.corrcoef(solved["jawOpen"], tracked["jawOpen"])[0, 1] > 0.85
    assert min(solved["blink_L"].max(), solved["blink_R"].max()) > 0.7
    assert not np.minimum(solved["jawLeft"], solved["jawRight"]).any() and not solved["eyeDown_L"].any()


def test_a_captured_frown_is_no_wink_though_a_brow_marker_lands_by_the_lid():
    rig = arkit_rig("makehuman")
    with np.load(data_path("captured/markers.npz")) as file:
        peaks = dict(zip(rig.controllers, solve(rig, file["brows"][::4]).weights.max(axis=0)))
    assert min(peaks["browDownLeft"], peaks["browDownRight"], peaks["browInnerUp"]) > 0.5
    assert max(peaks["eyeBlinkLeft"], peaks["eyeBlinkRight"]) < 0.2


@pytest.mark.parametrize("make", [lambda: arkit_rig("makehuman"), make_rig], ids=["MakeHuman", "demo"])
def test_captured_poses_stay_apart_and_shut_both_eyes(make):
    rig, poses = make(), capture().registered
    solution = solve(rig, poses, actor_neutral=poses[0])
    blinks = solution.weights[:, [lid.closer for lid in character_of(rig).lids]]
    assert solution.settings.separate_poses
    assert blinks[19].min() > 0.8 and blinks[:19].max() < 0.7


def test_a_captured_blink_in_a_smile_shuts_both_eyes():
    rig = capture_rig()
    with np.load(data_path("captured/video.npz")) as file:
        blinks = solve(rig, file["smile_points"]).weights[:, :2]
    assert rig.controllers[1] == "blink_R" and blinks.max(axis=0).min() > 0.9 and blinks[40:].max() < 0.3


def test_lids_that_only_droop_do_not_shut():
    acted = faces().performance().copy()
    acted[:, [name.startswith("eye") and "Blink" not in name for name in faces().NAMES]] = 0
    acted[:, faces().columns("eyeBlink")] *= 0.45
    case = faces().Case(faces().load("avatar"), faces().load("makehuman"), acted)
    weights = solve(arkit_rig("makehuman"), case.scans[::2], actor_neutral=case.actor_neutral).weights
    assert weights[:, faces().columns("eyeBlink")].max() == pytest.approx(0.45, abs=0.1)


def test_lips_that_are_shut_in_captured_video_are_shut_on_the_character():
    rig = arkit_rig("makehuman")
    with np.load(data_path("captured/video.npz")) as file:
        points = file["speech_points"][::2]
    character, is_shut = character_of(rig), np.linalg.norm(points[:, 13] - points[:, 14], axis=1) < 0.1
    drops = (character.skin.evaluate(solve(rig, points).weights) - character.points) @ character.down
    gaps_mm = (drops[:, character.lips.lower] - drops[:, character.lips.upper]) / character.scale
    assert (gaps_mm[is_shut] < 1).mean() > 0.95 and gaps_mm.max() > 10


@pytest.mark.parametrize("make", [aura_rig, lambda: arkit_rig("avatar")], ids=["Aura", "avatar"])
def test_small_eyes_blink_large_ones_and_a_frown_does_not(make):
    rig, acted = make(), make_take(RIG, 96)
    for middle in (30, 70):
        acted[middle - 2 : middle + 3, :2] = np.c_[[0.4, 0.9, 1, 0.9, 0.4]]
    scans = np.random.default_rng(0).normal(RIG.evaluate(acted), 0.01)
    weights = solve(rig, scans, actor_neutral=RIG.neutral).weights
    blinks = weights[:, [lid.closer for lid in character_of(rig).lids]]
    assert blinks[acted[:, BLINK] > 0.9].min() > 0.85 and blinks[acted[:, BLINK] < 0.2].max() < 0.5
