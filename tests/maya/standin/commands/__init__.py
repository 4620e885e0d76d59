"""maya.cmds."""

from . import anim, attributes, deformers, nodes, session  # noqa: F401
