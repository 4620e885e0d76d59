"""InvRig inside Maya: read the rig from the scene, solve, and key the controllers.

    rig = invrig_maya.read_rig("face")
    solution = invrig_maya.solve(rig, "scan", frames="1001-1100", lam=2.5)
    invrig_maya.key(rig, solution)

Call everything on the main thread, except the methods of `Shot`.
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import solve, solve_and_key
    from .gathering import gather
    from .keying import Keyed, key
    from .preview import Preview
    from .reading import read_rig
    from .scene_rig import SceneRig
    from .selection import selection_mask
    from .shot import Shot
    from .timeline import resolve_frames

_HOMES = {
    "Keyed": "keying",
    "Preview": "preview",
    "SceneRig": "scene_rig",
    "Shot": "shot",
    "gather": "gathering",
    "key": "keying",
    "read_rig": "reading",
    "resolve_frames": "timeline",
    "selection_mask": "selection",
    "solve": "api",
    "solve_and_key": "api",
}
__all__ = [
    "Keyed",
    "Preview",
    "SceneRig",
    "Shot",
    "gather",
    "key",
    "read_rig",
    "resolve_frames",
    "selection_mask",
    "solve",
    "solve_and_key",
]

if "invrig_core" not in sys.modules and importlib.util.find_spec("invrig_core") is None:
    sys.path.append(str(Path(__file__).resolve().parents[2]))


def __getattr__(name: str) -> Any:
    # On first use, so that the installer can import this package before numpy is there.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    importlib.import_module(".dependencies", __name__).require()
    globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]
