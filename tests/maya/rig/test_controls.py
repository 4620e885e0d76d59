"""Which attributes become controllers, and how their ranges map to weights."""

import numpy as np
import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya import Preview, read_rig, solve_and_key

from .. import builders, toys
from ..builders import add_slider, add_target, combine, drive
from ..toys import A, B, C, D, assert_close, assert_model, linear


@pytest.fixture(autouse=True)
def face(new_scene):
    toys.face()
    toys.node("transform", "ctrl")


def value_when_fully_on(rig, controller, plug):
    with Preview(rig) as preview:
        preview.show(np.array(rig.controllers) == controller)
        return cmds.getAttr(plug)


def through_a_multiplier(plug, factor):
    node = toys.node("multiplyDivide")
    cmds.setAttr(f"{node}.input2X", factor)
    cmds.connectAttr(plug, f"{node}.input1X")
    cmds.connectAttr(f"{node}.outputX", "shapes.a")
    return plug


def driven(plug, end):
    drive("shapes.a", plug, [(0, 0), (end, 1)])
    return plug


@pytest.mark.parametrize(
    ("wire", "name", "end"),
    [
        (lambda: driven(add_slider("ctrl", "smile", 0, 10), 10), "smile", 10),
        (lambda: driven(add_slider("ctrl", "smile", -10, 10), -10), "smile", -10),
        (lambda: driven("ctrl.translateY", 2.5), "ctrl.translateY", 2.5),
        (lambda: driven("ctrl.rotateZ", -35), "ctrl.rotateZ", -35),
        (lambda: through_a_multiplier(add_slider("ctrl", "smile", None, None), 0.1), "smile", 10),
        (lambda: through_a_multiplier("ctrl.translateX", -0.5), "ctrl.translateX", -2),
        (lambda: through_a_multiplier("ctrl.rotateX", 1 / 30), "ctrl.rotateX", 30),
        (
            lambda: through_a_multiplier(
                add_slider("ctrl", "smile", None, None, softMinValue=0, softMaxValue=5), 0.2
            ),
            "smile",
            5,
        ),
    ],
)
def test_ranges(wire, name, end):
    plug = wire()
    rig = read_rig("face")
    assert_model(rig, [name, "b", "c"], linear)
    assert value_when_fully_on(rig, name, plug) == pytest.approx(end, rel=1e-5)


def test_a_scale_control_rests_at_one():
    drive("shapes.a", "ctrl.scaleY", [(1, 0), (3, 1)])
    rig = read_rig("face")
    assert_model(rig, ["ctrl.scaleY", "b", "c"], linear)
    assert value_when_fully_on(rig, "ctrl.scaleY", "ctrl.scaleY") == pytest.approx(3)


def test_eased_driven_keys():
    drive("shapes.a", add_slider("ctrl", "smile"), [(0, 0), (1, 1)], tangent="flat")
    rig = read_rig("face")
    assert_model(rig, ["smile", "b", "c"], lambda x, b, c: linear(3 * x**2 - 2 * x**3, b, c), mm=0.03)


def test_a_two_sided_control_is_keyed_as_one_signed_value():
    drive("shapes.a", "ctrl.translateY", [(0, 0), (1, 1)])
    drive("shapes.b", "ctrl.translateY", [(-2, 1), (0, 0)])
    assert_model(read_rig("face"), ["ctrl.translateY+", "ctrl.translateY-", "c"], linear)
    toys.scan(take=[[0.5, 0, 1], [0, 0.75, 0], [0.9, 0.2, 0]])
    solution = solve_and_key("face", "scan", frames="1-3", lam=0)
    assert not (solution.weights[:, 0] * solution.weights[:, 1]).any()
    assert_close(toys.animation(["ctrl.translateY"], [1, 2, 3]).ravel(), [0.5, -1.5, solution.weights[2, 0]])


def test_a_target_below_zero_makes_a_weight_two_sided():
    add_target("shapes", 0, D, position=-1)
    assert_model(read_rig("face"), ["a+", "a-", "b", "c"], lambda a, d, b, c: linear(a, b, c) + d * D)


def test_a_chain_through_a_board_a_compound_and_utility_nodes():
    clamp, relay = toys.node("clamp"), add_slider(toys.node("transform", "expressions"), "smile")
    cmds.setAttr(f"{clamp}.max", 1, 1, 1)
    cmds.connectAttr("ctrl.translate", f"{clamp}.input")
    cmds.connectAttr(f"{clamp}.outputG", relay)
    cmds.connectAttr(relay, "shapes.a")
    assert_model(read_rig("face"), ["ctrl.translateY", "b", "c"], linear)


