"""One-camera scans, simulated and captured."""

from dataclasses import replace

import numpy as np
import pytest

from invrig_core import InvRigError, calibrate, demo, solve
from invrig_core.demo import actor as performer
from invrig_core.model.face import visible_face
from tests.core.rigs import placed
from tests.shared_data import aura_rig, capture, capture_rig, captured

from .camera import depth_scan, random_poses, turned

RIG = demo.make_rig()
ASKED = [{}, {"jawOpen": 0.8}, {"smile_L": 0.9, "smile_R": 0.9}]
POSES = np.array([[pose.get(name, 0.0) for name in RIG.controllers] for pose in ASKED])
MESHES = RIG.evaluate(POSES)
SCANS = [depth_scan(mesh, RIG.triangles, seed) for seed, mesh in enumerate(MESHES)]


def raw(scans, rig=RIG, **options):
    return solve(rig, scans, **{"match": "surface", "align": True, "lam": 0.1, **options})


def kinds(solution):
    return [warning.kind for warning in solution.warnings]


@pytest.mark.parametrize("winding", [1, -1])
def test_the_visible_face_has_no_teeth_or_throat_whichever_way_the_rig_looks(winding):
    turn = random_poses(1)[0, :3, :3]
    shapes = [replace(shape, offsets=shape.offsets @ turn.T) for shape in RIG.shapes]
    rig = replace(RIG, neutral=RIG.neutral @ turn.T, shapes=shapes, triangles=RIG.triangles[:, ::winding])
    face, nose = visible_face(rig), RIG.neutral[:, 2].argmax()
    assert face.front @ turn[:, 2] > 0.95
    assert face.areas[nose] and face.normals[:, nose] @ face.front > 0.5
    assert not face.areas[-36:].any()


def test_separate_poses_from_any_side_at_default_settings():
    poses = random_poses(3)
    solution = raw(turned(SCANS, poses), lam="auto")
    assert np.abs(solution.weights - POSES).max() < 0.12
    assert np.abs(placed(MESHES, solution.poses) - placed(MESHES, poses)).max() < 0.1
    assert solution.coverage.min() > 0.9
    assert not solution.warnings


def test_consecutive_poses_solve_as_each_does_alone():
    together, apart = (raw(SCANS[::-1], separate_poses=told).weights for told in (False, True))
    assert np.abs(together - apart).max() < 0.03


def test_a_frame_with_no_face_is_lost_and_stands_out():
    solution = raw([SCANS[1], depth_scan(None, None)[::3]])
    assert solution.stop_reasons == ["converged", "lost"]
    assert solution.coverage[1] == 0 and np.isnan(solution.rms_mm[1]) and not solution.weights[1].any()
    assert kinds(solution) == ["lost"]


@pytest.mark.parametrize("neutral", [None, SCANS[0]], ids=["rig", "actor"])
def test_a_misplaced_head_is_named(neutral):
    with pytest.raises(InvRigError, match="sits elsewhere") as refusal:
        raw([SCANS[2] + [1.5, 1.0, 0.8]], align=False, actor_neutral=neutral)
    assert refusal.value.remedy == {"align": True}


def test_a_hold_that_spoils_the_fit_is_blamed():
    assert kinds(raw(SCANS, hold="jawOpen=0.6"))[0] == "held"


def test_captured_poses_as_whole_meshes_are_followed_as_well_as_each_solves_alone():
    poses = list(capture().registered[:2])
    followed, alone = (raw(poses, capture_rig(), separate_poses=apart) for apart in (False, True))
    assert (followed.rms_mm < alone.rms_mm + 0.05).all()
    assert followed.warnings == ()


def test_one_scale_is_solved_for_the_take():
    solution = raw([SCANS[1] / 7.3], scan_scale="auto")
    assert solution.settings.scan_scale == pytest.approx(7.3, rel=0.005)
    assert np.abs(solution.weights - POSES[1]).max() < 0.12


def test_one_scale_is_solved_for_registered_scans():
    solution = solve(RIG, MESHES[1:] / 7.3, scan_scale="auto", lam=0)
    assert solution.settings.scan_scale == pytest.approx(7.3, rel=1e-4)


