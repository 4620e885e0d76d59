"""Never a half-posed rig: not in an autosave, and not after a failure."""

import numpy as np
import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya import gather, read_rig
from invrig_maya.scene.channels import Channel
from invrig_maya.scene.guards import borrowed
from invrig_maya.scene.nodes import Node

from .. import toys
from ..builders import snapshot


@pytest.fixture
def weights(new_scene):
    toys.face()
    return [Channel(Node.named("shapes"), f"weight[{index}]") for index in range(3)]


def test_autosave_waits_while_the_scene_is_posed(standin, weights, monkeypatch):
    standin.scene.batch = False
    monkeypatch.setattr(standin.preferences, "autosave", True)
    scan, exposed = toys.scan(), []

    def autosave(*_):
        if standin.preferences.autosave:
            exposed.append(any(each.value for each in weights) or cmds.currentTime(query=True) != 1)

    gather(read_rig("face", progress=autosave), scan, frames="1-4", progress=autosave)
    assert not any(exposed) and standin.preferences.autosave


@pytest.mark.parametrize("failing_call", range(6))
def test_an_interrupt_just_after_any_set_still_restores_every_channel(weights, monkeypatch, failing_call):
    before, calls, set_attr = snapshot(), [], cmds.setAttr

    def interrupted(*arguments, **flags):
        calls.append(set_attr(*arguments, **flags))
        if len(calls) == failing_call + 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(cmds, "setAttr", interrupted)
    with pytest.raises(KeyboardInterrupt), borrowed(weights) as setter:
        setter.set(np.ones(3))
    assert snapshot() == before


def test_a_channel_that_will_not_go_back_is_named_and_the_others_do(weights):
    with pytest.raises(InvRigError, match=r"weight\[1\]: Maya will not set it"), borrowed(weights) as setter:
        setter.set(np.ones(3))
        cmds.setAttr("shapes.b", lock=True)
    assert [each.value for each in weights] == [0, 1, 0]
    assert cmds.undoInfo(query=True, state=True)