def test_two_controls_on_one_weight():
    total = toys.node("blendWeighted")
    for index, name in enumerate(["smile", "grin"]):
        cmds.connectAttr(add_slider("ctrl", name), f"{total}.input[{index}]")
    cmds.setAttr(f"{total}.weight[1]", 0.5)
    cmds.connectAttr(f"{total}.output", "shapes.a")
    assert_model(read_rig("face"), ["smile", "grin", "b", "c"], lambda x, y, b, c: linear(x + y / 2, b, c))


def test_a_control_that_does_nothing_alone():
    combine("shapes.c", ["shapes.a", add_slider("ctrl", "lipsTogether")])
    assert_model(read_rig("face"), ["a", "b", "lipsTogether"], lambda a, b, x: a * A + b * B + a * x * C)


@pytest.mark.parametrize("default", [0, 1])
def test_an_overall_intensity_is_a_setting_not_a_controller(default):
    intensity = add_slider("ctrl", "intensity", defaultValue=default)
    cmds.setAttr(intensity, 0.5)
    for name in "abc":
        combine(f"shapes.{name}", [add_slider("ctrl", f"{name}Slider"), intensity])
    assert_model(read_rig("face"), ["aSlider", "bSlider", "cSlider"], lambda *w: linear(*w) / 2)


def test_names_are_as_short_as_tells_them_apart():
    cmds.namespace(add="hero")
    for weight, node in (("a", "hero:left"), ("b", "hero:right")):
        cmds.connectAttr(add_slider(toys.node("transform", node), "blink"), f"shapes.{weight}")
    assert read_rig("face").channels == {
        "left.blink": "hero:left.blink",
        "right.blink": "hero:right.blink",
        "c": "shapes.c",
    }


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("ctrl", ["smile", "frown"]),
        (["ctrl.frown", "shapes.c"], ["frown", "c"]),
        (["s*", "c"], ["smile", "c"]),
        ("shapes", ["c"]),
        ("panel", ["smile"]),
    ],
)
def test_the_user_names_the_controllers(names, expected):
    for weight, name in (("a", "smile"), ("b", "frown")):
        cmds.connectAttr(add_slider("ctrl", name), f"shapes.{weight}")
    add_slider("ctrl", "unused")
    cmds.addAttr(toys.node("transform", "panel"), longName="happy", proxy="ctrl.smile")
    for plug in ("ctrl.smile", "shapes.c"):
        builders.animate(plug, [(1, 0.7), (9, 0)])
    deltas = {"smile": A, "frown": B, "c": C}
    rig = read_rig("face", names)
    assert_model(rig, expected, lambda *weights: sum(w * deltas[name] for w, name in zip(weights, expected)))
    cmds.currentTime(5)
    assert rig.is_current()


def test_a_named_weight_that_is_driven_is_measured_and_held():
    driven(add_slider("ctrl", "smile"), 1)
    before = builders.snapshot()
    rig = read_rig("face", ["shapes.a", "shapes.b", "shapes.c"])
    assert_model(rig, "abc", linear)
    assert rig.held()["a"].startswith("driven by ")
    assert builders.snapshot() == before


def test_a_control_node_that_carries_the_head_gives_only_its_sliders():
    cmds.connectAttr(add_slider("ctrl", "smile"), "shapes.a")
    builders.bind("face", {toys.node("joint", "head", parent="ctrl"): np.ones(len(A))})
    rig = read_rig("face", "ctrl")
    assert rig.controllers == ["smile"]
    assert "ctrl.translateX" in rig.warnings[0]


def test_a_name_that_moves_nothing_is_reported():
    assert read_rig("face", ["a", add_slider("ctrl", "unused")]).warnings == (
        "ctrl.unused does not move the face",
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ctrl.nothing", "ctrl.nothing: there is no such attribute"),
        ("ctrl.translate", "must be one floating-point attribute"),
        ("ctrl.visibility", "must be one floating-point attribute"),
        ("nobody", "nobody: no controller"),
        ("ctrl", "no controller moves it: ctrl does not move the face"),
    ],
)
def test_a_wrong_name_is_refused_in_words(name, cause):
    with pytest.raises(InvRigError, match=cause):
        read_rig("face", name)