def test_another_person_rests_at_rest_and_opens_the_same_jaw():
    def actor(meshes):
        return 0.88 * (meshes * [1.08, 1, 1] + 0.3 * np.sin(RIG.neutral[:, ::-1] / 3))

    neutral, *scans = (
        depth_scan(mesh, RIG.triangles, seed) for seed, mesh in enumerate(actor(MESHES[[0, 0, 1]]))
    )
    solution = raw(scans, actor_neutral=neutral, lam="auto")
    assert np.abs(solution.weights - POSES[:2]).max() < 0.25
    assert not solution.warnings


def test_landmarks_see_what_a_noisy_surface_does_not():
    vertices = np.flatnonzero(visible_face(RIG).areas)[::25]
    gaze = RIG.evaluate(np.array([POSES[0], [name.startswith("brow") * 0.6 for name in RIG.controllers]]))
    scans = [depth_scan(mesh, RIG.triangles, noise=0.15) for mesh in gaze]
    options = {"landmarks": gaze[:, vertices] + 0.2, "markers": {i: vertices[i] for i in range(0, 60, 10)}}
    plain, told = (RIG.evaluate(raw(scans, **more).weights[1]) - gaze[1] for more in ({}, options))
    assert np.linalg.norm(told) < 0.9 * np.linalg.norm(plain)
    with pytest.raises(InvRigError, match="far from their vertices"):
        raw(scans, **{**options, "landmarks": options["landmarks"] + 9})


def test_captured_busts_from_any_side_need_no_flag():
    person, frames, poses = capture(), [0, 1, 2, 19], random_poses(4)
    solution = solve(
        capture_rig(), turned([person.cloud(frame, "bust") for frame in frames], poses), scan_turn=0
    )
    face = person.neutral[person.front]
    found, true = (
        placed(np.array([face] * 4), each) for each in (solution.poses, poses @ person.poses[frames])
    )
    assert np.linalg.norm(found - true, axis=2).mean(axis=1).max() < 0.5
    solved = dict(zip(captured().CONTROLLERS, solution.weights.T))
    assert solution.weights[0].max() < 0.25
    assert min(solved["jawOpen"][1], solved["smile_L"][2], solved["blink_L"][3]) > 0.3
    assert solved["blink_L"][2] < 0.1, "the next pose does not blend into this one"


def test_an_example_teaches_raw_scans():
    neutral, scan = (
        depth_scan(performer.points(pose), performer.triangles()) for pose in ({}, {"jawOpen": 0.8})
    )
    actor = calibrate(RIG, [scan], {1: dict(zip(RIG.controllers, POSES[1]))}, actor_neutral=neutral)
    assert np.abs(solve(RIG, [neutral, scan], actor=actor).weights - POSES[:2]).max() < 0.2


def test_a_neutral_with_the_rigs_count_in_another_order_is_a_surface():
    neutral = np.random.default_rng(0).permutation(RIG.neutral)
    assert raw(SCANS[1:2], actor_neutral=neutral).weights[0] @ POSES[1] == pytest.approx(0.8**2, abs=0.1)


def test_the_captured_person_on_aura():
    rig, clouds = aura_rig(), [capture().cloud(frame, "head") for frame in (0, 1, 6, 13)]
    weights = raw(clouds, rig, actor_neutral=clouds[0], lam="auto").weights
    assert weights[0].max() < 0.05
    for row, asked in zip(weights[1:], ("jawDrop", "jawSidewaysLeft", "lipPucker")):
        assert asked in [rig.controllers[index].split("_")[0] for index in np.argsort(-row)[:3]]
    assert np.sort(weights)[:, -3].max() < 0.7  # no small shapes at their limit, to fit how faces differ


@pytest.mark.filterwarnings("error")
def test_a_mask_of_only_hidden_vertices_needs_a_scan_of_the_whole_mesh():
    mask, whole = visible_face(RIG).areas == 0, MESHES[1, RIG.triangles].mean(axis=1)
    assert raw([whole], mask=mask).weights[0] @ POSES[1] == pytest.approx(0.8**2, abs=0.04)
    with pytest.raises(InvRigError, match="mask: it leaves none of the face that a scanner sees"):
        raw(SCANS[:1], mask=mask)
