"""The menu and the shelf button."""

from __future__ import annotations

from typing import Any

from maya import cmds, mel, utils

from .application import ROOT

MENU, SHELF = "invRigMenu", "InvRig"
_OPEN = "import invrig_maya.panel; invrig_maya.panel.show()"
_HINT = "InvRig: key a face rig from scans"
_wanted = False


def install() -> None:
    global _wanted
    _wanted = True
    utils.executeDeferred(_build)  # plug-ins load before the shelves exist


def remove() -> None:
    """The shelf stays: it is in the artist's preferences by now, and its button loads the plug-in again."""
    global _wanted
    _wanted = False
    if cmds.menu(MENU, exists=True):
        cmds.deleteUI(MENU, menu=True)


def _build() -> None:
    if not _wanted:
        return
    # Just after installing, the module's icons are not yet on Maya's path.
    icon = (ROOT / "icons" / "invrig.png").as_posix()
    opener: dict[str, Any] = {"annotation": _HINT, "image": icon, "command": _OPEN, "sourceType": "python"}
    if not cmds.menu(MENU, exists=True):
        window = mel.eval("global string $gMainWindow; $gMainWindow = $gMainWindow;")
        cmds.menu(MENU, label="InvRig", parent=window)
        cmds.menuItem(parent=MENU, label="Open Panel", **opener)
    # Maya saves the shelf, and fills it only when it is first shown: an empty one may have the button.
    if not cmds.shelfLayout(SHELF, exists=True):
        mel.eval(f'addNewShelfTab "{SHELF}";')
        cmds.shelfButton(parent=SHELF, label="InvRig", **opener)
