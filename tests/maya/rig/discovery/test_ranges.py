"""Ranges that are guessed, widened and set."""

import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya import read_rig

from ... import builders, toys
from ...builders import add_slider, drive
from .. import heads
from ..heads import BULGE, reproduce

JAW = "jaw_ctrl.rotateX"


def test_a_control_with_no_limits_gets_a_range_that_is_shown():
    heads.character(free=("rotateX", "translateY", "scaleX"))
    cmds.connectAttr("jaw_ctrl.scaleX", "jaw.scaleX")
    rig = read_rig("face")
    assert set(rig.guessed) == {JAW, "jaw_ctrl.translateY", "jaw_ctrl.scaleX"}
    assert 20 <= rig.ranges[JAW][1] == -rig.ranges[JAW][0] <= 45
    assert 2 <= rig.ranges["jaw_ctrl.translateY"][1] <= 5
    assert rig.ranges["jaw_ctrl.scaleX"] == (0.5, 1.5)


def test_limits_are_kept_and_only_an_open_side_is_guessed():
    heads.character()
    heads.limit("jaw_ctrl", "RotX", -3, 22)
    rig = read_rig("face")
    assert (rig.ranges, rig.guessed) == ({JAW: (-3, 22)}, [])
    cmds.setAttr("jaw_ctrl.maxRotXLimitEnable", False)
    rig = read_rig("face")
    assert (rig.ranges[JAW][0], rig.guessed) == (-3, [JAW])


def test_a_guess_widens_when_the_solve_presses_against_it():
    heads.character()
    high = read_rig("face").ranges[JAW][1]
    solution, miss_mm = reproduce([{JAW: 5}, {JAW: 2.3 * high}])
    assert miss_mm < 0.05
    assert solution.rig.ranges[JAW] == (-high, 4 * high)
    assert "widened" in [getattr(each, "kind", "") for each in solution.warnings]


@pytest.mark.parametrize("driver", ["jaw.rotateX", JAW, "bare joint"])
def test_a_corrective_that_is_fully_on_does_not_cap_the_jaw(driver):
    if driver == "bare joint":
        heads.face({"bulge": BULGE})
        builders.bind("face", heads.skeleton())
        jaw = driver = "jaw.rotateX"
    else:
        heads.character({"bulge": BULGE})
        jaw = JAW
    drive("shapes.bulge", driver, [(0, 0), (10, 1)])
    assert read_rig("face").ranges[jaw][1] >= 20
    assert reproduce([{jaw: 6}, {jaw: 27}])[1] < 0.05


def test_the_user_sets_a_range_which_does_not_widen():
    heads.character()
    rig = read_rig("face", ranges={JAW: (0, 12)})
    assert (rig.controllers, rig.ranges, rig.guessed) == ([JAW], {JAW: (0, 12)}, [])
    assert reproduce([{JAW: 20}], ranges={JAW: (0, 12)})[0].rms_mm[0] > 1
    assert cmds.getAttr(JAW) == pytest.approx(12)


def test_a_range_may_pass_a_slider_or_a_target_and_come_from_another_shot():
    toys.face()
    cmds.namespace(add="hero")
    slider = add_slider(toys.node("transform", "hero:board"), "smile", None, None, softMaxValue=1)
    cmds.connectAttr(slider, "shapes.a")
    rig = read_rig("face", ranges={"villain:board.smile": (0, 2), "B": (-1, 1.5)})
    assert rig.ranges == {slider: (0, 2), "shapes.b": (-1, 1.5), "shapes.c": (0, 1)}


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ({JAW: (0, 60)}, "the range 0 to 60 goes past its limits, -3 to 22"),
        ({JAW: (5, 5)}, "two finite numbers"),
        ({JAW: "ab"}, "two finite numbers"),
        ({"jaw_ctl.rotateX": (0, 5)}, "did you mean jaw_ctrl.rotateX"),
        ([JAW], "it takes a dict"),
    ],
)
def test_a_wrong_range_is_refused_in_words(ranges, cause):
    heads.character()
    heads.limit("jaw_ctrl", "RotX", -3, 22)
    with pytest.raises(InvRigError, match=cause):
        read_rig("face", ranges=ranges)
