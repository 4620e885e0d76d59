"""After keying, a scene that does not play the solve is reported with its cause."""

from dataclasses import replace
from unittest.mock import Mock

import pytest
from maya import cmds

from invrig_maya import key, read_rig, solve

from .. import toys
from ..builders import add_target, animate, snapshot


@pytest.fixture(autouse=True)
def face(new_scene):
    toys.face()


def cause_after(change, **reading):
    rig = read_rig("face", **reading)
    solution = solve(rig, toys.meshes(toys.TAKE), lam=0)
    change()
    (warning,) = key(rig, solution).warnings
    assert warning.kind == "keys_differ" and warning.facts["mm"] > 0.1
    return warning.facts["cause"]


def test_a_scene_that_agrees_costs_a_few_frames_and_keeps_its_pose(standin):
    animate(toys.node("transform", "prop") + ".translateX", [(1, 0), (9, 5)])
    cmds.currentTime(7.5)
    cmds.setAttr("prop.translateX", -3)
    rig = read_rig("face")
    solution = solve(rig, toys.meshes(toys.TAKE.repeat(25, axis=0)), lam=0)
    before, counts = snapshot(), standin.scene.counts.copy()
    assert not key(rig, solution).warnings
    spent = standin.scene.counts - counts
    assert 0 < spent["mesh reads"] <= 5 and not spent["evaluation switches"]
    cmds.undo()
    assert snapshot() == before


def test_a_target_that_was_edited_since():
    assert "rig has changed" in cause_after(lambda: add_target("shapes", 1, toys.D))


def test_an_animated_envelope():
    assert "envelope" in cause_after(lambda: animate("shapes.envelope", [(1, 1), (4, 0.5)]))


def test_a_model_that_is_off_hides_no_fault_and_is_none_itself():
    rig = read_rig("face")
    solution = solve(rig, toys.meshes(toys.TAKE), lam=0)
    shapes = [replace(shape, offsets=0.9 * shape.offsets) for shape in rig.model.shapes]
    for gap_mm in (0.2, 50):
        rough = replace(rig, model=replace(rig.model, shapes=shapes), gap_mm=gap_mm)
        assert not key(rough, replace(solution, rig=rough)).warnings
    animate("shapes.envelope", [(1, 1), (4, 0.9)])
    assert "envelope" in key(rough, replace(solution, rig=rough)).warnings[0]


def test_keys_that_cannot_be_played_are_still_reported_as_set(monkeypatch):
    rig = read_rig("face")
    solution = solve(rig, toys.meshes(toys.TAKE), lam=0)
    monkeypatch.setattr(type(rig), "evaluated", Mock(side_effect=RuntimeError("(kFailure)")))
    assert [each.kind for each in key(rig, solution).warnings] == ["keys_unchecked"]
    toys.assert_close(toys.animation(), toys.TAKE)


def test_an_animated_control_that_is_no_controller():
    animate("shapes.c", [(1, 0), (4, 1)])
    assert cause_after(lambda: None, controllers=["a", "b"]).endswith("move it too: shapes.c")


def test_a_controller_that_was_locked_since():
    assert "other values for b" in cause_after(lambda: cmds.setAttr("shapes.b", lock=True))


def test_keys_that_maya_takes_otherwise(standin, monkeypatch):
    curves = standin.openmaya.anim.MFnAnimCurve
    add_keys = curves.addKeys

    def halved(self, times, values, *others):
        add_keys(self, times, type(values)(value / 2 for value in values), *others)

    assert "do not play their keys" in cause_after(lambda: monkeypatch.setattr(curves, "addKeys", halved))


@pytest.mark.parametrize(("evaluator", "name"), [("cache", "cached playback"), ("deformer", "GPU override")])
def test_a_stale_viewport(standin, monkeypatch, evaluator, name):
    geometry = standin.openmaya.geometry
    evaluated = geometry.evaluated

    def stale(path):
        return (
            evaluated(path) if standin.scene.evaluation == "off" else evaluated(path).moved_to(toys.NEUTRAL)
        )

    def go_stale():
        monkeypatch.setattr(geometry, "evaluated", stale)
        cmds.evaluator(name=evaluator, enable=True)

    try:
        assert f"the keys are right, but {name} shows" in cause_after(go_stale)
    finally:
        cmds.evaluator(name=evaluator, enable=False)
