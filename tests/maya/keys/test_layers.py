"""Keys go to the layer that Maya would key, with the values that make the result the solve's."""

import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya import gather, read_rig, solve_and_key

from .. import toys
from ..builders import animate, snapshot
from ..toys import TAKE, animation, assert_close


@pytest.fixture(autouse=True)
def face(new_scene):
    toys.face()
    animate("shapes.a", [(1, 0.1), (4, 0.4)])
    cmds.setAttr("shapes.b", 0.3)


def add_layer(name, **flags):
    cmds.animLayer(name, attribute=["shapes.a", "shapes.b"], **flags)
    choose(name)


def choose(name):
    for layer in cmds.ls(type="animLayer"):
        cmds.animLayer(layer, edit=True, selected=layer == name, preferred=layer == name)


def key_take():
    return solve_and_key("face", toys.meshes(), lam=0)


@pytest.mark.parametrize(
    "flags", [{}, {"weight": 0.5}, {"override": True}, {"override": True, "weight": 0.8}]
)
def test_the_layers_below_are_untouched(flags):
    add_layer("solve", **flags)
    before = snapshot()
    key_take()
    assert_close(animation(), TAKE)
    cmds.undo()
    assert snapshot() == before
    cmds.redo()
    cmds.animLayer("solve", edit=True, mute=True)
    assert_close(animation(["shapes.a", "shapes.b"]), [[0.1, 0.3], [0.2, 0.3], [0.3, 0.3], [0.4, 0.3]])


@pytest.mark.parametrize("chosen", ["lower", "BaseAnimation"])
def test_a_layer_above_is_untouched(chosen):
    add_layer("lower")
    add_layer("upper")
    animate("shapes.a", [(1, 0.0), (4, 0.3)], animLayer="upper", noResolve=True)
    choose(chosen)
    assert_close(gather(read_rig("face"), toys.meshes()).current[:, 0], [0.1, 0.3, 0.5, 0.7])
    key_take()
    assert_close(animation(), TAKE)
    cmds.animLayer("upper", edit=True, mute=True)
    assert_close(animation()[:, 0], TAKE[:, 0] - [0, 0.1, 0.2, 0.3])


def test_an_animated_layer_weight():
    add_layer("solve")
    animate("solve.weight", [(1, 0.25), (4, 1)])
    key_take()
    assert_close(animation(), TAKE)


def test_a_muted_layer_is_refused():
    add_layer("solve", mute=True)
    before = snapshot()
    with pytest.raises(InvRigError, match=r"shapes\.a: keys on the layer solve cannot set it at frame 1"):
        key_take()
    assert snapshot() == before


def test_locked_layers_hold_their_channels():
    add_layer("solve", lock=True)
    cmds.animLayer("BaseAnimation", edit=True, lock=True)
    assert read_rig("face").held()["a"].startswith("on the locked layer")
