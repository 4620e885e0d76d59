"""Teaching the character by posing it."""

import re

import pytest

from invrig_core import load_actor

from . import demo_scene
from .demo_scene import cmds, demo, keyed_weights, pose_of

SMILE = demo().rig.controllers.index("smile_L")


def rows(artist):
    return [artist["example_list"].item(row).text() for row in range(artist["example_list"].count())]


def test_one_example_teaches_the_preview_and_the_whole_take(open_panel, tmp_path):
    """The actor smiles half as far as the character should."""
    wanted = demo().weights
    acted = wanted.copy()
    acted[:, SMILE] /= 2
    face, artist = demo_scene.build_shot(demo().rig.evaluate(acted)), open_panel()
    artist.click("take_face")
    artist.go_to(6)
    artist.click("preview")
    cmds.setAttr(face.plugs["smile_L"], wanted[5, SMILE])
    artist.click("add_example")
    assert rows(artist)[0].startswith("Frame 6: smile_L 0.95")
    assert pose_of(face)[SMILE] == pytest.approx(wanted[5, SMILE], abs=0.15)
    artist.click("solve")
    assert keyed_weights(face)[:, SMILE] == pytest.approx(wanted[:, SMILE], abs=0.2)
    assert 10 < int(re.match(r"Frame 6, (\d+)% off without it: smile_L", rows(artist)[0])[1]) < 60

    artist.browse("save_actor", tmp_path / "actor.npz")
    assert [each.frame for each in load_actor(tmp_path / "actor.npz").examples] == [6]
    artist.browse("browse_actor", tmp_path / "actor.npz")
    assert len(artist.session.inspection.plan.inputs.capture.actor.examples) == 1


def test_examples_are_listed_removed_and_saved_with_the_scene(open_panel, tmp_path):
    demo_scene.builders.build_face(demo().rig, sliders=["jawOpen"])
    demo_scene.builders.build_scan(demo().meshes, demo().rig.triangles)
    cmds.select("face")
    artist = open_panel()
    artist.click("take_face")
    artist.click("add_example")
    artist.go_to(4)
    cmds.setAttr("face_ctrl.jawOpen", 5)
    cmds.select("face_ctrl")
    artist.click("add_partial_example")
    both = ["Frame 1: at rest", "Frame 4 (1 control only): jawOpen 0.50"]
    assert rows(artist) == both and not artist["remove_example"].isEnabled()
    artist["example_list"].setCurrentRow(0)
    artist.click("remove_example")
    assert rows(artist) == both[1:]
    cmds.undo()
    artist.wait()
    assert rows(artist) == both
    demo_scene.save_as(tmp_path / "shot.ma")
    cmds.file(str(tmp_path / "shot.ma"), open=True, force=True)
    artist.wait()
    assert "This face has examples" in artist.reads("examples")
    artist.click("read_again")
    assert rows(artist) == both
