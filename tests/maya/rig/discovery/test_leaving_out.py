"""The head, the body and the rig's settings are left out, listed, and can be taken in."""

import numpy as np
import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya import read_rig

from ... import builders, toys
from ...builders import add_slider, add_target, combine, drive
from .. import heads
from ..heads import BULGE, POINTS, SMILE, control, placed, plugs, reasons, reproduce


@pytest.mark.parametrize("shapes", [{}, {"smile": SMILE}], ids=["joints", "joints and shapes"])
def test_the_head_and_the_neck_are_listed_and_taken_off(shapes):
    heads.character(shapes)
    builders.animate("head_ctrl.rotateY", [(0, 0), (1, 50)])
    cmds.setAttr("neck_ctrl.translate", 30, 5, -80)
    cmds.setAttr("jaw_ctrl.rotateX", 12)
    before = builders.snapshot()
    rig = read_rig("face")
    assert builders.snapshot() == before
    assert plugs(rig) == {"jaw_ctrl.rotateX", *(f"shapes.{name}" for name in shapes)}
    toys.assert_close(rig.model.neutral, POINTS)
    assert {reasons(rig)[name] for name in ("head_ctrl.rotateY", "neck_ctrl.translateX")} == {"head"}
    assert rig.left_out["head_ctrl.rotateY"] == "it moves the whole head"
    cmds.currentTime(0)
    assert read_rig("face") is rig


def test_a_corrective_of_the_neck_does_not_make_the_head_a_control():
    heads.character({"smile": SMILE, "fold": heads.ON_NECK[:, None] * [0.2, 0, 0]})
    drive("shapes.fold", "head.rotateY", [(0, 0), (40, 1)])
    cmds.setAttr("head_ctrl.rotateY", 30)
    rig = read_rig("face")
    assert plugs(rig) == {"jaw_ctrl.rotateX", "shapes.smile"}
    toys.assert_close(rig.model.neutral, POINTS)


def whole_body():
    """One mesh, with a limb that hangs from the neck. No name says what anything is."""
    limb = POINTS * [0.6, 3, 0.6] + [25, -385, 0]
    points = np.vstack([POINTS, limb, limb * [-1, 1, 1]])
    triangles = np.vstack([np.add(heads.TRIANGLES, part * len(POINTS)) for part in range(3)])
    flex = np.vstack([0 * POINTS, SMILE])
    heads.face(
        {"s1": SMILE, "s2": BULGE, "s3": heads.ON_BROW[:, None] * [0, 1, 0], "s4": flex}, points, triangles
    )
    weights = {
        name: np.r_[own, np.zeros(2 * len(POINTS))]
        for name, own in heads.skeleton(["j1", "j2", "j3"]).items()
    }
    weights[placed("joint", "j4", (25, -10, 0), "j1")] = np.repeat([0, 1, 0], len(POINTS))
    weights["j1"][2 * len(POINTS) :] = 1
    builders.bind("face", weights)
    heads.rig_the_head(("c1", "c2"), ("j1", "j2"))
    cmds.parentConstraint(control("c3", (0, -1, 1), "c2", free=("rotateX",)), "j3")
    cmds.parentConstraint(control("c4", (25, -10, 0), "c1"), "j4")
    return points


def test_a_body_on_the_same_mesh():
    points = whole_body()
    cmds.setAttr("c4.rotateZ", 70)
    rig = read_rig("face")
    assert plugs(rig) == {"shapes.s1", "shapes.s2", "shapes.s3", "c3.rotateX"}
    assert [reasons(rig)[name] for name in ("c2.rotateX", "c4.rotateZ", "shapes.s4")] == [
        "head",
        "body",
        "body",
    ]
    toys.assert_close(rig.model.neutral, points)


def test_a_head_whose_weights_leak_to_the_neck():
    heads.face({"smile": SMILE})
    weights = heads.skeleton(["j1", "j2", "j3"])
    leak = weights["j2"] * np.random.default_rng(0).uniform(0, 0.1, len(POINTS))
    builders.bind("face", {**weights, "j1": weights["j1"] + leak, "j2": weights["j2"] - leak})
    heads.rig_the_head(("c1", "c2"), ("j1", "j2"))
    assert plugs(read_rig("face")) == {"shapes.smile"}


