"""The workspace control that holds the panel."""

from __future__ import annotations

from maya import OpenMayaUI, cmds

from ..guards import unrecorded
from .widgets.panel import Panel
from .widgets.qt import shiboken

CONTROL = "invRigWorkspaceControl"
_panel: Panel | None = None


def show() -> None:
    with unrecorded():  # Maya counts the making of controls as undoable
        if cmds.workspaceControl(CONTROL, exists=True):
            cmds.workspaceControl(CONTROL, edit=True, restore=True)
        else:
            cmds.workspaceControl(
                CONTROL,
                label="InvRig",
                uiScript="import invrig_maya.panel; invrig_maya.panel.restore()",  # type: ignore[arg-type]
                closeCommand="import invrig_maya.panel; invrig_maya.panel.stand_down()",  # type: ignore[arg-type]
                retain=False,
                floating=True,
                initialWidth=380,
                initialHeight=900,
            )


def fill() -> None:
    global _panel
    parent = OpenMayaUI.MQtUtil.getCurrentParent()
    _discard()
    _panel = Panel()
    OpenMayaUI.MQtUtil.addWidgetToMayaLayout(int(shiboken.getCppPointer(_panel)[0]), int(parent))


def stand_down() -> None:
    if _panel is not None:
        _panel.session.stand_down()


def remove() -> None:
    _discard()
    if cmds.workspaceControl(CONTROL, exists=True):
        with unrecorded():
            cmds.deleteUI(CONTROL)


def _discard() -> None:
    global _panel
    panel, _panel = _panel, None
    if panel is not None:
        panel.session.close()
        if shiboken.isValid(panel):
            panel.deleteLater()
