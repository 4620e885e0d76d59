"""The geometry of the model, whatever makes it."""

import numpy as np
import pytest
from maya import cmds

import invrig_core
from invrig_core import InvRigError
from invrig_maya import read_rig

from .. import builders, toys
from ..builders import add_slider, add_target, combine, drive
from ..toys import NEUTRAL, TRIANGLES, A, B, C, D, E, assert_model, linear


def test_plain_weights():
    rig = read_rig(toys.face())
    assert_model(rig, "abc", linear)
    assert rig.controllers == ["a", "b", "c"]
    assert rig.channels["b"] == "shapes.b"
    assert len(rig.model.triangles) == len(TRIANGLES)
    assert rig.warnings == ()


def test_inbetweens():
    toys.face("a")
    add_target("shapes", 0, B, position=0.333)
    add_target("shapes", 0, C, position=0.9)
    rig = read_rig("face")
    sculpts = np.array([0 * A, B, C, A])
    assert_model(
        rig, "a", lambda a: np.apply_along_axis(lambda y: np.interp(a, [0, 0.333, 0.9, 1], y), 0, sculpts)
    )
    assert rig.model.inbetween_count == 2


def by_multiply_nodes(target):
    first, second = toys.node("multiplyDivide"), toys.node("multiplyDivide")
    cmds.connectAttr("shapes.a", f"{first}.input1X")
    cmds.connectAttr("shapes.b", f"{first}.input2X")
    cmds.connectAttr(f"{first}.output", f"{second}.input1")
    cmds.connectAttr("shapes.c", f"{second}.input2X")
    cmds.connectAttr(f"{second}.outputX", target)


@pytest.mark.parametrize(
    ("wire", "formula"),
    [
        (lambda target: combine(target, ["shapes.a", "shapes.b", "shapes.c"]), lambda a, b, c: a * b * c),
        (lambda target: combine(target, ["shapes.a", "shapes.c"], "minimum"), lambda a, b, c: min(a, c)),
        (by_multiply_nodes, lambda a, b, c: a * b * c),
        (
            lambda target: cmds.expression(
                string=f"{target} = shapes.a * shapes.b + 0.5 * shapes.b * shapes.c;"
            ),
            lambda a, b, c: a * b + 0.5 * b * c,
        ),
        (
            lambda target: cmds.expression(string=f"{target} = max(0, 2 * shapes.a - 1) * shapes.b;"),
            lambda a, b, c: max(0, 2 * a - 1) * b,
        ),
    ],
    ids=["product", "minimum", "multiply nodes", "expression", "late onset"],
)
def test_correctives(wire, formula):
    toys.face("abcd")
    wire("shapes.d")
    assert_model(read_rig("face"), "abc", lambda *w: linear(*w) + formula(*w) * D)


def test_a_corrective_with_an_inbetween():
    toys.face("abc")
    add_target("shapes", 2, D, position=0.5)
    combine("shapes.c", ["shapes.a", "shapes.b"])
    rig = read_rig("face")
    # The bend lies along a·b = ½, which no product of curves has, so the gap must be owned up to.
    poses = np.random.default_rng(0).uniform(0, 1, (200, 2))
    product = poses.prod(axis=1)[:, None, None]
    real = toys.meshes(poses) + np.where(product < 0.5, 2 * product * D, D + (2 * product - 1) * (C - D))
    worst = 10 * np.linalg.norm(rig.model.evaluate(poses) - real, axis=2).max()
    assert worst < 0.03 * 10 * np.linalg.norm(D - C / 2, axis=1).max()
    assert rig.gap_mm > worst / 5


def test_a_plugin_node_drives_base_shapes_and_a_corrective(standin):
    from ..standin.attributes import Attribute

    def compute(node, path):
        x, y = node.get("sliders[0]"), node.get("sliders[1]")
        return {"weights[0]": x, "weights[1]": y, "weights[2]": x * y}[path]

    outputs = Attribute("weights", multi=True, output=True)
    standin.node_type("simplex_maya", Attribute("sliders", multi=True), outputs, compute=compute)
    toys.face()
    solver, board = toys.node("simplex_maya"), toys.node("transform", "board")
    for index, name in enumerate("xy"):
        cmds.connectAttr(add_slider(board, f"{name}Slider"), f"{solver}.sliders[{index}]")
    for index in range(3):
        cmds.connectAttr(f"{solver}.weights[{index}]", f"shapes.weight[{index}]")
    assert_model(read_rig("face"), ["xSlider", "ySlider"], lambda x, y: linear(x, y, x * y))


def test_a_pair_that_only_the_mesh_shows():
    toys.face()
    cmds.blendShape("face", name="fixes")
    cmds.setAttr(add_target("fixes", 0, D, "fix"), 1)
    combine("fixes.envelope", ["shapes.a", "shapes.c"])
    assert_model(read_rig("face", ["a", "b", "c"]), "abc", lambda a, b, c: linear(a, b, c) + a * c * D)


def test_what_cannot_be_modelled_is_named():
    toys.face("abcd")
    cmds.expression(string="shapes.d = sin(20 * shapes.a * shapes.c);")
    rig = read_rig("face")
    assert rig.gap_mm > 0.3
    assert sorted(rig.warnings[0].rpartition(": ")[2].split(", ")) == ["a", "c"]


