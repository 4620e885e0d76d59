"""Find the few controller weights in [0, 1] that make a face rig reproduce scans."""

from .api import measure_rig, solve
from .errors import Cancelled, InvRigError
from .formats.rigs.loading import load_rig
from .formats.rigs.npz import save_rig
from .formats.scans.loading import load_scans
from .formats.tables import save_weights
from .model.rig import Rig
from .model.scans import Scans
from .model.shapes import Driver, Shape
from .model.solution import Solution
from .settings import Settings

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
    "measure_rig",
    "save_rig",
    "save_weights",
    "solve",
]
