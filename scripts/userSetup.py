"""Maya runs this as it starts. Loading the plug-in adds InvRig's menu and shelf button."""

import maya.cmds
import maya.utils

if not maya.cmds.about(batch=True):
    maya.utils.executeDeferred("import invrig_maya.panel; invrig_maya.panel.load_plugin()")
