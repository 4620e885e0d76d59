"""maya.cmds."""

from . import anim, application, attributes, deformers, nodes, session, staleness  # noqa: F401
