"""A small generated face rig and a take, to try InvRig on without any data."""

from .performance import make_take
from .rigging import make_rig

__all__ = ["make_rig", "make_take"]
