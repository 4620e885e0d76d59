"""The menu and the shelf button."""

from __future__ import annotations

from typing import Any

from maya import cmds, mel, utils

from .application import ROOT

MENU, SHELF = "invRigMenu", "InvRig"
_SHELF_ADDED = "invRigShelfAdded"
_CALL = "import invrig_maya.panel; invrig_maya.panel.{}()"
_ITEMS = {
    "Open Panel": ("show", "InvRig: key a face rig from scans"),
    "Demo Scene": ("show_demo", "Add a rigged face and a scan to the scene, to try InvRig on"),
    "Self-Check": ("show_self_check", "Try InvRig in this Maya, and get a text for a bug report"),
}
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


def _launching(function: str, hint: str) -> dict[str, Any]:
    # Just after installing, the module's icons are not yet on Maya's path.
    image = (ROOT / "icons" / "invrig.png").as_posix()
    return {"annotation": hint, "command": _CALL.format(function), "sourceType": "python", "image": image}


def _build() -> None:
    if not _wanted:
        return
    if not cmds.menu(MENU, exists=True):
        window = mel.eval("global string $gMainWindow; $gMainWindow = $gMainWindow;")
        cmds.menu(MENU, label="InvRig", parent=window)
        for label, (function, hint) in _ITEMS.items():
            cmds.menuItem(parent=MENU, label=label, **_launching(function, hint))
    # Once, so that a shelf that the artist deletes stays deleted.
    if cmds.optionVar(exists=_SHELF_ADDED):
        return
    # Maya fills a saved shelf only when it is first shown: an empty one may have the button.
    if not cmds.shelfLayout(SHELF, exists=True):
        mel.eval(f'addNewShelfTab "{SHELF}";')
        cmds.shelfButton(parent=SHELF, label="InvRig", **_launching(*_ITEMS["Open Panel"]))
        mel.eval("global string $gShelfTopLevel; saveAllShelves $gShelfTopLevel;")
    cmds.optionVar(intValue=(_SHELF_ADDED, 1))
