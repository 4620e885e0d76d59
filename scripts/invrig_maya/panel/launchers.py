"""The menu and the shelf button."""

from __future__ import annotations

from typing import Any

from maya import cmds, mel, utils

from ..dependencies import ROOT

MENU, SHELF = "invRigMenu", "InvRig"
_OPEN = "import invrig_maya.panel; invrig_maya.panel.show()"
_HINT = "InvRig: key a face rig from scans"
_wanted = False


def install() -> None:
    global _wanted
    _wanted = True
    utils.executeDeferred(_build)  # plug-ins load before the shelves exist


def remove() -> None:
    global _wanted
    _wanted = False
    if cmds.menu(MENU, exists=True):
        cmds.deleteUI(MENU, menu=True)
    if _shelf_is_as_built():
        cmds.deleteUI(SHELF, layout=True)


def _build() -> None:
    if not _wanted:
        return
    # Just after installing, the module's icons are not yet on Maya's path.
    icon = (ROOT / "icons" / "invrig.png").as_posix()
    opener: dict[str, Any] = {"annotation": _HINT, "image": icon, "command": _OPEN, "sourceType": "python"}
    if not cmds.menu(MENU, exists=True):
        cmds.menu(MENU, label="InvRig", parent=_global("gMainWindow"))
        cmds.menuItem(parent=MENU, label="Open Panel", **opener)
    # Maya saves the shelf, and fills it only when it is first shown: an empty one may have the button.
    if not cmds.shelfLayout(SHELF, exists=True):
        cmds.shelfLayout(SHELF, parent=_global("gShelfTopLevel"))
        cmds.shelfButton(parent=SHELF, label="InvRig", **opener)


def _shelf_is_as_built() -> bool:
    """A shelf that the artist has added to is theirs."""
    children = cmds.shelfLayout(SHELF, exists=True) and cmds.shelfLayout(SHELF, query=True, childArray=True)
    if not isinstance(children, list) or len(children) != 1 or not cmds.shelfButton(children[0], exists=True):
        return False
    return cmds.shelfButton(children[0], query=True, command=True) == _OPEN  # type: ignore[arg-type]


def _global(name: str) -> str:
    return str(mel.eval(f"global string ${name}; ${name} = ${name};"))
