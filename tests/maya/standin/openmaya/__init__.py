"""The classes of maya.api."""

from . import anim, geometry, graph, plugins, version1  # noqa: F401