def test_live_targets_painted_weights_gaps_and_several_nodes():
    builders.make_mesh("face", NEUTRAL, TRIANGLES)
    cmds.setAttr(builders.make_mesh("a", NEUTRAL + A, TRIANGLES) + ".translateX", 30)
    cmds.blendShape("a", "face", name="first")
    add_target("first", 7, B, "b")
    cmds.blendShape("face", name="second")
    add_target("second", 3, C, "c")
    cmds.setAttr("second.envelope", 0.5)
    paint = np.linspace(0, 1, len(NEUTRAL))
    for vertex, weight in enumerate(paint.tolist()):
        cmds.setAttr(f"first.inputTarget[0].inputTargetGroup[7].targetWeights[{vertex}]", weight)
    assert_model(read_rig("face"), "abc", lambda a, b, c: a * A + b * paint[:, None] * B + c * C / 2)


def test_a_face_that_feeds_a_body():
    toys.face()
    builders.make_mesh("body", NEUTRAL, TRIANGLES)
    cmds.blendShape("face", "body", name="layers")
    cmds.setAttr("layers.face", 1)
    add_target("layers", 1, D, "d")
    assert_model(read_rig("body"), "abcd", lambda a, b, c, d: linear(a, b, c) + d * D)


def test_a_blend_shape_on_two_meshes():
    toys.face("ab")
    toys.face("e", name="teeth", node="teeth_only")
    cmds.blendShape("shapes", edit=True, geometry="teeth")
    add_target("shapes", 0, E, position=0.5, geometry=1)
    rig = read_rig("face")
    assert_model(rig, "ab", lambda a, b: a * A + b * B)
    assert rig.model.inbetween_count == 0


def skinned_face():
    """The bottom row of vertices stays with the neck."""
    toys.face()
    neck = toys.node("joint", "neck")
    cmds.setAttr(toys.node("joint", "head", parent=neck) + ".translateY", 8)
    cmds.setAttr(toys.node("joint", "jaw", parent="head") + ".translateY", 3)
    row = np.arange(len(NEUTRAL)) // 6
    builders.bind("face", {"neck": row == 0, "head": row > 1, "jaw": row == 1})
    return row


def turn_the_head():
    cmds.setAttr("neck.translate", 40, 150, -20)
    cmds.setAttr("head.rotate", 20, 75, -10)


def test_a_skinned_and_moved_head():
    skinned_face()
    turn_the_head()
    cmds.setAttr("face.rotateY", 30)
    before = builders.snapshot()
    assert_model(read_rig("face"), "abc", linear)
    assert builders.snapshot() == before


def test_a_controller_that_turns_a_joint_of_a_turned_head():
    row = skinned_face()
    slider = add_slider(toys.node("transform", "board"), "jawOpen")
    drive("jaw.rotateX", slider, [(0, 0), (1, 25)])
    turn_the_head()

    def formula(opening):
        cos, sin = np.cos(np.radians(25 * opening)), np.sin(np.radians(25 * opening))
        arm = NEUTRAL - [0, 11, 0]
        return (row == 1)[:, None] * (arm @ [[1, 0, 0], [0, cos, sin], [0, -sin, cos]] - arm)

    rig = read_rig("face", "board.jawOpen")
    assert_model(rig, ["jawOpen"], formula, mm=0.05)
    assert rig.is_current()


@pytest.mark.parametrize("unit", ["m", "mm", "in"])
def test_the_model_is_in_cm_in_any_scene(unit):
    cmds.currentUnit(linear=unit)
    toys.face()
    drive("shapes.a", toys.node("transform", "ctrl") + ".translateY", [(0, 0), (2, 1)])
    assert_model(read_rig("face"), ["ctrl.translateY", "b", "c"], linear)


def test_export(tmp_path):
    toys.face()
    control = add_slider(toys.node("transform", "board"), "blink", -1, 1)
    drive("shapes.a", control, [(0, 0), (1, 1)])
    drive("shapes.b", control, [(-1, 1), (0, 0)])
    read_rig("face").export(tmp_path / "face.npz")
    rig = invrig_core.load_rig(tmp_path / "face.npz")
    assert (rig.controllers, rig.opposing) == (["blink+", "blink-", "c"], ((0, 1),))
    toys.assert_close(rig.evaluate([0, 0.5, 1]), NEUTRAL + B / 2 + C)


def test_the_mesh_may_be_selected_by_a_component():
    cmds.select(f"{toys.face()}.vtx[3]")
    assert read_rig().mesh == "face"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (None, "select the face's mesh"),
        ("nothing", "nothing: there is no such node"),
        ('a"; quit', "there is no such node"),
        ("group", "group: it is not a polygon mesh"),
        ("shapes", "shapes: it is not a polygon mesh"),
        ("plain", "plain: it has no blendShape"),
        ("twin", "2 nodes have that name"),
        ("face", "face: no controller moves it; check that its deformers' envelopes are on"),
    ],
)
def test_a_wrong_mesh_is_refused_in_words(name, cause):
    toys.face()
    cmds.setAttr("shapes.envelope", 0)
    builders.make_mesh("plain", NEUTRAL, TRIANGLES)
    for parent in (toys.node("transform", "group"), toys.node("transform", "other")):
        toys.node("transform", "twin", parent=parent)
    cmds.select(clear=True)
    with pytest.raises(InvRigError, match=cause):
        read_rig(name)
