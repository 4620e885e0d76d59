"""The classes of maya.api."""

from . import anim, geometry, graph, plugins  # noqa: F401
