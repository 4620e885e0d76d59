"""The menu and the shelf."""

import runpy
from pathlib import Path

import pytest

from . import demo_scene
from .demo_scene import cmds, host, ui_standin

# isort: split
from invrig_maya import panel
from tests.maya import standin

MENU = ["Open Panel", "Demo Scene", "Self-Check"]


@pytest.fixture(autouse=True)
def new_preferences():
    standin.preferences.variables.clear()
    ui_standin.saved_shelves.clear()


def launchers():
    return {
        each.label: each for each in ui_standin.elements.values() if each.kind in ("menuItem", "shelfButton")
    }


def start_maya():
    runpy.run_path(str(host.ROOT / "scripts" / "userSetup.py"))
    ui_standin.go_idle()


def test_starting_maya_adds_one_menu_and_saves_one_shelf_button():
    start_maya()
    panel.install_ui()
    ui_standin.go_idle()
    assert list(launchers()) == [*MENU, "InvRig"] and len(ui_standin.elements) == 6
    assert ui_standin.saved_shelves == {"InvRig": ["InvRig"]}
    assert all(Path(each.image).read_bytes().startswith(b"\x89PNG") for each in launchers().values())
    cmds.unloadPlugin("invrig")
    assert list(launchers()) == ["InvRig"]


def test_a_deleted_shelf_stays_deleted():
    start_maya()
    cmds.deleteUI("InvRig")
    cmds.unloadPlugin("invrig")
    start_maya()
    assert list(launchers()) == MENU


def test_batch_mode_gets_no_interface():
    demo_scene.scene.batch = True
    start_maya()
    assert not cmds.pluginInfo("invrig", query=True, loaded=True)


def test_unloading_before_maya_is_idle():
    panel.load_plugin()
    cmds.unloadPlugin("invrig")
    ui_standin.go_idle()
    assert not ui_standin.elements


def test_opening_the_panel_loads_the_plug_in_again(open_panel):
    start_maya()
    cmds.unloadPlugin("invrig")
    open_panel()
    ui_standin.go_idle()
    assert sorted(launchers()) == sorted([*MENU, "InvRig"])


def test_the_menu_and_the_shelf_open_one_panel(open_panel):
    start_maya()
    for label in ("Open Panel", "InvRig"):
        ui_standin.run_script(launchers()[label].command)
    artist = open_panel()
    assert artist.panel.isVisible() and len(artist.window.findChildren(type(artist.panel))) == 1


@pytest.mark.parametrize(
    ("label", "function"), [("Demo Scene", "show_demo"), ("Self-Check", "show_self_check")]
)
def test_the_menu_offers_the_demo_and_the_self_check(label, function, monkeypatch):
    calls = []
    monkeypatch.setattr(panel, function, lambda: calls.append(function))
    start_maya()
    ui_standin.run_script(launchers()[label].command)
    assert calls == [function]
