"""Importing this starts Maya under mayapy, and the stand-in anywhere else."""

import atexit
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
IS_REAL = importlib.util.find_spec("maya") is not None

# Clean preferences, so that no test depends on a user's or changes them.
os.environ["MAYA_APP_DIR"] = tempfile.mkdtemp(prefix="invrig_maya_")
atexit.register(shutil.rmtree, os.environ["MAYA_APP_DIR"], ignore_errors=True)
if str(ROOT / "scripts") not in sys.path:
    sys.path.append(str(ROOT / "scripts"))

if IS_REAL:
    importlib.import_module("maya.standalone").initialize(name="python")
else:
    importlib.import_module(".standin", __package__).install()


def new_scene():
    """An empty scene in cm at 24 frames a second, with undo on and nothing to undo."""
    from maya import cmds

    cmds.file(new=True, force=True)
    cmds.currentUnit(linear="cm", time="film")
    cmds.upAxis(axis="y")
    cmds.autoKeyframe(state=False)
    cmds.animDisplay(refAnimCurvesEditable=False)
    cmds.currentTime(1)
    cmds.undoInfo(state=True)
    cmds.flushUndo()
