"""Pictures of the panel on the demo rig, over the stand-in, in Maya's colours.

    python -m tests.panel.screenshots docs/images/panel.png     # the README's
    python -m tests.panel.screenshots FOLDER [FONT PIXELS]      # every state, 350 px wide at 11 px

QT_SCALE_FACTOR=2 gives a Retina screen. Maya on Windows and Linux scales the font instead.
"""

import importlib
import os
import sys
import threading
from pathlib import Path
from unittest import mock

from . import demo_scene

# isort: split
from maya import cmds

from invrig_maya.panel import session
from invrig_maya.panel.widgets.qt import QtCore, QtGui, QtWidgets
from tests.maya import builders

from .artist import Artist

_FRAMES = 96
_MAYA_COLOURS = {
    "Base": "#2b2b2b",
    "Button": "#5d5d5d",
    "Highlight": "#5285a6",
    "WindowText": "#c8c8c8",
    "Text": "#c8c8c8",
    "ButtonText": "#eeeeee",
    "PlaceholderText": "#808080",
}


def dress_as_maya(application, font_pixels):
    application.setStyle("Fusion")
    palette = QtGui.QPalette(QtGui.QColor("#5d5d5d"), QtGui.QColor("#444444"))
    for name, colour in _MAYA_COLOURS.items():
        role = getattr(QtGui.QPalette.ColorRole, name)
        palette.setColor(role, QtGui.QColor(colour))
        if "Text" in name:
            palette.setColor(QtGui.QPalette.ColorGroup.Disabled, role, QtGui.QColor("#999999"))
    application.setPalette(palette)
    font = application.font()
    font.setPixelSize(font_pixels)
    application.setFont(font)


def states(artist):
    """Works through a shot, and yields the name of each state on the way."""
    yield "empty"
    artist.click("take_face")
    yield "ready"
    gate, solve_shot = threading.Event(), session.solve_shot

    def held_up(shot, form, progress):
        progress(58, _FRAMES)
        gate.wait()
        return solve_shot(shot, form, progress)

    with mock.patch.object(session, "solve_shot", held_up):
        artist.click("solve", wait=False)
        artist.wait(lambda: artist["progress"].value() > 0)
        yield "running"
        gate.set()
        artist.wait()
    artist.click("heat_map")
    artist.session.go_to(47)
    artist.wait()
    yield "done"
    artist.click("controllers_heading")
    artist.click("align")
    artist.choose("mask", "Selected vertices")
    artist.type("hold", "jawOpn=0.2")
    yield "advanced"
    artist.click("advanced_heading")
    rig = demo_scene.demo(_FRAMES).rig
    cmds.select(builders.make_mesh("raw_scan", rig.neutral[:900], [[0, 1, 2]]))
    artist.click("take_scan_meshes")
    artist.click("solve")
    artist.panel.reveal("mesh")
    yield "error"


def main(target, font_pixels="11"):
    target, scale = Path(target), int(font_pixels) / 11
    is_single = target.suffix == ".png"
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("QT_SCALE_FACTOR", "2" if is_single else "1")
    application = QtWidgets.QApplication([])
    dress_as_maya(application, int(font_pixels))
    demo_scene.start_application()
    demo_scene.build_shot(demo_scene.noisy(demo_scene.demo(_FRAMES).meshes, 0.1), _FRAMES)
    artist = Artist(importlib.import_module(QtCore.__name__.replace("QtCore", "QtTest")).QTest)
    artist.window.resize(round(350 * scale), round(1000 * scale))
    (target.parent if is_single else target).mkdir(parents=True, exist_ok=True)
    for state in states(artist):
        for _ in range(5):  # layouts settle a level at a time
            application.processEvents()
        if not is_single or state == "done":
            artist.window.grab().save(str(target if is_single else target / f"{state}.png"))
    demo_scene.quit_application()


if __name__ == "__main__":
    main(*sys.argv[1:])
