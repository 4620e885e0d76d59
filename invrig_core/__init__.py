"""Find the few controller weights in [0, 1] that make a face rig reproduce scans."""

from .api import solve
from .errors import Cancelled, InvRigError
from .formats.rig_file import save_rig
from .formats.rigs import load_rig
from .formats.tables import save_weights
from .formats.takes import load_scans
from .rig import Rig
from .scans import Scans
from .settings import Settings
from .shapes import Driver, Shape
from .solution import Solution

__version__ = "0.1.0"
__all__ = [
    "Cancelled",
    "Driver",
    "InvRigError",
    "Rig",
    "Scans",
    "Settings",
    "Shape",
    "Solution",
    "load_rig",
    "load_scans",
    "save_rig",
    "save_weights",
    "solve",
]
