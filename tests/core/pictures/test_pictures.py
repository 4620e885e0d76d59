"""What the picture of a solve chooses and measures."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from invrig_core import InvRigError, Rig, demo, solve
from invrig_core.model.scans import ArrayScans
from invrig_core.model.solution import Stop
from invrig_core.pictures import solve_picture
from invrig_core.pictures.comparison import Comparer
from invrig_core.pictures.sheet import chosen_rows, contact_sheet
from tests.core.rigs import moving, noisy

RIG = demo.make_rig()
MESHES = RIG.evaluate(demo.make_take(RIG)[::8])


def compared(scans, solution, row=0, rig=RIG, actor_neutral=None, mask=None):
    return Comparer(rig, ArrayScans(scans), solution, actor_neutral, mask, None).compare(row)


def as_surface(solution):
    return replace(solution, settings=replace(solution.settings, match="surface"))


def test_errors_are_those_of_the_report_for_a_moving_actor_under_a_mask():
    actor, mask = RIG.neutral * [0.05, 0, 0], RIG.neutral[:, 1] < 5
    scans = moving(noisy(MESHES[:3] + actor))[0]
    extras = {"actor_neutral": RIG.neutral + actor + 3, "mask": mask}
    solution = solve(RIG, scans, lam=0.2, align=True, **extras)
    errors = compared(scans, solution, 2, **extras).errors_mm
    np.testing.assert_array_equal(np.isfinite(errors), mask)
    assert np.sqrt(np.nanmean(errors**2)) == pytest.approx(solution.rms_mm[2], rel=1e-3)


def test_face_that_a_cloud_does_not_cover_has_no_error():
    solution = as_surface(solve(RIG, MESHES[:1], lam=0))
    wall = np.random.default_rng(0).uniform(-50, 50, (5000, 3)) * [1, 1, 0] - [0, 0, 40]
    frame = compared([np.vstack([MESHES[0][MESHES[0, :, 0] > 0], wall])], solution)
    assert np.isnan(frame.errors_mm[MESHES[0, :, 0] < -1]).all()
    assert np.nanmax(frame.errors_mm[MESHES[0, :, 0] > 0]) < 0.01
    assert frame.scan[:, 2].min() > -30


@pytest.mark.parametrize("turn", [("y", 180), ("x", 90), ("y", -90)])
def test_a_rig_is_seen_from_its_front(turn):
    matrix = Rotation.from_euler(*turn, degrees=True).as_matrix()
    shapes = [replace(shape, offsets=shape.offsets @ matrix.T) for shape in RIG.shapes]
    rig, scans = Rig(RIG.neutral @ matrix.T, RIG.controllers, shapes, RIG.triangles), MESHES[:1] @ matrix.T
    np.testing.assert_allclose(compared(scans, solve(rig, scans, lam=0), rig=rig).scan, MESHES[0], atol=1e-6)


def test_lost_frames_come_first_and_say_so():
    solution = as_surface(solve(RIG, MESHES, lam=0))
    solution.rms_mm[:] = np.arange(12)
    solution.stop_codes[4], solution.rms_mm[4] = Stop.LOST, np.nan
    assert chosen_rows(solution) == {"Worst": [4, 11, 10], "Typical": [3, 6, 7]}
    figure = contact_sheet(Comparer(RIG, ArrayScans(MESHES), solution, None, None, None))
    assert [text.get_text() for text in figure.axes[1].texts] == ["The face was\nnot found"]


@pytest.mark.parametrize("rig", [RIG, replace(RIG, triangles=np.empty((0, 3)))])
def test_holes_and_odd_names_are_drawn(tmp_path, rig):
    rig = replace(rig, controllers=[f"$\\{name}^$" for name in rig.controllers])
    scans = MESHES[4:6].copy()
    scans[0], scans[1, ::9] = np.nan, np.nan
    solve_picture(tmp_path / "p.SVG", rig, scans, solve(rig, scans, lam=0.2, holes=True))
    drawn = (tmp_path / "p.SVG").read_text(encoding="utf-8")
    assert "All holes" in drawn and "Worst: frame 2" in drawn and len(drawn) < 2e6


def test_other_scans_are_refused(tmp_path):
    with pytest.raises(InvRigError, match="lacks frames"):
        solve_picture(tmp_path / "p.png", RIG, MESHES[:1], solve(RIG, MESHES[:2], lam=0))