def test_a_control_of_the_upper_head_is_the_faces():
    heads.character({"smile": SMILE})
    node, handle = cmds.cluster("face")
    for vertex, height in enumerate(POINTS[:, 1].tolist()):
        cmds.setAttr(f"{node}.weightList[0].weights[{vertex}]", float(height > 160))
    drive(
        f"{handle}.translateY",
        control("upperHead_ctrl", free=("translateY",)) + ".translateY",
        [(0, 0), (1, 2)],
    )
    assert "upperHead_ctrl.translateY" in plugs(read_rig("face"))


@pytest.mark.parametrize("include", ["head_ctrl.rotateX", "head_ctrl"])
def test_what_is_left_out_can_be_taken_in(include):
    heads.character()
    heads.limit("head_ctrl", "RotX", -20, 20)
    for channel in ("translate", "rotateY", "rotateZ", "scale"):
        cmds.setAttr(f"head_ctrl.{channel}", lock=True)
    rig = read_rig("face", include=include)
    assert plugs(rig) == {"jaw_ctrl.rotateX", "head_ctrl.rotateX"}
    assert "head_ctrl.rotateX" not in rig.left_out
    assert reproduce([{"head_ctrl.rotateX": 9, "jaw_ctrl.rotateX": 14}], include=include)[1] < 0.05


def test_a_joint_with_no_control_is_warned_of():
    heads.face({"smile": SMILE})
    builders.bind("face", heads.skeleton())
    rig = read_rig("face")
    assert (plugs(rig), reasons(rig)["jaw"]) == ({"shapes.smile"}, "plumbing")
    assert (rig.warnings[0].kind, rig.warnings[0].facts["names"]) == ("loose_joints", ["jaw"])
    assert reproduce([{"jaw.rotateX": 15, "shapes.smile": 0.5}], include="jaw.rotateX")[1] < 0.05


@pytest.mark.parametrize(("name", "has_board"), [("neutralFix", False), ("asymmetry", True)])
def test_a_shape_that_is_always_on_stays_on(name, has_board):
    heads.face({"smile": SMILE, name: BULGE})
    cmds.setAttr(f"shapes.{name}", 1)
    if has_board:
        cmds.connectAttr(add_slider(control("board"), "smile"), "shapes.smile")
    rig = read_rig("face")
    assert (rig.controllers, reasons(rig)) == (["smile"], {f"shapes.{name}": "setting"})
    toys.assert_close(rig.model.neutral, POINTS + BULGE)
    assert read_rig("face", include=f"shapes.{name}").controllers == ["smile", name]


def test_a_node_of_fixes_stays_on_and_a_posed_weight_does_not():
    toys.face()
    cmds.setAttr("shapes.a", 1)
    cmds.blendShape("face", name="late")
    cmds.setAttr(add_target("late", 0, toys.D, "sculpt"), 1)
    toys.assert_model(read_rig("face"), "abc", lambda *weights: toys.linear(*weights) + toys.D)


def test_an_overall_intensity_is_listed():
    toys.face()
    intensity = add_slider(control("board"), "intensity", defaultValue=1)
    for name in "abc":
        combine(f"shapes.{name}", [add_slider("board", f"{name}Slider"), intensity])
    assert reasons(read_rig("face")) == {intensity: "setting"}


def test_a_gain_on_a_joint_keeps_its_value():
    heads.face()
    builders.bind("face", heads.skeleton())
    gain, product = add_slider(control("board"), "gain", 0, 2, defaultValue=1), toys.node("multiplyDivide")
    cmds.connectAttr(add_slider("board", "open", 0, 20), f"{product}.input1X")
    cmds.connectAttr(gain, f"{product}.input2X")
    cmds.connectAttr(f"{product}.outputX", "jaw.rotateX")
    cmds.setAttr(gain, 0.5)
    rig = read_rig("face")
    assert (rig.controllers, reasons(rig)[gain]) == (["open"], "setting")
    assert reproduce([{"board.open": 13}])[1] < 0.05


def test_controls_that_were_not_named_are_listed():
    heads.character({"smile": SMILE})
    assert reasons(read_rig("face", "smile"))["jaw_ctrl.rotateX"] == "unnamed"
    assert plugs(read_rig("face", "smile", include="jaw_ctrl")) == {"shapes.smile", "jaw_ctrl.rotateX"}


def test_a_mesh_that_only_the_head_moves_is_refused_in_words():
    heads.face()
    builders.bind("face", {placed("joint", "head"): np.ones(len(POINTS))})
    with pytest.raises(InvRigError, match="no controller moves it: head seem"):
        read_rig("face")
